from fastbalance import kernels as kernels
from fastbalance.balance.match import match as match
from fastbalance.balance.results import Matching as Matching
from fastbalance.balance.results import Selection as Selection
from fastbalance.balance.select import select as select
from fastbalance.base.errors import DataWarning as DataWarning
from fastbalance.base.errors import InfeasibleError as InfeasibleError
from fastbalance.base.errors import InputError as InputError
from fastbalance.base.errors import Interrupted as Interrupted
from fastbalance.base.errors import NotProvedWarning as NotProvedWarning
from fastbalance.base.errors import TimeLimitError as TimeLimitError
from fastbalance.cells.crossing import count_cells as count_cells
from fastbalance.design.api import design_experiment as design_experiment
from fastbalance.design.api import load_design as load_design
from fastbalance.design.results import Design as Design
from fastbalance.design.scoring import score_sets as score_sets
from fastbalance.files.read import read_table as read_table
from fastbalance.flow.api import Flow as Flow
from fastbalance.flow.api import min_cost_flow as min_cost_flow
from fastbalance.robust.curve import RobustCurve as RobustCurve
from fastbalance.robust.mcnemar import robust_mcnemar_test as robust_mcnemar_test
from fastbalance.robust.results import RobustTest as RobustTest
from fastbalance.robust.z_test import robust_z_curve as robust_z_curve
from fastbalance.robust.z_test import robust_z_test as robust_z_test

__all__: list[str]
__version__: str
