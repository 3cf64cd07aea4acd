"""The usual spellings of a missing value."""

from string import ascii_lowercase

MISSING_ANYWHERE = frozenset(
    {"", ".", "NA", "N/A", "n/a", "#N/A", "<NA>", "NaN", "nan", "NaT", "NULL", "null", "\\N"}
)
# In a column of text these may be real levels, as "None" is for a kind of insurance.
MISSING_AMONG_NUMBERS = frozenset(
    {"na", "n/a", "n.a.", "nan", "-nan", "null", "none", "missing", "-", "--", "–", "—", "?", ".."}
    | {f".{letter}" for letter in ascii_lowercase}  # Stata's
)
