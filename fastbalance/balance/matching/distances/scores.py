"""The propensity score and its logit, fitted or the user's own."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from fastbalance.balance.matching.distances.embedding import Patterns, products, standardise, whiten
from fastbalance.base.arrays import Floats
from fastbalance.base.errors import InputError
from fastbalance.pairs.index import Stopped
from fastbalance.runtime.run import Run
from fastbalance.tables.study import Study

_MOST_NEWTON_STEPS = 50
_DEVIANCE_TOLERANCE = 1e-12


class ScoreFit(NamedTuple):
    """Each unit's scores, by name, and how far the last Newton step moved each pattern's logit.

    That step is near 0 where the logit has a finite value, and about ±1 where it has none.
    """

    scores: dict[str, Floats]
    last_step: Floats


def own_scores(study: Study, column: str, wanted: Collection[str]) -> dict[str, Floats]:
    values = study.columns[column].numbers("propensity=")
    if not -1e100 < values.min() <= values.max() < 1e100:
        raise InputError(f"the scores in {column!r} go beyond ±1e100. Rescale them.")
    scores = {"propensity": values}
    if "logit" in wanted:
        outside = np.flatnonzero((values <= 0) | (values >= 1))
        if len(outside):
            raise InputError(
                f"the logit needs scores strictly between 0 and 1, and {column!r} is "
                f"{values[outside[0]]} at row {study.rows(outside)[0]} (counted from 0). If the "
                'column is a logit already, ask for "propensity", which uses it as it is.'
            )
        scores["logit"] = np.log(values) - np.log1p(-values)
    return scores


def fit_scores(patterns: Patterns, run: Run) -> ScoreFit:
    """By logistic regression, with no penalty."""
    sizes = patterns.sizes
    basis = np.ones((len(sizes), 1))
    if patterns.values.shape[1] > 0:
        standard = standardise(patterns.values, sizes)
        basis = np.hstack([basis, whiten(standard, products(standard, sizes) / sizes.sum())])
    logit, last_step = _fit_logit(basis, patterns.n_treated, patterns.n_controls, run)
    logit = logit[patterns.of_unit]
    return ScoreFit({"propensity": _expit(logit), "logit": logit}, last_step)


def _fit_logit(
    basis: Floats, n_treated: Floats, n_controls: Floats, run: Run
) -> tuple[Floats, Floats]:
    """Newton's method on the distinct rows, halving any step that does not lower the loss."""

    def loss(logit: Floats) -> float:
        return float(n_treated @ np.logaddexp(0, -logit) + n_controls @ np.logaddexp(0, logit))

    sizes = n_treated + n_controls
    logit = np.full(len(basis), np.log(n_treated.sum() / n_controls.sum()))
    current = loss(logit)
    for _ in range(_MOST_NEWTON_STEPS):
        if run.should_stop():
            raise Stopped
        score = _expit(logit)
        curvature = (basis.T * (sizes * score * _expit(-logit))) @ basis
        slope = basis.T @ (n_treated - sizes * score)
        step = basis @ np.linalg.lstsq(curvature, slope, rcond=1e-14)[0]
        tolerance = _DEVIANCE_TOLERANCE * (current + 0.1)
        while (stepped := loss(logit + step)) > current + tolerance:
            step /= 2
        logit, gain, current = logit + step, current - stepped, stepped
        if gain <= tolerance:
            break
    return logit, step


def _expit(logit: Floats) -> Floats:
    return np.exp(-np.logaddexp(0, -logit))
