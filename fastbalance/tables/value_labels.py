"""Value labels, as Stata, SPSS, SAS and R's haven keep them: names for a column's numbers.

A column whose values all have labels comes as a pandas category of those labels. The numbers
behind them travel in the table's `attrs`, so that the column can still serve as a number.
"""

import json
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from fastbalance.base.arguments import listing
from fastbalance.base.arrays import Mask
from fastbalance.base.errors import warn
from fastbalance.tables.text.missing import means_missing

EVENT_WORDS = {"no": False, "yes": True, "false": False, "true": True}

_ATTRIBUTE = "fastbalance.value_labels"
_NUMERAL = re.compile(r"-?\d+(?:\.\d+)?", re.ASCII)
_NON_ANSWER = re.compile(
    r"\b(?:missing|refus|unknown|do(?:n.?| no)t know|no (?:answer|response)|inapplicable"
    r"|not (?:applicable|ascertained|asked|available|known|reported|stated)|(?:dk|n/?a|iap)\b)",
    re.IGNORECASE,
)


class Coding(NamedTuple):
    """Each label's number. They are no `scale` if they only count off names."""

    numbers: dict[str, float]
    is_scale: bool


@dataclass(frozen=True)
class ValueLabels:
    """`is_nominal` is the file's own word that the values have no order."""

    by_value: Mapping[Any, str]
    is_nominal: bool = False

    def applied(self, series: Any) -> tuple[Any, Coding | None]:
        """The series itself, unless each of its values has a label of its own.

        So a measurement with a label on one special value, such as "90 or more", stays a number.
        """
        import pandas as pd

        if series.dtype.kind in "mM":
            return series, None
        codes, values = series.factorize(sort=True)
        labels = [self.by_value.get(value) for value in values.tolist()]
        if not labels or not all(labels) or len(set(labels)) < len(labels):
            return series, None
        labelled = pd.Series(pd.Categorical.from_codes(codes, pd.Index(labels), ordered=True))
        if series.dtype.kind not in "iuf":
            return labelled, None
        return labelled, self._coding(dict(zip(map(str, labels), map(float, values), strict=True)))

    def mean_missing(self, series: Any, missing_values: Collection[str]) -> Mask:
        """The rows whose label is a spelling of missing."""
        labels = {value: label.strip() for value, label in self.by_value.items()}
        values = [v for v, x in labels.items() if x and (x in missing_values or means_missing(x))]
        return np.asarray(series.isin(values) if values else np.zeros(len(series)), np.bool_)

    def warn_of_non_answers(self, name: str, series: Any) -> None:
        present = set(series.dropna().unique().tolist())
        warn_of_non_answers(name, {x: v for v, x in self.by_value.items() if v in present})

    def _coding(self, numbers: dict[str, float]) -> Coding:
        events = {label: EVENT_WORDS.get(label.strip().casefold()) for label in numbers}
        if None not in events.values():  # surveys often code yes as 1 and no as 2
            return Coding({label: float(bool(x)) for label, x in events.items()}, True)
        if all(_NUMERAL.fullmatch(label.strip()) for label in numbers):
            return Coding({label: float(label) for label in numbers}, not self.is_nominal)
        return Coding(numbers, not (self.is_nominal or self._count_off_names()))

    def _count_off_names(self) -> bool:
        """As Stata's encode, R's factor and pandas make of text: 1, 2, 3 in alphabetical order."""
        values = sorted(x for x in self.by_value if not isinstance(x, str))
        labels = [self.by_value[value] for value in values]
        in_turn = values[0] in (0, 1) and values[-1] - values[0] == len(values) - 1
        name_their_value = all(f"{v:g}" in re.findall(r"\d+", self.by_value[v]) for v in values)
        in_order = labels in (sorted(labels), sorted(labels, key=str.casefold))
        return in_turn and in_order and not name_their_value


def warn_of_non_answers(name: str, numbers: Mapping[str, Any]) -> None:
    """For labelled values that are read as data, though their labels say that they are none."""
    if labels := [label for label in numbers if _NON_ANSWER.search(label)]:
        warn(
            f"column {name!r} has values labelled {listing(labels)}, which were read as data. "
            f"If they mean missing, read the file with missing_values={labels[:1]}."
        )


def note_codings(frame: Any, codings: Mapping[str, Coding]) -> None:
    if codings:
        # As one text, since pandas copies `attrs` deeply in every operation.
        frame.attrs[_ATTRIBUTE] = json.dumps(codings)


def codings_of(frame: Any) -> dict[str, Coding]:
    return {name: Coding(*x) for name, x in json.loads(frame.attrs.get(_ATTRIBUTE, "{}")).items()}
