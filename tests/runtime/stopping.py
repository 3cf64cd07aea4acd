"""Long solves, and how late each one stops."""

import importlib
import json
import math
import multiprocessing
import signal
import sys
import threading
import time
import warnings

from runtime.families import network, panel, people, solve_all

import fastbalance as fb
from fastbalance.runtime.run import Run


def _select(n_rows=40_000, n_levels=40, **options):
    data = people(n_rows, n_levels=n_levels, share=0.4)
    return fb.select, {"data": data, "treatment": "t", "balance": list("abcd"), **options}


def _match(n_rows, n_levels=30, **options):
    data = people(n_rows, n_levels=n_levels, n_covariates=20, shift=1)
    covariates = [f"x{i}" for i in range(20)]
    return fb.match, {"data": data, "treatment": "t", "covariates": covariates, **options}


def _design(n_units, n_treated, **options):
    return fb.design_experiment, {"panel": panel(n_units, 40), "n_treated": n_treated, **options}


def _robust(n_rows, width, function="robust_z_test", outcome="y", **options):
    data = people(n_rows, share=0.5)
    arguments = {"data": data, "treatment": "t", "outcome": outcome, "caliper": {"x1": width}}
    return getattr(fb, function), arguments | options


LONG = {
    "select": lambda: _select(ratio=3),
    "select near-fine": lambda: _select(40_000, 1_000, mode="near-fine"),
    "select by SCIP": lambda: _select(ratio=3, backend="scip"),
    "match by flow": lambda: _match(100_000, balance="a"),
    "match by program": lambda: _match(4_000, balance=list("abcd"), mode="subset", ratio=3),
    "match by SCIP": lambda: _match(1_200, 5, balance=list("abc"), backend="scip"),
    "design": lambda: _design(150, 25),
    "design by SCIP": lambda: _design(40, 8, backend="scip"),
    "robust z": lambda: _robust(30_000, 0.003),
    "robust z by SCIP": lambda: _robust(1_000, 0.05, backend="scip", n_pairs=300),
    "robust curve": lambda: _robust(30_000, 0.003, "robust_z_curve"),
    "flow": lambda: (fb.min_cost_flow, network(200_000, 1_000_000)),
    "flow by SCIP": lambda: (fb.min_cost_flow, network(10_000, 40_000) | {"backend": "scip"}),
}


class Longest:
    """The longest stretch between two ticks, in CPU time, which other programs do not stretch."""

    def __init__(self):
        self.last, self.seconds, self.place = time.process_time(), 0.0, ""

    def tick(self, place=""):
        before, self.last = self.last, time.process_time()
        self.seconds, self.place = max((self.seconds, self.place), (self.last - before, place))


def stop(name, how, seconds):
    """Stop a solve after `seconds`, by "Ctrl-C" or by "time_limit". Changes `Run` for good."""
    function, arguments = LONG[name]()
    ended, asked, polls, turns = threading.Event(), [], Longest(), Longest()
    start, clock, should_stop = time.process_time(), time.monotonic(), Run.should_stop

    def poll(*given, **named):
        caller = sys._getframe(1)
        polls.tick(f"{caller.f_code.co_filename}:{caller.f_lineno}")
        return should_stop(*given, **named)

    def watch():
        while not ended.wait(0.005):
            turns.tick()
            passed = turns.last - start if how == "Ctrl-C" else time.monotonic() - clock
            if passed >= seconds and not asked:
                asked.append(turns.last)
                if how == "Ctrl-C":
                    signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)

    Run.should_stop = poll
    threading.Thread(target=watch).start()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            limit = math.inf if how == "Ctrl-C" else seconds
            result = function(**arguments, threads=1, time_limit=limit)
            warned = any(warning.category is fb.NotProvedWarning for warning in caught)
            ending = "warned" if warned else "returned"
        except (fb.Interrupted, fb.TimeLimitError) as error:
            result, ending = getattr(error, "result", None), type(error).__name__
        finally:
            ended.set()
    polls.tick("the end")
    return {
        "ending": ending,
        "status": None if result is None else getattr(result, "status", "feasible"),
        "late": polls.last - min(asked, default=polls.last),
        "deaf": polls.seconds,
        "deaf_until": polls.place,
        "gil_held": turns.seconds,
    }


def main(how, seconds, *names):
    solve_all()
    importlib.import_module("pandas")  # with this, every library is loaded
    outcomes = {}
    for name in names or LONG:
        # A process for each, since a stopped engine may take a while to wind down.
        with multiprocessing.get_context("fork").Pool(1) as pool:
            outcomes[name] = pool.apply_async(stop, (name, how, float(seconds))).get(300)
        print(name, outcomes[name], flush=True)
    print(json.dumps(outcomes))


if __name__ == "__main__":
    main(*sys.argv[1:])
