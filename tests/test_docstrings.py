"""Every public function, class and method has a whole numpydoc, and an example that runs."""

import dataclasses
import doctest
import inspect
from typing import Literal, get_args, get_origin, get_type_hints

import numpy as np
import pytest
from numpydoc.docscrape import NumpyDocString

import fastbalance as fb
from fastbalance.base.result import Stage

# Arguments that take one of a few words.
CHOICES = {
    *("alternative", "backend", "date_order", "decimal", "distance", "estimator", "formulation"),
    *("kind", "missing", "mode", "on_infeasible", "permutations", "repeated"),
}


def public_objects():
    found = {name: x for name in fb.__all__ if not inspect.ismodule(x := getattr(fb, name))}
    found |= {f"kernels.{x}": getattr(fb.kernels, x).py_func for x in fb.kernels.__all__}
    returned = [
        get_type_hints(method)["return"]
        for method in (fb.Matching.estimate, fb.Design.estimate, fb.Design.power)
    ]
    found |= {x.__name__: x for x in (*returned, get_type_hints(fb.RobustTest)["min"], Stage)}
    for owner in list(filter(dataclasses.is_dataclass, found.values())):
        methods = inspect.getmembers(owner, inspect.isfunction)
        found |= {x.__qualname__: x for name, x in methods if not name.startswith("_")}
    return found


PUBLIC = public_objects()
FUNCTIONS = [name for name, x in PUBLIC.items() if inspect.isfunction(x)]
RESULTS = [name for name, x in PUBLIC.items() if dataclasses.is_dataclass(x)]


def described(name, section):
    entries = NumpyDocString(inspect.getdoc(PUBLIC[name]))[section]
    return [x.strip() for entry in entries if entry.desc for x in entry.name.split(",")]


@pytest.mark.parametrize("name", FUNCTIONS)
def test_every_argument_and_result_is_described(name):
    signature = inspect.signature(PUBLIC[name])
    assert described(name, "Parameters") == [x for x in signature.parameters if x != "self"]
    assert bool(described(name, "Returns")) == (signature.return_annotation is not None)


@pytest.mark.parametrize("name", RESULTS)
def test_every_attribute_is_described(name):
    result = PUBLIC[name]
    members = {*dir(result), *(field.name for field in dataclasses.fields(result))}
    wanted = {
        x for x in members if x[0] != "_" and not inspect.isfunction(getattr(result, x, None))
    }
    assert set(described(name, "Attributes")) == wanted


@pytest.mark.parametrize("name", FUNCTIONS)
def test_an_editor_can_offer_the_choices(name):
    for argument, parameter in inspect.signature(PUBLIC[name]).parameters.items():
        if argument in CHOICES:
            kinds = (parameter.annotation, *get_args(parameter.annotation))
            assert Literal in map(get_origin, kinds), argument


@pytest.mark.parametrize("name", PUBLIC)
def test_the_example_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text, names = inspect.getdoc(PUBLIC[name]), {"fb": fb, "np": np}
    example = doctest.DocTestParser().get_doctest(text, names, name, None, 0)
    assert NumpyDocString(text)["Examples"]
    outcome = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE).run(example)
    assert outcome.attempted > 0 == outcome.failed
