"""Each fold rule, against Qiskit's gate-by-gate simulation of the unrolled circuit."""

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit.library import PauliEvolutionGate, QFTGate, RYGate, StatePreparation
from qiskit.circuit.random import random_circuit
from qiskit.quantum_info import DensityMatrix, SparsePauliOp, partial_trace, random_unitary

import qnhe
from qnhe.backends.simulators.folding.cache import FOLDS
from qnhe.backends.simulators.folding.circuit import folded_distribution, folded_state
from qnhe.circuits.encodings.select import encode_shifts
from qnhe.circuits.gates.amplification import amplify
from qnhe.circuits.gates.channels import repeat_channel
from qnhe.circuits.gates.matrices import DenseUnitary, MultiplexedRY, Phases
from qnhe.circuits.gates.measurement import measured
from qnhe.circuits.gates.sequences import PhaseSequence, Projectors, Walk
from qnhe.circuits.gates.states import MaximallyMixed, PrepareState
from qnhe.circuits.gates.wrappers import Controlled, Repeat, as_gate
from tests.support import elementary, random_matrix


def scrambler(width, seed=0):
    return DenseUnitary(random_unitary(2**width, seed=seed).data)


def chain(width, *parts):
    circuit = QuantumCircuit(width)
    for part, qubits in parts:
        circuit.compose(part, qubits, inplace=True)
    return circuit


def folded_density(circuit, keep):
    columns = folded_state(circuit, keep).leading(keep)[0]
    return columns @ columns.conj().T


def assert_folds(circuit, keep=None):
    keep = list(range(circuit.num_qubits) if keep is None else keep)
    traced = [k for k in range(circuit.num_qubits) if k not in keep]
    expected = partial_trace(DensityMatrix(elementary(circuit)), traced).data
    FOLDS.clear()
    for _ in range(4):  # Later passes use the matrices and states that earlier ones cached.
        assert np.abs(folded_density(circuit, keep) - expected).max() < 1e-11


@pytest.mark.parametrize("seed", range(6))
def test_qiskits_own_gates(seed):
    gate = as_gate(random_circuit(4, 6, max_operands=4, seed=seed))
    assert_folds(chain(5, (scrambler(2), [4, 1]), (gate, [3, 1, 0, 2]), (gate.inverse(), range(4))))


def test_library_gates_follow_their_definitions():
    inner = QuantumCircuit(3)
    inner.append(PauliEvolutionGate(SparsePauliOp(["XYI", "ZIZ", "IXZ"]), 0.8), range(3))
    inner.append(StatePreparation(np.array([1, 1j, -1, 1]) / 2).inverse(), [2, 0])
    inner.append(RYGate(0.3).control(2, ctrl_state=1, annotated=True), range(3))
    inner.append(QFTGate(3), range(3))
    inner.cu(0.1, 0.2, 0.3, 0.4, 0, 1)
    gate = as_gate(inner)
    assert_folds(chain(4, (scrambler(4), range(4)), (Controlled(gate.inverse()), range(4))))


@pytest.mark.parametrize("state", [0, 1])
@pytest.mark.parametrize(
    "gate",
    [
        scrambler(2),
        Phases([0.1, 2, -1]),
        MultiplexedRY([0.3, -2], 1),
        PrepareState([1, 2j, -1]),
        Repeat(scrambler(2, 1), 37),
    ],
    ids=lambda gate: gate.name,
)
def test_matrix_rules_under_control(gate, state):
    controlled = Controlled(gate, state)
    assert_folds(chain(4, (scrambler(2), [0, 3]), (controlled, [2, 0, 3]), (controlled, [0, 3, 1])))


@pytest.mark.parametrize("degree", [0, 1, 2, 7, 12])
@pytest.mark.parametrize("form", ["walk", "complex", "real"])
@pytest.mark.parametrize("operator", [random_matrix(3, 0), "XY + 0.5j*ZI", np.diag([0, 1.0, 1j])])
def test_invariant_subspaces(operator, form, degree):
    encoding = encode_shifts(operator, optimize="simulation").at(0 if degree == 2 else 0.2 - 0.4j)
    phases = np.random.default_rng(degree).normal(size=max(degree, 1))
    if form == "walk":
        gate = Walk(encoding.gate, encoding.projectors, degree)
    else:
        gate = PhaseSequence(
            encoding.gate, encoding.projectors, phases, degree=degree, real_part=form == "real"
        )
    width = gate.num_qubits
    assert_folds(chain(width + 1, (scrambler(3), [0, 1, width]), (gate, range(width))))


@pytest.mark.parametrize("degree", [3, 4])
def test_an_alternation_whose_subspaces_do_not_hold_is_unrolled(degree):
    untrue = Walk(scrambler(3), Projectors((1, 2), (2,), (2,)), degree)
    assert_folds(chain(3, (scrambler(1), [0]), (untrue, range(3))))
    dirty = Walk(scrambler(3), Projectors((2,), (2,), (2,)), degree)
    assert_folds(chain(3, (scrambler(3, 1), range(3)), (dirty, range(3))))


def test_amplification_of_a_qsvt():
    gate = qnhe.circuits.qsvt(qnhe.block_encode(random_matrix(2, 1)), [0.1, 0, 0.3]).gate
    preparation = chain(4, (MaximallyMixed(2), [0, 3]), (gate, range(3)))
    amplified = amplify(preparation, [1, 2], probability=0.1, failure=0.01)
    assert_folds(chain(4, (amplified, range(4))))
    assert_folds(chain(4, (amplified, range(4)), (amplified.inverse(), range(4))))


@pytest.mark.parametrize("count", [0, 1, 3, 50])
@pytest.mark.parametrize("entangled", [[0, 3], [0, 2, 3]])
def test_channel_powers(count, entangled):
    channel = repeat_channel([scrambler(2), scrambler(3, 1), scrambler(2, 2)], 2, count, "reset")
    assert_folds(chain(4, (scrambler(len(entangled)), entangled), (channel, range(3))))


def test_spent_qubits_are_traced_out_so_that_wide_circuits_fold():
    uses = [scrambler(2, 3)]
    assert_folds(repeat_channel(uses, 1, 4, "deferred"), keep=[0, 2])
    deferred, reset = (repeat_channel(uses, 1, 60, layout) for layout in ("deferred", "reset"))
    assert np.abs(folded_density(deferred, [0]) - folded_density(reset, [0])).max() < 1e-10


@pytest.mark.parametrize("read", [[2, 3], [3, 2], [3], [0, 3, 2]])
@pytest.mark.parametrize("start", [MaximallyMixed(3), scrambler(4)], ids=["mixed", "any"])
@pytest.mark.parametrize("degree", [4, 5])
def test_circuits_that_share_a_preparation(degree, start, read):
    coefficients = [0.2, 0.2, -0.3, -0.3, 0.3, 0.3][: degree + 1] * (
        np.arange(degree + 1) % 2 == degree % 2
    )
    gate = qnhe.circuits.qsvt(qnhe.block_encode(random_matrix(3, 2)), coefficients).gate
    parts = [(start, [0, 1, 4, 5]), (gate, range(4))]
    expected = DensityMatrix(elementary(chain(6, *parts))).probabilities(read)
    for _ in range(4):
        assert np.abs(folded_distribution(measured(6, parts, read))[0] - expected).max() < 1e-11
