"""What a selection or a match shows: balance, effects, plots and reports."""
