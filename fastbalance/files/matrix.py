"""A treated × controls matrix saved by NumPy or SciPy."""

import zipfile
from typing import Any

import numpy as np

from fastbalance.base.errors import InputError
from fastbalance.files.atomic import file_path
from fastbalance.files.unpack import check_unpacked_size


def read_matrix(path: str) -> Any:
    """Dense from numpy.save, mapped and not loaded; sparse from scipy.sparse.save_npz."""
    file = file_path(path)
    if file.suffix.lower() not in (".npy", ".npz"):
        raise InputError(
            f"cannot read {path!r} as a matrix. Save it as .npy with numpy.save, or as .npz with "
            "scipy.sparse.save_npz."
        )
    try:
        if file.suffix.lower() == ".npy":
            return np.lib.format.open_memmap(file, mode="r")
        from scipy import sparse

        with zipfile.ZipFile(file) as archive:
            check_unpacked_size(sum(member.file_size for member in archive.infolist()))
        return sparse.load_npz(file)
    except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile) as error:
        raise InputError(
            f"cannot read {path!r} as a matrix from numpy.save or scipy.sparse.save_npz: {error}"
        ) from error
