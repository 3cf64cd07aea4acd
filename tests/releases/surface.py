"""What a release offers: its names, signatures, members and flags, as plain JSON."""

import dataclasses
import inspect
from typing import get_type_hints

import fastbalance as fb
from fastbalance.cli import main


def offered():
    classes = {name: x for name in fb.__all__ if inspect.isclass(x := getattr(fb, name))}
    errors = {name: x for name, x in classes.items() if issubclass(x, BaseException)}
    results = {name: x for name, x in classes.items() if name not in errors}
    # Results whose class has no public name are known by where they come from.
    for method in (fb.Matching.estimate, fb.Design.estimate, fb.Design.power):
        results[f"{method.__qualname__}()"] = get_type_hints(method)["return"]
    results["RobustTest.min"] = get_type_hints(fb.RobustTest)["min"]

    functions = {name: x for name in fb.__all__ if inspect.isfunction(x := getattr(fb, name))}
    functions |= {f"kernels.{x}": getattr(fb.kernels, x).py_func for x in fb.kernels.__all__}
    members = {name: _members(result) for name, result in results.items()}
    for name, result in results.items():
        methods = {member: getattr(result, member, None) for member in members[name]}
        functions |= {f"{name}.{key}": x for key, x in methods.items() if inspect.isfunction(x)}
    return {
        "names": sorted(fb.__all__),
        "errors": {name: [base.__name__ for base in x.__mro__] for name, x in errors.items()},
        "members": members,
        "signatures": {name: _signature(function) for name, function in functions.items()},
        "flags": {name: _flags(command) for name, command in main.commands.items()},
    }


def _members(result):
    names = {*dir(result), *(field.name for field in dataclasses.fields(result))}
    return sorted(name for name in names if not name.startswith("_"))


def _signature(function):
    parameters = inspect.signature(function).parameters.values()
    return {
        "positional": [x.name for x in parameters if x.kind is x.POSITIONAL_OR_KEYWORD],
        "required": [x.name for x in parameters if x.default is x.empty],
        "defaults": {x.name: repr(x.default) for x in parameters if x.default is not x.empty},
    }


def _flags(command):
    options = [x for x in command.params if x.param_type_name == "option"]
    return {
        "switches": [flag for x in options if x.is_flag for flag in x.opts + x.secondary_opts],
        "valued": [flag for x in options if not x.is_flag for flag in x.opts],
        "repeatable": [flag for x in options if x.multiple for flag in x.opts],
        "required": [flag for x in options if x.required for flag in x.opts],
    }
