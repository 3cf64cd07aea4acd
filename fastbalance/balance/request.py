"""What the user asked of `select` or `match`, kept with the result for tables and reports."""

from collections.abc import Mapping
from dataclasses import dataclass, field

MODES = ("fine", "near-fine", "refined", "subset")


@dataclass(frozen=True, kw_only=True)
class Request:
    balance: tuple[str, ...]
    mode: str
    ratio: int
    by: tuple[str, ...] = ()
    missing: str = "error"
    covariates: tuple[str, ...] = ()
    distance: str | None = None  # a distance's name, or "matrix"; None for a selection
    squared: bool = False
    exact: tuple[str, ...] = ()
    caliper: Mapping[str, float] = field(default_factory=dict)
    caliper_sd: Mapping[str, float] = field(default_factory=dict)
    propensity: str | None = None
    imbalance_penalty: float | None = None
