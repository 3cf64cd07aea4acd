"""Tasks that share one clock."""

import multiprocessing
import threading
from concurrent.futures import Future, ProcessPoolExecutor, ThreadPoolExecutor

import pytest
from threadpoolctl import ThreadpoolController

from fastbalance.base.memory import guard
from fastbalance.runtime.executors import PartRun, _gather, map_parts
from fastbalance.runtime.run import Run


@pytest.mark.parametrize("threaded", [False, True])
def test_a_task_that_finds_no_answer_in_time_leaves_the_others(threaded):
    def task(item, run):
        if item == 2:
            raise run.no_answer()
        return -item

    assert map_parts(task, [1, 2, 3], None, Run(threads=2), threaded=threaded) == [-1, None, -3]


def test_threads_hear_the_run_but_leave_its_bar_to_the_caller(monkeypatch):
    run, callers = Run(threads=2), set()
    monkeypatch.setattr(run, "should_stop", lambda *_, **__: callers.add(threading.get_ident()))

    def task(item, part):
        run.interrupted = True
        return part.should_stop()

    assert map_parts(task, [1, 2], None, run, threaded=True) == [True, True]
    assert callers == {threading.get_ident()}


def test_a_stopped_run_keeps_what_is_done_and_cancels_the_rest():
    done, waiting = Future(), Future()
    done.set_result(1)
    assert _gather([done, waiting], Run(time_limit=0), 0) == [1, None]
    assert waiting.cancelled()


def settings_of(item, run):
    return run.max_gap, run.seed, PartRun(run).max_gap


@pytest.mark.parametrize("how", [{}, {"threaded": True}, {"sizes": [1, 2]}])
def test_a_part_has_the_max_gap_of_the_whole(how):
    run = Run(max_gap=0.25, seed=3, threads=2)
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        for executor in (None, pool):
            assert map_parts(settings_of, "ab", executor, run, **how) == [(0.25, 3, 0.25)] * 2


def test_problems_share_the_time_by_size():
    with ThreadPoolExecutor(1) as pool:
        limits = map_parts(lambda _, x: x.time_limit, "ab", pool, Run(time_limit=4e6), sizes=[1, 3])
    assert limits == pytest.approx([1e6, 3e6], rel=1e-3)


@pytest.fixture
def blas_threads():
    """Reads the thread counts of BLAS, which start at 2."""
    guard._find_blas.cache_clear()  # earlier tests may have loaded further libraries
    libraries = ThreadpoolController().select(user_api="blas")
    if not libraries.info():
        pytest.skip("this BLAS has no thread setting")
    with libraries.limit(limits=2):
        yield lambda: {library["num_threads"] for library in libraries.info()}


@pytest.mark.parametrize("where", ["in turn", "threads", "executor"])
def test_tasks_have_one_blas_thread_and_leave_the_setting_as_it_was(where, blas_threads):
    with ThreadPoolExecutor(2) as pool:
        how = pool if where == "executor" else None, Run(threads=2)
        seen = map_parts(lambda *_: blas_threads(), range(6), *how, threaded=where == "threads")
    assert seen == [{1}] * 6
    assert blas_threads() == {2}


def test_a_caller_off_the_main_thread_leaves_blas_alone(blas_threads):
    with ThreadPoolExecutor(1) as pool:
        assert pool.submit(map_parts, lambda *_: blas_threads(), [0], None, Run()).result() == [{2}]


def test_a_failed_task_restores_blas(blas_threads):
    with pytest.raises(ZeroDivisionError):
        map_parts(lambda item, run: 1 / item, [0], None, Run())
    assert blas_threads() == {2}
