"""Generated tables that several benchmark modules share."""

from typing import Any

import numpy as np


def uneven_levels(n_rows: int, n_levels: int, part: int = 0) -> dict[str, Any]:
    """A third treated. Each group has shares of its own in columns "a" and "b".

    Every `part` is a fresh sample from the same shares.
    """
    shares = np.random.default_rng(0).dirichlet(np.full(n_levels, 2.0), size=(2, 2))
    rng = np.random.default_rng([1, part])
    treat = np.zeros(n_rows, np.int8)
    treat[: n_rows // 3] = 1
    rng.shuffle(treat)
    table = {"treat": treat}
    for name, by_group in zip("ab", shares, strict=True):
        table[name] = np.empty(n_rows, np.int64)
        for group, share in enumerate(by_group):
            rows = treat == group
            levels = np.repeat(np.arange(n_levels), rng.multinomial(rows.sum(), share))
            table[name][rows] = rng.permutation(levels)
    return table
