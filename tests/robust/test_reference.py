import math

import numpy as np
import pytest
from robust.studies import BIKE_DAY, BIKE_HOUR

import fastbalance as fb

KNOWN = {
    35: (-35.706865, 13.140921),
    55: (-23.806842, 7.172517),
    75: (-15.270862, 2.940771),
    92: (-8.003236, -1.008199),
    94: (-7.090740, -1.617632),
}


@pytest.fixture
def days(load):
    return load("bike_day_morucci.csv")


def assert_valid(test, data, treated, outcome, rules):
    for extreme in (test.min, test.max):
        first, second = (data.iloc[side].reset_index(drop=True) for side in extreme.pairs.T)
        assert len(set(extreme.pairs.ravel())) == 2 * test.n_pairs
        assert treated[extreme.pairs].tolist() == [[True, False]] * test.n_pairs
        for name, width in (dict.fromkeys(rules["exact"], 0) | rules["caliper"]).items():
            assert ((first[name] - second[name]).abs() <= width + 1e-9).all()
        d = first[outcome] - second[outcome]
        assert extreme.z == pytest.approx(d.sum() / math.sqrt(d @ d - d.sum() ** 2 / len(d)))
        assert extreme.status == "optimal"


@pytest.mark.parametrize("n_pairs", KNOWN)
@pytest.mark.parametrize("backend", ["auto", "native"])
def test_daily_bike_data(days, n_pairs, backend):
    test = fb.robust_z_test(
        days, "treated", "outcome", n_pairs=n_pairs, backend=backend, **BIKE_DAY
    )
    assert (test.min.z, test.max.z) == pytest.approx(KNOWN[n_pairs], rel=1e-6)
    assert (test.n_allowed, test.most_pairs) == (327, 94)
    assert_valid(test, days, days.treated.to_numpy() == 1, "outcome", BIKE_DAY)


def test_scip_alone_on_both_signs(days):
    test = fb.robust_z_test(days, "treated", "outcome", backend="scip", **BIKE_DAY)
    assert (test.min.z, test.max.z) == pytest.approx(KNOWN[94], rel=1e-6)
    assert_valid(test, days, days.treated.to_numpy() == 1, "outcome", BIKE_DAY)


@pytest.mark.filterwarnings("ignore::fastbalance.DataWarning")
def test_the_whole_curve(days):
    curve = fb.robust_z_curve(days, "treated", "outcome", **BIKE_DAY)
    assert curve.status == "optimal"
    assert curve["n_pairs"].tolist() == list(range(2, 95))
    table = curve.table.set_index("n_pairs")
    known = np.array(list(KNOWN.values()))
    assert table.loc[list(KNOWN), ["z_min", "z_max"]].to_numpy() == pytest.approx(known, rel=1e-6)
    for row in curve.tests[3::7]:
        alone = fb.robust_z_test(days, "treated", "outcome", n_pairs=row.n_pairs, **BIKE_DAY)
        assert (alone.min.z, alone.max.z) == pytest.approx((row.min.z, row.max.z), rel=1e-6)


@pytest.mark.parametrize("n_pairs", [1000, 2068])
def test_hourly_bike_data_at_any_thread_count(load, n_pairs):
    hours = load("bike_hour.csv").query("weathersit <= 2")
    one, two = (
        fb.robust_z_test(
            hours, "weathersit", "cnt", treated=2, n_pairs=n_pairs, threads=threads, **BIKE_HOUR
        )
        for threads in (1, 2)
    )
    assert (one.n_allowed, one.most_pairs) == (5050, 2068)
    assert_valid(one, hours, hours.weathersit.to_numpy() == 2, "cnt", BIKE_HOUR)
    assert np.array_equal([one.min.pairs, one.max.pairs], [two.min.pairs, two.max.pairs])
