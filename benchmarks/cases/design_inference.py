"""How well designed experiments estimate and test, on real panels."""

from collections.abc import Callable
from functools import partial

import numpy as np

import fastbalance as fb
from benchmarks.case import Case, Outcome
from benchmarks.panels import ESTIMATORS, monthly_unemployment, yearly_unemployment
from fastbalance.base.arrays import Floats


def windows(
    panel: Callable[[], Floats], n_units: int, n_periods: int, count: int, quick: bool
) -> list[Floats]:
    """Random states, in random order, over random runs of consecutive periods."""
    outcomes, random = panel(), np.random.default_rng(0)
    firsts = random.integers(outcomes.shape[1] - n_periods + 1, size=3 if quick else count)
    return [
        outcomes[random.choice(len(outcomes), n_units, replace=False), first : first + n_periods]
        for first in firsts
    ]


def simulation(draws: list[Floats]) -> Outcome:
    """Doudchenko et al.'s: treat 3 of 10 states, for 3 periods after 7."""
    errors: dict[str, list[float]] = {}
    for outcomes in draws:
        design = partial(fb.design_experiment, outcomes[:, :7], n_treated=3)
        contrasts = {name: design(estimator=name).contrast for name in ESTIMATORS}
        # The states come in random order, so the first three are a random set.
        contrasts["random, synthetic control"] = design(
            estimator="per-unit", include=range(3)
        ).contrast
        contrasts["random, difference in means"] = np.repeat([1 / 3, -1 / 7], [3, 7])
        for name, contrast in contrasts.items():
            # Treated weights sum to 1, so the effect added to them cancels out of the error.
            error = contrast @ outcomes[:, 7:]
            errors.setdefault(name, []).append(float(np.sqrt(np.mean(np.square(error)))))
    return Outcome(None, {name: round(1000 * float(np.mean(x)), 2) for name, x in errors.items()})


def false_positives(n_after: int, draws: list[Floats]) -> Outcome:
    """The share of experiments with no effect whose p-value is at most 0.05."""
    rejected: dict[str, list[bool]] = {}
    for seed, outcomes in enumerate(draws):
        start = outcomes.shape[1] - n_after
        design = fb.design_experiment(outcomes[:, :start], n_treated=3)
        for scheme in ("cyclic", "independent"):
            # No interval is sought at a level that the test cannot reach, which saves time.
            found = design.estimate(
                outcomes, start=start, permutations=scheme, n_permutations=39, alpha=0.01, seed=seed
            )
            rejected.setdefault(scheme, []).append(found.p_value <= 0.05)
    return Outcome(None, {name: round(float(np.mean(x)), 3) for name, x in rejected.items()})


CASES = [
    Case(
        name="design-simulation",
        work="the paper's simulation on urate_cps, 500 draws: RMSE × 1,000",
        target="per-unit, two-way, one-way, random with synthetic control, random with difference "
        "in means: 7.8, 7.7, 7.7, 8.7, 9.2 (± 0.2) by exhaustive search on this file; "
        "8.5, 8.4, 8.5, 9.7, 12.1 in the paper's Table 1, as quoted by others",
        make=partial(windows, yearly_unemployment, 10, 10, 500),
        ours=simulation,
    ),
    Case(
        name="design-false-positives-yearly",
        work="false-positive rate at 0.05 on urate_cps: 200 draws, 3 of 15 states, 17 + 3 years",
        target="reported",
        make=partial(windows, yearly_unemployment, 15, 20, 200),
        ours=partial(false_positives, 3),
    ),
    Case(
        name="design-false-positives-monthly",
        work="false-positive rate at 0.05 on BLS data: 200 draws, 3 of 15 states, 36 + 4 months",
        target="reported",
        make=partial(windows, monthly_unemployment, 15, 40, 200),
        ours=partial(false_positives, 4),
    ),
]
