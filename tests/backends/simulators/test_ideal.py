import numpy as np
import pytest
import scipy.stats
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister
from qiskit.circuit import Gate, Parameter
from qiskit.circuit.library import RXXGate, StatePreparation, UnitaryGate
from qiskit.circuit.random import random_circuit
from qiskit.quantum_info import Operator, Statevector, random_unitary

import qnhe
from qnhe.backends.simulators.folding.choice import routes
from qnhe.circuits.experiments import Bound
from qnhe.circuits.gates.channels import repeat_channel
from qnhe.circuits.gates.matrices import DenseUnitary
from qnhe.circuits.gates.measurement import measured
from qnhe.circuits.gates.sequences import Walk
from qnhe.circuits.gates.wrappers import Repeat, as_gate
from qnhe.estimation.intervals import all_zero
from tests.support import elementary, random_matrix


@pytest.fixture(params=["folded", "gate-level"])
def backend(request):
    return qnhe.get_backend("aer", seed=1, gate_level=request.param == "gate-level")


def wrapped(circuit, read):
    """The circuit inside a lazy gate, so that the default backend folds it."""
    return measured(circuit.num_qubits, [(as_gate(circuit), range(circuit.num_qubits))], read)


def test_counts_follow_the_exact_distribution(backend):
    circuit = qnhe.circuits.qsvt(qnhe.block_encode(random_matrix(4, 0)), [0, 0.5, 0, -0.3]).circuit
    expected = Statevector(elementary(circuit)).probabilities()
    circuit.measure_all()
    (counts,) = backend.sample([circuit], shots=50_000)
    observed = [counts.get(f"{k:0{circuit.num_qubits}b}", 0) for k in range(len(expected))]
    assert scipy.stats.chisquare(observed, 50_000 * expected).pvalue > 1e-6


def test_keys_are_laid_out_as_qiskit_does(backend):
    flips = QuantumCircuit(3)
    flips.x([0, 2])
    first, second = ClassicalRegister(3, "a"), ClassicalRegister(2, "b")
    circuit = QuantumCircuit(QuantumRegister(3), first, second)
    circuit.append(as_gate(flips), range(3))
    circuit.measure([0, 1, 2, 0], [first[2], first[0], second[0], first[1]])
    assert backend.sample([circuit], 7) == [{"01 110": 7}]


def coin(dynamic):
    circuit = QuantumCircuit(6)
    circuit.h(range(6))
    circuit = wrapped(circuit, range(6))
    if dynamic:
        circuit.h(range(6))
        circuit.measure(range(6), range(6))
    return circuit


@pytest.mark.parametrize("dynamic", [False, True])
def test_seeds_reproduce_and_never_correlate(dynamic):
    def table(seed):
        backend = qnhe.get_backend("aer", seed=seed)
        batches = [
            backend.sample([coin(dynamic)] * 2, 3000),
            backend.spawn(1).sample([coin(dynamic)], 3000),
        ]
        batches.append(backend.sample([coin(dynamic)], 3000))
        return [
            [counts.get(f"{k:06b}", 0) for k in range(64)] for batch in batches for counts in batch
        ]

    first = table(1)
    assert first == table(1)
    assert np.abs(np.corrcoef(first + table(2)) - np.eye(8)).max() < 0.6


def test_late_bound_controlled_rotations(backend):
    angle = Parameter("angle")
    rotation, hadamard_test = QuantumCircuit(2), QuantumCircuit(2)
    rotation.x(0)
    rotation.cry(angle, 0, 1)
    assert backend.sample([Bound(wrapped(rotation, [0, 1]), {angle: np.pi})], 50) == [{"11": 50}]
    hadamard_test.x(1)
    hadamard_test.h(0)
    hadamard_test.cp(angle, 0, 1)
    hadamard_test.h(0)
    sweep = [Bound(wrapped(hadamard_test, [0]), {angle: x}) for x in (0, np.pi / 2, np.pi)]
    zeros = [counts.get("0", 0) for counts in backend.sample(sweep, 4000)]
    assert zeros == pytest.approx([4000, 2000, 0], abs=160)


def test_an_inverted_state_preparation_does_not_crash_aer(backend):
    preparation = StatePreparation(np.array([1, 2j, -3, 4]) / 30**0.5)
    circuit = QuantumCircuit(2)
    circuit.append(preparation, [0, 1])
    circuit.append(preparation.inverse(), [0, 1])
    circuit.measure_all()
    assert backend.sample([circuit], 100) == [{"00": 100}]


def test_tiny_angles_survive(backend):
    step = QuantumCircuit(2)
    step.append(UnitaryGate(RXXGate(3e-5).to_matrix()), [0, 1])
    (counts,) = backend.sample([measured(2, [(Repeat(step, 1000), [0, 1])], [0, 1])], 10**6)
    assert counts["11"] == pytest.approx(10**6 * np.sin(0.015) ** 2, abs=75)


def test_idle_qubits_are_not_borrowed_as_clean(backend):
    circuit = QuantumCircuit(7)
    circuit.x([0, 1, 2, 3, 5])
    circuit.mcx([0, 1, 2, 3], 4)
    assert backend.sample([wrapped(circuit, range(7))], 5) == [{"0111111": 5}]


def test_a_circuit_too_wide_for_memory_is_refused(backend):
    circuit = QuantumCircuit(60)
    circuit.h(range(60))
    circuit.cz(range(30), range(30, 60))
    with pytest.raises(qnhe.InputError, match="60 qubits, too wide for memory"):
        backend.sample([wrapped(circuit, [0])], 10)


def test_a_wide_and_weakly_entangled_circuit_runs_as_a_matrix_product_state(backend):
    circuit = QuantumCircuit(36)
    circuit.ry(1.0, 0)
    circuit.cx(range(35), range(1, 36))
    (counts,) = backend.sample([wrapped(circuit, range(36))], 2000)
    assert counts.keys() == {"0" * 36, "1" * 36}
    assert counts["1" * 36] == pytest.approx(2000 * np.sin(0.5) ** 2, abs=90)


def test_bad_batches(backend):
    unbound = QuantumCircuit(1, 1)
    unbound.rx(Parameter("t"), 0)
    for circuits, shots, cause in [
        ([QuantumCircuit(1)], 1, "measures nothing"),
        ([unbound], 1, "parameter t"),
        ([coin(False)], 0, "shots"),
        ([coin(False)], [1, 2], "numbers of shots"),
        (["circuit"], 1, "not a circuit"),
    ]:
        with pytest.raises(qnhe.InputError, match=cause):
            backend.sample(circuits, shots)


def test_wide_circuits_fold_only_where_that_saves_work():
    encoding = qnhe.block_encode("ising:qubits=10", optimize="simulation")

    def walk(degree):
        gate = Walk(encoding.gate, encoding.projectors, degree)
        return measured(gate.num_qubits, [(gate, range(gate.num_qubits))], encoding.flags)

    deferred = repeat_channel([DenseUnitary(random_unitary(4, seed=0).data)], 1, 20, "deferred")

    def engines(circuits):
        return {route.engine for route in routes(circuits, [100] * len(circuits), fold=True)}

    assert engines([walk(100_000)]) == engines([walk(50)] * 100) == {"fold"}
    assert engines([measured(21, [(deferred, range(21))], [0])]) == {"fold"}
    assert engines([wrapped(random_circuit(20, 12, max_operands=2, seed=0), range(20))]) == {
        "gates"
    }

    matrix = encoding.operator.to_sparse() / encoding.alpha
    start = np.eye(1024)[0]
    expected = np.linalg.norm(2 * matrix.conj().T @ (matrix @ start) - start) ** 2
    (counts,) = qnhe.get_backend("aer", seed=0).sample([walk(2)], 10_000)
    assert all_zero(counts) / 10_000 == pytest.approx(expected, abs=0.02)


def test_a_simulation_that_would_take_days_is_refused():
    layer = QuantumCircuit(22)
    layer.h(range(22))
    layer.cz(range(11), range(11, 22))
    with pytest.raises(qnhe.InputError, match="hours"):
        qnhe.get_backend("aer").sample([measured(22, [(Repeat(layer, 10**6), range(22))], [0])], 1)


class MatrixOnly(Gate):
    def __init__(self, matrix):
        super().__init__("matrix_only", 1, [])
        self.matrix = matrix

    def __array__(self, dtype=None, copy=None):
        return self.matrix


@pytest.mark.parametrize("name", ["s", "unitary", None])
def test_a_users_gate_is_known_by_what_it_does(backend, name):
    for angle, outcome in ((0, "0"), (np.pi, "1")):
        body = QuantumCircuit(1, name=name)
        body.ry(angle, 0)
        gate = body.to_gate() if name else MatrixOnly(Operator(body).data)
        circuit = QuantumCircuit(1)
        circuit.append(gate, [0])
        idle = DenseUnitary(np.eye(2))
        outside = measured(1, [(gate, [0]), (idle, [0]), (idle, [0])], [0])
        assert backend.sample([outside, wrapped(circuit, [0])], shots=9) == [{outcome: 9}] * 2
