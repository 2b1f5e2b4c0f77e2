"""Pauli twirling of circuits that are already compiled for a Qiskit ``Target``.

Each two-qubit gate gets a random Pauli before it, and after it the Pauli that undoes the first. On
average over twirls a coherent error of angle δ then acts as a random fault of probability δ²/4.
The Paulis are merged into the one-qubit gates beside them, so few of them cost a pulse.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from qiskit.circuit import CircuitInstruction, QuantumCircuit, pauli_twirl_2q_gates
from qiskit.circuit.library import XGate, YGate, ZGate
from qiskit.transpiler import Target
from qiskit.transpiler.passes import Optimize1qGatesDecomposition

_CLIFFORDS = frozenset({"cx", "cz", "ecr", "iswap"})
_PAULIS = {"I": None, "X": XGate(), "Y": YGate(), "Z": ZGate()}
_ROTATIONS = {"rxx": "XX", "ryy": "YY", "rzz": "ZZ", "rzx": "ZX"}


class Coherence(NamedTuple):
    """The errors of one circuit that add in amplitude. A gate that errs by an angle δ has δ/2.

    Attributes:
        twirled: The sum of the squared amplitudes to which a twirl gives random signs.
        steady: The sum of the amplitudes that are the same in every twirl, and of any faults that
            the fidelity leaves out.
    """

    twirled: float = 0.0
    steady: float = 0.0


def can_twirl(target: Target) -> bool:
    """Whether Qiskit can merge Paulis into the one-qubit gates of ``target``."""
    probe = QuantumCircuit(1)
    probe.u(1, 2, 3, 0)
    probe.y(0)
    return all(
        name in target for name in Optimize1qGatesDecomposition(target=target)(probe).count_ops()
    )


def has_twirl(circuit: QuantumCircuit) -> bool:
    """Whether a compiled circuit holds any gate that is twirled."""
    return any(name in _CLIFFORDS or name in _ROTATIONS for name in circuit.count_ops())


def twirled(circuit: QuantumCircuit, target: Target, seed: int) -> QuantumCircuit:
    """A bound circuit in the instructions of ``target``, in the twirl that ``seed`` gives."""
    if not has_twirl(circuit):
        return circuit
    if not circuit.count_ops().keys().isdisjoint(_ROTATIONS):
        circuit = _twirl_rotations(circuit, target, np.random.default_rng(seed))
    return pauli_twirl_2q_gates(circuit, seed=seed, target=target)


def _twirl_rotations(
    circuit: QuantumCircuit, target: Target, rng: np.random.Generator
) -> QuantumCircuit:
    """Conjugate each RZZ and its like by a Pauli. One that anticommutes reverses the angle.

    Where the target bounds the angle, only Paulis that commute are drawn.
    """
    result = circuit.copy_empty_like()
    for step in circuit.data:
        if step.name not in _ROTATIONS:
            result._append(step)
            continue
        while True:
            letters = ["IXYZ"[k] for k in rng.integers(4, size=2)]
            pairs = zip(letters, _ROTATIONS[step.name], strict=True)
            reverses = sum(letter not in ("I", axis) for letter, axis in pairs) == 1
            if not (reverses and target.gate_has_angle_bounds(step.name)):
                break
        paulis = [
            CircuitInstruction(_PAULIS[letter], (qubit,))
            for letter, qubit in zip(letters, step.qubits, strict=True)
            if letter != "I"
        ]
        rotation = step.replace(operation=step.operation.inverse()) if reverses else step
        for each in (*paulis, rotation, *paulis):
            result._append(each)
    return result
