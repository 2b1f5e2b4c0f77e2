import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit import QuantumCircuit
from qiskit.circuit.library import UnitaryGate
from qiskit.quantum_info import SparsePauliOp, random_unitary

import qnhe
from qnhe.circuits.encodings.algebra import adjoint, linear_combination, product, scale, tensor
from qnhe.circuits.encodings.select import encode_shifts
from tests.circuits.encodings.contract import assert_block, assert_contract
from tests.support import random_matrix


def encoded(size, seed):
    matrix = random_matrix(size, seed)
    return qnhe.block_encode(matrix, "dense"), matrix


def test_adjoint_and_scaling():
    encoding, matrix = encoded(3, 0)
    assert_contract(adjoint(encoding), matrix.conj().T)
    assert_contract(scale(encoding, 2 - 1j), (2 - 1j) * matrix)


@pytest.mark.parametrize("count", [1, 2, 3])
def test_sum(count):
    pauli = SparsePauliOp(["X", "Z", "Y"], [1, -0.5j, 0.2 + 0.1j])
    terms = [(qnhe.block_encode(pauli), pauli.to_matrix()), encoded(2, 1), encoded(2, 2)][:count]
    weights = [0.5j, -2, 1 + 1j][:count]
    total = sum(w * matrix for w, (_, matrix) in zip(weights, terms, strict=True))
    assert_contract(linear_combination([term for term, _ in terms], weights), total)


def test_product_keeps_the_order():
    (left, a), (right, b) = encoded(3, 3), encoded(3, 4)
    assert_contract(product(left, right), a @ b)


@pytest.mark.parametrize("sizes", [(2, 2), (3, 2), (2, 3), (1, 3), (3, 5)])
def test_tensor_product_of_any_dimensions(sizes):
    (left, a), (right, b) = encoded(sizes[0], 5), encoded(sizes[1], 6)
    assert_block(tensor(left, right), np.kron(a, b))


def test_users_circuit():
    unitary = random_unitary(8, seed=1).data
    circuit = QuantumCircuit(3, global_phase=0.4)
    circuit.append(UnitaryGate(unitary), range(3))
    encoding = qnhe.BlockEncoding.from_circuit(circuit, alpha=2, num_system_qubits=1)
    assert_contract(encoding, 2 * np.exp(0.4j) * unitary[:2, :2])
    circuit.reset(0)
    with pytest.raises(qnhe.InputError, match="unitary"):
        qnhe.BlockEncoding.from_circuit(circuit, alpha=2, num_system_qubits=1)


def test_one_template_serves_every_shift():
    matrix = random_matrix(3, 7)
    shifts = encode_shifts(matrix)
    template = shifts.template(6.0)
    for z in (0, 1 - 2j, shifts.centre):
        circuit = template.circuit.assign_parameters(shifts.values(z, 6.0))
        assert_block(template, matrix - z * np.eye(3), circuit)
    with pytest.raises(qnhe.InputError, match="needs α"):
        shifts.values(10, 6.0)


def test_mismatched_dimensions_are_refused():
    with pytest.raises(qnhe.InputError, match="one dimension"):
        product(encoded(3, 0)[0], encoded(4, 0)[0])


weights = st.complex_numbers(min_magnitude=0.1, max_magnitude=3)
leaves = st.builds(encoded, st.just(2), st.integers(0, 99))
expressions = st.recursive(
    leaves,
    lambda inner: st.one_of(
        st.builds(lambda x: (adjoint(x[0]), x[1].conj().T), inner),
        st.builds(lambda x, w: (scale(x[0], w), w * x[1]), inner, weights),
        st.builds(lambda x, y: (product(x[0], y[0]), x[1] @ y[1]), inner, inner),
        st.builds(
            lambda x, y, w: (linear_combination([x[0], y[0]], [w, 1]), w * x[1] + y[1]),
            inner,
            inner,
            weights,
        ),
    ),
    max_leaves=3,
)


@settings(max_examples=25, deadline=None, derandomize=True, database=None)
@given(expressions)
def test_any_expression_encodes_its_matrix(expression):
    assert_block(*expression)


def test_a_users_block_must_keep_clear_of_its_padding():
    def wrap(circuit):
        return qnhe.BlockEncoding.from_circuit(circuit, alpha=1, num_system_qubits=2, dimension=3)

    assert wrap(qnhe.block_encode("grcar:size=3").circuit).dimension == 3
    linking = QuantumCircuit(3)
    linking.unitary(random_unitary(8, seed=1), range(3))
    with pytest.raises(qnhe.InputError, match="padding"):
        wrap(linking)
