"""JSON: lists of Pauli terms and nested lists of entries."""

from __future__ import annotations

import json
import re
from collections import Counter
from typing import Any

from qnhe import limits
from qnhe.errors import InputError
from qnhe.operators.files.columns import find_columns, refuse_altering
from qnhe.operators.files.content import at_line
from qnhe.operators.foreign import from_terms
from qnhe.operators.matrices import as_matrix, check_shape
from qnhe.operators.numbered import is_numbered, word_of
from qnhe.operators.scalars import parse_complex, quoted, read_number
from qnhe.operators.types import Matrix, SquareOperator

_VALUES = limits.Limit("The number of values in the JSON text", 2 * 4096**2 + 4096)
_LABEL = re.compile(r"[IXYZ]+")
_PARTS = (("re", "im"), ("real", "imag"))
_WRAPPERS = {"terms", "paulis", "operator", "hamiltonian", "matrix", "data"}
_NOTES = {"name", "title", "description", "comment", "num_qubits", "n_qubits", "units", "version"}
_EXAMPLE = 'A Pauli list reads [["XZ", [0.5, -1]], ["IY", 0.5]].'


def is_json(text: str) -> bool:
    """Whether bracketed text needs JSON: it has strings, booleans or [re, im] entries."""
    return '"' in text or "true" in text or re.match(r"\s*\[\s*\[\s*\[", text) is not None


def read_json(text: str, variable: str | None = None) -> SquareOperator:
    """Read a Pauli list or a matrix, from the key ``variable`` if one is given."""
    _VALUES.check(text.count(","))
    try:
        value = json.loads(text, object_pairs_hook=_object, parse_int=float)
    except json.JSONDecodeError as error:
        raise at_line(error.lineno, f"invalid JSON at column {error.colno}: {error.msg}.") from None
    except RecursionError:
        raise InputError("The JSON is nested too deeply.") from None
    if variable is not None:
        if not isinstance(value, dict) or variable not in value:
            raise InputError(f"The JSON has no key {quoted(variable)} at its top level.")
        value = value[variable]
    return _from_object(value) if isinstance(value, dict) else _from_list(value)


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    for key, count in Counter(key for key, _ in pairs).items():
        if count > 1:
            raise InputError(f"The key {quoted(key)} appears {count} times in one JSON object.")
    return dict(pairs)


def _from_object(value: dict[str, Any]) -> SquareOperator:
    value = {key: item for key, item in value.items() if key.lower() not in _NOTES}
    if len(value) == 1 and next(iter(value)).lower() in _WRAPPERS:
        (inner,) = value.values()
        return _from_terms(list(inner.items())) if isinstance(inner, dict) else _from_list(inner)
    for real, imaginary in _PARTS:
        if value.keys() == {real, imaginary}:
            parts = _from_rows(value[real]), _from_rows(value[imaginary])
            if parts[0].dimension != parts[1].dimension:
                raise InputError("The real and imaginary parts differ in size.")
            return as_matrix(parts[0].data + 1j * parts[1].data)
    is_split = value.keys() - {"index"} == {"columns", "data"}  # As pandas saves a table.
    if is_split and isinstance(value["data"], list) and _is_header(value["columns"]):
        return _from_list([value["columns"], *value["data"]])
    columns = find_columns(list(value))
    if columns.label is not None and columns.has_weights:
        refuse_altering(list(value), columns)
        return _from_terms(_records({name: value[name] for name in columns if name is not None}))
    if value and not any(map(_is_label, value)):
        raise InputError(
            f"The JSON keys ({', '.join(value):.100}) are not Pauli labels. "
            f"Choose one as FILE:KEY if it holds the operator. {_EXAMPLE}"
        )
    return _from_terms(list(value.items()))


def _from_list(value: Any) -> SquareOperator:
    if not isinstance(value, list):
        raise InputError(f"Expected a list, found {_shown(value)}. {_EXAMPLE}")
    if not all(isinstance(item, list) for item in value):
        return _from_terms(value)
    if len(value) > 1 and _is_header(value[0]):
        if any(len(row) != len(value[0]) for row in value):
            raise InputError("The rows under the header differ from it in length.")
        return _from_terms([dict(zip(value[0], row, strict=True)) for row in value[1:]])
    # "I" alone may be the imaginary unit, so it marks a Pauli list only by opening every row.
    if any(_is_label(cell) and cell != "I" for row in value for cell in row) or (
        value and all(row[:1] == ["I"] for row in value)
    ):
        return _from_terms(value)
    return _from_rows(value)


def _from_rows(rows: Any) -> Matrix:
    if not isinstance(rows, list) or not all(isinstance(row, list) for row in rows):
        raise InputError(f"Expected a list of rows, found {_shown(rows)}.")
    check_shape((len(rows), len(rows[0]) if rows else 0))
    return as_matrix(
        [
            [_number(cell, f"Row {i}, column {k}") for k, cell in enumerate(row, start=1)]
            for i, row in enumerate(rows, start=1)
        ]
    )


def _from_terms(items: list[Any]) -> SquareOperator:
    limits.PAULI_TERMS.check(len(items))
    if items and all(map(_has_pair_before_number, items)):
        raise InputError(
            f"Term 1: {_shown(items[0])} is not a label and a weight alone, and the pair may be "
            'qubits or [re, im]. Name the parts: {"label": "XZ", "qubits": [0, 1], "coeff": 0.5}.'
        )
    return from_terms(_term(item, f"Term {k}") for k, item in enumerate(items, start=1))


def _term(item: Any, place: str) -> tuple[str, complex]:
    if isinstance(item, dict):
        return _named_term(item, place)
    parts = item
    if isinstance(item, list) and len(item) > 2 and sum(map(_is_label, item)) == 1:
        parts = [part for part in item if not _is_remark(part)]
    match parts:
        case str(label):
            return label.strip(), 1
        case [weight, label] if _is_label(label) and not _is_label(weight):
            return label.strip(), _number(weight, place)
        case [str(label), weight]:
            return label.strip(), _number(weight, place)
        case [str(label), float(real), float(imaginary)]:
            return label.strip(), complex(real, imaginary)
        case [str(letters), list(qubits), weight] if len(letters) == len(qubits):
            numbers = [f"{qubit:g}" if isinstance(qubit, float) else qubit for qubit in qubits]
            return word_of(letters, numbers), _number(weight, place)
    raise InputError(f"{place}: {_shown(item)} is not a label and a weight. {_EXAMPLE}")


def _named_term(item: dict[str, Any], place: str) -> tuple[str, complex]:
    columns = find_columns(list(item))
    labelled = [name for name, cell in item.items() if name not in columns and _is_label(cell)]
    if len(labelled) == 1 and columns.label is None:
        columns = columns._replace(label=labelled[0])
    if columns.label is None or not columns.has_weights:
        raise InputError(f"{place}: {_shown(item)} is not a label and a weight. {_EXAMPLE}")
    refuse_altering(list(item), columns)
    return columns.term(item, lambda cell: _number(cell, place))


def _records(columns: dict[str, Any]) -> list[dict[str, Any]]:
    """One object for each term, from a list or from pandas' object for each column."""
    cells = list(columns.values())
    if isinstance(cells[0], str):
        return [columns]
    if all(isinstance(column, dict) and column.keys() == cells[0].keys() for column in cells):
        cells = [[column[key] for key in cells[0]] for column in cells]
    if not all(isinstance(column, list) and len(column) == len(cells[0]) for column in cells):
        raise InputError("The lists of labels and of weights differ in length.")
    return [dict(zip(columns, row, strict=True)) for row in zip(*cells, strict=True)]


def _has_pair_before_number(item: Any) -> bool:
    match item:
        case [str(), [_, _], float()]:
            return True
    return False


def _is_header(row: Any) -> bool:
    names = isinstance(row, list) and all(_is_remark(name) or name == "im" for name in row)
    return names and find_columns(row).has_weights


def _is_remark(value: Any) -> bool:
    """Whether a value is text that can be neither a label nor a weight."""
    return isinstance(value, str) and not _is_label(value) and read_number(value) is None


def _number(value: Any, place: str) -> complex:
    match value:
        case float() | bool():
            return complex(value)
        case [float() | str() as first, float() | str() as second]:
            parts = _number(first, place), _number(second, place)
            if not any(part.imag for part in parts):
                return complex(parts[0].real, parts[1].real)
        case {"re": float(real), "im": float(imaginary)} | {
            "real": float(real),
            "imag": float(imaginary),
        }:
            return complex(real, imaginary)
        case str():
            try:
                return parse_complex(value)
            except InputError as error:
                raise InputError(f"{place}: {error}") from None
    raise InputError(f"{place}: {_shown(value)} is not a number or a pair [re, im].")


def _is_label(value: Any) -> bool:
    return isinstance(value, str) and (bool(_LABEL.fullmatch(value.strip())) or is_numbered(value))


def _shown(value: Any) -> str:
    return f"{json.dumps(value):.60}"
