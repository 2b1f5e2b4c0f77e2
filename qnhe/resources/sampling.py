"""The compiled size of a circuit that is too long to compile, from samples of it.

A gate that repeats is compiled at two short lengths, and the line through them is extended. So
what the compiler cancels between rounds, or adds in routing, is counted too. Anything else that
is long is cut into pieces.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from qiskit.circuit import CircuitInstruction, QuantumCircuit
from qiskit.circuit.library import MCPhaseGate
from qiskit.quantum_info import random_unitary

from qnhe.circuits.counting.periodic import Periodic, as_periodic
from qnhe.circuits.counting.tally import by_formula, scheduled, tally
from qnhe.circuits.gates.lazy import Lazy, fingerprint
from qnhe.circuits.gates.matrices import DenseUnitary, MultiplexedRY, Phases
from qnhe.circuits.gates.tables import Table
from qnhe.circuits.gates.wrappers import Adjoint, as_gate
from qnhe.resources.gate_sets import Figures, GateSet

COMPILED_WHOLE = 25_000
"""The most operations that are compiled at once."""

_SAMPLE = 4_000
_ROUTED_SAMPLE = 16_000
_SHORTEST_SAMPLE = 5
_PIECES_COMPILED = 4
_SAMPLE_UNITARY_QUBITS = 5
_SAMPLE_TABLE_QUBITS = 10
_SAMPLE_CONTROLS = 12


def compiled_figures(item: Any, gate_set: GateSet, width: int = 0) -> Figures:
    """The figures of a bound circuit or operation, exact up to ``COMPILED_WHOLE`` operations.

    ``width`` is that of the whole circuit, whose idle qubits the compiler may borrow.
    """
    width = min(max(width, item.num_qubits), 2 * item.num_qubits)
    while isinstance(item, Adjoint):
        item = item.bound().gate
    if isinstance(item, Lazy):
        item = item.bound()
    if (known := gate_set.known.get(key := (fingerprint(item), width))) is None:
        gate_set.known.put(key, known := _figures(item, gate_set, width))
    return Figures(*known)


def _figures(item: Any, gate_set: GateSet, width: int) -> Figures:
    total = tally(item)
    if total.size <= COMPILED_WHOLE:
        circuit = QuantumCircuit(width, item.num_clbits)
        circuit.compose(item, range(item.num_qubits), circuit.clbits, inplace=True)
        return gate_set.compile(circuit)
    if isinstance(item, QuantumCircuit):
        return _in_pieces(item, gate_set, width)
    rounds = as_periodic(item, keep_phases=True)
    if rounds is not None and rounds.count > _SHORTEST_SAMPLE:
        return _extended(rounds, total.size, gate_set, width)
    if isinstance(item, MCPhaseGate):
        short = MCPhaseGate(0.7, _SAMPLE_CONTROLS)
        return _scaled(compiled_figures(short, gate_set), total.cx / tally(short).cx)
    if isinstance(item, Table):
        shorter = item.shortened(_SAMPLE / total.size)
        return _scaled(gate_set.compile(shorter.definition), total.cx / max(1, tally(shorter).cx))
    if isinstance(item, Phases | MultiplexedRY) and by_formula(item) is not None:
        angles = np.random.default_rng(0).uniform(0, 3, 1 << _SAMPLE_TABLE_QUBITS)
        table = MultiplexedRY(angles, _SAMPLE_TABLE_QUBITS)
        return _scaled(compiled_figures(table, gate_set), total.cx / tally(table).cx)
    if by_formula(item) is not None:
        sample = DenseUnitary(random_unitary(1 << _SAMPLE_UNITARY_QUBITS, seed=0).data)
        return _scaled(compiled_figures(sample, gate_set), total.cx / tally(sample).cx)
    return _figures(getattr(item, "definition", None) or as_gate(item), gate_set, width)


def _extended(rounds: Periodic, size: int, gate_set: GateSet, width: int) -> Figures:
    # A power of two, so that gates which differ only in their length share their samples.
    room = (_ROUTED_SAMPLE if gate_set.routed else _SAMPLE) * rounds.count // size
    pairs, odd = max(2, 1 << room.bit_length() >> 2), rounds.count % 2
    short, long = 2 * max(1, pairs // 4) + odd, 2 * pairs + odd
    first, second = np.array(
        [compiled_figures(rounds.cut(k), gate_set, width) for k in (short, long)]
    )
    slope = np.maximum(second - first, 0) / (long - short)
    return Figures(*(second + slope * float(rounds.count - long)))


def _in_pieces(circuit: QuantumCircuit, gate_set: GateSet, width: int) -> Figures:
    """Count each long step alone, and the short ones in runs, of which a few are compiled."""
    pieces: list[list[CircuitInstruction]] = []
    sizes: list[int] = []
    for step in circuit.data:
        size = tally(step.operation).size
        if not pieces or sizes[-1] + size > COMPILED_WHOLE:
            pieces.append([])
            sizes.append(0)
        pieces[-1].append(step)
        sizes[-1] += size
    found: dict[int, Figures] = {}
    runs = [k for k, size in enumerate(sizes) if size <= COMPILED_WHOLE]
    for k in runs[:: -(-len(runs) // _PIECES_COMPILED) or 1]:
        run = circuit.copy_empty_like()
        for step in pieces[k]:
            run.append(step, copy=False)
        found[k] = compiled_figures(run, gate_set, width)
    typical = np.sum(list(found.values()), axis=0) / max(1, sum(sizes[k] for k in found))
    for k, size in enumerate(sizes):
        if size > COMPILED_WHOLE:
            found[k] = compiled_figures(pieces[k][0].operation, gate_set, width)
        elif k not in found:
            found[k] = Figures(*(typical * size))
    qubits = ({qubit for step in piece for qubit in step.qubits} for piece in pieces)
    depth = scheduled((round(found[k].depth), list(used)) for k, used in enumerate(qubits))
    return Figures(*np.sum(list(found.values()), axis=0, dtype=float))._replace(depth=depth)


def _scaled(figures: Figures, factor: float) -> Figures:
    return Figures(*(factor * figure for figure in figures))
