"""Exact, fast solvers for fine balance, synthetic design and robust tests.

The names in `__all__` are the public interface. Everything else may change.
"""

import importlib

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

# Each module is loaded on first use, which keeps the import quick. Editors and type checkers
# find the same names in __init__.pyi.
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


__all__ = ["DataWarning", "InfeasibleError", "InputError", "Interrupted", "NotProvedWarning"]
__all__ += ["TimeLimitError", *_HOMES]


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
