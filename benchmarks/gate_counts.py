"""Block encodings against the best peers, and the accuracy and speed of counting."""

from __future__ import annotations

import json
import os
import subprocess
import tempfile
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from qiskit import transpile
from qiskit.quantum_info import SparsePauliOp, Statevector, random_pauli_list

import qnhe
from benchmarks.harness import Row, in_new_process, timed
from qnhe.circuits.counting.tally import Tally, t_estimate, tally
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

_NO_RIVALS = "peers not run: use `make benchmarks`"
_RIVALS_PYTHON = Path(os.environ.get("QNHE_RIVALS_PYTHON", ".venv/rivals/bin/python"))

# The operator, and the function of ``_rivals.py`` that builds the best peer's encoding of it.
_OPERATORS = {
    "X − iZ": ("X - 1j*Z", "qiskit_pair"),
    "Ising, 4 qubits": ("ising:qubits=4", "pennylane_select"),
    "Ising, 8 qubits": ("ising:qubits=8", "pennylane_select"),
    "Hatano–Nelson ring, 8 sites": (_RING.format(8), "qrisp_ring"),
    "Hatano–Nelson ring, 64 sites": (_RING.format(64), "qrisp_ring"),
    "dense complex 8 × 8": (_DENSE, "qiskit_dense"),
}
_STRINGS = SparsePauliOp(random_pauli_list(30, 500, seed=0, phase=False), _RNG.normal(size=500))
_DISORDER = "hatano-nelson-disordered:sites={}"
_LONG_CELL = f"ssh:cells={2**19}"
_CONVECTION = "convection-diffusion:side=1024"

# A lattice, which is handed over as a SciPy sparse matrix, and the most CX gates of a step.
_LATTICES = {
    "two-site cell, 2²⁰ sites": (_LONG_CELL, 260),
    "convection on a square, 2²⁰ sites": (_CONVECTION, 450),
    "disordered chain, 2¹⁰ sites": (_DISORDER.format(1024), 1400),
    "disordered chain, 1,000 sites": (_DISORDER.format(1000), 1400),
}

# Qualtran's name for the row, the operator, and the most that α × T may be beside Qualtran's.
_FAULT_TOLERANT = {
    "Ising chain, 100 qubits": ("ising", "ising:qubits=100", 1),
    "Hubbard, periodic 6 × 6": ("hubbard", "hubbard:side=6,height=6,periodic=true", 1.25),
    "500 random strings on 30 qubits": ("random", _STRINGS, 1),
    "two-site cell, 2¹⁰ sites": ("short cell", "ssh:cells=512", 1),
    "two-site cell, 2²⁰ sites": ("long cell", _LONG_CELL, 1),
    "convection on a square, 2²⁰ sites": ("convection", _CONVECTION, 1),
    "disordered chain, 2¹⁰ sites": ("disorder", _DISORDER.format(1024), 1),
}
_HUGE = {"100-qubit Ising chain": "ising:qubits=100", "ring of 2³⁰ sites": _RING.format(2**30)}


def measure() -> list[Row]:
    """Every row of the table."""
    rivals = _rivals()
    counts = [*_encodings(rivals["cx"]), *_lattices(), *_t_gates(rivals["t"])]
    return [*counts, *_accuracy(), *_speed()]


def _rivals() -> dict[str, Any]:
    """The peers' counts, measured in their own environment if it is there."""
    if not _RIVALS_PYTHON.exists():
        return {"cx": {}, "t": {}}
    matrices = {}
    for name, (operator, builder) in _OPERATORS.items():
        matrix = as_operator(operator).to_matrix()
        matrices[name] = builder, matrix.real.tolist(), matrix.imag.tolist()
    given = {
        "matrices": matrices,
        "strings": [_STRINGS.paulis.to_labels(), _STRINGS.coeffs.real.tolist()],
        "potential": as_operator(_DISORDER.format(1024)).entries((0,)).real.tolist(),
    }
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "given.json")
        file.write_text(json.dumps(given), encoding="utf-8")
        script = Path(__file__).with_name("_rivals.py")
        output = subprocess.check_output([_RIVALS_PYTHON, "-I", script, file], text=True)
    return json.loads(output.splitlines()[-1])


def sequence(operator: object, degree: int) -> PhaseSequence:
    """A QSVT of A − z. Its cost does not depend on the phases, so they are random."""
    shifted = encode_shifts(operator).at(0.3 + 0.1j)
    phases = np.random.default_rng(0).normal(size=degree)
    return PhaseSequence(shifted.gate, shifted.projectors, phases, real_part=True)


def _encodings(peers: Mapping[str, Any]) -> Iterator[Row]:
    for name, (operator, _) in _OPERATORS.items():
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
        work = f"Block encoding of {name}"
        measured = (
            f"{cx} CX on {encoding.num_qubits} qubits at α = {encoding.alpha:.4g}; "
            f"{step.count_ops()['cx']} CX a QSVT step"
        )
        if name not in peers:
            yield Row(work, measured, _NO_RIVALS, None if right else False)
            continue
        peer = peers[name]
        better = cx <= peer["cx"] and encoding.alpha <= peer["alpha"] * (1 + 1e-12)
        target = f"{peer['peer']}: {peer['cx']} CX at α = {peer['alpha']:.4g}"
        yield Row(work, measured, target, bool(right and peer["right"] and better))


def _lattices() -> Iterator[Row]:
    for name, (model, most) in _LATTICES.items():
        matrix = as_operator(model).to_sparse()
        cost, seconds = timed(lambda matrix=matrix: qnhe.encoding_cost(matrix).value)
        yield Row(
            f"A QSVT step of the {name}, from a SciPy sparse matrix",
            f"{cost.step_two_qubit_gates:,} CX on {cost.qubits} qubits at α = {cost.alpha:.4g}, "
            f"costed in {seconds:.1f} s",
            f"{most:,} CX and 10 s",
            cost.step_two_qubit_gates <= most and seconds < 10,
        )


def _t_gates(peers: Mapping[str, Any]) -> Iterator[Row]:
    """qnhe's step also shifts by z, at three rotations. Qualtran's does not."""
    for name, (key, operator, most) in _FAULT_TOLERANT.items():
        encoding = qnhe.block_encode(operator, optimize="t")
        step = tally(qsvt_step(encoding))
        work = f"α × T of a step, {name}"
        measured = (
            f"{encoding.alpha:.4g} × {t_estimate(step):,} ({step.toffolis} Toffolis, "
            f"{step.rotations} rotations, {encoding.num_qubits} qubits)"
        )
        if key not in peers:
            yield Row(work, measured, _NO_RIVALS)
            continue
        peer = peers[key]
        t_gates = t_estimate(
            Tally(t_gates=peer["t_gates"] + 4 * peer["toffolis"], rotations=peer["rotations"])
        )
        ratio = encoding.alpha * t_estimate(step) / (peer["alpha"] * t_gates)
        target = (
            f"{most} × {peer['peer']}'s {peer['alpha']:.4g} × {t_gates:,} "
            f"({peer['toffolis']} Toffolis, {peer['rotations']} rotations)"
        )
        yield Row(work, f"{measured}: {ratio:.2f} ×", target, ratio <= most)


def _accuracy() -> Iterator[Row]:
    circuits = []
    for operator in ("X - 1j*Z", "ising:qubits=4", "ising:qubits=100", _RING.format(64), _DENSE):
        degree = 3 * COMPILED_WHOLE * 4 // tally(sequence(operator, 4)).size
        circuits.append(as_circuit(sequence(operator, degree)))
    for target in ("cx", "forte", "ibm:fake_fez"):
        deviations = []
        inside = []
        for circuit in circuits:
            found = qnhe.circuit_cost(circuit, target=target)
            figures = found.one_qubit_gates, found.two_qubit_gates, found.depth
            full = gate_set_of(target).compile(circuit)[:3]
            deviations.append(np.abs(np.divide(figures, full) - 1).max())
            ranges = found.ranges.values()
            inside += [low <= n <= high for n, (low, high) in zip(full, ranges, strict=True)]
        yield Row(
            f"Sampled gate counts and depth against full compilation, five long QSVTs, {target}",
            f"off by {np.median(deviations):.1%} in the median, and {max(deviations):.1%} at "
            f"worst; {sum(inside)} of {len(inside)} within their ranges",
            "all within their ranges",
            all(inside),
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
