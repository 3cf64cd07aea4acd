"""`select`."""

from concurrent.futures import Executor
from typing import Any

import numpy as np

from fastbalance.balance.distributed.selection import select_in_pieces
from fastbalance.balance.distributed.survey import take_survey
from fastbalance.balance.groups import check_on_infeasible
from fastbalance.balance.levels import warn_if_continuous
from fastbalance.balance.request import MODES, Request
from fastbalance.balance.results import Selection
from fastbalance.balance.selection.counts import count_units
from fastbalance.balance.selection.in_groups import plan_selection, result_facts
from fastbalance.balance.selection.level_grid import subset_of_units
from fastbalance.balance.selection.methods import NATIVE_FLOW
from fastbalance.base.arguments import (
    Names,
    check_choice,
    check_count,
    check_executor,
    column_names,
)
from fastbalance.base.arrays import Mask
from fastbalance.base.errors import InputError
from fastbalance.cells.draws import draw, list_taken
from fastbalance.runtime.run import Run
from fastbalance.tables.partitioned import is_partitioned
from fastbalance.tables.study import Study, read_study


def select(
    data: Any,
    treatment: str,
    balance: Names,
    *,
    ratio: int = 1,
    mode: str = "subset",
    by: Names = None,
    treated: object = None,
    missing: str = "error",
    on_infeasible: str = "raise",
    backend: str = "auto",
    time_limit: float | None = None,
    threads: int | None = None,
    executor: Executor | None = None,
    progress: bool | None = None,
    seed: int = 0,
) -> Selection:
    """Choose treated units, and `ratio` times as many controls, to balance columns. Makes no pairs.

    Args:
        data: A pandas, Polars, PyArrow or Dask table, or a dict of 1-D arrays.
        treatment: The column that tells treated from control.
        balance: The columns to balance, each on its own margin.
        ratio: Controls kept for each treated unit kept.
        mode: "subset" keeps the most treated that allow imbalance 0. The others keep them all:
            "fine" demands imbalance 0, "near-fine" finds the least, and "refined" the least on
            the first column, then on the first two crossed, and so on.
        by: Columns whose groups are separate problems.
        treated: The value of `treatment` that means treated, where that is not plain.
        missing: "error", "drop", or "indicator" to make missing a level of its own.
        on_infeasible: "raise", or "skip" to leave out infeasible groups and list them.
        backend: "auto", "native", "scip" or "lemon".
        time_limit: Seconds. By default 60 for an NP-hard problem, and none for the others.
        threads: The most threads to use.
        executor: Spreads the `by` groups.
        progress: Whether to show a bar; by default, on a terminal or in a notebook.
        seed: Decides which units of a cell are drawn.

    Returns:
        A `Selection`, whose `objective` is the treated count under "subset", else the imbalance.
    """
    request = Request(
        balance=column_names("balance", balance),
        mode=check_choice("mode", mode, MODES),
        ratio=check_count("ratio", ratio),
        by=column_names("by", by),
        missing=missing,
    )
    _check_columns(request, treatment)
    check_on_infeasible(request.by, on_infeasible)
    executor = check_executor(executor)
    with Run(
        backend=backend, time_limit=time_limit, threads=threads, progress=progress, seed=seed
    ) as run:
        names = (*request.by, *request.balance)
        if is_partitioned(data):
            survey, census = take_survey(data, treatment, names, treated, missing, run)
            return run.finish(
                select_in_pieces(survey, census, request, run, executor, on_infeasible)
            )
        study = read_study(data, treatment, names, treated=treated, missing=missing)
        study.encode_together(names, run.threads)
        warn_if_continuous(study.factors(request.balance), study.n_units)
        taken, facts = _choose_units(study, request, run, executor, on_infeasible)
        treated_units, control_units = list_taken(taken, study.is_treated, run.threads)
        return run.finish(
            Selection(
                treated=study.rows(treated_units),
                controls=study.rows(control_units),
                seconds=run.seconds,
                _study=study,
                _request=request,
                **facts,
            )
        )


def _choose_units(
    study: Study, request: Request, run: Run, executor: Executor | None, on_infeasible: str
) -> tuple[Mask, dict[str, Any]]:
    factors = study.factors((*request.by, *request.balance))
    case = (request.mode, len(factors), request.ratio, request.by)
    if case == ("subset", 2, 1, ()) and run.backend in ("auto", "native"):
        taken = subset_of_units(factors, study.is_treated, run)
        if taken is not None:
            kept = int(np.count_nonzero(taken)) // 2
            return taken, result_facts(kept, kept, NATIVE_FLOW, 0, {})
    cells, unit_cells = count_units(factors, study.is_treated, threads=run.threads)
    plan = plan_selection(cells, request, run, executor, on_infeasible)
    quotas = cells.quotas(plan.treated, plan.controls)
    return draw(unit_cells, study.is_treated, quotas, run.seed, threads=run.threads), plan.facts


def _check_columns(request: Request, treatment: Any) -> None:
    if not request.balance:
        raise InputError("balance names no column. Give at least one to balance.")
    for argument, names in (("balance", request.balance), ("by", request.by)):
        if isinstance(treatment, str | int) and treatment in names:
            raise InputError(f"{argument} includes the treatment, {treatment!r}. Leave it out.")
