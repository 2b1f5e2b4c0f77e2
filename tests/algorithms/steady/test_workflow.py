import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import random_clifford

import qnhe
from qnhe import InputError, Lindbladian, RunError
from qnhe.algorithms.factoring.linear_forms import dilation
from qnhe.operators.lindblad.open_systems import xxz_with_decay
from tests.algorithms.steady.systems import DRIVEN_SPIN, random_hermitian, squared, truth


def check_ground(matrix, **arguments):
    energies, states = np.linalg.eigh(matrix)
    observable = np.kron(random_hermitian(4, 1), np.eye(len(matrix) // 4))
    result = qnhe.ground_expectation(matrix, observable=observable, seed=1, **arguments)
    exact = np.vdot(states[:, 0], observable @ states[:, 0]).real
    assert abs(result.value - exact) <= result.error <= 0.02
    assert result.ground_energy == pytest.approx(energies[0])
    assert "solved for classically" in result.classical_inputs[0]


@pytest.mark.parametrize("lindbladian", [DRIVEN_SPIN, xxz_with_decay(2, jz=0.4, drive=[0.8, 0.3])])
def test_a_hamiltonian_in_and_its_ground_state_expectation_out(lindbladian):
    check_ground(squared(lindbladian, -3.7).to_matrix())


def test_a_hamiltonian_conjugated_by_a_clifford_circuit():
    clifford = random_clifford(4, seed=2)
    unitary = clifford.to_matrix()
    matrix = unitary @ squared(xxz_with_decay(2, drive=0.6), 1).to_matrix() @ unitary.conj().T
    with pytest.raises(InputError, match=r"No Lindbladian was found.*symmetry"):
        qnhe.ground_expectation(matrix, observable="ZIII")
    check_ground(matrix, clifford=clifford)


def test_a_hermitian_generator():
    generator = Lindbladian(None, ["XZ + 0.3*YI", "IY", "ZX - YY", "0.5*ZI"]).vectorized()
    check_ground(2 * np.eye(16) - generator.to_matrix(), form="generator")


@pytest.mark.parametrize(("observable", "sign"), [("YI", 1), ("ZYI + XZZ", -1)])
def test_the_zero_mode_of_the_dilation(observable, sign):
    hamiltonian = dilation(DRIVEN_SPIN.vectorized().terms)
    result = qnhe.ground_expectation(hamiltonian, observable=observable, form="dilation", seed=3)
    assert abs(result.value - sign * truth(DRIVEN_SPIN, "YI")) <= result.error <= 0.02


def test_a_degenerate_ground_state_is_reported():
    with pytest.raises(RunError, match="not unique"):
        qnhe.ground_expectation(squared(Lindbladian("Z", ["Z"])), observable="ZI", seed=4)


def test_a_circuit_that_is_no_clifford_is_refused():
    circuit = QuantumCircuit(2)
    circuit.t(0)
    with pytest.raises(InputError, match="Clifford"):
        qnhe.ground_expectation("XX", observable="ZI", clifford=circuit)
