"""The `report` method of every result."""

import os

from fastbalance.base.memory.guard import guarded
from fastbalance.base.result import Result, Summarised
from fastbalance.files.atomic import check_destination
from fastbalance.report.common_sections import proof_section, result_section
from fastbalance.report.page import Page, require_page_tools, write_page


class Reported(Summarised):
    """A result that can write a page. Its family says what is on it, by overriding `_page`."""

    @guarded
    def report(self, path: str | os.PathLike[str]) -> None:
        """Write one self-contained HTML page: what was asked and proved, tables and plots.

        Parameters
        ----------
        path : str or path-like
            The file to write. It appears whole or not at all.

        Raises
        ------
        InputError
            If the ``plot`` extra is not installed, or the file cannot be written.

        Examples
        --------
        >>> people = {"treat": [1, 1, 0, 0, 0], "age": [30, 50, 31, 44, 52]}
        >>> fb.match(people, "treat", "age").report("match.html")
        """
        require_page_tools()
        check_destination(path)
        write_page(self._page(), path)

    def _page(self) -> Page:
        proof = [proof_section(self, "")] if isinstance(self, Result) else []
        return Page(type(self).__name__, [result_section(self), *proof])
