"""The questions that one quadtree answers: any eigenvalue, the best, the best score, or all."""

from __future__ import annotations

import cmath
import itertools
import math
from dataclasses import dataclass, field

from qnhe.algorithms.search.descent import Descent
from qnhe.algorithms.search.enclosures import Enclosure, widen
from qnhe.algorithms.search.geometry import Cell
from qnhe.algorithms.search.quadtree import Goal, Quadtree
from qnhe.algorithms.search.tester import Tester
from qnhe.operators.types import Interval

_APPROACHES = (0.0, 0.5, 0.22, 0.72, 0.1, 0.6)  # Turns from the positive real axis.
_MOST_TIES = 8


@dataclass(frozen=True)
class Findings:
    """The outcome of a search.

    Attributes:
        enclosures: The answer: one disk, or for :func:`find_all` any number. There is none if no
            eigenvalue counts, or if none could be enclosed.
        error: The bound on the answer's error, which exceeds the precision if that was out of
            reach, and is infinite if nothing is known.
        bracket: Bounds on the least score.
        ties: Other eigenvalues whose score cannot be told from the answer's.
        finished: Whether the search left no cell open.
    """

    enclosures: list[Enclosure]
    error: float
    bracket: Interval | None = None
    ties: list[complex] = field(default_factory=list)
    finished: bool = True


def find_any(tester: Tester, goal: Goal) -> Findings:
    """One eigenvalue that counts. Unless the goal restricts it, no cell needs clearing."""
    tree = Quadtree(tester, goal, ordered=False, distinct=False)
    family = tester.family
    if family.complete and not (goal.region or goal.margin):
        _approach(tree)
    tree.explore(lambda: -math.inf if tree.enclosures else math.inf)
    if found := tree.enclosures or _last_resort(tree):
        best = min(found, key=lambda disk: (disk.radius, -disk.centre.imag))
        return Findings([best], best.radius)
    finished = not tree.open_cells()
    return Findings([], goal.precision if finished else math.inf, finished=finished)


def find_score(tester: Tester, goal: Goal) -> Findings:
    """The least score of an eigenvalue. The error is that of the enclosure's centre's score."""
    tree = Quadtree(tester, goal, ordered=True, distinct=False)

    def cutoff() -> float:
        scores = (goal.score(disk.centre) - tree.reach(disk) for disk in tree.enclosures)
        return min(scores, default=math.inf) + 1e-9 * goal.precision

    tree.explore(cutoff)
    least = min(map(goal.bound, tree.open_cells()), default=math.inf)
    finished = least >= cutoff()
    if not (found := tree.enclosures or _last_resort(tree)):
        return Findings(
            [], goal.precision if finished else math.inf, (least, math.inf), [], finished
        )
    best = min(found, key=lambda disk: (goal.score(disk.centre) + disk.radius, -disk.centre.imag))
    score = goal.score(best.centre)
    least = min(least, score - best.radius) if least > score else least
    error = max(score - least, best.radius)
    return Findings([best], error, (least, score + best.radius), [], finished)


def find_best(tester: Tester, goal: Goal) -> Findings:
    """The eigenvalue of least score. It lies within the error of the answer or of a tie."""
    tree = Quadtree(tester, goal, ordered=True, distinct=True)

    def cutoff() -> float:
        scores = (goal.score(disk.centre) + disk.radius for disk in tree.enclosures)
        return min(scores, default=math.inf)

    tree.explore(cutoff)
    cells = tree.open_cells(cutoff())
    if not tree.enclosures and not (cells and _last_resort(tree)):
        return Findings([], math.inf if cells else goal.precision, finished=not cells)
    rivals = [
        disk for disk in tree.enclosures if goal.score(disk.centre) - tree.reach(disk) < cutoff()
    ]
    best, *others = _ranked(tester, goal, rivals)
    least = min(
        [goal.score(disk.centre) - tree.reach(disk) for disk in rivals] + [*map(goal.bound, cells)]
    )
    error = tree.reach(best)
    # A rival that is too wide to be called a tie, or an open cell, may hold the true answer.
    for disk in others:
        if disk.radius > goal.precision and disk.centre != best.centre.conjugate():
            error = max(error, abs(disk.centre - best.centre) + disk.radius)
    centres = [disk.centre for disk in rivals]
    if least < goal.score(best.centre) - 2 * goal.precision:
        error = max([error, *(min(map(cell.farthest, centres)) for cell in cells)])
    return Findings([best], error, (least, cutoff()), [disk.centre for disk in others], not cells)


def find_all(tester: Tester, goal: Goal) -> Findings:
    """Disks that each hold an eigenvalue, with every eigenvalue within the error of a centre."""
    tree = Quadtree(tester, goal, ordered=False, distinct=True)
    tree.explore(lambda: math.inf)
    cells = tree.open_cells()
    found = tree.enclosures or (_last_resort(tree) if cells else [])
    strays = (
        min((cell.farthest(disk.centre) for disk in found), default=math.inf) for cell in cells
    )
    error = max([goal.precision, *(disk.radius for disk in found), *strays])
    found.sort(key=lambda disk: (round(disk.centre.real / goal.precision), disk.centre.imag))
    return Findings(found, error, finished=not cells)


def _approach(tree: Quadtree) -> None:
    """Descend from outside the spectrum, where eigenvalues tend to be the best conditioned."""
    tester, goal, region = tree.tester, tree.goal, tree.tester.family.region
    descents = []
    for turn in _APPROACHES:
        start = region.clip(region.centre + cmath.rect(region.radius, 2 * math.pi * turn))
        descents.append(tree.descend(Cell(start, region.half / 4), insist=False))
        if tree.enclosures:
            return
        if tester.left < tester.budget / 2 or len(descents) > 1 and _agree(descents):
            break
    for descent in descents[:3]:
        smallest = min((disk.radius for disk in tree.enclosures), default=math.inf)
        if all(abs(descent.centre - disk.centre) > smallest for disk in tree.enclosures):
            tree.add(widen(descent, tester, goal.precision, goal.promise))


def _agree(descents: list[Descent]) -> bool:
    return abs(descents[0].centre - descents[-1].centre) < 4 * (
        descents[0].step + descents[-1].step
    )


def _last_resort(tree: Quadtree) -> list[Enclosure]:
    """With nothing enclosed, the disk around all that is not cleared still holds the spectrum."""
    family, goal, cells = tree.tester.family, tree.goal, tree.uncleared()
    if family.complete and cells and not (goal.region or goal.margin):
        centre = Cell.around(cells).centre
        radius = max(cell.farthest(centre) for cell in cells)
        backward = radius * family.lipschitz(centre, radius)
        tree.enclosures.append(Enclosure(centre, radius, backward, math.nan))
    return tree.enclosures


def _ranked(tester: Tester, goal: Goal, rivals: list[Enclosure]) -> list[Enclosure]:
    """The rivals by score. Close calls are settled by estimates well beyond the precision."""
    rivals = sorted(
        rivals, key=lambda disk: (goal.score(disk.centre) + disk.radius, -disk.centre.imag)
    )
    mirrored = tester.family.mirrored

    def upper(z: complex) -> complex:
        return complex(z.real, abs(z.imag)) if mirrored else z

    sharp = {
        upper(disk.centre): disk for disk in rivals[:_MOST_TIES] if disk.radius <= goal.precision
    }
    if len(sharp) < 2:
        return rivals
    estimates = {}
    for centre, disk in sharp.items():
        step = disk.radius / 3
        descent = Descent(tester, centre, step, step * disk.sensitivity, counts=3000)
        peaks = list(itertools.islice(descent, 2))
        estimates[centre] = peaks[-1].centre if peaks else centre

    def score(disk: Enclosure) -> tuple[float, float]:
        if (z := estimates.get(upper(disk.centre))) is None:
            return math.inf, 0.0
        z = z if upper(disk.centre) == disk.centre else z.conjugate()
        return goal.score(z), -disk.centre.imag

    return sorted(rivals, key=score)
