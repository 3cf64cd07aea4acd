"""The native search against exhaustive search."""

import numpy as np
import pytest
from design.panels import (
    ESTIMATORS,
    allowed_sets,
    brute_force,
    direct_objective,
    factor_panel,
    random_rules,
)

import fastbalance as fb
from fastbalance.design.search.native import NativeScorer, prepare_search
from fastbalance.design.search.objective import default_penalty, scaled_outcomes
from fastbalance.design.search.problem import Objective, SetRules
from fastbalance.runtime.run import Run

pytestmark = pytest.mark.filterwarnings("ignore::fastbalance.DataWarning")


def awkward_panel(random, n_units, seed):
    outcomes = factor_panel(n_units, int(random.choice([2, 5, 30])), seed, random.choice([0.01, 1]))
    if seed % 5 == 1:
        outcomes[1] = outcomes[0]
    if seed % 5 == 2:
        outcomes *= random.lognormal(size=(n_units, 1))
    return outcomes


@pytest.mark.parametrize("estimator", ESTIMATORS)
@pytest.mark.parametrize("seed", range(30))
def test_the_best_designs_are_those_of_brute_force(seed, estimator):
    random = np.random.default_rng(seed)
    n_units = int(random.integers(4, 9))
    outcomes, rules = awkward_panel(random, n_units, seed), random_rules(random, n_units)
    penalty = outcomes.var(axis=1).mean() * random.choice([0.001, 0.01, 1, 30])
    model = {"estimator": estimator, "penalty": penalty, "nonnegative": seed % 4 != 3}
    top = int(random.choice([1, 4]))
    expected = brute_force(outcomes, **model, **rules)
    if not expected:
        with pytest.raises(fb.InfeasibleError):
            fb.design_experiment(outcomes, **model, **rules)
        return
    best = fb.design_experiment(outcomes, **model, **rules, top=top)
    designs = [best, *best.alternatives]
    assert [design.objective for design in designs] == pytest.approx(expected[:top], rel=1e-7)
    assert len({tuple(design.treated) for design in designs}) == len(designs)
    for design in designs:
        assert design.status == "optimal"
        assert design.treated in allowed_sets(outcomes, **rules)
        direct = direct_objective(outcomes, design.treated, **model)
        assert design.objective == pytest.approx(direct, rel=1e-7)


@pytest.mark.parametrize("estimator", ESTIMATORS)
@pytest.mark.parametrize("seed", range(8))
def test_deep_trees_prune_no_better_set(seed, estimator):
    random = np.random.default_rng(seed)
    n_units, size = 15, int(random.integers(4, 9))
    outcomes = awkward_panel(random, n_units, seed)
    penalty = outcomes.var(axis=1).mean() * [1, 0.01][seed % 2]
    model = {"estimator": estimator, "penalty": penalty, "nonnegative": seed != 4}
    sets = np.array(list(allowed_sets(outcomes, size)))
    expected = np.sort(fb.score_sets(outcomes, sets, **model))[:5]
    best = fb.design_experiment(outcomes, n_treated=size, top=5, **model)
    found = [design.objective for design in (best, *best.alternatives)]
    assert found == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize("seed", range(24))
def test_prices_on_binding_limits_prune_no_better_set(seed):
    random = np.random.default_rng(seed)
    n_units, size = 14, int(random.integers(3, 7))
    outcomes = factor_panel(n_units, 12, seed) * random.lognormal(size=(n_units, 1))
    # The limits sit on one set's own totals, so that it is allowed with nothing to spare.
    witness = np.argsort(outcomes.sum(axis=1))[[-2, *range(seed % 5, seed % 5 + size - 1)]]
    share, costs = outcomes[witness].sum() / outcomes.sum(), random.integers(0, 6, n_units)
    rules = {"n_treated": (size - seed % 2, size), "include": witness[1 : 1 + seed % 3].tolist()}
    if seed % 4 != 0:
        rules["share"] = (share * (1 - 1e-12), min(1.3 * share, 1))
    if seed % 4 != 1:
        rules |= {"cost": dict(enumerate(costs.tolist())), "budget": int(costs[witness].sum())}
    model = {"estimator": "per-unit", "nonnegative": seed % 7 != 0}
    sets = allowed_sets(outcomes, **rules)
    expected = sorted(fb.score_sets(outcomes, [units], **model)[0] for units in sets)[:3]
    best = fb.design_experiment(outcomes, top=3, **model, **rules)
    found = [design.objective for design in (best, *best.alternatives)]
    assert found == pytest.approx(expected, rel=1e-8)


def test_a_per_unit_design_that_must_hold_large_units_is_proved_in_little_work():
    outcomes = factor_panel(120, 30) * np.random.default_rng(0).lognormal(size=(120, 1))
    shares = outcomes.sum(axis=1) / outcomes.sum()
    rules = SetRules(
        sizes=np.array([10], np.int32),
        standing=np.zeros(120, np.int8),
        loads=-shares[None],
        limits=np.array([-0.15]),
        conflicts=np.empty((0, 2), np.int32),
    )
    scaled = scaled_outcomes(outcomes, default_penalty(outcomes))
    run = Run(threads=1)
    search = prepare_search(NativeScorer(Objective(scaled, "per-unit", True)), rules, 1, run)
    assert search.begin(run, 1e8, seed=0).n_open == 0


@pytest.mark.parametrize("estimator", ["two-way", "one-way"])
@pytest.mark.parametrize("seed", range(8))
def test_the_hardness_proofs_instances_decide_partition(seed, estimator):
    items = np.random.default_rng(seed).integers(1, 60, 10)
    halves = allowed_sets(items[:, None], 5)
    splits = any(2 * items[half].sum() == items.sum() for half in halves)
    panel = (items + items.sum())[:, None]
    design = fb.design_experiment(panel, n_treated=5, estimator=estimator, penalty=1)
    assert (design.objective < 2 / 5 + 1e-9) == splits
    assert (2 * items[design.treated].sum() == items.sum()) == splits


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_ties_break_the_same_way_at_any_thread_count(estimator):
    outcomes = np.repeat(factor_panel(11, 6), 2, axis=0)
    designs = [
        fb.design_experiment(outcomes, n_treated=6, estimator=estimator, top=3, threads=threads)
        for threads in (1, 2, 5)
    ]
    assert len({str([d.treated, *(a.treated for a in d.alternatives)]) for d in designs}) == 1
