"""Reading operators from files."""

from __future__ import annotations

from pathlib import Path

import numpy as np
import scipy.io

from qnhe.errors import InputError
from qnhe.operators.matrices import as_matrix
from qnhe.operators.types import SquareOperator


def read_file(path: Path, variable: str | None = None) -> SquareOperator:
    """Read the operator in a file."""
    if path.is_dir():
        raise InputError(f"{path} is a directory, not a file.")
    if not path.exists():
        raise InputError(f"There is no file {str(path)!r}.")
    if path.suffix == ".npy":
        return as_matrix(np.load(path, allow_pickle=False))
    if path.suffix == ".mtx":
        return as_matrix(scipy.io.mmread(path))
    return read_text(path.read_text())


def read_text(text: str) -> SquareOperator:
    """Read a table of numbers."""
    return as_matrix(np.loadtxt(text.replace(",", " ").splitlines(), dtype=complex, ndmin=2))
