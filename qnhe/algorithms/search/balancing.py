"""Matrices with the same eigenvalues as the given one, on which a search is easier.

A threshold test sees σ_min, which can be tiny far from any eigenvalue if the matrix is far from
normal. W·P(z)·V has the eigenvalues of P(z) for any invertible W and V, and these can be chosen to
make σ_min grow with the distance from the spectrum across one disk. That is classical help.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from qiskit.circuit import Parameter

from qnhe.arrays import ComplexArray
from qnhe.circuits.encodings import operands
from qnhe.circuits.encodings.base import BlockEncoding
from qnhe.circuits.encodings.select import block_encode
from qnhe.circuits.pencils.evaluation import Evaluation
from qnhe.circuits.pencils.multiplexed import Coefficients
from qnhe.estimation.geometry import Cell
from qnhe.estimation.run import Run
from qnhe.estimation.thresholds.family import Family
from qnhe.operators.pencils.balancing import focused
from qnhe.operators.similarity import diagonally_balanced
from qnhe.operators.types import Matrix, SquareOperator, qubits_for

DIAGONAL = "a diagonal similarity that balances the operator's entries"
BALANCING = "singular value decompositions of the coefficients, to balance the problem"
PATCHES = "balancing again around the places that the first tests left open"
SLOPES = "norms of the polynomial's derivative, for the disk that each test clears"

LARGEST_BALANCED = 256
"""The largest dimension that is balanced by dense matrices."""

_REACH = 8.0  # How far from a patch's centre, in its radii, a descent may stray.
_EXTRA_QUBITS = 5  # The most that a test of a patch needs beside the system and its copy.


def may_balance(run: Run) -> bool:
    """Whether the user has left the encoding open, or has asked for the dense one."""
    return run.encoding in ("auto", "dense")


def with_diagonal_balance(run: Run, operator: operands.Operand) -> operands.Operand:
    """D·A·D⁻¹, declared, if A is badly scaled or has a skin effect, and otherwise A itself."""
    if isinstance(operator, BlockEncoding) or not may_balance(run):
        return operator
    balanced = diagonally_balanced(operator)
    if balanced is None:
        return operator
    run.declare(DIAGONAL)
    return balanced


def encode_each(run: Run, coefficients: Sequence[operands.Operand | None]) -> Coefficients:
    """The encodings of a polynomial's coefficients, with None for None."""
    return [None if each is None else _encode(run, each) for each in coefficients]


def _encode(run: Run, operand: operands.Operand) -> BlockEncoding:
    if isinstance(operand, Matrix) and (run.encoding, run.optimize) == ("auto", "simulation"):
        # These circuits nest several encodings, so the narrowest simulates fastest.
        encoding = block_encode(operand, "dense")
        run.declare(*encoding.classical_inputs)
        return encoding
    return run.encode(operand)


class DiskFamily(Family):
    """A matrix polynomial P(z), in the variable ν = (z − ``centre``)/``radius``.

    Args:
        coefficients: The encodings of the coefficients of the polynomial in ν.
        centre: The middle of the disk.
        radius: Its radius.
        region: Where to search.
        mirrored: As for any family.
        derivative: The coefficients of dP/dν, for a tighter Lipschitz bound than the α_k give.
    """

    def __init__(
        self,
        coefficients: Coefficients,
        centre: complex,
        radius: float,
        region: Cell,
        mirrored: bool,
        derivative: ComplexArray | None = None,
    ) -> None:
        self.centre = centre
        self.radius = radius
        self.region = region
        self.mirrored = mirrored
        self._derivative = derivative
        self._slopes: dict[complex, float] = {}
        self._evaluation = Evaluation(coefficients, reach=_REACH ** (1 / (len(coefficients) - 1)))
        self.encoding = self._evaluation.template
        self.uses = self._evaluation.uses

    def alpha(self, z: complex) -> float:
        return self._evaluation.alpha(self._local(z))

    def values(self, z: complex) -> Mapping[Parameter, float]:
        return self._evaluation.values(self._local(z))

    def lipschitz(self, centre: complex, radius: float) -> float:
        """Taylor's series at the centre, with the α_k bounding every term but perhaps the first."""
        near = abs(self._local(centre))
        step = radius / self.radius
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
        return max(sum(terms), 1e-12 * self._evaluation.alpha(1)) / self.radius

    def _local(self, z: complex) -> complex:
        return (z - self.centre) / self.radius


def balanced_on_disk(
    run: Run, arrays: ComplexArray, centre: complex, radius: float, *, tight: bool
) -> tuple[Coefficients, ComplexArray | None]:
    """The coefficients and the derivative of a :class:`DiskFamily` that is balanced for its disk.

    What rounding may have changed is counted as an error of the encodings.
    """
    run.declare(BALANCING)
    balanced, rounding = focused(arrays, centre, radius, tight=tight)
    encodings = encode_each(run, [Matrix(each) if each.any() else None for each in balanced])
    coefficients = [each and replace(each, error=each.error + rounding) for each in encodings]
    if len(arrays) == 2:
        return coefficients, None
    run.declare(SLOPES)
    return coefficients, np.asarray(np.polynomial.polynomial.polyder(balanced), dtype=complex)


@dataclass
class Balancer:
    """Makes the families for the patches in which a search has stalled.

    Attributes:
        run: The solver call.
        coefficients: A_0 … A_m of the polynomial. For one operator A it is A − z.
        reluctant: Whether the operators have structure, so that the search needs no classical help
            and is given some only where it would fail without.
        used: Whether a patch has been made.
        failures: The number of patches that could not be finished.
    """

    run: Run
    coefficients: Sequence[SquareOperator]
    reluctant: bool
    used: bool = False
    failures: int = 0

    @classmethod
    def of(cls, run: Run, given: Sequence[operands.Operand]) -> Balancer | None:
        """The balancer of one operator or of a polynomial's coefficients, if there can be one."""
        known = [each for each in given if isinstance(each, SquareOperator)]
        dimension = given[0].dimension
        if len(known) < len(given) or dimension > LARGEST_BALANCED or not may_balance(run):
            return None
        width = run.backend.capabilities.num_qubits or math.inf
        if run.noise.limits_depth or 2 * qubits_for(dimension) + _EXTRA_QUBITS > width:
            return None
        matrices = run.encoding == "dense" or any(isinstance(each, Matrix) for each in known)
        return cls(run, known, reluctant=not matrices)

    def patch(self, box: Cell, least: float, mirrored: bool) -> DiskFamily:
        """The family for a rectangle, on a disk of radius ``least`` or more.

        Args:
            box: The rectangle.
            least: The least radius.
            mirrored: Whether the spectrum is its own mirror image, so that a disk near the real
                axis is best centred on it.
        """
        self.used = True
        self.run.declare(PATCHES)
        arrays = np.array([each.to_matrix() for each in self.coefficients])
        if len(arrays) == 1:
            arrays = np.array([arrays[0], -np.eye(len(arrays[0]))])
        on_axis = mirrored and abs(box.centre.imag) <= 2 * box.radius
        centre = complex(box.centre.real) if on_axis else box.centre
        radius = max(1.2 * box.farthest(centre), least)
        coefficients, derivative = balanced_on_disk(self.run, arrays, centre, radius, tight=True)
        is_real = not (centre.imag or arrays.imag.any())
        family = DiskFamily(coefficients, centre, radius, box, mirrored and is_real, derivative)
        family.keeps_to_line = True
        return family
