"""Paths as users give them, and output that is written whole or not at all."""

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from fastbalance.base.errors import InputError

FilePath = str | os.PathLike[str]


def file_path(path: object) -> Path:
    """The path that a user gave, with `~` as the home folder."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path must be the name of a file, not {type(path).__name__}.")
    return Path(os.path.expanduser(path))


def check_destination(path: FilePath) -> Path:
    """Where a file at `path` would really go, or an error if none can be written there."""
    target = Path(os.path.realpath(file_path(path)))
    problem = None
    if not os.path.isdir(target.parent):
        problem = "its folder does not exist"
    elif os.path.exists(target) and not target.is_file():
        problem = "it is a folder" if target.is_dir() else "it is not an ordinary file"
    elif not os.access(target.parent, os.W_OK):
        problem = "its folder is read-only"
    elif os.path.exists(target) and not os.access(target, os.W_OK):
        problem = "it is read-only"
    if problem:
        raise InputError(f"cannot write {os.fspath(path)!r}: {problem}. Choose another path.")
    return target


def scratch_beside(target: Path) -> Path:
    """An unused name on the same file system, where a rename is atomic."""
    return target.with_name(f".{secrets.token_hex(6)}.part")


@contextmanager
def whole_file(path: FilePath) -> Iterator[Path]:
    """A scratch path that takes the place of `path` only if the block ends without an error."""
    target = check_destination(path)
    scratch = scratch_beside(target)
    try:
        scratch.touch(exist_ok=False)
        if target.exists():
            shutil.copymode(target, scratch)
        yield scratch
        with scratch.open("rb+") as written:
            os.fsync(written.fileno())
        scratch.replace(target)
    except OSError as error:
        raise InputError(
            f"cannot write {os.fspath(path)!r}: {error.strerror or error}. Nothing was changed."
        ) from error
    finally:
        scratch.unlink(missing_ok=True)
