"""Generators of Markovian open-system dynamics, and their vectorised form."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.sparse
from qiskit.quantum_info import SparsePauliOp

from qnhe import limits
from qnhe.errors import InputError
from qnhe.hashing import digest
from qnhe.operators.convert import as_operator
from qnhe.operators.matrices import as_matrix
from qnhe.operators.paulis import pauli_sum
from qnhe.operators.properties import as_pauli_sum, has_pauli_expansion, is_hermitian
from qnhe.operators.types import STORED_ENTRIES, Matrix, PauliSum, SquareOperator

_HERMITIAN_TOLERANCE = 1e-12
_CANCELLATION = 4 * float(np.finfo(float).eps)


@dataclass(frozen=True, eq=False, init=False)
class Lindbladian:
    """L[ρ] = −i[H, ρ] + Σ_k (F_k ρ F_k† − ½{F_k† F_k, ρ}).

    The Hamiltonian H, which may be None, and each jump F_k are given in any form of an operator.
    A rate is part of its jump: F = √rate · A.
    """

    hamiltonian: SquareOperator | None
    jumps: tuple[SquareOperator, ...]

    def __init__(self, hamiltonian: object = None, jumps: Iterable[object] = ()) -> None:
        parts = {} if hamiltonian is None else {"The Hamiltonian": hamiltonian}
        parts |= {f"Jump {k}": jump for k, jump in enumerate(listed_operators(jumps), start=1)}
        if not parts:
            raise InputError("A Lindbladian needs a Hamiltonian or at least one jump.")
        operators = [named_operator(name, value) for name, value in parts.items()]
        for name, op in zip(parts, operators, strict=True):
            if op.dimension != operators[0].dimension:
                raise InputError(
                    f"{next(iter(parts))} has dimension {operators[0].dimension}, but "
                    f"{name.lower()} has dimension {op.dimension}. They must act on one space."
                )
        coherent = None if hamiltonian is None else operators.pop(0)
        if coherent is not None and not is_hermitian(coherent, _HERMITIAN_TOLERANCE):
            raise InputError(
                "The Hamiltonian of a Lindbladian must be Hermitian. Give loss and gain as jumps."
            )
        object.__setattr__(self, "hamiltonian", coherent)
        object.__setattr__(self, "jumps", tuple(operators))

    @property
    def dimension(self) -> int:
        """The dimension N of the system. The vectorised operator has dimension N²."""
        return self._parts[0].dimension

    @property
    def num_qubits(self) -> int:
        """The qubits that hold the system, not its vectorised density matrix."""
        return self._parts[0].num_qubits

    @cached_property
    def fingerprint(self) -> str:
        """A hash of the content."""
        return digest("lindbladian", self.hamiltonian, self.jumps)

    def vectorized(self) -> SquareOperator:
        """The operator that acts on ``rho.ravel()``, so that the row index is on the high qubits.

        It is K ⊗ I + I ⊗ K* + Σ_k F_k ⊗ F_k*, with K = −iH − ½ Σ_k F_k† F_k (Zhang, Zhang, He and
        Yuan, equation S-69). On qubits it is a Pauli sum. It is a sparse matrix if N is not a
        power of two, or if the parts are matrices whose Pauli sum would pass the limit on terms.
        """
        if all(isinstance(part, PauliSum) for part in self._parts):
            return self._as_pauli_sum()
        if has_pauli_expansion(self._parts[0]):
            try:
                return self._as_pauli_sum()
            except InputError:
                pass
        return self._as_matrix()

    @property
    def _parts(self) -> tuple[SquareOperator, ...]:
        return self.jumps if self.hamiltonian is None else (self.hamiltonian, *self.jumps)

    def _as_pauli_sum(self) -> PauliSum:
        limits.QUBITS.check(2 * self.num_qubits, "Vectorising doubles the qubits.")
        jumps = [as_pauli_sum(jump).terms for jump in self.jumps]
        limits.PAULI_TERMS.check(sum(jump.size**2 for jump in jumps), "The jumps are too long.")
        with np.errstate(over="ignore", invalid="ignore"):
            drifts = [-0.5 * jump.adjoint().dot(jump) for jump in jumps]
            if self.hamiltonian is not None:
                drifts.append(-1j * as_pauli_sum(self.hamiltonian).terms)
            drift = pauli_sum(SparsePauliOp.sum(drifts), rounding=_CANCELLATION).terms
            identity = SparsePauliOp("I" * self.num_qubits)
            terms = [drift.tensor(identity), identity.tensor(drift.conjugate())]
            terms += [jump.tensor(jump.conjugate()) for jump in jumps]
            return pauli_sum(SparsePauliOp.sum(terms), rounding=_CANCELLATION)

    def _as_matrix(self) -> Matrix:
        limits.SPARSE_DIMENSION.check(self.dimension**2, "Vectorising squares the dimension.")
        jumps = [jump.to_sparse() for jump in self.jumps]
        identity = scipy.sparse.eye_array(self.dimension, format="csr")
        drift = 0 * identity if self.hamiltonian is None else -1j * self.hamiltonian.to_sparse()
        for jump in jumps:
            drift = drift - 0.5 * (jump.conj().T @ jump)
        pairs = [(drift, identity), (identity, drift), *((jump, jump) for jump in jumps)]
        STORED_ENTRIES.check(sum(rows.nnz * columns.nnz for rows, columns in pairs))
        return as_matrix(sum(scipy.sparse.kron(a, b.conj(), format="csr") for a, b in pairs))


def as_lindbladian(hamiltonian: object, jumps: Iterable[object]) -> Lindbladian:
    """The Lindbladian of a Hamiltonian and jumps, or a whole one given in place of both."""
    if not isinstance(hamiltonian, Lindbladian):
        return Lindbladian(hamiltonian, jumps)
    if listed_operators(jumps):
        raise InputError("Give either a Lindbladian, or a Hamiltonian and jumps, but not both.")
    return hamiltonian


def listed_operators(jumps: object) -> list[object]:
    """A list, tuple or iterator holds several jumps. One operator alone is one jump."""
    if jumps is None:
        return []
    single = isinstance(jumps, str) or hasattr(jumps, "dim") or hasattr(jumps, "dims")
    if single or len(getattr(jumps, "shape", ())) == 2 or not isinstance(jumps, Iterable):
        return [jumps]
    return list(jumps)


def named_operator(name: str, value: object) -> SquareOperator:
    try:
        return as_operator(value)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
