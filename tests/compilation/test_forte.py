import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit.random import random_circuit
from qiskit.quantum_info import Operator, random_unitary

from qnhe.compilation.forte import to_native


def distance(first, second):
    a, b = Operator(first).data, Operator(second).data
    overlap = np.vdot(a, b)
    return np.abs(a * overlap / abs(overlap) - b).max()


@pytest.mark.parametrize("seed", range(12))
def test_native_circuits_keep_the_unitary_in_legal_angles(seed):
    circuit = random_circuit(4, 6, max_operands=3, seed=seed)
    circuit.unitary(random_unitary(4, seed=seed), [2, 0])
    circuit.unitary(random_unitary(8, seed=seed), [3, 0, 1])
    native = to_native(circuit)
    assert native.num_qubits == 4
    assert distance(circuit, native) < 1e-9
    for step in native.data:
        assert 0 <= step.params[0] <= {"gpi": 1, "gpi2": 1, "zz": 0.25}[step.name]


@pytest.mark.parametrize("gate", ["rzz", "rxx", "ryy", "rzx", "cp", "crz", "cry", "crx"])
@pytest.mark.parametrize("angle", [0.3, -0.3, 2.5, -np.pi / 2, 7.0, 1e-9])
def test_a_two_qubit_rotation_takes_one_zz(gate, angle):
    circuit = QuantumCircuit(2)
    getattr(circuit, gate)(angle, 1, 0)
    native = to_native(circuit)
    assert native.count_ops()["zz"] == 1
    assert distance(circuit, native) < 1e-12


def test_one_qubit_gates_merge_and_z_rotations_are_free():
    circuit = QuantumCircuit(2, 2)
    for k in range(20):
        circuit.u(k, 2 * k, 1, 0)
        circuit.rz(k, 1)
    circuit.cx(1, 0)
    circuit.measure([0, 1], [0, 1])
    assert dict(to_native(circuit).count_ops()) == {"gpi2": 3, "zz": 1, "measure": 2}


def test_a_thousand_tiny_unitaries_add_up():
    tiny, total, circuit = QuantumCircuit(2), QuantumCircuit(2), QuantumCircuit(2)
    tiny.rxx(3e-5, 0, 1)
    total.rxx(0.03, 0, 1)
    for _ in range(1000):
        circuit.unitary(Operator(tiny), [0, 1])
    assert distance(total, to_native(circuit)) < 1e-9


def test_gates_mean_what_they_mean_to_ionq():
    from qiskit_ionq import GPI2Gate, GPIGate, ZZGate

    circuit = random_circuit(3, 5, seed=3)
    theirs = QuantumCircuit(3)
    for step in (native := to_native(circuit)).data:
        gate = {"gpi": GPIGate, "gpi2": GPI2Gate, "zz": ZZGate}[step.name](step.params[0])
        theirs.append(gate, [native.find_bit(qubit).index for qubit in step.qubits])
    assert distance(circuit, theirs) < 1e-10
