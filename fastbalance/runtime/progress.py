"""The progress bar."""

import math
import sys
from typing import Any


def has_audience() -> bool:
    """Whether standard error is a terminal or a notebook."""
    if "ipykernel" in sys.modules:
        return True
    try:
        return bool(sys.stderr.isatty())
    except (AttributeError, ValueError):
        return False


class ProgressBar:
    """One line on standard error, erased when the solve ends."""

    def __init__(self) -> None:
        from tqdm import tqdm

        # With no interval, tqdm starts no thread to watch the bar.
        unwatched = type("Bar", (tqdm,), {"monitor_interval": 0})
        self._bar: Any = unwatched(total=1.0, leave=False, bar_format="{desc}", file=sys.stderr)

    def show(self, step: str, fraction: float, proof: str, seconds: float) -> None:
        meter = "" if math.isnan(fraction) else " {percentage:3.0f}%|{bar:20}|"
        self._bar.bar_format = f"{{desc}}{meter} {proof} {seconds:.0f} s".replace("  ", " ")
        self._bar.n = 0.0 if math.isnan(fraction) else min(max(fraction, 0.0), 1.0)
        self._bar.set_description_str(step)

    def close(self) -> None:
        self._bar.close()
