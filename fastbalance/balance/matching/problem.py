"""A matching problem and its answers, as plain arrays."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from fastbalance.balance.specification import Goal, Specification
from fastbalance.base.arrays import AnyArray, Codes, Ints
from fastbalance.base.caching import cached_property
from fastbalance.base.result import Stage
from fastbalance.cells.distinct import distinct_codes
from fastbalance.pairs.space import Pairs, PairSpace


def totals(groups: AnyArray, amounts: AnyArray, n_groups: int) -> Ints:
    return np.bincount(groups, amounts, n_groups).astype(np.int64)


def earlier_totals(groups: AnyArray, amounts: Ints) -> Ints:
    """For items sorted by group, the sum of the amounts before each one in its group."""
    before = np.cumsum(amounts) - amounts
    earlier: Ints = before - before[np.searchsorted(groups, groups)]
    return earlier


@dataclass(frozen=True, eq=False)
class TransportPlan:
    """How many units are paired along each listed pair."""

    pairs: Pairs
    amounts: Ints

    @classmethod
    def of_single(cls, pairs: Pairs) -> Self:
        """One unit along each pair."""
        return cls(pairs, np.ones(len(pairs.rows), np.int64))

    @cached_property
    def distance(self) -> float:
        return float((self.pairs.distances * self.amounts).sum())

    def where(self, chosen: AnyArray) -> "TransportPlan":
        return TransportPlan(self.pairs.where(chosen), self.amounts[chosen])

    def plus(self, *others: "TransportPlan") -> "TransportPlan":
        """The sum, with each pair in use listed once, in order."""
        plans = (self, *others)
        pairs = self.pairs.union(*(other.pairs for other in others))
        places = pairs.keys().searchsorted(np.concatenate([plan.pairs.keys() for plan in plans]))
        amounts = totals(places, np.concatenate([plan.amounts for plan in plans]), len(pairs.rows))
        return TransportPlan(pairs, amounts).where(amounts > 0)


@dataclass(frozen=True, eq=False)
class MatchSolution:
    """`first_proved` says that the count kept, or the imbalance, is proved to be the best.

    No plan that is as good in that first stage costs less than `bound`. Where the first stage is
    not proved, no plan has a shortfall below `least_shortfall`.
    """

    plan: TransportPlan
    bound: float
    method: str
    tolerance: float
    first_proved: bool = True
    least_shortfall: int = 0


class NoMatching(Exception):
    """Proved infeasible. The caller, who knows the names, says why."""


@dataclass(frozen=True, eq=False)
class SideCells:
    """One side's occupied level intersections."""

    of_unit: Codes
    levels: Codes  # cells × columns
    strata: Codes
    sizes: Ints

    def __len__(self) -> int:
        return len(self.sizes)

    @classmethod
    def of(cls, levels: Codes, strata: Codes, sizes: Ints) -> Self:
        cell, first = distinct_codes(levels, strata)
        return cls(cell, levels[first], strata[first], totals(cell, sizes, len(first)))


@dataclass(frozen=True, eq=False, kw_only=True)
class Problem:
    """A *row* stands for `treated_sizes` identical treated units; a control likewise.

    Levels are numbered across all balance columns, and `level_columns` gives each one's column.
    Nested columns are already crossed. Where all treated are kept, only the totals at their levels
    matter, so a merged row may span levels; `unmerged` then has the true ones.
    """

    spec: Specification
    space: PairSpace
    treated_sizes: Ints
    control_sizes: Ints
    treated_levels: Codes  # rows × columns
    control_levels: Codes  # controls × columns
    level_columns: Ints
    unmerged: "Problem | None" = None

    @property
    def ratio(self) -> int:
        return self.spec.ratio

    @property
    def penalty(self) -> float:
        return self.spec.levels.penalty or 0.0

    @property
    def supplies(self) -> Ints:
        """The most pairs of each row."""
        return self.spec.treated.most * self.treated_sizes

    @cached_property
    def capacities(self) -> Ints:
        """The most pairs of each control: its identical units, times the uses of each."""
        return self.spec.controls.most * self.control_sizes

    @property
    def is_flow(self) -> bool:
        if self.spec.may_drop_treated and self.spec.treated.least > 1:
            return False
        return self.n_columns <= 1 or self.spec.levels.nested

    @property
    def n_columns(self) -> int:
        return int(self.treated_levels.shape[1])

    @property
    def n_levels(self) -> int:
        return len(self.level_columns)

    @property
    def n_treated(self) -> int:
        return int(self.treated_sizes.sum())

    @cached_property
    def treated_cells(self) -> SideCells:
        if self.unmerged is not None:
            return self.unmerged.treated_cells
        return SideCells.of(
            self.treated_levels, self.space.rules.treated_strata, self.treated_sizes
        )

    @cached_property
    def control_cells(self) -> SideCells:
        return SideCells.of(
            self.control_levels, self.space.rules.control_strata, self.control_sizes
        )

    @cached_property
    def targets(self) -> Ints:
        """The controls that each level needs if all treated are kept."""
        whole = self.unmerged or self
        return self.ratio * self.level_totals(whole.treated_levels, whole.treated_sizes)

    def level_totals(self, levels: Codes, amounts: AnyArray) -> Ints:
        return totals(levels.ravel(), np.repeat(amounts, self.n_columns), self.n_levels)

    def surplus(self, plan: TransportPlan) -> Ints:
        """By level: the controls chosen, less ratio × the treated kept."""
        controls = self.level_totals(self.control_levels[plan.pairs.controls], plan.amounts)
        if not self.spec.may_drop_treated:
            return controls - self.targets
        return controls - self.level_totals(self.treated_levels[plan.pairs.rows], plan.amounts)

    def imbalance(self, plan: TransportPlan) -> int:
        return int(np.abs(self.surplus(plan)).sum())

    def shortfall(self, plan: TransportPlan) -> int:
        """The first stage's objective: the treated left out, or the imbalance."""
        if self.spec.may_drop_treated:
            return self.n_treated - int(plan.amounts.sum()) // self.ratio
        return 0 if self.spec.prices_imbalance else self.imbalance(plan)

    def first_stage(self, shortfall: int, least_shortfall: int) -> Stage:
        """A shortfall and its bound, as users see them."""
        is_proved = shortfall <= least_shortfall
        if not self.spec.may_drop_treated:
            return Stage(Goal.IMBALANCE.value, shortfall, least_shortfall, is_proved)
        kept, most = self.n_treated - shortfall, self.n_treated - least_shortfall
        return Stage(Goal.TREATED_KEPT.value, kept, most, is_proved)

    def cost(self, plan: TransportPlan) -> float:
        return plan.distance + (self.penalty * self.imbalance(plan) if self.penalty else 0.0)

    def row_totals(self, plan: TransportPlan) -> Ints:
        return totals(plan.pairs.rows, plan.amounts, len(self.treated_sizes))

    def control_totals(self, plan: TransportPlan) -> Ints:
        return totals(plan.pairs.controls, plan.amounts, len(self.control_sizes))

    def admits(self, plan: TransportPlan) -> bool:
        """Whether the plan meets every constraint."""
        return bool(
            self.spec.treated.allow(self.row_totals(plan), self.treated_sizes)
            and self.spec.controls.allow(self.control_totals(plan), self.control_sizes)
            and self.space.rules.allows(plan.pairs.rows, plan.pairs.controls).all()
            and np.isfinite(plan.pairs.distances).all()
            and (not self.spec.levels.exact or self.imbalance(plan) == 0)
        )

    def under(self, spec: Specification) -> "Problem":
        return replace(self, spec=spec)

    def without_balance(self) -> "Problem":
        return replace(
            self,
            treated_levels=self.treated_levels[:, :0],
            control_levels=self.control_levels[:, :0],
            level_columns=self.level_columns[:0],
            unmerged=None,
        )
