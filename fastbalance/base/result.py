"""What every solve returns."""

import html
import math
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from itertools import accumulate
from typing import Any, ClassVar, Literal

import numpy as np

Status = Literal["optimal", "feasible"]

FLOW_TOLERANCE = 1e-9
SEARCH_TOLERANCE = 1e-6


def relative_gap(objective: float, bound: float) -> float:
    """|objective − bound| over the larger of their sizes."""
    if objective == bound:
        return 0.0
    if math.isinf(objective) or math.isinf(bound):
        return math.inf
    return abs(objective - bound) / max(abs(objective), abs(bound))


@dataclass(frozen=True)
class Stage:
    """A stage is one of a solve's objectives. Each is optimised before the next is looked at.

    Attributes
    ----------
    name : str
        What is counted, such as "treated kept", "imbalance" or "distance".
    value : float
        Its value in this answer.
    bound : float
        No answer that is as good in the earlier stages, in every `by` group, has a better value.
    gap : float
        The difference of `value` and `bound`, over the larger of their sizes.
    proved : bool
        Whether this stage, and every earlier one, is proved to be at its best. The extremes of a
        robust test do not depend on each other, so each is proved on its own.

    Examples
    --------
    >>> people = {"treat": [1, 1, 0, 0], "age": [30, 50, 31, 70]}
    >>> found = fb.match(people, "treat", "age", caliper={"age": 5}, mode="subset")
    >>> kept = found.stages[0]
    >>> kept.name, kept.value, kept.bound, kept.proved
    ('treated kept', 1, 1, True)
    """

    name: str
    value: float
    bound: float
    gap: float = field(init=False)
    proved: bool

    def __post_init__(self) -> None:
        object.__setattr__(self, "gap", relative_gap(self.value, self.bound))

    def __str__(self) -> str:
        if self.proved:
            return f"{self.name} {self.value:,.10g}, proved"
        possible = f"{self.bound:,.10g} may be possible"
        return f"{self.name} {self.value:,.10g}, but {possible} (gap {self.gap:.3%})"


def stages_in_order(*stages: Stage) -> tuple[Stage, ...]:
    """With none proved after one that is not, since its best value depends on that one's."""
    proved = accumulate((stage.proved for stage in stages), min)
    return tuple(replace(stage, proved=x) for stage, x in zip(stages, proved, strict=True))


def summed_stages(parts: Iterable[tuple[Stage, ...]]) -> tuple[Stage, ...]:
    """The stages of a problem whose parts were solved apart."""
    return tuple(
        Stage(
            same[0].name,
            sum(stage.value for stage in same),
            sum(stage.bound for stage in same),
            all(stage.proved for stage in same),
        )
        for same in zip(*parts, strict=True)
    )


def first_unproved(stages: Iterable[Stage]) -> Stage | None:
    return next((stage for stage in stages if not stage.proved), None)


class Summarised:
    """Shows its labelled lines when printed, in a notebook, and at the top of a report.

    A subclass is a frozen dataclass. Its arrays are read-only, also after pickling.
    """

    def __post_init__(self) -> None:
        for value in vars(self).values():
            if isinstance(value, np.ndarray):
                value.flags.writeable = False

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        Summarised.__post_init__(self)

    def _summary_lines(self) -> list[tuple[str, str]]:
        raise NotImplementedError

    def _heading(self) -> str:
        return type(self).__name__

    def __repr__(self) -> str:
        lines = self._summary_lines()
        width = max(len(label) for label, _ in lines)
        body = (f"  {label:<{width}}  {text}" for label, text in lines)
        return "\n".join([self._heading(), *body])

    def _repr_html_(self) -> str:
        left = 'style="text-align:left"'
        rows = "".join(
            f"<tr><th {left}>{html.escape(label)}</th><td {left}>{html.escape(text)}</td></tr>"
            for label, text in self._summary_lines()
        )
        # The classes stop a notebook from typesetting the text between two dollar signs.
        return (
            '<table class="tex2jax_ignore mathjax_ignore">'
            f"<caption {left}><b>{self._heading()}</b></caption>{rows}</table>"
        )


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Result(Summarised):
    """An answer, with what is proved about it.

    `status` is "optimal" only when proved. No answer is better than `bound`, and `gap` is its
    relative distance from `objective`. `method` says in words what solved the problem.
    """

    status: Status
    objective: float
    bound: float
    gap: float
    method: str
    seconds: float

    _objective_name: ClassVar[str] = "objective"

    @property
    def stages(self) -> tuple[Stage, ...]:
        """Each objective in order, with its `name`, `value`, `bound`, `gap` and `proved`."""
        return (Stage(self._objective_name, self.objective, self.bound, self.status == "optimal"),)

    def _summary(self) -> list[tuple[str, str]]:
        """The labelled lines that a subclass adds to the printed summary."""
        return [("Objective", f"{self.objective:,.10g}")]

    def _summary_lines(self) -> list[tuple[str, str]]:
        unproved = first_unproved(self.stages)
        proof = f"feasible, not proved optimal: {unproved}" if unproved else "optimal (proved)"
        return [
            ("Status", proof),
            *self._summary(),
            ("Method", self.method),
            ("Time", f"{self.seconds:.3g} s"),
        ]
