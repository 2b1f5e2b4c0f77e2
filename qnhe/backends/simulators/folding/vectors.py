"""The fold for an alternation on a wide system in a few states, by products with its block M.

In the terms of :mod:`.subspaces`, the result is first(θ) on the tested subspace and second(θ) off
it. Both are polynomials in M†M, up to the factors that one or two uses of the whole gate supply.
So the ancillas are held for those uses only, however long the sequence is.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import scipy.fft

from qnhe.arrays import ComplexArray
from qnhe.backends.simulators.folding.blocks import GateBlock, Product, has_plain_block
from qnhe.backends.simulators.folding.spectra import nodes
from qnhe.backends.simulators.folding.state import NotFoldable, State, require_room
from qnhe.backends.simulators.folding.subspaces import responses
from qnhe.backends.simulators.progress import advance
from qnhe.circuits.gates.sequences import Alternation

if TYPE_CHECKING:
    from qnhe.backends.simulators.folding.engine import Engine

WIDE = 22
"""Subspaces of more than 2^22 amplitudes are avoided where vectors will do."""

_FEWER_STATES = 3
"""Vectors serve for at most 2^−3 as many states as the system's dimension."""


def suits_vectors(gate: Alternation, log_states: float) -> bool:
    """Whether vectors are the better fold for ``gate`` on 2^``log_states`` states of its system."""
    system = gate.unitary.num_qubits - len(gate.projectors.ancillas)
    return (
        gate.unitary.num_qubits + system > WIDE
        and log_states + _FEWER_STATES <= system
        and has_plain_block(gate.unitary, gate.projectors)
    )


def suits_state(gate: Alternation, qubits: Sequence[int], state: State) -> bool:
    """Whether vectors are the better fold for ``gate`` on ``qubits`` of ``state``."""
    others = set(state.qubits).difference(qubits)
    return suits_vectors(gate, len(others) + math.log2(max(1, state.columns.shape[1])))


def apply_on_vectors(
    engine: Engine, gate: Alternation, qubits: Sequence[int], state: State
) -> State | None:
    """The state after ``gate``, or None if the fold does not apply to it."""
    block = GateBlock(engine, gate.unitary, gate.projectors)
    if gate.degree == 0 or any(qubit in state.qubits for qubit in qubits[block.num_system :]):
        return None
    rows, rest = state.leading(qubits[: block.num_system])
    require_room(rows.shape[1] << gate.num_qubits)
    try:
        product = block.product({})
        parts = _polynomials(product, _coefficients(gate), rows)
        branches = [_completed(engine, gate, product, *pair) for pair in parts]
    except NotFoldable:
        return None
    engine.charge(gate.degree * rows.size * block.num_system, calls=gate.degree)
    return State.joined(np.vstack(branches), qubits, rest)


def _coefficients(gate: Alternation) -> ComplexArray:
    """Chebyshev series in cos 2θ of the two polynomials, for each value of the signal qubit."""
    angles = nodes(gate.degree // 2 + 1)
    cos = np.cos(angles)
    sin = np.sin(angles)
    supplied = [cos, sin] if gate.degree % 2 else [np.ones(len(angles)), cos * sin]
    series = scipy.fft.dct(responses(gate, angles) / supplied, type=2) / len(angles)
    series[..., 0] /= 2
    return np.asarray(series)


def _polynomials(product: Product, series: ComplexArray, columns: ComplexArray) -> ComplexArray:
    """Σ_k series[..., k]·T_k(2M†M − 1) applied to the columns."""
    totals = series[..., 0, None, None] * columns
    previous = current = columns
    for k in range(1, series.shape[-1]):
        following = 2 * product(product(current, False), True) - current
        if k > 1:
            following = 2 * following - previous
        previous = current
        current = following
        totals += series[..., k, None, None] * current
        advance(1 / series.shape[-1])
    return np.asarray(totals)


def _completed(
    engine: Engine, gate: Alternation, product: Product, first: ComplexArray, second: ComplexArray
) -> ComplexArray:
    """The state on the system and the ancillas, from the two polynomials' vectors."""
    unitary = gate.unitary
    if gate.degree % 2:
        first = product(first, False)
    else:
        second = product(second, False)
        unitary = unitary.inverse()
    qubits = range(unitary.num_qubits)
    system = range(len(first).bit_length() - 1)
    rows = engine.apply(unitary, qubits, State.joined(second, system, ())).leading(qubits)[0].copy()
    rows[: len(first)] = first
    return rows
