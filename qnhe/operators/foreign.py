"""The live objects of Qiskit, QuTiP, PennyLane and OpenFermion, and Python lists of terms.

Only Qiskit is imported. The other packages are known by the modules of their classes, and read
through their public attributes. Qubit or wire k is always qubit k.
"""

from __future__ import annotations

import numbers
import re
import sys
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import scipy.sparse
from qiskit import quantum_info
from qiskit.quantum_info import Operator, Pauli, ScalarOp, SparseObservable, SparsePauliOp, SuperOp

from qnhe import limits
from qnhe.errors import InputError
from qnhe.operators.matrices import as_matrix, check_shape, from_stacked_columns
from qnhe.operators.numbered import FERMIONS, NAMED_WIRES, from_words, is_numbered, word_of
from qnhe.operators.paulis import from_labels, pauli_sum
from qnhe.operators.properties import as_pauli_sum
from qnhe.operators.types import PauliSum, SquareOperator

_TIME_DEPENDENT = (
    "The operator is time-dependent ({}), and only a constant one has a spectrum. "
    "Evaluate it at one time{}."
)
_CHANNELS = tuple(
    getattr(quantum_info, name)
    for name in ("SuperOp", "Kraus", "Choi", "Chi", "PTM", "Stinespring")
)
_PHASED_LABEL = re.compile(r"([+-]?)([ij]?)([IXYZ]+)")
_MOST_EXPANDED_WIRES = 8


def is_foreign(value: object) -> bool:
    """Whether ``value`` is one object of another tool, even if it can be iterated over."""
    return _package(value) is not None or isinstance(value, SparseObservable)


def from_foreign(value: Any) -> SquareOperator | None:
    """The operator that another tool's object holds, or None if ``value`` is no such object."""
    if isinstance(value, SparsePauliOp):
        return pauli_sum(value)
    if isinstance(value, Pauli):
        return pauli_sum(SparsePauliOp(value))
    if isinstance(value, SparseObservable):
        return pauli_sum(SparsePauliOp.from_sparse_observable(value))
    if isinstance(value, Operator | ScalarOp):
        check_shape(value.dim[::-1])
        return as_matrix(value.data if isinstance(value, Operator) else value.to_matrix())
    if isinstance(value, _CHANNELS):
        check_shape([size**2 for size in value.dim[::-1]])
        return from_stacked_columns(as_matrix(SuperOp(value).data))
    match _package(value):
        case "qutip":
            return _from_qutip(value)
        case "pennylane":
            return _from_pennylane(value)
        case "openfermion":
            return _from_openfermion(value)
    if callable(value):
        raise InputError(_TIME_DEPENDENT.format("it is a function", ", by calling it"))
    return None


def from_collection(value: Any) -> PauliSum | None:
    """The Pauli sum in a list or dictionary of terms, or None if ``value`` may be a matrix.

    A term is (label, weight) as in Qiskit's ``to_list``, (letters, qubits, weight) as in its
    ``to_sparse_list``, or an item of OpenFermion's ``terms``.

    Raises:
        InputError: For a list of whole operators, such as QuTiP's ``[H0, [H1, f]]``.
    """
    if isinstance(value, Mapping):
        return from_terms(_term(item) for item in value.items())
    _refuse_listed_operators(value)
    return from_terms(map(_term, value)) if is_term_list(value) else None


def is_term_list(items: Any) -> bool:
    """Whether a list opens with a Pauli label beside its weight."""
    if not len(items) or not isinstance(items[0], list | tuple) or len(items[0]) not in (2, 3):
        return False
    return any(isinstance(part, str) and _is_label(part) for part in items[0])


def from_terms(terms: Iterable[tuple[str, complex]]) -> PauliSum:
    """Σ weight · label, for labels that are all like ``-iXZ`` or all like ``X1 Z0``."""
    terms = list(terms)
    limits.PAULI_TERMS.check(len(terms))
    if any(is_numbered(label) or label in ("", "[]") for label, _ in terms):
        return from_words(terms)
    return from_labels(_without_phase(label, weight) for label, weight in terms)


def _is_label(text: str) -> bool:
    return not text or is_numbered(text) or _PHASED_LABEL.fullmatch(text) is not None


def _without_phase(label: str, weight: complex) -> tuple[str, complex]:
    match = _PHASED_LABEL.fullmatch(label)
    if match is None or match[3] == label:
        return label, weight
    return match[3], weight * (-1 if match[1] == "-" else 1) * (1j if match[2] else 1)


def _term(item: Any) -> tuple[str, complex]:
    match item:
        case [str(letters), list() | tuple() | np.ndarray() as qubits, weight]:
            return word_of(letters, qubits), _weight(weight)
        case [str(label), weight] | [numbers.Number() as weight, str(label)]:
            return label.strip(), _weight(weight)
        case [tuple(factors), weight] if all(
            isinstance(factor, tuple) and len(factor) == 2 for factor in factors
        ):
            if not all(isinstance(letter, str) for _, letter in factors):
                raise InputError(FERMIONS)
            word = word_of([letter for _, letter in factors], [qubit for qubit, _ in factors])
            return word, _weight(weight)
    raise InputError(f"{item!r:.60} is not a Pauli label and its weight.")


def _weight(value: Any) -> complex:
    try:
        if not isinstance(value, str | bytes):
            return complex(value.detach() if hasattr(value, "detach") else value)
    except (TypeError, ValueError, RuntimeError, OverflowError):
        pass
    raise InputError(f"The weight {value!r:.60} is not a number. Give every symbol a value first.")


def _package(value: object) -> str | None:
    if isinstance(value, np.ndarray):  # PennyLane has arrays of its own.
        return None
    if hasattr(value, "full") and hasattr(value, "dims"):
        return "qutip"
    roots = {kind.__module__.partition(".")[0] for kind in type(value).__mro__}
    return next((name for name in ("qutip", "pennylane", "openfermion") if name in roots), None)


def _refuse_listed_operators(items: Any) -> None:
    def is_operator(item: object) -> bool:
        whole = isinstance(item, SquareOperator | SparsePauliOp) or is_foreign(item)
        return whole or len(getattr(item, "shape", ())) == 2

    for pair in (items, *items):
        if not isinstance(pair, list | tuple) or len(pair) != 2:
            continue
        operator, factor = pair
        if is_operator(factor):
            continue
        sampled = isinstance(factor, str) or len(getattr(factor, "shape", ())) == 1
        if callable(factor) or (sampled and is_operator(operator)):
            form = "it is in QuTiP's form [H0, [H1, f]]"
            raise InputError(_TIME_DEPENDENT.format(form, ", as in qutip.QobjEvo(H)(t)"))
    if any(is_operator(item) for item in items):
        raise InputError("This is a list of operators, where one is needed. Give their sum.")


def _from_qutip(value: Any) -> SquareOperator | None:
    if hasattr(value, "isconstant"):
        if not value.isconstant:
            raise InputError(_TIME_DEPENDENT.format("it is a QobjEvo", ", by calling it"))
        value = value(0)
    if not hasattr(value, "full"):
        if callable(value):
            raise InputError(_TIME_DEPENDENT.format("it is a coefficient", ", by calling it"))
        return None
    is_super = getattr(value, "type", None) == "super"
    if is_super and value.superrep != "super":
        value = sys.modules["qutip"].to_super(value)
    stored = getattr(value, "data", None)
    if stored is not None and hasattr(stored, "as_scipy"):
        matrix = as_matrix(stored.as_scipy())
    elif scipy.sparse.issparse(stored):
        matrix = as_matrix(stored)
    else:
        check_shape(value.shape)
        matrix = as_matrix(value.full())
    return from_stacked_columns(matrix) if is_super else matrix


def _from_openfermion(value: Any) -> SquareOperator:
    kinds = {kind.__name__ for kind in type(value).__mro__}
    if not kinds & {"QubitOperator", "IsingOperator"}:
        raise InputError(FERMIONS)
    return from_words([_term(item) for item in value.terms.items()] or [("", 0)])


def _from_pennylane(value: Any) -> SquareOperator | None:
    name = type(value).__name__
    if name.startswith(("Fermi", "Bose")):
        raise InputError(FERMIONS)
    if hasattr(value, "coeffs_parametrized"):
        raise InputError(_TIME_DEPENDENT.format(f"it is a {name}", ", as in H(parameters, t)"))
    if hasattr(value, "kraus_matrices"):
        raise InputError(
            f"{name} is a channel, which is a superoperator. Give it as Qiskit's Kraus of its "
            "kraus_matrices(), or give a Lindbladian its jump operators."
        )
    if not hasattr(value, "pauli_rep"):
        return None
    wires = list(value.wires)
    for wire in wires:
        if not isinstance(wire, numbers.Integral) or int(wire) < 0:
            raise InputError(f"The operator acts on the wire {wire!r}. {NAMED_WIRES}.")
    width = int(max(wires, default=0)) + 1
    limits.QUBITS.check(width)
    if value.pauli_rep is not None:
        terms = [
            (word_of(word.values(), word.keys()), _weight(weight))
            for word, weight in value.pauli_rep.items()
        ]
        return from_words([*terms, (f"I{width - 1}", 0)])
    matrix = _pennylane_matrix(value, width)
    if width > _MOST_EXPANDED_WIRES or matrix.dimension != 1 << width:
        return matrix
    return PauliSum(as_pauli_sum(matrix).terms, numbered=True)


def _pennylane_matrix(value: Any, width: int) -> SquareOperator:
    """PennyLane puts the first wire of ``wire_order`` on the highest bit."""
    order = list(reversed(range(width)))
    sparse = not value.has_matrix and value.has_sparse_matrix
    check_shape((1 << width, 1 << width), sparse=sparse)
    if sparse:
        return as_matrix(value.sparse_matrix(wire_order=order))
    try:
        entries = sys.modules["pennylane"].matrix(value, wire_order=order)
    except Exception as error:
        raise InputError(f"PennyLane gives no matrix for {value.name} ({error}).") from None
    return as_matrix(entries)
