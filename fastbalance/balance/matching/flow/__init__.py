"""The matches that are minimum-cost flows."""
