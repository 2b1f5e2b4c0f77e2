"""The fold for an alternation of U and U†, which keeps two-dimensional subspaces invariant.

Let the block of U have singular values cos θ. U takes a right singular vector |v⟩ to
cos θ |good⟩ + sin θ |bad⟩, and U† takes |good⟩ to cos θ |v⟩ + sin θ |back⟩. The whole sequence
stays within these vectors, so it reduces to one 2 × 2 product for each singular value.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from qnhe.arrays import ComplexArray, RealArray
from qnhe.backends.simulators.folding.cache import FOLDS
from qnhe.backends.simulators.folding.spectra import singular_pairs
from qnhe.backends.simulators.folding.state import MAX_QUBITS, State, require_room
from qnhe.circuits.gates.sequences import Alternation, PhaseSequence
from qnhe.polynomials.response import evaluate_response, response_series

if TYPE_CHECKING:
    from qnhe.backends.simulators.folding.engine import Engine

_LEAK = 1e-11


@dataclass(frozen=True)
class Subspaces:
    """The invariant subspaces of one unitary, as one column for each singular value.

    Attributes:
        system: The unitary's qubits that are not ancillas.
        right: The vectors |v⟩, on the system alone.
        angles: θ.
        ends: After an even number of uses |v⟩ + |back⟩, and after an odd number |good⟩ + |bad⟩.
            The two terms never share a row.
        inside: For each parity, the rows that belong to the first term.
    """

    system: list[int]
    right: ComplexArray
    angles: RealArray
    ends: tuple[ComplexArray, ComplexArray]
    inside: tuple[NDArray[np.bool_], NDArray[np.bool_]]


def apply_alternation(
    engine: Engine, gate: Alternation, qubits: Sequence[int], state: State
) -> State | None:
    """The state after ``gate``, or None if the fold does not apply to it."""
    if (space := subspaces_for(engine, gate, qubits, state)) is None:
        return None
    rows, rest = state.leading([qubits[k] for k in space.system])
    ends, inside = space.ends[gate.degree % 2], space.inside[gate.degree % 2]
    weights = space.right.conj().T @ rows
    branches = responses(gate, space.angles)
    require_room(len(branches) * len(ends) * rows.shape[1])
    result = np.empty((len(branches), len(ends), rows.shape[1]), dtype=complex)
    for branch, (first, second) in zip(result, branches, strict=True):
        np.matmul(ends, second[:, None] * weights, out=branch)
        branch[inside] = ends[inside] @ (first[:, None] * weights)
    engine.charge(engine.product_effort(result.size, len(rows)), calls=8)
    return State.joined(result.reshape(-1, rows.shape[1]), qubits, rest)


def subspaces_for(
    engine: Engine, gate: Alternation, qubits: Sequence[int], state: State
) -> Subspaces | None:
    """The subspaces of ``gate``, provided that its ancillas are |0⟩ and the subspaces hold."""
    width, ancillas = gate.unitary.num_qubits, gate.projectors.ancillas
    fresh = [qubits[k] for k in ancillas] + list(qubits[width:])
    if any(qubit in state.qubits for qubit in fresh) or 2 * width - len(ancillas) > MAX_QUBITS:
        return None
    key = ("subspaces", gate.unitary.fingerprint, gate.projectors, _only_forward(gate))
    space: Subspaces | None = FOLDS.get(key)
    if space is None and (space := _decompose(engine, gate)) is not None:
        FOLDS.put(key, space, 2 * space.ends[1].nbytes)
    return space


def responses(gate: Alternation, angles: RealArray) -> ComplexArray:
    """The two amplitudes at each θ, for each value of the signal qubit if the gate has one."""
    if not isinstance(gate, PhaseSequence):
        return np.array([[np.cos(gate.degree * angles), np.sin(gate.degree * angles)]])
    gate.require_phases()
    phases = np.asarray(gate.phases, dtype=float)
    key = ("response", gate.degree, phases.tobytes())
    if (series := FOLDS.get(key)) is None:
        series = response_series(phases, gate.degree)
        FOLDS.put(key, series, series.nbytes + phases.nbytes)
    response = evaluate_response(series, angles)
    # Negating every phase conjugates the response.
    return np.array([response.real, 1j * response.imag] if gate.real_part else [response])


def _only_forward(gate: Alternation) -> bool:
    """Whether U† need not be run: an amplification ends on U, and its reflection hides no leak."""
    return gate.degree % 2 == 1 and len(gate.projectors.before) == gate.unitary.num_qubits


def _decompose(engine: Engine, gate: Alternation) -> Subspaces | None:
    unitary, projectors = gate.unitary, gate.projectors
    ancillas, before, after = projectors.ancillas, projectors.before, projectors.after
    qubits = range(unitary.num_qubits)
    system = [k for k in qubits if k not in ancillas]
    index = np.arange(1 << len(qubits))
    at_start, in_before, in_after = (
        index & sum(1 << k for k in tested) == 0 for tested in (ancillas, before, after)
    )
    forward = engine.matrix(unitary, system)
    block = forward[in_after]
    if len(block) < block.shape[1]:
        return None
    right = singular_pairs(block)[1].conj().T
    forward = forward @ right
    cosines, sines = _normalise(forward, in_after), _normalise(forward, ~in_after)

    angles = np.arctan2(sines, cosines)
    if _only_forward(gate):
        return Subspaces(system, right, angles, (forward[:0], forward), (in_before, in_after))

    good = State.joined(forward * in_after[:, None], qubits, ())
    if set(after) <= set(ancillas) and not forward[in_after & ~at_start].any():
        good = State.joined(forward[at_start], system, ())
    backward = engine.apply(unitary.inverse(), qubits, good).leading(qubits)[0].copy()
    if abs(backward[in_before & ~at_start] * cosines).max(initial=0) > _LEAK:
        return None
    _normalise(backward, ~in_before)
    backward[in_before] = 0
    backward[at_start] = right
    return Subspaces(system, right, angles, (backward, forward), (in_before, in_after))


def _normalise(columns: ComplexArray, rows: NDArray[np.bool_]) -> RealArray:
    """Scale the part of each column in ``rows`` to unit length, and return what it was."""
    part = columns[rows]
    lengths = np.linalg.norm(part, axis=0)
    columns[rows] = part / np.where(lengths > 1e-150, lengths, np.inf)
    return np.asarray(lengths)
