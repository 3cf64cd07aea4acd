"""The balance table: how alike the two groups are, before and after. Definitions follow MatchIt."""

from collections.abc import Collection, Iterable, Iterator

import numpy as np

from fastbalance.balance.analysis.tally import Tally, level_text
from fastbalance.base.arrays import AnyArray, Floats, Ints

Rows = dict[str, AnyArray]

_ROUNDING = 1e-14  # of a mean: values this close, as 0.3 and 0.1 + 0.2, count as one
_TIMES = ("before", "after")
_STATISTICS = ("mean_treated", "mean_control", "variance_ratio", "ecdf_max")
COLUMNS = (
    "covariate",
    "smd_before",
    "smd_after",
    *(f"{statistic}_{when}" for statistic in _STATISTICS for when in _TIMES),
)


def balance_rows(tallies: Iterable[Tally], by_level: Collection[str] = ()) -> Rows:
    """The table's columns. A numeric column in `by_level` gets a row for each level as well."""
    blocks = [block for tally in tallies for block in _blocks(tally, tally.name in by_level)]
    if not blocks:
        return {name: np.empty(0, str if name == "covariate" else float) for name in COLUMNS}
    return {name: np.concatenate([block[name] for block in blocks]) for name in COLUMNS}


def _blocks(tally: Tally, by_level: bool) -> Iterator[Rows]:
    every_level = np.arange(len(tally.levels))
    if tally.numbers is None:
        yield _level_rows(tally, every_level)
        return
    missing = np.isnan(tally.numbers)
    if not missing.all():
        yield _number_row(tally, tally.numbers[~missing])
    many_levels = by_level and np.count_nonzero(~missing) > 2
    yield _level_rows(tally, every_level if many_levels else np.flatnonzero(missing))


def _level_rows(tally: Tally, chosen: Ints) -> Rows:
    names = [f"{tally.name}={level_text(level)}" for level in tally.levels[chosen]]
    rows: Rows = {"covariate": np.array(names, dtype=str)}
    before, after = _shares(tally.before)[:, chosen], _shares(tally.after)[:, chosen]
    divisor = _divisor(before, before * (1 - before), tally.before, binary=True)
    for when, shares in zip(_TIMES, (before, after), strict=True):
        rows |= _mean_columns(when, shares, divisor)
        rows[f"variance_ratio_{when}"] = np.full(len(chosen), np.nan)
        rows[f"ecdf_max_{when}"] = np.abs(shares[0] - shares[1])
    return rows


def _number_row(tally: Tally, values: Floats) -> Rows:
    """Statistics of the values that are present."""
    binary = bool(np.isin(values, (0, 1)).all())
    before, after = tally.before[:, : len(values)], tally.after[:, : len(values)]
    # A power of two keeps squares in range and changes no digit.
    unit = 2.0 ** (np.frexp(np.abs(values).max())[1] - 1)
    sizes = before.sum(axis=1, keepdims=True)
    divisor = _divisor(*_moments(values / unit, before, sizes, binary), before, binary)
    rows: Rows = {"covariate": np.array([tally.name])}
    with np.errstate(invalid="ignore"):  # NaN for an empty group
        effective = (after.sum(axis=1) ** 2 / tally.squared_weights)[:, None]
    for when, counts, n_units in zip(_TIMES, (before, after), (sizes, effective), strict=True):
        means, variances = _moments(values / unit, counts, n_units, binary)
        rows |= _mean_columns(when, means, divisor, unit)
        has_ratio = not binary and variances[1, 0] > 0 and n_units[0, 0] > 1
        rows[f"variance_ratio_{when}"] = (
            variances[0] / variances[1] if has_ratio else np.array([np.nan])
        )
        ecdf = _shares(counts.cumsum(axis=1), counts)
        rows[f"ecdf_max_{when}"] = np.abs(ecdf[0] - ecdf[1]).max(keepdims=True)
    return rows


def _shares(counts: Floats, whole: Floats | None = None) -> Floats:
    """Counts over each group's size; NaN for an empty group."""
    sizes = (counts if whole is None else whole).sum(axis=1, keepdims=True)
    shares: Floats = counts / np.where(sizes > 0, sizes, np.nan)
    return shares


def _moments(values: Floats, counts: Floats, sizes: Floats, binary: bool) -> tuple[Floats, Floats]:
    """Each group's mean and variance, as columns. One unit has a variance of 0.

    With weights w, a group's size is Kish's effective one, (Σw)²/Σw².
    """
    shares = _shares(counts)
    means = (shares * values).sum(axis=1, keepdims=True)
    variances = (shares * (values - means) ** 2).sum(axis=1, keepdims=True)
    return means, variances if binary else variances * sizes / np.where(sizes > 1, sizes - 1, 1)


def _divisor(means: Floats, variances: Floats, counts: Floats, binary: bool) -> Floats:
    """The treated SD. If they do not vary, that of all units about their own group's mean."""
    treated, controls = np.where(variances <= (_ROUNDING * means) ** 2, 0.0, variances)
    correction = 0 if binary else 1
    share = (counts[1].sum() - correction) / max(counts.sum() - correction, 1)
    divisor: Floats = np.sqrt(np.where(treated > 0, treated, share * controls))
    return divisor


def _mean_columns(when: str, means: Floats, divisor: Floats, unit: float = 1.0) -> Rows:
    difference = means[0] - means[1]
    is_constant = (divisor == 0) & (np.abs(difference) <= _ROUNDING * np.abs(means[0]))
    with np.errstate(divide="ignore", invalid="ignore"):
        smd = np.where((difference == 0) | is_constant, 0.0, difference / divisor)
    return {
        f"smd_{when}": smd,
        f"mean_treated_{when}": means[0] * unit,
        f"mean_control_{when}": means[1] * unit,
    }
