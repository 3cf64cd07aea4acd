"""A study and a request, as a matching problem."""

from dataclasses import replace

import numpy as np

from fastbalance.balance.matching.distances.covariates import Term, covariate_matrix
from fastbalance.balance.matching.distances.embedding import (
    COVARIATE_DISTANCES,
    SCALED_DISTANCES,
    Patterns,
    embed,
)
from fastbalance.balance.matching.distances.lost_covariates import warn_of_lost_covariates
from fastbalance.balance.matching.distances.scores import fit_scores, own_scores
from fastbalance.balance.matching.distances.separation import check_fitted_scores, check_own_scores
from fastbalance.balance.matching.distances.sketch import Sketch
from fastbalance.balance.matching.options import scores_in_use
from fastbalance.balance.matching.problem import Problem
from fastbalance.balance.request import BalanceRequest
from fastbalance.balance.specification import LevelRows
from fastbalance.base.arrays import AnyArray, Codes, Floats
from fastbalance.base.errors import warn
from fastbalance.cells.crossing import cross
from fastbalance.pairs.rules import read_pair_rules
from fastbalance.pairs.space import Matrix, PairSpace, Points
from fastbalance.runtime.run import Run
from fastbalance.tables.column import Factor
from fastbalance.tables.study import Study


def build_problem(
    study: Study, request: BalanceRequest, matrix: Matrix | None, run: Run
) -> tuple[Problem, Floats | None]:
    """The problem, and each unit's propensity score if one is used."""
    treated, controls = np.flatnonzero(study.is_treated), np.flatnonzero(~study.is_treated)
    patterns = None
    scores: dict[str, Floats] = {}
    if request.distance in COVARIATE_DISTANCES or _fits_scores(request):
        patterns, terms = _patterns(study, request)
        sketch = Sketch.of(patterns, terms, treated, controls)
        is_scaled = _fits_scores(request) or request.distance in SCALED_DISTANCES
        lost = warn_of_lost_covariates(study, sketch, is_scaled)
        if _fits_scores(request):
            _warn_of_hidden_column(study, scores_in_use(request))
            fit = fit_scores(patterns, run)
            check_fitted_scores(study, request, sketch, fit, lost)
            scores = fit.scores
    if request.propensity is not None:
        scores = own_scores(study, request.propensity, scores_in_use(request))
        check_own_scores(scores["propensity"], study.is_treated)

    geometry: Points | Matrix
    if matrix is not None:
        geometry = replace(matrix, values=matrix.values**2) if request.squared else matrix
    else:
        sides = _points(request, patterns, scores, (treated, controls))
        geometry = Points(*sides, request.squared)
    spec = request.specification
    rules = read_pair_rules(study, spec.pair_limits, scores)

    margins = _margins(study, spec.levels)
    counts = [margin.n_levels for margin in margins]
    levels: Codes = np.empty((study.n_units, len(margins)), np.int32)
    for column, margin in enumerate(margins):
        levels[:, column] = margin.codes + sum(counts[:column])
    problem = Problem(
        spec=spec,
        space=PairSpace(rules, geometry),
        treated_sizes=np.ones(len(treated), np.int64),
        control_sizes=np.ones(len(controls), np.int64),
        treated_levels=levels.take(treated, axis=0),
        control_levels=levels.take(controls, axis=0),
        level_columns=np.repeat(np.arange(len(margins)), counts),
    )
    return problem, scores.get("propensity")


def _fits_scores(request: BalanceRequest) -> bool:
    return bool(scores_in_use(request)) and request.propensity is None


def _patterns(study: Study, request: BalanceRequest) -> tuple[Patterns, list[Term]]:
    values, terms = covariate_matrix(study, request.covariates)
    return Patterns.of(values, study.is_treated), terms


def _points(
    request: BalanceRequest,
    patterns: Patterns | None,
    scores: dict[str, Floats],
    sides: tuple[AnyArray, AnyArray],
) -> tuple[Floats, Floats]:
    """The coordinates of the treated, and of the controls."""
    distance, (treated, controls) = str(request.distance), sides
    if distance in scores or patterns is None:
        points = scores[distance][:, None]
    else:
        points = np.ascontiguousarray(embed(distance, patterns))
        treated, controls = patterns.of_unit[treated], patterns.of_unit[controls]
    return points.take(treated, axis=0), points.take(controls, axis=0)


def _margins(study: Study, rows: LevelRows) -> list[Factor]:
    """The columns that constrain the match. Leaving out the rest can make the problem a flow."""
    factors, n_units = study.factors(rows.columns), study.n_units
    margins: list[Factor] = []
    if rows.nested:
        for factor in factors:
            codes, n_levels = cross([*margins[-1:], factor], n_units)
            if n_levels > (margins[-1].n_levels if margins else 1):
                margins.append(Factor(factor.name, codes, np.arange(n_levels)))
        return margins
    for factor in sorted(factors, key=lambda factor: -factor.n_levels):
        is_implied = rows.exact and any(
            cross([finer, factor], n_units)[1] == finer.n_levels for finer in margins
        )
        if factor.n_levels > 1 and not is_implied:
            margins.append(factor)
    return margins


def _warn_of_hidden_column(study: Study, wanted: set[str]) -> None:
    for name in wanted:
        if study.table.unused_name(name) != name:
            warn(
                f"{name!r} here means the score fitted on the covariates, not your column of that "
                f"name. To use the column, pass propensity={name!r}."
            )
