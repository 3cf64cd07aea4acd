"""Reading text as numbers, dates and missing values, in a file or in a dataframe."""
