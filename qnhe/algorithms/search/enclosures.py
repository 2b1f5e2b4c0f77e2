"""Disks that are proved to hold an eigenvalue.

Where M(z) is invertible, ‖M(z)⁻¹‖ = 1/σ_min obeys the maximum principle. So if σ_min is smaller
at some point inside a circle than anywhere on it, the circle holds an eigenvalue. This needs no
condition number, and holds for defective and clustered eigenvalues alike.
"""

from __future__ import annotations

import cmath
import itertools
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

from qnhe.algorithms.search.conditioning import Conditioning
from qnhe.algorithms.search.descent import Descent, Peak
from qnhe.estimation.geometry import Arc
from qnhe.estimation.thresholds.tester import Reading, Tester

_ATTEMPTS = 4
_PROBES = 8
_LARGEST_CLUSTER = 4


class Enclosure(NamedTuple):
    """A disk with an eigenvalue in it.

    Attributes:
        centre: The estimate of the eigenvalue.
        radius: A bound on its error.
        backward_error: A bound on σ_min at the centre.
        sensitivity: The least σ_min measured around the centre, per unit of distance.
        promised: Whether the disk rests on a promised condition number instead of a circle.
        whole: Whether the disk holds every eigenvalue.
        balanced: Whether it was proved in a patch, so that ``sensitivity`` is not the operator's.
    """

    centre: complex
    radius: float
    backward_error: float
    sensitivity: float
    promised: bool = False
    whole: bool = False
    balanced: bool = False

    def conjugate(self) -> Enclosure:
        """The mirror image in the real axis."""
        return self._replace(centre=self.centre.conjugate())


def are_disjoint(disks: Sequence[Enclosure]) -> bool:
    """Whether no two disks overlap, so that each holds an eigenvalue of its own."""
    return all(
        abs(a.centre - b.centre) >= (a.radius + b.radius) * (1 - 1e-9)
        for a, b in itertools.combinations(disks, 2)
    )


Room = Callable[[complex], float]
"""The largest radius wanted of a disk around a point, or 0 if no disk is wanted there."""


def enclose(
    descent: Descent, tester: Tester, room: Room, promise: Conditioning | None, whole: Room
) -> Enclosure | None:
    """Follow ``descent`` until a disk that fits ``room`` is proved, or until it gives out.

    A disk that holds the whole spectrum need only fit ``whole``.
    """
    failures = 0
    for peak in descent:
        centre = _snapped(tester, peak.centre, room(complex(peak.centre.real)))
        radius, witness = room(centre), descent.witness
        if radius <= 0:
            return None
        if witness is None:
            continue
        if cluster := whole_spectrum(tester, centre, whole(centre), witness):
            return cluster
        if promise and tester.price(tester.window(centre, promise.least_sigma(radius) / 4)) < 3:
            if (disk := promised_disk(centre, witness, promise, peak)).radius <= radius:
                return disk
            continue
        radius *= 0.7**failures  # The last circle may have run into another eigenvalue.
        if witness.upper <= 0.45 * peak.slope * radius:
            if disk_ := circle(tester, centre, radius, witness, peak.slope * radius):
                return disk_
            if (failures := failures + 1) == _ATTEMPTS:
                break
    return None


def widen(
    descent: Descent, tester: Tester, radius: float, promise: Conditioning | None
) -> Enclosure | None:
    """The smallest disk, from ``radius`` up, that can be proved where ``descent`` gave out."""
    if (witness := descent.witness) is None:
        return None
    near = abs(descent.centre - witness.centre) <= 2 * descent.step
    centre = descent.centre if near else witness.centre
    fallback = promised_disk(witness.centre, witness, promise) if promise else None
    limit = min(2 * tester.family.region.radius, fallback.radius if fallback else math.inf)
    radius = max(radius, 2 * witness.upper / tester.family.lipschitz(centre, radius))
    while radius < limit:
        if disk := circle(tester, _snapped(tester, centre, radius), radius, witness, 0.0):
            return disk
        radius *= 1.35
    return fallback


def promised_disk(
    centre: complex, witness: Reading, promise: Conditioning, peak: Peak | None = None
) -> Enclosure:
    """The disk around ``centre`` that the promise and one small singular value give."""
    offset = abs(centre - witness.centre)
    radius = promise.distance(witness.upper) + offset
    slope = peak.slope if peak else 1 / promise.condition
    return Enclosure(centre, radius, witness.upper + offset, slope, promised=True)


def circle(
    tester: Tester, centre: complex, radius: float, witness: Reading, guess: float
) -> Enclosure | None:
    """Prove that σ_min on a circle exceeds that of ``witness``, if that is true and affordable.

    ``guess`` is the σ_min expected on the circle, or 0 if there is no telling.
    """
    family, level = tester.family, witness.upper
    offset = abs(centre - witness.centre)
    if offset >= radius:
        return None
    steepest = family.lipschitz(centre, radius)
    half = family.mirrored and centre.imag == 0
    whole = Arc(centre, radius, math.pi / 2, math.pi / 2 if half else math.pi)
    reserve = tester.left / 2
    count = math.ceil(steepest * whole.radius / max(0.75 * guess - level, 1e-300))
    if count > 3 * _PROBES:
        # A few points tell cheaply whether the circle is too low to cover within the budget.
        price = min(tester.price(tester.window(centre, 4 * level)), tester.budget)
        needed = level + max(0.4 * level, 2 * price * steepest * whole.radius / max(reserve, 1))
        if _lowest(tester, whole.pieces(_PROBES), [needed] * _PROBES, reserve) <= needed:
            return None
    arcs = whole.pieces(max(count, 3) if count <= 16 * _PROBES else 2 * _PROBES)
    lowest = math.inf
    while arcs:
        levels = [level + family.lipschitz(arc.centre, arc.radius) * arc.radius for arc in arcs]
        if (readings := _affordable(tester, arcs, levels, reserve)) is None:
            return None
        missed = []
        for arc, needed, reading in zip(arcs, levels, readings, strict=True):
            if reading.lower > needed:
                lowest = min(lowest, reading.estimate)
            elif needed < 1.15 * level:
                return None
            else:
                missed += arc.pieces(2 if reading.estimate > 0.65 * needed else 4)
        arcs = missed
    return Enclosure(centre, radius, level + steepest * offset, lowest / radius)


def whole_spectrum(
    tester: Tester, centre: complex, radius: float, witness: Reading
) -> Enclosure | None:
    """Prove that all N eigenvalues lie within ``radius``, as they do near an exceptional point.

    Clearing around such a point takes very many tests, and this takes N. The characteristic
    polynomial is monic, with modulus at most σ_min·α^(N − 1). If that averages s·h^N over N evenly
    spaced points at a distance h, interpolation and Cauchy's bound put every root within h·(1 + s).
    """
    family, size = tester.family, tester.family.count or 0
    if not (family.monic and 1 < size <= _LARGEST_CLUSTER and radius > 0):
        return None

    def modulus(z: complex, sigma: float, unit: float) -> float:
        norm = family.alpha(z) + family.encoding.error
        return sigma / unit * math.prod([norm / unit] * (size - 1))

    if modulus(witness.centre, witness.upper, radius) > 1:
        return None
    for step in (radius / 3, radius / 4.5):
        window = tester.window(centre, 1.2 / modulus(centre, 1.0, step))
        if size * tester.price(window) > tester.left / 2:
            return None
        points = [centre + cmath.rect(step, 2 * math.pi * k / size) for k in range(size)]
        readings = tester.measure(points, [window] * size, counts=1000)
        mean = sum(modulus(each.centre, each.upper, step) for each in readings) / size
        if (reach := step * (1 + mean)) <= radius:
            slope = min(each.estimate for each in readings) / step
            backward = witness.upper + abs(centre - witness.centre)
            return Enclosure(centre, reach, backward, slope, whole=True)
    return None


def _lowest(tester: Tester, arcs: list[Arc], levels: list[float], reserve: float) -> float:
    readings = _affordable(tester, arcs, levels, reserve) or []
    return min((reading.lower for reading in readings), default=0.0)


def _affordable(
    tester: Tester, arcs: list[Arc], levels: list[float], reserve: float
) -> list[Reading] | None:
    centres = [arc.centre for arc in arcs]
    price = sum(map(tester.price, map(tester.window, centres, levels)))
    return tester.exceeds(centres, levels) if tester.left - price >= reserve else None


def _snapped(tester: Tester, centre: complex, radius: float) -> complex:
    """In a mirrored spectrum, a point close to the real axis is moved onto it."""
    on_axis = tester.family.mirrored and abs(centre.imag) <= radius / 4
    return complex(centre.real) if on_axis else centre
