"""A conclusion says which matchings it covers."""

import json

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import fastbalance as fb
from fastbalance.cli import main

# Eight strata have only a pair with the event among the treated; twenty have one of each kind.
ROWS = [(treat, treat, group) for group in range(8) for treat in (0, 1)]
ROWS += [(treat, y, group) for group in range(8, 28) for treat in (0, 1) for y in (0, 1)]
TABLE = pd.DataFrame(ROWS, columns=["treat", "y", "group"])


def mcnemar(table=TABLE, **how):
    return fb.robust_mcnemar_test(table, "treat", "y", exact="group", **how)


def test_the_default_names_a_count_that_rejects(tmp_path):
    test = mcnemar()
    assert (test.conclusion(), test.n_pairs) == ("retain", 48)
    assert [mcnemar(n_discordant=n).conclusion() for n in (44, 43)] == ["retain", "depends"]
    test.report(tmp_path / "r.html")
    for text in (str(test), (tmp_path / "r.html").read_text()):
        assert "no matching with exactly 48 discordant pairs rejects" in text
        assert "at n_discordant=43, some matchings reject" in text
        assert "pins Z to one value. It says nothing of those with fewer" in text
        assert "no allowed matching rejects" not in text
    axes = test.plot().axes[0]
    assert "exactly 48 discordant pairs" in axes.lines[-1].get_label()
    assert "43 discordant pairs" in axes.get_title()


@pytest.mark.parametrize("alternative", ["two-sided", "greater", "less"])
@pytest.mark.parametrize("seed", range(4))
def test_the_counts_named_are_the_nearest_that_a_solve_confirms(seed, alternative):
    rng = np.random.default_rng(seed)
    treat = np.arange(80) % 2
    events = rng.random(80) < np.where(treat, 0.2 + 0.2 * seed, 0.5)
    table = {"treat": treat, "y": events, "group": rng.integers(5, size=80)}
    counts = range(1, mcnemar(table).most_pairs + 1)
    tests = [mcnemar(table, n_discordant=count, alternative=alternative) for count in counts]
    for test in tests:
        nearest = {}
        for other in sorted(tests, key=lambda x: (abs(x.n_pairs - test.n_pairs), -x.n_pairs)):
            nearest.setdefault(other.conclusion(), other)
        del nearest[test.conclusion()]
        assert set(test._other_counts(0.05)) == {
            (x.n_pairs, verdict, min(x.min.p_value, x.max.p_value))
            for verdict, x in nearest.items()
        }
        assert ("every number of discordant pairs" in str(test)) == (not nearest)


def test_the_z_test_and_curve_claim_only_their_sizes():
    table = TABLE.assign(y=np.random.default_rng(0).normal(size=len(TABLE)) + 9 * TABLE.treat)
    text = str(fb.robust_z_test(table, "treat", "y", exact="group", n_pairs=30))
    assert "every matching with exactly 30 pairs rejects" in text
    assert "nothing of those with fewer or more" in text
    text = str(fb.robust_z_curve(table, "treat", "y", exact="group", n_pairs=[20, 30, 40]))
    assert "every matching of a size tried rejects" in text
    assert "one of the 3 numbers of pairs tried, from 20 to 40" in text


def test_the_command_line(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    TABLE.to_csv("in.csv", index=False)

    def printed(flags):
        command = f"robust in.csv --treatment treat --outcome y --exact group {flags}"
        return CliRunner().invoke(main, command).stdout

    assert "at --n-discordant 43, some" in printed("--test mcnemar")
    coverage = json.loads(printed("--test mcnemar --json"))["coverage"]
    assert (coverage["counts"], coverage["of"]) == ([48], "discordant pairs")
    least_p_value = mcnemar(n_discordant=43).min.p_value
    assert coverage["concludes_otherwise"] == [
        {"n_discordant": 43, "conclusion": "depends", "least_p_value": least_p_value}
    ]
    curve = json.loads(printed("--n-pairs 30,40 --json"))
    assert [x["coverage"]["counts"] for x in (curve, *curve["curve"])] == [[30, 40], [30], [40]]
    assert curve["coverage"]["concludes_otherwise"] is None
