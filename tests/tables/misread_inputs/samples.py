"""Small tables, each file format's writer, and a way to hear warnings."""

import warnings

import numpy as np
import pandas as pd
import pyreadstat

import fastbalance as fb

PANEL = {"unit": "geo", "time": "t", "outcome": "y"}
PANEL_FLAGS = "--unit geo --time t --outcome y --n-treated 2"


def people(n=120):
    rng = np.random.default_rng(0)
    return pd.DataFrame(
        {
            "treat": (rng.random(n) < 0.25).astype(int),
            "age": rng.integers(20, 70, n),
            "x": rng.normal(size=n),
            "sex": rng.choice(["F", "M"], n),
        }
    )


def panel(periods, n=7):
    rng, periods = np.random.default_rng(0), list(periods)
    trends = rng.normal(size=(n, 2)) @ rng.normal(size=(2, len(periods))).cumsum(1) / 2
    y = rng.normal(100, 5, (n, 1)) + trends + rng.normal(size=trends.shape)
    geos = np.repeat([f"g{i}" for i in range(n)], len(periods))
    return pd.DataFrame({"geo": geos, "t": periods * n, "y": y.ravel().round(2)})


def saved(table, kind, labels=None):
    """The name of a file in the working folder. Only Stata and SPSS take `labels`."""
    name = f"table.{kind}"
    {
        "csv": lambda: table.to_csv(name, index=False),
        "tsv": lambda: table.to_csv(name, index=False, sep="\t"),
        "xlsx": lambda: table.to_excel(name, index=False, engine="openpyxl"),
        "parquet": lambda: table.to_parquet(name, index=False),
        "dta": lambda: table.to_stata(name, write_index=False, value_labels=labels),
        "sav": lambda: pyreadstat.write_sav(table, name, variable_value_labels=labels),
        "xpt": lambda: pyreadstat.write_xport(table, name),
    }[kind]()
    return name


def heard(call, *arguments, **options):
    """The result, and all that was said of the data."""
    with warnings.catch_warnings(record=True) as seen:
        warnings.simplefilter("always")
        result = call(*arguments, **options)
    return result, " ".join(str(x.message) for x in seen if issubclass(x.category, fb.DataWarning))


def silently(call, *arguments, **options):
    result, said = heard(call, *arguments, **options)
    assert not said
    return result
