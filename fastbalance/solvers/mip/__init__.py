"""Engines for linear and mixed-integer programs."""
