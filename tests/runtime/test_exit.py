"""A process ends cleanly while a daemon thread is still inside an engine."""

import pytest
from runtime.child import linux_only, run_python

# The last object's sleep holds the interpreter open, so the engine returns while it shuts down.
SCRIPT = """
import threading, time, numpy as np, fastbalance as fb
from scipy.optimize import linprog

random = np.random.default_rng(0)
data = {{"z": np.arange(30_000) < 6_000, **dict(zip("abcdef", random.normal(size=(6, 30_000))))}}
matrix = random.random((150, 300))
started = threading.Event()

def work():
    while True:
        {call}
        started.set()

class Lingers:
    def __del__(self, sleep=time.sleep):
        sleep(0.5)

fb.match
threading.Thread(target=work, daemon=True).start()
started.wait()
time.sleep(0.03)
np.lingers = Lingers()
"""
CALLS = {
    "HiGHS": "linprog(-np.ones(300), matrix, np.ones(150))",
    "a short kernel": 'fb.match(data, "z", ["a", "b"])',
    "a kernel that polls": 'fb.match(data, "z", list("abcdef"), ratio=3)',
}


@linux_only
@pytest.mark.parametrize("engine", CALLS)
def test_the_exit_is_clean(engine):
    assert run_python(SCRIPT.format(call=CALLS[engine])).stderr == ""
