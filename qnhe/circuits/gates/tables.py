"""Gates that act on the strength of a classical table, and know their cost without being built.

Most visit their entries by unary iteration (Babbush et al., "Encoding electronic spectra in
quantum circuits with linear T complexity", section III A). The tree branches only on the bits
that tell the listed addresses apart, so L entries take L − 1 ANDs however wide the address is.
An address that is not listed is taken for one that is.
"""

from __future__ import annotations

import bisect
from collections.abc import Sequence
from typing import Any, NamedTuple, SupportsInt

import numpy as np
from numpy.typing import NDArray
from qiskit.circuit import QuantumCircuit

from qnhe.arrays import ComplexArray, RealArray
from qnhe.circuits.gates.wiring import COMPUTE_AND, UNCOMPUTE_AND
from qnhe.circuits.gates.wrappers import LazyGate

Addresses = NDArray[np.int64]
Bits = NDArray[np.bool_]


class Census(NamedTuple):
    """The gates of a table's definition.

    Attributes:
        computed: ANDs that are computed.
        uncomputed: ANDs that are uncomputed.
        cx: Further CX gates.
        cliffords: One-qubit Clifford gates.
        angles: The angles of the other one-qubit gates.
    """

    computed: int
    uncomputed: int
    cx: int
    cliffords: int = 0
    angles: RealArray = np.zeros(0)


class Table(LazyGate):
    """A gate whose length grows with a table."""

    def census(self) -> Census:
        """What the definition holds."""
        raise NotImplementedError

    def shortened(self, share: float) -> Table:
        """A gate like this one with about ``share`` of its entries, for compiling as a sample."""
        raise NotImplementedError


class _Visit(Table):
    """From the lowest qubit: a control, the address, the targets, and work qubits."""

    addresses: Addresses
    address_bits: int
    num_targets: int

    def __init__(
        self, name: str, addresses: Addresses, address_bits: int, num_targets: int, **fields: Any
    ) -> None:
        addresses = np.asarray(addresses, dtype=np.int64)
        branching = {int(each).bit_length() for each in np.unique(addresses[1:] ^ addresses[:-1])}
        super().__init__(
            name,
            1 + address_bits + num_targets + len(branching),
            addresses=addresses,
            address_bits=address_bits,
            num_targets=num_targets,
            **fields,
        )

    def act(self, circuit: QuantumCircuit, entry: int, active: int, targets: range) -> None:
        """Append what one entry does, where the qubit ``active`` is one."""
        raise NotImplementedError

    def build(self, circuit: QuantumCircuit) -> None:
        addresses = self.addresses.tolist()
        targets = range(1 + self.address_bits, 1 + self.address_bits + self.num_targets)

        def visit(start: int, stop: int, active: int, work: int) -> None:
            if stop - start == 1:
                self.act(circuit, start, active, targets)
                return
            place = (addresses[start] ^ addresses[stop - 1]).bit_length() - 1
            middle = bisect.bisect_left(addresses, addresses[stop - 1] >> place << place)
            circuit.x(1 + place)
            circuit.append(COMPUTE_AND, [active, 1 + place, work], copy=False)
            circuit.x(1 + place)
            visit(start, middle, work, work + 1)
            circuit.cx(active, work)
            visit(middle, stop, work, work + 1)
            circuit.append(UNCOMPUTE_AND, [active, 1 + place, work], copy=False)

        visit(0, len(addresses), 0, targets.stop)

    def shortened(self, share: float) -> Table:
        count = max(2, int(share * len(self.addresses)))
        first = max(0, len(self.addresses) - count) // 2
        columns = {k: v for k, v in self._fields.items() if isinstance(v, np.ndarray)}
        return self.replace(**{k: v[first : first + count] for k, v in columns.items()})

    def _with_tree(
        self, cx: SupportsInt, cliffords: SupportsInt, angles: Sequence[RealArray] = ()
    ) -> Census:
        """The census of the entries' own gates together with those of the tree."""
        forks = len(self.addresses) - 1
        turns = np.concatenate([np.zeros(0), *angles])
        return Census(forks, forks, forks + int(cx), 2 * forks + int(cliffords), turns)


class Lookup(_Visit):
    """XORs ``words[k]`` into the targets where the address is ``addresses[k]``, which ascend."""

    words: Bits

    def __init__(self, addresses: Addresses, address_bits: int, words: Bits) -> None:
        super().__init__("lookup", addresses, address_bits, words.shape[1], words=words)

    def adjoint(self) -> LazyGate:
        return self

    def act(self, circuit: QuantumCircuit, entry: int, active: int, targets: range) -> None:
        for place in np.flatnonzero(self.words[entry]):
            circuit.cx(active, targets[place])

    def census(self) -> Census:
        return self._with_tree(np.count_nonzero(self.words), 0)


class LoadAmplitude(_Visit):
    """Takes the target from |0⟩ to (v/|v|)(|v| |0⟩ + √(1 − |v|²) |1⟩), for v = ``values[k]``."""

    values: ComplexArray

    def __init__(self, addresses: Addresses, address_bits: int, values: ComplexArray) -> None:
        super().__init__("load_amplitude", addresses, address_bits, 1, values=values)

    def act(self, circuit: QuantumCircuit, entry: int, active: int, targets: range) -> None:
        value = self.values[entry]
        if abs(value) < 1:  # A controlled reflection does for a rotation, as the target is |0⟩.
            angle = np.arcsin(abs(value))
            circuit.ry(angle, targets[0])
            circuit.cx(active, targets[0])
            circuit.ry(-angle, targets[0])
        if np.angle(value):
            circuit.p(np.angle(value), active)

    def census(self) -> Census:
        sizes = abs(self.values)
        tilts = np.arcsin(sizes[sizes < 1])
        phases = np.angle(self.values)
        return self._with_tree(len(tilts), 0, [tilts, -tilts, phases[phases != 0]])


class Turns(_Visit):
    """Applies RY(2·angles[k]) to the target, or with no target the phase e^(i·angles[k])."""

    angles: RealArray

    def __init__(
        self, addresses: Addresses, address_bits: int, num_targets: int, angles: RealArray
    ) -> None:
        super().__init__("turns", addresses, address_bits, num_targets, angles=angles)

    def act(self, circuit: QuantumCircuit, entry: int, active: int, targets: range) -> None:
        angle = self.angles[entry]
        if angle and not targets:
            circuit.p(angle, active)
        elif angle:
            for half in (angle, -angle):
                circuit.ry(half, targets[0])
                circuit.cx(active, targets[0])

    def census(self) -> Census:
        angles = self.angles[self.angles != 0]
        if self.num_targets:
            return self._with_tree(2 * len(angles), 0, [angles, -angles])
        return self._with_tree(0, 0, [angles])


class SelectPaulis(_Visit):
    """Applies e^(i·phases[k]) times the Pauli string with X part ``x[k]`` and Z part ``z[k]``."""

    x: Bits
    z: Bits
    phases: RealArray

    def __init__(
        self, addresses: Addresses, address_bits: int, x: Bits, z: Bits, phases: RealArray
    ) -> None:
        super().__init__(
            "select_paulis", addresses, address_bits, x.shape[1], x=x, z=z, phases=phases
        )

    def act(self, circuit: QuantumCircuit, entry: int, active: int, targets: range) -> None:
        x = self.x[entry]
        z = self.z[entry]
        for qubit in np.flatnonzero(x | z):
            gate = circuit.cz if not x[qubit] else circuit.cy if z[qubit] else circuit.cx
            gate(active, targets[qubit])
        if self.phases[entry]:
            circuit.p(self.phases[entry], active)

    def census(self) -> Census:
        letters = np.count_nonzero(self.x | self.z)
        basis_changes = 2 * np.count_nonzero(self.z)
        return self._with_tree(letters, basis_changes, [self.phases[self.phases != 0]])


class WideLookup(Table):
    """Writes ``words[address]`` to targets in |0⟩, in about √(2·entries·bits) ANDs.

    The qubits are a control, the address, the targets and work qubits. The work is left in use,
    so that the inverse only uncomputes ANDs and takes no T gate. As in Low, Kliuchnikov and
    Schaeffer, "Trading T gates for dirty qubits in state preparation and unitary synthesis",
    width buys a square root.

    The low and the high address bits are each decoded to one qubit for every value. A target is
    then Σ_h e_h·f_h, where e_h marks the high value h, and f_h is a parity of the low qubits. Two
    such products share one AND, since (e_0 + f_1)(e_1 + f_0) = e_0·f_0 + e_1·f_1 + f_0·f_1 modulo
    2, and f_0·f_1 is again a parity of the low qubits.
    """

    words: Bits
    high_bits: int

    def __init__(self, words: Bits) -> None:
        entries, size = words.shape
        address_bits = entries.bit_length() - 1

        def work(high_bits: int) -> int:
            return (entries >> high_bits) + (1 << high_bits) + (size << high_bits - 1)

        high_bits = min(range(1, address_bits + 1), key=work)
        width = 1 + address_bits + size + work(high_bits)
        super().__init__("wide_lookup", width, words=words, high_bits=high_bits)

    def shortened(self, share: float) -> Table:
        return WideLookup(self.words[: 1 << max(1, int(share * len(self.words)).bit_length())])

    def _pairs(self) -> tuple[Bits, Bits, Bits]:
        """The tables f_h for even and for odd h, and the sum of their products."""
        rows = self.words.reshape(1 << self.high_bits, -1, self.words.shape[1])
        return rows[::2], rows[1::2], np.logical_xor.reduce(rows[::2] & rows[1::2])

    def build(self, circuit: QuantumCircuit) -> None:
        entries, size = self.words.shape
        address = range(1, entries.bit_length())
        targets = range(address.stop, address.stop + size)
        low = range(targets.stop, targets.stop + (entries >> self.high_bits))
        high = range(low.stop, low.stop + (1 << self.high_bits))
        products = iter(range(high.stop, self.num_qubits))
        circuit.cx(0, low[0])
        circuit.x(high[0])
        _decode(circuit, address[: -self.high_bits], low)
        _decode(circuit, address[-self.high_bits :], high)

        def add_parity(table: Bits, target: int) -> None:
            for value in np.flatnonzero(table):
                circuit.cx(low[value], target)

        even, odd, excess = self._pairs()
        for place, target in enumerate(targets):
            add_parity(excess[:, place], target)
        for pair in range(len(even)):
            factors = high[2 * pair : 2 * pair + 2]
            for place, target in enumerate(targets):
                product = next(products)
                add_parity(odd[pair, :, place], factors[0])
                add_parity(even[pair, :, place], factors[1])
                circuit.append(COMPUTE_AND, [*factors, product], copy=False)
                add_parity(odd[pair, :, place], factors[0])
                add_parity(even[pair, :, place], factors[1])
                circuit.cx(product, target)

    def census(self) -> Census:
        entries, size = self.words.shape
        ands = (
            (entries >> self.high_bits) + (1 << self.high_bits) - 2 + (size << self.high_bits - 1)
        )
        parities = 2 * np.count_nonzero(self.words) + np.count_nonzero(self._pairs()[2])
        return Census(ands, 0, 1 + ands + int(parities), 1)


def _decode(circuit: QuantumCircuit, bits: Sequence[int], marks: Sequence[int]) -> None:
    """Move what ``marks[0]`` holds to ``marks[k]``, where ``bits`` hold k."""
    for place, bit in enumerate(bits):
        for value in range(1 << place):
            upper = marks[value + (1 << place)]
            circuit.append(COMPUTE_AND, [marks[value], bit, upper], copy=False)
            circuit.cx(upper, marks[value])


def constant_blocks(values: np.ndarray) -> Addresses:
    """An address in each largest aligned block over which a table of length 2^k is constant.

    An entry that is NaN is never read, so it matches any other. None of the addresses holds one.
    """
    levels = []
    addresses = np.arange(len(values))
    constant = np.ones(len(values), dtype=bool)
    while len(values) > 1:
        free = np.isnan(values)
        merged = constant[::2] & constant[1::2]
        merged &= free[::2] | free[1::2] | (values[::2] == values[1::2])
        levels.append(addresses[constant & ~free & ~np.repeat(merged, 2)])
        addresses = np.where(free[::2], addresses[1::2], addresses[::2])
        values = np.where(free[::2], values[1::2], values[::2])
        constant = merged
    return np.sort(np.concatenate([*levels, addresses[constant]]))
