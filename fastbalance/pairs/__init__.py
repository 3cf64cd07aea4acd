"""Which treated and control units may be paired: shared by matching and the robust tests."""
