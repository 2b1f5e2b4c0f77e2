"""A Hamiltonian and jumps that generate a given superoperator.

With K = −iH − ½ Σ F†F, a Lindbladian acts on ``rho.ravel()`` as K ⊗ I + I ⊗ K* + Σ F ⊗ F*.
Exchanging its two middle indices gives the Choi matrix C = |K⟩⟨I| + |I⟩⟨K| + Σ |F⟩⟨F|, where |A⟩ is
``A.ravel()``. The jumps can be taken traceless. Then C·|I⟩ gives K, and away from |I⟩ the matrix C
is Σ |F⟩⟨F|, so that the columns of its Cholesky factor are jumps.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
import scipy.linalg
import scipy.sparse
from qiskit.quantum_info import SparsePauliOp

from qnhe import limits
from qnhe.arrays import ComplexArray
from qnhe.errors import InputError
from qnhe.operators.matrices import as_matrix
from qnhe.operators.paulis import pauli_sum
from qnhe.operators.properties import as_pauli_sum, has_pauli_expansion
from qnhe.operators.types import STORED_ENTRIES, SquareOperator

_LEVELS = limits.Limit("The dimension of a system given by its superoperator", 1024)
_EXACT = 1e-14
_PRINTED = 1e-7  # What eight printed digits leave in doubt, as a share of the largest entry.
_SLACK = 20
_USE_AS_MATRIX = "eigenvalue and gap take any superoperator as it is."


class Recovered(NamedTuple):
    """The parts of a Lindbladian, and the largest entry by which they miss the superoperator."""

    hamiltonian: SquareOperator
    jumps: list[SquareOperator]
    mismatch: float


def recover(generator: scipy.sparse.csr_array) -> Recovered:
    """Find H and traceless jumps for a generator that acts on ``rho.ravel()``.

    The mismatch is given as 0 where it is only floating-point rounding.

    Raises:
        InputError: If the superoperator is a channel, or otherwise not of Lindblad's form.
    """
    levels = math.isqrt(generator.shape[0])
    _LEVELS.check(levels, "Give the Hamiltonian and the jumps.")
    scale = float(abs(generator).max())
    choi = _choi(generator, levels)
    _require_generator(generator, choi, _SLACK * _PRINTED * scale)
    drift = (choi @ np.eye(levels).ravel()).reshape(levels, levels) / levels
    hamiltonian = _cleaned(0.5j * (drift - drift.conj().T), 4 * np.finfo(float).eps * scale)
    for share in (_EXACT, _PRINTED):
        jumps = _cholesky(choi, levels, share * scale)
        mismatch = _mismatch(choi, hamiltonian, jumps)
        if mismatch <= _SLACK * levels**0.5 * share * scale:
            coherent = as_matrix(hamiltonian)
            parts: list[SquareOperator] = [as_matrix(jump) for jump in jumps]
            if parts and has_pauli_expansion(coherent):
                parts = _localized(parts, share * scale)
            return Recovered(coherent, parts, 0.0 if share == _EXACT else mismatch)
    raise InputError(
        "The superoperator is not of Lindblad's form: it has a negative rate, as a Redfield "
        f"tensor may. {_USE_AS_MATRIX}"
    )


def keeps_the_trace(op: SquareOperator) -> bool:
    """Whether a matrix other than zero could generate dynamics that preserve Tr ρ."""
    levels = math.isqrt(op.dimension)
    if levels < 2 or levels**2 != op.dimension or op.dimension > limits.DENSE_DIMENSION.most:
        return False
    entries = op.to_sparse()
    return bool(abs(np.eye(levels).ravel() @ entries).max() < _PRINTED * abs(entries).max())


def _choi(generator: Any, levels: int) -> Any:
    entries = scipy.sparse.coo_array(generator)
    row_high, row_low = np.divmod(entries.row, levels)
    column_high, column_low = np.divmod(entries.col, levels)
    places = (row_high * levels + column_high, row_low * levels + column_low)
    return scipy.sparse.csc_array((entries.data, places), generator.shape)


def _require_generator(generator: Any, choi: Any, tolerance: float) -> None:
    trace = np.eye(math.isqrt(generator.shape[0])).ravel()
    change = trace @ generator
    if abs(change - trace).max() <= _SLACK * _PRINTED:
        raise InputError(
            "The superoperator is a channel, a map over a finite time, and not the generator of "
            f"one. Give the Liouvillian, or the Hamiltonian and the jumps. {_USE_AS_MATRIX}"
        )
    if abs(change).max() > tolerance:
        fault = "preserve the trace of ρ"
    elif abs(choi - choi.conj().T).max() > tolerance:
        fault = "keep ρ Hermitian"
    else:
        return
    raise InputError(f"The superoperator is no Lindbladian: it does not {fault}. {_USE_AS_MATRIX}")


def _cholesky(choi: Any, levels: int, tolerance: float) -> ComplexArray:
    """The pivoted Cholesky factor of C away from |I⟩, as an array of traceless matrices."""
    unit = np.eye(levels).ravel() / math.sqrt(levels)
    image = choi @ unit
    image = image - unit * (unit @ image) / 2
    # The part of C that involves |I⟩ is |image⟩⟨unit| + |unit⟩⟨image|.
    remaining = choi.diagonal().real - 2 * unit * image.real
    factor = np.zeros((0, levels**2), dtype=complex)
    while remaining.max() > tolerance:
        STORED_ENTRIES.check(factor.size, "Give the Hamiltonian and the jumps.")
        pivot = int(np.argmax(remaining))
        column = choi[:, [pivot]].toarray().ravel() - factor[:, pivot].conj() @ factor
        column -= image * unit[pivot] + unit * image[pivot].conjugate()
        column = _cleaned(column, tolerance / _SLACK) / math.sqrt(remaining[pivot])
        remaining -= abs(column) ** 2
        remaining[pivot] = 0
        factor = np.vstack([factor, column])
    return factor.reshape(-1, levels, levels)


def _mismatch(choi: Any, hamiltonian: ComplexArray, jumps: ComplexArray) -> float:
    """The largest entry of the difference between C and the Choi matrix of these parts."""
    drift = -1j * hamiltonian - sum(jump.conj().T @ jump for jump in jumps) / 2
    identity = np.eye(len(drift))
    left, right = (
        scipy.sparse.csr_array(np.array([*pair, *jumps]).reshape(len(jumps) + 2, -1))
        for pair in ((drift, identity), (identity, drift))
    )
    return float(abs(left.T @ right.conj() - choi).max())


def _localized(jumps: list[SquareOperator], tolerance: float) -> list[SquareOperator]:
    """The same dissipator from jumps with few Pauli terms.

    A unitary mixture of jumps leaves their dissipator as it is. The one that makes their table of
    Pauli weights triangular separates those that share no Pauli string, as on different sites.
    """
    expansions = [dict(as_pauli_sum(jump).terms.to_list()) for jump in jumps]
    labels = sorted({label for expansion in expansions for label in expansion})
    table = np.array([[expansion.get(label, 0) for label in labels] for expansion in expansions])
    triangle, order = scipy.linalg.qr(table, mode="r", pivoting=True)
    strings = [labels[place] for place in order]
    rows = _cleaned(triangle, tolerance / abs(table).max())
    return [pauli_sum(SparsePauliOp(strings, row)) for row in rows if row.any()]


def _cleaned(values: ComplexArray, noise: float) -> ComplexArray:
    real = np.where(abs(values.real) > noise, values.real, 0)
    return np.asarray(real + 1j * np.where(abs(values.imag) > noise, values.imag, 0))
