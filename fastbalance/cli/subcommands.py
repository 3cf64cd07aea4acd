"""The group of subcommands."""

from collections.abc import MutableMapping
from typing import Any

import click

from fastbalance.base.memory.guard import MemoryGuard
from fastbalance.base.version import VERSION
from fastbalance.cli.no_memory import (
    EXIT_CODE,
    exit_out_of_memory,
    report_crashes_for_lack_of_memory,
)


def _subcommands() -> list[click.Command]:
    from fastbalance.cli.balance import match, select
    from fastbalance.cli.demo import demo
    from fastbalance.cli.design import design
    from fastbalance.cli.estimate import estimate
    from fastbalance.cli.robust import robust

    return [demo, select, match, design, estimate, robust]


class Subcommands(click.Group):
    """Loads its subcommands, and NumPy with them, only once a lack of memory can be reported."""

    _commands: MutableMapping[str, click.Command]

    @property
    def commands(self) -> MutableMapping[str, click.Command]:
        if not self._commands:
            self._commands = {str(command.name): command for command in _subcommands()}
        return self._commands

    @commands.setter
    def commands(self, commands: MutableMapping[str, click.Command]) -> None:
        self._commands = commands

    def main(self, args: Any = None, *others: Any, **settings: Any) -> Any:
        is_standalone = settings.get("standalone_mode", True)
        try:
            with MemoryGuard(blas=False):
                if args is None and is_standalone:  # the process is ours, not a caller's
                    report_crashes_for_lack_of_memory()
                return super().main(args, *others, **settings)
        except MemoryError:
            pass  # leaving the handler frees what the traceback holds
        try:
            exit_out_of_memory(args)
        except SystemExit:
            if is_standalone:
                raise
        return EXIT_CODE


@click.group(
    cls=Subcommands,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(VERSION, prog_name="fastbalance")
def main() -> None:
    """Exact, fast solvers for fine balance, synthetic design and robust tests.

    Start with `fastbalance demo`. Each command's --help has an example.

    Exit codes: 0 an answer, 2 bad input, 3 infeasible, 4 no answer in time, 130 interrupted.
    """
