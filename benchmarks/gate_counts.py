"""Block encodings against the best peers, and the accuracy and speed of counting."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from qiskit import transpile
from qiskit.quantum_info import Statevector

import qnhe
from benchmarks.harness import Row, in_new_process
from qnhe.circuits.counting.tally import tally
from qnhe.circuits.encodings.select import encode_shifts, qsvt_step
from qnhe.circuits.gates.sequences import PhaseSequence
from qnhe.operators.convert import as_operator
from qnhe.resources.sampling import COMPILED_WHOLE
from qnhe.solvers.export import as_circuit
from qnhe.solvers.targets import gate_set_of

TITLE = "Gate counts"

_RING = "hatano-nelson:sites={},periodic=true"
_RNG = np.random.default_rng(0)
_DENSE = _RNG.normal(size=(8, 8)) + 1j * _RNG.normal(size=(8, 8))

# The operator, then the best peer with its CX count and α, measured in the same way:
# PennyLane 0.45.1, Qrisp 0.9.10 and Qiskit 2.5.2.
_OPERATORS = {
    "X − iZ": ("X - 1j*Z", "Qiskit", 1, 2.0),
    "Ising, 4 qubits": ("ising:qubits=4", "PennyLane", 107, 6.2),
    "Ising, 8 qubits": ("ising:qubits=8", "PennyLane", 229, 13.4),
    "Hatano–Nelson ring, 8 sites": (_RING.format(8), "Qrisp", 26, 2.0),
    "Hatano–Nelson ring, 64 sites": (_RING.format(64), "Qrisp", 86, 2.0),
    "dense complex 8 × 8": (_DENSE, "Qiskit", 46, np.linalg.norm(_DENSE, 2)),
}
_HUGE = {"100-qubit Ising chain": "ising:qubits=100", "ring of 2³⁰ sites": _RING.format(2**30)}


def measure() -> list[Row]:
    """Every row of the table."""
    return [*_encodings(), *_accuracy(), *_speed()]


def sequence(operator: object, degree: int) -> PhaseSequence:
    """A QSVT of A − z. Its cost does not depend on the phases, so they are random."""
    shifted = encode_shifts(operator).at(0.3 + 0.1j)
    phases = np.random.default_rng(0).normal(size=degree)
    return PhaseSequence(shifted.gate, shifted.projectors, phases, real_part=True)


def _encodings() -> Iterator[Row]:
    for name, (operator, peer, peer_cx, peer_alpha) in _OPERATORS.items():
        encoding, matrix = qnhe.block_encode(operator), as_operator(operator).to_matrix()
        block, step = transpile(
            [encoding.circuit, qsvt_step(encoding)],
            basis_gates=["cx", "u"],
            optimization_level=3,
            seed_transpiler=0,
            qubits_initially_zero=False,
            num_processes=1,
        )
        vector = np.random.default_rng(1).normal(size=(len(matrix), 2)) @ [1, 1j]
        image = Statevector(np.pad(vector, (0, 2**block.num_qubits - len(vector)))).evolve(block)
        error = np.linalg.norm(encoding.alpha * image.data[: len(vector)] - matrix @ vector)
        right = error < 1e-8 * np.linalg.norm(matrix @ vector)
        cx = block.count_ops()["cx"]
        yield Row(
            f"Block encoding of {name}",
            f"{cx} CX on {encoding.num_qubits} qubits at α = {encoding.alpha:.4g}; "
            f"{step.count_ops()['cx']} CX a QSVT step",
            f"{peer}'s {peer_cx} CX at α = {peer_alpha:.4g}",
            bool(right and cx <= peer_cx and encoding.alpha <= peer_alpha * (1 + 1e-12)),
        )


def _accuracy() -> Iterator[Row]:
    circuits = []
    for operator in ("X - 1j*Z", "ising:qubits=4", "ising:qubits=100", _RING.format(64), _DENSE):
        degree = 3 * COMPILED_WHOLE * 4 // tally(sequence(operator, 4)).size
        circuits.append(as_circuit(sequence(operator, degree)))
    for target in ("cx", "forte", "ibm:fake_fez"):
        deviations = []
        for circuit in circuits:
            found = qnhe.circuit_cost(circuit, target=target)
            figures = found.one_qubit_gates, found.two_qubit_gates, found.depth
            full = gate_set_of(target).compile(circuit)[:3]
            deviations.append(np.abs(np.divide(figures, full) - 1).max())
        yield Row(
            f"Sampled gate counts and depth against full compilation, five long QSVTs, {target}",
            f"median {np.median(deviations):.1%}, worst {max(deviations):.1%}",
            "5%",
            bool(max(deviations) <= 0.05),
        )


def _speed() -> Iterator[Row]:
    for name, operator in _HUGE.items():
        script = (
            "import qnhe; from benchmarks.gate_counts import sequence; "
            f"print(qnhe.circuit_cost(sequence({operator!r}, 10**6)).two_qubit_gates)"
        )
        output, seconds, memory = in_new_process("-c", script)
        yield Row(
            f"Costing a degree-10⁶ QSVT of a {name}, in a new process",
            f"{int(output):,} CX, in {seconds:.1f} s and {memory:.2f} GB",
            "10 s and 1 GB",
            seconds < 10 and memory < 1,
        )
