"""The public entry points of synthetic design."""

import os
from collections.abc import Iterable
from concurrent.futures import Executor
from dataclasses import replace
from typing import Any, Literal

from fastbalance.base.arguments import check_choice, check_count, check_executor
from fastbalance.base.errors import InputError, warn
from fastbalance.base.limits import check_limit
from fastbalance.base.memory.guard import guarded
from fastbalance.design.explain import constant_note, outlier_note
from fastbalance.design.files import read_design
from fastbalance.design.ranking import ranked_designs
from fastbalance.design.request import DesignRequest, check_flag, check_penalty, read_constraints
from fastbalance.design.results import Design
from fastbalance.design.search.problem import ESTIMATORS, Estimator
from fastbalance.runtime.run import Backend, Run
from fastbalance.tables.panel import RepeatPolicy, read_panel
from fastbalance.tables.panel_gaps import GapPolicy
from fastbalance.tables.panel_table import Layout
from fastbalance.tables.text.dates import DateOrder

MOST_DESIGNS = 1_000


def design_experiment(
    panel: Any,
    *,
    n_treated: int | tuple[int, int] | None,
    unit: str | None = None,
    time: str | None = None,
    outcome: str | None = None,
    estimator: Estimator = "two-way",
    penalty: float | Literal["cv"] | None = None,
    nonnegative: bool = True,
    include: Any = (),
    exclude: Any = (),
    cost: Any = None,
    budget: float | None = None,
    share: tuple[float, float] | None = None,
    conflicts: Iterable[tuple[Any, Any]] = (),
    top: int = 1,
    scale_units: bool = False,
    missing: GapPolicy = "error",
    repeated: RepeatPolicy = "error",
    date_order: DateOrder | None = None,
    backend: Backend = "auto",
    time_limit: float | None = None,
    max_gap: float = 0.0,
    threads: int | None = None,
    progress: bool | None = None,
    seed: int = 0,
    executor: Executor | None = None,
) -> Design:
    """Choose the units to treat, and the weights that compare them with the rest.

    The design minimises the mean squared gap between the treated units and their synthetic control,
    plus `penalty` times the sum of squared weights [1]_.

    Parameters
    ----------
    panel : table or array
        Outcomes from before the experiment: a long table with `unit`, `time` and `outcome` named, a
        wide table with `unit` or `time` alone, or a units × periods array.
    n_treated : int, (int, int) or None
        How many units to treat: a count, an inclusive range, or None for any number.
    unit, time, outcome : str, optional
        The columns that hold the unit's label, the period and the outcome.
    estimator : {"two-way", "one-way", "per-unit"}, default "two-way"
        Two-way fits weights on both sides. One-way weighs the treated units equally. Per-unit fits
        a synthetic control for each treated unit.
    penalty : float or "cv", optional
        The cost of squared weights, above 0. A larger one gives more even weights. The default is
        each unit's variance over time, averaged; "cv" picks a multiple of that on held-out periods.
    nonnegative : bool, default True
        Whether weights must be at least 0. Either way each side's sum to 1.
    include : label or list of labels, default ()
        Units that must be treated.
    exclude : label or list of labels, default ()
        Units that may not be treated. They still serve as controls.
    cost : mapping, optional
        What treating each unit costs, by label. It may omit excluded units, and needs `budget`.
    budget : float, optional
        The most that the treated units may cost together.
    share : (float, float), optional
        The least and the greatest share of the total outcome that the treated units may have.
    conflicts : iterable of pairs, default ()
        Pairs of units that may not both be treated.
    top : int, default 1
        How many of the best designs to find, up to 1,000. The others are the `alternatives`.
    scale_units : bool, default False
        Divide each unit by its mean absolute outcome, so that effects are relative.
    missing : {"error", "drop", "drop-periods", "fill", "zero"}, default "error"
        For a unit-period with no outcome: raise, drop the unit, drop the period, interpolate, or
        take 0.
    repeated : {"error", "sum", "mean"}, default "error"
        How to merge several rows for one unit-period.
    date_order : {"dmy", "mdy"}, optional
        How to read a date such as 03/04/2024, where the data do not settle it.
    backend : {"auto", "native", "scip"}, default "auto"
        The first two are the same branch and bound. "scip" solves the paper's mixed-integer models,
        and suits only a few dozen units.
    time_limit : float, optional
        Seconds after which the best design so far is returned, with a true bound. The default is
        60, and ``math.inf`` is no limit.
    max_gap : float, default 0.0
        End the search, with no warning, once each of the `top` designs is within this share of its
        bound: 0.01 is 1%. The status is "feasible" unless the design happens to be proved.
    threads : int, optional
        The most threads to use. By default, every core that the process may use.
    progress : bool, optional
        Whether to draw a progress bar. By default it is drawn in a terminal or a notebook.
    seed : int, default 0
        Seeds the local search. It matters only among ties, or if the search ends before a proof.
    executor : concurrent.futures.Executor, optional
        Runs parts of the search, and of "cv", elsewhere. "scip" takes none.

    Returns
    -------
    Design
        The treated units and the weights, with what is proved about them.

    Raises
    ------
    InputError
        If the panel or an argument cannot be used as given.
    InfeasibleError
        If no set meets the constraints. It names those that block.
    TimeLimitError
        If time ran out before any allowed set was found.

    Warns
    -----
    NotProvedWarning
        If a design is neither proved nor within `max_gap`.

    See Also
    --------
    Design.power : The effect that an experiment could detect.
    Design.estimate : The effect, once the experiment has run.
    score_sets : The objective of given sets.

    References
    ----------
    .. [1] Doudchenko et al., "Synthetic Design".

    Examples
    --------
    >>> sales = np.random.default_rng(0).normal(100, 5, (8, 24))
    >>> design = fb.design_experiment(sales[:, :20], n_treated=2)
    >>> design.treated, design.status
    ([0, 1], 'optimal')
    >>> fb.design_experiment(sales[:, :20], n_treated=2, exclude=[0]).treated
    [4, 7]
    """
    with Run(backend, time_limit, max_gap, threads, progress, seed) as run:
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
        request = DesignRequest(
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
    """Open a file that `Design.save` wrote, in this release or any earlier one.

    Parameters
    ----------
    path : str or path-like
        The design's JSON file.

    Returns
    -------
    Design
        The design as it was saved. Nothing is solved again.

    Raises
    ------
    InputError
        If the file cannot be read, is damaged, or is in a later format.

    Examples
    --------
    >>> sales = np.random.default_rng(0).normal(100, 5, (8, 24))
    >>> design = fb.design_experiment(sales[:, :20], n_treated=2)
    >>> design.save("design.json")
    >>> fb.load_design("design.json").treated == design.treated
    True
    """
    best, *others = (Design(**fields) for fields in read_design(path))
    return replace(best, alternatives=tuple(others))
