"""How fast the evolution forgets its start, and how far from the steady state that leaves it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qnhe.algorithms.steady.copies import Schedule
from qnhe.arrays import RealArray
from qnhe.circuits.dissipation.lindblad import LindbladStep

_CELLS = 4096
_TIME_SHARE = 0.2


class Contraction(NamedTuple):
    """After ``time`` the difference of any two states has shrunk by ``factor`` or more."""

    time: float
    factor: float


class Distance(NamedTuple):
    """What each cause adds to ‖ρ − ρ_ss‖₂, for the state ρ that a circuit prepares."""

    step: float
    time: float
    noise: float


def promised_by_gap(gap: float, num_qubits: int) -> list[Contraction]:
    """The decay √N · e^(−gap·t) of Shang, Chen, Lu, Pan and Chen, equation E11."""
    head_start = num_qubits * math.log(2) / 2
    exponents = 0.125 * np.arange(1, 33)
    return [Contraction((head_start + x) / gap, math.exp(-x)) for x in exponents.tolist()]


def remaining(known: Sequence[Contraction], length: float, counts: RealArray) -> RealArray:
    """Bounds a with ‖Φ^count X‖₂ ≤ a · ‖X‖₁/√2 for each count, and every traceless Hermitian X.

    No step increases the trace norm, and ‖X‖₂ ≤ ‖X‖₁/√2. So steps may be left out at will, and
    the rest are split into whole stretches of one known contraction and at most one of another.
    """
    stretches = np.ceil(np.array([[each.time] for each in known]) / length * (1 - 1e-14))
    factors = np.minimum(1.0, [[each.factor] for each in known])
    wholes, rests = np.divmod(counts, stretches)
    last = [np.where(rest >= stretches, factors, 1.0).min(axis=0) for rest in rests]
    return np.asarray((factors**wholes * last).min(axis=0))


def distance(
    known: Sequence[Contraction], schedule: Schedule, defect: float, fault: float
) -> Distance:
    """Bound the distance from every steady state, given the error and fault rate of one step.

    ρ − ρ_ss = Φ^K(ρ₀ − ρ_ss) + Σ_(j < K) Φ^j(Φρ_ss − ρ_ss): the start and each step's error are
    forgotten alike. The same sum holds with e^(τL) propagating the errors, so ``known`` may
    describe either the circuit or the exact evolution.
    """
    edges = np.unique(np.round(np.linspace(0, schedule.steps, _CELLS)))
    left = remaining(known, schedule.length, edges)
    memory = float(left[:-1] @ np.diff(edges)) / math.sqrt(2)
    return Distance(memory * defect, math.sqrt(2) * float(left[-1]), memory * 2 * fault)


def memory_of(known: Sequence[Contraction]) -> float:
    """A bound on the integral of :func:`remaining` over all time. One factor must be below 1."""
    strongest = min(known, key=lambda each: each.factor)
    length = strongest.time / _CELLS
    first = remaining(known, length, np.arange(float(_CELLS))).sum() * length
    return float(first / (1 - strongest.factor))


def steps_to_forget(known: Sequence[Contraction], length: float, target: float, most: int) -> int:
    """The fewest steps, up to ``most``, that leave the start only its share of ``target``."""
    counts = np.unique(np.ceil(np.geomspace(1, float(most), _CELLS)).clip(1, float(most)))
    enough = math.sqrt(2) * remaining(known, length, counts) <= _TIME_SHARE * target
    return int(counts[np.argmax(enough)]) if enough.any() else most


def divide(step: LindbladStep, window: float, target: float, fault: float, most: int) -> Schedule:
    """Divide into steps a ``window`` of time that at least halves all differences.

    These are the fewest steps that keep the distance within ``target``. If no circuit of ``most``
    steps does, they are those that balance the step, the noise and the time best.
    """
    counts = np.unique(np.round(np.geomspace(1, float(most), _CELLS)).clip(1, float(most)))
    drift = (
        counts * ([step.defect(window / n) for n in counts] + np.array(2 * fault)) / math.sqrt(2)
    )
    windows = max(1, math.ceil(math.log2(math.sqrt(2) / (_TIME_SHARE * target))))
    enough = (2.05 * drift <= (1 - _TIME_SHARE) * target) & (counts * windows <= float(most))
    likely = 0.7 * drift + math.sqrt(2) * np.exp(-np.minimum(1.5 * most / counts, 700))
    count = int(counts[np.argmax(enough) if enough.any() else np.argmin(likely)])
    return Schedule(window / count, count)


def least_distance(step: LindbladStep, fault: float, most: int) -> float:
    """About the best bound that ``most`` steps can give, at the fastest relaxation possible."""
    times = np.geomspace(min(1e-8, 1 / most), 1, 200) / step.mean_rate
    drift = ([step.defect(time) for time in times] + np.array(2 * fault)) / (times * step.mean_rate)
    left = np.exp(-np.minimum(step.mean_rate * times * float(most), 700))
    return float((drift * (1 - left) / math.sqrt(2) + math.sqrt(2) * left).min())
