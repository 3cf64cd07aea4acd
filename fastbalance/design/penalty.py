"""The penalty, chosen on held-out periods."""

from concurrent.futures import Executor
from functools import partial

import numpy as np

from fastbalance.base.arrays import Floats, Ints
from fastbalance.base.errors import InputError, warn
from fastbalance.design.inference.redesign import Recipe
from fastbalance.design.request import DesignRequest
from fastbalance.design.search.objective import read_penalty, unit_scales
from fastbalance.design.search.problem import SetRules
from fastbalance.runtime.executors import map_parts
from fastbalance.runtime.run import Run

# Multiples of the default, nearest first: ties and a short clock both favour the default.
RATIOS = (1.0, 0.3, 3.0, 0.1, 10.0, 0.03, 0.01)
FOLDS = 5
_LEAST_PERIODS = 3


def cross_validated_penalty(
    outcomes: Floats, request: DesignRequest, rules: SetRules, executor: Executor | None, run: Run
) -> float:
    """The penalty whose designs err least on blocks of periods that they were not fitted on."""
    n_periods = outcomes.shape[1]
    if n_periods < _LEAST_PERIODS:
        raise InputError(
            f'penalty="cv" needs at least {_LEAST_PERIODS} periods, and the panel has {n_periods}. '
            "Give penalty as a number."
        )
    default = read_penalty(None, outcomes / unit_scales(outcomes, request.scale_units))
    blocks = np.array_split(np.arange(n_periods), min(FOLDS, n_periods))
    run.step("choosing the penalty")
    deadline = run.seconds + run.remaining / 2
    errors = {}
    for ratio in RATIOS:
        recipe = Recipe(request, rules, ratio * default, ratio)
        by_block = map_parts(partial(_held_out_error, recipe, outcomes), blocks, executor, run)
        if None not in by_block and not run.should_stop():
            errors[ratio] = sum(error or 0.0 for error in by_block)
        if run.seconds >= deadline or run.should_stop():
            break
    if len(errors) < len(RATIOS) and not run.interrupted:
        warn(
            f'penalty="cv" had time for {len(errors)} of its {len(RATIOS)} penalties. '
            "Give a larger time_limit to try them all."
        )
    return default * min(errors, key=errors.__getitem__, default=1.0)


def _held_out_error(recipe: Recipe, outcomes: Floats, block: Ints, run: Run) -> float:
    _, weights = recipe.design(np.delete(outcomes, block, axis=1), run)
    return float(np.square(weights @ outcomes[:, block]).sum() / len(weights))
