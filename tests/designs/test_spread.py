"""Tasks that share one clock."""

import threading
from concurrent.futures import Future

import pytest

from fastbalance.design.spread import spread
from fastbalance.parts import as_finished
from fastbalance.run import Run


@pytest.mark.parametrize("threaded", [False, True])
def test_a_task_that_finds_no_answer_in_time_leaves_the_others(threaded):
    def task(item, run):
        if item == 2:
            raise run.no_answer()
        return -item

    assert spread(task, [1, 2, 3], None, Run(threads=2), threaded=threaded) == [-1, None, -3]


def test_threads_hear_the_run_but_leave_its_bar_to_the_caller(monkeypatch):
    run, callers = Run(threads=2), set()
    monkeypatch.setattr(run, "should_stop", lambda *_, **__: callers.add(threading.get_ident()))

    def task(item, part):
        run.interrupted = True
        return part.should_stop()

    assert spread(task, [1, 2], None, run, threaded=True) == [True, True]
    assert callers == {threading.get_ident()}


def test_a_stopped_run_keeps_what_is_done_and_cancels_the_rest():
    done, waiting = Future(), Future()
    done.set_result(1)
    assert list(as_finished([done, waiting], Run(time_limit=0))) == [done]
    assert waiting.cancelled()
