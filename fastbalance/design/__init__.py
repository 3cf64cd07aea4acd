"""Synthetic design: which units of a panel to treat."""

__all__: list[str] = []
