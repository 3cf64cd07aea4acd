"""The whole design made again on other periods: the step under tests, power and "cv"."""

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial

from fastbalance.base.arrays import Floats, Ints
from fastbalance.design.inference.trials import Trial, try_design
from fastbalance.design.request import DesignRequest
from fastbalance.design.search.by_scip import any_allowed_set
from fastbalance.design.search.native import NativeScorer, prepare_search
from fastbalance.design.search.objective import default_penalty, make_objective, unit_scales
from fastbalance.design.search.problem import SetRules
from fastbalance.design.search.rules import NoAllowedSet
from fastbalance.runtime.executors import map_parts
from fastbalance.runtime.run import Run

# Enough to prove a small design. A larger one gets the best that local search finds.
_WORK = 1e6
_MOST_BATCHES = 32
_LEAST_UNITS_FOR_THREADS = 30  # below it, most of the time is spent holding the GIL


@dataclass(frozen=True, eq=False)
class Recipe:
    """How a design was made from its periods.

    Where the penalty came from the data, `penalty_ratio` is its ratio to the default. `rank` is 0
    for the best design and counts up through the alternatives. `fallback` meets the rules.
    """

    request: DesignRequest
    rules: SetRules
    penalty: float
    penalty_ratio: float | None
    rank: int = 0
    fallback: list[int] | None = None

    def design(self, outcomes: Floats, run: Run) -> tuple[list[int], Floats]:
        """The set to treat given these periods, and rows of signed weights for the outcomes."""
        request = self.request
        scales = unit_scales(outcomes, request.scale_units)
        outcomes = outcomes / scales
        penalty = (self.penalty_ratio or 0) * default_penalty(outcomes) or self.penalty
        scorer = NativeScorer(make_objective(outcomes, penalty, request))
        search = prepare_search(scorer, self.rules, self.rank + 1, run)
        found = search.begin(run, _WORK, request.seed).found
        treated = found[-1][1] if found else self.fallback or any_allowed_set(self.rules, run)
        if treated is None:
            raise NoAllowedSet
        return treated, scorer.fit(treated, run.threads)[1] / scales.T


def redesign(
    recipe: Recipe,
    outcomes: Floats,
    fitted: Ints,
    tested: Ints,
    executor: Executor | None,
    run: Run,
) -> list[Trial]:
    """One trial for each row of periods to fit on, and its row of periods to test on."""
    splits = list(zip(fitted, tested, strict=True))
    size = 1 if executor is None else -(-len(splits) // _MOST_BATCHES)
    batches = [splits[at : at + size] for at in range(0, len(splits), size)]
    threaded = len(outcomes) >= _LEAST_UNITS_FOR_THREADS
    done = map_parts(partial(_trials, recipe, outcomes), batches, executor, run, threaded=threaded)
    # A design that the clock cut short is not the one that the recipe makes.
    if run.should_stop() or any(batch is None for batch in done):
        raise run.no_answer()
    return [trial for batch in done for trial in batch or ()]


def _trials(
    recipe: Recipe, outcomes: Floats, splits: Sequence[tuple[Ints, Ints]], run: Run
) -> list[Trial] | None:
    trials = []
    for fitted, tested in splits:
        treated, weights = recipe.design(outcomes[:, fitted], run)
        contrast, scaled = weights.mean(axis=0), recipe.request.scale_units
        trials.append(try_design(outcomes, fitted, tested, treated, contrast, scaled))
        if run.should_stop():
            return None
    return trials
