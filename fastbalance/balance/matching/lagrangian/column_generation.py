"""The linear relaxation over all allowed pairs, solved by pricing pairs in."""

import numpy as np

from fastbalance.balance.matching.lagrangian.dual_ascent import ascend, box_step, first_prices
from fastbalance.balance.matching.lagrangian.incumbent import AIM, Incumbent
from fastbalance.balance.matching.lagrangian.programs import SideRows
from fastbalance.balance.matching.lagrangian.relaxation import (
    PricedFlow,
    Pricing,
    price,
    priced_flow,
)
from fastbalance.balance.matching.problem import TransportPlan
from fastbalance.base.arrays import Floats
from fastbalance.pairs.index import PairIndex
from fastbalance.pairs.space import Matrix, PairRules, Pairs, PairSpace

# Counts, not seconds, so that the answer does not depend on the machine's speed.
_MOST_ROUNDS = 60
_MOST_BOX_STEPS = 12
_CORE_PAIRS = 1500
_CORE_PAIRS_A_LEVEL = 20
_GROWTH = 3.0
_WIDE_BOX, _FAR = 10.0, 1000.0  # in usual distances
_GAP = 100.0  # between one cost and the next


class ColumnGeneration:
    """Keeps the pairs seen so far, the latest flow, and the pricing with the best bound.

    `plain` is the match of all the treated with no balance, if that is already known.
    """

    def __init__(
        self,
        side: SideRows,
        best: Incumbent,
        index: PairIndex,
        unit: float,
        plain: PricedFlow | None,
    ) -> None:
        self.side, self.best, self.index, self.unit = side, best, index, unit
        self.flow = plain or priced_flow(side, first_prices(side, unit), index)
        self.pricing = price(side, first_prices(side, unit), self.flow.capacity_duals, index)
        self.pairs = self.flow.plan.pairs.union(self.pricing.near)
        self.rounded: TransportPlan | None = None  # the latest linear program's answer, rounded
        self._far_radius = 0.0
        best.raise_bound(self.pricing.bound)

    def ascend(self) -> None:
        """Long steps, until the prices stay inside their box and the listed pairs suffice."""
        radius, prices = self.unit / 2, self.pricing.prices
        for _ in range(_MOST_ROUNDS):
            if self.best.is_closed():
                return
            before = self.pricing.bound
            self.flow, inside = ascend(self.side, prices, self._listed(), radius, self.unit)
            prices, promised = self.flow.prices, self.flow.value
            self.best.offer(self.flow.plan)
            missed = promised - self._price_in(prices, self.flow.capacity_duals).bound
            negligible = max((promised - before) / 10, self.unit)
            if missed > negligible:
                self._solve_over_all_pairs(prices)
            elif inside or promised - before < self.unit / 10:
                return
            radius *= 1 if inside else _GROWTH
            if self._runs_away(radius):
                return

    def settle(self) -> None:
        """Exact steps, until no pair outside the list lowers the bound."""
        for _ in range(_MOST_ROUNDS):
            if self.best.is_closed():
                return
            if self._far_radius:
                self._settle_from_afar()
                return
            before = self.pricing.bound
            settled = self._settle_on_list()
            if self._far_radius:
                continue
            missed = (
                self.flow.value - self._price_in(self.flow.prices, self.flow.capacity_duals).bound
            )
            if missed <= self._tolerance():
                if settled or self.pricing.bound <= before + self._tolerance():
                    return
            elif missed > self.unit:
                self._solve_over_all_pairs(self.flow.prices)

    def settle_with_links(self) -> None:
        """The flow knows no links, so the linear program sets the duals."""
        radius, prices = self._far_radius or self.unit, self.pricing.prices
        pairs = self.pricing.near.union(*([self.best.plan.pairs] if self.best.plan else []))
        for _ in range(_MOST_ROUNDS):
            if self.best.is_closed():
                return
            step = box_step(self.side, prices, pairs, radius, self.unit, self.index.run)
            assert step.capacity_duals is not None
            self.rounded = step.plan
            self.best.offer(step.plan)
            prices, pricing = step.prices, self._price_in(step.prices, step.capacity_duals)
            if step.inside and step.value - pricing.bound <= self._tolerance():
                return
            wanted = pricing.reduced_costs(pricing.near) <= self.unit / 10
            n_before, pairs = len(pairs.rows), pairs.union(pricing.near.where(wanted))
            if step.inside and len(pairs.rows) == n_before:
                return
            if not step.inside:
                radius = max(radius * _GROWTH, self._runs_away(radius) * self._far_radius)

    def _settle_on_list(self) -> bool:
        """Box steps on a core of nearly tight pairs, so that most rows drop out of the program."""
        listed = self._listed()
        self.flow = priced_flow(self.side, self.flow.prices, listed)
        core, width = self._nearly_tight(listed)
        radius = width
        for _ in range(_MOST_BOX_STEPS):
            step = box_step(self.side, self.flow.prices, core, radius, self.unit, listed.run)
            self.rounded = step.plan
            self.best.offer(step.plan)
            promised = step.value - self.flow.value
            if promised <= self._tolerance():
                return True
            trial = priced_flow(self.side, step.prices, listed)
            gain = trial.value - self.flow.value
            if gain > 0:
                self.flow = trial
            if step.inside and promised - gain <= self._tolerance():
                return True
            core = core.union(trial.plan.pairs, self._nearly_tight(listed)[0])
            if gain < promised / 10:
                radius /= 2
            elif gain > promised / 2 and not step.inside:
                radius *= _GROWTH
                if self._runs_away(radius):
                    break
        return False

    def _runs_away(self, radius: float) -> bool:
        """Whether the prices seem bound for a cost that dwarfs the usual ones; if so, notes it."""
        plan = self.best.plan
        if plan is None or radius < _WIDE_BOX * self.unit:
            return False
        paid = np.append(plan.pairs.distances, 2 * self.side.problem.penalty)
        costs = np.sort(np.maximum(np.append(paid, self.flow.plan.pairs.distances), self.unit))
        has_gap = costs[-1] > _FAR * self.unit and (costs[1:] / _GAP > costs[:-1]).any()
        # Along a line, ordinary prices are very many usual distances.
        if has_gap or (radius > _WIDE_BOX * _FAR * self.unit and not self.flow.on_line):
            self._far_radius = max(float(costs[-1]), radius)
        return self._far_radius > 0

    def _settle_from_afar(self) -> None:
        """Steps in a box as wide as the dearest cost, each checked against all allowed pairs.

        Short steps would take too long, and the best plan's pairs keep long ones from diverging.
        """
        assert self.best.plan is not None
        pairs = self.best.plan.pairs.union(self.flow.plan.pairs, self.pricing.near)
        radius = self._far_radius
        for _ in range(_MOST_ROUNDS):
            if self.best.is_closed():
                return
            step = box_step(
                self.side, self.pricing.prices, pairs, radius, self.unit, self.index.run
            )
            self.rounded = step.plan
            self.best.offer(step.plan)
            self.flow = priced_flow(self.side, step.prices, self.index)
            pricing = self._price_in(step.prices, self.flow.capacity_duals)
            if step.inside and step.value - self.pricing.bound <= self._tolerance():
                return
            n_before, pairs = len(pairs.rows), pairs.union(self.flow.plan.pairs, pricing.near)
            if step.inside and len(pairs.rows) == n_before:
                return
            radius *= 1 if step.inside else _GROWTH

    def _nearly_tight(self, listed: PairIndex) -> tuple[Pairs, float]:
        """The flow's pairs and those of least reduced cost, and how far up those go."""
        pricing = price(self.side, self.flow.prices, self.flow.capacity_duals, listed)
        reduced = pricing.reduced_costs(pricing.near)
        dearer = np.sort(reduced[(reduced > 1e-9 * self.unit) & np.isfinite(reduced)])
        dearer = dearer[: _CORE_PAIRS + _CORE_PAIRS_A_LEVEL * len(self.side)]
        width = float(dearer[-1]) if len(dearer) else self.unit
        core = self.flow.plan.pairs.union(pricing.near.where(reduced <= width))
        return core, min(max(width, self.unit / 1000), self.unit)

    def _price_in(self, prices: Floats, capacity_duals: Floats) -> Pricing:
        pricing = price(self.side, prices, capacity_duals, self.index)
        self.pairs = self.pairs.union(pricing.near)
        if pricing.bound > self.pricing.bound:
            self.pricing = pricing
            self.best.raise_bound(pricing.bound)
        return pricing

    def _solve_over_all_pairs(self, prices: Floats) -> None:
        self.flow = priced_flow(self.side, prices, self.index)
        self.pairs = self.pairs.union(self.flow.plan.pairs)
        self._price_in(prices, self.flow.capacity_duals)

    def listed_space(self) -> PairSpace:
        if self.flow.on_line:
            return self.index.space  # quicker than any list of its pairs
        shape = self.index.shape
        return PairSpace(PairRules.allowing_all(*shape), Matrix.of_pairs(self.pairs, shape))

    def _listed(self) -> PairIndex:
        return self.index if self.flow.on_line else PairIndex(self.listed_space(), self.index.run)

    def _tolerance(self) -> float:
        return AIM / 5 * max(abs(self.flow.value), self.unit)
