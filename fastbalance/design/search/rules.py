"""Constraints as the solvers take them."""

import numpy as np

from fastbalance.base.arguments import counted, listing
from fastbalance.base.arrays import AnyArray, Floats
from fastbalance.base.errors import InfeasibleError, InputError
from fastbalance.design.request import Constraints
from fastbalance.design.search.problem import BARRED, FORCED, OPEN, SetRules
from fastbalance.tables.panel import Panel

# A sum this close to its limit, relatively, is inside: 0.1 + 0.2 fits a budget of 0.3.
_SLACK = 1e-9

_Row = tuple[Floats, float]  # each unit's load, and the limit on a set's


class NoAllowedSet(Exception):
    """It is proved that no set meets the rules."""


def set_rules(constraints: Constraints, panel: Panel) -> SetRules:
    """The rules, or an InfeasibleError where a quick count shows that no set meets them."""
    standing = np.full(len(panel.units), OPEN, np.int8)
    standing[list(constraints.exclude)] = BARRED
    standing[list(constraints.include)] = FORCED
    low, high = size_range(constraints, panel)
    _check_included(constraints, panel)
    rows: list[_Row] = []
    if constraints.cost is not None and constraints.budget is not None:
        rows += [_budget_row(np.array(constraints.cost), constraints.budget, standing, low, high)]
    if constraints.share is not None:
        rows += _share_rows(_unit_shares(panel), constraints.share, standing, low, high)
    return SetRules(
        sizes=np.arange(low, high + 1, dtype=np.int32),
        standing=standing,
        loads=np.array([loads for loads, _ in rows]).reshape(len(rows), len(standing)),
        limits=np.array([limit for _, limit in rows]),
        conflicts=np.array(constraints.conflicts, np.int32).reshape(-1, 2),
    )


def _budget_row(costs: Floats, budget: float, standing: AnyArray, low: int, high: int) -> _Row:
    least = _least_sum(costs, standing, low, high)
    if least > budget * (1 + _SLACK):
        raise InfeasibleError(
            f"budget={budget:.10g} is too small: the cheapest allowed set of "
            f"{counted(low, 'unit')} costs {least:.10g}. Raise the budget, or treat fewer."
        )
    # A unit that costs more than the budget is out, by however much.
    unit = budget or costs[costs > 0].min(initial=1.0)
    return np.minimum(costs, 2 * unit) / unit, budget / unit * (1 + _SLACK)


def _share_rows(
    shares: Floats, share: tuple[float, float], standing: AnyArray, low: int, high: int
) -> list[_Row]:
    floor, cap = share[0] * (1 - _SLACK), share[1] * (1 + _SLACK)
    least, most = (sign * _least_sum(sign * shares, standing, low, high) for sign in (1, -1))
    if least > cap or most < floor:
        raise InfeasibleError(
            f"share=({share[0]:g}, {share[1]:g}) cannot be met: allowed sets hold from "
            f"{least:.4g} to {most:.4g} of the total outcome. Widen share, or change n_treated."
        )
    return [(shares, cap), (-shares, -floor)]


def _unit_shares(panel: Panel) -> Floats:
    totals: Floats = panel.outcomes.sum(axis=1)
    if totals.min() < 0 or totals.sum() <= 0:
        raise InputError(
            "share needs outcomes that add up, such as sales, but the total for "
            f"{listing([panel.units[totals.argmin()]])} is {totals.min():g}. "
            "Use cost and budget to cap another measure of size."
        )
    return totals / float(totals.sum())


def size_range(constraints: Constraints, panel: Panel) -> tuple[int, int]:
    """The fewest and the most units that a set can hold."""
    n_units, n_forced = len(panel.units), len(constraints.include)
    n_eligible = n_units - len(constraints.exclude)
    low, high = constraints.n_treated or (1, n_units - 1)
    if both := sorted(set(constraints.include) & set(constraints.exclude)):
        raise InfeasibleError(
            f"include and exclude both name {listing(panel.units[at] for at in both)}. "
            "Take each out of one of them."
        )
    if low >= n_units:
        raise InputError(
            f"n_treated={low} leaves no control among {n_units} units. Treat at most {n_units - 1}."
        )
    if n_forced > min(high, n_units - 1):
        raise InfeasibleError(
            f"include names {counted(n_forced, 'unit')}, and n_treated allows at most "
            f"{min(high, n_units - 1)}. Include fewer, or raise n_treated."
        )
    if n_eligible < low:
        raise InfeasibleError(
            f"exclude leaves {counted(n_eligible, 'unit')} to treat, and n_treated needs {low}. "
            "Exclude fewer, or lower n_treated."
        )
    return max(low, n_forced), min(high, n_eligible, n_units - 1)


def _check_included(constraints: Constraints, panel: Panel) -> None:
    included = set(constraints.include)
    for pair in constraints.conflicts:
        if included.issuperset(pair):
            raise InfeasibleError(
                f"include names both of {listing(panel.units[at] for at in pair)}, which conflicts "
                "keeps apart. Include only one, or drop that pair."
            )


def _least_sum(values: Floats, standing: AnyArray, low: int, high: int) -> float:
    """The least sum of values over the sets of `low` to `high` units."""
    forced = values[standing == FORCED]
    sums = np.cumsum([forced.sum(), *np.sort(values[standing == OPEN])])
    return float(sums[low - len(forced) : high - len(forced) + 1].min())
