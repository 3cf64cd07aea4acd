"""Minimum-cost flow as a linear program for SCIP."""

import math

import numpy as np

from fastbalance.base.limits import check_scip_size
from fastbalance.base.result import FLOW_TOLERANCE
from fastbalance.runtime.run import Run
from fastbalance.solvers.flow.native import solve_with_bound
from fastbalance.solvers.flow.network import Network, NetworkSolution, flow_cost, unsent
from fastbalance.solvers.mip.program import Program
from fastbalance.solvers.mip.scip import solve_program


def solve_with_scip(network: Network, run: Run) -> tuple[NetworkSolution, float]:
    """The answer, and a cost that no flow is below.

    SCIP's tolerances are looser than a flow's, so the network simplex then runs on what is left
    of the network. That gives the potentials, and mends whatever the tolerances let through.
    """
    n_nodes, n_arcs = len(network.supplies), len(network.tails)
    check_scip_size(n_arcs)
    found = solve_program(_program(network), run)
    flow = np.zeros(n_arcs, np.int64)
    if found.values is not None:
        flow = np.clip(found.values.astype(np.int64), 0, network.capacities)
    if found.status == "stopped":
        return NetworkSolution("stopped", flow, np.zeros(n_nodes)), -math.inf
    residual = Network(
        np.concatenate([network.tails, network.heads]),
        np.concatenate([network.heads, network.tails]),
        np.concatenate([network.costs, -network.costs]),
        np.concatenate([network.capacities - flow, flow]),
        unsent(network, flow),
    )
    change, bound = solve_with_bound(residual, run)
    if change.status != "stopped":
        flow = flow + change.flow[:n_arcs] - change.flow[n_arcs:]
    saving = flow_cost(residual.costs, change.flow)
    # Undoing a huge cost rounds both terms by more than the cost that is left.
    slack = saving - bound + (math.ulp(saving) if saving and network.costs.dtype.kind == "f" else 0)
    cost = flow_cost(network.costs, flow)
    if change.status == "optimal" and slack > FLOW_TOLERANCE / 2 * abs(cost):
        # Reversed, an idle prohibitive cost looks like a saving, and sets how all are rounded.
        afresh = solve_with_bound(network, run)
        if afresh[0].status == "optimal":
            return afresh
    return NetworkSolution(change.status, flow, change.potentials, change.blocked), cost - slack


def _program(network: Network) -> Program:
    from scipy import sparse

    n_arcs = len(network.tails)
    ends = np.concatenate([network.tails, network.heads])
    incidence = sparse.csc_array(
        (np.repeat([1.0, -1.0], n_arcs), (ends, np.tile(np.arange(n_arcs), 2))),
        shape=(len(network.supplies), n_arcs),
    )
    supplies = network.supplies.astype(np.float64)
    return Program(
        costs=network.costs.astype(np.float64),
        matrix=incidence,
        row_lower=supplies,
        row_upper=supplies,
        lower=np.zeros(n_arcs),
        upper=network.capacities.astype(np.float64),
        integer=np.ones(n_arcs, np.bool_),
    )
