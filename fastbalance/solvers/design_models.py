"""The mixed-integer models in the supplement to Doudchenko et al., "Synthetic Design"."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from fastbalance.arrays import Floats
from fastbalance.solvers.design_problem import BARRED, FORCED, Objective, SetRules
from fastbalance.solvers.scip import new_model, quicksum


def count_variables(objective: Objective, rules: SetRules) -> int:
    n_units, n_periods = map(int, objective.outcomes.shape)
    if objective.estimator == "per-unit":
        return n_units * (1 + 2 * n_units + n_periods) + 1
    products = objective.estimator == "one-way" and len(rules.sizes) > 1
    return 3 * n_units + n_periods + products * n_units**2 + 1


class OutOfTime(Exception):
    """Time ran out while a model was being written."""


class DesignModel:
    """Minimises `scale` times the objective. `treated` holds the binary variables D.

    The supplement's weights lie in [0, 1]. Where they may be negative, they lie within ±`reach`.
    `start`, a set and its rows of signed weights, becomes SCIP's first solution.
    """

    def __init__(
        self,
        objective: Objective,
        rules: SetRules,
        *,
        scale: float = 1.0,
        reach: float = 1.0,
        start: tuple[list[int], Floats] | None = None,
        should_stop: Callable[[], bool] = lambda: False,
    ) -> None:
        self.model = new_model()
        self._outcomes = objective.outcomes
        self._should_stop = should_stop
        self._range = (0.0, 1.0) if objective.nonnegative else (-reach, reach)
        self._starts: list[tuple[Any, float]] = []
        n_units = len(rules.standing)
        chosen, weights = start or ([], np.zeros((1, n_units)))
        self._chosen = np.isin(np.arange(n_units), chosen)
        self.treated = [
            self._variable(at_start, float(state == FORCED), float(state != BARRED), "B")
            for at_start, state in zip(self._chosen, rules.standing, strict=True)
        ]
        self._add_rules(rules)

        size = int(rules.sizes[0]) if len(rules.sizes) == 1 else None
        cost = self._variable(scale * objective.value(weights) * (1 + 1e-12), 0.0, None)
        if objective.estimator == "per-unit":
            by_unit = np.zeros((n_units, n_units))
            by_unit[chosen] = weights
            total = quicksum(scale * term * term for term in self._per_unit(by_unit))
            self.model.addCons(total <= cost * (size or quicksum(self.treated)))
        else:
            terms = self._global(weights[0], objective.estimator == "one-way", size)
            self.model.addCons(quicksum(scale * term * term for term in terms) <= cost)
        self.model.setObjective(cost)
        if start is not None:
            solution = self.model.createSol()
            for variable, value in self._starts:
                self.model.setSolVal(solution, variable, value)
            self.model.addSol(solution)

    def forbid(self, units: list[int]) -> None:
        """Cut off this one set."""
        flips = (1 - d if unit in units else d for unit, d in enumerate(self.treated))
        self.model.addCons(quicksum(flips) >= 1)

    def _variable(
        self, at_start: float, low: float | None, high: float | None, kind: str = "C"
    ) -> Any:
        if len(self._starts) % 64 == 0 and self._should_stop():
            raise OutOfTime
        variable = self.model.addVar(vtype=kind, lb=low, ub=high)
        self._starts.append((variable, float(at_start)))
        return variable

    def _add_rules(self, rules: SetRules) -> None:
        self.model.addCons(quicksum(self.treated) >= int(rules.sizes[0]))
        self.model.addCons(quicksum(self.treated) <= int(rules.sizes[-1]))
        for loads, limit in zip(rules.loads, rules.limits.tolist(), strict=True):
            self.model.addCons(_dot(loads, self.treated) <= limit)
        for first, second in rules.conflicts.tolist():
            self.model.addCons(self.treated[first] + self.treated[second] <= 1)

    def _product(self, weight: Any, switch: Any, at_start: float) -> Any:
        """A variable equal to the weight times a 0/1 switch."""
        low, high = self._range
        product = self._variable(at_start, low, high)
        self.model.addCons(product <= high * switch)
        self.model.addCons(product <= weight - low * (1 - switch))
        self.model.addCons(product >= weight - high * (1 - switch))
        if low < 0:
            self.model.addCons(product >= low * switch)
        return product

    def _residuals(self, contrast: Sequence[Any], at_start: Floats) -> list[Any]:
        """The variables z, one a period."""
        residuals = []
        for outcomes in self._outcomes.T:
            residuals.append(self._variable(at_start @ outcomes, None, None))
            self.model.addCons(residuals[-1] == _dot(outcomes, contrast))
        return residuals

    def _global(self, contrast: Floats, one_way: bool, size: int | None) -> list[Any]:
        """Sections A.1.1 and A.1.2. Returns the variables whose squares sum to the objective."""
        w = [self._variable(x, *self._range) for x in np.where(self._chosen, contrast, -contrast)]
        q_start = contrast * self._chosen
        q = [self._product(*terms) for terms in zip(w, self.treated, q_start, strict=True)]
        self.model.addCons(quicksum(q) == 1)
        self.model.addCons(quicksum(w) == 2)
        for i, switch in enumerate(self.treated if one_way else ()):
            if size is not None:
                self.model.addCons(size * q[i] == switch)
                continue
            partners = zip(self.treated, q_start[i] * self._chosen, strict=True)
            self.model.addCons(quicksum([self._product(q[i], *p) for p in partners]) == switch)
        return w + self._residuals([2 * a - b for a, b in zip(q, w, strict=True)], contrast)

    def _per_unit(self, by_unit: Floats) -> list[Any]:
        """Section A.1.3. Returns the variables whose squares sum to K times the objective."""
        low, high = self._range
        squared = []
        for i, (switch, contrast) in enumerate(zip(self.treated, by_unit, strict=True)):
            at_start = -contrast * ~self._chosen
            w = [self._variable(x, low, high) for x in at_start]
            q = [
                self._product(a, 1 - d, x)
                for a, d, x in zip(w, self.treated, at_start, strict=True)
            ]
            self.model.addCons(quicksum(q) == switch)
            for weight in w:
                self.model.addCons(weight <= high * switch)
                if low < 0:
                    self.model.addCons(weight >= low * switch)
            signed = [switch - share if j == i else -share for j, share in enumerate(q)]
            squared += w + self._residuals(signed, contrast)
        return squared


def _dot(coefficients: Floats, terms: Sequence[Any]) -> Any:
    return quicksum(c * term for c, term in zip(coefficients.tolist(), terms, strict=True))
