"""Merging the small gates of a definition, so that a large state is passed over less often."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from qiskit.circuit import Gate

from qnhe.backends.simulators.folding.state import State
from qnhe.circuits.gates.lazy import is_standard
from qnhe.circuits.gates.matrices import DenseUnitary

LARGE_STATE = 1 << 14
"""From so many amplitudes up, passing over the state costs more than a 32 × 32 product adds."""

BYTES_PER_STEP = 16 << 10

_WIDEST = 5
_LOOK_BACK = 16

Steps = list[tuple[Any, list[int]]]


def fused(sequence: Steps) -> Steps:
    """The same operation, with Qiskit's standard gates gathered into matrices on a few qubits.

    A gate joins the latest group that shares a qubit with it, or else a later one that has room.
    """
    groups: list[tuple[set[int], Steps]] = []
    for operation, qubits in sequence:
        home = _home(groups, set(qubits)) if _is_small(operation) else None
        if home is None:
            groups.append((set(qubits), [(operation, qubits)]))
        else:
            groups[home][0].update(qubits)
            groups[home][1].append((operation, qubits))
    return [
        members[0] if len(members) == 1 else _merged(members, sorted(support))
        for support, members in groups
    ]


def _is_small(operation: Any) -> bool:
    return isinstance(operation, Gate) and is_standard(operation) and 0 < operation.num_qubits <= 3


def _home(groups: Sequence[tuple[set[int], Steps]], qubits: set[int]) -> int | None:
    """The earliest group that a gate on ``qubits`` can be moved back into."""
    home = None
    for position in reversed(range(max(0, len(groups) - _LOOK_BACK), len(groups))):
        support, members = groups[position]
        if _is_small(members[0][0]) and len(support | qubits) <= _WIDEST:
            home = position
        if support & qubits:
            break
    return home


def _merged(members: Steps, support: list[int]) -> tuple[DenseUnitary, list[int]]:
    state = State.basis(support)
    for gate, qubits in members:
        state = state.transformed(gate.to_matrix(), qubits, qubits)
    return DenseUnitary(state.leading(support)[0]), support
