"""What every block encoding promises."""

import numpy as np
from qiskit.quantum_info import Operator

from qnhe.circuits.encodings.shift import Shifts
from qnhe.circuits.gates.sequences import Walk
from qnhe.circuits.gates.wrappers import steps
from tests.support import elementary, singular_transform


def columns(item, inputs):
    """Some columns of a gate's unitary, from Qiskit's elementary gates applied one by one."""
    circuit = elementary(item)
    width = circuit.num_qubits
    state = np.zeros((2**width, len(inputs)), dtype=complex)
    state[inputs, range(len(inputs))] = np.exp(1j * float(circuit.global_phase))
    state = state.reshape((2,) * width + (-1,))
    for operation, qubits in steps(circuit):
        axes = [width - 1 - qubit for qubit in reversed(qubits)]
        front = np.moveaxis(state, axes, range(len(axes)))
        front = (Operator(operation).data @ front.reshape(2 ** len(axes), -1)).reshape(front.shape)
        state = np.moveaxis(front, range(len(axes)), axes)
    return state.reshape(2**width, -1)


def assert_block(encoding, matrix, gate=None):
    """The block is the matrix, apart from its padding, and the flags vouch for all ancillas."""
    size, padded = len(matrix), 2**encoding.num_system_qubits
    images = columns(encoding.gate if gate is None else gate, range(padded))
    expected = np.vstack([matrix, np.zeros((padded - size, size))])
    tolerance = encoding.error + 1e-10 * encoding.alpha
    assert np.linalg.norm(encoding.alpha * images[:padded, :size] - expected, 2) <= tolerance
    assert np.abs(images[:size, size:]).max(initial=0) < 1e-10
    rows = np.arange(len(images))
    unflagged = (rows & sum(1 << flag for flag in encoding.flags) == 0) & (rows >= padded)
    assert np.abs(images[unflagged, :size]).max(initial=0) < 1e-10
    if encoding.work:
        dirty = rows & sum(1 << qubit for qubit in encoding.work) != 0
        assert np.abs(images[dirty & (rows >> encoding.flags[0] & 1 == 0)]).max() < 1e-10


def assert_contract(encoding, matrix):
    """The block, its adjoint, its controlled form and its shifts are all right."""
    size = len(matrix)
    assert encoding.dimension == size
    assert encoding.num_qubits == encoding.num_system_qubits + encoding.num_ancillas
    assert encoding.alpha >= np.linalg.norm(matrix, 2) * (1 - 1e-12) - encoding.error
    assert not set(encoding.flags) & set(encoding.work)
    assert_block(encoding, matrix)
    assert_block(encoding, matrix.conj().T, encoding.gate.inverse())

    off = columns(encoding.controlled(), range(size))
    assert np.allclose(off, np.eye(len(off), size), atol=1e-10)
    z = (0.3 - 0.7j) * encoding.alpha
    for alpha in (None, 2.5 * encoding.alpha):
        assert_block(Shifts(encoding).at(z, alpha), matrix - z * np.eye(size))


def assert_walks(encoding, matrix):
    """Three steps with the encoding's own reflection, after a shift, give T₃ of the block."""
    z = (0.2 + 0.4j) * encoding.alpha
    shifted = Shifts(encoding).at(z)
    block = (matrix - z * np.eye(len(matrix))) / shifted.alpha
    expected = singular_transform(block, lambda x: 4 * x**3 - 3 * x, 1)
    assert_block(shifted, shifted.alpha * expected, Walk(shifted.gate, shifted.projectors, 3))
