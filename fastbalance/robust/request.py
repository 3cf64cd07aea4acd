"""What a robust test was asked, and the pairs that this allows."""

from dataclasses import dataclass
from typing import Any, get_args

import numpy as np

from fastbalance.base.arguments import check_choice, check_probability, listing
from fastbalance.base.arrays import Codes, Ints
from fastbalance.base.errors import InputError
from fastbalance.pairs.allowed import allowed_pairs
from fastbalance.pairs.matrix import read_admissible
from fastbalance.pairs.rules import PairLimits, read_pair_rules
from fastbalance.pairs.space import PairRules
from fastbalance.robust.statistic import Alternative
from fastbalance.runtime.run import Run
from fastbalance.tables.column import Column
from fastbalance.tables.study import Study, read_study


@dataclass(frozen=True)
class RobustRequest:
    treatment: str
    outcome: str
    pair_limits: PairLimits
    has_admissible: bool
    alternative: str
    alpha: float
    missing: str

    def remedy(self) -> str:
        """A sentence on how to allow more pairs."""
        exact = self.pair_limits.exact
        ways = [f"drop an exact column ({listing(exact)})"] * bool(exact)
        if calipers := self.pair_limits.calipers:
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
    limits: PairLimits,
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
        pair_limits=limits,
        has_admissible=admissible is not None,
        alternative=check_choice("alternative", alternative, get_args(Alternative)),
        alpha=check_probability("alpha", alpha),
        missing=missing,
    )
    names, amounts = (*limits.exact, *limits.calipers), (outcome, *limits.calipers)
    study = read_study(
        data,
        treatment,
        names,
        treated=treated,
        missing=missing,
        complete=[outcome],
        amounts=amounts,
    )
    if treatment == outcome or treatment in limits.exact:
        argument = "outcome" if treatment == outcome else "exact"
        raise InputError(f"{argument} names the treatment, {treatment!r}. Give another column.")
    rules = read_pair_rules(study, limits)
    marked = None if admissible is None else read_admissible(admissible, study)
    units = np.flatnonzero(study.is_treated), np.flatnonzero(~study.is_treated)
    return Candidates(request, study, *units, rules, marked)
