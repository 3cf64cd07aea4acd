import numpy as np
import pytest
from robust.studies import (
    AWKWARD_OUTCOMES,
    OUTCOMES,
    assert_attained,
    assert_extremes,
    enumerate_extremes,
    matchings,
    random_study,
)

import fastbalance as fb
from fastbalance.base import limits
from fastbalance.robust import by_scip, solve
from fastbalance.robust.by_scip import Reply

pytestmark = pytest.mark.filterwarnings("ignore::fastbalance.DataWarning")
UNPROVED = pytest.mark.filterwarnings("ignore::fastbalance.NotProvedWarning")


def test_feasibility_models_in_every_sign_case(capfd, monkeypatch):
    # Without the hull's bound, SCIP must prove each answer itself.
    monkeypatch.setattr(
        solve,
        "search_hull",
        lambda graph, counts, run: dict.fromkeys(
            (-1, 1), [solve.HullPeak((), np.inf, (), ())] * len(counts)
        ),
    )
    studies = [random_study(seed, OUTCOMES[kind], 5) for kind in OUTCOMES for seed in range(3)]
    touching_zero = np.array([1, 3, 4, 0, 4])
    for y in (touching_zero, -touching_zero):
        studies.append(({"t": [1, 1, 1, 0, 0], "y": y}, np.ones((3, 2), bool)))
    signs = set()
    for data, admissible in studies:
        expected = enumerate_extremes(data, admissible)
        curve = fb.robust_z_curve(data, "t", "y", admissible=admissible, backend="scip")
        for test in curve.tests:
            assert_extremes(test, expected[test.n_pairs])
            assert_attained(test, data, admissible)
            signs.add((np.sign(test.min.z), np.sign(test.max.z)))
    assert signs >= {(-1, -1), (-1, 0), (-1, 1), (0, 1), (1, 1)}
    assert capfd.readouterr() == ("", "")


@UNPROVED
@pytest.mark.parametrize("kind", AWKWARD_OUTCOMES)
def test_scip_claims_no_more_than_it_proves(kind, capfd):
    for seed in range(4):
        data, admissible = random_study(seed, AWKWARD_OUTCOMES[kind], 5)
        least, greatest = enumerate_extremes(data, admissible)[2]
        test = fb.robust_z_test(data, "t", "y", n_pairs=2, admissible=admissible, backend="scip")
        assert_attained(test, data, admissible)
        assert test.min.bound <= least + 1e-6 * abs(least)
        assert test.max.bound >= greatest - 1e-6 * abs(greatest)
    assert capfd.readouterr() == ("", "")


def test_a_false_proof_by_scip_is_caught(monkeypatch):
    monkeypatch.setattr(by_scip, "reach_gamma", lambda *_: Reply(None, True))
    data, admissible = random_study(0, OUTCOMES["normal"])
    with pytest.warns(fb.NotProvedWarning):
        test = fb.robust_z_test(data, "t", "y", n_pairs=2, admissible=admissible, backend="scip")
    least = enumerate_extremes(data, admissible)[2][0]
    assert test.min.z > least == pytest.approx(test.min.bound)


def test_scip_closes_the_gap_on_the_core(monkeypatch):
    monkeypatch.setattr(solve, "_branched", lambda graph, answer, *_: answer)
    n_closed = 0
    for kind in ("raised", "lowered", "tied", "skewed"):
        for seed in range(25):
            data, admissible = random_study(seed, OUTCOMES[kind])
            expected = enumerate_extremes(data, admissible)
            for test in fb.robust_z_curve(data, "t", "y", admissible=admissible).tests:
                assert_extremes(test, expected[test.n_pairs])
                n_closed += "SCIP" in test.method
    assert n_closed > 30


@UNPROVED
def test_the_surrogate_is_solved_and_is_optimal_only_at_the_bound():
    statuses = set()
    for kind in ("normal", "raised", "lowered"):
        for seed in range(8):
            data, admissible = random_study(seed, OUTCOMES[kind], 5)
            expected = enumerate_extremes(data, admissible)
            count = min(max(expected), 3)
            test = fb.robust_z_test(
                data, "t", "y", n_pairs=count, admissible=admissible, formulation="qip"
            )
            assert_attained(test, data, admissible)
            every = np.array([pairs for pairs in matchings(admissible) if len(pairs) == count])
            for sign, extreme, z in zip(
                (-1, 1), (test.min, test.max), expected[count], strict=True
            ):
                d = sign * data["y"][np.append(every, [extreme.pairs], axis=0)] @ [1, -1]
                side = 1 if d.sum(1).max() >= 0 else -1
                values = side * (d.sum(1) ** 2 - (d**2).sum(1))
                assert side * d[-1].sum() >= 0
                assert values[-1] == pytest.approx(values[side * d.sum(1) >= 0].max(), abs=1e-6)
                assert extreme.bound == pytest.approx(z, rel=1e-6)
                assert (extreme.status == "optimal") == (extreme.z == pytest.approx(z, rel=1e-6))
                statuses.add((side, extreme.status))
    assert len(statuses) == 4


def test_scip_refuses_a_huge_model(monkeypatch):
    monkeypatch.setattr(limits, "MOST_SCIP_VARIABLES", 3)
    with pytest.raises(fb.InputError, match="limit is 3"):
        fb.robust_z_test({"t": [1, 1, 0, 0], "y": [1, 2, 4, 8]}, "t", "y", backend="scip")
