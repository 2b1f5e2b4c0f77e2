"""Spending a search's budget: the one loop behind every eigenvalue search, of a matrix or a pencil.

Clearing the plane costs the square of the condition number. A search that stalls has these
remedies, in this order: a census of a small matrix's whole spectrum, patches that are balanced for
the cells left open, and wider disks. If no remedy can finish it, it stops early and says why.
"""

from __future__ import annotations

import itertools
import math
import statistics
from collections.abc import Callable, Sequence

import numpy as np
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from qnhe.algorithms.search.counting import require_possible_counts
from qnhe.algorithms.search.goal import Goal
from qnhe.algorithms.search.quadtree import Quadtree
from qnhe.estimation.geometry import Cell

Cutoff = Callable[[], float]
"""The score from which cells no longer matter, given the enclosures so far."""

_SMALL_SPECTRUM = 16
_STAGES = 10  # The budget is spent in so many stages, after each of which the search is judged.
_SHORTEST_STAGE = 400
_PATCH_STAGE = 500
_PLAIN_DEGREE = 1 << 17  # Where a matrix would need deeper tests, a patch takes over.
_PATCH_DEGREE = 8192  # Where a patch would need deeper tests, a smaller patch takes over.
_MOST_PATCHES = 64
_MOST_FAILURES = 3
_FINE = 8  # Cells up to so many times the smallest are where the search has stalled.
_SOUNDINGS = 7
_HOPELESS = 4  # A search stops if it would take so many times the tests that are left.


def explore(tree: Quadtree, cutoff: Cutoff, *, census: bool = True) -> None:
    """Search until no cell that could score below ``cutoff()`` is open, or that is out of reach.

    Args:
        tree: The search.
        cutoff: See :data:`Cutoff`.
        census: Whether finding all eigenvalues of a small matrix could be the shorter way.
    """
    tester, balancer = tree.tester, tree.goal.balancer
    stage = max(tester.budget / _STAGES, min(_SHORTEST_STAGE, tester.budget * 2 / 3))
    # A relative precision asks for tests too deep to be worth trying without patches.
    if balancer and (balancer.used or tree.goal.relative or not balancer.reluctant):
        with tester.using(tester.family, _PLAIN_DEGREE):
            _while_cheap(tree, cutoff, stage)
        _in_patches(tree, cutoff)
    else:
        _while_fruitful(tree, cutoff, stage)
        require_possible_counts(tester)
        if census and tree.open_cells(cutoff()):
            _take_census(tree)
    trend = _Trend(tree, cutoff)
    while tree.open_cells(cutoff()) and tester.left > tester.budget / 3 + 1 and not tester.obstacle:
        needed = max(_tests_needed(tree, cutoff), trend.tests_needed())
        if balancer and needed > (stage / 2 if tester.spent > 2 * stage else tester.left / 2):
            _in_patches(tree, cutoff)
            break
        if needed > _HOPELESS * tester.left and tree.goal.gives_up:
            _give_up(tree, cutoff, needed)
            break
        before = tester.spent
        tree.explore(cutoff, spare=max(tester.left - stage, tester.budget / 3))
        if tester.spent == before:
            break
    if tree.open_cells(cutoff()):
        spare = max(0.0, tester.left - stage) if tester.obstacle else 0.0
        with tester.keeping(spare):
            tree.settle(cutoff)
            tree.largest_first()
            tree.explore(cutoff)


def _while_cheap(tree: Quadtree, cutoff: Cutoff, allowance: float) -> None:
    """Explore the matrix as it was given, unless balancing it is plainly the shorter way."""
    tester = tree.tester
    for _ in range(math.ceil(allowance / _SHORTEST_STAGE)):
        _while_fruitful(tree, cutoff, min(allowance, _SHORTEST_STAGE))
        require_possible_counts(tester)
        if _tests_needed(tree, cutoff) > 2 * _PATCH_STAGE:
            return


def _while_fruitful(tree: Quadtree, cutoff: Cutoff, stage: float) -> None:
    """Explore in stages, for as long as each encloses another eigenvalue."""
    tester = tree.tester
    while True:
        known = len(tree.enclosures)
        tree.explore(cutoff, spare=max(tester.left - stage, tester.budget / 6))
        if len(tree.enclosures) == known or not tree.open_cells(cutoff()):
            return
        stage = min(stage, _PATCH_STAGE)


def _take_census(tree: Quadtree) -> None:
    """Enclosing costs only the condition number, so finding all may end sooner than clearing."""
    tester, goal = tree.tester, tree.goal
    if (tester.family.count or math.inf) > _SMALL_SPECTRUM:
        return
    everything = Goal(goal.precision, promise=goal.promise)
    whole = Quadtree(tester, everything, ordered=False, distinct=True)
    whole.explore(
        lambda: math.inf, spare=tester.left - tester.budget / (10 if goal.balancer else 5)
    )
    if whole.has_spectrum():
        tree.adopt(whole.enclosures)


def _tests_needed(tree: Quadtree, cutoff: Cutoff) -> float:
    """A low estimate of the tests that would clear the open cells, from σ_min in a few of them.

    A cell whose σ_min is 1/k of what would clear it must be cut into k² cells, or k on a line.
    """
    tester = tree.tester
    cells = tree.waiting(cutoff())
    if not cells or tester.run.noise.limits_depth:
        return 0.0
    if math.isinf(tree.price(cells[0])):
        return math.inf
    if tree.ordered:  # An eigenvalue ahead may make the cells behind it needless.
        cells = cells[: max(_SOUNDINGS, len(cells) // 2)]
    sample = cells[:: math.ceil(len(cells) / _SOUNDINGS)]
    costs = []
    for ratio in (4, 16, 64, 256):
        windows = [tester.window(cell.centre, tree.level(cell) / ratio) for cell in sample]
        if sum(map(tester.price, windows)) > tester.left / 20:
            break
        readings = tester.measure([cell.centre for cell in sample], windows)
        sample = [cell for cell, each in zip(sample, readings, strict=True) if each.height > 0.5]
        if 2 * len(sample) <= min(len(cells), _SOUNDINGS):
            break
        costs.append(2 * ratio if min(cells[0].half.real, cells[0].half.imag) == 0 else ratio**2)
    return len(cells) * max(costs, default=1) * statistics.median(map(tree.price, cells))


class _Trend:
    """Watches the open area shrink from one stage to the next."""

    def __init__(self, tree: Quadtree, cutoff: Cutoff) -> None:
        self._tree = tree
        self._cutoff = cutoff
        self._area = math.inf
        self._spent = 0.0
        self._enclosed = 0

    def tests_needed(self) -> float:
        """A low estimate of the tests to come, if the area goes on falling at its latest rate."""
        tree = self._tree
        if tree.tester.run.noise.limits_depth or (tree.ordered and not tree.enclosures):
            return 0.0  # Best first, the area says nothing before an eigenvalue bounds it.
        area = sum(cell.radius**2 for cell in tree.waiting(self._cutoff()))
        final = (2 * tree.goal.precision) ** 2 * max(1, len(tree.enclosures))
        needed = 0.0
        # A stage that went on enclosing says nothing of the rate of clearing.
        if final < area < self._area < math.inf and len(tree.enclosures) == self._enclosed:
            stages = math.log(area / final) / math.log(self._area / area)
            needed = stages * (tree.tester.spent - self._spent)
        self._enclosed = len(tree.enclosures)
        self._area = area
        self._spent = tree.tester.spent
        return needed


def _give_up(tree: Quadtree, cutoff: Cutoff, needed: float) -> None:
    if math.isfinite(needed):
        box = Cell.around(tree.open_cells(cutoff()))
        tree.tester.obstacle = (
            "the operator is so far from normal, or so nearly defective, that σ_min is tiny across "
            f"a region {2 * box.radius:.2g} wide, which would take over {needed:.0e} tests to clear"
        )
    else:
        tree.tester.obstacle = (
            f"it needs tests beyond degree {tree.tester.deepest.length:,}: the eigenvalue is too "
            "badly conditioned, or the precision too fine a share of the operator's norm"
        )


def _in_patches(tree: Quadtree, cutoff: Cutoff) -> None:
    """Hand the finest open cells to small patches if they form groups, and the rest to one."""
    if tree.tester.left < _PATCH_STAGE:
        return
    left_open = _refine(tree, cutoff, tree.family.region.radius)
    rest = tree.take(tree.waiting(cutoff()))
    if rest:
        left_open += _patch(tree, cutoff, rest)
    tree.put_back(left_open)


def _refine(tree: Quadtree, cutoff: Cutoff, extent: float) -> list[Cell]:
    """Search each group of the finest cells that is much smaller than ``extent`` in a patch.

    Returns:
        The cells that stay open there. They are no longer in the tree.
    """
    assert tree.goal.balancer is not None
    if tree.goal.gives_up and tree.goal.balancer.failures >= _MOST_FAILURES:
        return []
    cells = tree.waiting(cutoff())
    finest = min((cell.radius for cell in cells), default=0.0)
    groups = _neighbouring([cell for cell in cells if cell.radius <= _FINE * finest])
    groups = [group for group in groups if Cell.around(group).radius < extent / 3]
    if len(groups) > _MOST_PATCHES:
        return []
    tree.take([cell for group in groups for cell in group])
    return [cell for group in groups for cell in _patch(tree, cutoff, group)]


def _patch(tree: Quadtree, cutoff: Cutoff, cells: list[Cell]) -> list[Cell]:
    """Search the rectangle around ``cells``, balanced for it, and return what stays open."""
    tester, goal = tree.tester, tree.goal
    assert goal.balancer is not None
    box = Cell.around(cells)
    exhausted = tester.left < tester.budget / 6 + _SHORTEST_STAGE
    if exhausted or min(map(tree.bound, cells)) >= cutoff():
        return cells
    finest = goal.precision_at(box.centre)
    family = goal.balancer.patch(box, 2 * finest, tree.family.mirrored)
    with tester.using(family, _PATCH_DEGREE):
        part = tree.part(box)
        left_open: list[Cell] = []
        while True:
            _while_fruitful(part, cutoff, _PATCH_STAGE)
            waiting = len(part.waiting(cutoff()))
            left_open += _refine(part, cutoff, box.radius) if box.radius > finest / 100 else []
            if len(part.waiting(cutoff())) in (0, waiting):
                break
        if waiting and len(part.waiting(cutoff())) == waiting:
            goal.balancer.failures += 1
            _note_failure(part, family.encoding.error)
            with tester.keeping(max(0.0, tester.left - 2 * _PATCH_STAGE)):
                part.settle(cutoff)
                part.largest_first()
                part.explore(cutoff)
    return left_open + tree.rejoin(part)


def _note_failure(part: Quadtree, rounding: float) -> None:
    tester = part.tester
    if tester.left > tester.budget / 6 + _PATCH_STAGE and rounding > 1e-6:
        tester.obstacle = (
            "the eigenvalues are so sensitive, as in a long Jordan block, that rounding in the "
            "entries' last digits would move them by more. No balancing can undo that"
        )


def _neighbouring(cells: Sequence[Cell]) -> list[list[Cell]]:
    """The cells in groups of neighbours, in the order of each group's first cell."""
    if not cells:
        return []
    spacing = 2 * max(cell.radius for cell in cells) or 1.0
    offsets = np.array([cell.centre - cells[0].centre for cell in cells]) / spacing
    places = np.rint(np.column_stack([offsets.real, offsets.imag]))
    sites, site_of = np.unique(places, axis=0, return_inverse=True)
    index = KDTree(sites)
    _, groups = connected_components(index.sparse_distance_matrix(index, 2.5))
    members = groups[site_of.ravel()]
    return [list(itertools.compress(cells, members == k)) for k in dict.fromkeys(members)]
