"""The report of too little memory, for when Click or Python itself can no longer give it."""

import sys
from typing import NoReturn

from fastbalance.base.memory.room import is_capped

STATUS = "out of memory"
MESSAGE = "out of memory. Use fewer rows or columns, or a larger machine."
EXIT_CODE = 2
_ERROR_LINE = f"Error: {MESSAGE}\n"
_JSON_LINE = (
    f'{{"status": "{STATUS}", "objective": null, "bound": null, "gap": null, "stages": [], '
    f'"error": "{MESSAGE}", "warnings": []}}\n'
)


def exit_out_of_memory(args: list[str] | None = None, **_: object) -> NoReturn:
    sys.stderr.write(_ERROR_LINE)
    sys.stdout.write(_output(args))
    sys.exit(EXIT_CODE)


def report_crashes_for_lack_of_memory() -> None:
    """Rust, LLVM and Arrow's threads abort when an allocation fails. This lasts until the exit."""
    if is_capped():
        from fastbalance import _core

        _core.report_memory_crashes(_output(None), _ERROR_LINE, EXIT_CODE)


def _output(args: list[str] | None) -> str:
    return _JSON_LINE if "--json" in (sys.argv[1:] if args is None else args) else ""
