"""The encodings' contract for circuits that are too wide for a state vector.

Only the non-zero amplitudes are kept. Every AND is also checked to find its target as the
measured form needs it: zero when it is computed, and holding the AND when it is uncomputed.
"""

import numpy as np
from qiskit.quantum_info import Operator

from qnhe.circuits.encodings.shift import Shifts
from qnhe.circuits.gates.lazy import is_standard
from qnhe.circuits.gates.sequences import PhaseSequence, Walk
from qnhe.circuits.gates.wiring import ComputeAnd, UncomputeAnd
from qnhe.circuits.gates.wrappers import steps
from tests.support import singular_transform


class SparseState:
    """Basis states as the columns of ``bits``, which has a row for each qubit."""

    def __init__(self, width, vector):
        numbers = np.flatnonzero(vector)
        self.bits = np.zeros((width, len(numbers)), dtype=bool)
        for qubit in range((len(vector) - 1).bit_length()):
            self.bits[qubit] = numbers >> qubit & 1
        self.amplitudes = np.asarray(vector, dtype=complex)[numbers]

    def number(self, qubits):
        return sum((self.bits[q].astype(int) << k for k, q in enumerate(qubits)), 0)

    def apply(self, gate, qubits=None):
        qubits = range(gate.num_qubits) if qubits is None else qubits
        bits = self.bits
        if isinstance(gate, ComputeAnd | UncomputeAnd):
            both = bits[qubits[0]] & bits[qubits[1]]
            assert (bits[qubits[2]] == (both & isinstance(gate, UncomputeAnd))).all()
            bits[qubits[2]] ^= both
        elif gate.name == "x":
            bits[qubits[0]] ^= True
        elif gate.name == "cx":
            bits[qubits[1]] ^= bits[qubits[0]]
        elif is_standard(gate) or gate.name in ("logical_and", "peres", "unitary"):
            self._multiply(Operator(gate).data, qubits)
        else:
            self.amplitudes *= np.exp(1j * float(gate.definition.global_phase))
            for inner, where in steps(gate.definition):
                self.apply(inner, [qubits[k] for k in where])
        return self

    def _multiply(self, matrix, qubits):
        images = matrix[:, self.number(qubits)] * self.amplitudes
        rows, sources = np.nonzero(abs(images) > 1e-15)
        bits = self.bits[:, sources]
        for k, qubit in enumerate(qubits):
            bits[qubit] = rows >> k & 1
        amplitudes = images[rows, sources]
        if (abs(matrix) > 1e-15).sum() > len(matrix):
            keys = np.ascontiguousarray(np.packbits(bits, axis=0).T)
            keys = keys.view(f"V{keys.shape[1]}").ravel()
            _, first, group = np.unique(keys, return_index=True, return_inverse=True)
            sums = np.bincount(group, amplitudes.real) + 1j * np.bincount(group, amplitudes.imag)
            kept = abs(sums) > 1e-14
            bits = bits[:, first[kept]]
            amplitudes = sums[kept]
        self.bits = np.ascontiguousarray(bits)
        self.amplitudes = amplitudes

    def in_block(self, num_system_qubits):
        """The system's vector where every other qubit is zero."""
        inside = ~self.bits[num_system_qubits:].any(axis=0)
        vector = np.zeros(2**num_system_qubits, dtype=complex)
        vector[self.number(range(num_system_qubits))[inside]] = self.amplitudes[inside]
        return vector


def generic_vector(size, support=None):
    rng = np.random.default_rng(size)
    vector = rng.normal(size=size) + 1j * rng.normal(size=size)
    vector[rng.permutation(size)[support or size :]] = 0
    return vector / np.linalg.norm(vector)


def assert_action(encoding, matrix, gate=None, support=None):
    """On a generic vector the block is the matrix, and the flags and work keep their promises."""
    gate = encoding.gate if gate is None else gate
    size = matrix.shape[0]
    n = encoding.num_system_qubits
    vector = generic_vector(size, support)
    state = SparseState(gate.num_qubits, vector).apply(gate)
    image = state.in_block(n)
    tolerance = encoding.error + 1e-10 * encoding.alpha
    assert np.linalg.norm(encoding.alpha * image[:size] - matrix @ vector) <= tolerance
    assert np.abs(image[size:]).max(initial=0) < 1e-10
    unflagged = ~state.bits[list(encoding.flags)].any(axis=0)
    assert not state.bits[n:, unflagged].any()
    assert not (encoding.clean_work and state.bits[list(encoding.work)].any())


def assert_wide_contract(encoding, matrix, support=None):
    """The block, its adjoint, its controlled form and its shift are all right."""
    size = len(matrix)
    assert encoding.dimension == size
    assert encoding.alpha >= np.linalg.norm(matrix, 2) * (1 - 1e-12) - encoding.error
    assert not set(encoding.flags) & set(encoding.work)
    assert_action(encoding, matrix, support=support)
    assert_action(encoding, matrix.conj().T, encoding.gate.inverse(), support)
    vector = generic_vector(size, support)
    off = SparseState(encoding.num_qubits + 1, vector).apply(encoding.controlled())
    assert np.allclose(off.in_block(encoding.num_system_qubits)[:size], vector, atol=1e-10)
    z = (0.3 - 0.7j) * encoding.alpha
    assert_action(Shifts(encoding).at(z), matrix - z * np.eye(size), support=support)


def assert_wide_sequences(encoding):
    """A walk and a phase sequence with the encoding's own projectors transform its block."""
    shifted = Shifts(encoding).at((0.2 + 0.4j) * encoding.alpha)
    size = encoding.dimension
    n = encoding.num_system_qubits
    columns = [SparseState(shifted.num_qubits, e).apply(shifted.gate) for e in np.eye(size)]
    block = np.transpose([column.in_block(n)[:size] for column in columns])
    vector = generic_vector(size)
    walk = Walk(shifted.gate, shifted.projectors, 3)
    found = SparseState(walk.num_qubits, vector).apply(walk).in_block(n)[:size]
    assert np.allclose(found, singular_transform(block, lambda x: 4 * x**3 - 3 * x, 1) @ vector)
    sequence = PhaseSequence(shifted.gate, shifted.projectors, [0.4, 0.9], real_part=True)
    found = SparseState(sequence.num_qubits, vector).apply(sequence).in_block(n)[:size]
    even = singular_transform(block, lambda x: np.cos(1.3) * x**2 + np.cos(0.5) * (1 - x**2), 0)
    assert np.allclose(found, even @ vector)
