"""The constructions that could encode an operator."""

from __future__ import annotations

import dataclasses

from qnhe import limits
from qnhe.circuits.encodings.algebra import zero
from qnhe.circuits.encodings.base import BlockEncoding
from qnhe.circuits.encodings.chains import best_length, chain_encoding
from qnhe.circuits.encodings.dense import dense_encoding
from qnhe.circuits.encodings.diagonal import circulant_encoding, diagonal_encoding
from qnhe.circuits.encodings.pauli import compact_encoding, iteration_encoding
from qnhe.circuits.encodings.structure import (
    as_diagonal,
    as_toeplitz,
    has_few_flips,
    padded_pauli_sum,
)
from qnhe.circuits.encodings.terms import merged, pauli_terms
from qnhe.circuits.encodings.toeplitz import distinct_bands, fourier_encoding, ripple_encoding
from qnhe.errors import InputError
from qnhe.operators.properties import has_pauli_expansion
from qnhe.operators.types import Matrix, PauliSum, SquareOperator, Toeplitz

METHODS = (
    "auto",
    "pauli",
    "pauli-chains",
    "pauli-one-hot",
    "pauli-iteration",
    "pauli-compact",
    "toeplitz",
    "toeplitz-ripple",
    "toeplitz-fourier",
    "circulant",
    "diagonal",
    "dense",
)

SMALL_DIMENSION = 256
"""Up to here the dense dilation is considered beside a construction that uses structure."""

_SMALL_MODEL = 16
_FEW_BANDS = 32
_FEW_TERMS = 4096
_BANDS = limits.Limit("The number of bands", 8192)


def candidates(
    operator: SquareOperator, method: str, goal: str, room: float
) -> list[BlockEncoding]:
    """Encodings by ``method``, some of at most ``room`` qubits if that can be done."""
    if method != "dense" and _is_zero(operator):
        return [zero(operator.dimension)]
    if method == "auto":
        return _suitable(operator, goal, room)
    if method == "dense":
        return [dense_encoding(operator, lean=goal != "simulation")]
    if method.startswith("pauli"):
        found = _pauli(padded_pauli_sum(operator), method, goal, room)
        return [dataclasses.replace(each, dimension=operator.dimension) for each in found]
    if method == "diagonal":
        if (entries := as_diagonal(operator)) is None:
            raise InputError("The diagonal encoding needs a diagonal matrix, and this is not one.")
        return [diagonal_encoding(entries)]
    if (bands := as_toeplitz(operator)) is None:
        raise InputError(
            f"The {method} encoding needs a matrix that is constant along each diagonal, "
            "and this is not one."
        )
    if method != "circulant":
        return _toeplitz(bands, method)
    if not (bands.periodic and has_pauli_expansion(bands)):
        raise InputError(
            "The circulant encoding needs a ring whose size is a power of two. Use toeplitz."
        )
    limits.SPARSE_DIMENSION.check(bands.dimension, "Use the toeplitz encoding.")
    return [circulant_encoding(bands)]


def _suitable(operator: SquareOperator, goal: str, room: float) -> list[BlockEncoding]:
    """The constructions that the operator's structure allows, and for a matrix the dense one."""
    if isinstance(operator, PauliSum):
        return _pauli(operator, "pauli", goal, room)
    size, is_model = operator.dimension, not isinstance(operator, Matrix)
    too_large = size > limits.DENSE_DIMENSION.most
    found = []
    if (bands := as_toeplitz(operator)) is not None:
        if is_model or too_large or len(bands.bands) <= min(size, _FEW_BANDS):
            found += _toeplitz(bands, "toeplitz")
        if not is_model and goal != "simulation" and bands.periodic and has_pauli_expansion(bands):
            found.append(circulant_encoding(bands))
    if not is_model and (entries := as_diagonal(operator)) is not None:
        found.append(diagonal_encoding(entries))
    if too_large and not found:
        return candidates(operator, "pauli", goal, room)
    if goal == "simulation":
        return found or [dense_encoding(operator)]
    structured = bool(found)
    expandable = size <= _SMALL_MODEL if is_model else has_few_flips(operator)
    if expandable and has_pauli_expansion(operator):
        expansion = padded_pauli_sum(operator)
        if expansion.terms.size <= _FEW_TERMS:
            found += _pauli(expansion, "pauli", goal, room)
    if not is_model and (size <= SMALL_DIMENSION or not structured):
        found.append(dense_encoding(operator, lean=True))
    return found


def _pauli(operator: PauliSum, method: str, goal: str, room: float) -> list[BlockEncoding]:
    plain = pauli_terms(operator.terms)
    if method == "pauli-one-hot":
        return [dataclasses.replace(chain_encoding(plain, 1), method=method)]
    sums = list(dict.fromkeys([merged(plain), plain]))
    if method == "pauli" and goal == "simulation":
        return [compact_encoding(sums[0])]
    ancillas = room - plain.num_qubits if goal == "gates" else 0
    found = []
    for terms in sums:
        found.append(chain_encoding(terms, best_length(terms, ancillas)))
        found += [iteration_encoding(terms), compact_encoding(terms)]
    return [each for each in found if each.method.startswith(method)]


def _toeplitz(matrix: Toeplitz, method: str) -> list[BlockEncoding]:
    _BANDS.check(len(matrix.bands), "Use the dense encoding.")
    both = (ripple_encoding(matrix), fourier_encoding(matrix))
    if found := [each for each in both if each is not None and each.method.startswith(method)]:
        return found
    raise InputError("The bands' offsets are too irregular for increments. Use toeplitz-fourier.")


def _is_zero(operator: SquareOperator) -> bool:
    if isinstance(operator, PauliSum):
        return not operator.terms.coeffs.any()
    if isinstance(operator, Toeplitz):
        return not distinct_bands(operator)[0]
    return isinstance(operator, Matrix) and not abs(operator.data).max()
