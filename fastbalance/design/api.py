"""The public entry points of synthetic design."""

import math
import os
from collections.abc import Iterable
from concurrent.futures import Executor
from dataclasses import replace
from typing import Any

from fastbalance.arguments import check_amount, check_choice, check_count, check_executor, counted
from fastbalance.design.files import read_design
from fastbalance.design.objective import outlier_note, read_penalty, scaled_outcomes, unit_scales
from fastbalance.design.penalty import cross_validated_penalty
from fastbalance.design.redesign import NoAllowedSet
from fastbalance.design.request import Request, check_flag, read_constraints
from fastbalance.design.results import Design
from fastbalance.design.rules import set_rules, why_infeasible
from fastbalance.design.solve import solve_design
from fastbalance.errors import InputError, NotProvedWarning, warn
from fastbalance.limits import check_limit
from fastbalance.result import SEARCH_TOLERANCE, relative_gap
from fastbalance.run import Run
from fastbalance.solvers.design_native import Scorer
from fastbalance.solvers.design_problem import ESTIMATORS, Objective
from fastbalance.tables.panel import Layout, Panel, read_panel

MOST_DESIGNS = 1_000
_SECONDS_TO_FIT_ALTERNATIVES = 0.4  # once time is up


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
            ),
            estimator=check_choice("estimator", estimator, ESTIMATORS),
            nonnegative=check_flag("nonnegative", nonnegative),
            penalty=_check_penalty(penalty),
            scale_units=check_flag("scale_units", scale_units),
            top=check_count("top", top),
            seed=run.seed,
        )
        check_limit(request.top, MOST_DESIGNS, "designs in a list", "Ask for a smaller top.")
        try:
            best, *others = _ranked_designs(data, layout, request, executor, run)
        except NoAllowedSet:
            raise why_infeasible(request.constraints, data, run) from None
        if note := outlier_note(data, list(best._positions), request.scale_units):
            warn(note)
        return run.finish(replace(best, alternatives=tuple(others), seconds=run.seconds))


def load_design(path: str | os.PathLike[str]) -> Design:
    """Open a file that `Design.save` wrote, in this release or any earlier one."""
    best, *others = (Design(**fields) for fields in read_design(path))
    return replace(best, alternatives=tuple(others))


def _check_penalty(penalty: Any) -> float | str | None:
    if isinstance(penalty, str):
        return check_choice("penalty", penalty, ("cv",))
    return None if penalty is None else check_amount("penalty", penalty, allow_zero=False)


def _ranked_designs(
    panel: Panel, layout: Layout, request: Request, executor: Executor | None, run: Run
) -> list[Design]:
    rules = set_rules(request.constraints, panel)
    scales = unit_scales(panel.outcomes, request.scale_units)
    outcomes = panel.outcomes / scales
    if request.penalty == "cv":
        penalty = cross_validated_penalty(panel.outcomes, request, rules, executor, run)
    else:
        penalty = read_penalty(request.penalty, outcomes)
    objective = Objective(
        scaled_outcomes(outcomes, penalty), request.estimator, request.nonnegative
    )
    scorer = Scorer(objective)
    solved = solve_design(scorer, rules, request.top, executor, run)
    if solved is None:
        raise NoAllowedSet
    solution, method = solved

    designs: list[Design] = []
    last_call = math.inf
    for rank, (_, treated) in enumerate(solution.found):
        last_call = min(last_call, run.seconds + run.remaining + _SECONDS_TO_FIT_ALTERNATIVES)
        if run.seconds > last_call:
            break
        if not rules.allows(treated):
            raise RuntimeError("the design breaks its constraints; please report this")
        claimed, weights = scorer.fit(treated, run.threads)
        value = objective.value(weights)
        # The search went by the kernel's value, so its proof holds only as far as the two agree.
        bound = min(solution.bound, value - abs(value - claimed))
        bound = value if bound >= value * (1 - 1e-9) else max(bound, 0.0)
        gap = relative_gap(value, bound)
        designs.append(
            Design(
                status="optimal" if gap <= SEARCH_TOLERANCE else "feasible",
                objective=value * penalty,
                bound=bound * penalty,
                gap=gap,
                method=method,
                seconds=run.seconds,
                penalty=penalty,
                weights=weights / scales.T,
                _positions=tuple(treated),
                _rank=rank,
                _panel=panel,
                _layout=layout,
                _request=request,
            )
        )
    unproved = len(designs) < request.top or designs[-1].status != "optimal"
    if len(designs) == len(solution.found) < request.top and solution.bound == math.inf:
        warn(f"top={request.top}, but the constraints allow only {counted(len(designs), 'set')}.")
    elif unproved and designs[0].status == "optimal" and not run.interrupted:
        warn("the best design is proved, but its alternatives are not.", NotProvedWarning)
    return designs
