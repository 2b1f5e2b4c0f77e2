"""A permutation of basis states."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike, NDArray
from qiskit.circuit import QuantumCircuit

from qnhe.circuits.gates import LazyGate


class Relabel(LazyGate):
    """|k⟩ → |images[k]⟩ for k below ``len(images)``, by transpositions. The rest fill the gaps."""

    images: NDArray[np.int64]

    def __init__(self, images: ArrayLike, num_qubits: int) -> None:
        super().__init__("relabel", num_qubits, images=np.asarray(images, dtype=np.int64))

    def build(self, circuit: QuantumCircuit) -> None:
        place = list(range(1 << self.num_qubits))
        occupant = list(place)
        for state, image in enumerate(self.images.tolist()):
            if (here := place[state]) != image:
                _transpose(circuit, here, image)
                displaced = occupant[image]
                place[state], place[displaced] = image, here
                occupant[image], occupant[here] = state, displaced


def _transpose(circuit: QuantumCircuit, first: int, second: int) -> None:
    """Exchange two basis states: CXs make them differ in one bit, which is then flipped."""
    pivot, *differing = (k for k in range(circuit.num_qubits) if (first ^ second) >> k & 1)
    unmoved = second if first >> pivot & 1 else first
    others = [k for k in range(circuit.num_qubits) if k != pivot]
    pattern = sum((unmoved >> qubit & 1) << k for k, qubit in enumerate(others))
    for qubit in differing:
        circuit.cx(pivot, qubit)
    circuit.mcx(others, pivot, ctrl_state=pattern)
    for qubit in differing:
        circuit.cx(pivot, qubit)
