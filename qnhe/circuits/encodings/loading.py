"""Loading values that depend on a register, as amplitudes or as binary words."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qnhe.arrays import ComplexArray, RealArray
from qnhe.circuits.encodings.choices import MOST_BITS
from qnhe.circuits.gates.matrices import MultiplexedRY, Phases
from qnhe.circuits.gates.tables import (
    Addresses,
    Bits,
    LoadAmplitude,
    Lookup,
    WideLookup,
    constant_blocks,
)
from qnhe.circuits.gates.wiring import Wiring

_CX_PER_ENTRY = 8
_CX_PER_AND = 6
_MOST_CELL_BITS = 4
_ROUNDING = 4 * np.finfo(float).eps


class Listing(NamedTuple):
    """A function of some qubits, with the blocks over which it is constant.

    Attributes:
        bits: The qubits of the address, lowest first.
        values: The value at each address, or NaN where it does not matter.
        blocks: An address in each block.
    """

    bits: list[int]
    values: ComplexArray
    blocks: Addresses


def listing(values: ComplexArray, bits: Sequence[int]) -> Listing:
    """A table over ``bits`` in the fewest blocks, without the bits that it does not depend on."""
    kept = list(bits)
    for place in reversed(range(len(bits))):
        low, high = values.reshape(-1, 2, 1 << place).swapaxes(0, 1)
        if ((low == high) | np.isnan(low) | np.isnan(high)).all():
            values = np.where(np.isnan(low), high, low).ravel()
            del kept[place]
    # A unit cell with a few defects has long blocks only if its own bits are read first.
    options = []
    for cell_bits in range(min(_MOST_CELL_BITS + 1, max(1, len(kept)))):
        turned = values.reshape(-1, 1 << cell_bits).T.ravel()
        options.append(
            Listing(kept[cell_bits:] + kept[:cell_bits], turned, constant_blocks(turned))
        )
    return min(options, key=lambda option: len(option.blocks))


def load_amplitudes(wiring: Wiring, control: int, table: Listing, flag: int) -> None:
    """Where ``control`` is one, leave ``flag`` in |0⟩ with the table's amplitude.

    A table of few blocks is visited block by block, and any other is multiplexed, at one CX an
    entry if it is real and two if not.
    """
    values = np.nan_to_num(table.values, nan=1.0)
    common = np.angle(values[table.blocks[abs(values[table.blocks]).argmax()]])
    turned = np.where(np.isnan(table.values), 1.0, values * np.exp(-1j * common))
    is_real = bool((abs(turned.imag) <= _ROUNDING * abs(turned)).all())
    multiplexed = len(values) * (1 if is_real else 2)
    gating = _CX_PER_AND * len(table.bits)
    if _CX_PER_ENTRY * len(table.blocks) - _CX_PER_AND <= multiplexed + min(multiplexed, gating):
        gate = LoadAmplitude(table.blocks, len(table.bits), values[table.blocks])
        wiring.append(gate, [control, *table.bits, flag])
        return
    angles = 2 * np.arccos(np.clip(turned.real if is_real else abs(turned), -1, 1))
    phases = np.zeros(len(values)) if is_real else np.angle(turned)
    if multiplexed <= gating:
        idle = (len(values), 0)
        _multiplex(wiring, np.pad(angles, idle), np.pad(phases, idle), [*table.bits, control], flag)
    else:
        # A control would double the multiplexer. Instead its address is zero without the control.
        with wiring.section() as gated:
            address = [wiring.both(control, bit) for bit in table.bits]
        _multiplex(wiring, angles - angles[0], phases - phases[0], address, flag)
        wiring.undo(gated)
        wiring.circuit.cry(angles[0], control, flag)
        common += phases[0]
    if common:
        wiring.circuit.p(common, control)


def _multiplex(
    wiring: Wiring, angles: RealArray, phases: RealArray, address: Sequence[int], flag: int
) -> None:
    wiring.append(MultiplexedRY(angles, len(address)), [flag, *address])
    if phases.any():
        wiring.append(Phases(phases), address)


def load_words(
    wiring: Wiring, control: int, table: Listing, words: Bits, targets: Sequence[int], *, wide: bool
) -> None:
    """Where ``control`` is one, XOR ``words[address]`` into ``targets``. Undo it afterwards.

    With ``wide``, work qubits are spent wherever they save T gates.
    """
    varying = words[table.blocks].any(axis=0)
    if not varying.any():
        return
    words = words[:, varying]
    qubits = [control, *table.bits, *np.asarray(targets)[varying].tolist()]
    if wide and table.bits:
        broad = WideLookup(words)
        if broad.census().computed < 2 * (len(table.blocks) - 1):  # The other is paid for twice.
            wiring.append(broad, [*qubits, *wiring.borrow(broad.num_qubits - len(qubits))])
            return
    wiring.append(Lookup(table.blocks, len(table.bits), words[table.blocks]), qubits)


def binary(numbers: np.ndarray, num_bits: int) -> Bits:
    """A row of bits for each whole number, lowest first."""
    columns = [(numbers >> place & 1).astype(bool) for place in range(num_bits)]
    return np.stack(columns, axis=1) if columns else np.zeros((len(numbers), 0), dtype=bool)


class PhaseCode(NamedTuple):
    """Phases as words: a word stands for the sum of the ``angles`` at its ones.

    Attributes:
        angles: The angle of each bit.
        is_binary: Whether a word is a fraction of a turn. If not, it has a single one at most.
        error: The most by which a phase is rounded.
    """

    angles: RealArray
    is_binary: bool
    error: float

    def words(self, phases: RealArray) -> Bits:
        """A word for each phase."""
        if not self.is_binary:
            return np.asarray(phases[:, None] == self.angles)
        return binary(np.rint(phases / self.angles[0]).astype(np.int64), len(self.angles))

    def apply(self, wiring: Wiring, word: Sequence[int]) -> None:
        """Apply the phase that the qubits ``word`` stand for."""
        for angle, qubit in zip(self.angles, word, strict=True):
            wiring.circuit.p(angle, qubit)


def phase_code(phases: RealArray, tolerance: float, fewest_bits: int = 1) -> PhaseCode:
    """The code with the fewest rotations: a bit for each distinct phase, or a binary fraction."""
    distinct = np.unique(phases[phases != 0])
    for bits in range(fewest_bits, MOST_BITS + 1):
        if len(distinct) <= bits:
            return PhaseCode(distinct, False, 0.0)
        unit = math.ldexp(2 * math.pi, -bits)
        error = float(abs(np.rint(distinct / unit) * unit - distinct).max())
        if error <= tolerance:
            break
    return PhaseCode(unit * 2.0 ** np.arange(bits), True, error)
