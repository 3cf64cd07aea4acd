"""`match` on a Dask table: each `by` group's rows meet in one task."""

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from fastbalance.balance.distributed.partitions import Partition, Partitions, read_partitions
from fastbalance.balance.distributed.results import DistributedSample
from fastbalance.balance.groups import group_label, split_study
from fastbalance.balance.levels import warn_if_continuous
from fastbalance.balance.matched_sets import MatchedSets
from fastbalance.balance.matching.options import columns_in_use
from fastbalance.balance.matching.task import Matched, Task, match_study
from fastbalance.balance.request import BalanceRequest
from fastbalance.balance.results import Matching
from fastbalance.balance.selection.counts import count_units
from fastbalance.base.arrays import AnyArray, Ints, Mask
from fastbalance.base.errors import InputError
from fastbalance.runtime.dask_tasks import compute, constant, hold, task
from fastbalance.runtime.run import Run
from fastbalance.tables.column import Column, Factor
from fastbalance.tables.convert import from_pandas
from fastbalance.tables.partitioned import rows_at, stack
from fastbalance.tables.roles import check_levels
from fastbalance.tables.study import Study
from fastbalance.tables.table import Table

# Rows travel in bundles of groups, or there would be a task for each partition and each group.
_MOST_BUNDLES = 64


class GatheredGroups(NamedTuple):
    """`study` knows each unit's side and row, and none of its values."""

    partitions: Partitions
    study: Study
    tasks: dict[Any, Any]  # by label: a Task, or the handle of one on the cluster
    sizes: dict[Any, int]
    executor: Executor | None


class _Parcel(NamedTuple):
    frame: Any
    rows: Ints
    is_treated: Mask


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class DistributedMatching(DistributedSample, Matching):
    def _outcome(self, name: str) -> Column:
        _, by_partition = self._sets_by_partition()
        tasks = self._partitions.each(partial(_kept_values, name), by_partition, also=[name])
        with Run() as run:
            kept = from_pandas(name, stack(compute(tasks, run)))
        places = np.zeros(self._study.table.n_rows, np.int64)
        places[self._sets.by_unit().rows] = np.arange(len(kept.values))
        return kept.take(places)


def gather_groups(
    data: Any, treatment: str, request: BalanceRequest, treated: object, executor: Any, run: Run
) -> GatheredGroups:
    """Bring each group that has a treated unit together, on the cluster if there is one."""
    _check(request)
    names, complete, _ = columns_in_use(request)
    partitions, counted = read_partitions(
        data, treatment, request.by, treated, request.missing, run, others=names, complete=complete
    )
    study = counted.study
    groups, _ = count_units(study.factors(request.by), study.is_treated, counted.repeats)
    wanted = np.flatnonzero(groups.treated)
    sizes = (groups.treated + groups.controls)[wanted]
    shares = (np.cumsum(sizes) - sizes) * min(len(partitions.extents), _MOST_BUNDLES) // sizes.sum()
    bundle_of = np.full(len(groups), -1, np.int8)
    bundle_of[wanted] = np.unique(shares, return_inverse=True)[1]

    run.step("bringing each group together")
    routes = [constant((groups.margins, bundle_of))] * len(partitions.extents)
    split = partitions.each(_split, routes, partitions.first_rows[:-1].tolist())
    members = []
    for bundle, count in enumerate(np.bincount(bundle_of[wanted]).tolist()):
        whole = task(partial(_gather, treatment, request.by), *(x[bundle] for x in split))
        members += [whole[place] for place in range(count)]
    held, sides, cluster = hold(members, [x[-1] for x in split], run)
    if cluster is not None and executor is not None:
        raise InputError("the cluster that holds the table also solves it. Leave out executor.")
    labels = [group_label([m.levels[m.codes[group]] for m in groups.margins]) for group in wanted]
    return GatheredGroups(
        partitions,
        _study_of_sides(partitions, sides),
        dict(zip(labels, held, strict=True)),
        dict(zip(labels, sizes.tolist(), strict=True)),
        cluster or executor,
    )


def match_group(request: BalanceRequest, group: Task, run: Run) -> Matched:
    # A group sees only part of a column, so its text is checked, but never read as numbers.
    for name in dict.fromkeys((*request.covariates, *request.balance, *request.pair_limits.exact)):
        check_levels(group.study.columns[name], is_covariate=name in request.covariates)
    warn_if_continuous(group.study.factors(request.balance), group.study.n_units)
    return match_study(request, group, run)


def _check(request: BalanceRequest) -> None:
    if not request.by:
        raise InputError(
            "a match needs all its rows on one machine, so a Dask table is matched group by group. "
            "Name the groups with by=, or call data.compute() first."
        )
    if request.distance == "matrix":
        raise InputError(
            "a distance matrix cannot be used with a Dask table. Call data.compute() first."
        )


def _split(
    partition: Partition, route: tuple[Sequence[Factor], AnyArray], first_row: int
) -> list[Any]:
    """A parcel for each bundle; and last, as bits, which rows are controls and which treated."""
    margins, bundle_of = route
    bundles, is_treated = bundle_of[partition.cells(margins)], partition.is_treated()
    parcels = []
    for bundle in range(bundle_of.max() + 1):
        units = np.flatnonzero(bundles == bundle)
        rows = partition.rows(units)
        parcels.append(_Parcel(rows_at(partition.frame, rows), rows + first_row, is_treated[units]))
    sides = np.zeros((2, partition.extent.n_rows), np.bool_)
    sides[is_treated.view(np.uint8), partition.rows(np.arange(len(is_treated)))] = True
    return [*parcels, np.packbits(sides, axis=1)]


def _gather(treatment: str, by: Sequence[str], *parcels: _Parcel) -> list[Task]:
    frames, rows, is_treated = zip(*parcels, strict=True)
    table = Table(stack(frames))
    columns = {name: table.column(name) for name in table.names}
    study = Study(Table({}), treatment, np.concatenate(is_treated), columns, np.concatenate(rows))
    return [Task(group.study) for group in split_study(study, by).values()]


def _study_of_sides(partitions: Partitions, sides: Sequence[AnyArray]) -> Study:
    unpacked = [
        np.unpackbits(bits, axis=1)[:, : extent.n_rows]
        for bits, extent in zip(sides, partitions.extents, strict=True)
    ]
    is_control, is_treated = np.hstack(unpacked).view(np.bool_)
    is_unit = is_control | is_treated
    kept_rows = None if is_unit.all() else np.flatnonzero(is_unit)
    return replace(partitions.outline, is_treated=is_treated[is_unit], kept_rows=kept_rows)


def _kept_values(name: str, partition: Partition, kept: MatchedSets) -> Any:
    return rows_at(partition.frame[name], kept.rows)
