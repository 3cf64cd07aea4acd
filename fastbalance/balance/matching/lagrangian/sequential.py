"""A good plan for a large problem: the columns balanced one after another, each by a flow.

Once a column is balanced, a pair may change its control only for another at the same level.
The prices of the columns still to come keep those nearly balanced meanwhile.
"""

from dataclasses import replace

import numpy as np

from fastbalance.balance.matching.flow.assignment import assign
from fastbalance.balance.matching.flow.earlier_stages import Blocked, check_feasible
from fastbalance.balance.matching.hub_network import HubNetwork
from fastbalance.balance.matching.problem import Problem, TransportPlan
from fastbalance.base.arrays import Codes, Floats, Ints
from fastbalance.cells.distinct import distinct_codes
from fastbalance.pairs.index import PairIndex
from fastbalance.pairs.space import PairSpace
from fastbalance.runtime.run import Run


def balance_sequentially(
    problem: Problem, supplies: Ints, targets: Ints, prices: Floats, listed: PairSpace, run: Run
) -> TransportPlan | None:
    """Each row gets `supplies` controls and each level gives `targets`; None if this way fails.

    The first column, which has the most levels, draws on the `listed` pairs alone.
    """
    cells, rules = problem.control_cells, problem.space.rules
    everyone = np.arange(len(problem.control_sizes))
    rows = np.flatnonzero(supplies).astype(np.int32)
    supplies, space = supplies[rows], listed.take(rows, everyone)
    plan = None
    for column in range(problem.n_columns):
        if plan is not None:
            groups = distinct_codes(problem.control_levels[:, :column], rules.control_strata)[0]
            rows, supplies = plan.pairs.rows, plan.amounts
            space = problem.space.take(rows, everyone)
            space = replace(
                space, rules=space.rules.with_strata(groups[plan.pairs.controls], groups)
            )
        later, cell_of = _later_levels(cells.levels, column)
        costs = -prices[later[:, 1:]].sum(axis=1)
        costs -= costs.min()
        wanted = targets * (problem.level_columns == column)
        network = HubNetwork(
            row_supplies=supplies,
            control_capacities=problem.capacities,
            control_hubs=cell_of[cells.of_unit] + np.int32(len(wanted)),
            hub_supplies=np.append(-wanted, np.zeros(len(later), np.int64)),
            arc_tails=np.arange(len(later), dtype=np.int32) + np.int32(len(wanted)),
            arc_heads=np.ascontiguousarray(later[:, 0]),
            arc_capacities=np.full(len(later), supplies.sum()),
            arc_costs=costs,
        )
        try:
            check_feasible(space, network, run)
        except Blocked:
            return None
        level_prices = prices[:-1].max() - prices[:-1]
        start = np.append(level_prices, level_prices[later[:, 0]] + costs)
        flow = assign(network, PairIndex(space, run), start)
        plan = TransportPlan(flow.pairs._replace(rows=rows[flow.pairs.rows]), flow.amounts).plus()
    return plan


def _later_levels(levels: Codes, column: int) -> tuple[Codes, Codes]:
    """The distinct combinations of this column and those after it, and each cell's."""
    combination, first = distinct_codes(levels[:, column:])
    return levels[first, column:], combination
