"""Work under a cap on memory. It loads no library, so that it can run before them."""
