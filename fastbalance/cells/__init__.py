"""Counting the cells in which levels intersect, and drawing units from them."""
