"""Fine balance: which units to keep, and how to pair them."""
