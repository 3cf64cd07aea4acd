"""What the user asked of `select` or `match`, kept with the result for tables and reports."""

from dataclasses import dataclass, field, replace
from typing import Literal

from fastbalance.balance.specification import Goal, LevelRows, Partners, Specification
from fastbalance.base.caching import cached_property
from fastbalance.base.errors import InputError
from fastbalance.pairs.rules import PairLimits

Mode = Literal["fine", "near-fine", "refined", "subset"]


@dataclass(frozen=True, kw_only=True)
class BalanceRequest:
    balance: tuple[str, ...]
    mode: str
    ratio: int
    by: tuple[str, ...] = ()
    missing: str = "error"
    covariates: tuple[str, ...] = ()
    distance: str | None = None  # a distance's name, or "matrix"; None for a selection
    squared: bool = False
    pair_limits: PairLimits = field(default_factory=PairLimits)
    propensity: str | None = None
    imbalance_penalty: float | None = None

    def refuse_treatment(self, treatment: object) -> None:
        named = {"covariates": self.covariates, "balance": self.balance, "by": self.by}
        for argument, names in (named | vars(self.pair_limits)).items():
            if isinstance(treatment, str | int) and treatment in names:
                raise InputError(f"{argument} includes the treatment, {treatment!r}. Leave it out.")

    @cached_property
    def specification(self) -> Specification:
        """The one place where a mode's name decides what is solved."""
        fine = Specification(
            treated=Partners(self.ratio, self.ratio),
            pair_limits=self.pair_limits,
            levels=LevelRows(self.balance),
            # A selection has no distance, and reports the imbalance that it holds to 0.
            stages=(Goal.IMBALANCE if self.distance is None else Goal.DISTANCE,),
        )
        if (penalty := self.imbalance_penalty) is not None:
            return replace(fine, levels=LevelRows(self.balance, exact=False, penalty=penalty))
        if self.mode == "subset":
            return fine.keeping_most()
        return fine if self.mode == "fine" else fine.least_imbalanced(nested=self.mode == "refined")
