"""The integer program of a match, on any list of pairs."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from fastbalance.balance.matching.problem import Problem, TransportPlan
from fastbalance.base.arrays import AnyArray, Codes, Floats
from fastbalance.base.caching import cached_property
from fastbalance.pairs.space import Pairs
from fastbalance.solvers.mip.program import Program


def membership(groups: AnyArray, n_groups: int) -> Any:
    """Groups × items, with a 1 for each of an item's groups: one, or a row of several."""
    each = 1 if groups.ndim == 1 else groups.shape[1]
    starts = np.arange(len(groups) + 1) * each
    entries = (np.ones(groups.size), groups.ravel(), starts)
    return sparse.csc_array(entries, shape=(n_groups, len(groups)))


@dataclass(frozen=True, eq=False)
class SideRows:
    """What makes the match more than a flow: a row for each level, then one for the first stage.

    A level's row is controls − ratio × kept + short, against its target. The last row holds the
    treated left out, or the imbalance, to `shortfall`. Imbalance is twice the sum of the shorts.
    """

    problem: Problem
    shortfall: int

    def __len__(self) -> int:
        return self.problem.n_levels + 1

    @property
    def may_drop_treated(self) -> bool:
        return self.problem.spec.may_drop_treated

    @property
    def is_linked(self) -> bool:
        """Whether a treated unit is kept or left out with several pairs, which no flow can say."""
        return self.may_drop_treated and self.problem.ratio > 1

    @property
    def has_shorts(self) -> bool:
        return self.problem.spec.prices_imbalance or (
            self.shortfall > 0 and not self.may_drop_treated
        )

    @cached_property
    def lower(self) -> Floats:
        problem = self.problem
        if self.may_drop_treated:
            return np.append(np.zeros(problem.n_levels), problem.n_treated - self.shortfall)
        return np.append(problem.targets, -(self.shortfall // 2)).astype(np.float64)

    @cached_property
    def upper(self) -> Floats:
        return np.append(self.lower[:-1] + (np.inf if self.has_shorts else 0), np.inf)

    @cached_property
    def most_short(self) -> Floats:
        return self.lower[: len(self) - 1 if self.has_shorts else 0]

    def of_controls(self, levels: Codes) -> Any:
        return membership(levels, len(self))

    def of_kept(self, levels: Codes) -> Any:
        last = membership(np.full(len(levels), len(self) - 1), len(self))
        return last - self.problem.ratio * membership(levels, len(self))

    def of_shorts(self) -> Any:
        levels = np.arange(len(self.most_short))
        matrix = membership(levels, len(self))
        if self.problem.spec.prices_imbalance:
            return matrix
        return matrix - membership(np.full(len(levels), len(self) - 1), len(self))

    def short_prices(self, prices: Floats) -> Floats:
        """The reduced cost of each level's short."""
        return 2 * self.problem.penalty + float(prices[-1]) - prices[: len(self.most_short)]

    def price_of_constants(self, prices: Floats) -> float:
        """The part of the Lagrangian that no pair changes."""
        shorts = self.most_short * np.minimum(self.short_prices(prices), 0)
        return float((prices * self.lower).sum() + shorts.sum())

    def with_signs(self, prices: Floats) -> Floats:
        """The nearest prices that give a true bound: those of inequalities are not negative."""
        signed = np.where(np.isinf(self.upper), np.maximum(prices, 0), prices)
        signed[-1] *= not self.problem.spec.prices_imbalance
        return signed


class PairProgram:
    """The variables are the pairs, each row's kept units if some may be left out, and the shorts.

    The rows are the side rows, the treated, the controls, and where `side.is_linked` a link for
    each pair, without which the relaxation keeps a fraction of every treated unit.
    `pairs` are distinct and sorted. Costs are distances over `unit`.
    """

    def __init__(self, side: SideRows, pairs: Pairs, unit: float = 1.0) -> None:
        problem, ratio = side.problem, side.problem.ratio
        self.side, self.pairs = side, pairs
        n_rows, n_pairs, n_shorts = problem.space.shape[0], len(pairs.rows), len(side.most_short)
        n_kept = n_rows if side.may_drop_treated else 0
        self.controls, control_places = np.unique(pairs.controls, return_inverse=True)
        self.kept = slice(n_pairs, n_pairs + n_kept)
        self.shorts = slice(self.kept.stop, self.kept.stop + n_shorts)
        self.treated_rows = slice(len(side), len(side) + n_rows)
        self.control_rows = slice(len(side) + n_rows, len(side) + n_rows + len(self.controls))

        supplies, room = problem.supplies, problem.control_sizes[pairs.controls]
        kept = membership(np.arange(n_kept), n_rows)
        blocks = [
            [
                side.of_controls(problem.control_levels[pairs.controls]),
                side.of_kept(problem.treated_levels[:n_kept]),
                side.of_shorts(),
            ],
            [membership(pairs.rows, n_rows), -ratio * kept, None],
            [membership(control_places, len(self.controls)), None, None],
        ]
        linked = np.flatnonzero(room < ratio * side.is_linked)
        if len(linked):
            owners = membership(pairs.rows[linked], n_rows).T.multiply(room[linked, None])
            blocks.append([membership(linked, n_pairs).T, -owners, None])
        sent = supplies * (not side.may_drop_treated)
        unbounded = np.full(len(self.controls) + len(linked), -np.inf)
        limits = [side.upper, sent, problem.capacities[self.controls], np.zeros(len(linked))]
        most = [np.minimum(room, supplies[pairs.rows]), problem.treated_sizes[:n_kept]]
        costs = [pairs.distances, np.zeros(n_kept), np.full(n_shorts, 2 * problem.penalty)]
        self.program = Program(
            costs=np.concatenate(costs) / unit,
            matrix=sparse.block_array(blocks, format="csc"),
            row_lower=np.concatenate([side.lower, sent, unbounded]),
            row_upper=np.concatenate(limits),
            lower=np.zeros(self.shorts.stop),
            upper=np.concatenate([*most, side.most_short]),
            integer=np.ones(self.shorts.stop, np.bool_),
        )

    def first_stage(self) -> tuple[Program, int, int]:
        """The program of the first stage; the shortfall is the first number + the second × cost."""
        costs = np.zeros(self.shorts.stop)
        costs[self.kept], costs[self.shorts] = -1.0, 1.0
        program = replace(self.program, costs=costs)
        return (
            (program, self.side.problem.n_treated, 1)
            if self.side.may_drop_treated
            else (program, 0, 2)
        )

    def point(self, plan: TransportPlan | None) -> Floats | None:
        """None unless all of the plan's pairs are listed."""
        if plan is None:
            return None
        problem, keys, wanted = self.side.problem, self.pairs.keys(), plan.pairs.keys()
        places = keys.searchsorted(wanted)
        if not np.array_equal(np.append(keys, -1)[places], wanted):
            return None
        point = np.zeros(self.shorts.stop)
        np.add.at(point, places, plan.amounts)
        if self.side.may_drop_treated:
            point[self.kept] = problem.row_totals(plan) / problem.ratio
        if self.side.has_shorts:
            point[self.shorts] = np.maximum(-problem.surplus(plan), 0)
        return point

    def plan(self, point: Floats) -> TransportPlan:
        amounts = np.round(point[: self.kept.start]).astype(np.int64)
        return TransportPlan(self.pairs, amounts).where(amounts > 0)
