"""Exact columns and calipers, turned into rules on integers."""

import sys
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import timedelta
from typing import Any, Self

import numpy as np

from fastbalance.base.arguments import Names, check_amount, column_names
from fastbalance.base.arrays import Codes, Floats, Mask
from fastbalance.base.errors import InputError
from fastbalance.cells.distinct import distinct_codes
from fastbalance.pairs.space import PairRules
from fastbalance.tables.study import Study

_WIDTH_TOLERANCE = 1e-9


class _Days(float):
    """A width that was given as a duration."""


@dataclass(frozen=True)
class PairLimits:
    """The pair rules by column, as the user gave them."""

    exact: tuple[str, ...] = ()
    caliper: Mapping[str, float] = field(default_factory=dict)
    caliper_sd: Mapping[str, float] = field(default_factory=dict)

    @classmethod
    def checked(cls, exact: Names = (), caliper: Any = None, caliper_sd: Any = None) -> Self:
        widths = _widths("caliper", caliper), _widths("caliper_sd", caliper_sd)
        return cls(column_names("exact", exact), *widths)

    @property
    def calipers(self) -> tuple[str, ...]:
        return tuple({**self.caliper, **self.caliper_sd})

    def by_label(self) -> dict[str, Any]:
        """As a report lists them."""
        return {
            "Exact on": self.exact,
            "Calipers": self.caliper,
            "Calipers in SDs": self.caliper_sd,
        }


def _widths(argument: str, value: Any) -> dict[str, float]:
    if value is None:
        return {}
    if not isinstance(value, Mapping):
        raise InputError(
            f'{argument} takes a width for each column, such as {argument}={{"age": 2}}, '
            f"not {value!r}."
        )
    return {name: _width(argument, name, width) for name, width in value.items()}


def _width(argument: str, name: str, width: Any) -> float:
    subject = f"{argument} for {name!r}"
    if not isinstance(width, timedelta | np.timedelta64):
        return check_amount(subject, width, allow_infinite=True)
    if argument != "caliper":
        raise InputError(f"{subject} counts standard deviations. Give a duration in caliper.")
    if isinstance(width, timedelta):
        return _Days(check_amount(subject, width / timedelta(days=1)))
    if np.datetime_data(width.dtype)[0] in ("Y", "M", "generic"):
        raise InputError(f"{subject} is {width}, which has no fixed length. Give it in days.")
    return _Days(check_amount(subject, float(width / np.timedelta64(1, "D"))))


def read_pair_rules(
    study: Study, limits: PairLimits, scores: Mapping[str, Floats] | None = None
) -> PairRules:
    """The rules for the study's treated and controls. A name in `scores` hides a column's."""
    is_treated = study.is_treated
    exact_codes = [factor.codes for factor in study.factors(limits.exact)]
    strata = distinct_codes(*exact_codes)[0] if exact_codes else np.zeros(study.n_units, np.int32)
    rules = PairRules.of_strata(strata[is_treated], strata[~is_treated])

    caliper, caliper_sd, scores = limits.caliper, limits.caliper_sd, scores or {}
    windows = []
    for name in limits.calipers:
        values = scores[name] if name in scores else study.columns[name].numbers("a caliper")
        width = caliper.get(name, np.inf)
        is_time = name not in scores and study.columns[name].values.dtype.kind in "mM"
        if isinstance(width, _Days) and not is_time:
            raise InputError(
                f"the caliper for {name!r} is a duration, but the column holds no dates or "
                "durations. Give a number in the column's own unit."
            )
        if caliper_sd.get(name, np.inf) < np.inf:
            width = min(width, _in_deviations(values, caliper_sd[name]))
        if width < np.inf:
            width = min(float(width) * (1 + _WIDTH_TOLERANCE), sys.float_info.max)
            windows.append(_rank_windows(values, is_treated, width))
    if not windows:
        return rules
    lowest, highest, ranks = (np.column_stack(part) for part in zip(*windows, strict=True))
    return PairRules(rules.treated_strata, rules.control_strata, lowest, highest, ranks)


def _in_deviations(values: Floats, count: float) -> float:
    """The width of `count` standard deviations, in an order of steps that cannot overflow early."""
    present = values[~np.isnan(values)]
    size = float(np.abs(present).max(initial=0))
    if size == 0 or len(present) < 2:
        return 0.0
    return count * float(np.std(present / size, ddof=1)) * size


def _rank_windows(values: Floats, is_treated: Mask, width: float) -> tuple[Codes, Codes, Codes]:
    """Each treated unit's lowest and highest allowed rank, and each control's rank.

    A missing value is a level of its own, so it is within the caliper only of another.
    """
    treated = values[is_treated]
    levels, ranks = np.unique(values[~is_treated], return_inverse=True)
    levels = levels[~np.isnan(levels)]
    lowest = _first_within(levels, treated, width)
    highest = len(levels) - 1 - _first_within(-levels[::-1], -treated, width)
    lowest[np.isnan(treated)] = highest[np.isnan(treated)] = len(levels)
    return lowest.astype(np.int32), highest.astype(np.int32), ranks.astype(np.int32)


def _first_within(levels: Floats, values: Floats, width: float) -> Any:
    """The first level with value − level ≤ width, by that very test, as value − width rounds."""
    padded = np.concatenate([[-np.inf], levels, [np.inf]])
    with np.errstate(over="ignore"):
        first = np.searchsorted(levels, values - width)
        while (step := values - padded[first] <= width).any():
            first -= step
        while (step := values - padded[first + 1] > width).any():
            first += step
    return first
