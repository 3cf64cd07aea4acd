"""The search for the best treated sets, on plain arrays."""
