"""The allowed pairs, listed."""

import numpy as np

from fastbalance.arrays import Codes
from fastbalance.errors import InputError
from fastbalance.limits import MOST_ALLOWED_PAIRS
from fastbalance.run import Run
from fastbalance.solvers.pair_space import PairIndex, PairRules, Pairs, PairSpace, Points, Stopped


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
    if _known_count(space) <= limit:
        pairs = PairIndex(space, run).within(np.zeros(space.shape[1]), np.inf, limit)
    if pairs is None:
        raise InputError(
            f"this needs every allowed pair in memory, and there are more than the limit of "
            f"{limit:,}. {remedy}"
        )
    return pairs


def _known_count(space: PairSpace) -> int:
    """The number of allowed pairs where counting is quick, else 0."""
    rules = space.rules
    if rules.ranks.shape[1] > 1 or not (isinstance(space.geometry, Points) or space.strata_decide):
        return 0
    controls = rules.control_strata.astype(np.int64) << 32
    lowest = highest = rules.treated_strata.astype(np.int64) << 32
    if rules.ranks.shape[1] == 1:
        controls += rules.ranks[:, 0]
        lowest, highest = lowest + rules.lowest[:, 0], highest + rules.highest[:, 0]
    controls.sort()
    counts = np.searchsorted(controls, highest, "right") - np.searchsorted(controls, lowest)
    return int(np.maximum(counts, 0).sum())
