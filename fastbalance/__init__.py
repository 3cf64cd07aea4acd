"""Exact, fast solvers for fine balance, synthetic design and robust tests.

The names in `__all__` are the public interface. Everything else may change.
"""

import importlib
from typing import TYPE_CHECKING

from fastbalance.errors import (
    DataWarning,
    InfeasibleError,
    InputError,
    Interrupted,
    NotProvedWarning,
    TimeLimitError,
)

__version__ = "0.1.0"

__all__ = [
    "DataWarning",
    "Design",
    "Flow",
    "InfeasibleError",
    "InputError",
    "Interrupted",
    "Matching",
    "NotProvedWarning",
    "RobustCurve",
    "RobustTest",
    "Selection",
    "TimeLimitError",
    "count_cells",
    "design_experiment",
    "kernels",
    "load_design",
    "match",
    "min_cost_flow",
    "read_table",
    "robust_mcnemar_test",
    "robust_z_curve",
    "robust_z_test",
    "score_sets",
    "select",
]

# Each module is loaded on first use, which keeps the import quick.
_HOMES = {
    "Design": "design",
    "Flow": "flow",
    "Matching": "balance.results",
    "RobustCurve": "robust",
    "RobustTest": "robust",
    "Selection": "balance.results",
    "count_cells": "cells",
    "design_experiment": "design",
    "kernels": "kernels",
    "load_design": "design",
    "match": "balance.matching.api",
    "min_cost_flow": "flow",
    "read_table": "tables.read",
    "robust_mcnemar_test": "robust",
    "robust_z_curve": "robust",
    "robust_z_test": "robust",
    "score_sets": "design",
    "select": "balance.selection.api",
}

if TYPE_CHECKING:
    from fastbalance import kernels
    from fastbalance.balance.matching.api import match
    from fastbalance.balance.results import Matching, Selection
    from fastbalance.balance.selection.api import select
    from fastbalance.cells import count_cells
    from fastbalance.design import Design, design_experiment, load_design, score_sets
    from fastbalance.flow import Flow, min_cost_flow
    from fastbalance.robust import (
        RobustCurve,
        RobustTest,
        robust_mcnemar_test,
        robust_z_curve,
        robust_z_test,
    )
    from fastbalance.tables.read import read_table
else:
    # Hidden from type checkers, which would otherwise accept any misspelt name.
    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'fastbalance' has no attribute {name!r}")
        from fastbalance.guard import MemoryGuard

        with MemoryGuard(blas=False):
            home = importlib.import_module(f"fastbalance.{_HOMES[name]}")
        value = globals()[name] = home if name == "kernels" else getattr(home, name)
        return value


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
