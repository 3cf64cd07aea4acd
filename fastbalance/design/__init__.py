"""Synthetic design: which units of a panel to treat."""
