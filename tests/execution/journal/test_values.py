import numpy as np
import pytest
import scipy.sparse
from qiskit.circuit import Parameter, QuantumCircuit
from qiskit.circuit.library import PauliEvolutionGate, QFTGate, RYGate, StatePreparation
from qiskit.quantum_info import SparsePauliOp, random_unitary

import qnhe
from qnhe import storage
from qnhe.circuits.gates.lazy import fingerprint
from qnhe.execution.journal import values
from qnhe.operators.convert import as_operator
from tests.support import random_matrix, unitary_of


def awkward_circuit():
    inner = QuantumCircuit(2, global_phase=0.3)
    inner.append(qnhe.block_encode("X + 0.5j*Z").gate, [0, 1])
    circuit = QuantumCircuit(3, global_phase=1)
    circuit.append(inner.to_gate(), [2, 0])
    circuit.append(StatePreparation([0.6, 0.8j]), [1])
    circuit.append(PauliEvolutionGate(SparsePauliOp("XY"), 0.3), [0, 1])
    circuit.append(QFTGate(2), [1, 2])
    circuit.append(RYGate(0.2).control(2, ctrl_state=1, annotated=False), [0, 1, 2])
    circuit.append(RYGate(0.2).control(1, annotated=True), [0, 1])
    circuit.unitary(random_unitary(4, seed=1), [0, 2])
    circuit.cx(0, 1, ctrl_state=0)
    circuit.cu(1, 2, 3, 4, 0, 1)
    circuit.barrier()
    return circuit


def round_trip(value, folder):
    values.save(folder, {"value": value})
    return values.load(folder)["value"]


def test_plain_values_come_back_exactly(tmp_path):
    value = [None, True, 10**30, 0.1, -np.inf, 1 - 2j, "σ", (1, [2.0, ()]), {"type": range(3)}]
    assert repr(round_trip(value, tmp_path)) == repr(value)


@pytest.mark.parametrize(
    "make",
    [
        lambda: np.float64(0.1),
        lambda: np.float32(0.1),
        lambda: random_matrix(3, 0).T,
        lambda: as_operator(random_matrix(3, 1)),
        lambda: as_operator(scipy.sparse.random_array((40, 40), density=0.05, rng=1)),
        lambda: as_operator("-ZYI + 0.3j*YYX"),
        lambda: as_operator("hatano-nelson:sites=20,gamma=0.8,periodic=true"),
        lambda: qnhe.Lindbladian("X", ["X + 1j*Y", np.diag([0, 1j])]),
        lambda: qnhe.Lindbladian(None, ["Z"]),
        lambda: QuantumCircuit(1).compose(RYGate(2 * Parameter("t"))),
    ],
)
def test_a_value_keeps_its_identity(make, tmp_path):
    assert values.identity(round_trip([value := make()], tmp_path)) == values.identity([value])


def test_a_circuit_keeps_its_unitary_and_fingerprint(tmp_path):
    loaded = round_trip(circuit := awkward_circuit(), tmp_path)
    assert fingerprint(loaded) == fingerprint(circuit)
    assert np.allclose(unitary_of(loaded), unitary_of(circuit))


@pytest.mark.parametrize(
    "make",
    [
        lambda: qnhe.block_encode("-ZZ + 0.3j*XY + IZ"),
        lambda: qnhe.block_encode(random_matrix(3, 2)),
        lambda: qnhe.block_encode("hatano-nelson:sites=5,gamma=0.8"),
        lambda: qnhe.circuits.qsvt(qnhe.block_encode("X - 1j*Z"), [0, 0.3, 0, 0.4]),
        lambda: qnhe.BlockEncoding.from_circuit(awkward_circuit(), alpha=2, num_system_qubits=1),
    ],
)
def test_an_encoding_builds_the_same_circuits_again(make, tmp_path):
    loaded = round_trip(encoding := make(), tmp_path)
    assert (type(loaded), loaded.fingerprint) == (type(encoding), encoding.fingerprint)
    assert loaded.controlled().fingerprint == encoding.controlled().fingerprint
    assert loaded.classical_inputs == encoding.classical_inputs
    assert np.allclose(unitary_of(loaded.gate), unitary_of(encoding.gate))


def test_a_folder_can_name_only_qnhes_value_types(tmp_path):
    item = {"type": "object", "name": "pathlib:Path", "fields": {}}
    storage.write(tmp_path / "request.json", {"arguments": {"value": item}, "shared": []})
    with pytest.raises(qnhe.InputError, match="cannot rebuild"):
        values.load(tmp_path)


def test_a_stored_class_is_known_by_its_name_alone():
    names = [kind.__name__ for kind in values.storable_classes()]
    assert {"PauliSum", "BlockEncoding", "PhaseSequence"} <= set(names)
    assert [name for name in names if names.count(name) > 1] == []
