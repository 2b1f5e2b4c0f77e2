"""How far the step of a product formula moves one low eigenvalue.

A symmetric step of length τ evolves under H + τ²E + …, where E is a sum of double commutators of
its layers. An eigenvalue σ with eigenvector w therefore moves by τ²⟨w|E|w⟩. The norm of E bounds
that, but the norm is set by the highest states, and for a low one it is often a hundred times too
large. So use that (H − σ)w = 0. For any operator G,

    ⟨w|E|w⟩ = ⟨w|E − G(H − σ) − (H − σ)G†|w⟩,

and the sum of the Pauli weights on the right is a bound too. A linear program picks the best G
among the products of two layers. Only commutators and products of Pauli strings enter.
"""

from __future__ import annotations

import itertools
from collections.abc import Sequence

import numpy as np
import scipy.optimize
import scipy.sparse
from qiskit.quantum_info import SparsePauliOp

from qnhe.arrays import RealArray

MOST_TERMS = 140
"""Beyond so many terms the products are too many to multiply out."""

_MOST_LAYERS = 5
_MARGIN = 1.2
_NEXT_ORDER = 1 / 600


class StepShift:
    """An estimate, from above, of how far one step moves an eigenvalue near ``around``.

    The order τ² is bounded, and a margin of a fifth is added. The order τ⁴ is extrapolated from the
    norms of E and H. This is for steps with τ‖H‖ below π.

    Args:
        layers: The sums of commuting terms, the outermost first.
        around: The eigenvalue for which G is chosen. The estimate holds for every other too.
    """

    def __init__(self, layers: Sequence[SparsePauliOp], around: float) -> None:
        scale = float(sum(abs(layer.coeffs).sum() for layer in layers))
        layers = [layer / scale for layer in layers]
        whole = SparsePauliOp.sum(layers)
        largest = sorted(layers, key=len)[-_MOST_LAYERS:]
        identity = SparsePauliOp("I" * whole.num_qubits)
        products = [identity, *(_times(a, b) for a, b in itertools.product(largest, repeat=2))]
        # The real part of a Pauli sum's weights is half the sum of it and its adjoint.
        table = _table([_leading_error(layers), *(_times(g, whole) for g in products), *products])
        error = table[:, 0]
        with_whole, alone = np.split(table[:, 1:], 2, axis=1)
        chosen = _least_sum(with_whole - around / scale * alone, error)
        self._fixed = scale**3 * (error - with_whole @ chosen)
        self._slope = scale**2 * alone @ chosen
        self._next = _NEXT_ORDER * scale**5 * float(abs(error).sum())

    def __call__(self, length: float, eigenvalue: float) -> float:
        """The shift of ``eigenvalue`` under steps of this ``length``."""
        leading = float(abs(self._fixed + eigenvalue * self._slope).sum())
        return _MARGIN * leading * length**2 + self._next * length**4


def _leading_error(layers: Sequence[SparsePauliOp]) -> SparsePauliOp:
    """E = Σ [A, [A, B]]/24 − [B, [B, A]]/12, over each layer A and the sum B of those inside it."""
    parts = []
    for position, layer in enumerate(layers[:-1]):
        inside = SparsePauliOp.sum(layers[position + 1 :])
        parts.append(_commutator(layer / 24 + inside / 12, _commutator(layer, inside)))
    return SparsePauliOp.sum(parts)


def _times(left: SparsePauliOp, right: SparsePauliOp) -> SparsePauliOp:
    return left.dot(right).simplify(atol=1e-14, rtol=0)


def _commutator(left: SparsePauliOp, right: SparsePauliOp) -> SparsePauliOp:
    return (left.dot(right) - right.dot(left)).simplify(atol=1e-14, rtol=0)


def _table(operators: Sequence[SparsePauliOp]) -> RealArray:
    """The real weights of each operator as a column, with a row for each string."""
    every = SparsePauliOp.sum(operators)
    keys = np.packbits(np.hstack([every.paulis.x, every.paulis.z]), axis=1)
    _, rows = np.unique(keys, axis=0, return_inverse=True)
    columns = np.repeat(np.arange(len(operators)), [len(each) for each in operators])
    table = scipy.sparse.coo_array((every.coeffs.real, (rows.ravel(), columns))).toarray()
    return np.asarray(table[abs(table).max(axis=1) > 0])


def _least_sum(matrix: RealArray, target: RealArray) -> RealArray:
    """An x that makes Σ|target − matrix·x| least, by the dual program. Any x gives a bound."""
    size = abs(target).max(initial=0)
    if not size:
        return np.zeros(matrix.shape[1])
    zeros = np.zeros(matrix.shape[1])
    dual = scipy.optimize.linprog(-target / size, A_eq=matrix.T, b_eq=zeros, bounds=(-1, 1))
    return np.asarray(-size * dual.eqlin.marginals if dual.success else zeros)
