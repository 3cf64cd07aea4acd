"""Robust tests: the range of a statistic over every allowed matching."""
