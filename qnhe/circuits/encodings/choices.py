"""Ways to pick one of a few terms with given probabilities.

Each returns a qubit for every term. Where the wiring's switch is one, exactly one of them is one,
and elsewhere none is. The caller applies the terms under them, and then undoes the choice.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from qnhe.arrays import RealArray
from qnhe.circuits.encodings.chains import spread_excitation
from qnhe.circuits.encodings.switched import EncodingWiring
from qnhe.circuits.gates.arithmetic import at_least

MOST_BITS = 52
"""Beyond this many bits, rounding is that of floating point."""


def choose_by_excitation(wiring: EncodingWiring, weights: Sequence[float]) -> list[int]:
    """Spread one excitation over the terms: the fewest CX gates, at two a term."""
    if len(weights) == 1:
        return [wiring.switch]
    # The excitation never leaves its subspace, so the first qubit vouches for the others.
    pickers = [*wiring.new_flags(1), *wiring.ancillas(len(weights) - 1)]
    wiring.circuit.cx(wiring.switch, pickers[0])
    spread_excitation(wiring.circuit, weights, pickers)
    return pickers


def choose_by_rotations(wiring: EncodingWiring, weights: Sequence[float]) -> list[int]:
    """Toss a biased coin for each term but the last: exact, at one rotation a term."""
    reached = [wiring.parity([wiring.switch])]
    for k, coin in enumerate(wiring.new_flags(len(weights) - 1)):
        rest = math.fsum(weights[k + 1 :])
        wiring.circuit.ry(2 * math.atan2(math.sqrt(rest), math.sqrt(weights[k])), coin)
        reached.append(wiring.both(reached[-1], coin))
    return _last_reached(wiring, reached)


def choose_by_intervals(
    wiring: EncodingWiring, shares: Sequence[int]
) -> tuple[list[int], list[int]]:
    """Draw a uniform number, of which each term owns an interval: no rotation at all.

    Args:
        wiring: Where the gates go.
        shares: The lengths of the intervals. They are positive, and add up to a power of two.

    Returns:
        The terms' qubits, and the bits of the number.
    """
    number = wiring.new_flags(sum(shares).bit_length() - 1)
    for bit in number:
        wiring.circuit.h(bit)
    reached = [wiring.parity([wiring.switch])]
    for bound in itertools.accumulate(shares[:-1]):
        reached.append(wiring.both(wiring.switch, at_least(wiring, number, bound)))
    return _last_reached(wiring, reached), number


def _last_reached(wiring: EncodingWiring, reached: list[int]) -> list[int]:
    """Turn a run of ones followed by zeros into a single one, at the end of the run."""
    for earlier, later in itertools.pairwise(reached):
        wiring.circuit.cx(later, earlier)
    return reached


def roundings(
    weights: RealArray, fewest_bits: int = 0
) -> Iterator[tuple[NDArray[np.int64], float]]:
    """Ever finer roundings of ``weights``: whole shares that add up to 2^bits, and their unit."""
    total = math.fsum(weights)
    for bits in range(fewest_bits, MOST_BITS + 1):
        exact = weights / total * 2.0**bits
        shares = np.floor(exact).astype(np.int64)
        missing = (1 << bits) - int(shares.sum())
        if 0 <= missing <= len(shares):
            shares[np.argsort(shares - exact, kind="stable")[:missing]] += 1
        else:  # Floating point has run out.
            shares[shares.argmax()] += missing
        yield shares, math.ldexp(total, -bits)


def round_weights(
    weights: RealArray, tolerance: float, fewest_bits: int = 0
) -> tuple[NDArray[np.int64], float]:
    """The coarsest shares whose errors add up to ``tolerance`` at most, and that sum."""
    for shares, unit in roundings(weights, fewest_bits):
        error = float(abs(shares * unit - weights).sum())
        if error <= tolerance:
            break
    return shares, error
