"""Warnings of covariates that a distance cannot use as the user meant."""

import math
from collections.abc import Collection

import numpy as np

from fastbalance.balance.matching.distances.sketch import Regression, Sketch
from fastbalance.base.arguments import counted, listing
from fastbalance.base.arrays import Floats, Mask
from fastbalance.base.errors import warn
from fastbalance.tables.study import Study

# Of the treatment's variance. Strongly confounded real studies leave 0.6 or more unexplained.
_MOST_UNEXPLAINED = 0.2
_FREEDOM_FOR_HALF_TRUST = 20
_LEAST_FREEDOM = 4
_FEWEST_SPLITS = 1e5  # of the units into two groups, for one with no overlap to be no accident
_MOST_PRUNED = 20

_FAR = 100  # times a usual deviation from the middle value
_MOST_SWELLING = 50  # of an SD. A distance's cut-off is not reached until over 1,000
_FEWEST_ORDINARY = 5
_SHORT_SCALE = 10  # distinct values
_ROUNDING = 1e-7  # of a value, as in single precision


def warn_of_lost_covariates(study: Study, sketch: Sketch, is_scaled: bool) -> list[str]:
    """Returns their names. `is_scaled` says whether anything divides a covariate by its SD."""
    lost = _warn_of_recorded_treatment(sketch)
    for name, level, flags_missing in sketch.terms if is_scaled else ():
        is_number = level is None and not flags_missing
        if is_number and name not in lost and (note := _outlier_note(study, name, sketch)):
            warn(note)
            lost.append(name)
    return lost


def _warn_of_recorded_treatment(sketch: Sketch) -> list[str]:
    n_fewer = min(sketch.is_treated.sum(), (~sketch.is_treated).sum())
    # A lone unit differs from all the others in something, as a rule.
    if not sketch.terms or n_fewer < 2:
        return []
    treatment = sketch.is_treated.astype(np.float64)
    fit = Regression(sketch.values, sketch.terms, treatment, sketch.weights)
    n_units, shares = len(sketch.units), fit.explained_by_term()

    def record(names: Collection[str]) -> bool:
        return _is_close_fit(*fit.explained(names), n_units)

    telling = _without_overlap(sketch) | [_is_close_fit(share, 1, n_units) for share in shares]
    alone = [
        name
        for name, own in fit.positions.items()
        if telling[own].any() or (len(own) > 1 and record([name]))
    ]
    for name in alone:
        is_flag = any(telling[at] and sketch.terms[at].flags_missing for at in fit.positions[name])
        _warn_of_record(f"covariate {name!r} records", ", by where it is missing" * is_flag, "it")

    together = [name for name in fit.positions if name not in alone]
    if len(together) < 2 or not record(together):
        return alone
    if record(leading := fit.leading(together)):
        together = leading
    for name in together[::-1] if len(together) <= _MOST_PRUNED else ():
        if record(others := [other for other in together if other != name]):
            together = others
    # With a rare flag or two for each of its units, any small group can be told from the rest.
    if n_fewer <= 2 * len(together):
        return alone
    _warn_of_record(f"covariates {listing(together, most=10)} together record", "", "one of them")
    return alone + together


def _warn_of_record(subject: str, means: str, culprit: str) -> None:
    warn(
        f"{subject} the treatment, or nearly{means}. No match can balance that, and the distance "
        f"either loses it or is swamped by it. Leave {culprit} out of covariates if it follows "
        "from the treatment; if not, the groups overlap too little to compare."
    )


def _is_close_fit(explained: float, rank: int, n_units: int) -> bool:
    """By adjusted R². Few rows can fit well by chance, so they must fit more closely."""
    freedom = n_units - 1 - rank
    if freedom < _LEAST_FREEDOM:
        return False
    trust = freedom / (freedom + _FREEDOM_FOR_HALF_TRUST)
    return (1 - explained) * (n_units - 1) / freedom <= _MOST_UNEXPLAINED * trust


def _without_overlap(sketch: Sketch) -> Mask:
    """The columns in which every treated unit lies above every control, or below: a dose, say."""
    treated, controls = sketch.values[sketch.is_treated], sketch.values[~sketch.is_treated]
    apart, patterns = lie_apart(treated, controls), sketch.patterns
    if apart.any() and math.comb(len(sketch.units), len(treated)) < _FEWEST_SPLITS:
        return np.zeros_like(apart)
    for at in np.flatnonzero(apart):
        column = patterns.values[:, at]
        apart[at] = lie_apart(column[patterns.n_treated > 0], column[patterns.n_controls > 0])
    return apart


def lie_apart(treated: Floats, controls: Floats) -> Mask:
    """For each column, whether the two groups' ranges have no value in common."""
    above = treated.min(axis=0) > controls.max(axis=0)
    apart: Mask = above | (treated.max(axis=0) < controls.min(axis=0))
    return apart


def _outlier_note(study: Study, name: str, sketch: Sketch) -> str | None:
    """Distinct values set the scale, so that a rare flag is no outlier and a common code is."""
    column = study.columns[name]
    if column.holds_integers and int(column.values.max()) - int(column.values.min()) <= _FAR:
        return None
    values = column.numbers("a covariate")
    distinct = np.unique(values[sketch.units])
    distinct = distinct[~np.isnan(distinct)]
    if len(distinct) < 2:
        return None
    middle = distinct[(len(distinct) - 1) // 2]
    deviations = np.sort(np.abs(distinct - middle))
    reach = _FAR * deviations[len(deviations) // 2]
    if reach <= _FAR * _ROUNDING * abs(middle):
        return None
    if middle - reach <= np.fmin.reduce(values) and np.fmax.reduce(values) <= middle + reach:
        return None
    offsets = values - middle
    sizes = np.abs(offsets)
    far, ordinary = np.flatnonzero(sizes > reach), offsets[sizes <= reach]
    # A code may fill most rows, but two close levels of a short scale make no outlier of a third.
    if len(ordinary) < max(_FEWEST_ORDINARY, len(far) * (len(distinct) <= _SHORT_SCALE)):
        return None
    worst = far[sizes[far].argmax()]
    # Each is scaled to its own size, so that no square overflows or underflows.
    swollen = float(np.nanstd(offsets / sizes[worst]) * sizes[worst])
    usual = float(np.std(ordinary / reach) * reach)
    if swollen <= _MOST_SWELLING * usual:
        return None
    return (
        f"covariate {name!r} has {counted(len(far), 'value')} far from the rest, such as "
        f"{values[worst]:.10g} at row {study.rows(np.array([worst]))[0]} (counted from 0). That "
        f"takes its SD from {usual:.3g} to {swollen:.3g}, so a distance or a score scaled by it "
        "can lose the differences among the other rows. Correct such values or mark them as "
        "missing; if they are real, match on the column's ranks or logarithm."
    )
