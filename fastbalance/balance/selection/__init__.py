"""`select`: which units to keep, decided on the counts in each cell."""
