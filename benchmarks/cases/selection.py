"""`select` and `count_cells`, against the same work done with general tools."""

from functools import partial
from typing import Any

import numpy as np

import fastbalance as fb
from benchmarks.case import SHARED_DATA, Case, Outcome, outcome_of
from benchmarks.samples import uneven_levels

GSS_COLUMNS = ["occ10", "year", "educcat", "maritalcat", "wrkstat"]


def two_columns(n_rows: int, quick: bool) -> dict[str, Any]:
    return uneven_levels(30_000, 100) if quick else uneven_levels(n_rows, 1000)


def select_two(table: dict[str, Any]) -> Outcome:
    return outcome_of(fb.select(table, "treat", ["a", "b"]))


def flow_network(table: dict[str, Any], count: Any) -> tuple[Any, ...]:
    """The paper's Figure 3: keeping a control is free, and dropping a treated unit costs 1."""
    width, treat = int(max(table["a"].max(), table["b"].max())) + 1, table["treat"] == 1
    keys = table["a"] * width + table["b"]
    (treated_cells, treated), (control_cells, controls) = count(keys[treat]), count(keys[~treat])
    left, right = np.divmod(np.concatenate([treated_cells, control_cells]), width)
    tails, heads, n = left.astype(np.int32), (right + width).astype(np.int32), len(treated)
    supplies = np.bincount(tails[:n], treated, 2 * width)
    supplies -= np.bincount(heads[:n], treated, 2 * width)
    costs = np.repeat([1, 0], [n, len(controls)])
    return tails, heads, costs, np.concatenate([treated, controls]), supplies.astype(np.int64)


def by_sorting(keys: Any) -> Any:
    return np.unique(keys, return_counts=True)


def by_table(keys: Any) -> Any:
    counts = np.bincount(keys)
    cells = np.flatnonzero(counts)
    return cells, counts[cells]


def with_ortools(count: Any, table: dict[str, Any]) -> Outcome:
    from ortools.graph.python.min_cost_flow import SimpleMinCostFlow

    tails, heads, costs, capacities, supplies = flow_network(table, count)
    solver = SimpleMinCostFlow()
    solver.add_arcs_with_capacity_and_unit_cost(tails, heads, capacities, costs)
    solver.set_nodes_supplies(np.arange(len(supplies), dtype=np.int32), supplies)
    if solver.solve() != solver.OPTIMAL:
        raise RuntimeError("OR-Tools found no optimum")
    return Outcome(int(supplies.clip(0).sum()) - solver.optimal_cost())


LEMON_SOURCE = """
#include <lemon/network_simplex.h>
#include <lemon/smart_graph.h>
namespace peer {
using Graph = lemon::SmartDigraph;
using Solver = lemon::NetworkSimplex<Graph>;
long least_cost(int nodes, int arcs, const int* tails, const int* heads, const long* costs,
                const long* capacities, const long* supplies) {
  Graph graph;
  graph.reserveArc(arcs);
  for (int i = 0; i < nodes; ++i) graph.addNode();
  for (int i = 0; i < arcs; ++i)
    graph.addArc(graph.nodeFromId(tails[i]), graph.nodeFromId(heads[i]));
  Graph::ArcMap<int> cost(graph), capacity(graph);
  Graph::NodeMap<int> supply(graph);
  for (int i = 0; i < arcs; ++i) cost[graph.arcFromId(i)] = costs[i];
  for (int i = 0; i < arcs; ++i) capacity[graph.arcFromId(i)] = capacities[i];
  for (int i = 0; i < nodes; ++i) supply[graph.nodeFromId(i)] = supplies[i];
  Solver solver(graph);
  solver.costMap(cost).upperMap(capacity).supplyMap(supply).run();
  return solver.totalCost<long>();
}
}
"""


def with_lemon(table: dict[str, Any]) -> Outcome:
    import cppyy

    if not hasattr(cppyy.gbl, "peer"):
        cppyy.cppdef(LEMON_SOURCE)
    solve = cppyy.gbl.peer.least_cost
    network = flow_network(table, by_table)
    supplies = network[-1]
    return Outcome(int(supplies.clip(0).sum()) - solve(len(supplies), len(network[0]), *network))


def gss_wages(quick: bool) -> Any:
    import pandas as pd

    table = pd.read_csv(SHARED_DATA / "gss_wages.csv.gz").dropna(subset=GSS_COLUMNS[:4])
    table = table.assign(treat=table.gender == "Male").fillna({"wrkstat": "unknown"})
    return table.iloc[:1500] if quick else table


def select_five(table: Any) -> Outcome:
    return outcome_of(fb.select(table, "treat", GSS_COLUMNS))


def cell_program(table: Any) -> tuple[Any, Any, Any]:
    """The paper's (6.1): gains, a matrix whose rows must be 0, and upper bounds."""
    from scipy import sparse

    sizes = table.groupby(["treat", *GSS_COLUMNS]).size()
    treat, cells = sizes.index.get_level_values(0).to_numpy(), np.arange(len(sizes))
    signs = np.where(treat, 1.0, -1.0)
    blocks = [sparse.csr_array((signs, (codes, cells))) for codes in sizes.index.codes[1:]]
    return treat.astype(float), sparse.vstack(blocks, format="csr"), sizes.to_numpy(float)


def with_highs(table: Any) -> Outcome:
    from scipy.optimize import milp

    gains, matrix, upper = cell_program(table)
    # A gap below one unit proves a whole-number objective.
    options = {"mip_rel_gap": 0.99 / (gains @ upper)}
    answer = milp(
        -gains, integrality=1, bounds=(0, upper), constraints=(matrix, 0, 0), options=options
    )
    return Outcome(round(-answer.fun))


def with_scip(table: Any) -> Outcome:
    from pyscipopt import Model, quicksum

    gains, matrix, upper = cell_program(table)
    model = Model()
    model.hideOutput()
    kept = [model.addVar(vtype="I", ub=u, obj=-g) for g, u in zip(gains, upper, strict=True)]
    for row in matrix:
        terms = zip(row.data.tolist(), row.indices.tolist(), strict=True)
        model.addCons(quicksum(sign * kept[cell] for sign, cell in terms) == 0)
    model.optimize()
    return Outcome(round(-model.getObjVal()))


def codes(n_rows: int, quick: bool) -> dict[str, Any]:
    """The same codes in each library's own form, so that no one is timed converting them."""
    import pandas as pd
    import polars as pl

    table = two_columns(n_rows, quick)
    del table["treat"]
    made = {"numpy": np.column_stack([table["a"], table["b"]]), "columns": table}
    return made | {"pandas": pd.DataFrame(table, copy=False), "polars": pl.DataFrame(table)}


def summary(counts: Any) -> Outcome:
    """A number that changes with the counts and with their order."""
    sample = np.asarray(counts)[::97]
    return Outcome(len(counts) + int((sample * np.arange(len(sample))).sum()))


def count_in_numpy(count: Any, data: dict[str, Any]) -> Outcome:
    first, second = data["columns"].values()
    width = second.max() + 1
    keys, counts = count(first * width + second)
    np.column_stack(np.divmod(keys, width))
    return summary(counts)


def count_ours(data: dict[str, Any]) -> Outcome:
    return summary(fb.count_cells(data["numpy"])[1])


CASES = [
    Case(
        name="select-two-columns",
        work="select, 1 million treated and 2 million controls, 1,000 × 1,000 uneven levels",
        target="10 times NumPy counting plus the faster of OR-Tools and LEMON",
        make=partial(two_columns, 3_000_000),
        ours=select_two,
        peers={
            "numpy.unique + OR-Tools": partial(with_ortools, by_sorting),
            "numpy.bincount + OR-Tools": partial(with_ortools, by_table),
            "numpy.bincount + LEMON network simplex": with_lemon,
        },
        limit=15,
        tolerance=0,
    ),
    Case(
        name="select-two-columns-tenfold",
        work="select, 10 million treated and 20 million controls, 1,000 × 1,000 uneven levels",
        target="growth from a tenth of the rows",
        make=partial(two_columns, 30_000_000),
        ours=select_two,
        peers={"numpy.bincount + OR-Tools": partial(with_ortools, by_table)},
        limit=30,
        tolerance=0,
    ),
    Case(
        name="select-five-columns",
        work="select, gss_wages, five columns",
        target="10 times the faster of HiGHS and SCIP on the plain cell program",
        make=gss_wages,
        ours=select_five,
        peers={"HiGHS": with_highs, "SCIP": with_scip},
        limit=40,
        tolerance=0,
    ),
    Case(
        name="count-cells",
        work="count_cells, 10 million rows, two columns of 1,000 uneven levels",
        target="5 times the fastest of NumPy, pandas and Polars",
        make=partial(codes, 10_000_000),
        ours=count_ours,
        peers={
            "numpy.bincount": partial(count_in_numpy, by_table),
            "numpy.unique": partial(count_in_numpy, by_sorting),
            "pandas": lambda data: summary(data["pandas"].groupby(["a", "b"]).size()),
            "Polars": lambda data: summary(
                data["polars"].group_by("a", "b").len().sort("a", "b")["len"]
            ),
        },
        tolerance=0,
    ),
]
