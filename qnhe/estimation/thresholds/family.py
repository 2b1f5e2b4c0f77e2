"""What a search may know of its problem: a matrix M(z) that is singular at the eigenvalues."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping

from qiskit.circuit import Parameter

from qnhe.circuits.encodings.base import BlockEncoding
from qnhe.circuits.encodings.shift import Shifts
from qnhe.estimation.geometry import Cell
from qnhe.operators.types import SquareOperator


class Family(ABC):
    """Block encodings of an analytic M(z), such as A − z or a matrix polynomial.

    Attributes:
        encoding: One parameterised encoding for every z. Its ``alpha`` is not read, and its
            ``error`` must hold for every z.
        region: Where to search.
        complete: Whether ``region`` is known to hold every eigenvalue, and at least one.
        mirrored: Whether M(z) and M(z*) have the same singular values, which halves the search.
        count: The number of eigenvalues with their multiplicities, or a bound on it, if known.
        monic: Whether ±det M(z) is a monic polynomial of degree ``count``.
        uses: The queries that one use of ``encoding`` makes.
        keeps_to_line: Whether a ``region`` that is a line is not to be left, even if incomplete.
    """

    encoding: BlockEncoding
    region: Cell
    complete: bool = False
    mirrored: bool = False
    count: int | None = None
    monic: bool = False
    uses: int = 1
    keeps_to_line: bool = False

    @abstractmethod
    def alpha(self, z: complex) -> float:
        """The normalisation of M(z), for any complex z, also outside the region."""

    @abstractmethod
    def values(self, z: complex) -> Mapping[Parameter, float]:
        """The parameters at which ``encoding`` has the block M(z)/alpha(z)."""

    @abstractmethod
    def lipschitz(self, centre: complex, radius: float) -> float:
        """A positive L with ‖M(z) − M(centre)‖ ≤ L·|z − centre| within ``radius`` of ``centre``."""

    def may_hold(self, cell: Cell) -> bool:
        """False if norms alone show that ``cell`` holds no eigenvalue."""
        return True


class ShiftedFamily(Family):
    """M(z) = A − z. Every eigenvalue lies within α of the shifts' centre.

    Args:
        shifts: The encodings.
        region: A rectangle that holds every eigenvalue, if one is known.
        mirrored: As for any family.
        modulus: A bound on the modulus of every eigenvalue.
        operator: A, if its entries are known.
    """

    complete = monic = True

    def __init__(
        self,
        shifts: Shifts,
        region: Cell | None = None,
        mirrored: bool = False,
        modulus: float = math.inf,
        operator: SquareOperator | None = None,
    ) -> None:
        self.operator = operator
        self.shifts, self.mirrored, self._modulus = shifts, mirrored, modulus
        self.encoding = shifts.template(shifts.base.alpha)
        self.count = shifts.base.dimension
        self._norm = (shifts.base.alpha + shifts.base.error) * (1 + 1e-12)
        square = Cell(shifts.centre, self._norm * (1 + 1j))
        self.region = region.within(square) if region else square

    def alpha(self, z: complex) -> float:
        return self.shifts.alpha(z)

    def values(self, z: complex) -> Mapping[Parameter, float]:
        return self.shifts.values(z, self.alpha(z))

    def lipschitz(self, centre: complex, radius: float) -> float:
        return 1.0

    def may_hold(self, cell: Cell) -> bool:
        return cell.nearest(self.shifts.centre) <= self._norm and cell.nearest(0) <= self._modulus
