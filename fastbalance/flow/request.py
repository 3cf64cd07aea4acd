"""The arguments of `min_cost_flow`, checked and turned into a Network."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from fastbalance.base.arrays import AnyArray, Codes, Ints, Mask
from fastbalance.base.errors import InfeasibleError, InputError
from fastbalance.solvers.flow.network import Network, unsent
from fastbalance.solvers.flow.rounding import largest_exact_cost, magnitude

_MOST_FLOW = 2**62
_MOST_COST = 1e270  # times the most flow, still a finite number


@dataclass(frozen=True, eq=False)
class FlowProblem:
    """`network` carries the flow above `lower`.

    Its `unlimited` arcs have a capacity that only a cycle of such arcs can fill.
    """

    network: Network
    lower: Ints
    unlimited: Mask


def read_flow_problem(
    tails: Any, heads: Any, costs: Any, capacities: Any, supplies: Any, lower: Any
) -> FlowProblem:
    supplies = _amounts("supplies", _numbers("supplies", supplies))
    tails = _nodes("tails", _numbers("tails", tails), len(supplies))
    heads = _nodes("heads", _numbers("heads", heads, len(tails)), len(supplies))
    costs = _costs(_numbers("costs", costs, len(tails)), len(supplies))
    capacities = _numbers("capacities", capacities, len(tails))
    unlimited = capacities >= np.int64(_MOST_FLOW)
    capacities = _amounts("capacities", np.where(unlimited, 0, capacities))
    lower = _amounts("lower", _numbers("lower", 0 if lower is None else lower, len(tails)))
    if (lower == 0).all():
        _refuse("capacities", capacities, capacities < 0, "A capacity cannot be negative.")
    crossed = np.flatnonzero((lower > capacities) & ~unlimited)
    if len(crossed):
        arc = crossed[0]
        raise InputError(
            f"arc {arc} has the lower bound {lower[arc]:,}, above its capacity "
            f"{capacities[arc]:,}. Raise the capacity or lower the bound."
        )

    room = np.where(unlimited, 0, capacities - lower)
    volumes = [supplies, lower, lower, *([room] if unlimited.any() else [])]
    if sum(np.abs(volume).sum(dtype=np.float64) for volume in volumes) >= _MOST_FLOW:
        raise InputError(
            "the supplies and bounds add up to more than 2⁶². Use a larger unit of flow, and "
            "math.inf for an unlimited capacity."
        )
    offered, wanted = int(supplies[supplies > 0].sum()), -int(supplies[supplies < 0].sum())
    if offered != wanted:
        raise InfeasibleError(
            f"the supplies total {offered:,} and the demands {wanted:,}, but they must be equal. "
            "Add a node that takes up the difference."
        )
    left = unsent(Network(tails, heads, costs, room, supplies), lower)
    if unlimited.any():
        room[unlimited] = left[left > 0].sum() + room.sum() + 1
    return FlowProblem(Network(tails, heads, costs, room, left), lower, unlimited)


def _numbers(argument: str, values: Any, n_arcs: int | None = None) -> AnyArray:
    """A 1-D array. Where its length is known, one number may stand for every arc."""
    try:
        array = np.asarray(values)
        if array.dtype.kind == "O":
            array = array.astype(np.float64)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{argument} must be a 1-D array of numbers.") from error
    if array.ndim == 0 and n_arcs is not None:
        array = np.full(n_arcs, array)
    if array.ndim != 1 or array.dtype.kind not in "biuf":
        raise InputError(f"{argument} must be a 1-D array of numbers.")
    if n_arcs is not None and len(array) != n_arcs:
        raise InputError(
            f"{argument} has length {len(array):,} and tails {n_arcs:,}. Give one value an arc."
        )
    if np.ma.is_masked(values):
        raise InputError(f"{argument} has masked values. Fill them in.")
    if array.dtype.kind == "f":
        _refuse(argument, array, np.isnan(array), "Give a number.")
        return array.astype(np.float64)
    return array if array.dtype == np.uint64 else array.astype(np.int64)


def _amounts(argument: str, values: AnyArray) -> Ints:
    too_large = (values >= _MOST_FLOW) | (values <= -_MOST_FLOW)
    _refuse(argument, values, too_large, "Its size must be below 2⁶².")
    if values.dtype.kind == "f":
        remedy = "Flows are whole numbers: use a smaller unit of flow."
        _refuse(argument, values, values != np.floor(values), remedy)
    return values.astype(np.int64, copy=False)


def _nodes(argument: str, values: AnyArray, n_nodes: int) -> Codes:
    wrong = (values < 0) | (values >= n_nodes) | (values != np.floor(values))
    _refuse(argument, values, wrong, f"Nodes are positions in supplies, which has {n_nodes:,}.")
    return values.astype(np.int32)


def _costs(values: AnyArray, n_nodes: int) -> AnyArray:
    if values.dtype.kind == "f":
        remedy = f"A cost's size must be at most {_MOST_COST}. Forbid an arc with the capacity 0."
        _refuse("costs", values, np.abs(values) > _MOST_COST, remedy)
        return values
    if magnitude(values) <= largest_exact_cost(n_nodes):
        return values.astype(np.int64, copy=False)
    reals = values.astype(np.float64)
    changed = reals.astype(object) != values.astype(object)
    _refuse("costs", values, changed, "That is too large to keep exact: pass the costs as floats.")
    return reals


def _refuse(argument: str, values: AnyArray, wrong: Mask, remedy: str) -> None:
    if wrong.any():
        first = int(wrong.argmax())
        raise InputError(f"{argument}[{first}] is {values[first]}. {remedy}")
