"""NumPy's .npy and .npz, and SciPy's sparse .npz.

Headers are checked before any array is allocated, and pickles are never loaded.
"""

from __future__ import annotations

import io
import math
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, Any

import numpy as np
import scipy.sparse

from qnhe import limits
from qnhe.errors import InputError
from qnhe.operators.files.variables import choose
from qnhe.operators.matrices import as_matrix, check_shape
from qnhe.operators.types import Matrix


def read_npy(data: bytes) -> Matrix:
    """Read what ``numpy.save`` writes."""
    with reporting_damage("NumPy"):
        return _array(io.BytesIO(data), len(data))


def read_npz(data: bytes, variable: str | None = None) -> Matrix:
    """Read what ``numpy.savez`` or ``scipy.sparse.save_npz`` writes."""
    with reporting_damage("NumPy"), zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = {member.filename.removesuffix(".npy"): member for member in archive.infolist()}
        if not all(member.filename.endswith(".npy") for member in members.values()):
            raise InputError(
                "It is a zip archive, but neither .npz nor .xlsx. Unpack it, or save a spreadsheet "
                "as .xlsx or CSV."
            )
        limits.FILE_BYTES.check(sum(m.file_size for m in members.values()), "That is unpacked.")
        shapes = {}
        for name, member in members.items():
            with archive.open(member) as stream:
                shapes[name] = _header(stream, member.file_size)[0]
        if variable is None and {"format", "shape", "data"} <= shapes.keys():
            with np.load(io.BytesIO(data), allow_pickle=False) as arrays:
                check_shape(arrays["shape"][:8].tolist(), sparse=True)
            return checked_matrix(scipy.sparse.load_npz(io.BytesIO(data)))
        chosen = members[choose(shapes, variable)]
        with archive.open(chosen) as stream:
            return _array(stream, chosen.file_size)


@contextmanager
def reporting_damage(program: str) -> Iterator[None]:
    """The libraries meet a damaged file with errors of many types."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        cause = f"{error!s:.100}".partition("\n")[0] or type(error).__name__
        raise InputError(
            f"It is damaged or cut short, or not a {program} file ({cause})."
        ) from None


def _header(stream: IO[bytes], size: int) -> tuple[tuple[int, ...], np.dtype]:
    if np.lib.format.read_magic(stream) == (1, 0):
        shape, _, dtype = np.lib.format.read_array_header_1_0(stream)
    else:
        shape, _, dtype = np.lib.format.read_array_header_2_0(stream)
    if not dtype.hasobject and math.prod(shape) * dtype.itemsize > size - stream.tell():
        raise InputError(f"It is cut short: too few bytes follow for an array of shape {shape}.")
    return shape, dtype


def _array(stream: IO[bytes], size: int) -> Matrix:
    shape, dtype = _header(stream, size)
    if dtype.hasobject:
        raise InputError(
            "It holds pickled Python objects, which are never loaded. Save a numeric array with "
            "numpy.save, or a sparse matrix with scipy.sparse.save_npz."
        )
    check_shape(shape)
    stream.seek(0)
    return as_matrix(np.lib.format.read_array(stream, allow_pickle=False))


def checked_matrix(matrix: Any) -> Matrix:
    """SciPy's compiled routines trust a sparse matrix's indices, so test them first."""
    if hasattr(matrix, "check_format"):
        if (np.diff(matrix.indptr) < 0).any():
            raise ValueError("its index pointers decrease")
        matrix.check_format(full_check=True)
    return as_matrix(matrix)
