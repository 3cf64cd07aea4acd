"""The usual spellings of a missing value."""

import re
from string import ascii_lowercase

_ANYWHERE = frozenset(
    {"", ".", "NA", "N/A", "n/a", "#N/A", "<NA>", "NaN", "nan", "NaT", "NULL", "null", "\\N"}
)
# A spreadsheet's error values, in any language: #DIV/0!, #WERT!, #NAME?, and LibreOffice's Err:502.
_ERROR_VALUE = re.compile(
    r"#[¡¿]?[A-ZÀ-ÞА-Я][A-ZÀ-ÞА-Я/0_.]{2,}[!?]|#(?:NV|N/[DB]|Н/Д|GETTING_DATA)|Err:5\d\d"
)
# In a column of text these may be real levels, as "None" is for a kind of insurance.
MISSING_AMONG_NUMBERS = frozenset(
    {"na", "n/a", "n.a.", "nan", "-nan", "null", "none", "missing", "-", "--", "–", "—", "?", ".."}
    | {f".{letter}" for letter in ascii_lowercase}  # Stata's
)


def means_missing(text: str) -> bool:
    """Whether this trimmed text is missing in a column of any kind."""
    return text in _ANYWHERE or (text[0] in "#E" and bool(_ERROR_VALUE.fullmatch(text)))
