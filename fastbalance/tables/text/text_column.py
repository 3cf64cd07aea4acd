"""One column of text, with each distinct spelling held once."""

import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from fastbalance.base.arrays import AnyArray, Codes, Ints, Mask

Coded = tuple[Codes, AnyArray]

_INVISIBLE = dict.fromkeys([0xFEFF, 0x200B, 0x2060], "") | dict.fromkeys([0xA0, 0x202F], " ")


@dataclass(frozen=True, eq=False)
class PlainNumbers:
    """A column that leaves nothing to judge. `mark` is its decimal mark, if it shows one."""

    values: AnyArray
    mark: str | None


class TextColumn:
    """`codes` point into the distinct `texts`, in order of appearance, so each is parsed once."""

    def __init__(self, codes: Codes, texts: AnyArray) -> None:
        self._coded = codes, texts

    @property
    def codes(self) -> Codes:
        return self._coded[0]

    @property
    def texts(self) -> AnyArray:
        return self._coded[1]

    @property
    def plain(self) -> PlainNumbers | None:
        """The numbers, where they can be had without the texts."""
        return None

    def text_at(self, row: int) -> str:
        return str(self.texts[self.codes[row]])

    def take(self, rows: Ints | slice) -> "TextColumn":
        codes, kept = factorize(self.codes[rows])
        return TextColumn(codes, self.texts[kept.astype(np.int64)])

    def fingerprints(self) -> AnyArray:
        """For each row, a number that differs where the text does."""
        return self.codes

    def blank(self) -> Mask:
        blank: Mask = np.array([not text.strip() for text in self.texts])[self.codes]
        return blank


def clean_text(cell: str) -> str:
    """Trimmed, with one spelling for each accent and for a space."""
    if cell.isascii():
        return cell.strip()
    return unicodedata.normalize("NFC", cell).translate(_INVISIBLE).strip()


def factorize(texts: AnyArray) -> Coded:
    import pandas as pd

    codes, distinct = pd.factorize(texts)
    return codes.astype(np.int32), np.asarray(distinct, dtype=object)


def joined(blocks: Iterable[Coded]) -> Coded:
    """One column from its blocks of rows."""
    pieces = list(blocks)
    if len(pieces) == 1:
        return pieces[0]
    new_codes, texts = factorize(np.concatenate([texts for _, texts in pieces]))
    starts = np.cumsum([0, *(len(texts) for _, texts in pieces[:-1])])
    parts = [new_codes[start + codes] for start, (codes, _) in zip(starts, pieces, strict=True)]
    return np.concatenate(parts), texts
