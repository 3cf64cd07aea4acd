"""`select`."""

from concurrent.futures import Executor
from typing import Any, get_args

import numpy as np

from fastbalance.balance.distributed.partitions import read_partitions
from fastbalance.balance.distributed.selection import select_distributed
from fastbalance.balance.groups import OnInfeasible, check_on_infeasible
from fastbalance.balance.levels import warn_if_continuous
from fastbalance.balance.request import BalanceRequest, Mode
from fastbalance.balance.results import Selection, result_facts
from fastbalance.balance.selection.counts import count_units
from fastbalance.balance.selection.level_grid import subset_of_units
from fastbalance.balance.selection.methods import NATIVE_FLOW
from fastbalance.balance.selection.solve import allocate
from fastbalance.balance.specification import AT_MOST_ONE
from fastbalance.base.arguments import (
    Names,
    check_choice,
    check_count,
    check_executor,
    column_names,
)
from fastbalance.base.arrays import Mask
from fastbalance.base.errors import InputError
from fastbalance.base.result import Stage
from fastbalance.cells.draws import draw, list_taken
from fastbalance.runtime.run import Backend, Run
from fastbalance.tables.partitioned import is_partitioned
from fastbalance.tables.study import Missing, Study, read_study


def select(
    data: Any,
    treatment: str,
    balance: Names,
    *,
    ratio: int = 1,
    mode: Mode = "subset",
    by: Names = None,
    treated: object = None,
    missing: Missing = "error",
    on_infeasible: OnInfeasible = "raise",
    backend: Backend = "auto",
    time_limit: float | None = None,
    max_gap: float = 0.0,
    threads: int | None = None,
    executor: Executor | None = None,
    progress: bool | None = None,
    seed: int = 0,
) -> Selection:
    """Choose treated units, and `ratio` times as many controls, to balance columns. Makes no pairs.

    Parameters
    ----------
    data : table
        A pandas, Polars, PyArrow or Dask table, or a dict of 1-D arrays.
    treatment : str
        The column that tells treated from control.
    balance : str or list of str
        Columns whose counts at each level should agree between the groups, each on its own margin.
    ratio : int, default 1
        Controls kept for each treated unit kept.
    mode : {"subset", "fine", "near-fine", "refined"}, default "subset"
        "subset" keeps the most treated that allow imbalance 0. The others keep them all: "fine"
        demands imbalance 0, "near-fine" finds the least, and "refined" the least on the first
        column, then on the first two crossed, and so on.
    by : str or list of str, optional
        Columns whose groups are separate problems, so that balance holds within each.
    treated : object, optional
        The value of `treatment` that means treated. It is inferred for 0/1, yes/no and the like.
    missing : {"error", "drop", "indicator"}, default "error"
        What a missing value in a column in use does. "drop" leaves its row out, with a warning.
        "indicator" makes it a level of its own.
    on_infeasible : {"raise", "skip"}, default "raise"
        With `by`, "skip" leaves out the infeasible groups and lists them in ``skipped``.
    backend : {"auto", "native", "scip", "lemon"}, default "auto"
        "auto" uses the native kernels, and SCIP for the hard remainder. "native" and "lemon" solve
        only flows. "scip" solves the plain integer program, as a cross-check.
    time_limit : float, optional
        Seconds, after which the best answer so far is returned. By default 60 for an NP-hard
        problem, and none for the others.
    max_gap : float, default 0
        Ends a search, with no warning, once every stage is this close to its bound; 0.01 is 1%.
    threads : int, optional
        The most threads to use; by default every usable core.
    executor : concurrent.futures.Executor or Dask client, optional
        Solves the `by` groups, in place of this process.
    progress : bool, optional
        Whether to show a bar; by default on a terminal or in a notebook.
    seed : int, default 0
        Decides which units of a cell are drawn.

    Returns
    -------
    Selection
        Its ``objective`` is the count of treated kept under "subset", and else the imbalance.

    Raises
    ------
    InputError
        If an argument or a value is wrong. The message gives the remedy.
    InfeasibleError
        If no answer meets the constraints. The message says what blocks it and what would work.
    TimeLimitError
        If time ran out before any answer was found.

    Warns
    -----
    NotProvedWarning
        If a search ended short of a proof, and of `max_gap`.

    See Also
    --------
    match : The same balance, with pairs at the least distance.

    References
    ----------
    Hochbaum, Levin and Rao, "Algorithms and complexity for variants of covariates fine balance",
    2020.

    Examples
    --------
    >>> people = {"treat": [1, 1, 1, 0, 0, 0], "site": ["a", "b", "c", "a", "b", "d"]}
    >>> kept = fb.select(people, "treat", "site")
    >>> kept.treated.tolist(), kept.controls.tolist(), kept.status
    ([0, 1], [3, 4], 'optimal')
    """
    request = BalanceRequest(
        balance=column_names("balance", balance),
        mode=check_choice("mode", mode, get_args(Mode)),
        ratio=check_count("ratio", ratio),
        by=column_names("by", by),
        missing=missing,
    )
    if not request.balance:
        raise InputError("balance names no column. Give at least one to balance.")
    request.refuse_treatment(treatment)
    check_on_infeasible(request.by, on_infeasible)
    executor = check_executor(executor)
    with Run(backend, time_limit, max_gap, threads, progress, seed) as run:
        names = (*request.by, *request.balance)
        if is_partitioned(data):
            partitions, counted = read_partitions(data, treatment, names, treated, missing, run)
            return run.finish(
                select_distributed(partitions, counted, request, run, executor, on_infeasible)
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
    study: Study, request: BalanceRequest, run: Run, executor: Executor | None, on_infeasible: str
) -> tuple[Mask, dict[str, Any]]:
    factors = study.factors((*request.by, *request.balance))
    spec = request.specification
    is_grid = spec.treated == AT_MOST_ONE and len(factors) == 2
    if is_grid and not request.by and run.backend in ("auto", "native"):
        taken = subset_of_units(factors, study.is_treated, run)
        if taken is not None:
            kept = int(np.count_nonzero(taken)) // 2
            stage = Stage(spec.stages[0].value, kept, kept, proved=True)
            return taken, result_facts((stage,), NATIVE_FLOW, 0, {})
    cells, unit_cells = count_units(factors, study.is_treated, threads=run.threads)
    allocation = allocate(cells, request, run, executor, on_infeasible)
    quotas = cells.quotas(allocation.treated, allocation.controls)
    taken = draw(unit_cells, study.is_treated, quotas, run.seed, threads=run.threads)
    return taken, allocation.facts
