"""What a selection or a match must meet, and what it optimises. Solvers choose by this alone."""

from dataclasses import dataclass, replace
from enum import StrEnum
from typing import NamedTuple, Self

from fastbalance.base.arrays import Ints
from fastbalance.pairs.rules import PairLimits


class Goal(StrEnum):
    """What a stage optimises. The values are the public names of stages."""

    TREATED_KEPT = "treated kept"
    IMBALANCE = "imbalance"
    DISTANCE = "distance"


class Partners(NamedTuple):
    """A kept unit has from `least` to `most` partners. One that `is_optional` may be left out."""

    least: int
    most: int
    is_optional: bool = False

    def allow(self, n_pairs: Ints, n_units: Ints) -> bool:
        """Whether each run of so many identical units can share out its pairs."""
        n_kept = -(-n_pairs // self.most) if self.is_optional else n_units
        is_shared = (self.least * n_kept <= n_pairs) & (n_pairs <= self.most * n_kept)
        return bool((is_shared & (n_kept <= n_units)).all())


AT_MOST_ONE = Partners(1, 1, is_optional=True)


@dataclass(frozen=True)
class LevelRows:
    """A side row for each level of each column: its controls kept = ratio × its treated kept.

    Rows that are not `exact` may be missed. A stage then minimises the imbalance, unless a
    `penalty` adds it to the distance. `nested` crosses each column with those before it.
    """

    columns: tuple[str, ...] = ()
    exact: bool = True
    nested: bool = False
    penalty: float | None = None


@dataclass(frozen=True, kw_only=True)
class Specification:
    """Bounds on partners, pair rules, side rows, and the stages in order.

    Nested level rows have one stage of imbalance for each column.
    """

    treated: Partners
    controls: Partners = AT_MOST_ONE
    pair_limits: PairLimits
    levels: LevelRows = LevelRows()
    stages: tuple[Goal, ...]

    @property
    def ratio(self) -> int:
        """The controls of each kept treated unit. Methods that read this need the bounds equal."""
        assert self.treated.least == self.treated.most
        return self.treated.most

    @property
    def may_drop_treated(self) -> bool:
        return self.treated.is_optional

    @property
    def prices_imbalance(self) -> bool:
        return self.levels.penalty is not None

    @property
    def allows_shortfall(self) -> bool:
        """Whether an answer may leave out treated units or miss side rows."""
        return self.may_drop_treated or not self.levels.exact

    def keeping_all(self) -> Self:
        """With every treated unit kept, and every side row met."""
        return self._led_by((), LevelRows(self.levels.columns))

    def keeping_most(self) -> Self:
        """With every side row met, by leaving out the fewest treated units."""
        return self._led_by((Goal.TREATED_KEPT,), LevelRows(self.levels.columns))

    def least_imbalanced(self, *, nested: bool = False) -> Self:
        """With every treated unit kept, and the side rows missed by the least."""
        n_stages = max(len(self.levels.columns), 1) if nested else 1
        levels = LevelRows(self.levels.columns, exact=False, nested=nested)
        return self._led_by((Goal.IMBALANCE,) * n_stages, levels)

    def _led_by(self, first: tuple[Goal, ...], levels: LevelRows) -> Self:
        later = tuple(goal for goal in self.stages if goal is Goal.DISTANCE)
        treated = self.treated._replace(is_optional=Goal.TREATED_KEPT in first)
        return replace(self, treated=treated, levels=levels, stages=(*first, *later))
