"""A solve's clock, progress bar, threads and executors."""
