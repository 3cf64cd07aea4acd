"""`design_experiment`, against SCIP and mlsynth."""

from functools import partial
from typing import Any

import numpy as np

import fastbalance as fb
from benchmarks.case import Case, Outcome, outcome_of, threads_in_turn
from benchmarks.panels import (
    ESTIMATORS,
    generated_panel,
    monthly_unemployment,
    penalty_of,
    random_sets,
    yearly_unemployment,
)
from fastbalance.base.arrays import Floats

Problem = tuple[Floats, int]  # outcomes, and how many units to treat

REAL_PANELS = {
    "yearly": ("urate_cps", yearly_unemployment),
    "monthly": ("the first 48 months of the BLS panel", lambda: monthly_unemployment()[:, :48]),
}
MLSYNTH_MODES = {
    "two-way": "global_2way",
    "one-way": "global_equal_weights",
    "per-unit": "per_unit",
}


def three_of_twenty(quick: bool) -> Problem:
    outcomes = yearly_unemployment()
    return (outcomes[:3, :3], 1) if quick else (outcomes[:20], 3)


def ten_of_fifty(panel: str, quick: bool) -> Problem:
    return three_of_twenty(True) if quick else (REAL_PANELS[panel][1](), 10)


def generated(n_units: int, size: int, quick: bool) -> Problem:
    return (generated_panel(30, 10), 4) if quick else (generated_panel(n_units, 100), size)


def solve(estimator: str, problem: Problem, ratio: float = 1.0, **settings: Any) -> Any:
    outcomes, size = problem
    penalty = ratio * penalty_of(outcomes)
    return fb.design_experiment(
        outcomes, n_treated=size, estimator=estimator, penalty=penalty, **settings
    )


def native(estimator: str, problem: Problem, **settings: Any) -> Outcome:
    return outcome_of(solve(estimator, problem, **settings))


def cold_scip(estimator: str, problem: Problem, *, tuned: bool) -> Outcome:
    """The supplement's model, well scaled, with no start. Tuned, it has our backend's settings."""
    from fastbalance.design.request import Constraints
    from fastbalance.design.search.factors import factor_form
    from fastbalance.design.search.models import DesignModel
    from fastbalance.design.search.objective import scaled_outcomes
    from fastbalance.design.search.problem import Objective
    from fastbalance.design.search.rules import set_rules
    from fastbalance.tables.panel import Panel

    outcomes, size = problem
    panel = Panel(outcomes, *(tuple(range(count)) for count in outcomes.shape))
    scaled = scaled_outcomes(outcomes, penalty_of(outcomes))
    objective = Objective(factor_form(scaled)[0] if tuned else scaled, estimator, True)
    model = DesignModel(objective, set_rules(Constraints(n_treated=(size, size)), panel), scale=100)
    if tuned:
        model.tune()
    model.model.setParam("limits/gap", 1e-6)
    model.model.optimize()
    treated = [unit for unit, d in enumerate(model.treated) if model.model.getVal(d) > 0.5]
    return exact_outcome(estimator, outcomes, treated)


def with_mlsynth(estimator: str, problem: Problem) -> Outcome:
    from mlsynth.utils.syndes_helpers.optimization import solve_synthetic_design

    outcomes, size = problem
    # Its solver's tolerances are absolute, so it gets outcomes on the scale of the penalty.
    scaled = (outcomes - outcomes.mean(axis=0)) / np.sqrt(penalty_of(outcomes))
    design = solve_synthetic_design(scaled.T, size, MLSYNTH_MODES[estimator], 1.0, gap_limit=1e-6)
    return exact_outcome(estimator, outcomes, np.flatnonzero(design.assignment).tolist())


def exact_outcome(estimator: str, outcomes: Floats, treated: list[int]) -> Outcome:
    """A peer is judged by its set, not by the tolerance of its weights."""
    return Outcome(
        float(fb.score_sets(outcomes, [treated], estimator=estimator, nonnegative=True)[0])
    )


def scip_yardstick(estimator: str, problem: Problem) -> Outcome:
    cold_scip(estimator, three_of_twenty(quick=problem[1] < 10), tuned=True)
    return Outcome(None)


def searched_and_checked(estimator: str, problem: Problem) -> Outcome:
    """A proved design needs no check. The closed forms bound the objective from below."""
    outcomes, size = problem
    design = solve(estimator, problem, time_limit=10)
    if design.status == "optimal":
        return outcome_of(design, search_seconds=design.seconds)
    controls = np.delete(np.arange(len(outcomes)), design.treated)
    swaps = np.tile(design.treated, (size, len(controls), 1))
    swaps[np.arange(size), :, np.arange(size)] = controls
    swaps, to_beat = swaps.reshape(-1, size), design.objective * (1 - 1e-9)
    score = partial(fb.score_sets, outcomes, estimator=estimator)
    better = score(swaps[score(swaps) < to_beat], nonnegative=True) < to_beat
    # Two-way also bounds one-way, and is far quicker.
    bounding = "per-unit" if estimator == "per-unit" else "two-way"
    random = np.random.default_rng(0)
    batches = (random_sets(random, 20_000, len(outcomes), size) for _ in range(50))
    least = min(float(score(sets, estimator=bounding).min()) for sets in batches)
    return outcome_of(
        design,
        search_seconds=design.seconds,
        improving_swaps=int(better.sum()),
        best_random_over_ours=least / design.objective,
    )


def cases_for(estimator: str) -> list[Case]:
    return [
        Case(
            name=f"design-3-of-20-{estimator}",
            work=f"{estimator} design, 3 of the first 20 states of urate_cps",
            target="1,000 times SCIP on the supplement's model, cold",
            make=three_of_twenty,
            ours=partial(native, estimator),
            peers={
                "SCIP": partial(cold_scip, estimator, tuned=False),
                "SCIP, tuned": partial(cold_scip, estimator, tuned=True),
                "mlsynth": partial(with_mlsynth, estimator),
            },
            limit=8,
        ),
        Case(
            name=f"design-50-of-1000-{estimator}",
            work=f"{estimator} design, 50 of 1,000 units, 100 periods, 10 s limit, then the checks",
            target="no single swap improves it; better than a million random sets; gap reported",
            make=partial(generated, 1000, 50),
            ours=partial(searched_and_checked, estimator),
        ),
    ]


def real_panel_cases(estimator: str) -> list[Case]:
    ours, cases = partial(native, estimator), []
    for panel, (title, _) in REAL_PANELS.items():
        work = f"{estimator} design, 10 of 50 states, {title}"
        cases += [
            Case(
                name=f"design-10-of-50-{panel}-{estimator}",
                work=work,
                target="proved, in less time than SCIP takes for 3 of 20",
                make=partial(ten_of_fifty, panel),
                ours=ours,
                peers={"SCIP, tuned, on 3 of 20": partial(scip_yardstick, estimator)},
                limit=6,
            ),
            Case(
                name=f"design-small-penalty-{panel}-{estimator}",
                work=f"{work}, a hundredth of the default penalty",
                target="reported",
                make=partial(ten_of_fifty, panel),
                ours=partial(ours, ratio=0.01),
            ),
        ]
    return cases


CASES = [
    *(
        case
        for estimator in ESTIMATORS
        for case in cases_for(estimator) + real_panel_cases(estimator)
    ),
    Case(
        name="design-two-threads",
        work="two-way design, 10 of 50 states, monthly, 15 times on one thread and on two in turn; "
        "the time is that of all 30",
        target="two threads 1.6 times one",
        make=partial(ten_of_fifty, "monthly"),
        ours=partial(threads_in_turn, partial(native, "two-way")),
    ),
    *(
        Case(
            name=f"design-scale-{n_units}",
            work=f"per-unit design, 5 of {n_units:,} units, 100 periods",
            target="reported",
            make=partial(generated, n_units, 5),
            ours=partial(native, "per-unit"),
        )
        for n_units in (200, 2000)
    ),
]
