"""Markov chains without their eigenvalue 1.

If the rows of P sum to 1, the uniform vector u is a right eigenvector. Then (I − uu†)·P has the
other eigenvalues of P and a zero, with a condition number no larger. So its spectral radius gives
the absolute gap, with no need to tell a slow mode from the stationary one.
"""

from __future__ import annotations

import numpy as np

from qnhe.algorithms.search import problem
from qnhe.circuits.encodings import operands
from qnhe.circuits.encodings.algebra import product
from qnhe.circuits.encodings.base import BlockEncoding
from qnhe.circuits.encodings.shift import Shifts
from qnhe.circuits.transforms.eigenvectors import without_uniform
from qnhe.errors import InputError
from qnhe.estimation.geometry import Cell
from qnhe.estimation.run import Run
from qnhe.estimation.thresholds.family import ShiftedFamily
from qnhe.operators.properties import is_hermitian
from qnhe.operators.types import Matrix, SquareOperator

_TOLERANCE = 1e-5
_ROUNDING = 1e-12


def deflated_family(
    run: Run, operator: operands.Operand, settings: problem.Settings
) -> ShiftedFamily:
    """The shifts of a stochastic matrix whose eigenvalue 1 has been moved, once, to 0."""
    if (chain := operands.entries(operator)) is None:
        raise InputError("A Markov gap needs the matrix's entries, to check that it is stochastic.")
    axis, slack = _summed_axis(chain)
    if slack > _ROUNDING:
        run.assume(f"the chain's sums, which miss 1 by up to {slack:.1g}, are exactly 1")
    encoding, region = run.encode(operator), Cell(0j, 1 + 1j)
    if encoding.method == "dense" and not isinstance(operator, BlockEncoding):
        matrix = deflated(chain)
        shifts = run.encode_shifts(matrix)
        box = Cell.spanning(*matrix.bounding_box())
        region = region.within(box)
    else:
        factors = without_uniform(chain.dimension), encoding
        shifts = Shifts(product(*(factors if axis else factors[::-1])))
    if settings.real or is_hermitian(chain):
        region = Cell.spanning(region.re, (0.0, 0.0))
    return ShiftedFamily(shifts, region, mirrored=True, modulus=1 + 2 * _TOLERANCE)


def deflated(chain: SquareOperator) -> Matrix:
    """The entries of the matrix that :func:`deflated_family` encodes."""
    axis, _ = _summed_axis(chain)
    dense = chain.to_matrix().real + 0j
    return Matrix(dense - dense.mean(axis=1 - axis, keepdims=True))


def _summed_axis(chain: SquareOperator) -> tuple[int, float]:
    """1 if the rows sum to 1, or 0 if the columns do, and by how much those sums miss."""
    matrix = chain.to_sparse()
    if abs(matrix.data.imag).max(initial=0) > _ROUNDING:
        raise InputError("The matrix is not stochastic: it has complex entries.")
    if (lowest := matrix.data.real.min(initial=0)) < -_ROUNDING:
        raise InputError(f"The matrix is not stochastic: it has the negative entry {lowest:.4g}.")
    columns, rows = (float(np.max(abs(matrix.sum(axis=axis) - 1))) for axis in (0, 1))
    if min(rows, columns) > _TOLERANCE:
        raise InputError(
            "The matrix is not stochastic: neither its rows nor its columns sum to 1. "
            f"Rows miss by up to {rows:.3g}, and columns by up to {columns:.3g}."
        )
    return (1, rows) if rows <= columns else (0, columns)
