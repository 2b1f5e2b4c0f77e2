import numpy as np
import pytest
from numpy.polynomial.chebyshev import chebval
from qiskit.circuit import ParameterVector, QuantumCircuit

import qnhe
from qnhe.circuits.gates.amplification import amplify
from qnhe.circuits.gates.sequences import PhaseSequence, Walk
from qnhe.circuits.gates.wrappers import Controlled
from qnhe.polynomials.chebyshev import peak
from qnhe.polynomials.fixed_point import leftover
from tests.circuits.encodings.contract import assert_block, assert_contract
from tests.support import columns_of, random_matrix, singular_transform, unitary_of

MATRIX = random_matrix(3, 0)


def random_polynomial(degree, height=0.9):
    coefficients = np.random.default_rng(degree).normal(size=degree + 1)
    coefficients[1 - degree % 2 :: 2] = 0
    return coefficients * height / peak(coefficients)


def transformed(encoding, matrix, coefficients):
    def polynomial(x):
        return chebval(x, coefficients)

    return singular_transform(matrix / encoding.alpha, polynomial, len(coefficients) - 1)


@pytest.mark.parametrize("degree", [0, 1, 2, 3, 4, 5, 9, 50])
def test_qsvt_transforms_singular_values(degree):
    encoding, coefficients = qnhe.block_encode(MATRIX), random_polynomial(degree)
    result = qnhe.circuits.qsvt(encoding, coefficients)
    assert result.alpha == 1
    assert_block(result, transformed(encoding, MATRIX, coefficients))


@pytest.mark.parametrize("coefficients", [[0, 0, 0, 1], [0, 0.5, 0, 0.5], [0.5, 0, -0.5]])
def test_qsvt_of_a_polynomial_that_reaches_one(coefficients):
    encoding = qnhe.block_encode("0.3j*XY + ZI - (1+1j)*YZ")
    matrix = encoding.operator.to_matrix()
    result = qnhe.circuits.qsvt(encoding, coefficients)
    assert_contract(result, transformed(encoding, matrix, coefficients))


@pytest.mark.parametrize("degree", [0, 1, 2, 13, 14])
def test_walk_is_a_chebyshev_polynomial(degree):
    encoding = qnhe.block_encode(MATRIX)
    walk = Walk(encoding.gate, encoding.projectors, degree)
    assert_block(encoding, encoding.alpha * transformed(encoding, MATRIX, [0] * degree + [1]), walk)
    assert np.allclose(unitary_of(walk.inverse()), unitary_of(walk).conj().T)


@pytest.mark.parametrize("real_part", [False, True])
@pytest.mark.parametrize("degree", [3, 4])
def test_symbolic_phases_inverse_and_control(degree, real_part):
    encoding, symbols = qnhe.block_encode(MATRIX), ParameterVector("phase", degree)
    values = np.random.default_rng(1).normal(size=degree)
    symbolic, numeric = (
        PhaseSequence(encoding.gate, encoding.projectors, phases, real_part=real_part)
        for phases in (list(symbols), values)
    )
    unitary = unitary_of(numeric)
    zero = np.zeros_like(unitary)
    controlled = np.block([[np.eye(len(unitary)), zero], [zero, unitary]])
    for gate, expected in [
        (symbolic, unitary),
        (symbolic.inverse(), unitary.conj().T),
        (Controlled(symbolic), controlled),
    ]:
        circuit = QuantumCircuit(gate.num_qubits)
        circuit.append(gate, circuit.qubits)
        assert np.allclose(unitary_of(circuit.assign_parameters(values)), expected)


@pytest.mark.parametrize(("start", "end"), [(0.25, 0.995541), (0.01, 0.161206)])
def test_fixed_point_amplification(start, end):
    preparation = QuantumCircuit(2)
    preparation.ry(2 * np.arccos(start**0.5), 1)
    preparation.cry(0.7, 1, 0)
    gate = amplify(preparation, [1], probability=0.2, failure=0.01)
    assert gate.degree == 7
    assert np.sum(np.abs(columns_of(gate, 1)[:2]) ** 2) == pytest.approx(end, abs=1e-6)
    assert 1 - leftover(start**0.5, 7, 0.1) == pytest.approx(end, abs=1e-6)
