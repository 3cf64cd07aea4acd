"""Signs that a column was mistyped: stray words among numbers, and levels that look alike."""

import re
import unicodedata
from collections.abc import Iterable

from fastbalance.arguments import listing
from fastbalance.arrays import Ints, Mask
from fastbalance.errors import warn

_STRAY_SHARE = 0.02
_MOST_CODES = 12
_FEWEST_AMOUNTS = 4
_TYPOGRAPHY = str.maketrans("’‘“”–—", "''\"\"--")


def has_strays(failed: Mask, counts: Ints) -> bool:
    """Whether the texts that failed to parse are slips, not levels like "4+" beside 1, 2 and 3.

    They are slips if they are rare, or if the rest has too many values to be a set of levels.
    """
    n_bad, n_good = int(counts[failed].sum()), int(counts[~failed].sum())
    rare = n_bad <= max(1, _STRAY_SHARE * n_good) and n_good > n_bad
    measured = int((~failed).sum()) > max(_MOST_CODES, 3 * int(failed.sum()))
    return n_bad > 0 and (rare or measured)


def warn_of_lookalikes(name: str, levels: Iterable[str]) -> None:
    groups: dict[str, list[str]] = {}
    for level in dict.fromkeys(levels):
        plain = level if level.isascii() else unicodedata.normalize("NFKC", level)
        key = re.sub(r"[\s.]+$|\s+", "", plain.translate(_TYPOGRAPHY).casefold())
        groups.setdefault(key, []).append(level)
    alike = [group for group in groups.values() if len(group) > 1]
    if alike:
        more = f", and {len(alike) - 1:,} more such groups" if len(alike) > 1 else ""
        warn(
            f"column {name!r} has levels that differ only by case, spaces or punctuation "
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


def warn_of_words_among_numbers(name: str, levels: list[str]) -> None:
    """Too common to be slips, but "unknown" beside ten ages may still stand for missing."""
    if len(levels) > 2 * _MOST_CODES:
        return
    words = [level for level in levels if not re.search(r"\d", level)]
    n_numbers = sum(bool(re.fullmatch(r"-?[\d.,]+", level)) for level in levels)
    if words and n_numbers >= max(_FEWEST_AMOUNTS, 2 * len(words)):
        warn(
            f"column {name!r} was read as levels, since it has {listing(words)} among its numbers. "
            f"Pass missing_values={words[:1]} if that means missing, or text={[name]} if not."
        )
