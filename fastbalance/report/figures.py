"""What every plot shares: the canvas, the colours, and labels that stay literal."""

import io
from functools import partial
from typing import TYPE_CHECKING, Any

from fastbalance.base.arguments import import_extra
from fastbalance.base.memory.guard import guarded

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# From Okabe and Ito's palette, which readers with colour blindness can tell apart.
TREATED = "#D55E00"
CONTROL = "#0072B2"
MUTED = "#8A8F98"
INK = "#22262B"

# Pass to whatever draws a user's text, so that "$11-$25k" is not read as a formula.
LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}


@guarded
def new_figure(height: float, width: float = 7.0) -> "Figure":
    """A figure, in inches, that needs no display and leaves pyplot's state alone."""
    module = import_extra("matplotlib.figure", "plot", "plotting")
    figure: Figure = module.Figure(figsize=(width, height), layout="constrained")
    # Notebooks draw only pyplot's figures unless given this hook.
    vars(figure)["_repr_png_"] = partial(image_bytes, figure, "png")
    return figure


def tidy(axes: "Axes") -> None:
    axes.spines[["top", "right"]].set_visible(False)
    axes.set_axisbelow(True)


def short_label(label: object, most: int = 40) -> str:
    """One line of at most `most` characters. Both ends stay, since labels often differ last."""
    text = "".join(char if char.isprintable() else " " for char in str(label))
    if len(text) <= most:
        return text
    head = (most - 1) // 2
    return f"{text[:head]}…{text[head + 1 - most :]}"


@guarded
def image_bytes(figure: "Figure", kind: str) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format=kind, dpi=110)
    return buffer.getvalue()
