import io

import numpy as np
import pytest
from qiskit import qpy
from qiskit.quantum_info import random_unitary

import qnhe
from qnhe.circuits.gates.synthesis import FittedUnitary
from tests.circuits.encodings.contract import assert_block, assert_contract
from tests.support import elementary, random_matrix, unitary_of


@pytest.mark.parametrize("goal", ["gates", "simulation"])
@pytest.mark.parametrize("size", [1, 2, 3, 4, 6])
def test_dilation(size, goal):
    matrix = random_matrix(size, size)
    encoding = qnhe.block_encode(matrix, "dense", goal)
    assert encoding.alpha == pytest.approx(np.linalg.norm(matrix, 2))
    assert "singular value decomposition" in encoding.classical_inputs[0]
    assert_contract(encoding, matrix)


@pytest.mark.parametrize(("size", "gates"), [(2, 1), (3, 8), (4, 8)])
def test_small_dilations_are_short(size, gates):
    encoding = qnhe.block_encode(random_matrix(size, 1), "dense")
    assert qnhe.circuit_cost(encoding).two_qubit_gates <= gates


@pytest.mark.parametrize(
    "entries", [[2j], [1, -2, 0], [1j, -0.5j, 2j, 0], random_matrix(7, 0)[0]], ids=range(4)
)
def test_diagonal(entries):
    encoding = qnhe.block_encode(np.diag(entries), "diagonal")
    assert encoding.alpha == pytest.approx(np.abs(entries).max())
    assert_contract(encoding, np.diag(entries))


def test_a_long_diagonal():
    matrix = np.diag(random_matrix(100, 1)[0])
    assert_block(qnhe.block_encode(matrix, "diagonal"), matrix)


@pytest.mark.parametrize(
    ("matrix", "most"),
    [
        (random_unitary(8, seed=0).data, 15),
        (np.roll(np.eye(8), 1, axis=0), 19),
        pytest.param(random_unitary(16, seed=0).data, 66, marks=pytest.mark.slow),
    ],
)
def test_fitted_unitaries_are_exact_and_short(matrix, most):
    gate = FittedUnitary(matrix)
    assert np.abs(unitary_of(gate) - matrix).max() < 1e-12
    assert np.abs(unitary_of(gate.inverse()) - matrix.conj().T).max() < 1e-12
    assert elementary(gate).num_nonlocal_gates() <= most


def test_qpy_reloads_the_circuit():
    """QPY takes a gate for one of Qiskit's own if their classes have the same name."""
    circuit, file = qnhe.block_encode(random_matrix(3, 0), "dense").circuit, io.BytesIO()
    qpy.dump(circuit, file)
    file.seek(0)
    assert np.allclose(unitary_of(qpy.load(file)[0]), unitary_of(circuit))
