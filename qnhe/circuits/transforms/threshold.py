"""The singular-value threshold test (SVTS).

Zhang, Zhang, He and Yuan, "Exponential quantum advantages for practical non-Hermitian
eigenproblems", Section I B.
"""

from __future__ import annotations

from collections.abc import Sequence

from qiskit.circuit import QuantumCircuit

from qnhe.circuits.encodings.base import BlockEncoding
from qnhe.circuits.gates.amplification import amplify
from qnhe.circuits.gates.measurement import measured
from qnhe.circuits.gates.sequences import PhaseSequence
from qnhe.circuits.gates.wrappers import LazyGate
from qnhe.polynomials.windows import Window

Parts = list[tuple[LazyGate, Sequence[int]]]


def after_start(start: LazyGate, gate: LazyGate, system: int) -> tuple[int, Parts]:
    """The width and the parts of a circuit that applies ``start`` and then ``gate``.

    Both act on the lowest ``system`` qubits. Any further qubits of ``start`` lie above ``gate``.
    """
    width = gate.num_qubits + start.num_qubits - system
    prepared = [*range(system), *range(gate.num_qubits, width)]
    return width, [(start, prepared), (gate, range(gate.num_qubits))]


def threshold_test(
    encoding: BlockEncoding,
    window: Window,
    start: LazyGate,
    boost: Window | None = None,
    *,
    uses: int = 1,
) -> QuantumCircuit:
    """A circuit that says yes, by any bit other than zero, if a singular value is small.

    For right singular vectors |v_j⟩ and the start state ρ, the chance of a yes is
    p = Σ_j ⟨v_j|ρ|v_j⟩·W(σ_j/α). With ``boost``, amplification raises it to 1 − boost(√p). The
    system is on the lowest qubits, below the encoding's ancillas and the rest of ``start``.

    Args:
        encoding: The encoding of the matrix, whose parameters stay free.
        window: The filter W.
        start: Prepares ρ on its lowest qubits.
        boost: The amplification, as the window that is its chance of failure.
        uses: The queries that one use of ``encoding`` makes.
    """
    sequence = PhaseSequence(encoding.gate, encoding.projectors, window.phases, name="window")
    width, parts = after_start(start, sequence, encoding.num_system_qubits)
    queries = uses * window.length
    if boost is None:
        return measured(width, parts, encoding.flags, queries=queries, degree=window.length)
    marked = QuantumCircuit(width + 1)
    for gate, qubits in parts:
        marked.append(gate, list(qubits))
    marked.mcx(list(encoding.flags), width, ctrl_state=0)
    lifted = amplify(
        marked, [width], probability=min(1.0, boost.edge**2 * (1 + 1e-9)), failure=boost.leak**2
    )
    flip = QuantumCircuit(1)
    flip.x(0)
    return measured(
        width + 1,
        [(lifted, range(width + 1)), (flip, [width])],
        [width],
        queries=queries * lifted.degree,
        degree=window.length,
    )
