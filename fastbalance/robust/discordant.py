"""A largest matching of discordant pairs."""

from typing import NamedTuple

import numpy as np

from fastbalance.base.arrays import AnyArray, Mask
from fastbalance.pairs.space import PairRules
from fastbalance.pairs.windows import Windows, sweep, windows_of
from fastbalance.robust.hull import PairGraph, largest_matching
from fastbalance.robust.request import Candidates
from fastbalance.runtime.run import Run


class Discordant(NamedTuple):
    """Pairs with treated 0 and control 1, then the reverse. `n_allowed` counts concordant too."""

    matching: PairGraph
    n_discordant: int
    n_allowed: int


def match_discordant(candidates: Candidates, events: Mask, run: Run) -> Discordant:
    """The two kinds share no unit, so a largest matching is a largest of each."""
    sides = events[candidates.treated_units], events[candidates.control_units]
    if candidates.admissible is None and candidates.rules.ranks.shape[1] <= 1:
        run.step("matching discordant pairs")
        if run.should_stop():
            raise run.no_answer()
        return _by_windows(candidates.rules, *sides)
    allowed = _graph(*candidates.list_pairs(run), *sides)
    graph = allowed.take(np.append(*(np.flatnonzero(allowed.differences == d) for d in (-1, 1))))
    run.step("matching discordant pairs")
    return Discordant(graph.take(largest_matching(graph, run)), len(graph), len(allowed))


def _graph(
    treated: AnyArray, controls: AnyArray, treated_events: Mask, control_events: Mask
) -> PairGraph:
    differences: AnyArray = treated_events[treated].astype(np.int8) - control_events[controls]
    ends = treated.astype(np.int32, copy=False), controls.astype(np.int32, copy=False)
    return PairGraph(len(treated_events), len(control_events), *ends, differences)


def _by_windows(rules: PairRules, treated_events: Mask, control_events: Mask) -> Discordant:
    """With at most one caliper a unit's partners are a run of the sorted controls: list no pair."""
    caliper = 0 if rules.ranks.shape[1] else None
    treated, controls, n_discordant = [], [], 0
    for event in (False, True):
        units = np.flatnonzero(treated_events == event), np.flatnonzero(control_events != event)
        windows = windows_of(rules.take(*units), caliper)
        rows, partners, _ = sweep(windows, *(np.ones(len(side), np.int64) for side in units))
        treated.append(units[0][rows])
        controls.append(units[1][partners])
        n_discordant += _n_pairs(windows)
    ends = np.concatenate(treated), np.concatenate(controls)
    if not rules.allows(*ends).all():
        raise RuntimeError("the sweep made a pair that is not allowed; please report it")
    matching = _graph(*ends, treated_events, control_events)
    return Discordant(matching, n_discordant, _n_pairs(windows_of(rules, caliper)))


def _n_pairs(windows: Windows) -> int:
    return int((windows.ends - windows.starts).sum())
