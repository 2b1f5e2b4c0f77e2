"""The quantum Fourier transform."""

from __future__ import annotations

from qiskit.circuit import QuantumCircuit
from qiskit.synthesis import synth_qft_full

from qnhe.circuits.gates.wrappers import LazyGate


class Fourier(LazyGate):
    """|x⟩ → Σ_k e^(2πi·xk/2^R) |k⟩ / √2^R with the bits of k reversed, or its inverse."""

    inverted: bool

    def __init__(self, num_qubits: int, inverted: bool = False) -> None:
        super().__init__("fourier", num_qubits, inverted=inverted)

    def adjoint(self) -> LazyGate:
        return self.replace(inverted=not self.inverted)

    def build(self, circuit: QuantumCircuit) -> None:
        transform = synth_qft_full(self.num_qubits, do_swaps=False, inverse=self.inverted)
        circuit.compose(transform, inplace=True)


class _FourierTransform(Fourier):
    """The name of the same gate, with no fields, in run folders of format 1."""

    inverted = False
