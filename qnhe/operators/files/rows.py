"""Finding the rows of a table in text: its delimiter, its margins and where its title ends."""

from __future__ import annotations

import csv
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

from qnhe import limits
from qnhe.errors import InputError
from qnhe.operators.files.cells import is_number, join_pairs, split_on_spaces
from qnhe.operators.files.content import at_line, numbered_lines

DELIMITERS = (";", "\t", "|", " ", ",")
_TITLE_LINES = 100
_SAMPLED_LINES = 8
# Lines of delimiters only, rules under a header, and Excel's statement of the delimiter.
_NO_CONTENT = re.compile(r'[\s,;|"]*|[\s,;|:+]*[-=]{3}[-=\s,;|:+]*|"?sep=.?"?\s*')
_LABEL_BEFORE_TAB = re.compile(r"[^\W\d][^\t ]* [^\t]*\t")
_WORD = re.compile(r"^[^\W\d]|[^\W\d]{2}")


class Row(NamedTuple):
    """The cells of a line, without empty ones at its end."""

    line: int
    cells: list[str]


@dataclass(frozen=True)
class Rows:
    """A table whose lines are split only as they are read, to spare memory."""

    delimiter: str
    margin: int
    header: Row | None
    lines: list[tuple[int, str]]

    def __iter__(self) -> Iterator[Row]:
        for line, text in self.lines:
            cells = split_line(line, text, self.delimiter)
            if any(cells[: self.margin]):
                raise InputError(
                    f"Line {self.lines[-1][0]}, column 1: the cell is empty. "
                    "Write 0 for a zero entry."
                )
            yield Row(line, cells[self.margin :])


def is_name(cell: str) -> bool:
    """Whether a cell can be a label. ``I`` and ``j`` can, although they are numbers too."""
    return cell.isalpha() or not is_number(cell)


def content_lines(text: str) -> Iterator[tuple[int, str]]:
    """Each line that has more than delimiters or a rule, with its number."""
    return (item for item in numbered_lines(text) if not _NO_CONTENT.fullmatch(item[1]))


def find_rows(text: str) -> Rows:
    """Split off any title, and any header that has words in it."""
    found = content_lines(text)
    lines = list(islice(found, limits.DENSE_DIMENSION.most + _TITLE_LINES))
    if not lines:
        raise InputError("There are no numbers in it.")
    if next(found, None):
        rows = len(lines) + 1 + sum(1 for _ in islice(found, 1_000_000))
        limits.DENSE_DIMENSION.check(rows, "Save a sparse matrix as Matrix Market.")
    delimiter = max(DELIMITERS, key=lambda d: _fit(lines[-_SAMPLED_LINES:], d))
    if delimiter == " " and _LABEL_BEFORE_TAB.match(lines[-1][1]):
        delimiter = "\t"
    last = split_line(*lines[-1], delimiter)
    margin = next((k for k, cell in enumerate(last) if cell), 0)

    header = None
    for start, (line, content) in enumerate(lines):
        cells = split_line(line, content, delimiter)
        words = [cell for cell in cells if not is_number(cell) and _WORD.search(cell)]
        fits = len(cells) == len(last)
        if not words or (fits and not all(map(is_name, cells))):
            return Rows(delimiter, margin, header, lines[start:])
        # A header that is one cell short leaves out the corner above the row labels.
        counts = str(len(cells) - margin - 1), str(len(cells) - margin)
        short = len(cells) == len(last) - 1 and sum(map(bool, cells)) > 1
        is_header = fits or (short and (is_name(last[margin]) or last[margin] in counts))
        corner = [""] * (len(last) - len(cells))
        header = Row(line, (corner + cells)[margin:]) if is_header else None
    raise at_line(lines[-1][0], "expected a row of numbers, but the text has none.")


def _fit(lines: list[tuple[int, str]], delimiter: str) -> tuple[int, int]:
    """How many numbers a delimiter yields, and then how few other cells."""
    try:
        rows = [split_line(line, text[:4000], delimiter) for line, text in lines]
    except InputError:
        return -1, 0
    numbers = [is_number(cell) for row in rows for cell in row if cell]
    return sum(numbers), sum(numbers) - len(numbers)


def split_line(line: int, text: str, delimiter: str) -> list[str]:
    """The cells of a line, without empty ones at its end."""
    text = join_pairs(text.rstrip(" ;"))
    if delimiter == " ":
        return split_on_spaces(text)
    try:
        reader = csv.reader([text], delimiter=delimiter, skipinitialspace=True)
        cells = [cell.strip() for cell in next(reader)]
    except csv.Error as error:
        raise at_line(line, f"{error}.") from None
    while cells and not cells[-1]:
        cells.pop()
    return cells
