"""What every backend must do, with the inputs on which vendors' clients have been wrong."""

import numpy as np
from qiskit.circuit import ClassicalRegister, Parameter, QuantumCircuit, QuantumRegister
from qiskit.quantum_info import Statevector, random_unitary

from qnhe.circuits.experiments import Bound


def flipped(width, ones, read):
    circuit = QuantumCircuit(width, len(read))
    for qubit in ones:
        circuit.x(qubit)
    circuit.measure(read, range(len(read)))
    return circuit


def _cases():
    yield flipped(3, [0], [0, 1, 2]), {"001": 1}
    yield flipped(3, [0], [2, 0]), {"10": 1}

    lone = QuantumCircuit(1, 1)
    lone.s(0)
    lone.measure(0, 0)
    yield lone, {"0": 1}

    split = QuantumCircuit(QuantumRegister(2), ClassicalRegister(2), ClassicalRegister(1))
    split.initialize([0, 1], 1)
    split.measure([1, 0], [0, 2])
    yield split, {"0 01": 1}

    angle = Parameter("angle")
    turned = flipped(2, [0], []).compose(QuantumCircuit(2))
    turned.cry(angle, 0, 1)
    turned.measure_all()
    yield Bound(turned, {angle: np.pi}), {"11": 1}

    hadamard_test = QuantumCircuit(2, 1)
    hadamard_test.x(1)
    hadamard_test.h(0)
    hadamard_test.cp(angle, 0, 1)
    hadamard_test.h(0)
    hadamard_test.measure(0, 0)
    for phase in (0, np.pi / 2, np.pi):
        zero = np.cos(phase / 2) ** 2
        yield Bound(hadamard_test, {angle: phase}), {"0": zero, "1": 1 - zero}

    generic = QuantumCircuit(3)
    generic.unitary(random_unitary(4, seed=1), [1, 0])
    generic.rzz(-2.2, 1, 2)
    generic.rxx(0.7, 1, 2)
    yield generic.measure_all(inplace=False), Statevector(generic).probabilities_dict()


def check_backend(backend, slack):
    """One batch with unequal shots, each circuit within ``slack`` of its ideal distribution."""
    circuits, expected = zip(*_cases(), strict=True)
    shots = [4000 + 137 * (k < 2) for k in range(len(circuits))]
    for counts, ideal, total in zip(backend.sample(circuits, shots), expected, shots, strict=True):
        assert sum(counts.values()) == total
        keys = counts.keys() | ideal.keys()
        distance = sum(abs(counts.get(key, 0) / total - ideal.get(key, 0)) for key in keys) / 2
        assert distance < slack + 0.04, (counts, ideal)
