"""The file of a design.

Every release opens every earlier version, so this module spells each key out and follows no
class's fields. A reader skips keys that it does not know. A change that an older reader would
misread raises FORMAT_VERSION, and adds a stored file to the tests.
"""

import json
import math
import os
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from fastbalance.base.arguments import check_amount, check_choice, check_count
from fastbalance.base.arrays import Floats
from fastbalance.base.errors import InfeasibleError, InputError
from fastbalance.base.limits import check_limit
from fastbalance.base.version import VERSION
from fastbalance.design.fitted import FittedSet
from fastbalance.design.request import (
    DesignRequest,
    UnitFinder,
    check_flag,
    check_penalty,
    read_constraints,
)
from fastbalance.design.search.objective import make_objective, unit_scales
from fastbalance.design.search.problem import ESTIMATORS
from fastbalance.design.search.rules import set_rules
from fastbalance.files.atomic import FilePath, whole_file
from fastbalance.tables.panel import Panel, read_outcomes
from fastbalance.tables.panel_table import Layout

FORMAT = "fastbalance-design"
FORMAT_VERSION = 1
MOST_FILE_BYTES = 2**31
_LAYOUT_KEYS = ("unit", "time", "outcome", "missing", "repeated", "date_order")


def write_design(design: FittedSet, path: FilePath) -> None:
    panel, layout, request = design._panel, design._layout, design._request
    units = [_written(label) for label in panel.units]
    document = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "written_by": f"fastbalance {VERSION}",
        **_choice(design, units),
        "penalty": design.penalty,
        "alternatives": [_choice(other, units) for other in design.alternatives],
        "request": _asked(request, units),
        "layout": {key: getattr(layout, key) for key in _LAYOUT_KEYS},
        "notes": panel.notes,
        "units": units,
        "periods": [_written(label) for label in panel.periods],
        "outcomes": panel.outcomes.tolist(),
    }
    lines = (f' "{key}": {json.dumps(value, allow_nan=False)}' for key, value in document.items())
    text = "{\n" + ",\n".join(lines) + "\n}\n"
    check_limit(len(text), MOST_FILE_BYTES, "bytes in a design's file", "Use a smaller top.")
    with whole_file(path) as scratch:
        scratch.write_text(text, encoding="ascii")


def read_design(path: FilePath) -> list[dict[str, Any]]:
    """The fields of the design, then of each alternative. Nothing is solved again."""
    name = repr(os.fspath(path))
    document = _parse(Path(path).expanduser(), name)
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise InputError(f"{name} is not a design. Give a file that Design.save wrote.")
    version = document.get("format_version")
    if type(version) is not int or not 1 <= version <= FORMAT_VERSION:
        raise InputError(
            f"{name} has format_version {version!r}, and this release reads up to "
            f"{FORMAT_VERSION}. Upgrade fastbalance to open it."
        )
    try:
        with np.errstate(over="raise", invalid="raise", divide="raise"):
            return _read_version_1(document)
    except (LookupError, TypeError, ValueError, ArithmeticError, InfeasibleError) as error:
        cause = f"{error} is missing" if isinstance(error, KeyError) else str(error).rstrip(".")
        raise InputError(f"{name} is damaged ({cause}). Restore it from a copy.") from error


def _parse(path: Path, name: str) -> Any:
    try:
        check_limit(path.stat().st_size, MOST_FILE_BYTES, "bytes", f"{name} is not a design.")
        content = path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {name}: {error.strerror}. Check the path.") from error
    try:
        return json.loads(content)
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{name} is not a design, or was cut short ({error}). "
            "Give a file that Design.save wrote."
        ) from error


def _choice(design: FittedSet, units: list[Any]) -> dict[str, Any]:
    return {
        "treated": [units[at] for at in design._positions],
        "rank": design._rank,
        "status": design.status,
        "objective": design.objective,
        "bound": design.bound,
        "gap": design.gap,
        "method": design.method,
        "seconds": design.seconds,
        "weights": design.weights.tolist(),
    }


def _asked(request: DesignRequest, units: list[Any]) -> dict[str, Any]:
    constraints = request.constraints
    return {
        "estimator": request.estimator,
        "nonnegative": request.nonnegative,
        "penalty": request.penalty,
        "scale_units": request.scale_units,
        "top": request.top,
        "seed": request.seed,
        "n_treated": constraints.n_treated,
        "include": [units[at] for at in constraints.include],
        "exclude": [units[at] for at in constraints.exclude],
        "cost": constraints.cost,
        "budget": constraints.budget,
        "share": constraints.share,
        "conflicts": [[units[at] for at in pair] for pair in constraints.conflicts],
    }


def _written(label: Any) -> Any:
    if isinstance(label, datetime):
        return {"datetime": label.isoformat()}
    if isinstance(label, float) and not math.isfinite(label):
        return {"float": repr(label)}
    return label


def _labels(values: Any) -> tuple[Any, ...]:
    if not isinstance(values, list):
        raise TypeError("labels must come in a list")
    labels = tuple(
        value
        if isinstance(value, str | int | float)
        else float(value["float"])
        if "float" in value
        else datetime.fromisoformat(value["datetime"])
        for value in values
    )
    if len(set(labels)) < len(labels):
        raise ValueError("a label is repeated")
    return labels


def _matrix(values: Any, shape: tuple[int, int], what: str) -> Floats:
    matrix = read_outcomes(values)
    if matrix.shape != shape or not np.isfinite(matrix).all():
        raise ValueError(f"{what} must be {shape[0]} × {shape[1]} numbers")
    matrix.flags.writeable = False
    return matrix


def _read_version_1(document: dict[str, Any]) -> list[dict[str, Any]]:
    units, periods = _labels(document["units"]), _labels(document["periods"])
    outcomes = _matrix(document["outcomes"], (len(units), len(periods)), "outcomes")
    panel = Panel(outcomes, units, periods, tuple(map(str, document["notes"])))
    layout = Layout(**{key: document["layout"][key] for key in _LAYOUT_KEYS})
    request = _read_request(document["request"], units)
    penalty = check_amount("penalty", document["penalty"], allow_zero=False)
    rules = set_rules(request.constraints, panel)
    scales = unit_scales(outcomes, request.scale_units)
    objective = make_objective(outcomes / scales, penalty, request)
    finder = UnitFinder(units)

    designs = []
    for choice in (document, *document["alternatives"]):
        treated = [finder.find("treated", unit) for unit in _labels(choice["treated"])]
        rows = len(treated) if request.estimator == "per-unit" else 1
        weights = _matrix(choice["weights"], (rows, len(units)), "weights")
        shares = weights * scales.T
        numbers = {key: check_amount(key, choice[key]) for key in ("objective", "bound", "gap")}
        if not (
            treated == sorted(treated)
            and rules.allows(treated)
            and np.allclose(shares[:, treated].sum(axis=1), 1, rtol=1e-6)
            and math.isclose(objective.value(shares) * penalty, numbers["objective"], rel_tol=1e-5)
        ):
            raise ValueError("its treated units, weights, outcomes and objective do not agree")
        designs.append(
            {
                **numbers,
                "status": check_choice("status", choice["status"], ("optimal", "feasible")),
                "method": str(choice["method"]),
                "seconds": check_amount("seconds", choice["seconds"]),
                "penalty": penalty,
                "weights": weights,
                "_positions": tuple(treated),
                "_rank": check_count("rank", choice["rank"], least=0),
                "_panel": panel,
                "_layout": layout,
                "_request": request,
            }
        )
    return designs


def _read_request(asked: dict[str, Any], units: tuple[Any, ...]) -> DesignRequest:
    return DesignRequest(
        constraints=read_constraints(
            units,
            n_treated=asked["n_treated"],
            include=_labels(asked["include"]),
            exclude=_labels(asked["exclude"]),
            cost=None if asked["cost"] is None else dict(zip(units, asked["cost"], strict=True)),
            budget=asked["budget"],
            share=asked["share"],
            conflicts=[_labels(pair) for pair in asked["conflicts"]],
        ),
        estimator=check_choice("estimator", asked["estimator"], ESTIMATORS),
        nonnegative=check_flag("nonnegative", asked["nonnegative"]),
        penalty=check_penalty(asked["penalty"]),
        scale_units=check_flag("scale_units", asked["scale_units"]),
        top=check_count("top", asked["top"]),
        seed=check_count("seed", asked["seed"], least=0),
    )
