"""The objective of many given sets."""

from typing import Any

import numpy as np

from fastbalance import _core
from fastbalance.base.arguments import check_choice, listing
from fastbalance.base.arrays import Floats, Ints
from fastbalance.base.errors import InputError
from fastbalance.design.request import check_flag
from fastbalance.design.search.native import NativeScorer
from fastbalance.design.search.objective import read_penalty, scaled_outcomes
from fastbalance.design.search.problem import ESTIMATORS, Estimator, Objective
from fastbalance.runtime.run import Run
from fastbalance.tables.panel import read_outcomes


def score_sets(
    outcomes: Any,
    sets: Any,
    *,
    estimator: Estimator = "two-way",
    penalty: float | None = None,
    nonnegative: bool = False,
    threads: int | None = None,
) -> Floats:
    """Compute the design objective of many given sets of treated units.

    Parameters
    ----------
    outcomes : array of shape (units, periods)
        Finite outcomes from before the experiment.
    sets : integer array of shape (sets, K)
        Each row holds the positions of K different units to treat.
    estimator : {"two-way", "one-way", "per-unit"}, default "two-way"
        Two-way fits weights on both sides. One-way weighs the treated units equally. Per-unit fits
        a synthetic control for each treated unit.
    penalty : float, optional
        The cost of squared weights, above 0. The default is each unit's variance over time,
        averaged.
    nonnegative : bool, default False
        False gives the closed form, in which weights may be negative. It is far quicker, and a
        lower bound on the objective with True, which is `design_experiment`'s default.
    threads : int, optional
        The most threads to use. By default, every core that the process may use.

    Returns
    -------
    ndarray of shape (sets,)
        Each set's objective, in the outcome's units squared.

    Raises
    ------
    InputError
        If an outcome is not finite, or a row of `sets` repeats a unit or names an unknown one.

    See Also
    --------
    design_experiment : Finds the set with the least objective.
    kernels : The closed forms as Numba functions.

    Examples
    --------
    >>> sales = np.random.default_rng(0).normal(100, 5, (8, 24))
    >>> fb.score_sets(sales, [[0, 1], [2, 5]]).round(2)
    array([21.73, 24.41])
    """
    with Run(threads=threads, progress=False) as run:
        check_choice("estimator", estimator, ESTIMATORS)
        nonnegative = check_flag("nonnegative", nonnegative)
        values = read_outcomes(outcomes)
        if not values.size or not (np.abs(values) < 1e150).all():
            raise InputError("outcomes is empty, or has missing or infinite values. Fill them in.")
        positions = _read_sets(sets, len(values))
        penalty = read_penalty(penalty, values)
        objective = Objective(scaled_outcomes(values, penalty), estimator, nonnegative)
        scores = _core.design_scores(
            NativeScorer(objective).panel, positions, penalty, run.monitor()
        )
        if run.should_stop():
            raise run.no_answer()
        # The kernel checks each set as it goes, and gives NaN for a bad one.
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
