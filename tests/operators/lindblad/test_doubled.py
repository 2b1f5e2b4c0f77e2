import itertools

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import SparsePauliOp, Statevector, random_density_matrix

from qnhe import InputError
from qnhe.operators.lindblad.clock import circuit_lindbladian
from qnhe.operators.lindblad.doubled import exchanged, substitute_operator
from qnhe.operators.lindblad.pauli_products import square_of
from qnhe.reference.steady import steady_expectation, steady_state
from tests.algorithms.steady.systems import (
    DRIVEN_SPIN,
    expectation,
    random_hermitian,
    random_lindbladian,
    squared,
    steady_matrix,
    truth,
)
from tests.support import random_matrix

LABELS = list(map("".join, itertools.product("IXYZ", repeat=2)))


@pytest.mark.parametrize("observable", [*LABELS, "XYZY", random_hermitian(16, 1)])
def test_substitutes_follow_the_index_rule_on_complex_states(observable):
    substitute = substitute_operator(observable).to_matrix()
    size = round(len(substitute) ** 0.5)
    state = random_density_matrix(size, seed=5).data
    ratio = np.trace(substitute @ np.kron(state, state)) / np.trace(state @ state)
    assert ratio == pytest.approx(expectation(state, observable))
    given = SparsePauliOp(observable).to_matrix() if isinstance(observable, str) else observable
    assert np.allclose(
        substitute.reshape((size,) * 4), given.reshape((size,) * 4).transpose(0, 3, 1, 2)
    )


def test_a_substitute_needs_rows_and_columns():
    with pytest.raises(InputError, match="even number of qubits"):
        substitute_operator("XYZ")


def test_lindbladians_and_their_squares_have_the_exchange_symmetry():
    lindbladian = random_lindbladian(4, 3)
    for terms in (lindbladian.vectorized().terms, squared(lindbladian)):
        assert np.allclose(exchanged(terms).to_matrix(), terms.to_matrix())
    assert exchanged(SparsePauliOp("YI")) == SparsePauliOp("IY", -1)


@pytest.mark.parametrize("qubits", [[0, 1], [3, 69]])
def test_the_quadratic_forms_are_those_of_the_square(qubits):
    generators = [
        SparsePauliOp.from_operator(random_matrix(4, seed)).apply_layout(qubits, qubits[1] + 1)
        for seed in range(3)
    ]
    x = np.array([0.3, -1.2, 0.7])
    whole = SparsePauliOp.sum([a * g for a, g in zip(x.tolist(), generators, strict=True)])
    products = square_of(generators, [whole.adjoint().dot(whole).simplify()])
    weights = products.weights * x[products.first] * x[products.second]
    assert np.allclose(np.bincount(products.strings, weights), products.others[0])


@pytest.mark.parametrize("gates", [1, 2, 4])
def test_the_steady_state_of_a_clock_is_the_history(gates):
    circuit = QuantumCircuit(2)
    for k in range(gates):
        circuit.cu(0.9, 0.3, -0.5, 0.2, 0, 1) if k % 2 else circuit.u(1.0, 0.4 * k, 0.7, 0)
    lindbladian, outputs = circuit_lindbladian(circuit)
    state, final = steady_state(lindbladian), Statevector(circuit)
    assert np.allclose(state[-4:, -4:], final.to_operator().data / (gates + 1))
    for qubit, output in enumerate(outputs):
        assert expectation(state, output) == pytest.approx(final.probabilities([qubit])[1])


def test_a_clock_needs_unitary_gates():
    circuit = QuantumCircuit(1)
    with pytest.raises(InputError, match="no gate"):
        circuit_lindbladian(circuit)
    circuit.measure_all()
    with pytest.raises(InputError, match="measure"):
        circuit_lindbladian(circuit)


def test_the_reference_agrees_with_qutip():
    lindbladian, observable = random_lindbladian(3, 1), random_hermitian(9, 2)
    assert np.allclose(steady_state(lindbladian), steady_matrix(lindbladian))
    assert steady_expectation(lindbladian, observable=observable) == pytest.approx(
        truth(lindbladian, observable)
    )
    assert steady_expectation(DRIVEN_SPIN, observable="YI") == pytest.approx(-6 / 7)
