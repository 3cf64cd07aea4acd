"""The input file, and the flags that name its columns."""

import re
from collections.abc import Collection, Iterable, Mapping
from concurrent.futures import Executor
from typing import Any, cast

import click

from fastbalance.base.arguments import check_executor, listing
from fastbalance.base.arrays import AnyArray, Ints
from fastbalance.base.caching import cached_property
from fastbalance.base.errors import InputError, warn
from fastbalance.cli.options import Flags, given
from fastbalance.cli.values import read_amounts
from fastbalance.files.on_cluster import connect
from fastbalance.files.read import open_table
from fastbalance.files.source import FileSource, Roles, Source
from fastbalance.files.typed import holds_containers
from fastbalance.files.write import holds_types
from fastbalance.tables.table import Table, pandas_table
from fastbalance.tables.text.names import find_columns, split_list
from fastbalance.tables.text.numbers import are_identifiers
from fastbalance.tables.text.options import ReadOptions

_SCORES = ("propensity", "logit")
_WIDTH = re.compile(r"[\d.]+")


def read_options(flags: Flags, **settings: Any) -> ReadOptions:
    # Split at its commas, a code such as 99,9 would make every 99 and 9 missing.
    if joined := [code for code in flags["missing_values"] if "," in code]:
        warn(f"--missing-values {listing(joined)} is one code. For several, give the flag again.")
    return ReadOptions(
        text=flags["text"],
        numbers=flags["numbers"],
        names_may_be_lists=True,
        missing_values=flags["missing_values"],
        **given(flags, "encoding", "separator", "decimal", "date_order", "header_row", "sheet"),
        **settings,
    )


def cluster_executor(flags: Flags) -> Executor | None:
    """The executor of the cluster that --scheduler names, open until the command ends; or None."""
    if flags["scheduler"] is None:
        return None
    return check_executor(click.get_current_context().with_resource(connect(flags["scheduler"])))


class Columns:
    """Turns the names in flags into a table's own, and remembers which are in use."""

    def __init__(self, source: Source, text: Collection[str] = ()) -> None:
        self.source = source
        self.text = text
        self._keys: list[str] = []
        self._amounts: list[str] = []

    @classmethod
    def of_file(cls, flags: Flags) -> "Columns":
        options = read_options(flags)
        source = open_table(flags["file"], options)
        return cls(source, text=options.declared(source.names)[0])

    def one(self, name: str, *, is_key: bool = False) -> str:
        """A column whose values are amounts, or with `is_key` are only told apart."""
        (found,) = find_columns([name], self.source.names)
        (self._keys if is_key else self._amounts).append(found)
        return found

    def several(self, values: Iterable[str], *, are_keys: bool = False) -> list[str]:
        names, known = split_list(values, self.source.names), set(self.source.names)
        for name in names:
            if name not in known and known.issuperset(parts := re.split(r"[\s;+]+", name)):
                raise InputError(f"separate names with commas: {','.join(parts)}, not {name!r}.")
        return [self.one(name, is_key=are_keys) for name in names]

    def pair_rules(self, flags: Flags, *, scores: bool = False) -> Flags:
        """The arguments exact, caliper and caliper_sd. With `scores`, a fitted score is a name."""
        rules: Flags = {"exact": self.several(flags["exact"], are_keys=True)}
        for argument in ("caliper", "caliper_sd"):
            if scores and any(_WIDTH.fullmatch(value) for value in flags[argument]):
                raise InputError(
                    "a caliper needs a name, as in --caliper age=2. What MatchIt means by a "
                    "caliper of 0.2 is --caliper-sd propensity=0.2."
                )
            widths = read_amounts(f"--{argument.replace('_', '-')}", flags[argument])
            rules[argument] = {
                name if scores and name in _SCORES else self.one(name): width
                for name, width in widths.items()
            } or None
        return rules

    @cached_property
    def table(self) -> Any:
        """The columns in use. Read it once all have been named."""
        used = [*self._keys, *self._amounts]
        frame = self.source.frame(used, Roles(self._keys, self._amounts))
        # As categories, they are not asked again whether they spell numbers.
        declared = [x for x in self.text if x in used and not holds_containers(frame[x])]
        return frame.astype(dict.fromkeys(declared, "category")) if declared else frame

    def whole_rows(self, rows: Ints, added: Mapping[str, AnyArray], out: str) -> Any:
        """For `out`: these rows of the file, with the columns not in use as they were written."""
        source, read = cast(FileSource, self.source), self.table
        columns = source.as_written(rows, set(read.columns), holds_types(out))
        for at, name in enumerate(source.names):
            if at not in columns:
                series = read[name].astype("string") if name in self.text else read[name]
                columns[at] = series.array[rows]
        frame = pandas_table({str(at): columns[at] for at in sorted(columns)})
        frame = frame.set_axis(source.names, axis="columns")
        return frame.assign(**{Table(frame).unused_name(name): added[name] for name in added})


def plain_columns(source: Source, names: list[str]) -> Any:
    """Only these columns, each with one plain value a row. All but the last are keys."""
    frame = source.frame(names, Roles(keys=names[:-1], amounts=names[-1:]))
    if nested := [name for name in names if holds_containers(frame[name])]:
        raise InputError(f"column {listing(nested)} holds lists or records. Give one value a row.")
    return frame


def warn_of_padded_numbers(table: Any, covariates: Iterable[str], text: Collection[str]) -> None:
    """As a covariate, 01, 02, ... 12 could be amounts or labels, unless declared as `text`."""
    for name in covariates:
        is_text = table[name].dtype.kind == "O" and not holds_containers(table[name])
        if is_text and name not in text:
            levels = [str(level) for level in table[name].dropna().unique()]
            if are_identifiers(levels):
                warn(
                    f"column {name!r} was read as labels ({listing(levels, 3)}), since numbers "
                    f"would lose zeros or digits. If they are amounts, pass numbers={[name]}."
                )
