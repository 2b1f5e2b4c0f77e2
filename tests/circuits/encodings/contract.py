"""What every block encoding promises."""

import numpy as np

from qnhe.circuits.encodings.shift import Shifts
from tests.support import columns_of


def assert_block(encoding, matrix, gate=None):
    """The block is the matrix, apart from its padding, and the flags vouch for all ancillas."""
    size, padded = len(matrix), 2**encoding.num_system_qubits
    columns = columns_of(encoding.gate if gate is None else gate, padded)
    expected = np.vstack([matrix, np.zeros((padded - size, size))])
    tolerance = encoding.error + 1e-10 * encoding.alpha
    assert np.linalg.norm(encoding.alpha * columns[:padded, :size] - expected, 2) <= tolerance
    assert np.abs(columns[:size, size:]).max(initial=0) < 1e-10
    rows = np.arange(len(columns))
    unflagged = (rows & sum(1 << flag for flag in encoding.flags) == 0) & (rows >= padded)
    assert np.abs(columns[unflagged, :size]).max(initial=0) < 1e-10


def assert_contract(encoding, matrix):
    size = len(matrix)
    assert encoding.dimension == size
    assert encoding.num_qubits == encoding.num_system_qubits + encoding.num_ancillas
    assert encoding.alpha >= np.linalg.norm(matrix, 2) * (1 - 1e-12) - encoding.error
    assert_block(encoding, matrix)
    assert_block(encoding, matrix.conj().T, encoding.gate.inverse())

    off = columns_of(encoding.controlled(), size)
    assert np.allclose(off, np.eye(len(off), size), atol=1e-10)
    z = (0.3 - 0.7j) * encoding.alpha
    for alpha in (None, 2.5 * encoding.alpha):
        assert_block(Shifts(encoding).at(z, alpha), matrix - z * np.eye(size))
