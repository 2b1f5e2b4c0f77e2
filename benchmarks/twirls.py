"""What twirling does to Forte's coherent errors, and how fast such circuits are simulated."""

from __future__ import annotations

import time

import numpy as np
from qiskit import QuantumCircuit

import qnhe
from benchmarks.harness import Row
from qnhe.circuits.gates.wrappers import Repeat, as_gate

TITLE = "Twirls on simulated Forte"

_COHERENT = {"pulse_angle_error": -0.016, "zz_angle_error": 0.005}
_MANY = 10**12


def _evolutions(spins: int, depths: range) -> list[QuantumCircuit]:
    """First-order steps of 0.25 under X ⊗ R + Y ⊗ J for an Ising chain, with the ancilla read."""
    step = QuantumCircuit(spins + 1)
    for spin in range(spins):
        step.rxx(-0.5, spin, spins)
    for spin in range(spins - 1):
        step.cx(spin, spin + 1)
        step.rzx(-0.5, spin + 1, spins)
        step.cx(spin, spin + 1)
    step.sdg(spins)
    for spin in range(spins):
        step.rzx(0.15, spin, spins)
    step.s(spins)
    gate = as_gate(step)
    circuits = []
    for depth in depths:
        circuits.append(QuantumCircuit(spins + 1, 1))
        circuits[-1].append(Repeat(gate, depth), range(spins + 1))
        circuits[-1].measure(spins, 0)
    return circuits


def _scheme(name: str, **style: bool) -> Row:
    circuits = _evolutions(2, range(1, 16))

    def flips(twirls: int, **errors: float) -> np.ndarray:
        backend = qnhe.get_backend("aer:forte", seed=1, **style, **errors)
        counts = backend.sample([each for each in circuits for _ in range(twirls)], _MANY)
        return np.reshape([each["1"] / _MANY for each in counts], (-1, twirls))

    found = flips(200, **_COHERENT)
    bias = np.abs(found.mean(axis=1) - flips(1)[:, 0]).max()
    pulses, entangling, _ = qnhe.get_backend("aer:forte", **style).compiler.counts(circuits[-1])
    return Row(
        f"3 qubits, up to {entangling} ZZ, {name}",
        f"largest bias {bias:.3f}, largest scatter {found.std(axis=1).max():.3f}, {pulses} pulses",
    )


def _speed(spins: int, depth: int) -> Row:
    (circuit,) = _evolutions(spins, range(depth, depth + 1))

    def seconds(copies: int, **settings: object) -> float:
        backend = qnhe.get_backend("aer:forte", seed=1, **_COHERENT, **settings)
        backend.sample([circuit], 200)
        start = time.process_time()
        backend.sample([circuit] * copies, 200)
        return (time.process_time() - start) / copies

    ours = seconds(60)
    theirs = seconds(3, method="density_matrix")
    gates = qnhe.get_backend("aer:forte").two_qubit_gates(circuit)
    return Row(
        f"One of 60 twirls on {spins + 1} qubits with {gates} ZZ",
        f"{1e3 * ours:.2f} ms; Aer's density matrix {1e3 * theirs:.0f} ms",
        "5 times faster",
        5 * ours < theirs,
    )


def measure() -> list[Row]:
    return [
        _scheme("no twirl", twirling=False),
        _scheme("twirled"),
        _scheme("twirled, composite pulses", composite_pulses=True),
        _speed(2, 15),
        _speed(5, 9),
    ]
