import dask.dataframe as dd
import numpy as np
import pandas as pd


def people(n_rows=1200, seed=0):
    """Sorted by site, so that partitions differ in their levels."""
    rng = np.random.default_rng(seed)
    table = pd.DataFrame(
        {
            "treat": np.where(rng.random(n_rows) < 0.25, "Yes", "No"),
            "site": np.sort(rng.choice(["east", "north", "south", "west"], n_rows)),
            "grade": rng.integers(-3, 6, n_rows),
            "kind": pd.Categorical.from_codes(rng.integers(3, size=n_rows), ["z", "a", "m", "no"]),
            "band": rng.choice([0.5, 1.5, 2.5, np.nan], n_rows, p=[0.4, 0.3, 0.27, 0.03]),
            "age": rng.normal(40, 9, n_rows),
            "pay": rng.lognormal(10, 1, n_rows),
            "weights": 7,
            "outcome": rng.normal(size=n_rows),
        }
    )
    return table.set_axis(rng.integers(500, size=n_rows))


def in_pieces(table, cuts=(0.1, 0.1, 0.35, 0.36, 0.7)):
    """Uneven partitions, one of them empty."""
    ends = [0, *(round(cut * len(table)) for cut in cuts), len(table)]
    return dd.from_map(table.iloc.__getitem__, list(map(slice, ends, ends[1:])), meta=table[:0])


def check_same_sample(spread, whole, covariates=("age", "band", "kind")):
    for name in ("status", "objective", "bound", "imbalance", "skipped"):
        assert getattr(spread, name) == getattr(whole, name)
    assert np.array_equal(spread.treated, whole.treated)
    assert np.array_equal(spread.controls, whole.controls)
    assert spread._summary() == whole._summary()
    matched = spread.matched_data()
    assert isinstance(matched, dd.DataFrame)
    pd.testing.assert_frame_equal(matched.compute(), whole.matched_data(), check_dtype=False)
    pd.testing.assert_frame_equal(
        *(result.balance_table(covariates=covariates) for result in (spread, whole))
    )


def check_same_match(spread, whole):
    check_same_sample(spread, whole)
    assert np.array_equal(spread.pairs, whole.pairs)
    assert np.array_equal(spread.distances, whole.distances)
    assert str(spread.estimate("outcome")) == str(whole.estimate("outcome"))
