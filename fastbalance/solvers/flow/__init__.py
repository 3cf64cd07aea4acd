"""Engines for minimum-cost flow on any network."""
