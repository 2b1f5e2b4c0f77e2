"""A lattice's sites as coordinates in registers, and its bands as additions to them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qnhe.arrays import ComplexArray
from qnhe.circuits.encodings.loading import Listing, listing
from qnhe.circuits.encodings.switched import EncodingWiring
from qnhe.circuits.gates.arithmetic import add_constant, at_least, divide, exchange_if
from qnhe.operators.lattices import Lattice, Offset, common_periods, tiled

_MOST_EXCHANGES = 64
_SHORT_AXIS = 256
"""Along an axis of up to this many sites, a table costs less than a division by its period."""


class Axis(NamedTuple):
    """One direction of a lattice. If ``alternating``, its hops turn round on odd sites."""

    length: int
    periodic: bool
    alternating: bool = False


class Hop(NamedTuple):
    """A permutation of the sites, and a pattern of values that is NaN where it does not matter."""

    offset: Offset
    values: ComplexArray

    @property
    def entries(self) -> ComplexArray:
        """The values that matter."""
        return self.values[~np.isnan(self.values)]

    @property
    def weight(self) -> float:
        """The largest entry's modulus."""
        return float(abs(self.entries).max(initial=0))


def hops_of(lattice: Lattice) -> tuple[list[Axis], list[Hop]]:
    """The axes of a lattice, and hops that add up to it."""
    for axis, length in enumerate(lattice.shape):
        travel = sum(abs(offset[axis]) for offset in lattice.bands)
        if lattice.periodic[axis] and length.bit_count() > 1 and travel > _MOST_EXCHANGES:
            lattice = _cut_open(lattice, axis)
    axes = [Axis(*pair) for pair in zip(lattice.shape, lattice.periodic, strict=True)]
    hops = [_hop(lattice, offset, pattern.shape) for offset, pattern in lattice.bands.items()]
    for axis in range(len(axes)):
        along = [hop for hop in hops if hop.offset[axis]]
        bonds = _as_bonds(lattice, axis, along)
        if bonds and math.fsum(h.weight for h in bonds) < math.fsum(h.weight for h in along):
            hops = [hop for hop in hops if not hop.offset[axis]] + bonds
            axes[axis] = axes[axis]._replace(alternating=True)
    return axes, [_plainest(hop) for hop in hops if hop.weight]


def _hop(lattice: Lattice, offset: Offset, periods: Sequence[int]) -> Hop:
    pattern = lattice.bands.get(offset, np.zeros((1,) * len(offset), dtype=complex))
    return Hop(offset, np.where(lattice.used(offset, periods), tiled(pattern, periods), np.nan))


def _plainest(hop: Hop) -> Hop:
    """The hop with a pattern of one entry, if all its values are the same."""
    entries = hop.entries
    if (entries == entries[0]).all():
        return Hop(hop.offset, entries[:1].reshape((1,) * len(hop.offset)))
    return hop


def _cut_open(lattice: Lattice, axis: int) -> Lattice:
    """The same operator with one axis open, and the hops across its edge as further bands."""
    bands = dict(lattice.bands)
    for offset, pattern in lattice.bands.items():
        if offset[axis]:
            back = offset[axis] - lattice.shape[axis] * (1 if offset[axis] > 0 else -1)
            bands[(*offset[:axis], back, *offset[axis + 1 :])] = pattern
    periodic = (*lattice.periodic[:axis], False, *lattice.periodic[axis + 1 :])
    return Lattice(lattice.shape, bands, periodic)


def _as_bonds(lattice: Lattice, axis: int, hops: Sequence[Hop]) -> list[Hop]:
    """The hops along one axis, regrouped so that each holds both directions of the same bonds.

    A hop by an odd k from the even sites and by −k from the odd ones is again a permutation.
    Where strong and weak bonds alternate, as in the SSH chain, that grouping has the lower α.
    Nothing is returned if the hops cannot be so grouped.
    """
    length = lattice.shape[axis]
    if lattice.periodic[axis] and length.bit_count() > 1:
        return []
    if any(hop.offset[axis] % 2 == 0 or np.count_nonzero(hop.offset) > 1 for hop in hops):
        return []
    two_sites = np.zeros([2 if k == axis else 1 for k in range(len(lattice.shape))])
    periods = common_periods([two_sites, *(hop.values for hop in hops)], lattice.shape)
    is_even = tiled(np.arange(2).reshape(two_sites.shape), periods) == 0
    forwards = {hop.offset for hop in hops}
    backwards = {tuple(-step for step in offset) for offset in forwards}
    bonds = []
    for offset in sorted(forwards | backwards):
        forth = _hop(lattice, offset, periods)
        back = _hop(lattice, tuple(-step for step in offset), periods)
        bonds.append(Hop(offset, np.where(is_even, forth.values, back.values)))
    return bonds


class Grid:
    """The system register, turned into a register for each coordinate.

    Creating it appends the divisions that this takes, if an inner axis is no power of two long.
    """

    def __init__(self, wiring: EncodingWiring, axes: Sequence[Axis]) -> None:
        self._wiring = wiring
        self._axes = axes
        self._registers: list[list[int]] = []
        rest = wiring.system
        for axis in reversed(axes[1:]):
            if axis.length.bit_count() == 1:
                width = axis.length.bit_length() - 1
                register = rest[:width]
                rest = rest[width:]
            else:
                rest, register = divide(wiring, [*rest, *wiring.new_flags(1)], axis.length)
            self._registers.insert(0, register)
        self._registers.insert(0, rest)

    def tables(self, hops: Sequence[Hop]) -> list[Listing]:
        """Each hop's values as a table. Remainders that this computes must be undone."""
        remainders: dict[tuple[int, int], list[int]] = {}
        tables = []
        for hop in hops:
            values = hop.values
            address: list[int] = []
            for k, (axis, register) in enumerate(zip(self._axes, self._registers, strict=True)):
                period = values.shape[k]
                if period.bit_count() == 1:
                    bits = register[: period.bit_length() - 1]
                elif period == axis.length or axis.length <= _SHORT_AXIS:
                    values = values.take(np.arange(axis.length) % period, k)
                    bits = register[: (axis.length - 1).bit_length()]
                else:
                    if (k, period) not in remainders:
                        remainders[k, period] = self._remainder(register, period)
                    bits = remainders[k, period]
                padding = [(0, 0)] * values.ndim
                padding[k] = (0, (1 << len(bits)) - values.shape[k])
                values = np.pad(values, padding, constant_values=np.nan)
                address = [*bits, *address]
            tables.append(listing(values.ravel(), address))
        return tables

    def _remainder(self, register: Sequence[int], period: int) -> list[int]:
        copy = self._wiring.borrow(len(register) + 1)
        self._wiring.circuit.cx(register, copy[:-1])
        return divide(self._wiring, copy, period)[1]

    def move(self, hops: Sequence[Hop], controls: Sequence[int]) -> None:
        """Add the offset of the hop whose control is one, and flag what leaves the lattice."""
        for k in range(len(self._axes)):
            pairs = zip(hops, controls, strict=True)
            steps = [(hop.offset[k], control) for hop, control in pairs if hop.offset[k]]
            if steps:
                self._move_along(k, steps)

    def _move_along(self, k: int, steps: Sequence[tuple[int, int]]) -> None:
        axis = self._axes[k]
        register = self._registers[k]
        room = 1 << len(register)
        if axis.periodic:
            # Sites that are about to wrap round first change places with the end of the padding.
            for step, control in steps if axis.length < room else ():
                for back in range(1, step + 1) if step > 0 else range(0, step, -1):
                    pair = ((axis.length - back) % room, -back % room)
                    exchange_if(self._wiring, control, register, *pair)
            self._add(register, steps, axis.alternating)
            return
        wraps = axis.length + max(abs(step) for step, _ in steps) > room
        carry = self._wiring.new_flags(1) if wraps else []
        crossing = self._wiring.new_flags(1) if axis.length < room else []
        if crossing and k == 0:  # Only the outermost coordinate can start in the padding.
            self._flag_padding(register, axis.length, crossing[0])
        self._add([*register, *carry], steps, axis.alternating)
        if crossing:
            self._flag_padding(register, axis.length, crossing[0])

    def _flag_padding(self, register: Sequence[int], length: int, flag: int) -> None:
        with self._wiring.section() as compared:
            beyond = at_least(self._wiring, register, length)
        self._wiring.circuit.cx(beyond, flag)
        self._wiring.undo(compared)

    def _add(
        self, register: Sequence[int], steps: Sequence[tuple[int, int]], alternating: bool
    ) -> None:
        """Subtraction is addition between two complements, so both directions share an adder."""
        wiring = self._wiring
        circuit = wiring.circuit
        sizes = sorted({abs(step) for step, _ in steps})
        lowest = min((size & -size).bit_length() - 1 for size in sizes)
        negative = [control for step, control in steps if step < 0]
        with wiring.section() as directed:
            sign = wiring.parity(negative) if negative or alternating else None
        if alternating:
            circuit.cx(register[0], sign)
        with wiring.section() as complemented:
            # The highest bit controls nothing, so it needs no complement.
            for bit in register[lowest:-1] if sign is not None else ():
                circuit.cx(sign, bit)
        for size in sizes:
            with wiring.section() as gathered:
                users = [control for step, control in steps if abs(step) == size]
                enable = users[0] if len(users) == 1 else wiring.parity(users)
            add_constant(wiring, register, size, enable)
            wiring.undo(gathered)
        wiring.undo(complemented)
        if alternating:  # An odd step has flipped the lowest bit.
            circuit.cx([register[0], *(control for _, control in steps)], sign)
        wiring.undo(directed)
