"""IonQ Forte: compilation to its native gates.

Angles are in turns. GPI(t) and GPI2(t) rotate by π and π/2 about the equatorial axis at 2πt, and
ZZ(t) = RZZ(2πt). Rotations about Z cost nothing, as they only shift the axes of later pulses.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from qiskit.circuit import Gate, QuantumCircuit

from qnhe.cache import Cache
from qnhe.circuits.counting.native import NativeCounts, native_counts
from qnhe.circuits.experiments import Experiment, bind, template_of
from qnhe.compilation.packing import Size
from qnhe.compilation.pulses import Schedule, Style, Train, trains_of
from qnhe.compilation.rates import PULSE_SECONDS, ZZ_SECONDS, coherence_of
from qnhe.compilation.rates import ErrorRates as ErrorRates
from qnhe.compilation.skeletons import (
    BARRIER,
    FIRST,
    MEASURE,
    RESET,
    ROUNDING,
    SECOND,
    Skeleton,
    skeleton_of,
)
from qnhe.compilation.twirling import Coherence
from qnhe.hashing import digest

NUM_QUBITS = 36

_USUAL_ANGLE_ERRORS = (0.016, 0.005)  # Of pulses and of ZZ, in IonQ's public tomography of Forte.
_PLAIN = Style()
_WORTH_COMPILING = 5000
_BYTES_PER_SLOT = 130
_SCHEDULES = Cache(128 << 20)


class Pulse(NamedTuple):
    """A ``gpi``, ``gpi2``, ``zz``, ``reset`` or ``measure``, the last into ``bit``."""

    name: str
    qubits: tuple[int, ...]
    turns: float = 0.0
    bit: int = 0


class NativeGate(Gate):
    """GPI, GPI2 or ZZ, defined up to a global phase."""

    def __init__(self, name: str, turns: float) -> None:
        super().__init__(name, 2 if name == "zz" else 1, [turns])

    def _define(self) -> None:
        self._definition = QuantumCircuit(self.num_qubits)
        qubits = tuple(range(self.num_qubits))
        append_rotation(self._definition, Pulse(self.name, qubits, self.params[0]))


def append_rotation(circuit: QuantumCircuit, pulse: Pulse) -> None:
    """Append a native gate as Qiskit's R or RZZ."""
    if pulse.name == "zz":
        circuit.rzz(math.tau * pulse.turns, *pulse.qubits)
    else:
        angle = math.pi if pulse.name == "gpi" else math.pi / 2
        circuit.r(angle, math.tau * pulse.turns, *pulse.qubits)


def to_native(circuit: QuantumCircuit) -> QuantumCircuit:
    """The same bound circuit, on the same qubits, in GPI, GPI2 and ZZ.

    A two-qubit gate takes one ZZ for each of its non-zero Weyl coordinates, so one for RZZ, CX or
    a controlled rotation. Between these a qubit gets at most two pulses. A unitary circuit is kept
    up to a global phase, and one that measures keeps the distribution of its outcomes.
    """
    native = circuit.copy_empty_like()
    native.global_phase = 0
    for pulse in to_pulses([circuit])[0]:
        if pulse.name == "measure":
            native.measure(pulse.qubits[0], pulse.bit)
        elif pulse.name == "reset":
            native.reset(pulse.qubits[0])
        else:
            native.append(NativeGate(pulse.name, pulse.turns), pulse.qubits, copy=False)
    return native


def to_pulses(
    circuits: Iterable[Experiment], style: Style = _PLAIN, seeds: Sequence[int] | None = None
) -> list[list[Pulse]]:
    """The native gates of each circuit.

    Args:
        circuits: Bound circuits. One that is listed several times is compiled once.
        style: Whether to twirl, and whether to use composite pulses.
        seeds: One for each circuit, from which its twirl is drawn.
    """
    schedules = schedules_of(list(circuits), style)
    generators = [None] * len(schedules) if seeds is None else map(np.random.default_rng, seeds)
    return [pulses_of(train) for train in trains_of(schedules, list(generators))]


def schedules_of(circuits: Sequence[Experiment], style: Style) -> list[Schedule]:
    """The schedule of each circuit. Circuits of equal content get the same object."""
    distinct = {id(circuit): circuit for circuit in circuits}
    found = {key: _schedule_of(circuit, style) for key, circuit in distinct.items()}
    return [found[id(circuit)] for circuit in circuits]


def _schedule_of(circuit: Experiment, style: Style) -> Schedule:
    skeleton = skeleton_of(bind(circuit))
    if MEASURE not in skeleton.kinds:
        skeleton = _closed(skeleton)
    elif BARRIER in skeleton.kinds:
        skeleton = _without_last_barriers(skeleton)
    key = digest(style, skeleton[:4])
    schedule: Schedule | None = _SCHEDULES.get(key)
    if schedule is None:
        schedule = Schedule(skeleton, style)
        _SCHEDULES.put(key, schedule, _BYTES_PER_SLOT * len(skeleton.qubits))
    return schedule


def _closed(skeleton: Skeleton) -> Skeleton:
    """``skeleton`` with its last gates in slots too, as a unitary circuit needs them."""
    width = len(skeleton.rest)
    return skeleton._replace(
        qubits=np.append(skeleton.qubits, np.arange(width)),
        kinds=np.append(skeleton.kinds, np.full(width, BARRIER)),
        values=np.append(skeleton.values, np.zeros(width)),
        gates=np.concatenate([skeleton.gates, skeleton.rest]),
    )


def _without_last_barriers(skeleton: Skeleton) -> Skeleton:
    """``skeleton`` less the barriers after a qubit's last use, with the gates that they hold."""
    real = np.flatnonzero(skeleton.kinds != BARRIER)
    last = np.full(len(skeleton.rest), -1)
    np.maximum.at(last, skeleton.qubits[real], real)
    kept = np.arange(len(skeleton.qubits)) <= last[skeleton.qubits]
    return skeleton._replace(
        qubits=skeleton.qubits[kept],
        kinds=skeleton.kinds[kept],
        values=skeleton.values[kept],
        gates=skeleton.gates[kept],
    )


def pulses_of(train: Train) -> list[Pulse]:
    """The gates of a train one by one, with its rotations about Z moved into the axes."""
    pulses = []
    turned: dict[int, float] = defaultdict(float)
    previous = 0
    slots = zip(*(part.tolist() for part in train), strict=True)
    for qubit, kind, value, areas, phases, shift in slots:
        for area, phase in zip(areas, phases, strict=True):
            if area:
                turns = (phase - turned[qubit]) / math.tau % 1
                pulses.append(Pulse("gpi" if area == 2 else "gpi2", (qubit,), turns))
        turned[qubit] = (turned[qubit] + shift) % math.tau
        if kind == SECOND:
            pulses.append(Pulse("zz", (previous, qubit), value / math.tau))
        elif kind == MEASURE:
            pulses.append(Pulse("measure", (qubit,), bit=int(value)))
        elif kind == RESET:
            pulses.append(Pulse("reset", (qubit,)))
        previous = qubit
    if MEASURE not in train.kinds:
        for qubit, angle in sorted(turned.items()):
            if min(angle, math.tau - angle) > math.tau * ROUNDING:
                pulses += [Pulse("gpi", (qubit,)), Pulse("gpi", (qubit,), angle / math.tau / 2)]
    return pulses


def outline(schedule: Schedule) -> list[Pulse]:
    """The gates from the first measurement or reset on, at angles that mean nothing."""
    stops = np.flatnonzero((schedule.kinds == MEASURE) | (schedule.kinds == RESET))
    if not len(stops):
        return []
    rest = slice(stops[0], None)
    areas = schedule.areas[rest]
    slots = (schedule.qubits[rest], schedule.kinds[rest], schedule.values[rest])
    return pulses_of(Train(*slots, areas, np.zeros(areas.shape), np.zeros(len(areas))))


def train_of(pulses: Iterable[Pulse]) -> Train:
    """Native gates as a train, exactly as they are. This undoes :func:`pulses_of`."""
    waiting: dict[int, list[Pulse]] = defaultdict(list)
    slots = []
    for pulse in pulses:
        if pulse.name == "zz":
            for qubit, kind in zip(pulse.qubits, (FIRST, SECOND), strict=True):
                slots.append((qubit, kind, math.tau * pulse.turns, waiting.pop(qubit, [])))
        elif pulse.name in ("measure", "reset"):
            kind = MEASURE if pulse.name == "measure" else RESET
            slots.append((pulse.qubits[0], kind, pulse.bit, waiting.pop(pulse.qubits[0], [])))
        else:
            waiting[pulse.qubits[0]].append(pulse)
    qubits, kinds, values, runs = zip(*slots, strict=True)
    areas = np.zeros((len(slots), max(1, *map(len, runs))), dtype=np.intp)
    phases = np.zeros(areas.shape)
    for slot, run in enumerate(runs):
        for place, pulse in enumerate(run):
            areas[slot, place] = 2 if pulse.name == "gpi" else 1
            phases[slot, place] = math.tau * pulse.turns
    shifts = np.zeros(len(slots))
    return Train(np.array(qubits), np.array(kinds), np.array(values, float), areas, phases, shifts)


class ForteCompiler:
    """Compiles for Forte, and says what the compiled circuits hold.

    Args:
        twirling: Whether each circuit gets a twirl of its own.
        composite_pulses: Whether each one-qubit gate gets two more pulses, which cancel the error
            of a wrong pulse area.
        rates: The errors that the device is said to have, as fields of :class:`ErrorRates`.
    """

    def __init__(
        self, *, twirling: bool = True, composite_pulses: bool = False, **rates: float
    ) -> None:
        self.rates = ErrorRates(**rates)
        self.style = Style(twirling, composite_pulses)

    def pulses(self, circuits: Sequence[Experiment], seeds: Sequence[int]) -> list[list[Pulse]]:
        """The native gates of each circuit, in the twirl that its seed gives."""
        return to_pulses(circuits, self.style, seeds)

    def counts(self, circuit: Experiment) -> NativeCounts:
        """The pulses, ZZ gates and measurements, which are the same in every twirl."""
        schedule = self._worth_compiling(circuit)
        if schedule is None:
            bound = native_counts(circuit, "forte")
            return bound._replace(one_qubit=bound.one_qubit * (1 + self.style.composite_pulses))
        return NativeCounts(
            int(np.count_nonzero(schedule.areas)),
            int(np.count_nonzero(schedule.kinds == SECOND)),
            int(np.count_nonzero(schedule.kinds == MEASURE)),
        )

    def size(self, circuit: Experiment) -> Size:
        """What a circuit takes of the device."""
        pulses, entangling, _ = self.counts(circuit)
        if not (pulses or entangling):
            pulses = 2  # A circuit without gates is sent as two π pulses.
        seconds = pulses * PULSE_SECONDS + entangling * ZZ_SECONDS
        return Size(template_of(circuit).num_qubits, pulses, entangling, seconds)

    def fidelity(self, circuit: Experiment) -> float:
        """The probability that a shot has no fault."""
        schedule = self._worth_compiling(circuit)
        if schedule is None:
            return self.rates.fidelity(*self.counts(circuit))
        return self.rates.fidelity_of(schedule)

    def coherence(self, circuit: Experiment, *, real: bool) -> Coherence:
        """A circuit's coherent errors. A ``real`` device that declares none has the usual ones."""
        rates = self.rates
        assumed = real and not rates.coherent
        schedule = self._worth_compiling(circuit) if assumed or rates.coherent else None
        if schedule is None:
            return Coherence()
        if not assumed:
            return coherence_of(schedule, rates.pulse_angle_error, rates.zz_angle_error)
        twirled, steady = coherence_of(schedule, *_USUAL_ANGLE_ERRORS)
        return Coherence(twirled, steady + twirled)

    def _worth_compiling(self, circuit: Experiment) -> Schedule | None:
        """The schedule, unless the circuit is huge or unbound, where bounds have to do."""
        if sum(native_counts(circuit, "forte")[:2]) > 5 * _WORTH_COMPILING:
            return None
        bound = bind(circuit)
        return None if bound.num_parameters else _schedule_of(bound, self.style)
