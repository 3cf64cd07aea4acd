"""`match`."""

import timeit
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import fastbalance as fb
from benchmarks import matching_peers as peers
from benchmarks.case import Case, Outcome, outcome_of, threads_in_turn
from benchmarks.matching_inputs import Study, generated, real, scored

FLOW_PEERS = {"OR-Tools": peers.or_tools, "POT": peers.pot, "SciPy": peers.scipy_assignment}
NEAREST = {"NumPy nearest-neighbour pass": peers.nearest_neighbour_pass}
RHC = "age edu aps scoma1 meanbp1 hrt1 resp1 temp1 pafi1 crea1"
NH0506 = "female age black hispanic education povertyr bmi"
FERTILITY = "gender1 gender2 age afam hispanic other"


def ours(study: Study, **options: Any) -> Outcome:
    options = {"balance": study.balance, "progress": False, **study.options, **options}
    return outcome_of(fb.match(study.data, "z", study.covariates, **options))


def one_column(study: Study) -> Outcome:
    ours(replace(study, balance=study.balance[:1], options={}))
    return Outcome(None)


def sized(n_treated: int, n_controls: int, *levels: int, **shape: Any) -> Callable[[bool], Study]:
    def make(quick: bool) -> Study:
        shrink = n_treated // 100 if quick else 1
        return generated(n_treated // shrink, n_controls // shrink, levels, **shape)

    return make


def three_columns(quick: bool) -> Study:
    """The search would go on for a proof, so it gets a multiple of the time for one column."""
    study = sized(20_000, 80_000, 50, 10, 5)(quick)
    seconds = min(timeit.repeat(lambda: one_column(study), number=1, repeat=2))
    return replace(study, options={"time_limit": 5.0 if quick else 8 * seconds})


def hard_shape(name: str, work: str, make: Callable[[bool], Study]) -> Case:
    target = "ahead of every peer"
    return Case(
        name=f"match-{name}",
        work=work,
        target=target,
        make=make,
        ours=ours,
        peers=FLOW_PEERS,
        limit=4,
    )


CASES = [
    Case(
        name="match-2k",
        work="2,000 × 8,000, 8 covariates shifted 0.25, 50 levels",
        target="50 times the fastest peer",
        make=sized(2_000, 8_000, 50),
        ours=ours,
        peers=FLOW_PEERS,
        limit=15,
    ),
    Case(
        name="match-5k",
        work="5,000 × 20,000, 8 covariates shifted 0.25, 50 levels",
        target="100 times the fastest peer",
        make=sized(5_000, 20_000, 50),
        ours=ours,
        peers=FLOW_PEERS,
        limit=20,
    ),
    Case(
        name="match-50k",
        work="50,000 × 200,000, 8 covariates, 50 levels",
        target="no slower than the pass, under 1 GB",
        make=sized(50_000, 200_000, 50),
        ours=ours,
        peers=NEAREST,
    ),
    Case(
        name="match-two-threads",
        work="The same, 15 times on one thread and on two in turn; the time is that of all 30",
        target="two threads 1.6 times one",
        make=sized(50_000, 200_000, 50),
        ours=partial(threads_in_turn, ours),
    ),
    Case(
        name="match-100k",
        work="100,000 × 1,000,000, 8 covariates, 50 levels",
        target="no slower than the pass, under 2 GB",
        make=sized(100_000, 1_000_000, 50),
        ours=ours,
        peers=NEAREST,
        limit=30,
    ),
    Case(
        name="match-rhc",
        work="rhc, balanced on insurance class",
        target="15 times the fastest peer",
        make=lambda quick: real("rhc.csv", "rhc", RHC, "insurance_class", 20 if quick else 1),
        ours=ours,
        peers=FLOW_PEERS,
        limit=15,
    ),
    Case(
        name="match-unbalanced",
        work="5,000 × 20,000, no balance column",
        target="5 times SciPy",
        make=sized(5_000, 20_000),
        ours=ours,
        peers={"SciPy": peers.scipy_assignment},
    ),
    Case(
        name="match-scores",
        work="a million of the user's own propensity scores",
        target="within 20 times an argsort",
        make=lambda quick: scored(1_000 if quick else 1_000_000),
        ours=ours,
        peers={"argsort": peers.argsort},
    ),
    Case(
        name="match-scores-balanced",
        work="a million scores, 10 levels",
        target="reported",
        make=lambda quick: scored(1_000 if quick else 1_000_000, 10),
        ours=ours,
        peers={"argsort": peers.argsort},
    ),
    Case(
        name="match-scores-caliper",
        work='250,000 scores, "subset" within a caliper of 0.1 SD',
        target="reported",
        make=lambda quick: scored(
            1_000 if quick else 250_000, mode="subset", caliper_sd={"propensity": 0.1}
        ),
        ours=ours,
        peers={"argsort": peers.argsort},
    ),
    Case(
        name="match-fertility",
        work='fertility (254,654 rows, 350 patterns), "subset" on age',
        target="within 20 times a group-by count",
        make=lambda quick: real(
            "fertility.csv.gz", "morekids", FERTILITY, "age", 50 if quick else 1, mode="subset"
        ),
        ours=ours,
        peers={"pandas group-by count": peers.group_by_count},
    ),
    hard_shape("shifted", "2,000 × 8,000, shifted 1 SD", sized(2_000, 8_000, 50, shift=1)),
    hard_shape("tight", "2,000 × 2,200", sized(2_000, 2_200, 50)),
    hard_shape("wide", "2,000 × 8,000, 40 covariates", sized(2_000, 8_000, 50, dimensions=40)),
    hard_shape("ratio", "1,000 × 8,000, ratio 5", sized(1_000, 8_000, 50, ratio=5)),
    hard_shape("levels", "2,000 × 8,000, 1,000 levels", sized(2_000, 8_000, 1_000)),
    hard_shape("ties", "2,000 × 8,000, 0/1 covariates", sized(2_000, 8_000, 50, values=2)),
    Case(
        name="match-nh0506",
        work="nh0506, four balance columns",
        target="100 times the faster peer",
        make=lambda quick: real(
            "nh0506.csv",
            "z",
            NH0506,
            "black" if quick else "education age3 bmi3 black",
            20 if quick else 1,
        ),
        ours=ours,
        peers={"HiGHS, dense model": peers.highs_dense, "SCIP, dense model": peers.scip_dense},
        limit=90,
    ),
    Case(
        name="match-three-columns",
        work="20,000 × 80,000, columns of 50, 10 and 5 levels; time limit of 8 times one column",
        target="gap under 0.01%, under 2 GB, within 10 times one column",
        make=three_columns,
        ours=ours,
        peers={"fastbalance, one column": one_column},
    ),
]
