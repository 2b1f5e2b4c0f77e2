"""Harwell–Boeing and Rutherford–Boeing files, in every field and symmetry.

SciPy's reader takes only real matrices without symmetry, and no numbers that touch each other.
"""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import scipy.sparse

from qnhe.arrays import RealArray
from qnhe.errors import InputError
from qnhe.operators.files.content import at_line
from qnhe.operators.files.market import mirrored, read_coordinates
from qnhe.operators.matrices import as_matrix, check_shape
from qnhe.operators.scalars import quoted
from qnhe.operators.types import STORED_ENTRIES, Matrix

HEADER = re.compile(
    r"(?P<title>[^\n]*\n)(?P<cards>(?: *[0-9]+\b){4,5}) *\n"
    r" *(?P<kind>[RCPIQ][SUHZR][AE])(?P<sizes>(?: +[0-9]{1,18}){3,4}) *\n(?P<formats> *\([^\n]*)",
    re.IGNORECASE,
)
_FORMAT = re.compile(
    r"\((?:(?P<scale>-?[0-9]{1,2})P,?)?(?P<repeats>[1-9][0-9]{0,3})?(?:E[SN]|[IEDFG])"
    r"(?P<width>[1-9][0-9]{0,2})(?:\.(?P<decimals>[0-9]{1,2}))?(?:E[0-9])?\)"
)
_FIELD = re.compile(r"([+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+))(?:[EDQ]([+-]?[0-9]+)|([+-][0-9]+))?")
_TOUCHING = re.compile(r"([ED][+-][0-9]+)(?=[+-])")  # SciPy overfills its fields.
_SYMMETRIES = {"S": "symmetric", "H": "hermitian", "Z": "skew-symmetric"}
_NUMBERS_IN_A_VALUE = {"R": 1, "I": 1, "C": 2, "P": 0}


class _Format(NamedTuple):
    """A Fortran format such as ``(1P,4E20.12)``."""

    scale: int
    repeats: int
    width: int
    decimals: int

    def numbers(self, line: int, text: str, count: int) -> list[float]:
        """The ``count`` numbers on one line, set apart by spaces or else by the field's width."""
        cells = _TOUCHING.sub(r"\1 ", text.upper()).split()
        if len(cells) != count or not all(map(_FIELD.fullmatch, cells)):
            starts = range(0, len(text.rstrip()), self.width)
            cells = [text[start : start + self.width].upper().replace(" ", "") for start in starts]
        if len(cells) != count:
            raise at_line(line, f"expected {count} number(s), found {quoted(text)}.")
        return [self._number(line, cell) for cell in cells]

    def _number(self, line: int, cell: str) -> float:
        match = _FIELD.fullmatch(cell)
        if match is None or len(cell) > 100:
            raise at_line(line, f"{quoted(cell)} is not a number.")
        # As Fortran reads: the scale holds only without an exponent, and the point is implied.
        exponent = int(match[2] or match[3] or -self.scale)
        value = float(f"{match[1]}e{exponent - (0 if '.' in cell else self.decimals)}")
        if not math.isfinite(value):
            raise at_line(line, f"{quoted(cell)} is not finite.")
        return value


def read_harwell(text: str) -> Matrix:
    """Read the matrix of a file that opens with :data:`HEADER`. Right-hand sides are left out."""
    header = HEADER.match(text)
    assert header is not None
    field, symmetry, storage = list(header["kind"].upper())
    if storage == "E":
        raise at_line(3, "the matrix is a list of finite elements. Assemble it first.")
    if field == "Q":
        raise at_line(3, "the file holds only a pattern, whose values are in another file.")
    size, columns, count = map(int, header["sizes"].split()[:3])
    check_shape((size, columns), sparse=True)
    STORED_ENTRIES.check(count)
    width = _NUMBERS_IN_A_VALUE[field]
    formats = _formats(header["formats"], 3 if width else 2)

    has_vectors = any(card.strip("0") for card in header["cards"].split()[4:])
    first = 5 if has_vectors else 4
    lines = enumerate(text.rstrip().split("\n")[first:], start=first + 1)
    pointers, _ = _block(lines, formats[0], size + 1)
    if pointers[0] != 1 or pointers[-1] != count + 1 or (np.diff(pointers) < 0).any():
        raise at_line(first + 1, f"the column pointers must rise from 1 to {count + 1}.")
    indices, places = _block(lines, formats[1], count)
    numbers, _ = _block(lines, formats[-1], width * count)
    for line, content in () if has_vectors else lines:
        if content.strip():
            raise at_line(line, f"there are more entries than the {count} that were announced.")

    values = numbers.reshape(count, width) @ np.array([1, 1j])[:width] if width else np.ones(count)
    column_of = np.searchsorted(pointers, np.arange(1, count + 1), side="right")
    coordinates = read_coordinates(np.column_stack([indices, column_of]), places, size)
    matrix = scipy.sparse.coo_array((values, coordinates), shape=(size, size))
    if symmetry in _SYMMETRIES:
        matrix = mirrored(matrix, _SYMMETRIES[symmetry], places)
    return as_matrix(matrix)


def _formats(line: str, needed: int) -> list[_Format]:
    written = re.findall(r"\([^()]*\)", line.upper().replace(" ", ""))[:needed]
    matches = [match for match in map(_FORMAT.fullmatch, written) if match]
    if len(matches) < needed:
        raise at_line(4, f"expected {needed} formats like (16I5) or (4E20.12), not {quoted(line)}.")
    return [
        _Format(
            int(match["scale"] or 0),
            int(match["repeats"] or 1),
            int(match["width"]),
            0 if "I" in match[0] else int(match["decimals"] or 0),
        )
        for match in matches
    ]


def _block(
    lines: Iterator[tuple[int, str]], form: _Format, count: int
) -> tuple[RealArray, list[int]]:
    """The next ``count`` numbers, and the line of each."""
    numbers: list[float] = []
    places: list[int] = []
    while len(numbers) < count:
        line, content = next(lines, (0, ""))
        if not line:
            raise InputError("It ends before all the entries that it announces.")
        if content.strip():
            found = form.numbers(line, content, min(form.repeats, count - len(numbers)))
            numbers += found
            places += [line] * len(found)
    return np.array(numbers), places
