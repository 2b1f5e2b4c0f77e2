"""One QSVT in qnhe and in its peers. ``python -m benchmarks._qsvt ROUTE FILE`` times one route.

Every route applies the same phases to the 4-qubit Ising chain minus z, at the same α, from |0000⟩,
and returns the probability that the encoding's ancillas all read zero. The clock starts after the
imports, at the operator's Pauli terms.
"""

from __future__ import annotations

import importlib
import json
import sys
import time
from pathlib import Path

import numpy as np
from qiskit import QuantumCircuit, transpile
from qiskit.circuit.library import PauliGate, StatePreparation
from qiskit.quantum_info import SparsePauliOp
from qiskit_aer import AerSimulator

import qnhe
from qnhe.estimation.intervals import all_zero
from qnhe.polynomials.phases import between_reflections

SYSTEM = 4
TERMS = [
    *(("ZZ", [k, k + 1], -1) for k in range(SYSTEM - 1)),
    *(("X", [k], -0.5) for k in range(SYSTEM)),
    *(("Z", [k], 0.3j) for k in range(SYSTEM)),
]
ALPHA = 6.2
SHOTS = 10**12


def _terms(z: complex) -> SparsePauliOp:
    return SparsePauliOp.from_sparse_list(TERMS + [("", [], -z)] * bool(z), SYSTEM)


def _our_circuits(phases: np.ndarray, points: list[complex]) -> list[tuple[QuantumCircuit, list]]:
    shifts = qnhe.circuits.encode_shifts(_terms(0), optimize="simulation")
    solved = qnhe.PhaseFactors(phases, "Wx", 0.0, "given")
    encodings = [shifts.at(z, ALPHA + abs(z)) for z in points]
    return [(qnhe.circuits.qsvt(each, solved).circuit, list(each.flags)) for each in encodings]


def folded(phases: np.ndarray, points: list[complex]) -> list[float]:
    """qnhe's default backend, with so many shots that counts are probabilities to 1e-6."""
    circuits = []
    for unitary, flags in _our_circuits(phases, points):
        circuits.append(QuantumCircuit(unitary.num_qubits, len(flags)).compose(unitary))
        circuits[-1].measure(flags, range(len(flags)))
    return [all_zero(each) / SHOTS for each in qnhe.get_backend("aer").sample(circuits, SHOTS)]


def unfolded(phases: np.ndarray, points: list[complex]) -> list[float]:
    """qnhe's own circuit, transpiled and run plainly on Aer."""
    return [_on_aer(*pair) for pair in _our_circuits(phases, points)]


def qiskit(phases: np.ndarray, points: list[complex]) -> list[float]:
    """The textbook circuit from Qiskit's library: state preparation and controlled strings."""
    chances = []
    for z in points:
        terms, index = _terms(z), list(range(SYSTEM, SYSTEM + 4))
        amplitudes = np.sqrt(np.pad(abs(terms.coeffs), (0, 16 - len(terms))) / (ALPHA + abs(z)))
        prepare = StatePreparation(amplitudes, normalize=True)
        encoding = QuantumCircuit(SYSTEM + 4)
        encoding.append(prepare, index)
        for k, (label, weight) in enumerate(terms.to_list()):
            term = QuantumCircuit(SYSTEM, global_phase=np.angle(weight))
            term.compose(PauliGate(label).definition, inplace=True)
            gate = term.to_gate().control(4, ctrl_state=k, annotated=False)
            encoding.append(gate, [*index, *range(SYSTEM)])
        encoding.append(prepare.inverse(), index)
        # Transpiling the encoding once, rather than each use, is the fair way to use Qiskit.
        forward = _transpiled(encoding)
        uses = forward, forward.inverse()
        circuit = QuantumCircuit(SYSTEM + 4)
        for k, angle in enumerate(between_reflections(phases)):
            circuit.x(index)
            circuit.mcp(2 * angle, index[:-1], index[-1])
            circuit.x(index)
            circuit.compose(uses[k % 2], inplace=True)
        chances.append(_on_aer(circuit, index))
    return chances


def pennylane(phases: np.ndarray, points: list[complex]) -> list[float]:
    """``PrepSelPrep`` and ``QSVT`` on ``lightning.qubit``."""
    import pennylane as qml

    index, wires = list(range(4)), list(range(4 + SYSTEM))
    angles = [*between_reflections(phases), 0.0]
    chances = []
    for z in points:
        labels, weights = zip(*_terms(z).to_list(), strict=True)
        wire_map = {wire: k for k, wire in enumerate(wires[4:])}
        strings = [qml.pauli.string_to_pauli_word(label, wire_map) for label in labels]

        @qml.qnode(qml.device("lightning.qubit", wires=wires))
        def circuit(weights: tuple = weights, strings: list = strings) -> object:
            with qml.QueuingManager.stop_recording():
                encoding = qml.PrepSelPrep(qml.dot(weights, strings), index)
                projectors = [qml.PCPhase(angle, dim=1, wires=index) for angle in angles]
            qml.QSVT(encoding, projectors)
            return qml.probs(wires=index)

        chances.append(float(circuit()[0]))
    return chances


def scipy(phases: np.ndarray, points: list[complex]) -> list[float]:
    """No circuit: the singular values of the matrix, and the phases' 2 × 2 products at each."""
    from scipy.linalg import svd

    matrix, identity = _terms(0).to_matrix(), np.eye(2**SYSTEM)
    parts = [svd((matrix - z * identity) / (ALPHA + abs(z))) for z in points]
    values, weights = np.array(
        [(values, abs(right[:, 0]) ** 2) for _, values, right in parts]
    ).swapaxes(0, 1)
    top, bottom, sine = 1 + 0 * values, 0 * values, 1j * np.sqrt(1 - values**2)
    for turn in np.exp(1j * phases[1:]):
        top, bottom = (top * values + bottom * sine) * turn, (top * sine + bottom * values) / turn
    return (abs(top) ** 2 * weights).sum(axis=1).tolist()


def _transpiled(circuit: QuantumCircuit) -> QuantumCircuit:
    basis = ["u", "cx", "ccx", "rz"]
    return transpile(circuit, basis_gates=basis, optimization_level=1, qubits_initially_zero=False)


def _on_aer(circuit: QuantumCircuit, read: list[int]) -> float:
    circuit = _transpiled(circuit)
    circuit.save_probabilities(read)
    return float(AerSimulator().run(circuit, shots=1).result().data()["probabilities"][0])


def main(route: str, file: str) -> None:
    """Print the route's answers and seconds for the phases and points in ``file``."""
    with np.load(Path(file)) as given:
        phases, points = given["phases"], given["points"].tolist()
    for module in {"pennylane": ["pennylane", "pennylane_lightning.lightning_qubit"]}.get(
        route, []
    ):
        importlib.import_module(module)
    for name in ("get_backend", "PhaseFactors"):
        getattr(qnhe, name)
    for name in ("qsvt", "encode_shifts"):
        getattr(qnhe.circuits, name)
    start = time.perf_counter()
    chances = globals()[route](phases, points)
    print(json.dumps([chances, time.perf_counter() - start]))


if __name__ == "__main__":
    main(*sys.argv[1:])
