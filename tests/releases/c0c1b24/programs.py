"""Programs written against c0c1b24, with only what its reference offers. They are never changed.

Each returns plain JSON, and runs in an empty folder. The inputs have no ties, so each answer is the
only right one. Messages, `method` and the units drawn within a cell are not promised.
"""

import json
import math
import shlex
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
from click.testing import CliRunner

import fastbalance as fb
from fastbalance.cli import main

HERE = Path(__file__).parent
COVARIATES = ["age", "pay", "region"]
LONG = {"unit": "geo", "time": "week", "outcome": "sales"}
START = "2024-05-20"
PROOF = "status objective bound gap"
SAVED = {
    "two-way": {"n_treated": 2, "top": 2},
    "one-way": {
        "n_treated": (2, 3),
        "estimator": "one-way",
        "nonnegative": False,
        "penalty": "cv",
        "scale_units": True,
    },
    "per-unit": {
        "n_treated": 3,
        "estimator": "per-unit",
        "penalty": 2.5,
        "include": ["g1"],
        "exclude": ["g0"],
        "cost": {f"g{at}": at + 1 for at in range(7)},
        "budget": 14,
        "share": (0.1, 0.9),
        "conflicts": [("g1", "g2")],
    },
}


def people():
    return pd.read_csv(HERE / "people.csv")


def panel():
    return pd.read_csv(HERE / "panel.csv")


def history():
    return panel().query("week < @START")


def fields(result, names):
    return {name: plain(getattr(result, name)) for name in names.split()}


def plain(value):
    if isinstance(value, pd.DataFrame):
        value = {name: value[name].tolist() for name in value}
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, dict):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return str(value)
    return value if isinstance(value, str | int | float | None) else str(value)


def matches():
    data = people()
    matrix = np.abs(np.subtract.outer(*(data.pay[data.treat == x].to_numpy() for x in (1, 0))))
    calls = {
        "default": {},
        "fine": {"balance": "region", "ratio": 2},
        "near-fine": {"balance": ["region", "school"], "mode": "near-fine", "ratio": 3},
        "refined": {"balance": ["region", "school"], "mode": "refined", "ratio": 3},
        "subset": {"exact": "school", "caliper": {"age": 4}, "mode": "subset"},
        "penalty": {"balance": "school", "imbalance_penalty": 0.2},
        "robust": {"distance": "robust_mahalanobis", "squared": True},
        "scaled": {"distance": "scaled_euclidean", "caliper_sd": {"logit": 0.5}, "mode": "subset"},
        "euclidean": {"distance": "euclidean", "by": "region"},
        "propensity": {"distance": "propensity", "squared": True},
        "matrix": {"distance": matrix, "squared": True},
        "scip": {"balance": "region", "backend": "scip", "time_limit": math.inf, "threads": 1},
    }
    return {
        name: fields(fb.match(data, "treat", COVARIATES, **call), f"{PROOF} imbalance pairs")
        for name, call in calls.items()
    }


def what_follows_a_match():
    matching = fb.match(people(), "treat", COVARIATES, balance="school")
    matching.report("match.html")
    return {
        **fields(matching, "treated controls distances skipped"),
        "data": plain(matching.matched_data()),
        "balance": plain(matching.balance_table(covariates="y")),
        "effect": fields(
            matching.estimate("y", alpha=0.1),
            "outcome effect std_error interval p_value alpha n_sets",
        ),
        "plots": [type(matching.plot(x)).__name__ for x in ("love", "levels", "distances")],
        "page": Path("match.html").exists(),
    }


def kinds_of_table():
    columns = people().to_dict("list")
    tables = [columns, pl.DataFrame(columns), pa.table(columns)]
    found = [fb.match(table, "treat", COVARIATES) for table in tables]
    return [[x.objective, type(x.matched_data()).__name__] for x in found]


def missing_values_and_labels():
    data = people().assign(arm=lambda table: table.treat.map({1: "drug", 0: "placebo"}))
    data.loc[::9, "pay"] = None
    return {
        policy: fields(fb.match(data, "arm", COVARIATES, treated="drug", missing=policy), "pairs")
        for policy in ("drop", "indicator")
    }


def selections():
    calls = [{}, {"ratio": 4}, {"mode": "near-fine", "ratio": 3}, {"by": "won"}]
    found = [fb.select(people(), "treat", ["region", "school"], **call) for call in calls]
    return [
        fields(x, f"{PROOF} imbalance") | {"sizes": [len(x.treated), len(x.controls)]}
        for x in found
    ]


def errors():
    calls = [{"covariates": "agee"}, {"ratio": 9}, {"mode": "fien"}, {"time_limit": 0}]
    raised = []
    for call in calls:
        try:
            fb.match(people(), "treat", **{"covariates": COVARIATES} | call)
        except (fb.InputError, fb.InfeasibleError, fb.TimeLimitError) as error:
            raised.append(type(error).__name__)
    return raised


def design_facts(design):
    found = design.estimate(panel(), start=START, alpha=0.1)
    return {
        **fields(design, f"{PROOF} units treated estimator penalty contrast weights"),
        "alternatives": [fields(other, "objective treated") for other in design.alternatives],
        "estimate": fields(found, "effect p_value alpha periods by_period treated by_unit"),
    }


def designs():
    return {
        name: design_facts(fb.design_experiment(history(), **LONG, **call))
        for name, call in SAVED.items()
    }


def saved_designs():
    return {name: design_facts(fb.load_design(HERE / f"{name}.json")) for name in SAVED}


def wide_panels_and_power():
    wide = history().pivot(index="geo", columns="week", values="sales")
    design = fb.design_experiment(wide.reset_index(), unit="geo", n_treated=2)
    power = design.power(2, effects=[1, 50], alpha=0.1)
    return {
        "by unit": design.treated,
        "by time": fb.design_experiment(wide.T.reset_index(), time="week", n_treated=2).treated,
        "array": fb.design_experiment(wide.to_numpy(), n_treated=2).treated,
        "power": fields(power, "effects periods alpha target"),
        "least effect": 0 < power.minimum_detectable_effect < math.inf,
    }


def scores_and_kernels():
    outcomes = history().pivot(index="geo", columns="week", values="sales").to_numpy()
    outcomes, sets = np.ascontiguousarray(outcomes), np.array([[0, 1, 4], [2, 3, 6]])
    penalty = fb.kernels.default_penalty(outcomes)
    precision = fb.kernels.precision_matrix(outcomes, penalty)
    estimators = ("two-way", "one-way", "per-unit")
    return plain(
        {
            "scores": [fb.score_sets(outcomes, sets, estimator=x) for x in estimators],
            "non-negative": fb.score_sets(outcomes, sets, penalty=1, nonnegative=True),
            "two_way": fb.kernels.two_way(precision, sets[0]),
            "one_way": fb.kernels.one_way(precision, sets[0]),
            "per_unit": fb.kernels.per_unit(precision, sets[0], penalty),
            "cells": fb.count_cells(np.arange(24).reshape(-1, 2) % 3),
        }
    )


def robust_facts(test):
    return {
        **fields(test, "status test alternative alpha n_pairs most_pairs n_allowed n_dropped"),
        "conclusion": test.conclusion(),
        "min": fields(test.min, "z p_value"),
        "max": fields(test.max, "z p_value"),
    }


def robust_tests():
    rules = {"exact": "region", "caliper": {"age": 3}}
    return {
        "z": robust_facts(fb.robust_z_test(people(), "treat", "y", n_pairs=8, **rules)),
        "mcnemar": robust_facts(fb.robust_mcnemar_test(people(), "treat", "won", **rules)),
        "some discordant": robust_facts(
            fb.robust_mcnemar_test(people(), "treat", "won", n_discordant=5, **rules)
        ),
        "curve": plain(fb.robust_z_curve(people(), "treat", "y", n_pairs=[6, 9], **rules).table),
    }


def flows():
    arcs = [0, 0, 1, 2, 1], [1, 2, 3, 3, 2], [1, 4, 5, 1, 1], [3, 2, 2, math.inf, 1]
    return fields(fb.min_cost_flow(*arcs, [4, 0, 0, -4], lower=[0, 1, 0, 0, 0]), f"{PROOF} flow")


def files():
    Path("export.csv").write_text(
        "Zip;Treat;Pay;Joined\n00501;yes;1.250,50;31.01.2024\n01002;no;-99;01.02.2024\n", "utf-16"
    )
    Path("wide.csv").write_text("region,2022,2023\nnorth,10,12\nsouth,8,9\n")
    small = people().head(3)
    small.to_parquet("a.parquet")
    small.to_excel("a.xlsx", index=False)
    small.to_stata("a.dta", write_index=False, value_labels={"won": {0: "lost", 1: "won"}})
    return plain(
        {
            "export": fb.read_table("export.csv", missing_values=-99),
            "columns": fb.read_table("export.csv", columns=["zip"], numbers="zip"),
            "wide": fb.read_table("wide.csv", wide_unit="region"),
            **{name: fb.read_table(f"a.{name}") for name in ("parquet", "xlsx", "dta")},
        }
    )


def command_line():
    shutil.copy(HERE / "people.csv", "people.csv")
    shutil.copy(HERE / "panel.csv", "panel.csv")
    history().to_csv("history.csv", index=False)
    study = "people.csv --treatment treat"
    robust = f"robust {study} --exact region --caliper age=3"
    lines = [
        f"match {study} --covariates age,pay --balance region --ratio 2 --outcome y --out out.csv",
        f"select {study} --balance region,school",
        "design history.csv --unit geo --time week --outcome sales --n-treated 2 --top 2 "
        "--periods 2 --alpha 0.1 --save design.json --out out.csv",
        f"estimate design.json panel.csv --start {START} --alpha 0.1 --out out.csv",
        f"{robust} --outcome y --n-pairs 8 --out out.csv",
        f"{robust} --outcome y --n-pairs 6,9 --out out.csv",
        f"{robust} --outcome won --test mcnemar",
        f"match {study} --covariates agee",
        f"match {study} --covariates age --ratio 9",
        f"match {study} --covariates age,pay --time-limit 0",
    ]
    answers = {}
    for line in lines:
        done = CliRunner().invoke(main, [*shlex.split(line), "--json"], catch_exceptions=False)
        answers[line] = {"exit code": done.exit_code, "json": _promised(json.loads(done.stdout))}
        if "--out " in line:
            written = pd.read_csv("out.csv")
            answers[line] |= {"columns": list(written), "out": plain(written)}
    return answers


def _promised(facts):
    """Wording, times, and the figures of a simulation or a root search keep only their keys."""
    loose = ("method", "seconds", "error", "warnings", "minimum_detectable_effect", "effects")
    if isinstance(facts, list):
        return [_promised(item) for item in facts]
    if not isinstance(facts, dict):
        return facts
    if "minimum_detectable_effect" in facts:
        loose += ("power",)
    if "by_period" in facts:
        loose += ("interval",)
    return {key: "given" if key in loose else _promised(item) for key, item in facts.items()}


PROGRAMS = [
    matches,
    what_follows_a_match,
    kinds_of_table,
    missing_values_and_labels,
    selections,
    errors,
    designs,
    saved_designs,
    wide_panels_and_power,
    scores_and_kernels,
    robust_tests,
    flows,
    files,
    command_line,
]
