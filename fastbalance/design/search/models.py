"""The mixed-integer models in the supplement to Doudchenko et al., "Synthetic Design"."""

from collections.abc import Callable, Sequence
from typing import Any

from fastbalance.base.arrays import Floats
from fastbalance.design.search.problem import BARRED, FORCED, Objective, SetRules
from fastbalance.solvers.mip.scip import new_model, quicksum, switch_off_heuristics

_SETTINGS = {
    "branching/pscost/priority": 100_000,
    "nlp/disable": True,
    "propagating/obbt/freq": -1,
    "separating/maxrounds": 1,
    "separating/maxroundsroot": 3,
    **{f"separating/{name}/freq": -1 for name in ("aggregation", "gomory", "rlt", "zerohalf")},
    # Asked for a tighter tolerance than it has, the LP solver prints a complaint.
    "constraints/nonlinear/tightenlpfeastol": False,
    "numerics/feastol": 2e-7,
}


def count_variables(objective: Objective, rules: SetRules) -> int:
    n_units = len(objective.outcomes)
    n_periods = min(n_units, len(objective.outcomes.T))
    if objective.estimator == "per-unit":
        return n_units * (1 + 2 * n_units + n_periods) + 1
    products = objective.estimator == "one-way" and len(rules.sizes) > 1
    return 3 * n_units + n_periods + products * n_units**2 + 1


class OutOfTime(Exception):
    """Time ran out while a model was being written."""


class DesignModel:
    """Minimises `scale` times the objective. `treated` holds the binary variables D.

    The supplement's weights lie in [0, 1]. Where they may be negative, they lie within ±`reach`.
    """

    def __init__(
        self,
        objective: Objective,
        rules: SetRules,
        *,
        scale: float = 1.0,
        reach: float = 1.0,
        should_stop: Callable[[], bool] = lambda: False,
    ) -> None:
        self.model = new_model()
        self._outcomes = objective.outcomes
        self._should_stop = should_stop
        self._range = (0.0, 1.0) if objective.nonnegative else (-reach, reach)
        self.treated = [
            self._variable(float(state == FORCED), float(state != BARRED), "B")
            for state in rules.standing
        ]
        self._add_rules(rules)

        size = int(rules.sizes[0]) if len(rules.sizes) == 1 else None
        if objective.estimator == "per-unit":
            terms, divisor = self._per_unit(), size or quicksum(self.treated)
        else:
            terms, divisor = self._global(objective.estimator == "one-way", size), 1
        self.cost = self._variable(0.0, None)
        squares = quicksum(scale * term * term for term in terms)
        self.model.addCons(squares <= self.cost * divisor)
        self.model.setObjective(self.cost)

    def tune(self) -> None:
        """The relaxation is weak whatever is added to it, so many cheap nodes do best."""
        switch_off_heuristics(self.model)
        self.model.setParams(_SETTINGS)

    def beat(self, cost: float) -> None:
        """Seek only sets that cost less than this."""
        self.model.chgVarUb(self.cost, cost)
        self.model.setObjlimit(cost)

    def forbid(self, units: Sequence[int]) -> None:
        """Cut off this one set."""
        flips = (1 - d if unit in units else d for unit, d in enumerate(self.treated))
        self.model.addCons(quicksum(flips) >= 1)

    def _variable(self, low: float | None, high: float | None, kind: str = "C") -> Any:
        if self._should_stop():
            raise OutOfTime
        return self.model.addVar(vtype=kind, lb=low, ub=high)

    def _add_rules(self, rules: SetRules) -> None:
        self.model.addCons(quicksum(self.treated) >= int(rules.sizes[0]))
        self.model.addCons(quicksum(self.treated) <= int(rules.sizes[-1]))
        for loads, limit in zip(rules.loads, rules.limits.tolist(), strict=True):
            self.model.addCons(_dot(loads, self.treated) <= limit)
        for first, second in rules.conflicts.tolist():
            self.model.addCons(self.treated[first] + self.treated[second] <= 1)

    def _product(self, weight: Any, switch: Any) -> Any:
        """A variable equal to the weight times a 0/1 switch."""
        low, high = self._range
        product = self._variable(low, high)
        self.model.addCons(product <= high * switch)
        self.model.addCons(product <= weight - low * (1 - switch))
        self.model.addCons(product >= weight - high * (1 - switch))
        if low < 0:
            self.model.addCons(product >= low * switch)
        return product

    def _residuals(self, contrast: Sequence[Any]) -> list[Any]:
        """The variables z, one a period."""
        residuals = []
        for outcomes in self._outcomes.T:
            residuals.append(self._variable(None, None))
            self.model.addCons(residuals[-1] == _dot(outcomes, contrast))
        return residuals

    def _global(self, one_way: bool, size: int | None) -> list[Any]:
        """Sections A.1.1 and A.1.2. Returns the variables whose squares sum to the objective."""
        w = [self._variable(*self._range) for _ in self.treated]
        q = list(map(self._product, w, self.treated))
        self.model.addCons(quicksum(q) == 1)
        self.model.addCons(quicksum(w) == 2)
        for share, switch in zip(q, self.treated, strict=True) if one_way else ():
            if size is None:
                r = [self._product(share, other) for other in self.treated]
                self.model.addCons(quicksum(r) == switch)
            else:
                self.model.addCons(size * share == switch)
        return w + self._residuals([2 * a - b for a, b in zip(q, w, strict=True)])

    def _per_unit(self) -> list[Any]:
        """Section A.1.3. Returns the variables whose squares sum to K times the objective."""
        low, high = self._range
        squared = []
        for i, switch in enumerate(self.treated):
            w = [self._variable(low, high) for _ in self.treated]
            q = [self._product(a, 1 - d) for a, d in zip(w, self.treated, strict=True)]
            self.model.addCons(quicksum(q) == switch)
            for weight in w:
                self.model.addCons(weight <= high * switch)
                if low < 0:
                    self.model.addCons(weight >= low * switch)
            signed = [switch - share if j == i else -share for j, share in enumerate(q)]
            squared += w + self._residuals(signed)
        return squared


def _dot(coefficients: Floats, terms: Sequence[Any]) -> Any:
    return quicksum(c * term for c, term in zip(coefficients.tolist(), terms, strict=True))
