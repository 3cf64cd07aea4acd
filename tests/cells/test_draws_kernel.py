import numpy as np
import pytest

from fastbalance.cells.draws import LEFT, WANTED, count_into_quotas, draw, list_taken


def units_with(largest, n_cells, n_units):
    """The treated of the last cell number `largest`, and no quota holds more."""
    rng = np.random.default_rng(largest)
    slots = np.append(rng.integers(2 * n_cells - 1, size=n_units), [2 * n_cells - 1] * largest)
    cells, sides = np.divmod(rng.permutation(slots), 2)
    return cells.astype(np.int32), sides == 1


def by_quota(cells, is_treated, n_cells):
    return np.bincount(2 * cells + is_treated, minlength=2 * n_cells).reshape(-1, 2)


@pytest.mark.parametrize("threads", [1, 3])
@pytest.mark.parametrize(("largest", "size"), [(255, 1), (256, 2), (2**16 - 1, 2), (2**16, 4)])
def test_counts_take_the_narrowest_type_that_holds_them(largest, size, threads):
    cells, is_treated = units_with(largest, 5001, 400_001)
    quotas = count_into_quotas(cells, is_treated, 5001, threads)
    assert quotas.itemsize == size
    assert np.array_equal(quotas[:, :, LEFT], by_quota(cells, is_treated, 5001))
    assert not quotas[:, :, WANTED].any()


def test_a_draw_is_the_same_for_any_type_threads_or_pieces():
    cells, is_treated = units_with(255, 3000, 450_003)
    quotas = count_into_quotas(cells, is_treated, 3000, 1)
    quotas[:, :, WANTED] = np.random.default_rng(0).integers(quotas[:, :, LEFT].astype(int) + 1)
    taken = draw(cells, is_treated, quotas.copy(), 7)
    assert np.array_equal(by_quota(cells[taken], is_treated[taken], 3000), quotas[:, :, WANTED])
    for kind, threads, cut in (("u1", 4, 5), ("u2", 3, 210_001), ("u4", 1, 2048)):
        own = quotas.astype(kind)
        first = draw(cells[:cut], is_treated[:cut], own, 7, threads=threads)
        rest = draw(cells[cut:], is_treated[cut:], own, 7, first_unit=cut, threads=threads)
        assert np.array_equal(np.append(first, rest), taken)
        assert not own.any()


@pytest.mark.parametrize("n_units", [0, 1, 2**13 - 1, 2**13, 2**13 + 1, 300_007])
@pytest.mark.parametrize("share", [0, 0.4, 1])
def test_the_units_taken_are_listed_by_side(n_units, share):
    rng = np.random.default_rng(0)
    taken, is_treated = rng.random((2, n_units)) < share
    any_bytes = (taken * rng.integers(1, 256, n_units, np.uint8)).view(np.bool_)
    treated, controls = list_taken(any_bytes, is_treated, 3)
    assert np.array_equal(treated, np.flatnonzero(taken & is_treated))
    assert np.array_equal(controls, np.flatnonzero(taken & ~is_treated))
