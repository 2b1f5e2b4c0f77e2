"""Whether a wide circuit is cheaper folded or gate by gate.

The choice looks only at the circuits of the batch, never at caches or clocks, so that a seed gives
the same counts on every machine and with any number of workers.
"""

from __future__ import annotations

import collections
import itertools
from collections.abc import Sequence
from typing import Any, NamedTuple

from qiskit.circuit import QuantumCircuit

from qnhe.backends.simulators.folding.cache import FOLDS
from qnhe.backends.simulators.folding.mixtures import mixture_in
from qnhe.backends.simulators.folding.state import MAX_QUBITS
from qnhe.circuits.gates.channels import Channel
from qnhe.circuits.gates.lazy import Lazy
from qnhe.circuits.gates.matrices import DenseUnitary, MultiplexedRY, Phases
from qnhe.circuits.gates.sequences import Alternation
from qnhe.circuits.gates.wrappers import Controlled, Repeat, steps

NARROW = 14
"""Up to this width a fold is never slow enough to matter."""

# Effort is counted in the time that Aer takes to apply one gate to one amplitude.
_FOLDED_GATE = 8
_TRANSPILED_GATE = 20_000
_SHOT = 1000
_PRODUCTS_PER_GATE = 16
_WIDEST_MATRIX = 10


class _Gates(NamedTuple):
    """The gates that a fold applies, and those of the unrolled circuit."""

    folded: float
    unrolled: float


def worth_folding(circuits: Sequence[QuantumCircuit], shots: Sequence[int]) -> list[bool]:
    """For each circuit of a batch, whether a fold is estimated to beat Aer."""
    wide = [steps(each) if each.num_qubits > NARROW else None for each in circuits]
    sharers = collections.Counter(_shared(step) for each in wide for step, _ in each or ())
    return [
        sequence is None or _folded_effort(sequence, sharers) < _plain_effort(sequence, amount)
        for sequence, amount in zip(wide, shots, strict=True)
    ]


def gate_by_gate_effort(circuit: QuantumCircuit) -> float:
    """The number of times that Aer would apply a gate to an amplitude."""
    return _plain_effort(steps(circuit), 0)


def _plain_effort(sequence: Sequence[tuple[Any, list[int]]], shots: int) -> float:
    width = len({qubit for _, qubits in sequence for qubit in qubits})
    gates = sum(_gates(step).unrolled for step, _ in sequence)
    return gates * (2.0 ** min(width, 500) + _TRANSPILED_GATE) + _SHOT * shots


def _folded_effort(sequence: Sequence[tuple[Any, list[int]]], sharers: dict[Any, int]) -> float:
    """A fold holds a qubit from its first use to its last, and a batch shares what it derives."""
    first: dict[int, int] = {}
    last: dict[int, int] = {}
    for position, (_, qubits) in enumerate(sequence):
        for qubit in qubits:
            first.setdefault(qubit, position)
            last[qubit] = position
    born, gone = collections.Counter(first.values()), collections.Counter(last.values())
    held = itertools.accumulate(born[k] - gone[k - 1] for k in range(len(sequence)))
    effort = 0.0
    for (step, qubits), width in zip(sequence, held, strict=True):
        gates = _gates(step).folded
        if mixture_in(step) is not None:
            return 0.0
        if _has_subspaces(step):
            width, gates = _subspace_qubits(step), gates / sharers[_shared(step)]
        effort += _FOLDED_GATE * gates * 2.0 ** min(max(width, len(qubits)), 500)
    return effort


def _shared(step: Any) -> str | None:
    return step.unitary.fingerprint if isinstance(step, Alternation) else None


def _subspace_qubits(step: Alternation) -> int:
    return int(2 * step.unitary.num_qubits - len(step.projectors.ancillas))


def _has_subspaces(step: Any) -> bool:
    return isinstance(step, Alternation) and _subspace_qubits(step) <= MAX_QUBITS


def _gates(step: Any) -> _Gates:
    if isinstance(step, DenseUnitary) or step.name == "unitary":
        return _Gates(*[1 + 2**step.num_qubits / _PRODUCTS_PER_GATE] * 2)
    if isinstance(step, Phases | MultiplexedRY):
        return _Gates(1, 2**step.num_qubits)
    if not isinstance(step, Lazy):
        return _Gates(1, step.num_qubits**2 if step.num_qubits > 3 else 1)
    if (known := FOLDS.get(key := ("gates", step.fingerprint))) is None:
        FOLDS.put(key, known := _gates_within(step.bound()))
    return _Gates(*known)


def _gates_within(step: Lazy) -> _Gates:
    if isinstance(step, Controlled):
        folded, unrolled = _gates(step.gate)
        return _Gates(folded, 4 * unrolled)
    if isinstance(step, Alternation):
        parts, count = [step.unitary], step.degree
    elif isinstance(step, Repeat):
        parts, count = [step.gate], step.count
    elif isinstance(step, Channel):
        parts, count = list(step.uses), step.count
    else:
        parts, count = [part for part, _ in steps(step.definition)], 1
    counted = [_gates(part) for part in parts]
    folded = sum(each.folded for each in counted)
    if _has_subspaces(step):
        folded *= 2
    elif step.num_qubits <= _WIDEST_MATRIX:
        folded = min(folded * count, folded + 2**step.num_qubits / _PRODUCTS_PER_GATE)
    else:
        folded *= count
    return _Gates(folded, count * sum(each.unrolled for each in counted))
