"""Minimum-cost flow by LEMON's network simplex, compiled on first use by cppyy."""

import contextlib
import io
import math
import threading
import warnings
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from fastbalance.base.arguments import import_extra
from fastbalance.base.errors import InputError
from fastbalance.base.limits import check_lemon_size
from fastbalance.runtime.background import call_stoppably
from fastbalance.runtime.run import Run
from fastbalance.solvers.flow.network import Network, NetworkSolution
from fastbalance.solvers.flow.rounding import (
    Attempt,
    largest_exact_cost,
    magnitude,
    round_down,
    solve_rounded,
)

_SECONDS_TO_WIND_DOWN = 0.4
_HEADERS = "sudo apt-get install liblemon-dev"
_PLAIN: Any = ("C_CONTIGUOUS", "ALIGNED", "WRITEABLE")  # what cppyy can pass as a pointer
_loading = threading.Lock()


def solve_with_lemon(network: Network, run: Run) -> tuple[NetworkSolution, float]:
    """The answer, and a cost that no flow is below. The supplies must sum to 0.

    LEMON needs integer costs, so real ones are rounded down. "optimal" then refers to the rounded
    costs: compare the flow's true cost with the bound to see what is proved.
    """
    check_lemon_size(len(network.tails))
    return solve_rounded(network, run, _attempt)


def _attempt(network: Network, run: Run) -> Attempt:
    with _loading:
        solve = _load()
    n_nodes, n_arcs = len(network.supplies), len(network.tails)
    costs, step = network.costs, 0.0
    is_real = costs.dtype.kind == "f"
    if is_real:
        exponent = math.frexp(magnitude(costs))[1]
        step = max(math.ldexp(1 / largest_exact_cost(n_nodes), exponent), math.ulp(0.0))
        costs = round_down(costs, step)
    flow, potentials = np.zeros(n_arcs, np.int64), np.zeros(n_nodes, np.int64)
    if n_arcs == 0:
        return Attempt(True, flow, potentials, 0.0)
    ends = [np.require(x, np.int32, _PLAIN) for x in (network.tails, network.heads)]
    amounts = [
        np.require(x, np.int64, _PLAIN) for x in (costs, network.capacities, network.supplies)
    ]
    stop = np.zeros(1, np.int64)
    ending = call_stoppably(
        lambda: solve(n_nodes, n_arcs, *ends, *amounts, stop, flow, potentials),
        run.should_stop,
        lambda: stop.fill(1),
        _SECONDS_TO_WIND_DOWN,
    )
    if ending == -1:
        raise MemoryError("LEMON ran out of memory")
    if ending != 1:
        return Attempt(False, np.zeros_like(flow), np.zeros_like(potentials), step)
    potentials -= potentials[0]
    return Attempt(True, flow, potentials * step if is_real else potentials, step)


@cache
def _load() -> Any:
    # cppyy announces the work of its first import.
    with contextlib.redirect_stdout(io.StringIO()), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        cppyy = import_extra("cppyy", "lemon", f'backend="lemon" (after {_HEADERS})')
        try:
            cppyy.include("lemon/network_simplex.h")
        except ImportError as error:
            raise InputError(
                f'backend="lemon" cannot find the LEMON headers. On Debian, run: {_HEADERS}'
            ) from error
        cppyy.cppdef(Path(__file__).with_suffix(".hpp").read_text())
    solve = cppyy.gbl.fastbalance_lemon.solve
    solve.__release_gil__ = True
    return solve
