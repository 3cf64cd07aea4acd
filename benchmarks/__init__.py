"""Speed and memory against peers. Run with `make bench`."""
