"""The arguments of `match`, checked against each other."""

from typing import Any, get_args

import numpy as np

from fastbalance.balance.matching.distances.embedding import COVARIATE_DISTANCES, SCORE_DISTANCES
from fastbalance.balance.request import BalanceRequest, Mode
from fastbalance.base.arguments import Names, check_amount, check_choice, check_count, column_names
from fastbalance.base.errors import InputError, warn
from fastbalance.pairs.rules import PairLimits

_LARGEST_PENALTY = 1e140


def read_request(
    treatment: Any,
    *,
    covariates: Names,
    balance: Names,
    pair_limits: PairLimits,
    by: Names,
    mode: str,
    ratio: int,
    distance: object,
    squared: object,
    propensity: str | None,
    imbalance_penalty: float | None,
    missing: str,
) -> BalanceRequest:
    if not isinstance(squared, bool | np.bool_):
        raise InputError(f"squared must be True or False, not {squared!r}.")
    if not isinstance(propensity, str | int | None):
        raise InputError("propensity takes the name of a column of scores, not its values.")
    covariates, balance = column_names("covariates", covariates), column_names("balance", balance)
    mode = check_choice("mode", mode, get_args(Mode))
    request = BalanceRequest(
        covariates=covariates,
        balance=balance,
        pair_limits=pair_limits,
        by=column_names("by", by),
        mode=mode,
        ratio=check_count("ratio", ratio),
        distance=_distance_name(distance, bool(covariates), propensity),
        squared=bool(squared),
        propensity=propensity,
        imbalance_penalty=_penalty(imbalance_penalty, mode, bool(balance)),
        missing=missing,
    )
    request.refuse_treatment(treatment)
    _check_sources(request)
    return request


def scores_in_use(request: BalanceRequest) -> set[str]:
    named = (request.distance, *request.pair_limits.calipers)
    return {name for name in SCORE_DISTANCES if name in named}


def columns_in_use(request: BalanceRequest) -> tuple[list[str], list[str], list[str]]:
    """The columns to read; those in which no indicator can stand in for a value; the amounts."""
    calipers = [x for x in request.pair_limits.calipers if x not in SCORE_DISTANCES]
    names = [
        *request.covariates,
        *request.balance,
        *request.pair_limits.exact,
        *request.by,
        *calipers,
    ]
    scores = [] if request.propensity is None else [request.propensity]
    return names, scores, [*calipers, *scores]


def _distance_name(distance: Any, has_covariates: bool, propensity: str | int | None) -> str:
    if distance is not None and not isinstance(distance, str):
        return "matrix"
    if distance == "mahalanobis" and not has_covariates and propensity is not None:
        return "propensity"  # the default, where scores are all that there is to match on
    return check_choice("distance", distance, (*COVARIATE_DISTANCES, *SCORE_DISTANCES))


def _penalty(value: Any, mode: str, has_balance: bool) -> float | None:
    if value is None:
        return None
    penalty = check_amount("imbalance_penalty", value)
    if penalty > _LARGEST_PENALTY:
        raise InputError('imbalance_penalty is too large. mode="near-fine" puts balance first.')
    if not has_balance:
        raise InputError("imbalance_penalty prices the imbalance on columns. Name them in balance.")
    if mode in ("subset", "refined"):
        raise InputError(
            f"imbalance_penalty keeps every treated unit and trades balance for distance, which "
            f"mode={mode!r} does not. Leave out one of the two."
        )
    return penalty


def _check_sources(request: BalanceRequest) -> None:
    scores = scores_in_use(request)
    if not request.covariates and request.distance in COVARIATE_DISTANCES:
        raise InputError(
            "covariates names no column, so there is no distance. Name the columns to match on, "
            "or give propensity= or a distance matrix. To balance without pairs, use select."
        )
    if not request.covariates and scores and request.propensity is None:
        raise InputError(
            f"{min(scores)!r} needs a score. Name the covariates to fit it on, or a column of "
            "your own scores with propensity=."
        )
    if request.propensity is not None and not scores:
        warn(
            f"the scores in {request.propensity!r} play no part in the match. Use them with "
            'distance="propensity" or caliper_sd={"propensity": 0.2}.'
        )
