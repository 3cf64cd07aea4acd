"""What every subcommand shares: messages in place of tracebacks, and exit codes."""

import warnings
from collections.abc import Callable
from typing import Any, TypeVar

import click

from fastbalance.base.errors import InfeasibleError, InputError, Interrupted, TimeLimitError
from fastbalance.base.memory.guard import MemoryGuard
from fastbalance.cli import no_memory
from fastbalance.cli.printing import print_json, warnings_shown
from fastbalance.cli.wording import in_flags

_EXIT_INTERRUPTED = 130
_FAILURES: dict[type[BaseException], tuple[str, int]] = {
    InputError: ("bad input", 2),
    MemoryError: (no_memory.STATUS, no_memory.EXIT_CODE),
    InfeasibleError: ("infeasible", 3),
    TimeLimitError: ("time limit", 4),
    KeyboardInterrupt: ("interrupted", _EXIT_INTERRUPTED),
}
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
            text = in_flags(str(message), self)
            if text not in notes:
                notes.append(text)
                click.echo(f"Warning: {text}", err=True)

        with warnings.catch_warnings():
            warnings.simplefilter("always", UserWarning)
            warnings.simplefilter("ignore", DeprecationWarning)  # some are UserWarnings too
            warnings.showwarning = show
            try:
                self._refuse_empty_values(ctx)
                with MemoryGuard():
                    super().invoke(ctx)
            except tuple(_FAILURES) as error:
                self._fail(ctx, error)
        if was_interrupted():
            click.echo("Interrupted: this is the best answer so far.", err=True)
            ctx.exit(_EXIT_INTERRUPTED)

    def _refuse_empty_values(self, ctx: click.Context) -> None:
        """An unset shell variable must not pass for a flag that was left out."""
        for parameter in self.params:
            # Only a treated value can really be empty text.
            if ctx.params.get(str(parameter.name)) == "" and parameter.name != "treated":
                raise InputError(f"{parameter.opts[0]} is empty. Give it a value.")

    def _fail(self, ctx: click.Context, error: BaseException) -> None:
        status, code = next(found for kind, found in _FAILURES.items() if isinstance(error, kind))
        if isinstance(error, MemoryError):
            message = no_memory.MESSAGE
        elif isinstance(error, KeyboardInterrupt):
            message = "interrupted before there was an answer to give."
        else:
            message = in_flags(str(error), self)
        click.echo(f"{'Infeasible' if status == 'infeasible' else 'Error'}: {message}", err=True)
        if ctx.params.get("as_json"):
            _print_failure(status, message)
        ctx.exit(code)


def _print_failure(status: str, message: str) -> None:
    proof = dict.fromkeys(("objective", "bound", "gap"))
    print_json({"status": status, **proof, "stages": [], "error": message})


def best_answer(solve: Callable[..., _T], *arguments: Any, **keywords: Any) -> _T:
    """Call a solver. After Ctrl-C its best answer is still delivered, with exit code 130."""
    try:
        return solve(*arguments, **keywords)
    except Interrupted as stop:
        if stop.result is None:
            raise
        note_interruption()
        answer: _T = stop.result
        return answer


def note_interruption() -> None:
    click.get_current_context().meta["interrupted"] = True


def was_interrupted() -> bool:
    return bool(click.get_current_context().meta.get("interrupted"))
