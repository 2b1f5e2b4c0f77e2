"""A quantum state that holds only the qubits in use."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from qnhe.arrays import ComplexArray, RealArray

MAX_QUBITS = 26
"""No array of a fold has more than 2^26 entries, which is 1 GB."""


class NotFoldable(Exception):
    """The circuit is better left to the gate-by-gate simulator."""


def require_room(entries: int) -> None:
    """Give up on folding before an array of ``entries`` is allocated, if it is too large."""
    if entries > 1 << MAX_QUBITS:
        raise NotFoldable


class State(NamedTuple):
    """The mixture Σ_b |column b⟩⟨column b| of ``qubits``, with every other qubit in |0⟩.

    The first of ``qubits`` is the most significant bit of the row index. Unitaries act on each
    column alone, so a state whose columns are a basis computes a matrix.
    """

    qubits: tuple[int, ...]
    columns: ComplexArray

    @classmethod
    def basis(cls, qubits: Sequence[int]) -> State:
        """One column for each basis state of ``qubits``, the first being the least significant."""
        require_room(4 ** len(qubits))
        return cls(tuple(reversed(qubits)), np.eye(1 << len(qubits), dtype=complex))

    def leading(self, qubits: Sequence[int]) -> tuple[ComplexArray, tuple[int, ...]]:
        """The entries with a row for each basis state of ``qubits``, and the remaining qubits.

        The first of ``qubits`` is the least significant, as in Qiskit. Any that the state does
        not hold yet are added in |0⟩.
        """
        front = tuple(reversed(qubits))
        if self.qubits[: len(front)] == front:
            return self.columns.reshape(1 << len(front), -1), self.qubits[len(front) :]
        axis = {qubit: k for k, qubit in enumerate(self.qubits)}
        held = [axis.pop(qubit) for qubit in front if qubit in axis]
        tensor = self.columns.reshape((2,) * len(self.qubits) + (-1,))
        tensor = tensor.transpose([*held, *axis.values(), len(self.qubits)])
        if len(held) < len(front):
            require_room(tensor.size << (len(front) - len(held)))
            wider = np.zeros((2,) * (len(front) - len(held)) + tensor.shape, dtype=complex)
            wider[tuple(slice(None) if qubit in self.qubits else 0 for qubit in front)] = tensor
            tensor = wider
        return tensor.reshape(1 << len(front), -1), tuple(axis)

    @classmethod
    def joined(cls, rows: ComplexArray, qubits: Sequence[int], rest: tuple[int, ...]) -> State:
        """The inverse of :meth:`leading`."""
        return cls((*reversed(qubits), *rest), rows.reshape(len(rows) << len(rest), -1))

    def transformed(self, matrix: ComplexArray, inputs: Sequence[int], to: Sequence[int]) -> State:
        """Apply ``matrix``, whose columns index ``inputs`` and whose rows index ``to``."""
        rows, rest = self.leading(inputs)
        require_room(len(matrix) * rows.shape[1])
        return State.joined(matrix @ rows, to, rest)

    def without(self, traced: Collection[int]) -> State:
        """Trace out some qubits, which then count as |0⟩ again."""
        kept = [qubit for qubit in reversed(self.qubits) if qubit not in traced]
        if len(kept) == len(self.qubits):
            return self
        rows, _ = self.leading(kept)
        rows = rows[:, rows.any(axis=0)]
        if rows.shape[1] > len(rows):
            return State.of_density(rows @ rows.conj().T, kept)
        return State.joined(rows, kept, ())

    @classmethod
    def of_density(cls, density: ComplexArray, qubits: Sequence[int]) -> State:
        """The state with this density matrix, in as few columns as its rank."""
        weights, vectors = np.linalg.eigh(density)
        present = weights > 1e-15 * weights[-1]
        return cls.joined(vectors[:, present] * np.sqrt(weights[present]), qubits, ())

    def probabilities(self, qubits: Sequence[int]) -> RealArray:
        """The distribution of ``qubits``, the first being the least significant."""
        parts = np.ascontiguousarray(self.columns).view(float)
        weights = State(self.qubits, np.einsum("ij,ij->i", parts, parts)[:, None])
        return np.asarray(weights.leading(qubits)[0].real.sum(axis=1))


VACUUM = State((), np.ones((1, 1), dtype=complex))
