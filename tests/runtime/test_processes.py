"""Forks, read-only installs, repeated solves and a cap on memory."""

import os
import shutil
from pathlib import Path

import pytest
from runtime.child import ask, linux_only
from runtime.families import solve_all

import fastbalance as fb
from fastbalance import _core

pytestmark = linux_only

_FORK = """
import json, multiprocessing, threading
from runtime.families import solve, solve_all

def keep_solving():
    while not ended.is_set():
        solve("match by flow", threads=2), solve("design", threads=2)

before, ended = solve_all(threads=2), threading.Event()
(busy := threading.Thread(target=keep_solving)).start()
try:
    with multiprocessing.get_context("fork").Pool(1) as pool:
        forked = pool.apply_async(solve_all, (), {"threads": 2}).get(300)
finally:
    ended.set()
    busy.join()
print(json.dumps([before, forked, solve_all(threads=2)]))
"""

# File modes do not bind root, so every write is refused by an audit hook as well.
_READ_ONLY = """
import json, os, sys

def refuse_writes(event, details):
    if event == "os.mkdir" or (event == "open" and details[2] & (os.O_WRONLY | os.O_RDWR)):
        raise PermissionError(30, "Read-only file system")

sys.addaudithook(refuse_writes)
sys.dont_write_bytecode = True
sys.meta_path[:] = [finder for finder in sys.meta_path if "Redirect" not in repr(finder)]
sys.path.insert(0, sys.argv[1])
import fastbalance as fb
from runtime.families import panel, solve_all
assert fb.__file__.startswith(sys.argv[1])
print(json.dumps([solve_all(), fb.kernels.default_penalty(panel(3, 4))]))
"""

_REPEAT = """
import ctypes, gc, json, os, sys, threading
from runtime.families import problems, solve

class Heap(ctypes.Structure):
    _fields_ = [(f"field{i}", ctypes.c_size_t) for i in range(10)]

mallinfo = ctypes.CDLL(None).mallinfo2
mallinfo.restype = Heap

def held_after(n_solves):
    for turn in range(n_solves):
        solve(names[turn % len(names)], threads=2)
    gc.collect()
    heap = mallinfo()
    mapped, in_use = heap.field4, heap.field7
    return mapped + in_use, len(os.listdir("/proc/self/fd")), threading.active_count()

names = list(problems())
print(json.dumps([held_after(int(n)) for n in sys.argv[1:]]))
"""

_CAP = """
import json, resource, sys
import numpy as np
import fastbalance as fb
from runtime.families import COVARIATES, network, panel, people, solve_all

many, fewer, arcs = people(3_000_000), people(6_000), network(1_000, 2_000_000)
codes, units = np.arange(6_000_000).reshape(-1, 2) ** 2, panel(3_000, 20)
calls = {
    "select": lambda: fb.select(many, "t", ["x0", "x1"]),
    "match": lambda: fb.match(many, "t", COVARIATES, balance="a"),
    "design": lambda: fb.design_experiment(units, n_treated=5),
    "robust": lambda: fb.robust_z_test(fewer, "t", "y"),
    "flow": lambda: fb.min_cost_flow(**arcs),
    "cells": lambda: fb.count_cells(codes),
    "SCIP": lambda: fb.match(people(1_600), "t", COVARIATES, backend="scip"),
}
before, outcomes = solve_all(), {}
no_cap = resource.getrlimit(resource.RLIMIT_AS)
for name, call in calls.items():
    for spare in map(int, sys.argv[1:]):
        in_use = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
        resource.setrlimit(resource.RLIMIT_AS, (in_use + spare * 2**20, no_cap[1]))
        try:
            outcome = type(call()).__name__
        except Exception as error:
            outcome = "MemoryError" if isinstance(error, MemoryError) else repr(error)
        resource.setrlimit(resource.RLIMIT_AS, no_cap)
        outcomes.setdefault(name, []).append(outcome)
assert solve_all() == before
print(json.dumps(outcomes))
"""


def test_a_child_forked_in_the_middle_of_a_solve_and_its_parent_both_go_on():
    before, forked, after = ask(_FORK)
    assert before == forked == after


def test_a_read_only_install_solves_and_compiles(tmp_path):
    copy = shutil.copytree(Path(fb.__file__).parent, tmp_path / "fastbalance")
    shutil.copy(_core.__file__, copy)
    files = sorted(tmp_path.rglob("*"))
    answers, penalty = ask(_READ_ONLY, tmp_path, folder=tmp_path, HOME=os.devnull)
    assert answers == pytest.approx(solve_all())
    assert penalty > 0
    assert sorted(tmp_path.rglob("*")) == files


@pytest.mark.slow
def test_a_thousand_solves_leak_no_memory_file_or_thread():
    (memory, *handles), (later, *later_handles) = ask(_REPEAT, 300, 1_000, PYTHONMALLOC="malloc")
    assert later_handles == handles
    assert later - memory < 200_000


def test_each_family_raises_memory_error_under_a_cap_and_works_afterwards():
    outcomes = ask(_CAP, 4, 40, MALLOC_ARENA_MAX="1", MALLOC_MMAP_THRESHOLD_="131072")
    assert outcomes == {name: ["MemoryError"] * 2 for name in outcomes}
