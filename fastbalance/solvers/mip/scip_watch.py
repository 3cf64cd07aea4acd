"""Follows a SCIP solve from inside, so that another thread can read its state and stop it."""

import contextlib
import ctypes
import math
import threading
from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np
import pyscipopt
from pyscipopt.scip import PY_SCIP_EVENTTYPE, PY_SCIP_STAGE

from fastbalance.base.arrays import Floats
from fastbalance.base.result import relative_gap


class Watch:
    """Copies out each better solution and bound as SCIP finds it."""

    def __init__(self, model: Any, variables: Sequence[Any]) -> None:
        self._model = model
        self._variables = variables
        self._lock = threading.Lock()
        self._solving = False
        self.worst = math.inf if model.getObjectiveSense() == "minimize" else -math.inf
        self.bound = -self.worst
        self.best: tuple[float | None, Floats | None] = (None, None)

    @property
    def gap(self) -> float:
        objective = self.best[0]
        if objective is None or math.isinf(self.bound):
            return math.nan
        return relative_gap(objective, self.bound)

    def solve(self) -> str:
        """Run SCIP without the GIL, and return its status."""
        model = self._model
        listener = _Listener(self)
        model.includeEventhdlr(listener, f"watch{id(listener)}", "copies out the best so far")
        self._solving = True
        try:
            model.optimizeNogil()
        finally:
            with self._lock:
                self._solving = False
            # Without this cycle the model is freed as soon as its owner drops it.
            listener.watch = listener.model = None
        self.note_solution()
        self.note_bound()
        return str(model.getStatus())

    def interrupt(self) -> None:
        """Safe from another thread: it only raises flags."""
        with self._lock:
            if not self._solving:
                return
            stage = self._model.getStage()
            if stage in (PY_SCIP_STAGE.PRESOLVING, PY_SCIP_STAGE.SOLVING):
                _interrupt(self._model)

    def note_solution(self) -> None:
        model = self._model
        if model.getNSols() > 0:
            solution = model.getBestSol()
            values = np.array([model.getSolVal(solution, item) for item in self._variables])
            self.best = (model.getSolObjVal(solution), values)

    def note_bound(self) -> None:
        bound = self._model.getDualbound()
        self.bound = bound if abs(bound) < self._model.infinity() else bound * math.inf


class _Listener(pyscipopt.Eventhdlr):
    model: Any

    def __init__(self, watch: Watch) -> None:
        self.watch: Watch | None = watch

    def eventinit(self) -> None:
        if self.watch is not None:
            self.model.catchEvent(PY_SCIP_EVENTTYPE.BESTSOLFOUND, self)
            self.model.catchEvent(PY_SCIP_EVENTTYPE.DUALBOUNDIMPROVED, self)

    def eventexec(self, event: Any) -> None:
        if self.watch is None:
            return
        if event.getType() == PY_SCIP_EVENTTYPE.BESTSOLFOUND:
            self.watch.note_solution()
        else:
            self.watch.note_bound()


def _interrupt(model: Any) -> None:
    """Stop the search and, where SCIP's C interface can be reached, the LP under way too."""
    interrupt_lp = _interrupt_lp()
    if interrupt_lp is None:
        model.interruptSolve()
        return
    address = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
        ("PyCapsule_GetPointer", ctypes.pythonapi)
    )(model.to_ptr(give_ownership=False), b"scip")
    interrupt_lp(ctypes.c_void_p(address), ctypes.c_uint(1))


@cache
def _interrupt_lp() -> Any:
    """SCIPinterruptLP, which PySCIPOpt does not wrap."""
    with contextlib.suppress(OSError, AttributeError):
        return ctypes.CDLL(pyscipopt.scip.__file__).SCIPinterruptLP
    return None
