"""Other ways to solve a match, each with the smallest model that its interface allows."""

import os
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from scipy import optimize, sparse
from scipy.spatial.distance import cdist

from benchmarks.case import Outcome
from benchmarks.matching_inputs import Study

_COST_UNITS = 1e8  # OR-Tools takes whole costs
_TILE = 12, 8192  # treated × controls: the quickest tried, in cache and on BLAS's small kernel


def _whitened(study: Study) -> tuple[np.ndarray, np.ndarray]:
    points, is_treated = study.points(), study.is_treated
    sides = points[is_treated], points[~is_treated]
    within = np.vstack([side - side.mean(axis=0) for side in sides])
    root = np.linalg.cholesky(np.linalg.inv(within.T @ within / (len(points) - 2)))
    return sides[0] @ root, sides[1] @ root


def _distances(study: Study) -> np.ndarray:
    return cdist(*_whitened(study))


def _quotas(study: Study, codes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each control's level, and the controls that each level must give."""
    wanted = np.bincount(codes[study.is_treated], minlength=codes.max() + 1)
    return codes[~study.is_treated], study.ratio * wanted


def _padded(study: Study) -> tuple[np.ndarray, np.ndarray]:
    """The costs with a row for each level that takes its spare controls, and each row's size."""
    costs = _distances(study)
    levels, wanted = _quotas(study, study.levels()[0])
    spare = np.bincount(levels, minlength=len(wanted)) - wanted
    padding = np.where(levels == np.flatnonzero(spare)[:, None], 0.0, 100 * costs.max())
    return np.vstack([costs, padding]), np.append(
        np.full(len(costs), study.ratio), spare[spare > 0]
    )


def scipy_assignment(study: Study) -> Outcome:
    costs = np.repeat(*_padded(study), axis=0) if study.balance else _distances(study)
    return Outcome(float(costs[optimize.linear_sum_assignment(costs)].sum()))


def pot(study: Study) -> Outcome:
    import ot

    costs, sizes = _padded(study)
    ones = np.ones(costs.shape[1])
    return Outcome(float(ot.emd2(sizes.astype(np.float64), ones, costs, numItermax=2**31 - 1)))


def or_tools(study: Study) -> Outcome:
    from ortools.graph.python.min_cost_flow import SimpleMinCostFlow

    costs = _distances(study)
    (n, m), (levels, wanted) = costs.shape, _quotas(study, study.levels()[0])
    rows, controls = np.arange(n, dtype=np.int32), np.arange(n, n + m, dtype=np.int32)
    flow = SimpleMinCostFlow()
    whole = np.rint(costs.ravel() * _COST_UNITS).astype(np.int64)
    flow.add_arcs_with_capacity_and_unit_cost(
        rows.repeat(m), np.tile(controls, n), np.ones(n * m, np.int64), whole
    )
    flow.add_arcs_with_capacity_and_unit_cost(controls, n + m + levels, [1] * m, [0] * m)
    supplies = np.concatenate([np.full(n, study.ratio), np.zeros(m, np.int64), -wanted])
    flow.set_nodes_supplies(np.arange(len(supplies)), supplies)
    if flow.solve() != flow.OPTIMAL:
        raise RuntimeError("OR-Tools found no optimum")
    return Outcome(flow.optimal_cost() / _COST_UNITS)


def nearest_neighbour_pass(study: Study) -> Outcome:
    """A yardstick that solves nothing: each treated unit's nearest control, by matrix products."""
    treated, controls = (side.astype(np.float32) for side in _whitened(study))
    left = np.column_stack([-2 * treated, np.ones(len(treated), np.float32)])
    right = np.vstack([controls.T, (controls**2).sum(axis=1)])
    tiles = [right[:, at : at + _TILE[1]].copy() for at in range(0, len(controls), _TILE[1])]

    def nearest(first: int) -> np.ndarray:
        rows = left[first : first + _TILE[0]]
        block = np.empty((len(rows), _TILE[1]), np.float32)
        everyone, places, least = np.arange(len(rows)), [], []
        for tile in tiles:
            products = np.matmul(rows, tile, out=block[:, : tile.shape[1]])
            places.append(products.argmin(axis=1))
            least.append(products[everyone, places[-1]])
        best = np.argmin(least, axis=0)
        return best * _TILE[1] + np.array(places)[best, everyone]

    with ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        np.concatenate(list(pool.map(nearest, range(0, len(left), _TILE[0]))))
    return Outcome(None)


def argsort(study: Study) -> Outcome:
    np.argsort(study.data["score"])
    return Outcome(None)


def group_by_count(study: Study) -> Outcome:
    study.data.groupby(study.covariates).size()
    return Outcome(None)


def _dense_model(study: Study) -> tuple[np.ndarray, sparse.csr_array, np.ndarray]:
    """Equalities on a variable for each pair and one for each control's being chosen."""
    costs = _distances(study)
    n, m = costs.shape
    blocks = [
        [sparse.kron(sparse.eye_array(n), np.ones((1, m))), None],
        [sparse.kron(np.ones((1, n)), sparse.eye_array(m)), -sparse.eye_array(m)],
    ]
    sides = [np.full(n, study.ratio), np.zeros(m)]
    for codes in study.levels():
        levels, wanted = _quotas(study, codes)
        blocks.append([None, sparse.csr_array(1.0 * (levels == np.arange(len(wanted))[:, None]))])
        sides.append(wanted)
    matrix = sparse.block_array(blocks, format="csr")
    return np.append(costs.ravel(), np.zeros(m)), matrix, np.concatenate(sides)


def highs_dense(study: Study) -> Outcome:
    costs, matrix, sides = _dense_model(study)
    answer = optimize.milp(
        costs,
        constraints=optimize.LinearConstraint(matrix, sides, sides),
        integrality=np.arange(len(costs)) >= len(costs) - (~study.is_treated).sum(),
        bounds=(0, 1),
        options={"mip_rel_gap": 1e-6},
    )
    return Outcome(answer.fun)


def scip_dense(study: Study) -> Outcome:
    import pyscipopt

    costs, matrix, sides = _dense_model(study)
    n_pairs = len(costs) - (~study.is_treated).sum()
    model = pyscipopt.Model()
    model.hideOutput()
    model.setParam("limits/gap", 1e-6)
    variables = [
        model.addVar("", "C" if k < n_pairs else "B", 0, 1, cost)
        for k, cost in enumerate(costs.tolist())
    ]
    for row, side in zip(matrix, sides, strict=True):
        terms = zip(row.indices.tolist(), row.data.tolist(), strict=True)
        model.addCons(pyscipopt.quicksum(value * variables[k] for k, value in terms) == side)
    model.optimize()
    return Outcome(model.getObjVal())
