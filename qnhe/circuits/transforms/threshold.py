"""The singular-value threshold test (SVTS).

Zhang, Zhang, He and Yuan, "Exponential quantum advantages for practical non-Hermitian
eigenproblems", Section I B.
"""

from __future__ import annotations

from qiskit.circuit import ParameterVector, QuantumCircuit
from qiskit.circuit.library import XGate

from qnhe.circuits.encodings.base import BlockEncoding
from qnhe.circuits.experiments import Meaning
from qnhe.circuits.gates.amplification import amplify, with_clean_work
from qnhe.circuits.gates.measurement import measured
from qnhe.circuits.gates.projectors import CleanMarker
from qnhe.circuits.gates.sequences import Alternation, CleanProjectors, PhaseSequence, Projectors
from qnhe.circuits.gates.wrappers import LazyGate, as_gate
from qnhe.circuits.states.start import Start, circuit_of
from qnhe.polynomials.bands import Band
from qnhe.polynomials.windows import Window

NOTCH = ParameterVector("notch", 2)


def threshold_test(
    encoding: BlockEncoding,
    window: Window,
    start: Start,
    boost: Window | None = None,
    *,
    uses: int = 1,
    marked: bool = False,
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
        marked: Without ``boost``, read one qubit that sums up the flags, in place of them all.
    """
    meaning = {"window": window.length, "leak": window.leak, "boost": boost.length if boost else 0}
    if boost is not None or marked:
        sequence = _nested(encoding.gate, encoding.projectors, window)
        return marked_circuit(sequence, start, boost, window.length, uses, meaning)
    sequence = PhaseSequence(encoding.gate, encoding.projectors, window.phases, name="window")
    width, parts = start.before(sequence)
    queries = uses * window.length
    return measured(
        width, parts, encoding.flags, queries=queries, degree=window.length, meaning=meaning
    )


def band_test(
    encoding: BlockEncoding, band: Band, start: Start, boost: Window | None, *, uses: int = 1
) -> QuantumCircuit:
    """As :func:`threshold_test`, for the filter F of ``band``, and with one bit that says yes.

    The band's floor is left free, as the parameters :data:`NOTCH`, to be bound to its
    ``notch_phases``.
    """
    gate = encoding.gate
    projectors = encoding.projectors
    if not encoding.flags:  # An encoding with no ancillas is a unitary; an idle qubit is its flag.
        idle = (gate.num_qubits,)
        gate = as_gate(circuit_of(gate.num_qubits + 1, [(gate, range(gate.num_qubits))]))
        projectors = Projectors((*projectors.ancillas, *idle), idle, idle)
    if band.magnifier is not None:
        if band.magnifier.length > 1:
            gate = _nested(gate, projectors, band.magnifier, "magnifier")
        signal = gate.num_qubits
        gate = PhaseSequence(gate, projectors, list(NOTCH), real_part=True, name="notch")
        flags = (*projectors.after, signal)
        projectors = projectors._replace(
            ancillas=(*projectors.ancillas, signal), before=flags, after=flags
        )
    meaning = {
        "window": band.window.length,
        "leak": band.window.leak,
        "magnifier": band.magnifier.length if band.magnifier else 0,
        "boost": boost.length if boost else 0,
    }
    return marked_circuit(
        _nested(gate, projectors, band.window), start, boost, band.degree, uses, meaning
    )


def _nested(
    gate: LazyGate, projectors: Projectors, window: Window, name: str = "window"
) -> PhaseSequence:
    """The sequence whose block has the singular values √(1 − W(x))."""
    for factor in window.factors:
        gate = PhaseSequence(gate, projectors, factor.phases, name=name)
    assert isinstance(gate, PhaseSequence)
    return gate


def marked_circuit(
    sequence: Alternation,
    start: Start,
    boost: Window | None,
    degree: int,
    uses: int,
    meaning: Meaning,
) -> QuantumCircuit:
    """Start, apply the sequence, and read one qubit that is 1 unless all its flags are zero."""
    marker, parts = start.before(sequence)
    signal = range(sequence.unitary.num_qubits, sequence.num_qubits)
    flags = [*sequence.projectors.after, *signal]
    clean = sequence.projectors.work if isinstance(sequence.projectors, CleanProjectors) else ()
    if 1 < len(flags) <= len(clean) + 1:
        parts.append((CleanMarker(len(flags)), [*flags, marker, *clean[: len(flags) - 1]]))
    else:
        parts.append((XGate().control(len(flags), ctrl_state=0, annotated=False), [*flags, marker]))
    if boost is not None:
        least = min(1.0, boost.edge**2 * (1 + 1e-9))
        body = circuit_of(marker + 1, parts)
        lifted = amplify(body, [marker], probability=least, failure=boost.leak**2)
        if clean:
            lifted = with_clean_work(lifted, clean)
        parts = [(lifted, range(marker + 1))]
        uses *= lifted.degree
    parts.append((XGate(), [marker]))
    return measured(
        marker + 1, parts, [marker], queries=uses * degree, degree=degree, meaning=meaning
    )
