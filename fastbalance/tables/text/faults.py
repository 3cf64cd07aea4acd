"""Signs that a column was mistyped: stray words among numbers, and levels that look alike."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from typing import Any

from fastbalance.base.arguments import listing
from fastbalance.base.arrays import Ints, Mask
from fastbalance.base.errors import warn

_STRAY_SHARE = 0.02
MOST_CODES = 12
_FEWEST_AMOUNTS = 4
_TYPOGRAPHY = str.maketrans("’‘“”–—", "''\"\"--")


def has_strays(failed: Mask, counts: Ints) -> bool:
    """Whether the texts that failed to parse are slips, not levels like "4+" beside 1, 2 and 3.

    They are slips if they are rare, or if the rest has too many values to be a set of levels.
    """
    n_bad, n_good = int(counts[failed].sum()), int(counts[~failed].sum())
    rare = n_bad <= max(1, _STRAY_SHARE * n_good) and n_good > n_bad
    measured = int((~failed).sum()) > max(MOST_CODES, 3 * int(failed.sum()))
    return n_bad > 0 and (rare or measured)


def lookalikes(levels: Sequence[Any]) -> list[list[Any]]:
    """The groups of these distinct levels that differ only by case, spaces, punctuation or type."""
    # One text for all, since a column of keys may have a million levels.
    texts = levels if set(map(type, levels)) == {str} else list(map(_as_text, levels))
    if (joined := "\0".join(texts)).count("\0") >= len(texts):
        joined = "\0".join(text.replace("\0", "") for text in texts)
    if not joined.isascii():
        joined = unicodedata.normalize("NFKC", joined).translate(_TYPOGRAPHY)
    joined = "".join(joined.casefold().split()) + "\0"
    keys = joined.split("\0")[: len(levels)]
    if ".\0" in joined:
        keys = [key.rstrip(".") for key in keys]
    if len(set(keys)) == len(keys):
        return []
    groups: dict[str, list[Any]] = {}
    for key, level in zip(keys, levels, strict=True):
        groups.setdefault(key, []).append(level)
    return [sorted(group, key=repr) for _, group in sorted(groups.items()) if len(group) > 1]


def _as_text(level: object) -> str:
    if isinstance(level, str):
        return level
    if isinstance(level, bytes):
        return level.decode("utf-8", "backslashreplace")
    return str(level).removesuffix(".0").removesuffix(" 00:00:00")


def warn_of_lookalikes(name: str, levels: Iterable[Any]) -> None:
    if alike := lookalikes(list(dict.fromkeys(levels))):
        more = f", and {len(alike) - 1:,} more such groups" if len(alike) > 1 else ""
        warn(
            f"column {name!r} has levels that differ only by case, spaces, punctuation or type "
            f"({listing(alike[0])}{more}). They count as different levels; if they are one, "
            "spell them alike."
        )


def warn_if_na_is_a_code(name: str, levels: list[str]) -> None:
    """Beside "EU" or "ZA", "NA" may well be North America or Namibia."""
    if len(levels) > 1 and all(re.fullmatch("[A-Z]{2,5}", level) for level in levels):
        warn(
            f"column {name!r} has 'NA' among codes ({listing(levels, 3)}), and it was read as "
            f"missing. If it is a code too, pass text={[name]}."
        )


def words_among_numbers(levels: list[str]) -> list[str]:
    """Too common to be slips, but "unknown" beside ten ages may still stand for missing."""
    if len(levels) > 2 * MOST_CODES:
        return []
    words = [level for level in levels if not re.search(r"\d", level)]
    n_numbers = sum(bool(re.fullmatch(r"-?[\d.,]+", level)) for level in levels)
    return words if n_numbers >= max(_FEWEST_AMOUNTS, 2 * len(words)) else []


def warn_of_words_among_numbers(name: str, levels: list[str]) -> None:
    if words := words_among_numbers(levels):
        warn(
            f"column {name!r} was read as levels, since it has {listing(words)} among its numbers. "
            f"Pass missing_values={words[:1]} if that means missing, or text={[name]} if not."
        )
