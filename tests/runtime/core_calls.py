"""Records the calls that real solves make to the extension, and makes them again spoiled."""

import contextlib
import copy
import dataclasses
import json
import sys
from collections import Counter

import numpy as np
from runtime.families import solve_all
from runtime.spoil import spoiled

from fastbalance import _core

_SECONDS_FOR_A_CALL = 0.05
_CALLS_OF_EACH = 2
_REFUSALS = (ValueError, TypeError, IndexError, OverflowError, RuntimeError, MemoryError)


@dataclasses.dataclass
class Call:
    """An argument that is itself a Call stands for the native object that this call returns."""

    name: str
    arguments: dict

    def make(self):
        owner, _, member = self.name.partition(".")
        if owner == "Monitor":
            return _core.Monitor(_SECONDS_FOR_A_CALL, 2, lambda fraction, gap: False)
        function = getattr(_core, owner)
        if member not in ("", "__init__"):
            function = getattr(function, member)
        made = {key: _made(value) for key, value in self.arguments.items()}
        by_position = [made.pop(key) for key in list(made) if isinstance(key, int)]
        return function(*by_position, **made)


def _made(value):
    return value.make() if isinstance(value, Call) else value


def entry_points():
    """The owner and the name of every function and method of the extension, by its full name."""
    found = {}
    for name, value in vars(_core).items():
        if isinstance(value, type) and value is not _core.Monitor:
            for member in vars(value):
                made_here = member == "__init__" and "self" in (value.__init__.__doc__ or "")[:14]
                if made_here or (not member.startswith("_") and callable(getattr(value, member))):
                    found[f"{name}.{member}"] = value, member
        elif callable(value) and not isinstance(value, type):
            found[name] = _core, name
    return found


def record():
    calls, makers = [], {}

    def describe(value):
        if isinstance(value, _core.Monitor):
            return Call("Monitor", {})
        return makers[id(value)][0] if id(value) in makers else copy.deepcopy(value)

    def recording(name, function):
        def recorded(*arguments, **named):
            builds = name.endswith("__init__")
            given = dict(enumerate(arguments[builds:])) | named
            calls.append(call := Call(name, {key: describe(value) for key, value in given.items()}))
            result = function(*arguments, **named)
            native = arguments[0] if builds else result
            if type(native).__module__ == _core.__name__:
                makers[id(native)] = call, native
            return result

        return recorded

    originals = {name: (*at, vars(at[0])[at[1]]) for name, at in entry_points().items()}
    for name, (owner, member, _) in originals.items():
        setattr(owner, member, recording(name, getattr(owner, member)))
    solve_all(threads=1)
    _call_the_rest(makers)
    for owner, member, original in originals.values():
        setattr(owner, member, original)
    return calls


def _call_the_rest(makers):
    """Small solves have no need of these."""
    monitor = _core.Monitor(np.inf, 1, lambda fraction, gap: False)
    _core.report_memory_crashes("", "out of memory", 2)
    treated, controls = np.divmod(np.arange(16, dtype=np.int32), 4)
    differences, diagonal = np.arange(16.0) ** 2 / 16 - 20, np.array([0, 5, 10], np.int32)
    _core.branch_toward_zero(4, 4, treated, controls, differences, 1, diagonal, 1e4, monitor)
    ones = np.ones(8)
    matrix = np.arange(9), np.arange(8, dtype=np.int32) % 2, ones
    centre = _core.interior_point(*matrix, np.arange(8.0), np.full(2, 2.5), ones, 1e-5, monitor)[0]
    rows = np.full(2, 2.0), np.full(2, 3.0)
    _core.round_and_repair(*matrix, *rows, ones, ones, 9.0, centre, 0, 100, 1.0, 30, monitor)
    for call, index in list(makers.values()):
        if call.name == "NativeIndex.of_points":
            rules = call.arguments[0]
            n_rows, prices = len(rules.treated_strata), np.zeros(len(rules.control_strata))
            for query in (index.cheapest, index.sample):
                query(prices, np.full(n_rows, 2), np.full(n_rows, 9.0), 1000, monitor)


def _kind(call):
    """Calls of one kind differ only in their values."""
    inner = (value.name for value in call.arguments.values() if isinstance(value, Call))
    return call.name, *inner


def main(wanted=""):
    """Prints each call before making it, so that the last line names the one that crashed."""
    made, refused, kinds = Counter(), Counter(), Counter()
    for call in record():
        kinds[_kind(call)] += 1
        if kinds[_kind(call)] > _CALLS_OF_EACH or wanted not in call.name:
            continue
        call.make()
        for label, arguments in spoiled(call.arguments):
            print(call.name, label, flush=True)
            made[call.name] += 1
            refused[call.name] += 1
            with contextlib.suppress(*_REFUSALS, AttributeError):
                Call(call.name, arguments).make()
                refused[call.name] -= 1
    print(json.dumps({name: [made[name], refused[name]] for name in entry_points()}))


if __name__ == "__main__":
    main(*sys.argv[1:])
