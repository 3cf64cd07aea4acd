import numpy as np
import pytest
from balance.selection.reference import check_selection, random_table

import fastbalance as fb
from fastbalance import _core
from fastbalance.balance.selection import level_grid
from fastbalance.cells.draws import empty_quotas
from fastbalance.runtime.run import Run


def most_by_network_simplex(treated, controls):
    n_rows, n_columns = treated.shape
    rows, columns = np.tile(np.indices(treated.shape).reshape(2, -1), 2)
    flow = fb.min_cost_flow(
        rows,
        columns + n_rows,
        np.repeat([1, 0], treated.size),
        np.append(treated, controls),
        np.append(treated.sum(axis=1), -treated.sum(axis=0)),
    )
    assert len(flow.potentials) == n_rows + n_columns
    return treated.sum() - flow.objective


def check_grid(treated, controls):
    quotas = empty_quotas(treated.size, int(max(treated.max(), controls.max())))
    quotas[:, 0, 0], quotas[:, 1, 0] = controls.ravel(), treated.ravel()
    assert _core.balance_grid(quotas, treated.shape[1], Run().monitor())
    kept_controls, kept = quotas[:, :, 1].T.astype(np.int64).reshape(2, *treated.shape)
    assert (kept <= treated).all()
    assert (kept_controls <= controls).all()
    assert not any((kept - kept_controls).sum(axis).any() for axis in (0, 1))
    assert kept.sum() == most_by_network_simplex(treated, controls)


@pytest.mark.parametrize("shape", [(1, 1), (1, 70), (5, 4), (64, 64), (65, 129), (130, 3)])
@pytest.mark.parametrize("largest", [1, 5, 2**8 - 1, 2**16 - 1, 2**32 - 1])
def test_the_grid_flow_agrees_with_the_network_simplex(shape, largest):
    rng = np.random.default_rng(0)
    for filled in (1.5 / max(shape), 3 / max(shape), 0.3, 1):
        sizes = rng.integers(1, largest + 1, (2, *shape))
        check_grid(*sizes * (rng.random((2, *shape)) < filled))


@pytest.mark.parametrize("closed", [False, True])
def test_a_ring_through_every_level(closed):
    treated = np.eye(150, dtype=np.int64)
    controls = np.roll(treated, 1, axis=1)
    controls[-1, 0] = closed
    check_grid(treated, controls)


def test_the_grid_kernel_stops_and_refuses_a_wrong_shape():
    quotas = np.ones((6, 2, 2), np.uint32)
    assert not _core.balance_grid(quotas, 3, Run(time_limit=0).monitor())
    for n_columns in (0, 4, 7):
        with pytest.raises(ValueError, match="grid"):
            _core.balance_grid(quotas, n_columns, Run().monitor())


def test_every_route_keeps_as_many_and_threads_change_nothing(monkeypatch):
    table = random_table(np.random.default_rng(0), 210_000, 200_000, [90, 110]).assign(site=0)
    select = lambda **options: fb.select(table, "treat", ["x0", "x1"], **options)  # noqa: E731
    first = select(threads=1)
    for other in (select(threads=4), select(by="site", threads=3)):
        assert np.array_equal(first.treated, other.treated)
        assert np.array_equal(first.controls, other.controls)
    monkeypatch.setattr(level_grid, "_MOST_CELLS", 0)
    assert select().objective == first.objective


def test_levels_too_many_for_a_grid():
    table = random_table(np.random.default_rng(0), 900, 1100, [300, 250])
    ours, plain = (fb.select(table, "treat", ["x0", "x1"], backend=x) for x in ("native", "scip"))
    check_selection(ours, table, ["x0", "x1"], 1, "subset")
    assert ours.objective == plain.objective
