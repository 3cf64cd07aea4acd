"""Known optima on the states' unemployment rates."""

import pytest

import fastbalance as fb


@pytest.mark.parametrize(
    ("estimator", "objective", "treated"),
    [
        ("two-way", 1.416663243e-4, "FL IA NJ"),
        ("one-way", 1.418318775e-4, "FL NY WI"),
        ("per-unit", 6.316618877e-5, "FL PA TX"),
        ("two-way", 8.731632547e-5, "CT NY OH PA WY"),
        ("one-way", 8.748583343e-5, "IL MA MI TX WY"),
        ("per-unit", 6.803656043e-5, "FL NY PA TX WI"),
        ("two-way", 4.739330951e-5, "CO KY LA MD ND NV NY SC VT WI"),
    ],
)
def test_known_optima(load, estimator, objective, treated):
    design = fb.design_experiment(
        load("urate_cps.csv"),
        unit="state",
        time="year",
        outcome="urate",
        n_treated=len(treated.split()),
        estimator=estimator,
    )
    assert (design.status, design.treated) == ("optimal", treated.split())
    assert design.objective == pytest.approx(objective, rel=1e-6)
    assert design.penalty == pytest.approx(3.632934225e-4, rel=1e-9)
