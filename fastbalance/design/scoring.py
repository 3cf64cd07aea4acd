"""The objective of many given sets."""

from typing import Any

import numpy as np

from fastbalance.base.arguments import check_choice, listing
from fastbalance.base.arrays import Floats, Ints
from fastbalance.base.errors import InputError
from fastbalance.base.memory.room import MIB, has_room
from fastbalance.design.request import check_flag
from fastbalance.design.search.factors import factor_form
from fastbalance.design.search.native import Scorer
from fastbalance.design.search.objective import read_penalty, scaled_outcomes
from fastbalance.design.search.problem import ESTIMATORS, Objective
from fastbalance.runtime.run import Run
from fastbalance.runtime.threads import Workers
from fastbalance.tables.panel import read_outcomes

# Fewer sets than this are done before Numba could even be imported.
_LEAST_SETS_FOR_NUMBA = 10_000
_ROOM_FOR_NUMBA = 600 * MIB
_STEPS_PER_BLOCK = 10_000_000


def score_sets(
    outcomes: Any,
    sets: Any,
    *,
    estimator: str = "two-way",
    penalty: float | None = None,
    nonnegative: bool = False,
    threads: int | None = None,
) -> Floats:
    """The objective of each row of `sets`, which holds positions in units × periods `outcomes`.

    By default this is the closed form, in which weights may be negative: a lower bound on the
    objective with `nonnegative=True`, which `design_experiment` uses by default.
    """
    with Run(threads=threads, progress=False) as run:
        check_choice("estimator", estimator, ESTIMATORS)
        nonnegative = check_flag("nonnegative", nonnegative)
        values = read_outcomes(outcomes)
        if not values.size or not (np.abs(values) < 1e150).all():
            raise InputError("outcomes is empty, or has missing or infinite values. Fill them in.")
        positions = _read_sets(sets, len(values))
        penalty = read_penalty(penalty, values)
        scaled = scaled_outcomes(values, penalty)
        if nonnegative or len(positions) < _LEAST_SETS_FOR_NUMBA or not has_room(_ROOM_FOR_NUMBA):
            scores = Scorer(Objective(scaled, estimator, nonnegative)).scores(positions, run)
            scores *= penalty
        else:
            scores = _closed_forms(factor_form(scaled)[1], positions, estimator, penalty, run)
        if run.should_stop():
            raise run.no_answer()
        # Both kernels check each set as they go, and give NaN for a bad one.
        if len(scores) and np.isnan(scores.min()):
            row = int(np.isnan(scores).argmax())
            raise InputError(
                f"row {row} of sets ({listing(positions[row], most=10)}) must hold different "
                f"positions from 0 to {len(values) - 1}."
            )
        return scores


def _read_sets(sets: Any, n_units: int) -> Ints:
    try:
        positions = np.asarray(sets)
    except ValueError:
        raise InputError("sets must all be of one size. Score each size on its own.") from None
    if positions.ndim != 2 or positions.dtype.kind not in "iu":
        raise InputError(
            f"sets must be a sets × K array of integer positions, not {positions.ndim}-D "
            f"{positions.dtype}. For one set, write [[0, 3, 5]]."
        )
    if not 1 <= positions.shape[1] < n_units:
        raise InputError(f"a set must hold from 1 to {n_units - 1} units, to leave a control.")
    return np.require(positions, np.int64, ["C", "A"])


def _closed_forms(
    precision: Floats, sets: Ints, estimator: str, penalty: float, run: Run
) -> Floats:
    from fastbalance.design.scoring_kernel import score_block

    scores = np.empty(len(sets))
    step = 1 + _STEPS_PER_BLOCK // (sets.shape[1] + 4) ** (2 if estimator == "two-way" else 3)

    def score(first: int) -> None:
        if run.remaining > 0:
            block = slice(first, first + step)
            score_block(precision, sets[block], estimator, penalty, scores[block])

    # Plain threads, since none of Numba's own layers is safe both to fork and to share.
    firsts = range(0, len(sets), step)
    with Workers(min(run.threads, len(firsts))) as pool:
        list(pool.map(score, firsts))
    return scores
