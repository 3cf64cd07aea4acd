"""`by`: a separate problem for each group, solved here or through an executor."""

import math
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from itertools import chain
from typing import Any, Literal, TypeVar, get_args

import numpy as np

from fastbalance.base.arguments import check_choice, counted, listing
from fastbalance.base.arrays import Ints
from fastbalance.base.errors import InfeasibleError, InputError, warn
from fastbalance.cells.crossing import cross_codes
from fastbalance.runtime.executors import attempts
from fastbalance.runtime.run import DEFAULT_SEARCH_SECONDS, Run
from fastbalance.tables.study import Study
from fastbalance.tables.table import Table

OnInfeasible = Literal["raise", "skip"]

_MOST_WARNINGS = 5
_WORTH_RETRYING = 1.5  # times the seconds that a group last had

_P = TypeVar("_P")
_A = TypeVar("_A")


@dataclass(frozen=True, eq=False)
class Group:
    """`units` are positions in the whole study.

    The group's own study has no table, so it is cheap to pickle; its `rows` are the user's.
    """

    units: Ints
    study: Study

    def __len__(self) -> int:
        return len(self.units)


def split_study(study: Study, by: Sequence[str]) -> dict[Any, Group]:
    """The groups that have a treated unit, by label, in sorted order."""
    factors = study.factors(by)
    codes, cells = cross_codes([f.codes for f in factors], [f.n_levels for f in factors])
    members = np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])
    groups = {}
    for cell, units in zip(cells, members, strict=True):
        is_treated = study.is_treated[units]
        if is_treated.any():
            columns = {name: column.take(units) for name, column in study.columns.items()}
            part = Study(Table({}), study.treatment, is_treated, columns, study.rows(units))
            values = [factor.levels[code] for factor, code in zip(factors, cell, strict=True)]
            groups[group_label(values)] = Group(units, part)
    return groups


def group_label(values: Sequence[Any]) -> Any:
    """A group's value, or with several `by` columns the tuple of them."""
    plain = [x.item() if isinstance(x, np.number | np.bool_ | np.str_) else x for x in values]
    return plain[0] if len(plain) == 1 else tuple(plain)


def _group_name(by: Sequence[str], label: Any) -> str:
    values = label if len(by) > 1 else [label]
    return ", ".join(f"{name} = {listing([x])}" for name, x in zip(by, values, strict=True))


def check_on_infeasible(by: Sequence[str], on_infeasible: Any) -> None:
    check_choice("on_infeasible", on_infeasible, get_args(OnInfeasible))
    if on_infeasible == "skip" and not by:
        raise InputError('on_infeasible="skip" leaves out whole groups. Name them with by=.')


def solve_groups(
    solve: Callable[[_P, Run], _A],
    problems: Mapping[Any, _P],
    run: Run,
    *,
    by: Sequence[str],
    gap_of: Callable[[_A], float],
    sizes: Mapping[Any, int] | None = None,
    executor: Executor | None = None,
    on_infeasible: str = "raise",
) -> tuple[dict[Any, _A], dict[Any, str]]:
    """Each group's answer, and why each skipped group is infeasible; both by label, in order.

    `solve` and the problems must pickle for an executor. `gap_of` is 0 for a proved answer.
    The groups share the time limit by size, so that a hard one cannot starve the others; those
    left unproved are tried again with the time that remains.
    """
    sizes = sizes or {label: max(len(problem), 1) for label, problem in problems.items()}  # type: ignore[arg-type]
    answers: dict[Any, _A] = {}
    reasons: dict[Any, str] = {}
    last_seconds: dict[Any, float] = {}
    notes: dict[Any, list[str]] = {}
    pending = sorted(problems, key=sizes.__getitem__)
    while pending:
        work = [(label, problems[label], sizes[label]) for label in pending]
        pending = []
        for label, (outcome, last_seconds[label], notes[label]) in attempts(
            solve, work, run, executor
        ):
            if isinstance(outcome, InfeasibleError):
                reasons[label] = str(outcome)
                continue
            if outcome is not None and (
                label not in answers or gap_of(outcome) < gap_of(answers[label])
            ):
                answers[label] = outcome
            if label not in answers or gap_of(answers[label]) > 0:
                pending.append(label)
        if reasons and on_infeasible == "raise":
            break
        if pending and run.time_limit is None:
            run.time_limit = DEFAULT_SEARCH_SECONDS
        pending.sort(key=sizes.__getitem__)
        if (
            not _WORTH_RETRYING * sum(map(last_seconds.__getitem__, pending))
            < run.remaining
            < math.inf
        ):
            break
    _repeat_warnings({label: notes.get(label, []) for label in problems}, by)
    skipped = {label: reasons[label] for label in problems if label in reasons}
    _report_infeasible(skipped, len(problems), by, on_infeasible)
    if len(answers) + len(skipped) < len(problems):
        raise run.no_answer()
    return {label: answers[label] for label in problems if label in answers}, skipped


def _report_infeasible(
    reasons: Mapping[Any, str], n_groups: int, by: Sequence[str], on_infeasible: str
) -> None:
    """Raise for the first infeasible group, or warn that they are left out."""
    if not reasons:
        return
    first, *others = reasons
    if on_infeasible == "skip" and len(reasons) < n_groups:
        warn(
            f"left out {len(reasons):,} of {counted(n_groups, 'group')} as infeasible "
            f"({listing(reasons)}). The result's `skipped` says why."
        )
        return
    message = f"in the group {_group_name(by, first)}: {reasons[first]}"
    if len(reasons) == n_groups:
        message += "\nNo other group is feasible either." if others else ""
    else:
        message += f"\nAlso infeasible: {listing(others)}." if others else ""
        message += '\non_infeasible="skip" keeps the other groups.'
    raise InfeasibleError(message)


def _repeat_warnings(notes: Mapping[Any, Sequence[str]], by: Sequence[str]) -> None:
    """Give each of the groups' warnings once, here, wherever the groups were solved."""
    sources: dict[str, list[Any]] = {}
    for label, messages in notes.items():
        for message in dict.fromkeys(messages):
            sources.setdefault(message, []).append(label)
    for message, (first, *others) in list(sources.items())[:_MOST_WARNINGS]:
        also = f" and {counted(len(others), 'other')}" if others else ""
        warn(f"in the group {_group_name(by, first)}{also}: {message}")
    if rest := list(sources.values())[_MOST_WARNINGS:]:
        warn(f"there were more warnings, in the groups {listing(dict.fromkeys(chain(*rest)))}.")
