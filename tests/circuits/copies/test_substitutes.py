import itertools

import numpy as np
import pytest
from qiskit.quantum_info import DensityMatrix, Operator, partial_trace

from qnhe.circuits.copies.overlaps import register_swap
from qnhe.circuits.copies.substitutes import (
    basis_change,
    exchange_mixture,
    pair_basis,
    substitute_circuit,
)
from qnhe.operators.lindblad.doubled import substitute_operator
from tests.support import elementary


@pytest.mark.parametrize("label", ["".join(p) for p in itertools.product("IXYZ", repeat=2)])
def test_one_or_two_entangling_gates_diagonalise_each_substitute(label):
    change, substitute = basis_change((pair_basis(label),)), Operator(substitute_circuit(label))
    assert np.allclose(substitute.data, substitute_operator(label).to_matrix())
    rotated = (Operator(change) @ substitute @ Operator(change).adjoint()).data
    assert np.allclose(rotated, np.diag(np.diag(rotated)))
    assert change.num_nonlocal_gates() == (1 if label[0] == label[1] else 2)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(("qubits", "layout"), [(1, "deferred"), (1, "reset"), (2, "reset")])
def test_the_start_states_are_the_projectors_of_the_swap(qubits, layout, sign):
    circuit = elementary(exchange_mixture(qubits, sign, layout))
    state = partial_trace(DensityMatrix(circuit), range(2 * qubits, circuit.num_qubits))
    projector = np.eye(4**qubits) + sign * Operator(register_swap(qubits)).data
    assert np.allclose(state.data, projector / np.trace(projector))
