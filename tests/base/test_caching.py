import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

from fastbalance.base.caching import cached_property


@dataclass(frozen=True)
class Meeting:
    barrier: threading.Barrier

    @cached_property
    def place(self):
        return [self.barrier.wait(timeout=30)]


def test_a_value_is_worked_out_once():
    alone = Meeting(threading.Barrier(1))
    assert alone.place is alone.place


def test_two_instances_do_not_wait_for_each_other():
    barrier = threading.Barrier(2)
    with ThreadPoolExecutor(2) as pool:
        places = pool.map(lambda meeting: meeting.place, [Meeting(barrier), Meeting(barrier)])
    assert sorted(places) == [[0], [1]]
