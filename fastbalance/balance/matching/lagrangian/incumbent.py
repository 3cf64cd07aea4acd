"""The best plan so far, and what is proved about it."""

import logging
import math
from dataclasses import dataclass

from fastbalance.balance.matching.problem import Plan, Problem
from fastbalance.base.result import SEARCH_TOLERANCE, relative_gap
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
    plan: Plan | None = None
    shortfall: float = math.inf
    cost: float = math.inf
    least_shortfall: int = 0
    bound: float = 0.0

    def offer(self, plan: Plan | None) -> None:
        if plan is None:
            return
        rank = self.problem.shortfall(plan), self.problem.cost(plan)
        if rank < (self.shortfall, self.cost) and self.problem.admits(plan):
            self.plan, (self.shortfall, self.cost) = plan, rank
            _log.debug("%.3f s: cost %.9g, bound %.9g", self.run.seconds, self.cost, self.bound)

    def raise_bound(self, bound: float) -> None:
        self.bound = max(self.bound, bound)

    @property
    def first_proved(self) -> bool:
        return self.shortfall <= self.least_shortfall

    def is_closed(self) -> bool:
        """Whether the distance is proved. If not, raises Stopped once time is up."""
        if self.bound >= self.cost * (1 - 1.5 * AIM):
            return True
        if self.run.should_stop(gap=relative_gap(self.cost, self.bound)):
            raise Stopped
        return False
