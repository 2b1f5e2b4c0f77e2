"""Tables with one Pauli term in each row, whose columns may come in any order."""

from __future__ import annotations

import re
from itertools import islice

from qnhe import limits
from qnhe.errors import InputError
from qnhe.operators.files.cells import DecimalMarks, is_number, read_cells
from qnhe.operators.files.columns import Columns, find_columns, refuse_altering
from qnhe.operators.files.content import at_line
from qnhe.operators.files.rows import DELIMITERS, Row, content_lines, is_name, split_line
from qnhe.operators.foreign import from_terms
from qnhe.operators.scalars import quoted
from qnhe.operators.types import PauliSum

_FACTOR = r"[IXYZ](?:_?[0-9]+|\([0-9]+\))"
_LABEL = re.compile(rf"[IXYZ]+|\[ *\]|\[?{_FACTOR}(?:[ @*]*{_FACTOR})*\]?")
_SPACED_WORD = re.compile(rf"(?<![^\s])\[?{_FACTOR}(?:[ @*]+{_FACTOR})+\]?(?![^\s])")
_TERM_IN_LINE = re.compile(r"(?<![A-Za-z])[IXYZ]+[0-9]*(?![A-Za-z])")
_TITLE_LINES = 100
_SAMPLED_LINES = 8

_Lines = list[tuple[int, str]]


def read_pauli_table(text: str) -> PauliSum | None:
    """The Pauli sum in a table without comments, or None if the text is no such table.

    A header must name the weights unless there are just two columns.
    """
    if not re.search("[IXYZ]", text):
        return None
    lines = list(islice(content_lines(text), limits.PAULI_TERMS.most + _TITLE_LINES))
    for delimiter in sorted(DELIMITERS, key=lambda delimiter: delimiter == " "):
        table = _under_header(lines, delimiter) or _of_two_columns(lines, delimiter)
        if table is not None:
            return table
    return None


def _cells(line: int, text: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        text = _SPACED_WORD.sub(r'"\g<0>"', text)
    try:
        return split_line(line, text, delimiter)
    except InputError:
        return [text]


def _rows(lines: _Lines, delimiter: str, width: int = 0) -> list[Row]:
    rows = (Row(line, _cells(line, text, delimiter)) for line, text in lines)
    return [Row(line, cells + [""] * (width - len(cells))) for line, cells in rows]


def _under_header(lines: _Lines, delimiter: str) -> PauliSum | None:
    for start, (line, text) in enumerate(lines[:-1][:_TITLE_LINES]):
        names = _cells(line, text[:4000], delimiter)
        if len(names) < 2 or not any(find_columns([name]).has_weights for name in names):
            continue
        sample = _rows(lines[start + 1 :][:_SAMPLED_LINES], delimiter, len(names))
        if len(sample[0].cells) == len(names) + 1:  # An index with no name above it.
            names = ["", *names]
        labelled = [name for k, name in enumerate(names) if _holds_labels(sample, k)]
        if not labelled or not all(map(is_name, names)) or not _names_fit(names, sample, delimiter):
            continue
        columns = find_columns(names)
        if columns.label not in labelled and len(labelled) == 1:
            if columns.label is None and _is_matrix(names, lines[start + 1 :], delimiter):
                return None
            columns = columns._replace(label=labelled[0])
        if columns.label not in labelled:
            raise at_line(line, "several columns hold Pauli labels. Name the right one label.")
        refuse_altering(names, columns)
        rows = _rows(lines[start + 1 :], delimiter, len(names))
        return _read(lines[:start], names, columns, rows, delimiter)
    return None


def _names_fit(names: list[str], rows: list[Row], delimiter: str) -> bool:
    """Whether a line is a header, and not a title that mentions weights."""
    named = [k for k, name in enumerate(names) if find_columns([name]).has_weights]
    whole = delimiter != " " or any(len(row.cells) == len(names) for row in rows)
    return whole and any(
        is_number(cell) for row in rows for k in named for cell in row.cells[k : k + 1]
    )


def _is_matrix(names: list[str], lines: _Lines, delimiter: str) -> bool:
    """Whether a square of numbers has labelled rows, and a header that only sounds like weights."""
    columns = find_columns(names)
    if columns.real is not None or columns.imaginary is not None or len(lines) < 2:
        return False
    rows = _rows(lines, delimiter)
    return all(sum(map(is_number, row.cells[1:])) == len(rows) for row in rows)


def _holds_labels(rows: list[Row], column: int) -> bool:
    """Whether most cells of a column are labels. One that is not gets its own message later."""
    cells = [row.cells[column] for row in rows if column < len(row.cells) and row.cells[column]]
    return 2 * sum(bool(_LABEL.fullmatch(cell)) for cell in cells) >= max(len(cells), 1)


def _of_two_columns(lines: _Lines, delimiter: str) -> PauliSum | None:
    last = _cells(*lines[-1], delimiter) if lines else []
    filled = [k for k, cell in enumerate(last) if cell]
    if len(filled) != 2 or (delimiter == " " and not _LABEL.fullmatch(last[0])):
        return None  # With spaces, a weight before a label is an expression.
    label, weight = filled if _LABEL.fullmatch(last[filled[0]]) else filled[::-1]
    if not (_LABEL.fullmatch(last[label]) and is_number(last[weight])):
        return None
    rows = _rows(lines, delimiter, len(last))
    start = next(
        k
        for k, (_, cells) in enumerate(rows)
        if _LABEL.fullmatch(cells[label]) or (cells[label] and is_number(cells[weight]))
    )
    if rows[start].cells[weight] == "0" and not _LABEL.fullmatch(rows[start].cells[label]):
        start += 1  # The header that pandas gives a series.
    if all(row.cells[label] == "I" for row in rows[start:]):
        return None  # It may be the imaginary unit.
    if len(lines) == 1 and delimiter == " " and last[weight].startswith(("+", "-")):
        raise InputError(
            f"{quoted(lines[0][1].strip())} is ambiguous: it may be a sum, or a label and its "
            "weight. Write a sum like X - 0.5*I and a term like -0.5*X."
        )
    names = [str(k) for k in range(len(last))]
    columns = Columns(names[label], names[weight], None, None, None)
    return _read(lines[:start], names, columns, rows[start:], delimiter)


def _read(
    title: _Lines, names: list[str], columns: Columns, rows: list[Row], delimiter: str
) -> PauliSum:
    for line, text in title:
        rest = _TERM_IN_LINE.sub(" ", text)
        if rest != text and not re.search(r"[^\W\dije]|[^\W\d]{2}|=", rest):
            raise at_line(line, f"{quoted(text)} looks like a term, but not like the rows below.")
    marks = DecimalMarks("," if delimiter == ";" else ".")
    weights = [names.index(name) for name in columns[1:4] if name is not None]
    terms = []
    for line, cells in rows:
        if len(cells) > len(names):
            raise at_line(line, f"the row has {len(cells)} cells, and the table {len(names)}.")
        row: dict[str, object] = dict(zip(names, cells, strict=True))
        for k in weights:
            row[names[k]] = read_cells(line, marks.with_points(line, [cells[k]]), k + 1)[0]
        try:
            label, weight = columns.term(row, complex)
        except InputError as error:
            raise at_line(line, str(error)) from None
        if label and not _LABEL.fullmatch(label):
            raise at_line(line, f"{quoted(label)} is not a Pauli label: use only I, X, Y and Z.")
        terms.append((label, weight))
    marks.check()
    unlabelled = [row.line for row, (label, _) in zip(rows, terms, strict=True) if not label]
    if unlabelled and columns.qubits is None and all(not t or t.isalpha() for t, _ in terms):
        raise at_line(unlabelled[0], "the row has no Pauli label.")
    return from_terms(terms)
