"""The fold for an alternation of which only ancillas are read.

If the system has no coherence between singular vectors, as in the maximally mixed state, each
singular value contributes to the outcomes on its own. The final state is then never formed, and
all circuits that share the preparation and the unitary share one small table.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from qnhe.arrays import ComplexArray, RealArray
from qnhe.backends.simulators.folding.cache import FOLDS
from qnhe.backends.simulators.folding.engine import Engine
from qnhe.backends.simulators.folding.state import State
from qnhe.backends.simulators.folding.subspaces import Subspaces, responses, subspaces_for
from qnhe.circuits.gates.sequences import Alternation

_COHERENCE = 1e-13


def ancilla_distribution(
    engine: Engine,
    gate: Alternation,
    qubits: Sequence[int],
    state: State,
    state_key: str,
    read: Sequence[int],
) -> RealArray | None:
    """The distribution of ``read`` after ``gate``, or None if the fold does not apply."""
    width, parity = gate.unitary.num_qubits, gate.degree % 2
    signal = list(qubits[width:])
    ancillas = [qubit for qubit in read if qubit not in signal]
    own = {qubits[k]: k for k in gate.projectors.ancillas}
    if not own.keys() >= set(ancillas) or not (space := subspaces_for(engine, gate, qubits, state)):
        return None
    key = (state_key, gate.unitary.fingerprint, gate.projectors, parity, f"{qubits}{ancillas}")
    if (table := FOLDS.get(key)) is None:
        system = [qubits[k] for k in space.system]
        table = _table(space, state.leading(system)[0], parity, [own[qubit] for qubit in ancillas])
        FOLDS.put(key, table, table.nbytes)
    if not table.size:
        return None
    chances = abs(responses(gate, space.angles)) ** 2
    weights = chances.reshape(len(chances), -1) @ table
    if list(read) == ancillas + signal:
        return np.asarray(weights.ravel())
    return State.joined(np.sqrt(weights.reshape(-1, 1)) + 0j, ancillas + signal, ()).probabilities(
        read
    )


def _table(space: Subspaces, rows: ComplexArray, parity: int, read: Sequence[int]) -> RealArray:
    """Each outcome's weight in each term of each subspace, or nothing if they interfere."""
    amplitudes = space.right.conj().T @ rows
    density = amplitudes @ amplitudes.conj().T
    populations = density.diagonal().real
    if abs(density - np.diag(populations)).max() > _COHERENCE:
        return np.empty(0)
    ends, inside = abs(space.ends[parity]) ** 2, space.inside[parity][:, None]
    qubits = range(len(ends).bit_length() - 1)
    terms = State.joined(np.hstack([ends * inside, ends * ~inside]), qubits, ())
    totals = terms.leading(read)[0].real.reshape(1 << len(read), -1, 2 * len(populations))
    return np.asarray((totals.sum(axis=1) * np.tile(populations, 2)).T)
