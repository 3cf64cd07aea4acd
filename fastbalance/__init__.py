"""Exact, fast solvers for fine balance, synthetic design and robust tests.

The names in `__all__` are the public interface. Everything else may change.
"""

import importlib
from typing import TYPE_CHECKING

from fastbalance.base.errors import (
    DataWarning,
    InfeasibleError,
    InputError,
    Interrupted,
    NotProvedWarning,
    TimeLimitError,
)
from fastbalance.base.version import VERSION

__version__ = VERSION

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
    "Design": "design.results",
    "Flow": "flow.api",
    "Matching": "balance.results",
    "RobustCurve": "robust.curve",
    "RobustTest": "robust.results",
    "Selection": "balance.results",
    "count_cells": "cells.crossing",
    "design_experiment": "design.api",
    "kernels": "kernels",
    "load_design": "design.api",
    "match": "balance.match",
    "min_cost_flow": "flow.api",
    "read_table": "files.read",
    "robust_mcnemar_test": "robust.mcnemar",
    "robust_z_curve": "robust.z_test",
    "robust_z_test": "robust.z_test",
    "score_sets": "design.scoring",
    "select": "balance.select",
}

if TYPE_CHECKING:
    from fastbalance import kernels
    from fastbalance.balance.match import match
    from fastbalance.balance.results import Matching, Selection
    from fastbalance.balance.select import select
    from fastbalance.cells.crossing import count_cells
    from fastbalance.design.api import design_experiment, load_design
    from fastbalance.design.results import Design
    from fastbalance.design.scoring import score_sets
    from fastbalance.files.read import read_table
    from fastbalance.flow.api import Flow, min_cost_flow
    from fastbalance.robust.curve import RobustCurve
    from fastbalance.robust.mcnemar import robust_mcnemar_test
    from fastbalance.robust.results import RobustTest
    from fastbalance.robust.z_test import robust_z_curve, robust_z_test
else:
    # Hidden from type checkers, which would otherwise accept any misspelt name.
    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'fastbalance' has no attribute {name!r}")
        from fastbalance.base.memory.guard import MemoryGuard

        with MemoryGuard(blas=False):
            home = importlib.import_module(f"fastbalance.{_HOMES[name]}")
        value = globals()[name] = home if name == "kernels" else getattr(home, name)
        return value


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
