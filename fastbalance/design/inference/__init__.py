"""What an experiment showed, and what it could show."""
