import pickle

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from scipy import sparse
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

import fastbalance as fb

X = ["age", "income", "owner"]


def people(n_treated=30, n_controls=120, seed=0):
    random, n = np.random.default_rng(seed), n_treated + n_controls
    return pd.DataFrame(
        {
            "z": random.permutation(np.arange(n) < n_treated).astype(int),
            "age": random.normal(40, 10, n),
            "income": random.lognormal(10, 1, n),
            "owner": random.integers(2, size=n),
            "region": random.choice(["north", "south", "west"], n),
            "job": random.choice(list("abcd"), n),
        }
    )


def gaps(data, column):
    return np.abs(np.subtract.outer(*(data[column][data.z == z].to_numpy() for z in (1, 0))))


def least_total(costs):
    return costs[linear_sum_assignment(costs)].sum()


@pytest.mark.parametrize("balance", [(), "region", ["region", "job"]], ids=str)
@pytest.mark.parametrize("scale", [1e-9, 1e12])
def test_the_scale_of_the_distances_changes_no_pair(balance, scale):
    data = people()
    costs = np.random.default_rng(1).random((30, 120))
    usual, scaled = (fb.match(data, "z", balance=balance, distance=costs * s) for s in (1, scale))
    assert scaled.status == "optimal"
    assert np.array_equal(usual.pairs, scaled.pairs)


def test_mahalanobis_ignores_units_constants_and_repeats():
    data = people()
    usual = fb.match(data, "z", X)
    odd = data.assign(income=data.income * 1e9, one=1, again=data.age)
    result = fb.match(odd, "z", [*X, "one", "again"])
    assert np.array_equal(usual.pairs, result.pairs)
    assert result.objective == pytest.approx(usual.objective)


@pytest.mark.parametrize("distance", ["mahalanobis", "robust_mahalanobis", "scaled_euclidean"])
def test_one_treated_and_one_control(distance):
    result = fb.match({"z": [1, 0], "x": [1.0, 2.0]}, "z", "x", distance=distance)
    assert (result.status, result.pairs.tolist()) == ("optimal", [[0, 1]])


def test_only_constant_covariates_give_distance_zero():
    assert fb.match(people().assign(one=1), "z", "one", balance="region").objective == 0


def test_too_few_controls_names_the_counts_and_subset_works():
    data = people(30, 70)
    with pytest.raises(fb.InfeasibleError, match=r"needs 90 controls, and there are 70.\n.*is 2"):
        fb.match(data, "z", X, ratio=3)
    assert len(fb.match(data, "z", X, ratio=3, mode="subset").treated) == 23
    assert len(fb.match(people(50, 20), "z", X, mode="subset").treated) == 20


def test_a_caliper_that_crowds_some_treated_names_them():
    data = {"z": [0, 1, 1, 1, 0, 0, 0], "x": [0.0, 0.1, 0.2, 9.0, 9.1, 9.2, 20.0]}
    with pytest.raises(fb.InfeasibleError, match="rows 1, 2 .* 2 controls, .* reach 1"):
        fb.match(data, "z", "x", caliper={"x": 1})
    result = fb.match(data, "z", "x", caliper={"x": 1}, mode="subset")
    assert result.pairs.tolist() == [[1, 0], [3, 4]]


def test_an_exact_stratum_with_no_control_is_named():
    data = people()
    data.loc[data.index[data.z == 1][:2], "region"] = "east"
    with pytest.raises(fb.InfeasibleError, match="region = 'east' has 2 treated"):
        fb.match(data, "z", X, exact="region")
    assert len(fb.match(data, "z", X, exact="region", mode="subset").treated) == 28


def test_levels_on_one_side_only_and_unused_categories_are_counted():
    levels = pd.Categorical(list("aab" + "acca"), categories=list("abcd"))
    data = pd.DataFrame({"z": [1, 1, 1, 0, 0, 0, 0], "x": np.arange(7.0), "g": levels})
    assert fb.match(data, "z", "x", balance="g", mode="near-fine").imbalance == 2
    assert fb.match(data, "z", "x", balance="g", mode="subset").treated.tolist() == [0, 1]


@pytest.mark.parametrize("value", [np.nan, np.inf])
def test_missing_values_follow_the_policy(value):
    data = people()
    data.loc[[3, 8], "age"] = value
    with pytest.raises(fb.InputError, match=r"'age' \(2 rows\)"):
        fb.match(data, "z", X)
    with pytest.warns(fb.DataWarning, match="left out 2"):
        dropped = fb.match(data, "z", X, missing="drop")
    rest = data.drop([3, 8])
    assert np.array_equal(dropped.pairs, rest.index.to_numpy()[fb.match(rest, "z", X).pairs])
    by_hand = data.assign(age=rest.age.reindex(data.index, fill_value=rest.age.mean()))
    by_hand["flag"] = data.index.isin([3, 8])
    expected = fb.match(by_hand, "z", [*X, "flag"]).objective
    assert fb.match(data, "z", X, missing="indicator").objective == pytest.approx(expected)


def test_an_odd_index_and_a_weights_column_come_back_whole():
    data = people().assign(weights=7)
    data.index = [f"id{k % 9}" for k in range(len(data))]
    before = data.copy()
    result = fb.match(data, "z", X, ratio=2)
    matched = result.matched_data()
    kept = data.iloc[np.sort(np.concatenate([result.treated, result.controls]))]
    pd.testing.assert_frame_equal(matched[data.columns], kept)
    pd.testing.assert_frame_equal(data, before)
    assert (matched.groupby("subclass").z.agg(["size", "sum"]) == [3, 1]).all(axis=None)


@pytest.mark.parametrize("convert", [pl.from_pandas, pa.Table.from_pandas], ids=["polars", "arrow"])
def test_other_tables_give_the_same_pairs_and_come_back_in_kind(convert):
    data = people()
    result = fb.match(convert(data), "z", [*X, "job"], balance="region")
    assert np.array_equal(result.pairs, fb.match(data, "z", [*X, "job"], balance="region").pairs)
    assert type(result.matched_data()) is type(convert(data))
    assert np.array_equal(pickle.loads(pickle.dumps(result)).pairs, result.pairs)


def test_identical_rows_are_drawn_from_the_seed():
    few = people(5, 20)
    data = pd.concat([few] * 200 + [few[few.z == 0]] * 2000, ignore_index=True)
    first, again, other = (fb.match(data, "z", X, seed=seed) for seed in (0, 0, 1))
    assert np.array_equal(first.pairs, again.pairs)
    assert not np.array_equal(first.controls, other.controls)
    assert first.objective == pytest.approx(other.objective)


def test_more_than_two_to_the_31_pairs():
    random = np.random.default_rng(0)
    controls = random.random((80_000, 2))
    points = np.vstack([controls[:30_000] + np.array([3e-9, 4e-9]), controls])
    data = {"z": np.arange(110_000) < 30_000, "x": points[:, 0], "y": points[:, 1]}
    result = fb.match(data, "z", ["x", "y"], distance="euclidean")
    assert np.array_equal(result.pairs[:, 1], result.pairs[:, 0] + 30_000)


def test_a_score_that_separates_the_groups_warns():
    data = people()
    with pytest.warns(fb.DataWarning, match="separates the groups perfectly"):
        fb.match(data.assign(leak=data.z * 100 + data.age / 10), "z", "leak", distance="logit")


def test_a_continuous_balance_column_suggests_binning():
    with pytest.warns(fb.DataWarning, match="bin it"), pytest.raises(fb.InfeasibleError):
        fb.match(people(), "z", X, balance="income")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"covariates": ["age", "id"]}, "identifier. Leave it out"),
        ({"covariates": "agee"}, "Did you mean 'age'"),
        ({"mode": "nearfine"}, "Did you mean 'near-fine'"),
        ({"distance": "mahalanobi"}, "Did you mean 'mahalanobis'"),
        ({"covariates": None}, "names no column"),
        ({"covariates": ["z", "age"]}, "includes the treatment"),
        ({"caliper": 0.2}, "a width for each column"),
        ({"caliper": {"age": -1}}, "at least 0"),
        ({"caliper": {"region": 1}}, "needs numbers"),
        ({"ratio": 1.5}, "whole number"),
        ({"distance": np.ones((120, 30))}, "Transpose"),
        ({"distance": np.full((30, 120), np.nan)}, r"distance\[0, 0\] is nan"),
        ({"imbalance_penalty": 1}, "Name them in balance"),
        ({"imbalance_penalty": 1, "balance": "job", "mode": "subset"}, "Leave out one"),
        ({"balance": ["job", "region"], "backend": "native"}, "integer program"),
        ({"propensity": "age", "distance": "logit"}, "strictly between 0 and 1"),
    ],
)
def test_bad_arguments_get_a_remedy(options, message):
    data = people().assign(id=[f"p{k}" for k in range(150)])
    with pytest.raises(fb.InputError, match=message):
        fb.match(data, "z", **{"covariates": X} | options)


def test_a_stored_zero_allows_a_pair_and_an_absent_entry_forbids_it():
    data = {"z": [1, 1, 0, 0]}
    listed = sparse.csr_array(([0.0, 5.0, 7.0], ([0, 1, 1], [1, 0, 1])), shape=(2, 2))
    assert fb.match(data, "z", distance=listed).pairs.tolist() == [[0, 3], [1, 2]]


def test_a_difference_at_the_width_of_the_caliper_is_inside():
    data = {"z": [1, 0], "x": [0.1 + 0.2, 0.0]}
    assert len(fb.match(data, "z", "x", caliper={"x": 0.3}).pairs) == 1


def test_a_caliper_in_standard_deviations_of_the_users_scores():
    data = people().assign(score=np.random.default_rng(2).random(150))
    result = fb.match(
        data, "z", "age", distance="euclidean", propensity="score", caliper_sd={"propensity": 0.2}
    )
    costs = np.where(gaps(data, "score") <= 0.2 * data.score.std(), gaps(data, "age"), np.inf)
    assert result.objective == pytest.approx(least_total(costs))


@pytest.mark.parametrize("ratio", [1, 3])
@pytest.mark.parametrize("decimals", [1, 9])
def test_matching_on_one_score_agrees_with_the_dense_solver(ratio, decimals):
    data = people(200, 700)
    data["score"] = np.round(np.random.default_rng(3).random(900) + 0.3 * data.z, decimals)
    result = fb.match(data, "z", propensity="score", distance="propensity", ratio=ratio)
    assert result.objective == pytest.approx(least_total(gaps(data, "score").repeat(ratio, 0)))


def test_text_covariates_are_dummies_over_root_two():
    data = people()
    points = np.column_stack([data.age, pd.get_dummies(data.job) / np.sqrt(2)])
    result = fb.match(data, "z", ["age", "job"], distance="euclidean")
    costs = cdist(points[data.z == 1], points[data.z == 0])
    assert result.objective == pytest.approx(least_total(costs))


@pytest.mark.parametrize("distance", ["mahalanobis", "propensity"])
def test_by_solves_each_group_on_its_own(distance):
    data = people(60, 300)
    result = fb.match(data, "z", X, balance="job", by="region", distance=distance)
    pairs = [
        group.index.to_numpy()[fb.match(group, "z", X, balance="job", distance=distance).pairs]
        for _, group in data.groupby("region")
    ]
    assert result.pairs.tolist() == sorted(np.concatenate(pairs).tolist())


def test_by_takes_its_part_of_a_matrix_and_can_skip_a_group():
    data = people()
    costs = gaps(data, "age")
    exact = fb.match(data, "z", distance=costs, exact="region")
    assert fb.match(data, "z", distance=costs, by="region").objective == pytest.approx(
        exact.objective
    )
    data.loc[data.index[data.z == 1][0], "region"] = "east"
    with pytest.raises(fb.InfeasibleError, match="region = 'east'"):
        fb.match(data, "z", X, by="region")
    with pytest.warns(fb.DataWarning, match="left out 1 of 4 groups"):
        result = fb.match(data, "z", X, by="region", on_infeasible="skip")
    assert (list(result.skipped), len(result.treated)) == (["east"], 29)
