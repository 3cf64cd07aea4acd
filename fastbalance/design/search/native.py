"""The native search for synthetic designs."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fastbalance import _core
from fastbalance.base.arrays import Codes, Floats
from fastbalance.base.caching import cached_property
from fastbalance.design.search.factors import factor_form
from fastbalance.design.search.problem import (
    ESTIMATORS,
    DesignSolution,
    Objective,
    Scored,
    SetRules,
    best_sets,
)
from fastbalance.runtime.run import Run

Nodes = tuple[NDArray[np.int8], Codes, Floats]
_LARGEST_BOUND = 1e100  # that the kernel takes


@dataclass(frozen=True, eq=False)
class Frontier:
    """The best sets so far, and the parts of the tree still to search."""

    found: list[Scored]
    nodes: Nodes

    @property
    def n_open(self) -> int:
        return len(self.nodes[1])

    def solution(self) -> DesignSolution:
        return DesignSolution(self.found, float(self.nodes[2].min(initial=math.inf)))

    def split(self, parts: int) -> list["Frontier"]:
        standing, sizes, bounds = self.nodes
        return [
            replace(self, nodes=(standing[at::parts], sizes[at::parts], bounds[at::parts]))
            for at in range(min(parts, self.n_open))
        ]


def merge_frontiers(parts: list[Frontier], top: int) -> Frontier:
    values = {tuple(units): value for part in parts for value, units in part.found}
    standing, sizes, bounds = map(np.concatenate, zip(*(p.nodes for p in parts), strict=True))
    found = best_sets(values, top)
    return Frontier(found, (standing, sizes, bounds))


class NativeScorer:
    """Exact weights and objectives of given sets."""

    def __init__(self, objective: Objective) -> None:
        self.objective = objective

    def __getstate__(self) -> dict[str, Any]:
        return {"objective": self.objective}

    @cached_property
    def panel(self) -> _core.DesignPanel:
        kind = ESTIMATORS.index(self.objective.estimator)
        form = factor_form(self.objective.outcomes)
        return _core.DesignPanel(*form, kind, self.objective.nonnegative)

    def fit(self, treated: list[int], threads: int) -> tuple[float, Floats]:
        """The kernel's own value, and rows of signed weights. It ignores the clock."""
        monitor = _core.Monitor(math.inf, threads, lambda fraction, gap: False)
        flat, values = _core.design_weights(self.panel, treated, monitor)
        weights = flat.reshape(len(values), -1)
        chosen = np.zeros(weights.shape[1], np.bool_)
        chosen[treated] = True
        # Take out the rounding, so that each side's weights have the right sign and sum.
        for side, sign in ((chosen, 1.0), (~chosen, -1.0)):
            part = sign * weights[:, side]
            if self.objective.nonnegative:
                part = np.maximum(part, 0)
            part[~(np.isfinite(part).all(axis=1) & (part.sum(axis=1) > 0))] = 1  # lost in rounding
            weights[:, side] = sign * part / part.sum(axis=1, keepdims=True) + 0.0
        return float(values.mean()), weights


@dataclass(frozen=True, eq=False)
class NativeSearch:
    """One problem, ready to search. It can be sent to another process."""

    scorer: NativeScorer
    rules: SetRules
    cost_rows: Floats
    top: int
    starts: list[Scored]

    def begin(self, run: Run, work: float, seed: int, *, polish: bool = True) -> Frontier:
        """Find first sets by local search, then search the tree for about `work` nanoseconds."""
        return self._search(self.starts, None, seed, polish, work, 0.0, run)

    def resume(
        self, frontier: Frontier, run: Run, work: float, seed: int, max_gap: float
    ) -> Frontier:
        """Also closes each branch that cannot beat the last of the best sets by over `max_gap`."""
        return self._search(frontier.found, frontier.nodes, seed, True, work, max_gap, run)

    def _search(
        self,
        found: list[Scored],
        nodes: Nodes | None,
        seed: int,
        polish: bool,
        work: float,
        max_gap: float,
        run: Run,
    ) -> Frontier:
        problem = (self.scorer.panel, _core_rules(self.rules), self.cost_rows)
        found, standing, sizes, bounds = _core.search_designs(
            *problem, found, nodes, self.top, seed % 2**64, polish, work, max_gap, run.monitor()
        )
        standing = standing.reshape(len(sizes), len(self.rules.standing))
        return Frontier(found, (standing, sizes, bounds))


def prepare_search(
    scorer: NativeScorer, rules: SetRules, top: int, run: Run, *, sharp: bool = True
) -> NativeSearch:
    """`sharp` spends up to half of the time left on tighter per-unit bounds."""
    panel = scorer.panel
    monitor = _core.Monitor(run.remaining / 2, run.threads, run.should_stop)
    cost_rows = _core.design_cost_rows(panel, _core_rules(rules), sharp, monitor)
    if not np.abs(cost_rows).max(initial=0) < _LARGEST_BOUND:
        cost_rows = np.zeros_like(cost_rows)  # rounding has spoiled them, and no cost is below 0
    starts: list[Scored] = []
    if sharp and monitor.stopped and run.remaining > 0:
        # Local search would be drawn to the very units whose bounds were left loose.
        even = prepare_search(scorer, rules, top, run, sharp=False)
        starts = even.begin(run, 0, run.seed, polish=False).found
    return NativeSearch(scorer, rules, cost_rows, top, starts)


def _core_rules(rules: SetRules) -> _core.DesignRules:
    return _core.DesignRules(
        rules.sizes, rules.standing, rules.loads, rules.limits, rules.conflicts
    )
