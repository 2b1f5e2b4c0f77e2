"""A matrix polynomial on one ring of the plane, as a family for the threshold search."""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping, Sequence

import numpy as np
from qiskit.circuit import Parameter
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from qnhe.algorithms.pencils.problem import Problem, Request, encode_each
from qnhe.circuits.pencils.evaluation import Evaluation
from qnhe.estimation.geometry import Cell
from qnhe.estimation.run import Run
from qnhe.estimation.thresholds.family import Family
from qnhe.operators.pencils.matrix_polynomial import MatrixPolynomial

SLOPES = "norms of the polynomial's derivative, for the disk that each test clears"

_RATIO = 6.0


class Ring(Family):
    """P(z) for ``inner`` ≤ |z − ``centre``| ≤ ``outer``, scaled and balanced for that ring.

    With an ``axis``, 1 or i, only that line is searched. Only matrices can have a centre but 0.
    """

    def __init__(
        self,
        run: Run,
        problem: Problem,
        radii: tuple[float, float],
        axis: complex | None,
        centre: complex = 0j,
    ) -> None:
        self.centre, (self.inner, self.outer) = centre, radii
        self.mirrored = axis != 1 and not centre.imag and problem.is_real()
        self._derivative = None
        if (arrays := problem.balanced(run, self.outer, centre)) is None:
            coefficients = problem.encode(run, self.outer)
        else:
            coefficients = encode_each(run, MatrixPolynomial.of_arrays(arrays).coefficients)
            if problem.degree > 1:
                run.declare(SLOPES)
                self._derivative = np.polynomial.polynomial.polyder(arrays)
        self._evaluation = Evaluation(coefficients, reach=2.0)
        self._slopes: dict[complex, float] = {}
        self.encoding, self.uses = self._evaluation.template, self._evaluation.uses
        self.region = Cell(centre, self.outer * complex(axis or 1 + 1j))

    def alpha(self, z: complex) -> float:
        return self._evaluation.alpha(self._local(z))

    def values(self, z: complex) -> Mapping[Parameter, float]:
        return self._evaluation.values(self._local(z))

    def lipschitz(self, centre: complex, radius: float) -> float:
        """Taylor's series at the centre, with the α_k bounding every term but perhaps the first."""
        near, step = abs(self._local(centre)), radius / self.outer
        alphas = list(enumerate(self._evaluation.alphas))
        terms = [
            step ** (j - 1) * sum(math.comb(k, j) * a * near ** (k - j) for k, a in alphas[j:])
            for j in range(1, len(alphas))
        ]
        if self._derivative is not None:
            if centre not in self._slopes:
                slope = np.polynomial.polynomial.polyval(self._local(centre), self._derivative)
                self._slopes[centre] = float(np.linalg.norm(slope, 2))
            terms[0] = self._slopes[centre]
        return max(sum(terms), 1e-12 * self._evaluation.alpha(1)) / self.outer

    def may_hold(self, cell: Cell) -> bool:
        return cell.nearest(self.centre) <= self.outer and cell.farthest(self.centre) >= self.inner

    def _local(self, z: complex) -> complex:
        return (z - self.centre) / self.outer


def ring_radii(problem: Problem, request: Request, radius: float) -> list[tuple[float, float]]:
    """The inner and outer radii of rings that fill a disk, in the order in which to search them."""
    edges = [radius]
    while edges[-1] > _RATIO * max(problem.least_modulus, 10 * problem.precision(request, 0)):
        edges.append(edges[-1] / _RATIO)
    rings = zip([*edges[1:], 0.0], edges, strict=True)
    return sorted(rings, key=lambda ring: (ring_distance(request.near, *ring), ring))


def patches(cells: Sequence[Cell]) -> list[Cell]:
    """Rectangles around the groups of neighbouring cells."""
    spacing = 2 * max(cell.radius for cell in cells)
    places = np.rint(np.array([(cell.centre.real, cell.centre.imag) for cell in cells]) / spacing)
    sites, site_of = np.unique(places, axis=0, return_inverse=True)
    tree = KDTree(sites)
    count, groups = connected_components(tree.sparse_distance_matrix(tree, 2.5))
    members = groups[site_of.ravel()]
    return [Cell.around(itertools.compress(cells, members == k)) for k in range(count)]


def ring_distance(point: complex | None, inner: float, outer: float) -> float:
    """The distance from a point, if there is one, to a ring."""
    return 0.0 if point is None else max(inner - abs(point), abs(point) - outer, 0.0)
