"""Telling a file's format from its content, whatever its name."""

from __future__ import annotations

import re
from pathlib import Path

from qnhe.errors import InputError
from qnhe.operators.files import (
    binary,
    brackets,
    harwell,
    json_data,
    market,
    matlab,
    octave,
    pauli_text,
    printed,
    workbook,
)
from qnhe.operators.files.content import decode, normalized, read_bytes, without_comments
from qnhe.operators.files.pauli_tables import read_pauli_table
from qnhe.operators.files.tables import read_table
from qnhe.operators.numbered import FERMIONS, has_ladder_operators
from qnhe.operators.scalars import quoted
from qnhe.operators.types import SquareOperator

_NOT_READ = {
    rb"MATLAB (7\.3|.{117}\x00\x02IM)": "a MATLAB v7.3 (HDF5) file. Save it again with -v7",
    rb"\x89HDF": "an HDF5 file. Save the matrix as .npy, or as .mat with -v7",
    rb"Octave-1-[LB]": "in Octave's binary format. Save it with save -v7 or save -text",
    rb"\x80[\x02-\x05]": "a pickle, which is never loaded. Save the matrix with numpy.save",
    rb"\xd0\xcf\x11\xe0": "an old or encrypted Excel workbook. Save it as .xlsx or CSV",
    rb"[)\xa9]\x02.{1,5}(Qubit|Fermion)Operator": (
        "in OpenFermion's binary format. Save it with plain_text=True"
    ),
    rb"BZh[1-9]1AY|\xfd7zXZ|\x28\xb5\x2f\xfd|\x1f\x8b|.{257}ustar": "an archive. Unpack it first",
}


def read_file(path: Path, variable: str | None = None) -> SquareOperator:
    """Read the operator in a file. ``variable`` chooses among several, or names a sheet."""
    try:
        if path.is_dir():
            raise InputError("It is a directory, not a file.")
        if path.exists() and not path.is_file():
            raise InputError("It is a device or a pipe, not a regular file.")
        data = read_bytes(path)
    except (FileNotFoundError, NotADirectoryError):
        raise InputError(f"The file {str(path)!r} does not exist.") from None
    except (OSError, ValueError) as error:
        cause = f"{error.strerror}." if isinstance(error, OSError) else error
        raise InputError(f"Cannot read {str(path)!r}. {cause}") from None
    try:
        return _read(data, re.sub(r"\.(gz|bz2|xz)$", "", path.name.lower()), variable)
    except InputError as error:
        raise InputError(f"Cannot read {str(path)!r}. {error}") from None


def read_text(text: str, variable: str | None = None) -> SquareOperator:
    """Read the operator in the text of a file."""
    text = normalized(text)
    if not text.strip():
        raise InputError("It is empty.")
    if "name: " in text and octave.VARIABLE.search(text):
        return octave.read_octave(text, variable)
    if re.match(r"\s*[\[{]", text) and json_data.is_json(text) and not printed.is_printed(text):
        return json_data.read_json(text, variable)
    _refuse_variable(variable)
    if market.BANNER.match(text):
        return market.read_market(text)
    if re.search("%%MatrixMarket", text[:10_000], re.IGNORECASE):
        raise InputError("The %%MatrixMarket banner must be the first line, and be complete.")
    if harwell.HEADER.match(text):
        return harwell.read_harwell(text)
    text = brackets.without_mathematica_comments(without_comments(text))
    if printed.is_printed(text):
        return printed.read_printed(text)
    if has_ladder_operators(text[:10_000]):
        raise InputError(FERMIONS)
    if not (json_data.is_json(text) and brackets.is_bracketed(text)):
        terms = read_pauli_table(text) or pauli_text.read_numbered(text)
        if terms is not None:
            return terms
    if brackets.is_bracketed(text):
        return (json_data.read_json if json_data.is_json(text) else brackets.read_brackets)(text)
    if pauli_text.is_expression(text):
        return pauli_text.read_expression(text)
    return read_table(text)


def _read(data: bytes, name: str, variable: str | None) -> SquareOperator:
    if data.startswith(b"\x93NUMPY"):
        _refuse_variable(variable)
        return binary.read_npy(data)
    if data.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        if workbook.is_workbook(data):
            return read_text(workbook.sheet_text(data, variable))
        return binary.read_npz(data, variable)
    if matlab.SIGNATURE.match(data):
        return matlab.read_mat(data, variable)
    for signature, cause in _NOT_READ.items():
        if re.match(signature, data, re.DOTALL):
            raise InputError(f"It is {cause}.")
    text = decode(data)
    if text is None and name.endswith(".mat"):
        return matlab.read_mat(data, variable)  # Version 4 has no signature.
    if text is None:
        raise InputError("It is neither text nor a .npy, .npz, .mat or .xlsx file.")
    if name.endswith(".mtx") and text.strip() and "matrixmarket" not in text[:10_000].lower():
        raise InputError(
            "Line 1: the %%MatrixMarket banner is missing. If this is a plain table, name it .txt."
        )
    return read_text(text, variable)


def _refuse_variable(variable: str | None) -> None:
    if variable is not None:
        raise InputError(f"Its format has no variables, so {quoted(variable)} cannot be chosen.")
