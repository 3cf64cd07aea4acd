import numpy as np
import pytest

import fastbalance as fb
from fastbalance import _core
from fastbalance.cells.crossing import cross, cross_codes
from fastbalance.tables.column import Factor


def check_counts(codes, **options):
    before = codes.copy()
    cells, counts = fb.count_cells(codes, **options)
    order = np.lexsort(codes.T[::-1])
    rows = codes[order]
    starts = np.flatnonzero(np.append(True, (rows[1:] != rows[:-1]).any(axis=1)))
    assert np.array_equal(cells, rows[starts])
    assert np.array_equal(counts, np.diff(starts, append=len(rows)))
    assert np.array_equal(codes, before)


@pytest.mark.parametrize("dtype", ["i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8", ">i4"])
@pytest.mark.parametrize("width", [1, 2, 3, 9])
def test_codes_over_a_whole_type_in_any_layout(dtype, width):
    rng = np.random.default_rng(width)
    low, high = np.iinfo(dtype).min, np.iinfo(dtype).max
    for values in ([low, low + 1, 0, high - 1, high], [high - 2, high], [low, low + 3], [7]):
        codes = rng.choice(np.array(values, dtype), (3000, width)).astype(dtype)
        for layout in (codes, np.asfortranarray(codes), codes[::-2, ::-1]):
            check_counts(layout)


@pytest.mark.parametrize("threads", [1, 2, 5])
@pytest.mark.parametrize("levels", [(2, 3), (40, 40), (700, 500), (10**6, 10**6)])
def test_many_rows(threads, levels):
    check_counts(np.random.default_rng(0).integers(levels, size=(600_000, 2)), threads=threads)


@pytest.mark.parametrize("n_rows", [2**17, 2**17 + 1, 2**17 + 32, 2**17 + 33])
@pytest.mark.parametrize("dtype", ["i2", "i8"])
def test_a_table_too_large_for_the_cache(n_rows, dtype):
    codes = np.random.default_rng(0).integers(1000, size=(n_rows, 2), dtype=dtype)
    codes[100:700] = 5
    check_counts(codes)
    for row in (1, 1001, -1):
        beyond_the_guess = codes.copy()
        beyond_the_guess[row, 0] = 1500
        check_counts(beyond_the_guess)


@pytest.mark.parametrize("threads", [1, 3])
def test_sparse_keys_in_runs_of_every_length(threads):
    rng = np.random.default_rng(0)
    sizes = [1] * 70_000 + [2**15, 2**15 - 1, 150_000, 2, 300]
    skewed = rng.integers(2**63, size=len(sizes)) >> rng.integers(45, size=len(sizes))
    codes = rng.permutation(np.repeat(skewed, sizes))[:, None]
    check_counts(codes, threads=threads)
    ranks, cells = cross_codes([codes[:, 0]], [2**63])
    assert np.array_equal(cells[:, 0], np.unique(codes))
    assert np.array_equal(cells[ranks], codes)


@pytest.mark.parametrize("dtype", ["i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8"])
def test_guessed_ranges_at_the_ends_of_a_type(dtype):
    kind, rng = np.iinfo(dtype), np.random.default_rng(0)
    for first, stray in ((kind.min, kind.max), (kind.max - 99, kind.min)):
        codes = rng.integers(first, first + 100, (20_000, 2), dtype)
        check_counts(codes)
        codes[1, 1] = stray
        check_counts(codes)


def test_a_range_that_passes_the_end_of_its_type():
    ranks, cells = cross_codes([np.array([3, 127, 0], np.int8)], [1000])
    assert (ranks.tolist(), cells.tolist()) == ([1, 2, 0], [[0], [3], [127]])
    with pytest.raises(ValueError, match="outside"):
        cross_codes([np.array([3, -1], np.int8)], [1000])


@pytest.mark.parametrize("repeats", [1, 20_000])
def test_any_byte_but_zero_is_true(repeats):
    cells, counts = fb.count_cells(np.tile(np.array([0, 1, 7], np.uint8), repeats).view(bool))
    assert (cells.tolist(), counts.tolist()) == ([[0], [1]], [repeats, 2 * repeats])


def test_counts_that_are_multiples_of_256():
    sizes = [256, 255, 257, 512, 256 * 1024, 1, 256 * 300]
    codes = np.random.default_rng(0).permutation(np.repeat(np.arange(7), sizes))
    assert fb.count_cells(codes, threads=2)[1].tolist() == sizes


@pytest.mark.parametrize("stray", [-5, 1000, 2**62])
def test_a_value_that_the_sample_misses(stray):
    codes = np.random.default_rng(0).integers(10, size=(100_000, 2))
    codes[1, 1] = stray
    check_counts(codes)


def test_a_product_of_levels_far_past_64_bits():
    rng = np.random.default_rng(0)
    codes = rng.integers(1000, size=(500, 40))[rng.integers(500, size=4000)]
    check_counts(codes)
    ranks, cells = cross_codes(list(codes.T), [1000] * 40)
    assert np.array_equal(cells[ranks], codes)


def test_booleans_lists_and_no_rows():
    assert fb.count_cells([[True, False], [True, False]])[0].tolist() == [[1, 0]]
    cells, counts = fb.count_cells(np.empty((0, 3), int))
    assert (cells.shape, counts.shape) == ((0, 3), (0,))


@pytest.mark.parametrize(
    "codes",
    [[[0.5, 1]], [["a"]], [[1], [1, 2]], np.zeros((2, 2, 2), int), np.zeros((2, 0), int), 3, None],
)
def test_other_input_is_refused(codes):
    with pytest.raises(fb.InputError, match="rows × P array of integers"):
        fb.count_cells(codes)


def test_cross_numbers_cells_in_sorted_order():
    first = Factor("a", np.array([1, 0, 1, 0], np.int32), np.arange(2))
    second = Factor("b", np.array([0, 2, 0, 1], np.int32), np.arange(3))
    codes, count = cross([first, second], 4)
    assert (codes.tolist(), count) == ([2, 1, 2, 0], 3)
    assert cross([], 2)[0].tolist() == [0, 0]


def test_kernels_refuse_arrays_that_do_not_fit():
    cells, flags = np.array([0, 1], np.int32), np.array([True, False])
    for call, message in [
        (lambda: _core.rank_cells([(cells, 0, 0)]), "outside"),
        (lambda: _core.rank_cells([(cells, 0, 1), (cells[:1], 0, 1)]), "length"),
        (lambda: _core.rank_cells([(cells, 0, 2**40)] * 2), "64 bits"),
        (lambda: _core.rank_cells([(cells * 0.5, 0, 1)]), "integers"),
        (lambda: _core.count_sides(cells, flags, 1, 1), "range"),
        (lambda: _core.count_sides(cells, flags[:1], 2, 1), "length"),
        (lambda: _core.draw_units(cells, flags, np.zeros((2, 2, 1), np.uint32), 0, 0, 1), "quotas"),
        (
            lambda: _core.draw_units(cells, flags, np.zeros((2, 2, 2), np.uint32), 0, 0, 1),
            "counted",
        ),
    ]:
        with pytest.raises(ValueError, match=message):
            call()
