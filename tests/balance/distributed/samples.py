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


def partitioned(table, cuts=(0.1, 0.1, 0.35, 0.36, 0.7)):
    """Uneven partitions, one of them empty."""
    ends = [0, *(round(cut * len(table)) for cut in cuts), len(table)]
    return dd.from_map(table.iloc.__getitem__, list(map(slice, ends, ends[1:])), meta=table[:0])


def check_same_sample(on_dask, whole, covariates=("age", "band", "kind")):
    for name in ("status", "objective", "bound", "imbalance", "skipped"):
        assert getattr(on_dask, name) == getattr(whole, name)
    assert np.array_equal(on_dask.treated, whole.treated)
    assert np.array_equal(on_dask.controls, whole.controls)
    assert on_dask._summary() == whole._summary()
    matched = on_dask.matched_data()
    assert isinstance(matched, dd.DataFrame)
    pd.testing.assert_frame_equal(matched.compute(), whole.matched_data(), check_dtype=False)
    pd.testing.assert_frame_equal(
        *(result.balance_table(covariates=covariates) for result in (on_dask, whole))
    )


def check_same_match(on_dask, whole):
    check_same_sample(on_dask, whole)
    assert np.array_equal(on_dask.pairs, whole.pairs)
    assert np.array_equal(on_dask.distances, whole.distances)
    assert str(on_dask.estimate("outcome")) == str(whole.estimate("outcome"))
