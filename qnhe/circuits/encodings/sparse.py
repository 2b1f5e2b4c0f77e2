"""Any sparse matrix, at α = √(‖A‖₁‖A‖∞): the largest sums of moduli in a column and in a row.

A slot register is prepared over the entries of the particle's column, with amplitudes √|a|. The
particle moves to that entry's row, and the slot is unprepared over the entries of the row. What a
column lacks of the largest sum goes to a slot that no row uses, and the other way round. This is
the state-preparation form of Gilyén, Su, Low and Wiebe, "Quantum singular value transformation
and beyond", Lemma 47.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import scipy.sparse
from qiskit.circuit import QuantumCircuit

from qnhe.arrays import RealArray
from qnhe.circuits.encodings.base import BlockEncoding
from qnhe.circuits.encodings.loading import binary
from qnhe.circuits.encodings.switched import EncodingWiring
from qnhe.circuits.encodings.toeplitz import fourier_transform
from qnhe.circuits.gates.matrices import MultiplexedRY, Phases
from qnhe.circuits.gates.tables import Addresses, LoadAmplitude, Lookup, SelectPaulis
from qnhe.circuits.gates.wrappers import Block
from qnhe.operators.types import STORED_ENTRIES, SquareOperator, qubits_for


def sparse_alpha(operator: SquareOperator) -> float:
    """√(‖A‖₁‖A‖∞), which is at least ‖A‖."""
    sizes = abs(operator.to_sparse())
    return math.sqrt(sizes.sum(axis=0).max()) * math.sqrt(sizes.sum(axis=1).max())


def sparse_encoding(operator: SquareOperator) -> BlockEncoding:
    """Encode a matrix by look-ups, in gates that are proportional to its entries."""
    entries = scipy.sparse.coo_array(operator.to_sparse())
    n = operator.num_qubits
    columns = entries.col.astype(np.int64)
    rows = entries.row.astype(np.int64)
    column_slots = _ranks(columns)
    row_slots = _ranks(rows)
    slot_bits = int(max(column_slots.max(), row_slots.max())).bit_length()
    sources = columns << slot_bits | column_slots
    targets = rows << slot_bits | row_slots

    wiring = EncodingWiring(operator.dimension)
    circuit = wiring.circuit
    slot = wiring.new_flags(slot_bits)
    column_flag, row_flag = wiring.new_flags(2)
    here = [*slot, *wiring.system]
    difference = wiring.ancillas(len(here))
    _prepare(wiring, sources, entries.data, slot, column_flag)
    # The move is an XOR with a word that is looked up at the source and erased at the target.
    words = binary(sources ^ targets, n + slot_bits)
    for addresses in (sources, targets):
        order = np.argsort(addresses)
        lookup = Lookup(addresses[order], len(here), words[order])
        wiring.append(lookup, [wiring.switch, *here, *difference])
        if addresses is sources:
            circuit.cx(difference, here)
    _prepare(wiring, targets, abs(entries.data), slot, row_flag, inverse=True)
    return wiring.finish("sparse", sparse_alpha(operator))


def _ranks(lines: Addresses) -> Addresses:
    """For each entry, how many entries of the same line come before it."""
    order = np.argsort(lines, kind="stable")
    ranks = np.empty_like(lines)
    ranks[order] = np.arange(len(lines)) - np.searchsorted(lines[order], lines[order])
    return ranks


def _prepare(
    wiring: EncodingWiring,
    addresses: Addresses,
    values: np.ndarray,
    slot: list[int],
    flag: int,
    *,
    inverse: bool = False,
) -> None:
    """|line⟩|0⟩ → |line⟩ Σ_slot (v/|v|)·√(|v|/largest sum) |slot⟩, with the rest flagged."""
    sizes = abs(values) / abs(values).max()
    n = len(wiring.system)
    sums = np.bincount(addresses >> len(slot), sizes, minlength=wiring.dimension)
    # Every line is listed, and the padding by the first address of each of its aligned blocks.
    padding = [wiring.dimension]
    while padding[-1] < 1 << n:
        padding.append(padding[-1] + (padding[-1] & -padding[-1]))
    lines = np.concatenate([np.arange(wiring.dimension), padding[:-1]]).astype(np.int64)
    kept = np.pad(np.sqrt(sums / sums.max()), (0, len(padding) - 1))
    steps: list[tuple[Any, list[int]]] = [
        (LoadAmplitude(lines, n, kept + 0j), [*wiring.system, flag])
    ]
    for place in reversed(range(len(slot))):
        nodes, node_of = np.unique(addresses >> place + 1, return_inverse=True)
        low = np.bincount(node_of, sizes * (addresses >> place & 1 == 0))
        whole = np.bincount(node_of, sizes)
        stay = np.sqrt(np.divide(low, whole, out=np.ones(len(nodes)), where=whole > 0))
        above = [*slot[place + 1 :], *wiring.system]
        steps.append((LoadAmplitude(nodes, len(above), stay + 0j), [*above, slot[place]]))
    if np.angle(values).any():
        order = np.argsort(addresses)
        no_letters = np.zeros((len(values), 0), dtype=bool)
        angles = np.angle(values[order])
        phases = SelectPaulis(addresses[order], len(slot) + n, no_letters, no_letters, angles)
        steps.append((phases, [*slot, *wiring.system]))
    for gate, qubits in reversed(steps) if inverse else steps:
        wiring.append(gate.inverse() if inverse else gate, [wiring.switch, *qubits])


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
    circuit.append(fourier_transform(n), system)
    for qubit in system:
        turns = np.zeros((1 << slot_bits, 2))
        turns[: len(offsets), 1] = offsets % (2 << qubit) / (2 << qubit)
        circuit.append(Phases(2 * math.pi * turns.ravel()), [qubit, *slot])
    circuit.append(fourier_transform(n).inverse(), system)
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
