"""The best plan so far, and what is proved about it."""

import logging
import math
from dataclasses import dataclass

from fastbalance.balance.matching.problem import Problem, TransportPlan
from fastbalance.base.result import SEARCH_TOLERANCE, Stage, relative_gap
from fastbalance.pairs.index import Stopped
from fastbalance.runtime.run import Run

# Searches close half of what "optimal" allows, which leaves room for rounding.
AIM = SEARCH_TOLERANCE / 2

_log = logging.getLogger("fastbalance")


@dataclass(eq=False)
class Incumbent:
    """No plan has a shortfall below `least_shortfall`. None as good as this costs under `bound`."""

    problem: Problem
    run: Run
    plan: TransportPlan | None = None
    shortfall: float = math.inf
    cost: float = math.inf
    least_shortfall: int = 0
    bound: float = 0.0

    def offer(self, plan: TransportPlan | None) -> None:
        if plan is None:
            return
        rank = self.problem.shortfall(plan), self.problem.cost(plan)
        if rank < (self.shortfall, self.cost) and self.problem.admits(plan):
            self.plan, (self.shortfall, self.cost) = plan, rank
            _log.debug("%.3f s: cost %.9g, bound %.9g", self.run.seconds, self.cost, self.bound)
            self._show_first_stage()

    def raise_least_shortfall(self, least: int) -> None:
        self.least_shortfall = max(self.least_shortfall, least)
        self._show_first_stage()

    def raise_bound(self, bound: float) -> None:
        self.bound = max(self.bound, bound)

    @property
    def first_proved(self) -> bool:
        return self.shortfall <= self.least_shortfall

    @property
    def first_settled(self) -> bool:
        """Whether the first stage is proved, or as close as was asked."""
        return self.plan is not None and self.run.is_settled(self._first_stage())

    def is_closed(self) -> bool:
        """Whether the distance is proved or close enough. If not, raises Stopped at the limit."""
        gap = relative_gap(self.cost, self.bound)
        if self.bound >= self.cost * (1 - 1.5 * AIM) or self.run.is_close_enough(gap):
            return True
        if self.run.should_stop(gap=gap):
            raise Stopped
        return False

    def _first_stage(self) -> Stage:
        return self.problem.first_stage(int(self.shortfall), self.least_shortfall)

    def _show_first_stage(self) -> None:
        if self.plan is not None:
            self.run.note_unproved(None if self.first_proved else self._first_stage())
