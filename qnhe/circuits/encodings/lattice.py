"""Lattices, as sums of shifts that are each weighted by a function of position.

One band is chosen, with a probability in proportion to its largest entry. Its value at the
particle's site is loaded, and its offset is added to the site's coordinates. So α is the sum of the
bands' largest entries. Sünderhauf, Campbell and Camps, "Block-encoding structured matrices for
data input in quantum computing", discuss such schemes.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence

import numpy as np

from qnhe.circuits.encodings.base import BlockEncoding
from qnhe.circuits.encodings.choices import choose_by_excitation, choose_by_intervals, roundings
from qnhe.circuits.encodings.hops import Grid, Hop, hops_of
from qnhe.circuits.encodings.loading import (
    Listing,
    binary,
    load_amplitudes,
    load_words,
    phase_code,
)
from qnhe.circuits.encodings.switched import EncodingWiring
from qnhe.circuits.gates.arithmetic import less_than
from qnhe.operators.lattices import Lattice


def lattice_encoding(lattice: Lattice) -> BlockEncoding:
    """Encode a lattice exactly and in few CX gates, with its values as rotations of a flag."""
    wiring = EncodingWiring(lattice.dimension)
    axes, hops = hops_of(lattice)
    with wiring.section() as located:
        grid = Grid(wiring, axes)
    with wiring.section() as chosen:
        controls = choose_by_excitation(wiring, [hop.weight for hop in hops])
    with wiring.section() as addressed:
        tables = grid.tables(hops)
    flag = None
    for hop, control, table in zip(hops, controls, tables, strict=True):
        if table.bits:
            flag = wiring.new_flags(1)[0] if flag is None else flag
            load_amplitudes(wiring, control, table._replace(values=table.values / hop.weight), flag)
        else:
            _apply_phase(wiring, control, table)
    wiring.undo(addressed)
    grid.move(hops, controls)
    wiring.undo(chosen)
    wiring.undo(located)
    return wiring.finish("lattice-rotations", math.fsum(hop.weight for hop in hops))


def lookup_encoding(lattice: Lattice, tolerance: float, *, wide: bool) -> BlockEncoding:
    """Encode a lattice in few T gates, with its values rounded and looked up.

    A uniform number picks the band by the interval in which it falls. Where the band's entry is
    below its largest, the start of the interval is rejected, up to a looked-up bound.

    Args:
        lattice: The operator.
        tolerance: The most that rounding may change it, in the operator's norm.
        wide: Whether look-ups may spend work qubits to save T gates.
    """
    axes, hops = hops_of(lattice)
    alpha = math.fsum(hop.weight for hop in hops)
    varying = [hop for hop in hops if hop.values.size > 1]
    phases = np.concatenate([np.zeros(0), *(np.angle(hop.entries) for hop in varying)])
    reach = math.fsum(hop.weight for hop in varying)
    code = phase_code(phases, tolerance / (2 * reach or 1))
    shares, unit, error = _rounded(hops, tolerance - reach * code.error)
    hops = [hop for hop, share in zip(hops, shares, strict=True) if share]
    shares = [share for share in shares if share]

    wiring = EncodingWiring(lattice.dimension)
    with wiring.section() as located:
        grid = Grid(wiring, axes)
    with wiring.section() as chosen:
        controls, number = choose_by_intervals(wiring, shares)
    with wiring.section() as loaded:
        tables = grid.tables(hops)
        bound = wiring.borrow(len(number) if varying else 0)
        phase_word = wiring.borrow(len(code.angles))
        rejects = False
        ends = itertools.accumulate(shares)
        for control, table, share, end in zip(controls, tables, shares, ends, strict=True):
            if table.bits:
                values = np.nan_to_num(table.values)
                kept = np.minimum(share, np.rint(abs(values) / unit).astype(np.int64))
                # A bound of 2^bits would not fit. Only the last interval can ask for it.
                bounds = np.where(kept < share, end - kept, 0)
                overflow = bounds >> len(number) > 0
                words = [binary(bounds, len(number)), code.words(np.angle(values))]
                targets = [*bound, *phase_word]
                if overflow[table.blocks].any():
                    words.append(overflow[:, None])
                    bound = [*bound, *wiring.borrow(1)]
                    targets.append(bound[-1])
                load_words(wiring, control, table, np.hstack(words), targets, wide=wide)
                rejects |= bool(bounds[table.blocks].any())
        rejected = bound[len(number) :]
        if rejects and number:
            rejected.append(less_than(wiring, number, bound[: len(number)]))
    if rejected:
        wiring.circuit.cx(rejected, wiring.new_flags(1))
    code.apply(wiring, phase_word)
    wiring.undo(loaded)
    for control, table in zip(controls, tables, strict=True):
        if not table.bits:
            _apply_phase(wiring, control, table)
    grid.move(hops, controls)
    wiring.undo(chosen)
    wiring.undo(located)
    return wiring.finish("lattice-lookup", alpha, error + reach * code.error)


def _rounded(hops: Sequence[Hop], tolerance: float) -> tuple[list[int], float, float]:
    """The coarsest intervals within ``tolerance``: their lengths, their unit, and the error."""
    sizes = [np.unique(abs(hop.entries)) for hop in hops]
    for shares, unit in roundings(np.array([hop.weight for hop in hops])):
        error = 0.0
        for hop, share, size in zip(hops, shares, sizes, strict=True):
            kept = np.minimum(share, np.rint(size / unit)) if hop.values.size > 1 else share
            error += float(abs(kept * unit - size).max())
        if error <= tolerance:
            break
    return shares.tolist(), unit, error


def _apply_phase(wiring: EncodingWiring, control: int, table: Listing) -> None:
    """The phase of a band that has a single value."""
    angle = float(np.angle(table.values[0]))
    if angle:
        wiring.circuit.p(angle, control)
