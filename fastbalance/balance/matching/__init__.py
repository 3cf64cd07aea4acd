"""Pairing treated units with controls at least total distance, under balance constraints."""
