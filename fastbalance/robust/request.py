"""What a robust test was asked, and the pairs that this allows."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, get_args

import numpy as np

from fastbalance.base.arguments import Names, check_choice, check_probability, column_names, listing
from fastbalance.base.arrays import Codes, Ints
from fastbalance.base.errors import InputError
from fastbalance.pairs.allowed import allowed_pairs
from fastbalance.pairs.matrix import read_admissible
from fastbalance.pairs.rules import check_calipers, read_pair_rules
from fastbalance.pairs.space import PairRules
from fastbalance.robust.statistic import Alternative
from fastbalance.runtime.run import Run
from fastbalance.tables.column import Column
from fastbalance.tables.study import Study, read_study


@dataclass(frozen=True)
class RobustRequest:
    treatment: str
    outcome: str
    exact: tuple[str, ...]
    caliper: Mapping[str, float]
    caliper_sd: Mapping[str, float]
    has_admissible: bool
    alternative: str
    alpha: float
    missing: str

    @property
    def rule_columns(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys((*self.exact, *self.caliper, *self.caliper_sd)))

    def remedy(self) -> str:
        """A sentence on how to allow more pairs."""
        ways = [f"drop an exact column ({listing(self.exact)})"] * bool(self.exact)
        if calipers := {**self.caliper, **self.caliper_sd}:
            ways.append(f"widen a caliper ({listing(calipers)})")
        ways += ["mark more pairs as admissible"] * self.has_admissible
        return f"To allow more, {' or '.join(ways or ['add rows to the data'])}."


@dataclass(frozen=True, eq=False)
class Candidates:
    """Which pairs are allowed. A pair is positions in `treated_units` and `control_units`."""

    request: RobustRequest
    study: Study
    treated_units: Ints
    control_units: Ints
    rules: PairRules
    admissible: tuple[Codes, Codes] | None

    @property
    def outcome(self) -> Column:
        return self.study.columns[self.request.outcome]

    def list_pairs(self, run: Run) -> tuple[Codes, Codes]:
        run.step("listing pairs")
        if self.admissible is None:
            return allowed_pairs(self.rules, run)
        treated, controls = self.admissible
        allowed = self.rules.allows(treated, controls)
        return treated[allowed], controls[allowed]

    def rows(self, treated: Codes, controls: Codes) -> Ints:
        """Pairs as positions in the user's table, in order of the treated."""
        order = treated.argsort()
        units = np.empty((len(order), 2), np.int64)
        units[:, 0] = self.treated_units[treated[order]]
        units[:, 1] = self.control_units[controls[order]]
        return self.study.rows(units)


def read_candidates(
    data: Any,
    treatment: str,
    outcome: str,
    *,
    exact: Names,
    caliper: Mapping[str, float] | None,
    caliper_sd: Mapping[str, float] | None,
    admissible: Any,
    alternative: str,
    alpha: float,
    treated: object,
    missing: str,
) -> Candidates:
    if not isinstance(outcome, str | int):
        raise InputError("outcome takes the name of one column, not its values.")
    request = RobustRequest(
        treatment=treatment,
        outcome=outcome,
        exact=column_names("exact", exact),
        caliper=check_calipers("caliper", caliper),
        caliper_sd=check_calipers("caliper_sd", caliper_sd),
        has_admissible=admissible is not None,
        alternative=check_choice("alternative", alternative, get_args(Alternative)),
        alpha=check_probability("alpha", alpha),
        missing=missing,
    )
    names = request.rule_columns
    amounts = (outcome, *request.caliper, *request.caliper_sd)
    study = read_study(
        data,
        treatment,
        names,
        treated=treated,
        missing=missing,
        complete=[outcome],
        amounts=amounts,
    )
    if treatment == outcome or treatment in request.exact:
        argument = "outcome" if treatment == outcome else "exact"
        raise InputError(f"{argument} names the treatment, {treatment!r}. Give another column.")
    rules = read_pair_rules(
        study, exact=request.exact, caliper=request.caliper, caliper_sd=request.caliper_sd
    )
    marked = None if admissible is None else read_admissible(admissible, study)
    units = np.flatnonzero(study.is_treated), np.flatnonzero(~study.is_treated)
    return Candidates(request, study, *units, rules, marked)
