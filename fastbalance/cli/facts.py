"""Each result as the object that --json prints. The keys are public, so each is named here."""

from typing import Any

from fastbalance.balance.analysis.effect import MatchedEffect
from fastbalance.balance.results import Sample
from fastbalance.base.result import Result
from fastbalance.design.inference.estimate import Estimate
from fastbalance.design.inference.power import Power
from fastbalance.design.results import Design
from fastbalance.robust.curve import RobustCurve
from fastbalance.robust.results import RobustTest
from fastbalance.tables.periods import label_text

Facts = dict[str, Any]


def sample_facts(sample: Sample, effect: MatchedEffect | None = None) -> Facts:
    count = sample._headcount()
    facts = _proof(sample) | {
        "n_treated": count.after[0],
        "n_controls": count.after[1],
        "imbalance": sample.imbalance,
        "n_dropped": count.dropped,
        "skipped": sample.skipped,
    }
    if effect is not None:
        facts |= _fields(effect, "outcome effect std_error interval p_value alpha n_sets")
    return facts


def design_facts(design: Design, power: Power | None = None) -> Facts:
    facts = _proof(design) | _fields(design, "treated estimator penalty units contrast")
    facts["alternatives"] = [_proof(x) | {"treated": x.treated} for x in design.alternatives]
    if power is not None:
        names = "effects power minimum_detectable_effect periods alpha target method seconds"
        facts["power"] = _fields(power, names)
    return facts


def estimate_facts(estimate: Estimate, design: Design) -> Facts:
    names = "method seconds effect interval p_value alpha by_period treated by_unit"
    periods = list(map(label_text, estimate.periods))
    return _proof(design) | _fields(estimate, names) | {"periods": periods}


def robust_facts(result: RobustTest | RobustCurve) -> Facts:
    if isinstance(result, RobustCurve):
        curve = [robust_facts(test) for test in result.tests]
        return _proof(result) | {"curve": curve, "coverage": _coverage(result)}
    return {
        **_proof(result),
        **_fields(result, "test alternative alpha n_pairs most_pairs n_allowed n_dropped"),
        "conclusion": result.conclusion(),
        "coverage": _coverage(result),
        "min": _fields(result.min, "z p_value status bound"),
        "max": _fields(result.max, "z p_value status bound"),
    }


def _coverage(result: RobustTest | RobustCurve) -> Facts:
    tests = result.tests if isinstance(result, RobustCurve) else (result,)
    others = tests[0]._other_counts(tests[0].alpha)
    names = "n_discordant conclusion least_p_value"
    return {
        "text": result._coverage_text(),
        "counts": [test.n_pairs for test in tests],
        "of": f"{tests[0]._counted_kind()}s",
        "concludes_otherwise": others and [_fields(other, names) for other in others],
    }


def _proof(result: Result) -> Facts:
    stages = [_fields(stage, "name value bound gap proved") for stage in result.stages]
    return _fields(result, "status objective bound gap method seconds") | {"stages": stages}


def _fields(result: object, names: str) -> Facts:
    return {name: getattr(result, name) for name in names.split()}
