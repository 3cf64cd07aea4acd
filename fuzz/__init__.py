"""Coverage-guided fuzzing of the parsers that the project wrote. Run it with `make fuzz`."""
