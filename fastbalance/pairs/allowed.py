"""The allowed pairs, listed."""

import numpy as np

from fastbalance.base.arrays import Codes
from fastbalance.base.errors import InputError
from fastbalance.base.limits import MOST_ALLOWED_PAIRS
from fastbalance.pairs.index import PairIndex, Stopped
from fastbalance.pairs.space import PairRules, Pairs, PairSpace, Points
from fastbalance.pairs.windows import windows_of
from fastbalance.runtime.run import Run

_SAMPLED_TREATED = 200
_STANDARD_ERRORS = 6


def allowed_pairs(rules: PairRules, run: Run) -> tuple[Codes, Codes]:
    """Positions among the treated and among the controls, in order of the treated."""
    points = Points.coincident(len(rules.treated_strata), len(rules.control_strata))
    remedy = "Allow fewer, with exact columns or narrower calipers."
    try:
        pairs = list_pairs(PairSpace(rules, points), MOST_ALLOWED_PAIRS, remedy, run)
    except Stopped:
        raise run.no_answer() from None
    return pairs.rows, pairs.controls


def list_pairs(space: PairSpace, limit: int, remedy: str, run: Run) -> Pairs:
    """Every allowed pair with its distance, if there are no more than `limit`."""
    pairs = None
    if not _plainly_exceeds(space, limit):
        pairs = PairIndex(space, run).within(np.zeros(space.shape[1]), np.inf, limit)
    if pairs is None:
        raise InputError(
            f"this needs every allowed pair in memory, and there are more than the limit of "
            f"{limit:,}. {remedy}"
        )
    return pairs


def _plainly_exceeds(space: PairSpace, limit: int) -> bool:
    """Whether that is clear without listing the pairs, which would take the memory first."""
    rules = space.rules
    if not (isinstance(space.geometry, Points) or space.strata_decide):
        return False
    calipers = range(rules.ranks.shape[1])
    if space.shape[0] * space.shape[1] <= limit:
        return False
    if min(windows_of(rules, caliper).n_pairs for caliper in calipers or [None]) <= limit:
        return False
    if len(calipers) < 2:
        return True
    # Several calipers cannot be counted by sorting, but a sample of the treated gives the size.
    n_treated = len(rules.treated_strata)
    sample = np.random.default_rng(0).integers(n_treated, size=_SAMPLED_TREATED)
    counts = np.array([_count_for(rules, row) for row in sample.tolist()])
    least_mean = counts.mean() - _STANDARD_ERRORS * counts.std() / np.sqrt(len(counts))
    return bool(least_mean * n_treated > limit)


def _count_for(rules: PairRules, row: int) -> int:
    allowed = rules.control_strata == rules.treated_strata[row]
    for ranks, low, high in zip(rules.ranks.T, rules.lowest[row], rules.highest[row], strict=True):
        allowed &= (low <= ranks) & (ranks <= high)
    return int(np.count_nonzero(allowed))
