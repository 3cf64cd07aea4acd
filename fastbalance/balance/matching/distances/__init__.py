"""From covariates to points, between which the distance is Euclidean."""
