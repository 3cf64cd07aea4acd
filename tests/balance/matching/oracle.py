"""Small random matching problems, and their optima by means that share no code with the product."""

import itertools
from dataclasses import dataclass

import numpy as np
from scipy import optimize, sparse
from scipy.spatial.distance import cdist

import fastbalance as fb
from fastbalance.base.caching import cached_property


@dataclass
class Instance:
    data: dict
    options: dict
    costs: np.ndarray  # inf where a pair is forbidden
    treated: np.ndarray
    controls: np.ndarray

    @property
    def ratio(self):
        return self.options["ratio"]

    @property
    def mode(self):
        return "penalised" if "imbalance_penalty" in self.options else self.options["mode"]

    @cached_property
    def margins(self):
        """For each stage of imbalance, a levels × rows table of 0 and 1."""
        columns = [self.data[name] for name in self.options["balance"]]
        if self.mode == "refined":
            return [dummies(*columns[: k + 1]) for k in range(len(columns))]
        return [np.vstack([np.zeros((0, len(self.data["z"]))), *map(dummies, columns)])]

    def solve(self, **more):
        return fb.match(self.data, "z", **self.options, **more)

    def score(self, pairs):
        """The stages' objectives for pairs of (treated, control) positions; None if not allowed."""
        rows, columns = pairs.T
        signs = np.zeros(len(self.data["z"]))
        signs[self.controls[columns]] = 1
        signs[self.treated[rows]] = -self.ratio
        imbalances = [int(np.abs(margin @ signs).sum()) for margin in self.margins]
        distance = self.costs[rows, columns].sum()
        if distance == np.inf or (self.mode in ("fine", "subset") and any(imbalances)):
            return None
        if self.mode == "penalised":
            return (distance + self.options["imbalance_penalty"] * imbalances[0],)
        return (-len(set(rows)), distance) if self.mode == "subset" else (*imbalances, distance)

    def score_of(self, result):
        rows = np.searchsorted(self.treated, result.pairs[:, 0])
        columns = np.searchsorted(self.controls, result.pairs[:, 1])
        assert np.array_equal(self.treated[rows], result.pairs[:, 0])
        assert np.array_equal(self.controls[columns], result.pairs[:, 1])
        assert len(set(columns)) == len(columns)
        assert set(np.bincount(rows)) - {0} == {self.ratio}
        assert self.mode == "subset" or len(set(rows)) == len(self.treated)
        np.testing.assert_allclose(result.distances, self.costs[rows, columns], 1e-12)
        return self.score(np.column_stack([rows, columns]))


def dummies(*columns):
    codes = np.unique(np.column_stack(columns), axis=0, return_inverse=True)[1].ravel()
    return (codes == np.arange(codes.max() + 1)[:, None]).astype(float)


def random_instance(seed, mode, n_columns, ratio, most_treated):
    """With ties, exact strata, calipers and user matrices, each some of the time."""
    random = np.random.default_rng(seed)
    n_treated = int(random.integers(1 + most_treated // 3, most_treated + 1))
    low = 1 if mode == "subset" else ratio * n_treated
    n_controls = int(random.integers(low, max(2 * ratio * n_treated, low + 3) + 1))
    n_controls = min(n_controls, 7) if most_treated <= 4 else n_controls
    z = random.permutation(np.arange(n_treated + n_controls) < n_treated)
    treated, controls = np.flatnonzero(z), np.flatnonzero(~z)
    points = random.normal(size=(len(z), random.integers(1, 4))) + 0.5 * z[:, None]
    if random.random() < 0.4:
        points = np.round(points)
    data = {"z": z, **{f"x{k}": column for k, column in enumerate(points.T)}}
    options = {"mode": mode, "ratio": ratio, "balance": [f"b{k}" for k in range(n_columns)]}
    for name in options["balance"]:
        data[name] = random.integers(random.integers(2, 4), size=len(z))
    if mode == "penalised":
        options |= {"mode": "fine", "imbalance_penalty": random.choice([0, 0.05, 0.4, 30])}
    costs = cdist(points[treated], points[controls])
    kind = random.choice(["points", "points", "dense", "sparse"])
    if kind == "points":
        options |= {
            "covariates": [f"x{k}" for k in range(points.shape[1])],
            "distance": "euclidean",
        }
    else:
        costs[random.random(costs.shape) < random.choice([0, 0.2, 0.6])] = np.inf
        allowed = np.nonzero(costs < np.inf)
        listed = sparse.coo_array((costs[allowed], allowed), shape=costs.shape)
        options["distance"] = costs.copy() if kind == "dense" else listed
    if random.random() < 0.2:
        options["squared"], costs = True, costs**2
    if random.random() < 0.25:
        options["exact"], data["e"] = "e", random.integers(2, size=len(z))
        costs[data["e"][treated, None] != data["e"][controls]] = np.inf
    if random.random() < 0.35:
        options["caliper"] = {"x0": (width := random.choice([1.0, 2.0]))}
        costs[np.abs(points[treated, :1] - points[controls, 0]) > width] = np.inf
    return Instance(data, options, costs, treated, controls)


def by_enumeration(instance):
    """The best score over every matching, or None."""

    def extend(row, free):
        if row == len(instance.treated):
            yield []
            return
        if instance.mode == "subset":
            yield from extend(row + 1, free)
        for chosen in itertools.combinations(sorted(free), instance.ratio):
            for rest in extend(row + 1, free - set(chosen)):
                yield [(row, column) for column in chosen] + rest

    matchings = extend(0, set(range(len(instance.controls))))
    scores = (instance.score(np.array(pairs)) for pairs in matchings if pairs)
    return min(filter(None, scores), default=None)


def by_dense_program(instance):
    """The best score by HiGHS, with a variable for each pair, treated unit and level; or None."""
    rows, columns = np.nonzero(instance.costs < np.inf)
    margins, ratio, n_treated = instance.margins, instance.ratio, len(instance.treated)
    levels = np.vstack([np.zeros((0, len(instance.data["z"]))), *margins])
    stage_of = np.repeat(np.arange(len(margins)), [len(margin) for margin in margins])
    sizes = [len(rows), n_treated, len(levels)]

    def wide(*blocks):
        height = max(np.shape(block)[0] for block in blocks if np.ndim(block))
        return np.hstack(
            [np.broadcast_to(b, (height, n)) for b, n in zip(blocks, sizes, strict=True)]
        )

    surplus = levels[:, instance.controls[columns]], -ratio * levels[:, instance.treated]
    of_row = rows == np.arange(n_treated)[:, None]
    constraints = [
        (wide(of_row, -ratio * np.eye(n_treated), 0), 0, 0),
        (wide(columns == np.arange(len(instance.controls))[:, None], 0, 0), 0, 1),
        (wide(*surplus, -np.eye(len(levels))), -np.inf, 0),
        (wide(*surplus, np.eye(len(levels))), 0, np.inf),
    ]
    if instance.mode == "subset" and ratio > 1:
        constraints.append((wide(np.eye(len(rows)), -1.0 * of_row.T, 0), -np.inf, 0))
    lower = np.repeat([0, instance.mode != "subset", 0], sizes)
    upper = np.repeat([1, 1, 0 if instance.mode in ("fine", "subset") else np.inf], sizes)
    penalty = instance.options.get("imbalance_penalty", 0)
    stages = [wide(0, 0, [stage_of == k])[0] for k in range(len(margins))]
    stages = {"subset": [np.repeat([0, -1, 0], sizes)], "penalised": []}.get(instance.mode, stages)
    for costs in [*stages, wide([instance.costs[rows, columns]], 0, penalty)[0]]:
        answer = optimize.milp(
            costs,
            constraints=[optimize.LinearConstraint(*c) for c in constraints if len(c[0])],
            integrality=1,
            bounds=(lower, upper),
            options={"mip_rel_gap": 0},
        )
        if answer.status == 2:
            return None
        assert answer.status == 0
        constraints.append((costs[None, :], -np.inf, round(answer.fun)))
    used = answer.x[: len(rows)] > 0.5
    return instance.score(np.column_stack([rows[used], columns[used]])) if used.any() else None
