"""The extremes of the robust Z, against SCIP on the γ-feasibility model."""

import math
from functools import partial

import numpy as np
import pandas as pd

import fastbalance as fb
from benchmarks.case import SHARED_DATA, Case, Outcome, outcome_of
from benchmarks.robust_peers import by_bisection

DAILY = {
    "treatment": "treated",
    "outcome": "outcome",
    "exact": ["season", "yr", "workday"],
    "caliper": {"temp": 2, "hum": 6, "windsp": 6},
}
HOURLY = {
    "treatment": "weathersit",
    "treated": 2,
    "outcome": "cnt",
    "exact": ["season", "yr", "workingday", "hr"],
    "caliper": {"temp": 0.05, "hum": 0.06, "windspeed": 0.09},
}


def daily(n_pairs, quick):
    days = pd.read_csv(SHARED_DATA / "bike_day_morucci.csv")
    if quick and n_pairs:
        return DAILY | {"data": days.query("season == 1"), "n_pairs": 10}
    return DAILY | {"data": days, "n_pairs": n_pairs}


def hourly(n_pairs, quick):
    hours = pd.read_csv(SHARED_DATA / "bike_hour.csv").query("weathersit <= 2")
    if quick:
        return HOURLY | {"data": hours.head(1500), "n_pairs": 50}
    return HOURLY | {"data": hours, "n_pairs": n_pairs}


def simulated(n_rows, effect, share, quick):
    """Half the rows are treated, and two calipers give each of those about 20 controls."""
    n_rows = 1000 if quick else n_rows
    rng = np.random.default_rng(0)
    treated, a, b = rng.random(n_rows) < 0.5, rng.random(n_rows), rng.random(n_rows)
    outcome = a + effect * treated + rng.normal(size=n_rows)
    return {
        "data": {"treated": treated, "a": a, "b": b, "outcome": outcome},
        "treatment": "treated",
        "outcome": "outcome",
        "caliper": dict.fromkeys("ab", math.sqrt(10 / n_rows)),
        "n_pairs": share and round(share * n_rows),
    }


def extremes(problem, **settings):
    test = fb.robust_z_test(**problem, **settings)
    return outcome_of(test, least=test.min.z, greatest=test.max.z, allowed=test.n_allowed)


def curve(problem):
    return outcome_of(fb.robust_z_curve(**problem | {"n_pairs": range(20, 60)}))


def one_by_one(problem):
    tests = [fb.robust_z_test(**problem | {"n_pairs": count}) for count in range(20, 60)]
    return Outcome(max(test.objective for test in tests))


def scip_on_the_daily_data(problem):
    """A yardstick: its time is compared, not its answer."""
    extremes(daily(55, problem["n_pairs"] < 1000), backend="scip")
    return Outcome(None)


SCIP_PEERS = {
    "SCIP, bisection on γ": by_bisection,
    'fastbalance, backend="scip"': partial(extremes, backend="scip"),
}

CASES = [
    *(
        Case(
            name=f"robust-daily-{n_pairs}",
            work=f"Daily bike data, {n_pairs} pairs, both extremes",
            target="300 times SCIP on the γ-feasibility model",
            make=partial(daily, n_pairs),
            ours=extremes,
            peers=SCIP_PEERS,
            limit=60,
            tolerance=2e-6,
        )
        for n_pairs in (35, 55)
    ),
    Case(
        name="robust-hourly",
        work="Hourly bike data, 1,000 pairs, both extremes",
        target="proved, in less time than SCIP takes for the daily data at 55 pairs",
        make=partial(hourly, 1000),
        ours=extremes,
        peers={"SCIP, daily data at 55 pairs": scip_on_the_daily_data},
    ),
    Case(
        name="robust-curve",
        work="Daily bike data, each count from 20 to 59 pairs",
        target="quicker than a test for each count",
        make=partial(daily, None),
        ours=curve,
        peers={"fastbalance, a test for each count": one_by_one},
    ),
    *(
        Case(
            name=f"robust-{name}",
            work=work,
            target=target,
            make=partial(simulated, *settings),
            ours=extremes,
        )
        for name, work, target, settings in (
            (
                "10k",
                "10,000 rows, about 100,000 allowed pairs, 1,000 pairs",
                "proved",
                (10_000, 0.2, 0.1),
            ),
            (
                "10k-most",
                "10,000 rows, about 100,000 allowed pairs, the most pairs",
                "proved",
                (10_000, 0.2, None),
            ),
            (
                "100k",
                "100,000 rows, about a million allowed pairs, 10,000 pairs",
                "gap under 0.1%, in under 2 GB",
                (100_000, 0.2, 0.1),
            ),
            (
                "100k-one-sign",
                "The same, with an effect so large that every matching has one sign",
                "gap under 0.1%, in under 2 GB",
                (100_000, 6, 0.1),
            ),
        )
    ),
]
