"""Ctrl-C and time_limit end every family's long solves within a second, with the best answer."""

import signal
import threading
from functools import cache

import pytest
from runtime.child import ask, linux_only
from runtime.stopping import LONG

import fastbalance as fb
from fastbalance.runtime.run import Run

# A flow has no answer until it ends, and SCIP alone may take long to find its first.
WITH_AN_EARLY_ANSWER = [
    "select near-fine",
    "match by program",
    "design",
    "design by SCIP",
    "robust z",
]


@cache
def outcomes(how, seconds):
    code = "import sys; from runtime.stopping import main; main(*sys.argv[1:])"
    return ask(code, how, seconds, OPENBLAS_NUM_THREADS="1")


@linux_only
@pytest.mark.timed
@pytest.mark.parametrize("name", LONG)
def test_ctrl_c_is_heard_in_every_phase_and_keeps_the_best_answer(name):
    outcome = outcomes("Ctrl-C", 3)[name]
    assert outcome["ending"] == "Interrupted"
    assert outcome["late"] < 1
    assert outcome["deaf"] < 1, outcome["deaf_until"]
    assert outcome["gil_held"] < 0.5
    assert outcome["status"] == "feasible" or name not in WITH_AN_EARLY_ANSWER


@linux_only
@pytest.mark.timed
@pytest.mark.parametrize("name", LONG)
def test_a_time_limit_ends_in_a_warning_or_an_error_within_a_second(name):
    outcome = outcomes("time_limit", 1)[name]
    endings = [("warned", "feasible"), ("TimeLimitError", None)]
    assert (outcome["ending"], outcome["status"]) in endings
    assert outcome["late"] < 1


def handler():
    return signal.getsignal(signal.SIGINT)


@pytest.mark.parametrize("presses", [1, 2])
def test_the_first_ctrl_c_asks_and_the_second_insists(presses):
    seen = []

    def solve():
        with Run() as run:
            for _ in range(presses):
                signal.raise_signal(signal.SIGINT)
            seen.append(run.should_stop())

    with pytest.raises(fb.Interrupted):
        solve()
    assert seen == ([True] if presses == 1 else [])
    assert handler() is signal.default_int_handler


def test_the_hosts_own_handler_is_left_in_place():
    pressed = threading.Event()
    signal.signal(signal.SIGINT, own := lambda number, frame: pressed.set())
    with Run() as run:
        signal.raise_signal(signal.SIGINT)
        assert pressed.is_set()
        assert not run.should_stop()
    assert handler() is own
