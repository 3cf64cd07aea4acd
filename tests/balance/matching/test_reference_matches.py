"""Known optima on real data."""

import pandas as pd
import pytest

import fastbalance as fb

LALONDE = "age educ race nodegree married re74 re75"
COVARIATES = {
    "lalonde": ("treat", LALONDE),
    "cps": ("treat", "age educ black hisp marr nodegree re74 re75"),
    "rhc": ("rhc", "age edu aps scoma1 meanbp1 hrt1 resp1 temp1 pafi1 crea1"),
    "nh0506": ("z", "female age black hispanic education povertyr bmi"),
}


@pytest.fixture
def match(load):
    def solve(name, balance="", **options):
        if name == "cps":
            data = pd.concat([load("nsw_dw.csv").query("treat == 1"), load("cps_controls.csv")])
        else:
            data = load(f"{name}.csv")
        treatment, covariates = COVARIATES[name]
        return fb.match(data, treatment, covariates.split(), balance=balance.split(), **options)

    return solve


@pytest.mark.parametrize(
    ("name", "balance", "mode", "ratio", "kept", "imbalance", "total"),
    [
        ("lalonde", "", "fine", 1, 185, 0, 304.042249),
        ("lalonde", "", "fine", 2, 185, 0, 846.970266),
        ("lalonde", "married", "fine", 1, 185, 0, 306.099889),
        ("lalonde", "race", "near-fine", 1, 185, 138, 304.348095),
        ("lalonde", "race", "subset", 1, 116, 0, 99.696738),
        ("lalonde", "race", "subset", 3, 58, 0, 160.277294),
        ("lalonde", "married nodegree", "fine", 1, 185, 0, 308.124336),
        ("lalonde", "race educ", "subset", 1, 111, 0, 92.740760),
        ("lalonde", "race educ", "near-fine", 1, 185, 148, 309.060501),
        ("cps", "educ", "fine", 1, 185, 0, 80.622058),
        ("cps", "educ", "fine", 5, 185, 0, 1391.367373),
        ("rhc", "insurance_class", "fine", 1, 2184, 0, 3259.690341),
        ("rhc", "category", "near-fine", 1, 2184, 346, 3332.702599),
        ("rhc", "insurance_class race income", "fine", 1, 2184, 0, 3269.583944),
        ("nh0506", "education age3 bmi3 black", "fine", 1, 512, 0, 367.419257),
    ],
)
def test_optimum(match, name, balance, mode, ratio, kept, imbalance, total):
    result = match(name, balance, mode=mode, ratio=ratio)
    assert (result.status, len(result.treated), result.imbalance) == ("optimal", kept, imbalance)
    assert result.objective == pytest.approx(total, rel=1e-6)


@pytest.mark.filterwarnings("ignore::fastbalance.NotProvedWarning")
def test_the_hard_subset_ends_within_one_percent(match):
    result = match("lalonde", "race", mode="subset", ratio=2)
    assert (len(result.treated), result.imbalance) == (72, 0)
    assert result.bound <= 120.649432
    assert result.objective >= 120.649430
    assert result.gap < 0.01


@pytest.mark.parametrize(
    ("distance", "ratio", "total"),
    [
        ("robust_mahalanobis", 1, 277.503205),
        ("scaled_euclidean", 2, 997.354962),
        ("propensity", 1, 39.692799),
    ],
)
def test_other_distances(match, distance, ratio, total):
    result = match("lalonde", distance=distance, ratio=ratio)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(total, rel=1e-6)


@pytest.mark.usefixtures("lemon")
def test_lemon_reaches_the_same_optimum(match):
    result = match("lalonde", "race", mode="near-fine", backend="lemon")
    assert (result.status, result.imbalance) == ("optimal", 138)
    assert result.objective == pytest.approx(304.348095, rel=1e-6)


def test_infeasible_fine_balance_says_what_the_other_modes_give(match):
    with pytest.raises(fb.InfeasibleError) as caught:
        match("lalonde", "race")
    for fact in ("156 controls at level 'black'", "are 87", "imbalance 138", "keeps 116"):
        assert fact in str(caught.value)
