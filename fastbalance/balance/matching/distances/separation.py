"""Warnings of a propensity score that sets some units, or all, apart from the other group."""

from collections.abc import Collection

import numpy as np

from fastbalance.balance.matching.distances.covariates import Term
from fastbalance.balance.matching.distances.lost_covariates import lie_apart
from fastbalance.balance.matching.distances.scores import ScoreFit
from fastbalance.balance.matching.distances.sketch import Regression, Sketch, some_of
from fastbalance.balance.request import BalanceRequest
from fastbalance.base.arguments import counted, listing
from fastbalance.base.arrays import Floats, Mask
from fastbalance.base.errors import warn
from fastbalance.tables.study import Study

_UNSETTLED_STEP = 0.1
_MOST_STRETCH = 1.1  # of a caliper
_MOST_NAMED = 10


def check_own_scores(scores: Floats, is_treated: Mask) -> None:
    if lie_apart(scores[is_treated], scores[~is_treated]):
        _warn_of_separation("")


def check_fitted_scores(
    study: Study, request: BalanceRequest, sketch: Sketch, fit: ScoreFit, lost: Collection[str]
) -> None:
    """The covariates in `lost` have had a warning already."""
    logit, is_treated = fit.scores["logit"], study.is_treated
    if lie_apart(logit[is_treated], logit[~is_treated]):
        names = lost or _leading(sketch.values, sketch, logit[sketch.units])
        _warn_of_separation(f" It leans most on {listing(names)}.")
        return
    unsettled = np.abs(fit.last_step) > _UNSETTLED_STEP
    if not unsettled.any():
        return
    harm = _harm(request, fit.scores, unsettled[sketch.patterns.of_unit], is_treated)
    if harm and (causes := _causes(study, sketch, fit, unsettled, lost)):
        more = f"; and {len(causes) - _MOST_NAMED:,} more" * (len(causes) > _MOST_NAMED)
        warn(
            f"{'; '.join(causes[:_MOST_NAMED])}{more}. The fitted score of those rows runs to 0 or "
            f"1, and its logit has no finite value. {harm} Leave those rows out, merge the level "
            "with another, or move the column from covariates to exact."
        )


def _warn_of_separation(cause: str) -> None:
    warn(
        "the propensity score separates the groups perfectly, so no control resembles a treated "
        f"unit.{cause} Look for a covariate that records the treatment, and leave it out."
    )


def _harm(
    request: BalanceRequest, scores: dict[str, Floats], apart: Mask, is_treated: Mask
) -> str | None:
    """What the units set apart do to the match. Controls that it can do without do nothing."""
    for name, values in scores.items():
        if 0 < request.pair_limits.caliper_sd.get(name, 0) < np.inf and (~apart).sum() > 1:
            stretched, usual = values.std(ddof=1), values[~apart].std(ddof=1)
            if stretched > _MOST_STRETCH * usual:
                return (
                    f"That stretches the SD of {name!r} from {usual:.3g} to {stretched:.3g}, and "
                    "caliper_sd with it."
                )
    needs_them = (~apart & ~is_treated).sum() < request.ratio * is_treated.sum()
    if request.distance in scores and ((apart & is_treated).any() or needs_them):
        return "So the distance cannot tell which partners suit them."
    return None


def _causes(
    study: Study, sketch: Sketch, fit: ScoreFit, unsettled: Mask, lost: Collection[str]
) -> list[str]:
    """The levels that one group lacks, and any combination of columns that acts as one."""
    patterns, causes = sketch.patterns, []
    unexplained = unsettled.copy()
    sides = (
        (sketch.is_treated, patterns.n_treated, patterns.n_controls, "control"),
        (~sketch.is_treated, patterns.n_controls, patterns.n_treated, "treated unit"),
    )
    for in_sketch, own, others, noun in sides:
        values = sketch.values[in_sketch]
        for at in np.flatnonzero((values == values[0]).all(axis=0)).tolist():
            term, column, usual = sketch.terms[at], patterns.values[:, at], values[0, at]
            differs = column != usual
            # The lack of a level is told by the levels that stand in its place.
            is_lack = term.level is not None and usual != 0
            if is_lack or own[differs].any() or not unsettled[differs].all():
                continue
            unexplained &= ~differs
            if term.covariate not in lost:
                rows = counted(int(others[differs].sum()), noun)
                causes.append(f"{_level_text(study, term, usual)} only in {rows}")
    if unexplained.any() and not causes:
        chosen = np.r_[patterns.of_unit[sketch.units], some_of(np.flatnonzero(unexplained))]
        names = _leading(patterns.values[chosen], sketch, fit.last_step[chosen])
        if any(name not in lost for name in names):
            rows = counted(int(patterns.sizes[unexplained].sum()), "row")
            causes.append(f"{rows} have values of {listing(names)} found in one group only")
    return causes


def _level_text(study: Study, term: Term, usual: float) -> str:
    name = repr(term.covariate)
    if term.level is not None:
        return f"{name} is {study.columns[term.covariate].factor.label(term.level)}"
    if term.flags_missing:
        return f"{name} is {'present' if usual else 'missing'}"
    return f"{name} differs from {usual:.10g}"


def _leading(values: Floats, sketch: Sketch, target: Floats) -> list[str]:
    fit = Regression(values, sketch.terms, target, np.ones(len(target)))
    return fit.leading(fit.positions)
