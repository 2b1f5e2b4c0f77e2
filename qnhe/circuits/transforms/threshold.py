"""The singular-value threshold test (SVTS).

Zhang, Zhang, He and Yuan, "Exponential quantum advantages for practical non-Hermitian
eigenproblems", Section I B.
"""

from __future__ import annotations

from qiskit.circuit import QuantumCircuit

from qnhe.circuits.encodings.base import BlockEncoding
from qnhe.circuits.gates.amplification import amplify
from qnhe.circuits.gates.measurement import measured
from qnhe.circuits.gates.sequences import PhaseSequence
from qnhe.circuits.states.start import Start, circuit_of
from qnhe.polynomials.windows import Window


def threshold_test(
    encoding: BlockEncoding,
    window: Window,
    start: Start,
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
        start: The state ρ.
        boost: The amplification, as the window that is its chance of failure.
        uses: The queries that one use of ``encoding`` makes.
    """
    sequence = PhaseSequence(encoding.gate, encoding.projectors, window.phases, name="window")
    width, parts = start.before(sequence)
    queries = uses * window.length
    meaning = {"window": window.length, "leak": window.leak, "boost": boost.length if boost else 0}
    if boost is None:
        return measured(
            width, parts, encoding.flags, queries=queries, degree=window.length, meaning=meaning
        )
    marked = circuit_of(width + 1, parts)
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
        meaning=meaning,
    )
