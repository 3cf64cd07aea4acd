"""The NP-hard matches: several balance columns, or a subset at a ratio above 1."""
