"""The fold for a filter on the maximally mixed state or a trial state, amplified or not.

If the filter reaches the system only through two-way evolutions that share their eigenvectors, it
never mixes those eigenvectors. Once the reference is traced out, the state is a mixture with one
state of the ancillas for each of them, so neither the system nor the reference needs holding. The
eigenvectors are those of the circuit's own first evolution step, and every other step is checked
against them. A trial state only gives each eigenvector another amplitude.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import scipy.fft
import scipy.linalg

from qnhe.arrays import ComplexArray, RealArray
from qnhe.backends.simulators.folding.cache import FOLDS
from qnhe.backends.simulators.folding.state import VACUUM, State, require_room
from qnhe.backends.simulators.folding.subspaces import responses
from qnhe.circuits.evolution.two_way import TwoWay
from qnhe.circuits.filters.mixtures import FilteredMixture, FilteredTrial
from qnhe.circuits.gates.fourier import Fourier
from qnhe.circuits.gates.sequences import PhaseSequence
from qnhe.circuits.gates.wrappers import LazyGate, steps

if TYPE_CHECKING:
    from qnhe.backends.simulators.folding.engine import Engine

_RESIDUAL = 1e-7
"""Rounding in a step of 2^25 unit times stays below this, and a step that mixes does not."""


class _Mixes(Exception):
    """The filter does more to the system than evolve it."""


def mixture_in(operation: Any) -> FilteredMixture | None:
    """The filtered mixture that ``operation`` is or amplifies, if there is one."""
    if isinstance(operation, FilteredMixture):
        return operation
    if not isinstance(operation, PhaseSequence) or operation.real_part:
        return None
    mixture, projectors = operation.unitary, operation.projectors
    amplifies = (
        isinstance(mixture, FilteredMixture)
        and operation.degree % 2 == 1
        and len(projectors.before) == mixture.num_qubits
        and set(projectors.after).isdisjoint([*mixture.system, *mixture.reference])
    )
    return mixture if amplifies and isinstance(mixture, FilteredMixture) else None


def apply_filtered(
    engine: Engine, operation: Any, qubits: Sequence[int], state: State, finished: Collection[int]
) -> State | None:
    """The state after ``operation``, whose ``finished`` qubits nothing will use again.

    Returns None if the fold does not apply.
    """
    gate = operation.bound() if isinstance(operation, LazyGate) else operation
    mixture = mixture_in(gate)
    if mixture is None or state.qubits or any(qubits[k] not in finished for k in mixture.reference):
        return None
    size, system = mixture.dimension, [qubits[k] for k in mixture.system]
    require_room(size << (mixture.gate.num_qubits - len(system)))
    walker = _Walker(engine, system, size)
    start = State((), np.full((1, size), size**-0.5, dtype=complex))
    try:
        state = walker.apply(mixture.gate, qubits[: mixture.gate.num_qubits], start)
    except _Mixes:
        return None
    amplitudes = None
    if isinstance(mixture, FilteredTrial):
        amplitudes = _amplitudes(engine, mixture, walker.vectors)
        if amplitudes is None:
            return None
        lengths = np.linalg.norm(amplitudes, axis=1)
        amplitudes /= np.where(lengths, lengths, 1)[:, None]
        state = State(state.qubits, state.columns * lengths * size**0.5)
    if isinstance(gate, PhaseSequence):
        state = _amplified(gate, [qubits[k] for k in gate.projectors.after], state)
    if all(qubit in finished for qubit in system):
        return state
    order = (*reversed(system), *state.qubits)
    if amplitudes is not None:  # The eigenvectors of a trial state stay coherent.
        require_room(len(state.columns) * amplitudes.shape[1] << len(system))
        parts = [(walker.vectors * column) @ state.columns.T for column in amplitudes.T]
        return State(order, np.stack(parts, axis=-1).reshape(-1, len(parts)))
    require_room(state.columns.size << len(system))
    columns = walker.vectors[:, None, :] * state.columns
    return State(order, columns.reshape(-1, size))


def _amplitudes(engine: Engine, trial: FilteredTrial, vectors: ComplexArray) -> ComplexArray | None:
    """The trial state, with a row for each eigenvector, or None if it reaches the padding."""
    prepared = engine.apply(trial.start, range(trial.start.num_qubits), VACUUM)
    amplitudes = vectors.conj().T @ prepared.leading(trial.system)[0]
    return np.asarray(amplitudes) if np.linalg.norm(amplitudes) ** 2 > 1 - 1e-12 else None


def _amplified(gate: PhaseSequence, flags: Sequence[int], state: State) -> State:
    """Rescale the good and bad parts, between which the whole sequence moves."""
    rows, rest = state.leading(flags)
    good, bad = float(np.linalg.norm(rows[0])), float(np.linalg.norm(rows[1:]))
    first, second = responses(gate, np.array([math.atan2(bad, good)]))[0, :, 0]
    result = rows * (second / bad if bad > 1e-150 else 0j)
    result[0] = rows[0] * (first / good if good > 1e-150 else 0j)
    return State.joined(result, flags, rest)


class _Walker:
    """Runs a filter on its ancillas alone, with one column for each eigenvector."""

    def __init__(self, engine: Engine, system: list[int], dimension: int) -> None:
        self._engine, self._system, self._dimension = engine, system, dimension
        self._first: LazyGate | None = None

    def apply(self, operation: Any, qubits: Sequence[int], state: State) -> State:
        """The state of the ancillas after ``operation`` has acted on ``qubits``."""
        if set(self._system).isdisjoint(qubits):
            if isinstance(operation, Fourier):
                return _fourier(operation.inverted, qubits, state)
            return self._engine.apply(operation, qubits, state)
        if isinstance(operation, TwoWay) and list(qubits[:-1]) == self._system:
            gate = operation.bound()
            phases = np.exp(1j * gate.count * self._angles(gate.step))
            rows, rest = state.leading(qubits[-1:])
            turned = rows.reshape(2, -1, self._dimension) * phases[:, None]
            return State.joined(turned.reshape(rows.shape), qubits[-1:], rest)
        if not isinstance(operation, LazyGate):
            raise _Mixes
        definition = operation.bound().definition  # Its global phase is lost in the mixture.
        for inner, where in steps(definition):
            state = self.apply(inner, [qubits[k] for k in where], state)
        return state

    @property
    def vectors(self) -> ComplexArray:
        """The eigenvectors of the first step, as columns over the whole system register."""
        size, count = 1 << len(self._system), self._dimension
        if self._first is None:
            return np.eye(size, count, dtype=complex)
        key = ("eigenvectors", self._first.fingerprint, count)
        if (vectors := FOLDS.get(key)) is None:
            block = self._engine.matrix(self._first, range(len(self._system)))[:count, :count]
            basis = scipy.linalg.schur(block, output="complex")[1]
            vectors = np.pad(basis, [(0, size - count), (0, 0)])
            FOLDS.put(key, vectors, vectors.nbytes)
        return np.asarray(vectors)

    def _angles(self, step: LazyGate) -> RealArray:
        """The eigenphases of ``step``, in a row for each value of its highest qubit."""
        self._first = self._first or step
        key = ("eigenphases", self._first.fingerprint, step.fingerprint, self._dimension)
        if (angles := FOLDS.get(key)) is None:
            vectors, own = self.vectors, range(step.num_qubits)
            both = State.joined(scipy.linalg.block_diag(vectors, vectors), own, ())
            images = self._engine.apply(step, own, both).leading(own)[0]
            values = np.einsum("ij,ij->j", both.columns.conj(), images)
            if abs(images - both.columns * values).max() > _RESIDUAL:
                raise _Mixes
            angles = np.angle(values).reshape(2, -1)
            FOLDS.put(key, angles, angles.nbytes)
        return np.asarray(angles)


def _fourier(inverted: bool, qubits: Sequence[int], state: State) -> State:
    """The transform by FFT. Reversing the bits only renames the qubits."""
    before, after = (qubits[::-1], qubits) if inverted else (qubits, qubits[::-1])
    rows, rest = state.leading(before)
    transform = scipy.fft.fft if inverted else scipy.fft.ifft
    return State.joined(transform(rows, axis=0, norm="ortho"), after, rest)
