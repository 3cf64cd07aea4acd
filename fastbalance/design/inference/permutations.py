"""Which periods play the experiment's part in a permutation test."""

import math
from dataclasses import dataclass
from itertools import combinations
from typing import Any, Literal, get_args

import numpy as np

from fastbalance.base.arguments import (
    check_choice,
    check_count,
    check_probability,
    counted,
)
from fastbalance.base.arrays import Ints
from fastbalance.base.limits import check_limit

Scheme = Literal["auto", "cyclic", "independent"]
MOST_PERMUTATIONS = 100_000
_LEAST_DEFAULT = 199


@dataclass(frozen=True)
class PermutationTest:
    """`most` caps the permutations besides the one observed; past it they are drawn at random."""

    alpha: float
    scheme: str
    most: int

    def scheme_for(self, n_periods: int) -> str:
        """Cyclic shifts respect dependence in time, but n periods give no p-value below 1/n."""
        if self.scheme != "auto":
            return self.scheme
        return "cyclic" if self.tail(n_periods - 1) else "independent"

    def count(self, n_periods: int, n_tested: int) -> int:
        """How many permutations the test uses besides the one observed."""
        cyclic = self.scheme_for(n_periods) == "cyclic"
        return min((n_periods if cyclic else math.comb(n_periods, n_tested)) - 1, self.most)

    def tail(self, n_permutations: int) -> int:
        """The test rejects when fewer permutations than this are as extreme as the one observed."""
        return min(math.floor(self.alpha * (n_permutations + 1) * (1 + 1e-12)), n_permutations)


def read_test(alpha: Any, permutations: Any, n_permutations: Any) -> PermutationTest:
    level = check_probability("alpha", alpha)
    most = max(_LEAST_DEFAULT, math.ceil(min(2 / level - 1, MOST_PERMUTATIONS)))
    if n_permutations is not None:
        most = check_count("n_permutations", n_permutations)
    check_limit(most, MOST_PERMUTATIONS, "permutations", "Give a smaller n_permutations.")
    return PermutationTest(
        level, check_choice("permutations", permutations, get_args(Scheme)), most
    )


def draw_orders(n_periods: int, n_tested: int, scheme: str, most: int, seed: int) -> Ints:
    """Up to `most` orders of the periods, whose last `n_tested` differ from the true order's."""
    random = np.random.default_rng(seed)
    periods = np.arange(n_periods)
    if scheme == "cyclic":
        shifts = periods[1:]
        if len(shifts) > most:
            shifts = np.sort(random.choice(shifts, most, replace=False))
        return (periods + shifts[:, None]) % n_periods
    observed = tuple(range(n_periods - n_tested, n_periods))
    if math.comb(n_periods, n_tested) - 1 <= most:
        tested = dict.fromkeys(combinations(range(n_periods), n_tested))
    else:
        tested = {observed: None}
        while len(tested) <= most:
            drawn = random.choice(n_periods, n_tested, replace=False)
            tested[tuple(sorted(drawn.tolist()))] = None
    del tested[observed]
    orders = [[*random.permutation(np.delete(periods, list(last))), *last] for last in tested]
    return np.array(orders, np.int64).reshape(-1, n_periods)


def too_few_permutations(count: int, alpha: float) -> str:
    return (
        f"with {counted(count, 'permutation')} no p-value is below {1 / (count + 1):.3g}, so the "
        f"test cannot reject at alpha={alpha:g}. "
        "Use more periods or permutations, or a larger alpha."
    )
