"""What every subcommand shares: messages in place of tracebacks, and exit codes."""

import json
import math
import re
import sys
import warnings
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

import click

from fastbalance.errors import InfeasibleError, InputError, Interrupted, TimeLimitError

EXIT_INTERRUPTED = 130
_FAILURES: dict[type[BaseException], tuple[str, int]] = {
    InputError: ("bad input", 2),
    MemoryError: ("out of memory", 2),
    InfeasibleError: ("infeasible", 3),
    TimeLimitError: ("time limit", 4),
    KeyboardInterrupt: ("interrupted", EXIT_INTERRUPTED),
}
# A user's quoted text, which is left alone; or a Python argument, with its value if it has one.
_ARGUMENT = re.compile(
    r"""(?<![\w=])'[^']*'|(?<![\w-])(?P<name>[a-z_]+)"""
    r"""(?:=(?P<value>"[^"]*"|'[^']*'|\[[^]]*]|\{[^}]*}|\([^)]*\)|-?[\w.]*\w)?|\b)"""
)
_POSITIONS = re.compile(r"(rows?) (\d+(?:, \d+)*)( and [\d,]+ more)? \(counted from 0\)")
_PHRASES = {"math.inf": "inf", "The result's `skipped`": "The summary"}
_T = TypeVar("_T")


class Command(click.Command):
    """Shows the library's errors and warnings in the command line's own terms."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        typed = ctx.meta["typed"] = list(args)
        try:
            return super().parse_args(ctx, args)
        except click.UsageError as error:
            message = error.format_message()
            if message.startswith("Got unexpected extra"):
                message += ". Write a list with commas and no spaces, as in age,educ."
            if "--json" in typed:
                with ctx.scope(cleanup=False):
                    _print_failure("bad input", message)
            raise click.UsageError(message, ctx) from error

    def invoke(self, ctx: click.Context) -> None:
        notes = warnings_shown(ctx)

        def show(message: object, *_: object, **__: object) -> None:
            text = self.in_flags(str(message))
            if text not in notes:
                notes.append(text)
                click.echo(f"Warning: {text}", err=True)

        with warnings.catch_warnings():
            warnings.simplefilter("always", UserWarning)
            warnings.simplefilter("ignore", DeprecationWarning)  # some are UserWarnings too
            warnings.showwarning = show
            try:
                super().invoke(ctx)
            except tuple(_FAILURES) as error:
                self._fail(ctx, error)
        if ctx.meta.get("interrupted"):
            click.echo("Interrupted: this is the best answer so far.", err=True)
            ctx.exit(EXIT_INTERRUPTED)

    def in_flags(self, message: str) -> str:
        """The message with `mode="subset"` as `--mode subset`, and so on."""
        flags = {
            flag[2:].replace("-", "_"): flag
            for parameter in self.params
            for flag in parameter.opts
            if flag.startswith("--")
        }

        def respell(found: re.Match[str]) -> str:
            name, value = found["name"], found["value"]
            is_width = message[: found.start()].endswith(("--caliper ", "--caliper-sd "))
            if name not in flags or is_width or not ("_" in name or "=" in found[0]):
                return found[0]
            if value in (None, "True"):
                return flags[name]
            value = re.sub(r"""[][{}()"']""", "", value).replace(": ", "=").replace(", ", ",")
            plain = re.fullmatch(r"[\w=,.-]*\w", value)
            return f"{flags[name]} {value}" if plain else f'{flags[name]} "{value}"'

        message = _POSITIONS.sub(_counted_from_one, _ARGUMENT.sub(respell, message))
        for python, plain in _PHRASES.items():
            message = message.replace(python, plain)
        return message

    def _fail(self, ctx: click.Context, error: BaseException) -> None:
        status, code = next(found for kind, found in _FAILURES.items() if isinstance(error, kind))
        message = self.in_flags(str(error))
        if isinstance(error, MemoryError):
            message = "out of memory. Use fewer rows or columns, or a larger machine."
        elif isinstance(error, KeyboardInterrupt):
            message = "interrupted before there was an answer to give."
        click.echo(f"{'Infeasible' if status == 'infeasible' else 'Error'}: {message}", err=True)
        if ctx.params.get("as_json"):
            _print_failure(status, message)
        ctx.exit(code)


def in_flags(message: str) -> str:
    """A library's message in the terms of the command that is running."""
    command = click.get_current_context().command
    return command.in_flags(message) if isinstance(command, Command) else message


def _counted_from_one(found: re.Match[str]) -> str:
    rows = ", ".join(str(int(position) + 1) for position in found[2].split(","))
    return f"data {found[1]} {rows}{found[3] or ''}"


def _print_failure(status: str, message: str) -> None:
    print_json({"status": status, **dict.fromkeys(("objective", "bound", "gap")), "error": message})


def warnings_shown(ctx: click.Context) -> list[str]:
    notes: list[str] = ctx.meta.setdefault("warnings", [])
    return notes


def best_answer(solve: Callable[..., _T], *arguments: Any, **keywords: Any) -> _T:
    """Call a solver. After Ctrl-C its best answer is still delivered, with exit code 130."""
    try:
        return solve(*arguments, **keywords)
    except Interrupted as stop:
        if stop.result is None:
            raise
        click.get_current_context().meta["interrupted"] = True
        answer: _T = stop.result
        return answer


def print_json(facts: Mapping[str, Any]) -> None:
    notes = warnings_shown(click.get_current_context())
    click.echo(json.dumps(_plain({**facts, "warnings": notes}), allow_nan=False, default=str))


def print_text(text: str) -> None:
    """To standard output, even where its encoding lacks some character of a user's label."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    click.echo(text.encode(encoding, "replace").decode(encoding))


def _plain(value: Any) -> Any:
    """As strict JSON has it, which knows neither NaN nor infinity."""
    if getattr(getattr(value, "dtype", None), "kind", "") == "M":
        value = value.astype(str)
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else json.dumps(value)
    return value
