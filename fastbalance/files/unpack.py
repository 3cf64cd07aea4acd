"""A file's bytes, within the limits on its unpacked size."""

import bz2
import gzip
import io
import lzma
import re
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from fastbalance.base.errors import InputError
from fastbalance.base.limits import check_limit

MOST_UNPACKED_BYTES = 2_000_000_000
MOST_CELLS = 250_000_000

_GZIP_SIGNATURE = b"\x1f\x8b"
# R can pack its files in these two ways as well.
_BZIP2_SIGNATURE = re.compile(rb"BZh[1-9]1AY&SY")
_XZ_SIGNATURE = b"\xfd7zXZ\0"
_BEST_DEFLATE_RATIO = 1032
_BLOCK_BYTES = 1 << 18
_REMEDY = (
    "Keep only the rows and columns in use, or save it as a folder of Parquet files and use Dask."
)


def check_unpacked_size(n_bytes: int) -> None:
    check_limit(n_bytes, MOST_UNPACKED_BYTES, "bytes or more once unpacked", _REMEDY)


def check_cell_count(n_cells: int) -> None:
    check_limit(n_cells, MOST_CELLS, "cells in memory", _REMEDY)


def blocks(stream: io.BufferedIOBase) -> Iterator[bytes]:
    """The stream in pieces, ending with an error once they pass the limit."""
    total = 0
    while block := stream.read(_BLOCK_BYTES):
        total += len(block)
        check_unpacked_size(total)
        yield block


def read_unpacked(path: Path) -> bytes:
    check_unpacked_size(path.stat().st_size)
    with path.open("rb") as file:
        content = b"".join(blocks(file))
    unpacker: Any
    try:
        if content.startswith(_GZIP_SIGNATURE):
            _check_gzip_size(content)
            unpacker = gzip
        elif content.startswith(_XZ_SIGNATURE):
            unpacker = lzma
        elif _BZIP2_SIGNATURE.match(content):
            unpacker = bz2
        else:
            return content
        with unpacker.open(io.BytesIO(content)) as stream:
            return b"".join(blocks(stream))
    except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
        raise InputError(f"it is damaged or cut short ({error}). Copy it again.") from error


def _check_gzip_size(content: bytes) -> None:
    """Unpacks without keeping anything. The recorded size wraps at 4 GiB, so is only a hint."""
    if len(content) * _BEST_DEFLATE_RATIO <= MOST_UNPACKED_BYTES:
        return
    recorded = int.from_bytes(content[-4:], "little")
    packed, size = io.BytesIO(content), 0
    with gzip.GzipFile(fileobj=packed) as stream:
        for block in blocks(stream):
            size += len(block)
            # A file that was cut short ends in noise, so the rate so far must bear the hint out.
            if size * len(content) / packed.tell() > MOST_UNPACKED_BYTES:
                check_unpacked_size(recorded)
