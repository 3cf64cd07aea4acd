from fastbalance import kernels
from fastbalance.balance.match import match
from fastbalance.balance.results import Matching, Selection
from fastbalance.balance.select import select
from fastbalance.base.errors import (
    DataWarning,
    InfeasibleError,
    InputError,
    Interrupted,
    NotProvedWarning,
    TimeLimitError,
)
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

__version__: str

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
