import numpy as np
import pytest
from qiskit.circuit import Parameter

import qnhe
from qnhe.circuits.counting.tally import tally
from qnhe.circuits.gates.reflections import ProjectorPhase, Reflection
from qnhe.circuits.gates.sequences import Walk
from qnhe.circuits.gates.wrappers import Controlled
from qnhe.solvers.export import as_circuit
from tests.circuits.encodings.contract import columns
from tests.support import random_matrix, unitary_of

SHAPES = [(1, 0), (2, 0), (3, 0), (4, 1), (5, 1), (5, 2), (7, 0)]


def assert_diagonal(gate, flags, work, entry, value=None):
    """Check the gate and its control wherever the work qubits are zero or the first flag is not."""
    for item in (gate, Controlled(gate)):
        circuit = as_circuit(item)
        circuit = circuit if value is None else circuit.assign_parameters([value])
        states = np.arange(2**item.num_qubits)
        dirty = (states % 2**gate.num_qubits) >> gate.num_qubits - work != 0
        states = states[~dirty | (states & 1 == 1)]
        on = (states >> gate.num_qubits == 1) | (item is gate)
        sign = np.where(states % 2**flags == 0, 1, -1)
        expected = np.where(on, entry(sign, states >> flags & 1), 1)
        assert np.allclose(columns(circuit, states)[states, range(len(states))], expected)


@pytest.mark.parametrize(("flags", "work"), SHAPES)
def test_reflection(flags, work):
    assert_diagonal(Reflection(flags, work), flags, work, lambda sign, _: sign)


@pytest.mark.parametrize("signed", [False, True])
@pytest.mark.parametrize(("flags", "work"), SHAPES)
def test_phase_with_a_symbolic_angle(flags, work, signed):
    def entry(sign, above):
        return np.exp(0.37j * sign * (1 - 2 * above * signed))

    assert_diagonal(ProjectorPhase(flags, Parameter("a"), signed, work), flags, work, entry, 0.37)


def test_work_qubits_make_the_cost_six_a_flag():
    costs = [tally(ProjectorPhase(k, 0.3, True, max(0, k - 3))).cx for k in (1, 2, 3, 4, 10)]
    assert costs == [2, 4, 8, 14, 50]


@pytest.mark.parametrize("degree", [1, 2, 5, 6])
def test_a_controlled_walk(degree):
    encoding = qnhe.block_encode(random_matrix(2, 0))
    walk = Walk(encoding.gate, encoding.projectors, degree)
    expected = np.eye(8, dtype=complex)
    expected[4:, 4:] = unitary_of(walk)
    assert np.allclose(unitary_of(Controlled(walk)), expected)
