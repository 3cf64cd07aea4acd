"""`robust_mcnemar_test`."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from fastbalance.base.arguments import Names, check_count, counted, listing
from fastbalance.base.arrays import Mask
from fastbalance.base.errors import InfeasibleError, InputError
from fastbalance.robust.discordant import match_discordant
from fastbalance.robust.request import Candidates, read_candidates
from fastbalance.robust.results import Extreme, RobustTest, make_extreme, make_test
from fastbalance.runtime.run import Run
from fastbalance.tables.column import Column
from fastbalance.tables.events import read_events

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
    alternative: str = "two-sided",
    alpha: float = 0.05,
    treated: object = None,
    missing: str = "error",
    backend: str = "auto",
    time_limit: float | None = None,
    threads: int | None = None,
    progress: bool | None = None,
    seed: int = 0,
) -> RobustTest:
    """The least and greatest McNemar z over every matching with `n_discordant` discordant pairs.

    z = (B − C − 1)/√(B + C). B counts pairs with treated 0 and control 1, and C the reverse, so a
    positive z, and `alternative="greater"`, mean that the outcome is rarer among the treated.

    `outcome` holds 0/1, booleans or yes/no. `n_discordant` is B + C, by default the most there can
    be, which pins z to one value. The conclusion covers that count alone, and the summary names the
    nearest count that concludes otherwise. Each extreme lists its discordant pairs only. The other
    arguments are `robust_z_test`'s.
    """
    count = None if n_discordant is None else check_count("n_discordant", n_discordant)
    with Run(
        backend=backend, time_limit=time_limit, threads=threads, progress=progress, seed=seed
    ) as run:
        if run.backend not in ("auto", "native"):
            raise InputError(
                f'backend="{run.backend}" has no model of McNemar\'s test. Use backend="auto".'
            )
        candidates = read_candidates(
            data,
            treatment,
            outcome,
            exact=exact,
            caliper=caliper,
            caliper_sd=caliper_sd,
            admissible=admissible,
            alternative=alternative,
            alpha=alpha,
            treated=treated,
            missing=missing,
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

    def extreme(pairs: Any) -> Extreme:
        if not graph.is_matching(pairs, count):
            raise RuntimeError(f"the matching did not return {count} disjoint pairs")
        z = (-int(graph.differences[pairs].sum()) - 1) / math.sqrt(count)
        rows = candidates.rows(graph.treated[pairs], graph.controls[pairs])
        return make_extreme(z, z, rows, candidates.request.alternative, _METHOD, run.seconds)

    least, greatest = extreme(largest[-count:]), extreme(largest[:count])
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
