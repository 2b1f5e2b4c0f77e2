"""Any sparse matrix, at α = √(‖A‖₁‖A‖∞): the largest sums of moduli in a column and in a row.

A slot register is prepared over the entries of the particle's column, with amplitudes √|a|. The
particle moves to that entry's row, and the slot is unprepared over the entries of the row. What a
column lacks of the largest sum goes to a slot that no row uses, and the other way round. This is
the state-preparation form of Gilyén, Su, Low and Wiebe, "Quantum singular value transformation
and beyond", Lemma 47.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
import scipy.sparse
from qiskit.circuit import QuantumCircuit

from qnhe.arrays import RealArray
from qnhe.circuits.encodings.base import BlockEncoding
from qnhe.circuits.encodings.loading import binary, phase_code
from qnhe.circuits.encodings.switched import EncodingWiring
from qnhe.circuits.gates.fourier import Fourier
from qnhe.circuits.gates.matrices import MultiplexedRY, Phases
from qnhe.circuits.gates.tables import Addresses, Lookup, Turns
from qnhe.circuits.gates.wrappers import Block
from qnhe.operators.types import STORED_ENTRIES, SquareOperator, qubits_for


def sparse_alpha(operator: SquareOperator) -> float:
    """√(‖A‖₁‖A‖∞), which is at least ‖A‖."""
    sizes = abs(operator.to_sparse())
    return math.sqrt(sizes.sum(axis=0).max()) * math.sqrt(sizes.sum(axis=1).max())


def sparse_encoding(operator: SquareOperator, tolerance: float | None = None) -> BlockEncoding:
    """Encode a matrix by look-ups, in gates that are proportional to its entries.

    Args:
        operator: The matrix.
        tolerance: If given, the angles are rounded to binary words that change the operator by
            no more than this. That takes a rotation for each bit in place of two for each entry.
    """
    entries = scipy.sparse.coo_array(operator.to_sparse())
    columns = entries.col.astype(np.int64)
    rows = entries.row.astype(np.int64)
    column_slots = _ranks(columns)
    row_slots = _ranks(rows)
    slot_bits = int(max(column_slots.max(), row_slots.max())).bit_length()
    sources = columns << slot_bits | column_slots
    targets = rows << slot_bits | row_slots
    alpha = sparse_alpha(operator)
    num_tables = 2 * slot_bits + 3
    angle_error = None if tolerance is None else tolerance / alpha / num_tables

    wiring = EncodingWiring(operator.dimension)
    slot = wiring.new_flags(slot_bits)
    column_flag, row_flag = wiring.new_flags(2)
    here = [*slot, *wiring.system]
    difference = wiring.ancillas(len(here))
    error = 0.0
    for split in _splits(wiring, sources, abs(entries.data), slot, column_flag):
        error += _turn(wiring, split, angle_error)
    by_source = np.argsort(sources)
    by_target = np.argsort(targets)
    phases = _Angles(here, sources[by_source], np.angle(entries.data[by_source]), None)
    error += _turn(wiring, phases, angle_error)
    # The move is an XOR with a word that is looked up at the source and erased at the target.
    words = binary(sources ^ targets, len(here))
    qubits = [wiring.switch, *here, *difference]
    wiring.append(Lookup(sources[by_source], len(here), words[by_source]), qubits)
    wiring.circuit.cx(difference, here)
    wiring.append(Lookup(targets[by_target], len(here), words[by_target]), qubits)
    for split in reversed(_splits(wiring, targets, abs(entries.data), slot, row_flag)):
        error += _turn(wiring, split, angle_error, inverse=True)
    return wiring.finish("sparse", alpha, alpha * error)


class _Angles(NamedTuple):
    """Angles θ for the listed addresses: phases, or turns of ``target`` to cos θ|0⟩ + sin θ|1⟩."""

    bits: list[int]
    addresses: Addresses
    angles: RealArray
    target: int | None


def _ranks(lines: Addresses) -> Addresses:
    """For each entry, how many entries of the same line come before it."""
    order = np.argsort(lines, kind="stable")
    ranks = np.empty_like(lines)
    ranks[order] = np.arange(len(lines)) - np.searchsorted(lines[order], lines[order])
    return ranks


def _splits(
    wiring: EncodingWiring, addresses: Addresses, sizes: RealArray, slot: list[int], flag: int
) -> list[_Angles]:
    """The turns that prepare Σ_slot √(size/largest sum) |slot⟩ for a line, and flag the rest."""
    sizes = sizes / sizes.max()
    sums = np.bincount(addresses >> len(slot), sizes, minlength=wiring.dimension)
    # Every line is listed, and the padding by the first address of each of its aligned blocks.
    padding = [wiring.dimension]
    while padding[-1] < 1 << len(wiring.system):
        padding.append(padding[-1] + (padding[-1] & -padding[-1]))
    lines = np.concatenate([np.arange(wiring.dimension), padding[:-1]]).astype(np.int64)
    sums = np.pad(sums, (0, len(padding) - 1))
    splits = [_Angles(wiring.system, lines, _angle(sums, sums.max() - sums), flag)]
    for place in reversed(range(len(slot))):
        nodes, node_of = np.unique(addresses >> place + 1, return_inverse=True)
        is_high = addresses >> place & 1
        low = np.bincount(node_of, sizes * (1 - is_high))
        high = np.bincount(node_of, sizes * is_high)
        above = [*slot[place + 1 :], *wiring.system]
        splits.append(_Angles(above, nodes, _angle(low, high), slot[place]))
    return splits


def _angle(low: np.ndarray, high: np.ndarray) -> RealArray:
    return np.asarray(np.arctan2(np.sqrt(high), np.sqrt(low)))


def _turn(
    wiring: EncodingWiring, table: _Angles, tolerance: float | None, *, inverse: bool = False
) -> float:
    """Apply a table's phases or turns under the switch, and return how far they were rounded."""
    if not table.angles.any():
        return 0.0
    address = [wiring.switch, *table.bits]
    angles = -table.angles if inverse else table.angles
    if tolerance is None:
        targets = [] if table.target is None else [table.target]
        wiring.append(
            Turns(table.addresses, len(table.bits), len(targets), angles), address + targets
        )
        return 0.0
    code = phase_code(angles, tolerance, fewest_bits=2)  # A quarter turn must be exact.
    with wiring.section() as loaded:
        word = wiring.borrow(len(code.angles))
        wiring.append(Lookup(table.addresses, len(table.bits), code.words(angles)), address + word)
    if table.target is None:
        code.apply(wiring, word)
    else:
        for angle, bit in zip(code.angles, word, strict=True):
            wiring.circuit.cry(2 * angle, bit, table.target)
    wiring.undo(loaded)
    return code.error


def banded_encoding(operator: SquareOperator) -> BlockEncoding:
    """Encode a matrix of few diagonals with no work qubit, for small sizes and for simulation.

    The slot is the entry's diagonal, so the move is an addition, done in the Fourier basis.
    """
    entries = scipy.sparse.coo_array(operator.to_sparse())
    n = operator.num_qubits
    offsets, slots = np.unique((entries.row - entries.col) % (1 << n), return_inverse=True)
    slot_bits = qubits_for(len(offsets) + 2)
    STORED_ENTRIES.check(1 << n + slot_bits, "Use the lattice or the sparse encoding.")
    system = list(range(n))
    slot = list(range(n, n + slot_bits))
    sizes = abs(entries.data) / abs(entries.data).max()

    def preparation(lines: np.ndarray, spare_slot: int) -> QuantumCircuit:
        weights = np.zeros((1 << slot_bits, 1 << n))
        weights[slots, lines] = sizes
        sums = weights.sum(axis=0)
        weights[spare_slot] = sums.max() - sums
        return _multiplexed_preparation(weights)

    phases = np.zeros((1 << slot_bits, 1 << n))
    phases[slots, entries.col] = np.angle(entries.data)
    circuit = preparation(entries.col, len(offsets))
    if phases.any():
        circuit.append(Phases(phases.ravel()), circuit.qubits)
    circuit.append(Fourier(n), system)
    for qubit in system:
        turns = np.zeros((1 << slot_bits, 2))
        turns[: len(offsets), 1] = offsets % (2 << qubit) / (2 << qubit)
        circuit.append(Phases(2 * math.pi * turns.ravel()), [qubit, *slot])
    circuit.append(Fourier(n).inverse(), system)
    circuit.compose(preparation(entries.row, len(offsets) + 1).inverse(), inplace=True)
    return BlockEncoding(
        gate=Block(circuit, "lattice_compact"),
        alpha=sparse_alpha(operator),
        dimension=operator.dimension,
        flags=tuple(slot),
        method="lattice-compact",
    )


def _multiplexed_preparation(weights: RealArray) -> QuantumCircuit:
    """|line⟩|0⟩ → |line⟩ Σ_slot √weights[slot, line] |slot⟩, normalised, with the slot on top."""
    num_slots, num_lines = weights.shape
    n = qubits_for(num_lines)
    circuit = QuantumCircuit(n + qubits_for(num_slots))
    for level, qubit in enumerate(reversed(range(n, circuit.num_qubits))):
        halves = np.sqrt(weights.reshape(1 << level, 2, -1, num_lines).sum(axis=2))
        angles = 2 * np.arctan2(halves[:, 1], halves[:, 0])
        selectors = [*range(n), *range(qubit + 1, circuit.num_qubits)]
        circuit.append(MultiplexedRY(angles.ravel(), len(selectors)), [qubit, *selectors])
    return circuit
