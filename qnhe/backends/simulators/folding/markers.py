"""The fold for a circuit that reads one marker qubit, which says whether a filter's flags are zero.

The filter is an alternation, or an alternation of alternations, on one block. Each level turns
every singular value into a new one, so the chance of the marker is a sum over the start state's
spread, and amplifying the marker is one more such level. No ancilla is ever held. A template is
read once, and all its values are folded together.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np
from qiskit.circuit import ControlledGate, QuantumCircuit

from qnhe.arrays import ComplexArray, RealArray
from qnhe.backends.simulators.folding import spectra
from qnhe.backends.simulators.folding.blocks import GateBlock, Values, has_plain_block, number
from qnhe.backends.simulators.folding.cache import FOLDS, remembered
from qnhe.backends.simulators.folding.choice import product_seconds
from qnhe.backends.simulators.folding.circuit import reduced_state, split
from qnhe.backends.simulators.folding.engine import Engine, Step
from qnhe.backends.simulators.folding.spectra import Spread
from qnhe.backends.simulators.folding.state import NotFoldable
from qnhe.backends.simulators.folding.subspaces import responses
from qnhe.circuits.gates.lazy import fingerprint, is_standard
from qnhe.circuits.gates.projectors import CleanMarker
from qnhe.circuits.gates.sequences import Alternation, PhaseSequence
from qnhe.circuits.gates.states import MaximallyMixed
from qnhe.circuits.gates.wrappers import Block, steps
from qnhe.hashing import digest

_ALWAYS_DECOMPOSED = 7
_WIDEST_DECOMPOSED = 12
_DECOMPOSITION_SECONDS = 1e-9
"""Times the cube of the dimension."""
_WIDEST_WALK = 24
_ANGLES_AT_ONCE = 1 << 13


class Work(NamedTuple):
    """The time that a circuit takes, less what others with the same ``key`` have spent."""

    key: Hashable
    seconds: float


class MarkedTest:
    """A circuit of the form: start, filter, marker, and perhaps an amplification of all three.

    Attributes:
        places: For each bit that the circuit writes, its place in an outcome.
    """

    def __init__(self, circuit: QuantumCircuit) -> None:
        """Read the circuit's structure, or raise :class:`NotFoldable` if it has another."""
        sequence, qubit_of = split(circuit)
        if len(set(qubit_of.values())) != 1 or not sequence:
            raise NotFoldable
        (marker,) = set(qubit_of.values())
        self.places = dict.fromkeys(qubit_of, 0)
        self._flipped = _is_flip(sequence[-1], marker)
        sequence = sequence[:-1] if self._flipped else sequence
        self._boost: PhaseSequence | None = None
        if len(sequence) == 1:
            self._boost, sequence = _amplified(*sequence[0], marker)
        if len(sequence) < 2 or not isinstance(sequence[-2][0], Alternation):
            raise NotFoldable
        *self._start, (outer, qubits), marking = sequence
        self._levels = _levels(outer.bound())
        innermost = self._levels[0]
        self._block = GateBlock(Engine(), innermost.unitary, innermost.projectors)
        self._system = list(qubits[: self._block.num_system])
        self._degree = math.prod(level.degree for level in self._levels)
        fresh = {marker, *qubits[len(self._system) :]}
        flags = {qubits[k] for k in _flags(self._levels[-1])}
        if marker in qubits or not _marks(marking, flags, marker):
            raise NotFoldable
        if any(_is_free(step) or fresh.intersection(at) for step, at in self._start):
            raise NotFoldable
        self._start_key = digest(
            self._system, [(fingerprint(step), at) for step, at in self._start]
        )

    def work(self, values: Values) -> Work:
        """The estimated time to fold the circuit at ``values``, infinite if it cannot be."""
        try:
            return Work(self._key(values), min(self._seconds(values)))
        except NotFoldable:
            return Work(None, math.inf)

    def chances(self, batch: Sequence[Values]) -> RealArray:
        """The chances of reading 0 and 1, in a row for each of the values."""
        rows = []
        waiting: list[tuple[Values, Spread]] = []
        held = 0
        for position, values in enumerate(batch, start=1):
            waiting.append((values, self._spread(values)))
            held += len(waiting[-1][1].angles)
            if held > _ANGLES_AT_ONCE or position == len(batch):
                rows.append(self._filtered(waiting))
                waiting = []
                held = 0
        unmarked, marked = np.maximum(np.hstack(rows), 0)
        if self._boost is not None:
            angles = np.arctan2(np.sqrt(marked), np.sqrt(unmarked))
            unmarked, marked = abs(responses(self._boost, angles)[0]) ** 2
        return np.column_stack([marked, unmarked] if self._flipped else [unmarked, marked])

    def _filtered(self, batch: Sequence[tuple[Values, Spread]]) -> RealArray:
        """The weight outside and inside the filter's block, in a column for each spread."""
        sizes = [len(spread.angles) for _, spread in batch]
        angles = np.concatenate([spread.angles for _, spread in batch])
        weights = np.concatenate([spread.weights for _, spread in batch])
        for level in self._levels:
            if isinstance(level, PhaseSequence) and isinstance(level.phases, tuple):
                table = [[number(phase, values) for phase in level.phases] for values, _ in batch]
                branches = _stepwise(level, np.repeat(table, sizes, axis=0).T, angles)
            else:
                branches = responses(level, angles)
            amplitudes = abs(branches).reshape(-1, len(angles))
            angles = np.arctan2(np.linalg.norm(amplitudes[1:], axis=0), amplitudes[0])
        shares = weights * np.array([np.sin(angles), np.cos(angles)]) ** 2
        return np.asarray(np.add.reduceat(shares, np.cumsum([0, *sizes[:-1]]), axis=1))

    def _key(self, values: Values) -> Hashable:
        own = tuple(values[symbol] for symbol in self._block.gate.params)
        return self._block.key, self._start_key, own

    def _spread(self, values: Values) -> Spread:
        key = self._key(values)
        decomposing, walking = self._seconds(values)
        if walking < decomposing:
            make = functools.cache(lambda: self._block.product(values))
            return spectra.walked(key, lambda *given: make()(*given), self._columns, self._degree)
        spread: Spread | None = FOLDS.get(("spread", key))
        if spread is None:
            columns = None if self._is_mixed else self._columns
            spread = spectra.decomposed(self._block.matrix(values), columns)
            FOLDS.put(("spread", key), spread, 2 * spread.angles.nbytes)
        return spread

    def _seconds(self, values: Values) -> tuple[float, float]:
        """The time by decomposition and by a walk. It is infinite where memory would not do."""
        width = len(self._system)
        decomposing = math.inf
        if width <= _WIDEST_DECOMPOSED:
            decomposing = _DECOMPOSITION_SECONDS * 8.0**width
        others = {qubit for _, at in self._start for qubit in at}.difference(self._system)
        columns = min(len(others), width)
        if width <= _ALWAYS_DECOMPOSED or width + columns > _WIDEST_WALK:
            return decomposing, math.inf
        each = remembered(
            ("product", self._block.key), lambda: product_seconds(self._block, values)
        )
        return decomposing, self._degree * each * 2**columns

    @property
    def _is_mixed(self) -> bool:
        """Whether the start is the maximally mixed state of the whole register."""
        if len(self._start) != 1:
            return False
        gate, qubits = self._start[0]
        return (
            isinstance(gate, MaximallyMixed)
            and gate.dimension == 1 << len(self._system)
            and list(qubits[: len(self._system)]) == self._system
        )

    @property
    def _columns(self) -> ComplexArray:
        key = ("start", self._start_key)
        columns: ComplexArray | None = FOLDS.get(key)
        if columns is None:
            columns = reduced_state(self._start, self._system).leading(self._system)[0]
            FOLDS.put(key, columns, columns.nbytes)
        return columns


def marked_test(circuit: QuantumCircuit) -> MarkedTest | None:
    """The circuit as a marked test, if it is one."""
    if circuit.num_clbits != 1:
        return None
    try:
        return MarkedTest(circuit)
    except NotFoldable:
        return None


def _amplified(gate: Any, qubits: Sequence[int], marker: int) -> tuple[PhaseSequence, list[Step]]:
    """An amplification of the marker's zero, and the steps that it amplifies."""
    if not isinstance(gate, PhaseSequence):
        raise NotFoldable
    gate = gate.bound()
    body = gate.unitary
    if not (
        isinstance(body, Block)
        and isinstance(gate.phases, np.ndarray)
        and not gate.real_part
        and gate.degree % 2 == 1
        and len(gate.projectors.before) == body.num_qubits
        and [qubits[k] for k in gate.projectors.after] == [marker]
    ):
        raise NotFoldable
    return gate, [(step, [qubits[k] for k in at]) for step, at in steps(body.circuit)]


def _flags(level: Alternation) -> set[int]:
    """The qubits whose zeros select the block of ``level``."""
    return {*level.projectors.after, *range(level.unitary.num_qubits, level.num_qubits)}


def _levels(outer: Alternation) -> list[Alternation]:
    """The nested alternations, innermost first, each of which acts on the block of the last."""
    if not has_plain_block(outer.unitary, outer.projectors):
        raise NotFoldable
    inner = outer.unitary
    if (
        isinstance(inner, Alternation)
        and has_plain_block(inner.unitary, inner.projectors)
        and _flags(inner) == set(outer.projectors.after)
        and inner.unitary.num_qubits - len(inner.projectors.ancillas)
        == inner.num_qubits - len(outer.projectors.ancillas)
    ):
        return [*_levels(inner), outer]
    return [outer]


def _is_flip(step: Step, qubit: int) -> bool:
    return is_standard(step[0]) and step[0].name == "x" and list(step[1]) == [qubit]


def _is_free(operation: Any) -> bool:
    """Whether ``operation`` has a free parameter."""
    return any(getattr(value, "parameters", None) for value in getattr(operation, "params", ()))


def _marks(step: Step, flags: set[int], marker: int) -> bool:
    """Whether the step flips the marker exactly where all the flags are zero."""
    gate, qubits = step
    if isinstance(gate, CleanMarker):
        return set(qubits[: gate.num_flags]) == flags and qubits[gate.num_flags] == marker
    return (
        isinstance(gate, ControlledGate)
        and _is_flip((gate.base_gate, qubits[gate.num_ctrl_qubits :]), marker)
        and gate.ctrl_state == 0
        and set(qubits[:-1]) == flags
    )


def _stepwise(gate: PhaseSequence, phases: RealArray, angles: RealArray) -> ComplexArray:
    """As :func:`responses`, for phases that differ from one angle to the next."""
    cos = np.cos(angles)
    sin = np.sin(angles)
    column = np.array([np.ones(len(angles)), np.zeros(len(angles))], dtype=complex)
    for position, turn in enumerate(np.exp(1j * phases)):
        top, bottom = column * [turn, turn.conj()]
        if position < gate.degree:
            column = np.array([cos * top + sin * bottom, sin * top - cos * bottom])
        else:
            column = np.array([top, bottom])
    return np.array([column.real, 1j * column.imag] if gate.real_part else [column])
