"""Numbers as people and spreadsheets spell them."""

import re
import unicodedata
from collections import Counter
from dataclasses import dataclass

import numpy as np

from fastbalance.base.arrays import Floats, Mask

_PLAIN = re.compile(r"[-+.eE\d\n]*", re.ASCII)
_THOUSANDS_OR_DECIMALS = re.compile(r"[-+]?[1-9]\d{0,2}\.\d{3}")
_SPELLINGS = {
    mark: re.compile(
        rf"[-+]?(?:(?:\d+|[1-9]\d{{0,2}}([{group} '’])(?:\d{{2}}\1)*\d{{3}}(?:\1\d{{3}})*)"
        rf"(?:[{mark}]\d*)?|[{mark}]\d+)(?:e[-+]?\d+)?|[-+]?inf(?:inity)?",
        re.IGNORECASE | re.ASCII,
    )
    for mark, group in (".,", ",.")
}
_TO_PLAIN = {mark: str.maketrans(mark, ".", f"{group} '’") for mark, group in (".,", ",.")}
_CURRENCY = re.compile(r"[$€£¥₹₩₽₺]")
_UNIT = re.compile(r"(?<=\d)(?: ?%| [^\W\d_]{1,8})$")
_IDENTIFIER = re.compile(r"^(?:0\d[\d.]*|\+\d{8,}|-?\d{16,}|\d{2,}E\d+)$", re.MULTILINE)
_FEWEST_FOR_A_UNIT = 13  # fewer distinct values, such as "6 months" and "12 months", are levels


class StoredNumber(str):
    """A workbook's number, which needs no guess at its decimal mark."""

    __slots__ = ()


@dataclass(frozen=True, eq=False)
class Readings:
    """Some texts read with each decimal mark, NaN where they are not numbers."""

    by_mark: dict[str, Floats]
    texts: list[str]

    def failures(self, mark: str) -> Mask:
        return np.isnan(self.by_mark[mark])

    @property
    def mark(self) -> str | None:
        """The decimal mark under which more of the texts are numbers."""
        point, comma = (int(self.failures(mark).sum()) for mark in ".,")
        return None if point == comma else ("." if point < comma else ",")

    def disputed(self) -> Mask:
        """The texts whose value depends on the mark, like 1,234."""
        point, comma = self.by_mark.values()
        differs: Mask = (point != comma) & ~(np.isnan(point) & np.isnan(comma))
        return differs


def read_numbers(texts: list[str]) -> Readings:
    """`texts` are distinct, trimmed and not missing."""
    joined = "\n".join(texts)
    stored = np.fromiter((type(text) is StoredNumber for text in texts), np.bool_, len(texts))
    point = _plain_numbers(texts) if _PLAIN.fullmatch(joined) else None
    if point is not None:
        comma = point.copy()
        for i, text in enumerate(texts if "." in joined else ()):
            if "." in text:
                grouped = len(text) < 9 and _THOUSANDS_OR_DECIMALS.fullmatch(text)
                comma[i] = float(text.replace(".", "")) if grouped else np.nan
    else:
        bare = _without_ornaments(texts)
        point, comma = (np.array([_number(text, mark) for text in bare]) for mark in ".,")
    comma[stored] = point[stored]
    return Readings({".": point, ",": comma}, texts)


def are_identifiers(texts: list[str]) -> bool:
    """Whether reading these as numbers would lose a leading zero, a plus sign or digits."""
    return bool(_IDENTIFIER.search("\n".join(t for t in texts if type(t) is not StoredNumber)))


def with_decimal_point(text: str) -> str:
    """A number with a decimal comma, digit for digit, with a point. Other text stays as it is."""
    is_number = type(text) is not StoredNumber and _SPELLINGS[","].fullmatch(text.strip())
    return text.strip().translate(_TO_PLAIN[","]) if is_number else text


def _plain_numbers(texts: list[str]) -> Floats | None:
    try:
        return np.array(texts, dtype=object).astype(np.float64)
    except ValueError:
        return None


def _number(text: str, mark: str) -> float:
    return float(text.translate(_TO_PLAIN[mark])) if _SPELLINGS[mark].fullmatch(text) else np.nan


def _without_ornaments(texts: list[str]) -> list[str]:
    """Without the column's one currency sign or unit, and with minus signs in front."""
    texts = [text if text.isascii() else _narrow(text) for text in texts]
    signs = Counter(_CURRENCY.findall("".join(texts)))
    if signs:
        sign = re.compile(f" ?{re.escape(signs.most_common(1)[0][0])} ?")
        texts = [sign.sub("", text, count=1) for text in texts]
    units = Counter(found[0] for text in texts if (found := _UNIT.search(text)))
    if units:
        unit, count = units.most_common(1)[0]
        # A bare number among percentages may be on another scale, so it keeps them all as they are.
        bare = any(_SPELLINGS["."].fullmatch(text) for text in texts)
        if not bare and ("%" in unit or count >= _FEWEST_FOR_A_UNIT):
            texts = [text.removesuffix(unit) for text in texts]
    all_bracketed = all(text.startswith("(") for text in texts)
    return texts if all_bracketed else [_minus_first(text) for text in texts]


def _narrow(text: str) -> str:
    """Full-width digits, thin spaces and typographic minus signs as their plain forms."""
    wide = "".join(
        unicodedata.normalize("NFKC", char) if char >= "\uff00" or char.isspace() else char
        for char in text
    )
    return wide.replace("−", "-").replace("–", "-")


def _minus_first(text: str) -> str:
    if text.endswith("-"):
        return f"-{text[:-1]}"
    return f"-{text[1:-1]}" if text.startswith("(") and text.endswith(")") else text
