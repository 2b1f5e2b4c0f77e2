import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit.random import random_circuit
from qiskit.quantum_info import Operator, random_unitary

from qnhe.circuits.gates.wrappers import Repeat
from qnhe.compilation import forte
from qnhe.compilation.forte import to_native
from qnhe.compilation.pulses import Style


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


def unitary_of(pulses, width):
    circuit = QuantumCircuit(width)
    for pulse in pulses:
        forte.append_rotation(circuit, pulse)
    return circuit


@pytest.mark.parametrize("composite", [False, True])
@pytest.mark.parametrize("seed", range(6))
def test_every_twirl_is_the_same_unitary_in_as_many_pulses(seed, composite):
    rng = np.random.default_rng(seed)
    step = random_circuit(4, 2, max_operands=3, seed=seed)
    for _ in range(25):  # Gates that tie frames together, and gates that free them.
        a, b = rng.choice(4, 2, replace=False).tolist()
        step.rzz(rng.choice([-0.3, 0.4, np.pi / 2, -np.pi / 2]), a, b)
        getattr(step, rng.choice(["x", "h", "t", "sx", "id", "y"]))(a)
    circuit = QuantumCircuit(5)
    circuit.append(Repeat(step, 3), [4, 0, 2, 1])
    circuit.barrier()
    circuit.append(Repeat(random_circuit(1, 2, seed=seed), 5), [3])
    programs = forte.to_pulses([circuit] * 3, Style(True, composite), range(3))
    assert programs[0] != programs[1]
    assert len({sum(p.name == "gpi2" for p in pulses) for pulses in programs}) == 1
    for pulses in programs:
        assert distance(circuit, unitary_of(pulses, 5)) < 1e-9
        assert all(0 < pulse.turns <= 0.25 for pulse in pulses if pulse.name == "zz")
