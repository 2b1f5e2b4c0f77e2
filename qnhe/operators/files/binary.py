"""NumPy's .npy and .npz, SciPy's sparse .npz and MATLAB's .mat.

Headers are checked before any array is allocated, and pickles are never loaded.
"""

from __future__ import annotations

import io
import math
import struct
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, Any

import numpy as np
import scipy.io
import scipy.sparse

from qnhe import limits
from qnhe.errors import InputError
from qnhe.operators.files.variables import choose
from qnhe.operators.matrices import as_matrix, check_shape
from qnhe.operators.types import Matrix

_MAT_HEADER, _MAT_COMPRESSED = 128, 15
_MAT_CHUNK = 1 << 12  # Deflate unpacks a chunk to at most about a thousand times its size.
_MAT_NUMERIC = {"double", "single", "logical", "sparse"} | {
    f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)
}


def read_npy(data: bytes) -> Matrix:
    """Read what ``numpy.save`` writes."""
    with _damage("NumPy"):
        return _array(io.BytesIO(data), len(data))


def read_npz(data: bytes, variable: str | None = None) -> Matrix:
    """Read what ``numpy.savez`` or ``scipy.sparse.save_npz`` writes."""
    with _damage("NumPy"), zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = {member.filename.removesuffix(".npy"): member for member in archive.infolist()}
        if not all(member.filename.endswith(".npy") for member in members.values()):
            raise InputError(
                "It is a spreadsheet or another zip archive. Save the sheet as CSV, or unpack it."
            )
        limits.FILE_BYTES.check(sum(m.file_size for m in members.values()), "That is unpacked.")
        shapes = {}
        for name, member in members.items():
            with archive.open(member) as stream:
                shapes[name] = _header(stream, member.file_size)[0]
        if variable is None and {"format", "shape", "data"} <= shapes.keys():
            with np.load(io.BytesIO(data), allow_pickle=False) as arrays:
                check_shape(arrays["shape"][:8].tolist(), sparse=True)
            return _checked(scipy.sparse.load_npz(io.BytesIO(data)))
        chosen = members[choose(shapes, variable)]
        with archive.open(chosen) as stream:
            return _array(stream, chosen.file_size)


def read_mat(data: bytes, variable: str | None = None) -> Matrix:
    """Read a MATLAB file of version 4 to 7."""
    with _damage("MATLAB"):
        if data.startswith(b"MATLAB"):
            _check_unpacked_size(data)
        listed = {name: (shape, kind) for name, shape, kind in scipy.io.whosmat(io.BytesIO(data))}
        shapes = {k: shape if kind in _MAT_NUMERIC else () for k, (shape, kind) in listed.items()}
        name = choose(shapes, variable)
        shape, kind = listed[name]
        if kind not in _MAT_NUMERIC:
            raise InputError(f"{name} is a {kind}. Save the matrix as a variable of its own.")
        check_shape(shape, sparse=kind in ("sparse", "logical"))
        loaded = scipy.io.loadmat(io.BytesIO(data), variable_names=[name], spmatrix=False)
        return _checked(loaded[name])


@contextmanager
def _damage(program: str) -> Iterator[None]:
    """The libraries meet a damaged file with errors and warnings of many types."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error", scipy.io.matlab.MatReadWarning)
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


def _checked(matrix: Any) -> Matrix:
    """SciPy's compiled routines trust a sparse matrix's indices, so test them first."""
    if hasattr(matrix, "check_format"):
        if (np.diff(matrix.indptr) < 0).any():
            raise ValueError("its index pointers decrease")
        matrix.check_format(full_check=True)
    return as_matrix(matrix)


def _check_unpacked_size(data: bytes) -> None:
    order = "<" if data[_MAT_HEADER - 2 : _MAT_HEADER] == b"IM" else ">"
    position, total = _MAT_HEADER, 0
    while position + 8 <= len(data):
        kind, length = struct.unpack_from(f"{order}II", data, position)
        position += 8 + length
        if kind == _MAT_COMPRESSED:
            inflater = zlib.decompressobj()
            for start in range(position - length, min(position, len(data)), _MAT_CHUNK):
                total += len(inflater.decompress(data[start : min(start + _MAT_CHUNK, position)]))
                limits.FILE_BYTES.check(total, "That much was reached while unpacking it.")
