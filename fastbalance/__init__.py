"""Exact, fast solvers for fine balance, synthetic design and robust tests.

The names in `__all__` are the public interface. Everything else may change.
"""

import importlib
from typing import Any

from fastbalance.errors import (
    DataWarning,
    InfeasibleError,
    InputError,
    Interrupted,
    NotProvedWarning,
    TimeLimitError,
)

__version__ = "0.1.0"

# Loaded on first use, which keeps the import quick.
_HOMES = {
    "count_cells": "cells",
    "Flow": "flow",
    "min_cost_flow": "flow",
    "read_table": "tables.read",
    "Matching": "balance.results",
    "Selection": "balance.results",
    "match": "balance.matching.api",
    "select": "balance.selection.api",
    "Design": "design",
    "design_experiment": "design",
    "load_design": "design",
    "score_sets": "design",
    "RobustCurve": "robust",
    "RobustTest": "robust",
    "robust_mcnemar_test": "robust",
    "robust_z_curve": "robust",
    "robust_z_test": "robust",
}

__all__ = [
    "DataWarning",
    "InfeasibleError",
    "InputError",
    "Interrupted",
    "NotProvedWarning",
    "TimeLimitError",
]


def __getattr__(name: str) -> Any:
    if name == "kernels":
        return importlib.import_module("fastbalance.kernels")
    if name not in _HOMES:
        raise AttributeError(f"module 'fastbalance' has no attribute {name!r}")
    value = getattr(importlib.import_module(f"fastbalance.{_HOMES[name]}"), name)
    globals()[name] = value
    return value
