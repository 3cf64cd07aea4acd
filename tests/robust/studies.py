"""Small random studies, and their extremes by enumeration in exact arithmetic."""

import math
from fractions import Fraction

import numpy as np
import pytest

BIKE_DAY = {
    "exact": ["season", "yr", "workday"],
    "caliper": {"temp": 2, "hum": 6, "windsp": 6},
}
BIKE_HOUR = {
    "exact": ["season", "yr", "workingday", "hr"],
    "caliper": {"temp": 0.05, "hum": 0.06, "windspeed": 0.09},
}
OUTCOMES = {
    "normal": lambda rng, t: rng.normal(size=len(t)),
    "raised": lambda rng, t: rng.normal(size=len(t)) + 3 * t,
    "lowered": lambda rng, t: rng.exponential(size=len(t)) - 3 * t,
    "tied": lambda rng, t: rng.integers(0, 4, len(t)) + rng.integers(-3, 4) * t,
    "binary": lambda rng, t: rng.random(len(t)) < 0.2 + 0.6 * t,
    "skewed": lambda rng, t: np.exp(2 * rng.normal(size=len(t)) + 2 * t),
}
AWKWARD_OUTCOMES = {
    "far apart": lambda rng, t: rng.normal(size=len(t)) + 1e7 * t,
    "tiny": lambda rng, t: (rng.normal(size=len(t)) + 2 * t) * 1e-200,
    "huge": lambda rng, t: (rng.normal(size=len(t)) + 2 * t) * 1e300,
    "sentinels": lambda rng, t: np.where(
        rng.random(len(t)) < 0.2, 1e12, rng.normal(size=len(t)) + 3 * t
    ),
    "every size": lambda rng, t: 10.0 ** rng.uniform(-9, 9, len(t)),
}


def random_study(seed, outcomes, most_units=6):
    """A table with the treated first, and a matrix of allowed pairs that has two disjoint ones."""
    rng = np.random.default_rng(seed)
    shape = rng.integers(2, most_units + 1, 2)
    treated = np.repeat([1, 0], shape)
    admissible = rng.random(shape) < rng.uniform(0.2, 0.9)
    admissible[[0, 1], [0, 1]] = True
    return {"t": treated, "y": outcomes(rng, treated)}, admissible


def matchings(admissible, row=0, used=()):
    """Every matching, as (treated, control) positions in the table."""
    if row == len(admissible):
        yield ()
        return
    yield from matchings(admissible, row + 1, used)
    for column in np.flatnonzero(admissible[row]).tolist():
        if column not in used:
            for rest in matchings(admissible, row + 1, (*used, column)):
                yield ((row, len(admissible) + column), *rest)


def whole_differences(outcomes):
    """All differences times a common power of two, so that sums and squares are exact."""
    values = list(enumerate(np.asarray(outcomes, float).tolist()))
    fractions = {(i, j): Fraction(a - b) for i, a in values for j, b in values}
    unit = max(fraction.denominator for fraction in fractions.values())
    return {pair: int(fraction * unit) for pair, fraction in fractions.items()}


def exact_z(whole, pairs):
    differences = [whole[treated, control] for treated, control in pairs]
    total, count = sum(differences), len(differences)
    spread = count * sum(difference**2 for difference in differences) - total**2
    if total == 0:
        return 0.0
    are_equal = spread * 10**28 <= total**2  # to 14 digits
    size = math.inf if are_equal else math.sqrt(count * total**2 / spread)
    return size if total > 0 else -size


def enumerate_extremes(data, admissible):
    """For each size from 2, the least and the greatest Z."""
    whole, found = whole_differences(data["y"]), {}
    for pairs in matchings(admissible):
        if len(pairs) >= 2:
            found.setdefault(len(pairs), []).append(exact_z(whole, pairs))
    return {count: (min(found[count]), max(found[count])) for count in sorted(found)}


def assert_attained(test, data, admissible):
    """Each extreme's pairs are disjoint and allowed, and give its Z."""
    for extreme in (test.min, test.max):
        assert len(set(extreme.pairs.ravel())) == 2 * test.n_pairs
        assert admissible[extreme.pairs[:, 0], extreme.pairs[:, 1] - len(admissible)].all()
        attained = exact_z(whole_differences(data["y"]), extreme.pairs.tolist())
        assert extreme.z == pytest.approx(attained, rel=1e-7, abs=1e-12)


def assert_extremes(test, expected):
    assert test.status == "optimal"
    assert (test.min.z, test.max.z) == pytest.approx(expected, rel=1e-6, abs=1e-12)
    assert test.min.bound <= test.min.z <= test.max.z <= test.max.bound
