"""What the counts at each level say: imbalance, and why fine balance cannot be had."""

from collections.abc import Sequence

import numpy as np

from fastbalance.balance.specification import Specification
from fastbalance.base.arguments import counted, listing
from fastbalance.base.arrays import AnyArray, Ints, Mask
from fastbalance.base.errors import InfeasibleError, warn
from fastbalance.cells.crossing import cross
from fastbalance.tables.column import Factor

_LEVELS_THAT_LOOK_CONTINUOUS = 100
_MOST_ROWS_A_LEVEL = 2.0


def _level_counts(factor: Factor, units: Ints | Mask) -> Ints:
    return np.bincount(factor.codes[units], minlength=factor.n_levels)


def imbalances(
    factors: Sequence[Factor], treated: Ints, controls: Ints, ratio: int, *, nested: bool = False
) -> list[int]:
    """Σ |controls − ratio × treated| over each factor's levels, or `nested` in those before it."""
    found = []
    for at in range(len(factors)):
        codes, n_levels = cross(factors[0 if nested else at : at + 1], len(factors[at].codes))
        surplus = np.bincount(codes.take(controls), minlength=n_levels)
        surplus -= ratio * np.bincount(codes.take(treated), minlength=n_levels)
        found.append(int(np.abs(surplus).sum()))
    return found


def warn_if_continuous(factors: Sequence[Factor], n_units: int) -> None:
    """Warn of a balance column that looks like a measurement or an identifier."""
    for factor in factors:
        if factor.n_levels >= max(_LEVELS_THAT_LOOK_CONTINUOUS, n_units / _MOST_ROWS_A_LEVEL):
            warn(
                f"balance column {factor.name!r} has {factor.n_levels:,} values in "
                f"{counted(n_units, 'row')}, and each is a level to balance exactly. If it is "
                "continuous, bin it first (pandas.qcut, say); if it is an ID, leave it out."
            )


def check_enough_controls(n_treated: int, n_controls: int, spec: Specification) -> None:
    """Raise if there are too few controls for the treated units that must be kept."""
    ratio = spec.treated.least
    if spec.may_drop_treated and n_controls < ratio:
        raise InfeasibleError(
            f"no treated unit can be kept at ratio {ratio} with {counted(n_controls, 'control')}."
            + " Lower the ratio." * (n_controls > 0)
        )
    if spec.may_drop_treated or n_controls >= ratio * n_treated:
        return
    largest = n_controls // n_treated
    remedy = (
        f"The largest ratio that keeps them all is {largest}"
        if largest
        else "No ratio keeps them all"
    )
    if n_controls >= ratio:
        remedy += '; mode="subset" keeps as many treated as it can'
    raise InfeasibleError(
        f"keeping all {n_treated:,} treated at ratio {ratio} needs "
        f"{counted(ratio * n_treated, 'control')}, and {_there_are(n_controls)}.\n{remedy}."
    )


def shortage(factor: Factor, treated: AnyArray, controls: AnyArray, ratio: int) -> str | None:
    """From the counts at each level, the sentence that names the one most short of controls."""
    short = ratio * treated - controls
    if not (short > 0).any():
        return None
    worst = int(short.argmax())
    sentence = (
        f"fine balance on {factor.name!r} needs {counted(ratio * int(treated[worst]), 'control')} "
        f"at level {factor.label(worst)}, and {_there_are(int(controls[worst]))}."
    )
    others = np.setdiff1d(np.flatnonzero(short > 0), [worst])
    if len(others):
        sentence += f" Also short: {listing(factor.levels[others], most=3)}."
    return sentence


def explain_shortage(factors: Sequence[Factor], is_treated: Mask, ratio: int) -> str | None:
    """Why the level counts alone rule out fine balance, or None if they do not."""
    sentences = (
        shortage(
            factor, _level_counts(factor, is_treated), _level_counts(factor, ~is_treated), ratio
        )
        for factor in factors
    )
    return next(filter(None, sentences), None)


def _there_are(count: int) -> str:
    return {0: "there are none", 1: "there is 1"}.get(count, f"there are {count:,}")
