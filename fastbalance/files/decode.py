"""Bytes to text."""

import codecs
import re

from fastbalance.base.errors import InputError, warn

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_CODE_PAGES = [*(f"cp{page}" for page in range(1250, 1259)), "cp932", "gbk", "cp949", "cp950"]
_SAMPLE_BYTES = 1 << 16
_SAMPLE_LINES = 500
_CONTROL_CHARACTERS = re.compile("[\x01-\x08\x0e-\x19\x1c-\x1e]")


def decode(content: bytes, encoding: str | None) -> str:
    """The text, without a byte-order mark, padding NULs or DOS's end-of-file mark."""
    encoding = encoding or _marked_encoding(content)
    try:
        text = content.decode(encoding or "utf-8")
    except LookupError as error:
        raise InputError(f'encoding={encoding!r} is not known. Try "utf-8" or "cp1252".') from error
    except UnicodeDecodeError as error:
        _refuse_binary(content[:_SAMPLE_BYTES].decode(encoding or "latin-1", "ignore"))
        if encoding or _is_mostly_utf8(content):
            read = content[: error.start].decode(encoding or "utf-8", "replace")
            line = len(re.findall("\r\n|\r|\n", read)) + 1
            raise InputError(
                f"line {line} has a byte (0x{content[error.start]:02x}) that is not valid "
                f"{encoding or 'UTF-8'}. Retype that line, or name the encoding with encoding=."
            ) from error
        text = _from_code_page(content)
    _refuse_binary(text[:_SAMPLE_BYTES])
    return text.removeprefix("\ufeff").removesuffix("\x1a").replace("\0", "")


def _marked_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows as a zero in every other byte.
    even, odd = content[0:400:2], content[1:400:2]
    for zeros, letters, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > len(zeros) / 2 > letters.count(0):
            return encoding
    return None


def _refuse_binary(start: str) -> None:
    if len(_CONTROL_CHARACTERS.findall(start)) > len(start) / 50:
        raise InputError(
            "it is not a CSV, TSV, Parquet, Excel, Stata, SAS, SPSS or R file. Save it as one."
        )


def _is_mostly_utf8(content: bytes) -> bool:
    text = content.decode("utf-8", "replace")
    invalid = text.count("\ufffd")
    return len(text) - len(text.encode("ascii", "ignore")) - invalid >= invalid


def _from_code_page(content: bytes) -> str:
    telling = [line for line in content.splitlines() if not line.isascii()]
    for page in _likely_pages(b"\n".join(telling[:_SAMPLE_LINES])):
        try:
            text = content.decode(page)
        except UnicodeDecodeError:
            continue
        example = re.findall(r"\w{0,20}[^\x00-\x7f]\w{0,20}", telling[0].decode(page, "replace"))
        warn(
            f"the file is not UTF-8, and was read as code page {page}, which gives "
            f"{example[0]!r}. If that is wrong, name the encoding with encoding=."
        )
        return text
    raise InputError("its encoding is not UTF-8 or a Windows code page. Name it with encoding=.")


def _likely_pages(sample: bytes) -> list[str]:
    import charset_normalizer

    guesses = charset_normalizer.from_bytes(sample, cp_isolation=_CODE_PAGES)
    pages = [guess.encoding for guess in guesses]
    # Lone accents among plain letters fit many pages alike; the Western one is the commonest.
    if not re.search(rb"[\x80-\xff]{3}", sample):
        pages.insert(0, "cp1252")
    return [*pages, "cp1252"]
