"""Counts from structure and from samples, against circuits that are compiled in full."""

import numpy as np
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Gate, ParameterVector
from qiskit.circuit.library import QFTGate
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import random_unitary
from qiskit.transpiler import CouplingMap

import qnhe
from qnhe.circuits.counting.native import native_counts
from qnhe.circuits.counting.tally import tally
from qnhe.circuits.encodings.select import encode_shifts
from qnhe.circuits.gates.amplification import amplify
from qnhe.circuits.gates.channels import repeat_channel
from qnhe.circuits.gates.logic import AND
from qnhe.circuits.gates.matrices import DenseUnitary
from qnhe.circuits.gates.measurement import measured
from qnhe.circuits.gates.sequences import PhaseSequence, Projectors, Walk
from qnhe.circuits.gates.wrappers import Controlled, Repeat, as_gate
from qnhe.compilation.forte import to_native
from qnhe.resources import counts, sampling
from qnhe.resources.gate_sets import FORTE, GENERIC
from qnhe.solvers.export import as_circuit
from tests.support import random_matrix


def sequence(operator, degree):
    encoding = encode_shifts(operator).at(0.3 - 0.1j)
    phases = np.random.default_rng(0).normal(size=degree)
    return PhaseSequence(encoding.gate, encoding.projectors, phases, real_part=True)


def walk(operator, degree):
    encoding = encode_shifts(operator).at(0.3 - 0.1j)
    return Walk(encoding.gate, encoding.projectors, degree)


def read_out(gate):
    return measured(gate.num_qubits, [(gate, range(gate.num_qubits))], [0, 1], queries=7)


def unitary(width, seed=0):
    return DenseUnitary(random_unitary(2**width, seed=seed).data)


CIRCUITS = {
    "qsvt": lambda: read_out(sequence("ising:qubits=3", 41)),
    "walk": lambda: read_out(walk("hatano-nelson:sites=6", 40)),
    "dense": lambda: read_out(sequence(random_matrix(4, 0), 60)),
    "controlled": lambda: read_out(Controlled(sequence("X - 1j*Z", 151))),
    "amplified": lambda: read_out(
        amplify(sequence("X - 1j*Z", 40), [1, 2], probability=0.2, failure=0.01)
    ),
    "idle qubits": lambda: measured(
        8, [(Walk(as_gate(QFTGate(6)), Projectors(*[tuple(range(6))] * 3), 20), range(6))], [0]
    ),
    "channel": lambda: repeat_channel([unitary(3), unitary(2)], 1, 90, "reset"),
    "deferred": lambda: repeat_channel([unitary(3)], 2, 90, "deferred"),
    "matrix": lambda: as_circuit(unitary(6)),
}


@pytest.fixture
def small_samples(monkeypatch):
    """Lower the size up to which circuits are compiled whole, so that short ones are sampled."""
    for module in (sampling, counts):
        monkeypatch.setattr(module, "COMPILED_WHOLE", 1500)
    monkeypatch.setattr(sampling, "_SAMPLE", 600)
    yield
    for gate_set in (GENERIC, FORTE):
        gate_set.known.clear()


def fully_compiled(circuit, target):
    if target == "forte":
        compiled = to_native(circuit)
    else:
        compiled = transpile(
            circuit, basis_gates=["cx", "u"], optimization_level=3, qubits_initially_zero=False
        )
    gates = compiled.count_ops()
    one_qubit = sum(gates.get(name, 0) for name in ("u", "gpi", "gpi2"))
    return one_qubit, compiled.num_nonlocal_gates(), compiled.depth()


@pytest.mark.usefixtures("small_samples")
@pytest.mark.parametrize("target", ["cx", "forte"])
@pytest.mark.parametrize("name", CIRCUITS)
def test_sampled_counts_are_within_five_percent(name, target):
    circuit = CIRCUITS[name]()
    found, full = qnhe.circuit_cost(circuit, target=target), fully_compiled(circuit, target)
    assert found.accuracy["two_qubit_gates"] == "estimate"
    assert (found.one_qubit_gates, found.two_qubit_gates, found.depth) == pytest.approx(
        full, rel=0.05
    )
    instant = native_counts(circuit, target)
    assert instant.one_qubit >= full[0]
    assert instant.two_qubit >= full[1]


@pytest.mark.parametrize("target", ["cx", "forte"])
def test_short_circuits_are_exact(target):
    circuit = read_out(sequence("grcar:size=5", 4))
    found = qnhe.circuit_cost(circuit, target=target)
    assert found.accuracy["depth"] == "exact"
    assert (found.qubits, found.queries) == (circuit.num_qubits, 7)
    figures = found.one_qubit_gates, found.two_qubit_gates, found.depth
    assert figures == fully_compiled(circuit, target)


def test_routing_adds_gates_and_the_fidelity_is_the_backends():
    device = GenericBackendV2(9, coupling_map=CouplingMap.from_line(9), seed=1)
    circuit = read_out(sequence("ising:qubits=2", 3))
    routed = qnhe.circuit_cost(circuit, target=device)
    assert routed.two_qubit_gates > 1.3 * qnhe.circuit_cost(circuit).two_qubit_gates
    assert routed.fidelity == pytest.approx(qnhe.get_backend(device).fidelity(circuit))
    with pytest.raises(qnhe.InputError, match="too wide"):
        qnhe.circuit_cost(sequence("ising:qubits=8", 3), target=device.target)


@pytest.mark.parametrize("operator", ["ising:qubits=100", f"hatano-nelson:sites={2**30}"])
def test_degree_one_million(operator):
    step = qnhe.encoding_cost(operator).value.step
    found = qnhe.circuit_cost(sequence(operator, 10**6))
    assert found.two_qubit_gates == pytest.approx(10**6 * step.two_qubit_gates, rel=0.01)
    assert found.toffolis == pytest.approx(10**6 * step.toffolis, rel=1e-5)


def test_powers_are_multiplied_out_exactly():
    assert tally(Repeat(AND, 2**70 + 1))[:2] == (4 * (2**70 + 1), 3 * (2**70 + 1))


def test_the_t_model():
    circuit = QuantumCircuit(3)
    circuit.ccx(0, 1, 2)
    circuit.append(AND, range(3))
    circuit.rz(np.pi / 4, 0)
    circuit.ry(np.pi / 2, 1)
    circuit.cp(np.pi / 2, 0, 1)
    exact = qnhe.circuit_cost(circuit)
    assert (exact.toffolis, exact.rotations, exact.t_gates) == (2, 0, 7 + 4 + 1 + 3)
    circuit.rzz(1e-9, 0, 1)
    circuit.rx(ParameterVector("a", 1)[0], 2)
    rotated = qnhe.circuit_cost(circuit)
    assert (rotated.rotations, rotated.t_gates) == (2, 15 + 2 * 33)  # 3·log₂(2000) = 32.9


def test_refusals():
    opaque, dynamic = QuantumCircuit(1), QuantumCircuit(1, 1)
    opaque.append(Gate("mystery", 1, []), [0])
    with dynamic.if_test((0, 1)):
        dynamic.x(0)
    for item, message in [(opaque, "no definition"), (dynamic, "classical"), ("X", "Expected")]:
        with pytest.raises(qnhe.InputError, match=message):
            qnhe.circuit_cost(item)
    with pytest.raises(qnhe.InputError, match="Unknown target"):
        qnhe.circuit_cost(AND, target="sycamore")
