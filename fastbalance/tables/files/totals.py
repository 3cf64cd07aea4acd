"""A spreadsheet's row of totals, which would otherwise pass for one more unit."""

import re
from typing import Any

import numpy as np

from fastbalance.errors import warn

TOTAL_LABEL = re.compile(r"(?:grand )?(?:totals?|sum|summe|gesamt|totale|totaal):?", re.IGNORECASE)


def without_total_row(frame: Any, last_row: list[str], where: str) -> Any:
    """Drops the last row if it is labelled as a total and some column does add up to it."""
    label = next((text for text in last_row if text), "")
    if len(frame) < 3 or not TOTAL_LABEL.fullmatch(label):
        return frame
    values = frame.select_dtypes("number").to_numpy(dtype=float)
    values = np.where(np.isfinite(values), values, 0)
    if not (np.isclose(values[:-1].sum(axis=0), values[-1], 1e-3, 0) & (values[-1] != 0)).any():
        warn(f"{where} is labelled {label!r} but was read as data. Delete it if it is not.")
        return frame
    warn(f"left out {where}, which is labelled {label!r} and adds up the rows above it.")
    return frame.iloc[:-1]
