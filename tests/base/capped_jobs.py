"""Small jobs of every family. As a script, it does some under a cap and prints how each ended.

It imports no large library itself, so that fastbalance is the first to load each.
"""

import itertools
import json
import random
import resource
import sys
import warnings
from pathlib import Path

import fastbalance as fb

MIB = 2**20
COVARIATES = ["x0", "x1", "x2"]


def people(n_rows=400):
    rng = random.Random(0)
    data = {name: [round(rng.gauss(), 4) for _ in range(n_rows)] for name in [*COVARIATES, "y"]}
    data |= {name: [rng.randrange(3) for _ in range(n_rows)] for name in "abcd"}
    return data | {"t": [int(rng.random() < 0.25) for _ in range(n_rows)]}


def panel(n_units=42, n_periods=30):
    rng = random.Random(0)
    return [[rng.gauss() for _ in range(n_periods)] for _ in range(n_units)]


PEOPLE, PANEL = people(), panel()
SETS = list(itertools.combinations(range(len(PANEL)), 3))


def match(**options):
    return fb.match(PEOPLE, "t", COVARIATES, threads=2, **options)


def design():
    found = fb.design_experiment([row[:25] for row in PANEL[:9]], n_treated=3, threads=2)
    return found.objective + found.estimate(PANEL[:9], start=25, threads=2).effect


def report():
    match().report("report.html")
    return Path("report.html").read_text().count("<img")


def kernels():
    penalty = fb.kernels.default_penalty
    import numpy as np

    return penalty(np.array(PANEL))


def read(name):
    return lambda: fb.read_table(name)["y"].sum()


JOBS = {
    "match": lambda: match(balance="a").estimate("y").effect,
    "program": lambda: match(balance=list("abc"), mode="near-fine").objective,
    "select": lambda: fb.select(PEOPLE, "t", list("abcd"), ratio=3, threads=2).objective,
    "scip": lambda: fb.select(PEOPLE, "t", list("abc"), backend="scip").objective,
    "design": design,
    "scores": lambda: fb.score_sets(PANEL, SETS, threads=2).sum(),
    "robust": lambda: fb.robust_z_test(PEOPLE, "t", "y", caliper={"x1": 0.01}, n_pairs=9).max.z,
    "mcnemar": lambda: fb.robust_mcnemar_test(PEOPLE | {"y": PEOPLE["t"][::-1]}, "t", "y").max.z,
    "report": report,
    "kernels": kernels,
    **{kind: read(f"people.{kind}") for kind in ("csv", "parquet", "xlsx", "dta", "sav", "rds")},
}


def cap(spare):
    in_use = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
    resource.setrlimit(resource.RLIMIT_AS, (in_use + spare * MIB, resource.RLIM_INFINITY))


def outcome(name):
    try:
        return float(JOBS[name]())
    except MemoryError:
        return "MemoryError"


def main(spare, preloaded, *names):
    """Each job under the cap, and again without it. `spare` is MiB above what is in use."""
    warnings.simplefilter("ignore", fb.DataWarning)
    for module in preloaded.split():
        __import__(module)
    if spare:
        cap(int(spare))
    capped = {name: outcome(name) for name in names}
    resource.setrlimit(resource.RLIMIT_AS, (resource.RLIM_INFINITY,) * 2)
    print(json.dumps([capped, {name: outcome(name) for name in names}]))


if __name__ == "__main__":
    main(*sys.argv[1:])
