"""A circuit whose outcome is known, to tell a broken backend from an extreme answer.

A backend that reads only zeros would clear the whole plane of eigenvalues, or put every level at
the end of its bracket. A true operator may give such counts too, so they only prompt the control.
"""

from __future__ import annotations

from qiskit.circuit import QuantumCircuit
from qiskit.circuit.library import XGate

from qnhe.backends.protocol import Counts
from qnhe.circuits.gates.measurement import measured
from qnhe.errors import RunError
from qnhe.estimation.noise import with_own_twirls

CONTROL_SHOTS = 200

_EXPECTED = "01"
_LEAST_SHARE = 0.5  # Random bits give a quarter, and any working device over 0.8.


def control_circuit() -> QuantumCircuit:
    """Flip one of two qubits, and read both."""
    return with_own_twirls(measured(2, [(XGate(), [0])], [0, 1], meaning={"control": _EXPECTED}))


def require_control(backend: str, counts: Counts) -> None:
    """Raise :class:`RunError` unless these can be the counts of :func:`control_circuit`."""
    hits = counts.get(_EXPECTED, 0)
    if hits < _LEAST_SHARE * CONTROL_SHOTS:
        raise impossible_counts(
            backend,
            f"a control that must read {_EXPECTED} did so in {hits} of {CONTROL_SHOTS} shots",
        )


def impossible_counts(backend: str, reason: str) -> RunError:
    """The error for counts that no operator could have given."""
    return RunError(
        f"The counts from {backend} are impossible: {reason}. The backend is faulty, or far "
        "noisier than it states."
    )
