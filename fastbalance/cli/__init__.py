"""The command line. Importing it loads no large library, so that `main` can report a failure to."""

from fastbalance.base.memory.room import is_out_of_memory
from fastbalance.cli.no_memory import exit_out_of_memory

__all__ = ["main"]

try:
    from fastbalance.cli.subcommands import main
except Exception as error:
    if not is_out_of_memory(error):
        raise
    main = exit_out_of_memory  # type: ignore[assignment]
