"""Results built from given pairs, so that diagnostics are tested apart from any solver."""

import numpy as np

from fastbalance.balance.request import BalanceRequest
from fastbalance.balance.results import Matching
from fastbalance.base.result import Stage
from fastbalance.tables.study import read_study

LALONDE = ("age", "educ", "race", "nodegree", "married", "re74", "re75")


def random_matching(data, covariates, *, ratio=1, keep=None, balance=(), missing="error", **fields):
    study = read_study(data, "treat", (*covariates, *balance), missing=missing)
    rng = np.random.default_rng(0)
    treated = study.rows(np.flatnonzero(study.is_treated))[:keep]
    controls = rng.permutation(study.rows(np.flatnonzero(~study.is_treated)))
    pairs = np.column_stack([treated.repeat(ratio), controls[: ratio * len(treated)]])
    distances = rng.exponential(size=len(pairs))
    request = BalanceRequest(
        balance=balance,
        mode="subset",
        ratio=ratio,
        covariates=tuple(covariates),
        distance="mahalanobis",
        missing=missing,
    )
    defaults = {
        "status": "optimal",
        "objective": distances.sum(),
        "bound": distances.sum(),
        "gap": 0.0,
        "method": "a random draw",
        "seconds": 0.0,
        "imbalance": 0,
        "skipped": {},
        "distances": distances,
        "_scores": None,
    }
    fields = defaults | fields
    stage = Stage("distance", fields["objective"], fields["bound"], fields["status"] == "optimal")
    return Matching(
        treated=treated,
        controls=np.sort(pairs[:, 1]),
        pairs=pairs,
        _study=study,
        _request=request,
        **{"_stages": (stage,)} | fields,
    )
