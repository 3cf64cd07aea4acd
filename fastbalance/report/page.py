"""The parts of a report, and their rendering as one self-contained HTML page."""

import base64
import math
import numbers
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from importlib import resources
from typing import TYPE_CHECKING, Any

from fastbalance.base.arguments import import_extra
from fastbalance.base.version import VERSION
from fastbalance.files.atomic import FilePath, whole_file
from fastbalance.report.figures import image_bytes

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_TABLE_ROWS = 1000


@dataclass(frozen=True)
class Section:
    """Shown in this order: a paragraph, code, labelled facts, described plots, a table."""

    title: str
    text: str = ""
    facts: Sequence[tuple[str, str]] = ()
    plots: Mapping[str, "Figure"] = field(default_factory=dict)
    table: Mapping[str, Any] = field(default_factory=dict)
    code: str = ""


@dataclass(frozen=True)
class Page:
    title: str
    sections: Sequence[Section]


def require_page_tools() -> Any:
    """Jinja, once it is known that everything a page needs is installed."""
    import_extra("matplotlib", "plot", "a report")
    return import_extra("jinja2", "plot", "a report")


def write_page(page: Page, path: FilePath) -> None:
    environment = require_page_tools().Environment(
        autoescape=True, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters.update(cell=cell_text, image=_image_address)
    environment.tests["numeric"] = lambda value: isinstance(value, numbers.Real)
    source = resources.files(__package__).joinpath("page.html").read_text(encoding="utf-8")
    text = environment.from_string(source).render(
        page=page, version=VERSION, most_rows=MOST_TABLE_ROWS
    )
    with whole_file(path) as scratch:
        scratch.write_text(text, encoding="utf-8", errors="replace")


def cell_text(value: object) -> str:
    """A value as a table shows it: three decimals, unless it is large or tiny."""
    if isinstance(value, numbers.Integral):
        return f"{int(value):,}"
    if not isinstance(value, numbers.Real):
        return str(value)
    number = float(value) + 0.0
    if math.isnan(number):
        return ""
    if 0 < abs(number) < 0.01 or abs(number) >= 1e12:
        return f"{number:.3g}"
    return f"{number:,.0f}" if abs(number) >= 1000 else f"{number:.3f}"


def _image_address(figure: "Figure") -> str:
    import matplotlib

    # The browser sets the text, so it draws scripts that Matplotlib's own font lacks.
    with matplotlib.rc_context({"svg.fonttype": "none"}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        drawing = image_bytes(figure, "svg")
    return "data:image/svg+xml;base64," + base64.b64encode(drawing).decode("ascii")
