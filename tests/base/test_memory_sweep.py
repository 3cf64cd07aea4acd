"""At any cap on memory, a call ends in its answer or in MemoryError, and a command in exit 2."""

import contextlib
import json
import resource
import subprocess
import sys

import pandas as pd
import pyreadstat
import pytest
import rdata
from base import capped_jobs
from base.capped_jobs import JOBS, MIB, PANEL, PEOPLE
from runtime.child import TESTS, ask, linux_only

from fastbalance import InputError
from fastbalance.base.arguments import import_extra

pytestmark = linux_only

SECONDS_TO_CALL_IT_A_HANG = 90
AMPLE = 64 * 1024
COMMANDS = {
    "match": "match people.csv --treatment t --covariates x0,x1 --outcome y --out out.parquet",
    "select": "select people.parquet --treatment t --balance a,b,c,d --ratio 3",
    "design": "design panel.csv --unit u --time t --outcome y --n-treated 3 --report out.html",
    "robust": "robust people.xlsx --treatment t --outcome y --caliper x1=0.01 --n-pairs 9",
}


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.slow)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("capped")
    people = pd.DataFrame(PEOPLE)
    people.to_csv(folder / "people.csv", index=False)
    people.to_parquet(folder / "people.parquet")
    people.to_excel(folder / "people.xlsx", index=False)
    people.to_stata(folder / "people.dta", write_index=False)
    pyreadstat.write_sav(people, folder / "people.sav")
    rdata.write_rds(folder / "people.rds", people)
    rows = [(u, t, y) for u, row in enumerate(PANEL[:9]) for t, y in enumerate(row)]
    pd.DataFrame(rows, columns=["u", "t", "y"]).to_csv(folder / "panel.csv", index=False)
    return folder


@pytest.fixture(scope="module")
def answers(folder):
    with contextlib.chdir(folder):
        return {name: pytest.approx(job()) for name, job in JOBS.items()}


def start(arguments, folder, cap=None):
    """The ended process. `cap` is in MiB, and holds from its start."""
    limit = resource.RLIM_INFINITY if cap is None else cap * MIB
    return subprocess.run(
        [sys.executable, "-P", *arguments],
        cwd=folder,
        capture_output=True,
        text=True,
        timeout=SECONDS_TO_CALL_IT_A_HANG,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (limit, resource.RLIM_INFINITY)),
    )


def n_answered(folder, answers, *, cap=None, spare="", preloaded=""):
    done = start([capped_jobs.__file__, str(spare), preloaded, *JOBS], folder, cap)
    assert done.returncode == 0, done.stderr[-3000:]
    capped, afterwards = json.loads(done.stdout)
    answered = {name: value for name, value in capped.items() if value != "MemoryError"}
    assert answered == {name: answers[name] for name in answered}
    assert afterwards == answers
    return len(answered)


def command_status(folder, name, cap):
    done = start(["-m", "fastbalance", *COMMANDS[name].split(), "--json"], folder, cap)
    assert done.returncode in (0, 2), f"at {cap} MiB: {done.stderr[-3000:]}"
    printed = json.loads(done.stdout)
    if done.returncode == 2:
        assert printed["status"] == "out of memory", f"at {cap} MiB: {done.stderr}"
        assert done.stderr.splitlines()[-1].startswith("Error: out of memory.")
    return printed["status"], printed["objective"]


@pytest.mark.slow
@pytest.mark.parametrize("cap", [140, 260, 390])
def test_python_started_under_a_cap(folder, answers, cap):
    assert n_answered(folder, answers, cap=cap) < len(JOBS)


@pytest.mark.parametrize(
    ("preloaded", "spare"),
    [
        ("numpy", 20),
        slow("", 300),
        slow("numpy pandas", 50),
        slow("numpy pandas", 130),
    ],
)
def test_a_cap_set_after_the_import(folder, answers, preloaded, spare):
    assert n_answered(folder, answers, spare=spare, preloaded=preloaded) < len(JOBS)


@pytest.mark.slow
def test_an_ample_cap_refuses_nothing(folder, answers):
    assert n_answered(folder, answers, cap=AMPLE) == len(JOBS)


@pytest.mark.parametrize(
    ("name", "caps"),
    [
        ("select", (60, 160, 360)),
        *(slow(name, range(64 + 20 * at, 500, 80)) for at, name in enumerate(COMMANDS)),
    ],
)
def test_a_command_gives_its_answer_or_exit_code_2(folder, name, caps):
    answer = command_status(folder, name, AMPLE)
    assert answer[0] == "optimal"
    endings = {command_status(folder, name, cap) for cap in caps}
    assert endings - {answer} == {("out of memory", None)}


_HOST = """
import json, os, resource, sys
import numpy, threadpoolctl
import fastbalance as fb
from base.capped_jobs import JOBS, cap

def state():
    blas = [x["num_threads"] for x in threadpoolctl.threadpool_info() if "numpy" in x["filepath"]]
    return dict(os.environ), list(sys.meta_path), blas

before = state()
cap(1_000)
JOBS["match"]()
print(json.dumps(state() == before))
"""


def test_a_capped_call_puts_the_hosts_settings_back():
    assert ask(_HOST, OPENBLAS_NUM_THREADS="2")


_HALFWAY = """
import json, os
from fastbalance.base.arguments import import_extra
from base.capped_jobs import cap

cap(1_000)
try:
    import_extra("halves", "files", "reading")
except MemoryError:
    os.environ["ROOM"] = "enough"
    print(json.dumps(import_extra("halves", "files", "reading").whole))
"""


def test_a_package_that_ran_out_of_memory_halfway_loads_later(tmp_path):
    (tmp_path / "halves").mkdir()
    (tmp_path / "halves/first.py").write_text("half = 1")
    (tmp_path / "halves/second.py").write_text(
        "import os\nif 'ROOM' not in os.environ: raise ImportError('failed to map segment')"
    )
    (tmp_path / "halves/__init__.py").write_text(
        "from .first import *\nfrom .second import *\nwhole = 2 * first.half"
    )
    assert ask(_HALFWAY, PYTHONPATH=f"{TESTS}:{tmp_path}") == 2


_NO_THREADS = """
import json, threading
from base.capped_jobs import JOBS

def refuse(self):
    raise RuntimeError("can't start new thread")

threading.Thread.start = refuse
print(json.dumps({name: JOBS[name]() for name in ("select", "scip", "design", "scores")}))
"""


@pytest.mark.slow
def test_work_goes_on_where_no_thread_will_start(answers):
    found = ask(_NO_THREADS)
    assert found == {name: answers[name] for name in found}


_CRASH = """
import ctypes, os, sys
import fastbalance.cli.subcommands as program
from base.capped_jobs import cap

def crash():
    libc = ctypes.CDLL(None)
    libc.malloc(ctypes.c_size_t(int(os.environ["BYTES"])))
    libc.abort()

cap(500)
program._subcommands = crash
program.main(prog_name="fastbalance")
"""


@pytest.mark.parametrize(("n_bytes", "code"), [(2**40, 2), (8, -6)])
def test_only_a_crash_for_lack_of_memory_is_reported_as_one(folder, monkeypatch, n_bytes, code):
    monkeypatch.setenv("BYTES", str(n_bytes))
    monkeypatch.setenv("PYTHONPATH", str(TESTS))
    done = start(["-c", _CRASH, "match", "--json"], folder)
    assert done.returncode == code
    assert ('"status": "out of memory"' in done.stdout) == (code == 2)


def test_an_extra_that_is_there_and_does_not_load_is_not_called_absent(tmp_path, monkeypatch):
    (tmp_path / "broken_extra.py").write_text("raise ImportError('no such symbol')")
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(InputError, match=r"does not load \(no such symbol\)"):
        import_extra("broken_extra", "files", "reading")
