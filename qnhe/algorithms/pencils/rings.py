"""A matrix polynomial on one ring of the plane, as a family for the threshold search."""

from __future__ import annotations

from qnhe.algorithms.pencils.problem import Problem, Request
from qnhe.algorithms.search import DiskFamily, balanced_on_disk
from qnhe.estimation.geometry import Cell
from qnhe.estimation.run import Run

_RATIO = 6.0


class Ring(DiskFamily):
    """P(z) for ``inner`` ≤ |z| ≤ ``outer``, scaled for that ring, and balanced if it is dense.

    With an ``axis``, 1 or i, only that line is searched.
    """

    def __init__(
        self, run: Run, problem: Problem, radii: tuple[float, float], axis: complex | None
    ) -> None:
        self.inner, self.outer = radii
        if problem.arrays is None or problem.polynomial is None:
            coefficients = problem.encode(run, self.outer)
            derivative = None
        else:
            arrays = problem.polynomial.arrays()
            coefficients, derivative = balanced_on_disk(run, arrays, 0j, self.outer, tight=False)
        region = Cell(0j, self.outer * complex(axis or 1 + 1j))
        mirrored = axis != 1 and problem.is_real()
        super().__init__(coefficients, 0j, self.outer, region, mirrored, derivative)

    def may_hold(self, cell: Cell) -> bool:
        return cell.nearest(0) <= self.outer and cell.farthest(0) >= self.inner


def ring_radii(problem: Problem, request: Request, radius: float) -> list[tuple[float, float]]:
    """The inner and outer radii of rings that fill a disk, in the order in which to search them."""
    edges = [radius]
    while edges[-1] > _RATIO * max(problem.least_modulus, 10 * problem.precision(request, 0)):
        edges.append(edges[-1] / _RATIO)
    rings = zip([*edges[1:], 0.0], edges, strict=True)
    return sorted(rings, key=lambda ring: (ring_distance(request.near, *ring), ring))


def ring_distance(point: complex | None, inner: float, outer: float) -> float:
    """The distance from a point, if there is one, to a ring."""
    return 0.0 if point is None else max(inner - abs(point), abs(point) - outer, 0.0)
