"""What the user asked of a design, with units as positions in the panel."""

import math
import numbers
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from fastbalance.base.arguments import check_amount, check_choice, check_count, listing, suggestion
from fastbalance.base.errors import InputError
from fastbalance.tables.periods import as_number, label_text, plain_label


@dataclass(frozen=True, kw_only=True)
class Constraints:
    """Which sets may be treated. `n_treated` is an inclusive range, or None for any count."""

    n_treated: tuple[int, int] | None
    include: tuple[int, ...] = ()
    exclude: tuple[int, ...] = ()
    cost: tuple[float, ...] | None = None
    budget: float | None = None
    share: tuple[float, float] | None = None
    conflicts: tuple[tuple[int, int], ...] = ()


@dataclass(frozen=True, kw_only=True)
class DesignRequest:
    """`penalty` is as asked: a number, "cv", or None for the default."""

    constraints: Constraints
    estimator: str
    nonnegative: bool
    penalty: float | str | None
    scale_units: bool
    top: int
    seed: int


class UnitFinder:
    """Finds a unit by its label, or by the same label written as text."""

    def __init__(self, units: tuple[Any, ...]) -> None:
        self.units = units
        # A code such as "4001.10" also goes by its number, unless another unit has that too.
        numbers = list(map(as_number, units))
        counts = Counter(numbers)
        self._positions: dict[Any, int] = {
            label_text(number): at
            for at, number in enumerate(numbers)
            if isinstance(number, float) and counts[number] == 1
        }
        self._positions |= {label_text(label): at for at, label in enumerate(units)}
        self._positions |= {label: at for at, label in enumerate(units)}

    def get(self, label: Any) -> int | None:
        plain = plain_label(label)
        return self._positions.get(plain, self._positions.get(label_text(plain)))

    def find(self, argument: str, label: Any) -> int:
        position = None if isinstance(label, bool | np.bool_) else self.get(label)
        if position is None:
            raise InputError(
                f"{argument} names {listing([plain_label(label)])}, which is not a unit of the "
                f"panel. {suggestion(label, self.units)}"
            )
        return position

    def find_all(self, argument: str, labels: Any) -> tuple[int, ...]:
        if labels is None:
            return ()
        labels = labels if _is_list(labels) else [labels]
        return tuple(sorted({self.find(argument, label) for label in labels}))


def read_constraints(
    units: tuple[Any, ...],
    *,
    n_treated: Any,
    include: Any,
    exclude: Any,
    cost: Any,
    budget: Any,
    share: Any,
    conflicts: Any,
    totals: tuple[Any, ...] = (),
) -> Constraints:
    """`totals` were left out of the panel, so excluding one asks for nothing more."""
    finder = UnitFinder(units)
    barred = UnitFinder((*units, *totals)).find_all("exclude", exclude)
    barred = tuple(at for at in barred if at < len(units))
    if (cost is None) != (budget is None):
        raise InputError("cost and budget go together. Give both, or neither.")
    return Constraints(
        n_treated=_read_sizes(n_treated),
        include=finder.find_all("include", include),
        exclude=barred,
        cost=None if cost is None else _read_costs(cost, finder, barred),
        budget=None if budget is None else check_amount("budget", budget),
        share=None if share is None else _read_share(share),
        conflicts=_read_conflicts(conflicts, finder),
    )


def check_flag(argument: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{argument} must be True or False, not {value!r}.")
    return bool(value)


def check_penalty(penalty: Any) -> float | str | None:
    if isinstance(penalty, str):
        return check_choice("penalty", penalty, ("cv",))
    return None if penalty is None else check_amount("penalty", penalty, allow_zero=False)


def _is_list(value: Any) -> bool:
    return np.iterable(value) and not isinstance(value, str | bytes)


def _pair(value: Any, wanted: str) -> tuple[Any, Any]:
    items = list(value) if _is_list(value) else []
    if len(items) != 2:
        raise InputError(f"{wanted}, not {value!r}.")
    return items[0], items[1]


def _read_sizes(n_treated: Any) -> tuple[int, int] | None:
    if n_treated is None:
        return None
    ends = (n_treated, n_treated)
    if _is_list(n_treated):
        ends = _pair(n_treated, "n_treated takes a count, a pair (low, high) or None")
    low, high = (check_count("n_treated", end) for end in ends)
    if low > high:
        raise InputError(f"n_treated=({low}, {high}) is empty. Put the lower count first.")
    return low, high


def _read_share(share: Any) -> tuple[float, float]:
    wanted = "share takes a pair (low, high) with 0 ≤ low ≤ high ≤ 1, such as (0.1, 0.3)"
    low, high = (check_amount("share", end) for end in _pair(share, wanted))
    if not low <= high <= 1:
        raise InputError(f"{wanted}, not {share!r}.")
    return low, high


def _read_costs(cost: Any, finder: UnitFinder, barred: tuple[int, ...]) -> tuple[float, ...]:
    units = finder.units
    if isinstance(cost, Mapping) or hasattr(cost, "items"):
        given = [(finder.get(label), value) for label, value in cost.items()]
    elif _is_list(cost) and len(values := list(cost)) == len(units):
        if units != tuple(range(len(units))):
            raise InputError("cost must map each unit's label to its cost, as a dict does.")
        given = list(enumerate(values))
    else:
        raise InputError("cost must map each unit to its cost, as a dict does.")
    costs = [0.0 if at in barred else math.nan for at in range(len(units))]
    for at, value in given:
        # A price list may cover more units than the panel does, and mark those it lacks with NaN.
        if at is not None and not (isinstance(value, numbers.Real) and math.isnan(value)):
            costs[at] = check_amount(f"the cost of {listing([units[at]])}", value)
    if unpriced := [unit for unit, value in zip(units, costs, strict=True) if math.isnan(value)]:
        raise InputError(f"cost has no entry for {listing(unpriced)}. Add them, or exclude them.")
    return tuple(costs)


def _read_conflicts(conflicts: Any, finder: UnitFinder) -> tuple[tuple[int, int], ...]:
    wanted = "conflicts takes a list of pairs of units, such as [('NY', 'NJ')]"
    if conflicts is not None and not _is_list(conflicts):
        raise InputError(f"{wanted}, not {conflicts!r}.")
    pairs = set()
    for pair in () if conflicts is None else conflicts:
        first, second = sorted(finder.find("conflicts", label) for label in _pair(pair, wanted))
        if first == second:
            raise InputError(
                f"conflicts pairs {listing([finder.units[first]])} with itself. "
                "To keep a unit untreated, name it in exclude."
            )
        pairs.add((first, second))
    return tuple(sorted(pairs))
