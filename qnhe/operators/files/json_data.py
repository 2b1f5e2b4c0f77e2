"""JSON: lists of Pauli terms and nested lists of entries."""

from __future__ import annotations

import json
import re
from collections import Counter
from typing import Any

from qnhe import limits
from qnhe.errors import InputError
from qnhe.operators.files.content import at_line
from qnhe.operators.matrices import as_matrix, check_shape
from qnhe.operators.paulis import from_labels
from qnhe.operators.scalars import parse_complex, quoted
from qnhe.operators.types import Matrix, SquareOperator

_VALUES = limits.Limit("The number of values in the JSON text", 2 * 4096**2 + 4096)
_LABEL = re.compile(r"[IXYZ]+")
_LABEL_KEYS = {"label", "labels", "pauli", "paulis", "string", "term"}
_WEIGHT_KEYS = {"coeff", "coeffs", "coefficient", "coefficients", "weight", "weights", "value"}
_PARTS = (("re", "im"), ("real", "imag"))
_WRAPPERS = {"terms", "paulis", "operator", "hamiltonian", "matrix", "data"}
_NOTES = {"name", "title", "description", "comment", "num_qubits"}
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
    if named := _named(value):
        labels, weights = named
        if not isinstance(labels, list):
            return _from_terms([named])
        if not isinstance(weights, list) or len(labels) != len(weights):
            raise InputError("The lists of labels and of weights differ in length.")
        return _from_terms(list(zip(labels, weights, strict=True)))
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
    return from_labels(_term(item, f"Term {k}") for k, item in enumerate(items, start=1))


def _term(item: Any, place: str) -> tuple[str, complex]:
    parts = _named(item) if isinstance(item, dict) else item
    match parts:
        case str(label):
            return label.strip(), 1
        case [weight, label] if _is_label(label) and not _is_label(weight):
            return label.strip(), _number(weight, place)
        case [str(label), weight]:
            return label.strip(), _number(weight, place)
        case [str(label), float(real), float(imaginary)]:
            return label.strip(), complex(real, imaginary)
    raise InputError(f"{place}: {_shown(item)} is not a label and a weight. {_EXAMPLE}")


def _named(value: dict[str, Any]) -> tuple[Any, Any] | None:
    labels = [item for key, item in value.items() if key.lower() in _LABEL_KEYS]
    rest = {key.lower(): item for key, item in value.items() if key.lower() not in _LABEL_KEYS}
    if len(labels) == 1 and len(rest) == 1 and rest.keys() <= _WEIGHT_KEYS:
        return labels[0], next(iter(rest.values()))
    if len(labels) == 1 and any(rest.keys() == set(parts) for parts in _PARTS):
        return labels[0], rest
    return None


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
    return isinstance(value, str) and _LABEL.fullmatch(value.strip()) is not None


def _shown(value: Any) -> str:
    return f"{json.dumps(value):.60}"
