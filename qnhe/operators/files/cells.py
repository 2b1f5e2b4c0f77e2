"""Cutting a line into cells, and reading cells as numbers."""

from __future__ import annotations

import cmath
import re
from collections.abc import Sequence

import numpy as np

from qnhe.arrays import ComplexArray
from qnhe.errors import InputError
from qnhe.operators.files.content import at_line
from qnhe.operators.scalars import quoted, read_number

_DECIMAL = r"(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eEdD][+-]?[0-9]+)?"
_PAIR = re.compile(rf"\(\s*([+-]?{_DECIMAL})\s*,\s*\+?(-?{_DECIMAL})\s*\)")
_LOOSE_OPERATOR = re.compile(r" ?([+-]) | ?([*/]) ?")
_SPACED_CELL = re.compile(r'"([^"]*)"(?!\S)|((?:[^\s(]+|\([^()]*\)|\()+)')
_BRACKETED_REAL = re.compile(r"\([^ijIJ()]*\)")
_COMMA = re.compile(r"(?<=[0-9]),(?=[0-9])")
_THOUSANDS = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_GROUPED = re.compile(r"[+-]?[1-9][0-9]{0,2}([.,' ])[0-9]{3}(?:\1[0-9]{3})*(?:(?!\1)([.,])[0-9]+)?")


def join_pairs(line: str) -> str:
    """Rewrite the ``(re,im)`` of Octave, Fortran and C++ as one cell without a comma."""
    return _PAIR.sub(r"(\1+\2j)", line) if "(" in line and "," in line else line


def split_on_spaces(line: str) -> list[str]:
    """Split as MATLAB and Julia do: ``1 - 2i`` is one cell, and ``1 -2i`` is two."""
    line = " ".join(line.split())
    if any(mark in line for mark in ("+ ", "- ", "*", "/")):
        line = _LOOSE_OPERATOR.sub(r"\1\2", line)
    if '"' in line or "(" in line:
        return [inside or bare for inside, bare in _SPACED_CELL.findall(line)]
    return line.split()


def is_number(cell: str) -> bool:
    """Whether ``cell`` is a number under either decimal mark."""
    return read_number(_COMMA.sub(".", cell)) is not None or bool(_GROUPED.fullmatch(cell))


def read_cells(line: int, cells: Sequence[str], first_column: int = 1) -> ComplexArray:
    """The finite numbers in the cells of one line."""
    joined = "".join(cells)
    if joined.isascii() and "_" not in joined and not any(map(_BRACKETED_REAL.fullmatch, cells)):
        try:
            values = np.array(list(map(complex, cells)), dtype=complex)
        except ValueError:
            pass
        else:
            if np.isfinite(values).all():
                return values
    return np.array([_read(line, k, cell) for k, cell in enumerate(cells, first_column)], complex)


def _read(line: int, column: int, cell: str) -> complex:
    value = read_number(cell)
    if not cell:
        cause = "the cell is empty. Write 0 for a zero entry."
    elif cell in ("...", "…", "⋯", "⋮"):
        cause = "entries were left out when the matrix was printed. Save it in full."
    elif value is None:
        cause = f"{quoted(cell)} is not a number."
    elif not cmath.isfinite(value):
        cause = f"{quoted(cell)} is not finite."
    elif _BRACKETED_REAL.fullmatch(cell):
        cause = f"{quoted(cell)} is ambiguous, as spreadsheets put negative numbers in brackets."
    else:
        return value
    raise InputError(f"Line {line}, column {column}: {cause}")


class DecimalMarks:
    """Turns a table's decimal commas into points, and checks that one mark is used throughout.

    A cell such as 1,234 could hold a decimal or a thousands separator. It is read as a decimal if
    another cell shows that mark to be decimal, or if that mark is usual with the delimiter: the
    comma between semicolons, and otherwise the point.
    """

    def __init__(self, usual: str) -> None:
        self._usual = usual
        self._first: dict[str, tuple[int, str]] = {}
        self._certain: set[str] = set()

    def with_points(self, line: int, cells: list[str]) -> list[str]:
        """The cells with decimal points, and without evident thousands separators."""
        if "." in self._certain and not any(mark in "".join(cells) for mark in ",' "):
            return cells
        return [self._convert(line, cell) for cell in cells]

    def check(self) -> None:
        """Refuse the table if the cells seen so far leave the decimal mark in doubt."""
        if len(self._first) == 2:
            (line, cell), (later, other) = self._first.values()
            raise at_line(
                later,
                f"{quoted(other)} and {quoted(cell)} on line {line} use different decimal marks. "
                "Use one mark, and no thousands separators.",
            )
        for mark, (line, cell) in self._first.items():
            if mark != self._usual and mark not in self._certain:
                raise at_line(
                    line,
                    f"{quoted(cell)} is ambiguous: {mark!r} may be a decimal mark or a thousands "
                    f"separator. Write {cell}0 or {cell.replace(mark, '')}.",
                )

    def _convert(self, line: int, cell: str) -> str:
        doubtful = _THOUSANDS.fullmatch(cell)
        grouped = None if doubtful else _GROUPED.fullmatch(cell)
        bare = cell.replace(grouped[1], "") if grouped else cell
        converted = _COMMA.sub(".", bare)
        if read_number(converted) is None:
            return cell
        for mark in ".,":
            if mark in bare:
                self._first.setdefault(mark, (line, cell))
                if not doubtful:
                    self._certain.add(mark)
        return converted
