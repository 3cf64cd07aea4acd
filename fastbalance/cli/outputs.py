"""Where an answer goes: the terminal, a table file and a report."""

import os
import shlex
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from fastbalance.base.errors import InputError
from fastbalance.cli.options import Flags
from fastbalance.cli.printing import announce, print_json, print_text, warnings_shown
from fastbalance.files.atomic import check_destination, file_path
from fastbalance.files.write import output_kind, write_table
from fastbalance.report.page import Page, Section, require_page_tools, write_page

_INPUT_FLAGS = ("file", "design", "distance", "admissible", "cost")
_OUTPUT_FLAGS = ("out", "report", "save")


def check_outputs(flags: Flags, *, out_is_table: bool = True) -> None:
    """Before any solving: each output can be written, and is neither an input nor another."""
    inputs = (file_path(flags[name]) for name in _INPUT_FLAGS if flags.get(name))
    taken = {Path(os.path.realpath(path)): "the input" for path in inputs if os.path.exists(path)}
    for name in _OUTPUT_FLAGS:
        if flags.get(name) is None:
            continue
        target = check_destination(flags[name])
        for other, role in taken.items():
            linked = os.path.exists(target) and os.path.exists(other) and target.samefile(other)
            if linked or target.is_relative_to(other):
                where = "into the folder that is" if other.is_dir() else "over"
                raise InputError(
                    f"--{name} {flags[name]!r} would write {where} {role}. Choose another path."
                )
        taken[target] = f"--{name}"
    if flags.get("out") is not None and out_is_table:
        output_kind(flags["out"])
    if flags["report"] is not None:
        require_page_tools()


def deliver(
    flags: Flags,
    *,
    text: Callable[[], str],
    facts: Mapping[str, Any],
    page: Callable[[], Page],
    table: Callable[[], Any] | None = None,
) -> None:
    """The parts are made only if asked for. A summary comes first, so a failed write spares it."""
    if not flags["as_json"]:
        print_text(text())
    if table is not None and flags["out"] is not None:
        write_table(table(), flags["out"], guard_formulas=flags["formula_guard"])
        announce(flags["out"])
    if flags["report"] is not None:
        write_page(_with_origin(page(), flags), flags["report"])
        announce(flags["report"])
    if flags["as_json"]:
        print_json(facts)


def _with_origin(page: Page, flags: Flags) -> Page:
    """Warnings go just below the result, where no reader can miss them, and the command last."""
    context = click.get_current_context()
    notes = [(str(number), note) for number, note in enumerate(warnings_shown(context), 1)]
    # A report is handed to others, who need the files' names but not the analyst's folders.
    paths = [flags[name] for name in (*_INPUT_FLAGS, *_OUTPUT_FLAGS) if flags.get(name)]
    words = ["fastbalance", str(context.info_name)]
    for word in context.meta["typed"]:
        path = next((path for path in paths if word == path or word.endswith(f"={path}")), "")
        words.append(word.removesuffix(path) + Path(path).name)
    first, *rest = page.sections
    warnings = [Section("Warnings", facts=notes)] if notes else []
    return replace(
        page, sections=[first, *warnings, *rest, Section("Command", code=shlex.join(words))]
    )
