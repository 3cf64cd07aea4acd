"""The public entry points of synthetic design."""

import os
from collections.abc import Iterable
from concurrent.futures import Executor
from dataclasses import replace
from typing import Any

from fastbalance.base.arguments import check_choice, check_count, check_executor
from fastbalance.base.errors import InputError, warn
from fastbalance.base.limits import check_limit
from fastbalance.base.memory.guard import guarded
from fastbalance.design.explain import constant_note, outlier_note
from fastbalance.design.files import read_design
from fastbalance.design.ranking import ranked_designs
from fastbalance.design.request import Request, check_flag, check_penalty, read_constraints
from fastbalance.design.results import Design
from fastbalance.design.search.problem import ESTIMATORS
from fastbalance.runtime.run import Run
from fastbalance.tables.panel import Layout, read_panel

MOST_DESIGNS = 1_000


def design_experiment(
    panel: Any,
    *,
    n_treated: int | tuple[int, int] | None,
    unit: str | None = None,
    time: str | None = None,
    outcome: str | None = None,
    estimator: str = "two-way",
    penalty: float | str | None = None,
    nonnegative: bool = True,
    include: Any = (),
    exclude: Any = (),
    cost: Any = None,
    budget: float | None = None,
    share: tuple[float, float] | None = None,
    conflicts: Iterable[tuple[Any, Any]] = (),
    top: int = 1,
    scale_units: bool = False,
    missing: str = "error",
    repeated: str = "error",
    date_order: str | None = None,
    backend: str = "auto",
    time_limit: float | None = None,
    threads: int | None = None,
    progress: bool | None = None,
    seed: int = 0,
    executor: Executor | None = None,
) -> Design:
    """Choose the units to treat, and the weights that compare them with the rest.

    `panel` holds outcomes from before the experiment: a long table with `unit`, `time` and
    `outcome` named, a wide table with `unit` or `time` alone, or a units × periods array.
    `n_treated` is a count, an inclusive (low, high), or None for any. `estimator` is "two-way",
    "one-way" or "per-unit". `penalty` defaults to the units' mean variance over time, and "cv"
    picks it on held-out periods.

    `include` must be treated and `exclude` may not be. `cost` maps each unit to its cost, capped
    in sum by `budget`. `share` bounds the treated share of the total outcome. `conflicts` lists
    pairs that may not both be treated. `top` also returns the next best designs.

    `scale_units` divides each unit by its mean size, so that effects are relative. `missing`
    ("drop", "drop-periods", "fill", "zero") and `repeated` ("sum", "mean") settle unit-periods
    with no row or several, and `date_order` ("dmy", "mdy") settles dates such as 03/04/2024.
    """
    with Run(
        backend=backend, time_limit=time_limit, threads=threads, progress=progress, seed=seed
    ) as run:
        if backend == "lemon":
            raise InputError('a design is not a flow problem. Use backend="auto" or "scip".')
        run.begin_search()
        executor = check_executor(executor)
        if executor is not None and backend == "scip":
            raise InputError('backend="scip" cannot use an executor. Leave one of them out.')
        layout = Layout(
            unit=unit,
            time=time,
            outcome=outcome,
            missing=missing,
            repeated=repeated,
            date_order=date_order,
        )
        data = read_panel(panel, layout)
        request = Request(
            constraints=read_constraints(
                data.units,
                n_treated=n_treated,
                include=include,
                exclude=exclude,
                cost=cost,
                budget=budget,
                share=share,
                conflicts=conflicts,
                totals=data.totals,
            ),
            estimator=check_choice("estimator", estimator, ESTIMATORS),
            nonnegative=check_flag("nonnegative", nonnegative),
            penalty=check_penalty(penalty),
            scale_units=check_flag("scale_units", scale_units),
            top=check_count("top", top),
            seed=run.seed,
        )
        check_limit(request.top, MOST_DESIGNS, "designs in a list", "Ask for a smaller top.")
        best, *others = ranked_designs(data, layout, request, executor, run)
        only_in_others = {at for other in others for at in other._positions} - {*best._positions}
        notes = (
            constant_note(data, best._positions),
            constant_note(data, sorted(only_in_others), "among the alternatives, "),
            outlier_note(data, list(best._positions), request.scale_units),
        )
        for note in filter(None, notes):
            warn(note)
        return run.finish(replace(best, alternatives=tuple(others), seconds=run.seconds))


@guarded
def load_design(path: str | os.PathLike[str]) -> Design:
    """Open a file that `Design.save` wrote, in this release or any earlier one."""
    best, *others = (Design(**fields) for fields in read_design(path))
    return replace(best, alternatives=tuple(others))
