"""`select` and `match` on a Dask DataFrame, whose rows stay where they are."""
