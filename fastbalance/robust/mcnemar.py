"""`robust_mcnemar_test`, from a largest matching of discordant pairs."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from fastbalance.base.arguments import Names, check_count, counted, listing
from fastbalance.base.arrays import AnyArray, Ints, Mask
from fastbalance.base.errors import InfeasibleError, InputError
from fastbalance.pairs.rules import PairLimits
from fastbalance.pairs.space import PairRules
from fastbalance.pairs.windows import sweep, windows_of
from fastbalance.robust.hull import PairGraph, largest_matching
from fastbalance.robust.request import Candidates, read_candidates
from fastbalance.robust.results import Extreme, RobustTest, make_extreme, make_test
from fastbalance.robust.statistic import Alternative
from fastbalance.runtime.run import Backend, Run
from fastbalance.tables.column import Column
from fastbalance.tables.roles import read_events
from fastbalance.tables.study import Missing

_METHOD = "a largest matching of each kind of discordant pair"


def robust_mcnemar_test(
    data: Any,
    treatment: str,
    outcome: str,
    *,
    n_discordant: int | None = None,
    exact: Names = (),
    caliper: Mapping[str, float] | None = None,
    caliper_sd: Mapping[str, float] | None = None,
    admissible: Any = None,
    alternative: Alternative = "two-sided",
    alpha: float = 0.05,
    treated: object = None,
    missing: Missing = "error",
    backend: Backend = "auto",
    time_limit: float | None = None,
    max_gap: float = 0.0,
    threads: int | None = None,
    progress: bool | None = None,
    seed: int = 0,
) -> RobustTest:
    """Find the range of McNemar's z over every matching with `n_discordant` discordant pairs.

    z = (B − C − 1)/√(B + C), where B counts pairs with treated 0 and control 1, and C the reverse.
    The conclusion covers that one count of discordant pairs, and the summary names the nearest
    count that concludes otherwise.

    Parameters
    ----------
    data : table
        A pandas, Polars or PyArrow table, or a dict of 1-D arrays, with a row for each unit.
    treatment : str
        The column that tells treated from control.
    outcome : str
        A column of 0 and 1, booleans, or yes and no.
    n_discordant : int, optional
        B + C. By default the most there can be, which pins z to one value.
    exact : str or sequence of str, default ()
        Columns on which paired units must agree.
    caliper : mapping of str to float, optional
        The most that a pair may differ on each named column, in that column's units.
    caliper_sd : mapping of str to float, optional
        The same, in standard deviations over all rows.
    admissible : array or sparse matrix of bool, optional
        Treated × controls, each side in row order: true where a pair is allowed. A pair must
        meet the other rules too.
    alternative : {"two-sided", "greater", "less"}, default "two-sided"
        Which z rejects. "greater", like a positive z, means that the outcome is rarer among the
        treated.
    alpha : float, default 0.05
        The level at which summaries, tables and plots draw their conclusion.
    treated : object, optional
        The value of `treatment` that means treated, unless that is 1, yes, true or treated.
    missing : {"error", "drop", "indicator"}, default "error"
        Whether a missing value is refused, leaves its row out, or, in an exact or caliper
        column, is paired only with another missing value.
    backend : {"auto", "native"}, default "auto"
        Both find a largest matching of each kind of discordant pair.
    time_limit : float, optional
        Seconds for the whole call. By default there is no limit.
    max_gap : float, default 0.0
        The gap at which a search may end. This test needs no search, so its gap is always 0.
    threads : int, optional
        The most threads to use, by default one for each core.
    progress : bool, optional
        Whether to show a bar. By default it shows on a terminal or in a notebook.
    seed : int, default 0
        Has no effect, since nothing here is random.

    Returns
    -------
    RobustTest
        Both extremes, each with its discordant pairs only, and their `conclusion`.

    Raises
    ------
    InputError
        If an argument or a column is not as described.
    InfeasibleError
        If no matching has that many discordant pairs. It says how many there can be.
    TimeLimitError
        If time runs out before any matching is found.

    See Also
    --------
    robust_z_test : For a numeric outcome.

    Examples
    --------
    >>> people = {"treat": [1, 1, 1, 0, 0, 0], "ill": [0, 0, 1, 1, 1, 0]}
    >>> test = fb.robust_mcnemar_test(people, "treat", "ill", n_discordant=2)
    >>> round(test.min.z, 2), round(test.max.z, 2), test.conclusion()
    (-0.71, 0.71, 'retain')
    """
    count = None if n_discordant is None else check_count("n_discordant", n_discordant)
    with Run(backend, time_limit, max_gap, threads, progress, seed) as run:
        if run.backend not in ("auto", "native"):
            raise InputError(
                f'backend="{run.backend}" has no model of McNemar\'s test. Use backend="auto".'
            )
        limits = PairLimits.checked(exact, caliper, caliper_sd)
        candidates = read_candidates(
            data, treatment, outcome, limits, admissible, alternative, alpha, treated, missing
        )
        return run.finish(_test(candidates, count, run))


def _events(column: Column) -> Mask:
    events = read_events(column)
    if events is None:
        raise InputError(
            f"McNemar's test needs outcomes of 0 and 1, and {column.name!r} holds "
            f"{listing(column.factor.levels)}. Recode it, or use the Z test."
        )
    return events


def _test(candidates: Candidates, count: int | None, run: Run) -> RobustTest:
    graph, n_discordant, n_allowed = match_discordant(candidates, _events(candidates.outcome), run)
    largest = np.arange(len(graph))
    most = len(largest)
    count = count or max(most, 1)
    if count > most:
        fewer = f"Use n_discordant={most} or fewer." if most else "The test needs at least 1."
        raise InfeasibleError(
            f"no matching has {counted(count, 'discordant pair')}: the most is {most:,}, from "
            f"{counted(n_allowed, 'allowed pair')}. {fewer} {candidates.request.remedy()}"
        )

    def extreme(sign: int, pairs: Ints) -> Extreme:
        if not graph.is_matching(pairs, count):
            raise RuntimeError(f"the matching did not return {count} disjoint pairs")
        z = (-int(graph.differences[pairs].sum()) - 1) / math.sqrt(count)
        rows = candidates.rows(graph.treated[pairs], graph.controls[pairs])
        return make_extreme(sign, z, z, rows, candidates.request.alternative, _METHOD, run.seconds)

    least, greatest = extreme(-1, largest[-count:]), extreme(1, largest[:count])
    most_b = int(np.count_nonzero(graph.differences < 0))
    return make_test(
        candidates,
        least,
        greatest,
        test="mcnemar",
        most_pairs=most,
        n_allowed=n_discordant,
        most_of_each=(most_b, most - most_b),
    )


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
        n_discordant += windows.n_pairs
    ends = np.concatenate(treated), np.concatenate(controls)
    if not rules.allows(*ends).all():
        raise RuntimeError("the sweep made a pair that is not allowed; please report it")
    matching = _graph(*ends, treated_events, control_events)
    return Discordant(matching, n_discordant, windows_of(rules, caliper).n_pairs)
