"""Other ways to select: a flow for two columns, and an integer program for more."""

from typing import Any

import numpy as np

from benchmarks.case import Outcome

GSS_COLUMNS = ["occ10", "year", "educcat", "maritalcat", "wrkstat"]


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
