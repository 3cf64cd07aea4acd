"""What goes to the terminal: text, strict JSON, and the warnings that both repeat."""

import json
import math
import sys
from collections.abc import Mapping
from typing import Any

import click


def warnings_shown(ctx: click.Context) -> list[str]:
    notes: list[str] = ctx.meta.setdefault("warnings", [])
    return notes


def announce(path: str) -> None:
    click.echo(f"Wrote {click.format_filename(path)}", err=True)


def print_json(facts: Mapping[str, Any]) -> None:
    notes = warnings_shown(click.get_current_context())
    click.echo(json.dumps(_plain({**facts, "warnings": notes}), allow_nan=False, default=str))


def print_text(text: str) -> None:
    """To standard output. What its encoding lacks is escaped, so that labels stay distinct."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    click.echo(text.encode(encoding, "backslashreplace").decode(encoding))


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
