"""Tasks that share one clock."""

import threading
from concurrent.futures import Future, ThreadPoolExecutor

import pytest
from threadpoolctl import ThreadpoolController

from fastbalance.design.spread import spread
from fastbalance.runtime import blas
from fastbalance.runtime.executors import as_finished
from fastbalance.runtime.run import Run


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


@pytest.fixture
def blas_threads():
    """Reads the thread counts of BLAS, which start at 2."""
    blas._libraries.cache_clear()  # earlier tests may have loaded further libraries
    libraries = ThreadpoolController().select(user_api="blas")
    if not libraries.info():
        pytest.skip("this BLAS has no thread setting")
    with libraries.limit(limits=2):
        yield lambda: {library["num_threads"] for library in libraries.info()}


@pytest.mark.parametrize("where", ["in turn", "threads", "executor"])
def test_tasks_have_one_blas_thread_and_leave_the_setting_as_it_was(where, blas_threads):
    with ThreadPoolExecutor(2) as pool:
        how = pool if where == "executor" else None, Run(threads=2)
        seen = spread(lambda *_: blas_threads(), range(6), *how, threaded=where == "threads")
    assert seen == [{1}] * 6
    assert blas_threads() == {2}


def test_a_caller_off_the_main_thread_leaves_blas_alone(blas_threads):
    with ThreadPoolExecutor(1) as pool:
        assert pool.submit(spread, lambda *_: blas_threads(), [0], None, Run()).result() == [{2}]


def test_a_failed_task_restores_blas(blas_threads):
    with pytest.raises(ZeroDivisionError):
        spread(lambda item, run: 1 / item, [0], None, Run())
    assert blas_threads() == {2}
