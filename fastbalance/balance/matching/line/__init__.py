"""Matching on one score."""
