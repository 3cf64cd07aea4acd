"""What importing and calling the library does to the program around it."""

import ast
import inspect
import logging
import pickle
import re
from pathlib import Path

import pytest
from runtime.child import ask, run_python
from runtime.core_calls import entry_points
from runtime.families import problems, solve

import fastbalance as fb

PUBLIC = """
    DataWarning Design Flow InfeasibleError InputError Interrupted Matching NotProvedWarning
    RobustCurve RobustTest Selection TimeLimitError count_cells design_experiment kernels
    load_design match min_cost_flow read_table robust_mcnemar_test robust_z_curve robust_z_test
    score_sets select
"""
HEAVY = {"cppyy", "dask", "distributed", "matplotlib", "numba", "pandas", "pyscipopt", "scipy"}

_WATCH_THE_HOST = """
import json, logging, os, random, signal, sys, threading, warnings
import numpy as np

def state():
    return repr([
        logging.root.handlers, logging.root.level, signal.getsignal(signal.SIGINT), np.geterr(),
        np.random.get_state(), random.getstate(), threading.enumerate(), os.listdir(), os.getcwd(),
    ])

before = state()
from runtime.families import solve_all
solve_all()
assert state() == before
assert not {"numba", "matplotlib", "dask", "cppyy"} & set(sys.modules)
"""


def test_the_public_names_are_the_promised_ones():
    assert sorted(fb.__all__) == PUBLIC.split()
    assert [name for name in dir(fb) if name != "__version__"] == PUBLIC.split()
    with pytest.raises(AttributeError, match="no attribute 'mach'"):
        _ = fb.mach


@pytest.mark.parametrize("name", PUBLIC.split())
def test_a_public_name_is_documented_and_can_be_sent_to_another_process(name):
    value = getattr(fb, name)
    assert value.__doc__
    assert inspect.ismodule(value) or pickle.loads(pickle.dumps(value)) is value


def test_type_checkers_see_every_public_name():
    nodes = ast.walk(ast.parse(Path(fb.__file__).with_suffix(".pyi").read_text(encoding="utf-8")))
    imports = [node for node in nodes if isinstance(node, ast.ImportFrom)]
    assert {alias.name for node in imports for alias in node.names} >= set(fb.__all__)


def test_the_stub_names_each_argument_as_the_extension_does():
    """stubtest cannot read pybind11's signatures, which are only in the docstrings."""
    stub = ast.parse(Path(fb.__file__).with_name("_core.pyi").read_text(encoding="utf-8"))
    classes = [node for node in stub.body if isinstance(node, ast.ClassDef)]
    bodies = [("", stub.body), *((f"{node.name}.", node.body) for node in classes)]
    declared = {
        prefix + node.name: [argument.arg for argument in node.args.args]
        for prefix, body in bodies
        for node in body
        if isinstance(node, ast.FunctionDef)
    }
    for name, (owner, member) in entry_points().items():
        signature = getattr(owner, member).__doc__.splitlines()[0]
        assert declared[name] == re.findall(r"(\w+): ", signature), name


def test_the_import_loads_no_heavy_library():
    loaded = ask("import fastbalance, json, sys; print(json.dumps(list(sys.modules)))")
    assert not HEAVY & set(loaded)


def test_solves_print_nothing_compile_nothing_and_leave_the_host_as_it_was(tmp_path):
    done = run_python(_WATCH_THE_HOST, folder=tmp_path)
    assert (done.stdout, done.stderr) == ("", "")


@pytest.mark.parametrize("name", [n for n in problems() if n not in ("count cells", "score sets")])
def test_a_solve_logs_how_it_ended(name, caplog):
    with caplog.at_level(logging.DEBUG, "fastbalance"):
        solve(name)
    last = caplog.records[-1]
    assert (last.name, last.levelno) == ("fastbalance", logging.INFO)
    assert last.getMessage().startswith("optimal in ")
