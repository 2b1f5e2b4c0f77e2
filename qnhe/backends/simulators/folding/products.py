"""Products of a Pauli sum with vectors, without its matrix."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping

import numpy as np
import scipy.sparse
from qiskit.quantum_info import PauliList, SparsePauliOp

from qnhe.arrays import ComplexArray
from qnhe.backends.simulators.folding.state import require_room

Strings = Mapping[tuple[int, int], complex]
"""The weight of each X^x Z^z, by its bit masks (x, z)."""

_RUN = 4
"""Strings within one run of so many neighbouring qubits are applied as one small matrix."""


def as_sparse(strings: Strings, num_qubits: int) -> scipy.sparse.csr_array:
    """The matrix of a sum of strings."""
    masks = np.array(list(strings) or [(0, 0)])
    weights = np.array(list(strings.values()) or [0j])
    x, z = (masks.T[:, :, None] >> np.arange(num_qubits) & 1).astype(bool)
    weights = weights * np.array([1, -1j, -1, 1j])[(x & z).sum(axis=1) % 4]  # XZ = −iY
    operator = SparsePauliOp(PauliList.from_symplectic(z, x), weights)
    return scipy.sparse.csr_array(operator.to_matrix(sparse=True, force_serial=True))


def passes(strings: Strings) -> int:
    """About how often a product passes over the vector."""
    runs = {_run_of(x | z) for x, z in strings if x}
    scattered = {x for x, z in strings if x and _run_of(x | z) is None}
    return 2 + 2 * len(runs) + len(scattered)


class PauliProduct:
    """A sum of strings, held as a diagonal, small matrices on runs of qubits, and a sparse rest."""

    def __init__(self, strings: Strings, num_qubits: int) -> None:
        index = np.arange(1 << num_qubits)
        self._diagonal = np.zeros(len(index), dtype=complex)
        by_run: dict[int, dict[tuple[int, int], complex]] = defaultdict(dict)
        rest = {}
        for (x, z), weight in strings.items():
            first = _run_of(x | z)
            if not x:
                self._diagonal += np.where(np.bitwise_count(index & z) & 1, -weight, weight)
            elif first is None:
                rest[x, z] = weight
            else:
                by_run[first][x >> first, z >> first] = weight
        self._runs = {
            first: as_sparse(part, min(_RUN, num_qubits - first)).toarray()
            for first, part in by_run.items()
        }
        require_room(len({x for x, _ in rest}) << num_qubits)
        self._rest = as_sparse(rest, num_qubits) if rest else None
        self._conjugate = self._diagonal.conj()

    def times(self, columns: ComplexArray, adjoint: bool) -> ComplexArray:
        """The operator, or its adjoint, applied to each column."""
        columns = np.ascontiguousarray(columns)
        result = (self._conjugate if adjoint else self._diagonal)[:, None] * columns
        for first, own in self._runs.items():
            matrix = own.conj().T if adjoint else own
            below = columns.shape[1] << first
            if below == 1:
                part = columns.reshape(-1, len(matrix)) @ matrix.T
            else:
                part = matrix @ columns.reshape(-1, len(matrix), below)
            result += part.reshape(result.shape)
        if self._rest is not None:
            result += (self._rest.T @ columns.conj()).conj() if adjoint else self._rest @ columns
        return np.asarray(result)


def _run_of(support: int) -> int | None:
    """The first qubit of the run that holds all of ``support``, if one does."""
    first = max(0, support.bit_length() - 1) // _RUN * _RUN
    return None if support & ((1 << first) - 1) else first
