import numpy as np
import pytest
import scipy.linalg
from qiskit.quantum_info import SparsePauliOp

from qnhe.circuits.evolution.two_way import HoppingEvolution, evolution_of, two_way_evolution
from qnhe.errors import InputError
from qnhe.operators.types import Toeplitz
from tests.support import random_matrix, unitary_of


def error(gate, matrix, time):
    """The distance to the exact evolution, over all columns within the operator's space."""
    half, size = 2 ** (gate.num_qubits - 1), len(matrix)
    padded = np.pad(matrix, (0, half - size))
    exact = scipy.linalg.expm(-1j * time * np.kron(np.diag([1, -1]), padded))
    return np.linalg.norm((unitary_of(gate) - exact)[:, np.arange(2 * half) % half < size], 2)


def test_a_matrix_of_any_dimension_evolves_exactly():
    matrix = random_matrix(5, seed=1) + random_matrix(5, seed=1).conj().T
    gate = two_way_evolution(matrix, 0.7)
    assert error(gate, matrix, 0.7) < 1e-9
    assert error(gate.inverse(), matrix, -0.7) < 1e-9


@pytest.mark.parametrize("labels", [["XY", "ZI", "IX"], ["XX", "YY", "ZZ"]])
def test_powers_of_a_pauli_sum(labels):
    terms = SparsePauliOp(labels, [0.5, -0.3, 0.8])
    powers = evolution_of(terms).powers(0.4, 1e-3)
    assert error(powers(3), terms.to_matrix(), 1.2) <= 1.2e-3


@pytest.mark.parametrize("periodic", [False, True])
@pytest.mark.parametrize("sites", [3, 4, 5, 6, 7, 8, 11])
def test_hopping_is_within_its_bound_and_keeps_out_of_the_padding(sites, periodic):
    hop = 0.3 - 0.4j
    matrix = Toeplitz(sites, {1: hop, -1: hop.conjugate()}, periodic).to_matrix()
    gate = HoppingEvolution(sites, hop, periodic).powers(0.5, 0.01)(1)
    assert error(gate, matrix, 0.5) <= 0.005
    step, half = unitary_of(gate.step), 2 ** (gate.num_qubits - 1)
    assert abs(step[sites:half, :sites]).max(initial=0) < 1e-12
    assert np.allclose(unitary_of(gate.step.inverse()), step.conj().T)


def test_a_non_hermitian_operator_is_refused():
    with pytest.raises(InputError, match="Hermitian"):
        two_way_evolution("X + 1j*Z", 1.0)
