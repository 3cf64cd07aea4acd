"""Files and dataframes in, validated arrays out. No other layer knows a dataframe library."""
