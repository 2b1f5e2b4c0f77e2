"""How far the step of a product formula moves one low eigenvalue.

A symmetric step of length τ evolves under H + τ²E + …, where E is a sum of double commutators of
its layers. An eigenvalue σ with eigenvector w therefore moves by τ²⟨w|E|w⟩. The norm of E bounds
that, but the norm is set by the highest states, and for a low one it is often a hundred times too
large. So use that (H − σ)w = 0. For any operator G,

    ⟨w|E|w⟩ = ⟨w|E − G(H − σ) − (H − σ)G†|w⟩,

and the sum of the Pauli weights on the right is a bound too. A linear program picks the best G
among the sums of products of two terms. Only commutators and products of Pauli strings enter.

Much of what is left lies along the terms of H itself. That part is cancelled, at no cost in gates,
by changing their weights by τ² times as much.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import TypeAlias

import numpy as np
import scipy.optimize
import scipy.sparse
from qiskit.quantum_info import SparsePauliOp

from qnhe.arrays import IntArray, RealArray

Table: TypeAlias = scipy.sparse.csc_array

MOST_TERMS = 64
"""Beyond so many terms the products are too many to multiply out."""

_NEXT_ORDER = 0.3
"""The order τ⁴ is taken as this times ‖E‖·‖H‖², in mean-square norms.

Over 400 random Pauli sums and chains, the most that any needed was 0.25.
"""
_CORRECTION_PRICE = 0.1  # What a unit of correction counts as in the sum that is minimised.


class StepError:
    """The error of the product formula for the Hermitian Pauli sum ``terms``.

    Args:
        terms: H.
        layers: The positions of the terms in each layer, the outermost first.

    Attributes:
        quartic: The shift of order τ⁴, over τ⁴. It is extrapolated, for steps with τ‖H‖ below π.
    """

    def __init__(self, terms: SparsePauliOp, layers: Sequence[Sequence[int]]) -> None:
        self._scale = float(abs(terms.coeffs).sum())
        self._terms = terms / self._scale
        self._layers = [list(layer) for layer in layers]
        error = _leading_error([terms[layer] for layer in self._layers]).simplify(atol=0, rtol=0)
        self.quartic = (
            _NEXT_ORDER * math.hypot(*abs(error.coeffs)) * math.hypot(*abs(terms.coeffs)) ** 2
        )

    def correction(self, around: float) -> tuple[RealArray, float]:
        """The change of weights that suits an eigenvalue near ``around``, and the shift it leaves.

        Both are to be multiplied by the square of the step.
        """
        error, with_whole, alone, own = self._table(self._terms.coeffs.real, 0.0)
        matrix = scipy.sparse.hstack([own, with_whole - around / self._scale * alone])
        prices = np.pad(np.full(own.shape[1], _CORRECTION_PRICE), (0, alone.shape[1]))
        chosen = _least_sum(matrix, error, prices)
        left = float(abs(error - matrix @ chosen).sum())
        return -(self._scale**3) * chosen[: own.shape[1]], self._scale**3 * left

    def shift(self, weights: RealArray, length: float, around: float) -> Callable[[float], float]:
        """An estimate, from above, of how far a step moves each eigenvalue of H.

        Args:
            weights: The weights that the formula uses in place of those of H.
            length: The step τ.
            around: The eigenvalue for which the estimate is closest.
        """
        scale = self._scale
        angle = length * scale
        error, with_whole, alone, _ = self._table(weights / scale, angle)
        chosen = _least_sum(with_whole - around / scale * alone, error, np.zeros(alone.shape[1]))
        fixed = error - with_whole @ chosen
        slope = alone @ chosen / scale
        later = self.quartic * length**4
        return lambda value: float(scale * angle**2 * abs(fixed + value * slope).sum() + later)

    def _table(self, weights: RealArray, angle: float) -> tuple[RealArray, Table, Table, Table]:
        """The weights of the error, and of each G·H, each G and each term, in rows by string."""
        terms = self._terms
        used = SparsePauliOp(terms.paulis, weights)
        error = _leading_error([used[layer] for layer in self._layers])
        if angle:
            error += (used - terms) / angle**2
        products = _products_of_two(terms)
        parts = [error, products.dot(terms), products, SparsePauliOp(terms.paulis)]
        sizes = [len(error), *[len(terms)] * len(products), *[1] * (len(products) + len(terms))]
        table = _by_string(SparsePauliOp.sum(parts), np.arange(len(sizes)).repeat(sizes))
        second = 1 + len(products)
        third = second + len(products)
        leading = table[:, [0]].toarray().ravel()
        return leading, table[:, 1:second], table[:, second:third], table[:, third:]


def _leading_error(layers: Sequence[SparsePauliOp]) -> SparsePauliOp:
    """E = Σ [A, [A, B]]/24 − [B, [B, A]]/12, over each layer A and the sum B of those inside it."""
    parts = []
    for position, layer in enumerate(layers[:-1]):
        inside = SparsePauliOp.sum(layers[position + 1 :])
        parts.append(_commutator(layer / 24 + inside / 12, _commutator(layer, inside)))
    return SparsePauliOp.sum(parts)


def _products_of_two(terms: SparsePauliOp) -> SparsePauliOp:
    """The distinct products of two of the strings, each with its factor of 1 or i."""
    strings = SparsePauliOp(terms.paulis)
    products = strings.dot(strings)
    imaginary = abs(products.coeffs.imag) > 0.5
    keys = np.column_stack([products.paulis.x, products.paulis.z, imaginary])
    return products[np.unique(keys, axis=0, return_index=True)[1]]


def _commutator(left: SparsePauliOp, right: SparsePauliOp) -> SparsePauliOp:
    return (left.dot(right) - right.dot(left)).simplify(atol=1e-14, rtol=0)


def _by_string(terms: SparsePauliOp, columns: IntArray) -> Table:
    """The Hermitian part of each term, summed in its column and in a row for its string."""
    real = terms.coeffs.real != 0
    keys = np.packbits(np.hstack([terms.paulis.x, terms.paulis.z])[real], axis=1)
    rows = np.unique(keys, axis=0, return_inverse=True)[1].ravel()
    shape = rows.max() + 1, columns.max() + 1
    return scipy.sparse.csc_array((terms.coeffs.real[real], (rows, columns[real])), shape)


def _least_sum(matrix: Table, target: RealArray, prices: RealArray) -> RealArray:
    """An x that makes Σ|target − matrix·x| + prices·|x| least. Any x would give a bound."""
    rows, columns = matrix.shape
    size = abs(target).max() or 1.0
    both = scipy.sparse.hstack([matrix, scipy.sparse.eye_array(rows)])
    # Each unknown is a difference of two that are not negative. The least price settles ties.
    costs = np.tile(np.concatenate([prices + 1e-4, np.ones(rows)]), 2)
    found = scipy.optimize.linprog(
        costs, A_eq=scipy.sparse.hstack([both, -both]), b_eq=target / size
    )
    if not found.success:
        return np.zeros(columns)
    return np.asarray(size * np.subtract(*np.split(found.x, 2))[:columns])
