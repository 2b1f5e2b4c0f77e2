"""The outcomes of Forte's pulses under given errors: in NumPy if they are narrow, or on Aer."""

from __future__ import annotations

import functools
import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import scipy.sparse
from numpy.typing import NDArray
from qiskit.circuit import QuantumCircuit
from qiskit.circuit.library import RZZGate
from qiskit.quantum_info import PTM
from scipy.sparse.csgraph import connected_components

from qnhe.arrays import RealArray
from qnhe.backends.outcomes import draw, on_each_bit
from qnhe.backends.simulators import transfer
from qnhe.backends.simulators.gate_level import run_gate_by_gate
from qnhe.compilation.pulses import Schedule, Train
from qnhe.compilation.rates import ErrorRates, waits
from qnhe.compilation.skeletons import BARRIER, FIRST, MEASURE, SECOND
from qnhe.errors import RunError

_DENSITY_QUBITS = 10
_SLOTS_AT_ONCE = 50_000


def read_qubits(slots: Schedule | Train) -> list[int]:
    """The measured qubits in rising order, which is the order of an outcome's bits."""
    return sorted(set(slots.qubits[slots.kinds == MEASURE].tolist()))


def is_narrow(slots: Schedule | Train) -> bool:
    """Whether :func:`narrow_distributions` takes these pulses."""
    return len(set(slots.qubits[_busy(slots)].tolist())) <= transfer.MOST_QUBITS


def outcomes(
    train: Train,
    rates: ErrorRates,
    shots: int,
    rng: np.random.Generator,
    options: Mapping[str, Any],
) -> dict[int, int]:
    """Shots by outcome for a train of any width, which measures last.

    Groups of qubits that no ZZ joins, such as the circuits of a pack, are simulated apart. Each
    still waits for the gates of the others.
    """
    firsts = np.flatnonzero(train.kinds == FIRST)
    joins = (np.ones(len(firsts)), (train.qubits[firsts], train.qubits[firsts + 1]))
    graph = scipy.sparse.coo_array(joins, shape=(train.qubits.max() + 1,) * 2)
    groups = connected_components(graph, directed=False)[1][train.qubits]
    idle = waits(train)
    narrow = []
    wide = np.zeros(len(groups), dtype=bool)
    for group in np.unique(groups[train.kinds == MEASURE]):
        if is_narrow(_part(train, groups == group)) and not needs_aer(options):
            narrow.append(groups == group)
        else:
            wide |= groups == group
    read = read_qubits(train)

    def spread(outcomes: Iterable[int], slots: NDArray[np.bool_]) -> NDArray[np.int64]:
        """A part's outcomes, with each bit in its place among all that are read."""
        places = np.searchsorted(read, read_qubits(_part(train, slots)))
        bits = np.array(list(outcomes))[:, None] >> np.arange(len(places)) & 1
        return np.asarray(bits @ (1 << places))

    joint = np.zeros(1, dtype=np.int64)
    counts = np.array([shots])
    if wide.any():
        drawn = _on_aer(_part(train, wide), idle[wide], rates, shots, rng, options)
        joint = spread(drawn, wide)
        counts = np.array(list(drawn.values()))
    parts = [_part(train, slots) for slots in narrow]
    found = _in_numpy(parts, rates, [idle[slots] for slots in narrow]) if narrow else []
    for slots, weights in zip(narrow, found, strict=True):
        split = rng.multinomial(counts, weights / weights.sum())
        joint = (joint[:, None] | spread(range(len(weights)), slots))[split > 0]
        counts = split[split > 0]
    return dict(zip(joint.tolist(), counts.tolist(), strict=True))


def needs_aer(options: Mapping[str, Any]) -> bool:
    """Whether these options for ``AerSimulator`` say how to simulate."""
    return bool(options.keys() - {"max_parallel_threads"})


def _part(train: Train, slots: NDArray[np.bool_]) -> Train:
    return Train._make(each[slots] for each in train)


def narrow_distributions(trains: Sequence[Train], rates: ErrorRates) -> list[RealArray]:
    """The exact probabilities of the outcomes of narrow trains, which measure last."""
    results: list[RealArray] = []
    part: list[Train] = []
    size = 0
    for train in trains:
        part.append(train)
        size += len(train.qubits)
        if size > _SLOTS_AT_ONCE or len(results) + len(part) == len(trains):
            twirls = {id(each.areas): each for each in part if rates.dephasing_time}
            idle = {key: waits(each) for key, each in twirls.items()}
            results += _in_numpy(part, rates, [idle[id(each.areas)] for each in part if idle])
            part = []
            size = 0
    return results


def _busy(slots: Schedule | Train) -> NDArray[np.bool_]:
    """Every slot but the barriers on fresh qubits."""
    real = np.flatnonzero((slots.kinds != BARRIER) | (slots.areas[:, 0] > 0))
    first = np.full(slots.qubits.max() + 1, len(slots.qubits))
    np.minimum.at(first, slots.qubits[real], real)
    return np.asarray(np.arange(len(slots.qubits)) >= first[slots.qubits])


def _in_numpy(
    trains: Sequence[Train], rates: ErrorRates, idle: Sequence[RealArray]
) -> list[RealArray]:
    """Each ZZ with the pulses before it is one channel, and so is each other slot."""
    wirings: dict[int, dict[int, transfer.Wiring]] = defaultdict(dict)
    shared: dict[int, tuple[Any, ...]] = {}
    leads = []
    num_slots = num_channels = 0
    for k, train in enumerate(trains):
        if id(train.areas) not in shared:  # The twirls of a circuit share their wiring.
            shared[id(train.areas)] = _wired(train)
        lead, pairs, read, width = shared[id(train.areas)]
        wirings[width][k] = transfer.Wiring(pairs, num_channels, read)
        leads.append(lead + num_slots)
        num_slots += len(train.qubits)
        num_channels += len(lead)

    most = max(train.areas.shape[1] for train in trains)
    whole = Train(*map(np.concatenate, zip(*(_padded(t, most) for t in trains), strict=True)))
    singles = np.concatenate([_pulse_channels(whole, rates), np.eye(4)[None]])
    if rates.dephasing_time:
        singles[:-1, :, 1:3] *= np.exp(-np.concatenate(idle) / rates.dephasing_time)[:, None, None]
    firsts = np.concatenate(leads)
    entangles = whole.kinds[firsts] == FIRST
    seconds = np.where(entangles, firsts + 1, -1)
    angles = entangles * whole.values[firsts] * (1 + rates.zz_angle_error)
    kept = 1 - entangles * rates.two_qubit_error * 16 / 15
    weights = np.stack([np.ones(len(kept)), kept, kept * np.cos(angles), kept * np.sin(angles)], 1)

    def channels(numbers: NDArray[np.intp]) -> RealArray:
        left = singles[firsts[numbers]].reshape(-1, 16).take(_LEFT, axis=1)
        left *= singles[seconds[numbers]].reshape(-1, 16).take(_RIGHT, axis=1)
        return np.asarray(
            (weights[numbers] @ _zz_parts()).reshape(-1, 16, 16) @ left.reshape(-1, 16, 16)
        )

    results: dict[int, RealArray] = {}
    confusion = rates.confusion
    for width, group in wirings.items():
        found = transfer.distributions(list(group.values()), width, channels)
        for (k, wiring), ideal in zip(group.items(), found, strict=True):
            results[k] = on_each_bit([confusion] * len(wiring.read), ideal)
    return [results[k] for k in range(len(trains))]


_LEFT = np.kron(np.arange(16).reshape(4, 4), np.ones((4, 4), dtype=int)).ravel()
_RIGHT = np.kron(np.ones((4, 4), dtype=int), np.arange(16).reshape(4, 4)).ravel()


def _wired(train: Train) -> tuple[NDArray[np.intp], NDArray[np.intp], list[int], int]:
    """The first slot and the two wires of each channel, the wires that are read, and the width."""
    busy = _busy(train)
    used = np.unique(train.qubits[busy])
    wires = np.searchsorted(used, train.qubits)
    width = max(2, len(used))
    leads = np.flatnonzero(busy & (train.kinds != SECOND))
    following = np.append(wires, 0)[leads + 1]
    partners = np.where(train.kinds[leads] == FIRST, following, (wires[leads] + 1) % width)
    read = np.searchsorted(used, read_qubits(train)).tolist()
    return leads, np.stack([wires[leads], partners], axis=1), read, width


def _padded(train: Train, pulses: int) -> Train:
    if train.areas.shape[1] == pulses:
        return train
    more = ((0, 0), (0, pulses - train.areas.shape[1]))
    return train._replace(areas=np.pad(train.areas, more), phases=np.pad(train.phases, more))


def _pulse_channels(train: Train, rates: ErrorRates) -> RealArray:
    """The transfer matrix of each slot's pulses. Depolarising noise commutes with them."""
    halves = np.arange(3) * (math.pi / 4 * (1 + rates.pulse_angle_error))
    a = np.ones(len(train.qubits), dtype=complex)  # The first column of a matrix in SU(2).
    b = np.zeros(len(train.qubits), dtype=complex)
    for areas, phases in zip(train.areas.T, train.phases.T, strict=True):
        at = np.flatnonzero(areas)
        cosine = np.cos(halves)[areas[at]]
        sine = np.sin(halves)[areas[at]] * np.exp(1j * (phases[at] - math.pi / 2))
        top = a[at]
        a[at] = cosine * top - sine.conj() * b[at]
        b[at] = sine * top + cosine * b[at]
    kept = (1 - rates.one_qubit_error * 4 / 3) ** np.arange(train.areas.shape[1] + 1)
    kept = kept[np.count_nonzero(train.areas, axis=1)]
    turn = kept * np.exp(1j * train.shifts)
    conjugate = a.conj()
    # The images of X, Y and Z, each as x + iy and z.
    planar = (conjugate**2 - b**2, 1j * (conjugate**2 + b**2), 2 * conjugate * b)
    vertical = (-2 * (a * b).real, -2 * (a * b).imag, (a * conjugate - b * b.conj()).real)
    channels = np.zeros((len(a), 4, 4))
    channels[:, 0, 0] = 1
    for column, (plane, height) in enumerate(zip(planar, vertical, strict=True), start=1):
        turned = turn * plane
        channels[:, 1, column] = turned.real
        channels[:, 2, column] = turned.imag
        channels[:, 3, column] = kept * height
    return channels


@functools.cache
def _zz_parts() -> RealArray:
    """A noisy RZZ(θ) is these four matrices times 1, k, k·cos θ and k·sin θ, if it keeps k."""
    none, quarter, half = (PTM(RZZGate(angle)).data.real for angle in (0, math.pi / 2, math.pi))
    trace = np.diag(np.eye(16)[0])
    fixed = (none + half) / 2
    return np.array([trace, fixed - trace, none - fixed, quarter - fixed]).reshape(4, 256).round()


def _on_aer(
    train: Train,
    idle: RealArray,
    rates: ErrorRates,
    shots: int,
    rng: np.random.Generator,
    options: Mapping[str, Any],
) -> dict[int, int]:
    gates, read = _on_few_qubits(train, idle, rates)
    options = {**options, "noise_model": _noise_model(rates)}
    if gates.num_qubits > _DENSITY_QUBITS or "method" in options:
        gates.measure(read, gates.clbits)
        counts = run_gate_by_gate(gates, shots, int(rng.integers(1 << 62)), options)
        return {int(key, 2): count for key, count in counts.items()}
    weights = on_each_bit([rates.confusion] * len(read), _distribution(gates, read, options))
    return draw(weights, shots, rng)


def _on_few_qubits(
    train: Train, idle: RealArray, rates: ErrorRates
) -> tuple[QuantumCircuit, list[int]]:
    """The gates and the wires to read, reusing each unread qubit's wire after its last gate."""
    from qiskit_aer.noise import pauli_error

    slots = np.flatnonzero(_busy(train)).tolist()
    qubits = train.qubits.tolist()
    read = read_qubits(train)
    last = {qubits[slot]: slot for slot in slots}
    wire: dict[int, int] = {}
    reused: set[int] = set()
    spent: list[int] = []
    width = 0
    for slot in slots:
        if qubits[slot] not in wire and spent:
            wire[qubits[slot]] = spent.pop()
            reused.add(slot)
        elif qubits[slot] not in wire:
            wire[qubits[slot]] = width
            width += 1
        ended = {FIRST: (), SECOND: (slot - 1, slot)}.get(train.kinds[slot], (slot,))
        spent += [wire[qubits[k]] for k in ended if last[qubits[k]] == k and qubits[k] not in read]

    gates = QuantumCircuit(width, len(read))
    flips = -np.expm1(-idle / (rates.dephasing_time or math.inf)) / 2
    quarter = math.pi / 2 * (1 + rates.pulse_angle_error)
    for slot in slots:
        at = wire[qubits[slot]]
        if slot in reused:
            gates.reset(at)
        if flips[slot]:
            gates.append(pauli_error([("Z", flips[slot]), ("I", 1 - flips[slot])]), [at])
        for area, phase in zip(train.areas[slot], train.phases[slot], strict=True):
            if area:
                gates.r(area * quarter, phase, at)
        if train.shifts[slot]:
            gates.rz(train.shifts[slot], at)
        if train.kinds[slot] == SECOND:
            gates.rzz(train.values[slot] * (1 + rates.zz_angle_error), wire[qubits[slot - 1]], at)
    return gates, [wire[qubit] for qubit in read]


def _distribution(gates: QuantumCircuit, read: list[int], options: Mapping[str, Any]) -> RealArray:
    from qiskit_aer import AerError, AerSimulator

    gates.save_probabilities(read)
    try:
        result = AerSimulator(method="density_matrix", **options).run(gates, shots=1).result()
    except (AerError, RuntimeError) as error:
        raise RunError(f"Aer could not run the circuit: {error}") from error
    if not result.success:
        raise RunError(f"Aer could not run the circuit: {result.status}")
    return np.asarray(np.clip(result.data()["probabilities"], 0, None))


@functools.cache
def _noise_model(rates: ErrorRates) -> Any:
    from qiskit_aer.noise import NoiseModel, ReadoutError, depolarizing_error

    model = NoiseModel(["r", "rz", "rzz"])
    model.add_all_qubit_quantum_error(depolarizing_error(rates.one_qubit_error * 4 / 3, 1), "r")
    model.add_all_qubit_quantum_error(depolarizing_error(rates.two_qubit_error * 16 / 15, 2), "rzz")
    model.add_all_qubit_readout_error(ReadoutError(rates.confusion.T))
    return model
