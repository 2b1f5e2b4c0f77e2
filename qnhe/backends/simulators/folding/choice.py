"""How long a wide circuit takes, folded or on one of Aer's engines, and which is quickest.

The choice looks only at the circuits of the batch, never at caches or clocks, so that a seed gives
the same counts on every machine and with any number of workers.
"""

from __future__ import annotations

import collections
import itertools
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from qiskit.circuit import QuantumCircuit

from qnhe.backends.simulators.folding.blocks import GateBlock, Values
from qnhe.backends.simulators.folding.cache import FOLDS
from qnhe.backends.simulators.folding.circuit import is_too_wide
from qnhe.backends.simulators.folding.engine import Engine
from qnhe.backends.simulators.folding.mixtures import mixture_in
from qnhe.backends.simulators.folding.products import passes
from qnhe.backends.simulators.folding.state import MAX_QUBITS, NotFoldable
from qnhe.backends.simulators.folding.vectors import suits_vectors
from qnhe.backends.simulators.gate_level import bond_bound
from qnhe.circuits.gates.channels import Channel
from qnhe.circuits.gates.lazy import Lazy
from qnhe.circuits.gates.matrices import DenseUnitary, MultiplexedRY, Phases
from qnhe.circuits.gates.sequences import Alternation
from qnhe.circuits.gates.wrappers import Controlled, Repeat, steps

NARROW = 14
"""Up to this width a fold is never slow enough to matter."""

# Effort is counted in the time that Aer takes to apply one gate to one amplitude.
_SECONDS = 1e-9
_FOLDED_GATE = 8
_PRODUCT_PASS = 2
_MPS_GATE = 200
_TRANSPILED_GATE = 20_000
_SHOT = 1000
_PRODUCTS_PER_GATE = 16
_WIDEST_MATRIX = 10
_WIDEST_SQUARED_CHANNEL = 5
_NARROWEST_MPS = 22
_LONGEST_MPS = 100_000
_WIDEST_BOND = 512


class _Gates(NamedTuple):
    """The gates that a fold applies, and those of the unrolled circuit."""

    folded: float
    unrolled: float


class Route(NamedTuple):
    """How to simulate a circuit, and the estimated time on one core.

    Attributes:
        engine: ``"fold"``, ``"marker"`` for the fold of a marked test, ``"gates"`` for Aer's own
            choice of a dense state, or ``"mps"`` for its matrix product state.
        seconds: The time.
    """

    engine: str
    seconds: float


def routes(circuits: Sequence[QuantumCircuit], shots: Sequence[int], fold: bool) -> list[Route]:
    """The quickest route for each circuit of a batch, which is a fold only if ``fold``."""
    wide = [steps(each) if each.num_qubits > NARROW or not fold else None for each in circuits]
    sharers = collections.Counter(_shared(step) for each in wide for step, _ in each or ())
    chosen = []
    for circuit, sequence, amount in zip(circuits, wide, shots, strict=True):
        if sequence is None:
            chosen.append(Route("fold", 0.0))
            continue
        options = [unfolded_route(circuit, amount)]
        if fold and not any(is_too_wide(step) for step, _ in sequence):
            options.append(Route("fold", _SECONDS * _folded_effort(sequence, sharers)))
        chosen.append(min(options, key=lambda route: route.seconds))
    return chosen


def unfolded_route(circuit: QuantumCircuit, shots: int) -> Route:
    """The quicker of Aer's dense state and its matrix product state."""
    sequence = steps(circuit)
    dense = Route("gates", _SECONDS * _plain_effort(sequence, shots))
    gates = sum(_gates(step).unrolled for step, _ in sequence)
    if circuit.num_qubits < _NARROWEST_MPS or gates > _LONGEST_MPS:
        return dense
    bond = bond_bound(circuit, _WIDEST_BOND)
    effort = gates * (_MPS_GATE * bond**3 + _TRANSPILED_GATE)
    effort += shots * circuit.num_qubits * (_SHOT + bond**2)
    return min(dense, Route("mps", _SECONDS * effort), key=lambda route: route.seconds)


def product_seconds(block: GateBlock, values: Values) -> float:
    """The time of one product of a block with a vector."""
    strings = block.strings(values)
    if strings is not None:
        return _SECONDS * _PRODUCT_PASS * passes(strings) * 2.0**block.num_system
    if block.gate.num_qubits > MAX_QUBITS:
        return math.inf
    gates = _gates(block.gate.assign(values)).folded
    return _SECONDS * _FOLDED_GATE * gates * 2.0**block.gate.num_qubits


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
        width = max(width, len(qubits))
        if isinstance(step, Alternation) and suits_vectors(step, width - len(qubits)):
            system = step.unitary.num_qubits - len(step.projectors.ancillas)
            block = GateBlock(Engine(), step.unitary, step.projectors)
            effort += step.degree * _product_effort(block) * 2.0 ** (width - len(qubits))
            gates = _gates(step.unitary).folded + system
        elif _has_subspaces(step):
            width = _subspace_qubits(step)
            gates /= sharers[_shared(step)]
        elif isinstance(step, Repeat):
            gates *= min(1, 2 / sharers[_shared(step)])
        effort += _FOLDED_GATE * gates * 2.0 ** min(max(width, len(qubits)), 500)
    return effort


def _product_effort(block: GateBlock) -> float:
    try:
        return product_seconds(block, dict.fromkeys(block.gate.params, 1.0)) / _SECONDS
    except NotFoldable:
        return math.inf


def _shared(step: Any) -> str | None:
    """What the circuits of a batch need simulate only once."""
    if isinstance(step, Repeat):
        return step.gate.fingerprint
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
    elif isinstance(step, Channel) and step.num_system <= _WIDEST_SQUARED_CHANNEL:
        folded *= min(count, 2**step.num_system)
    elif step.num_qubits <= _WIDEST_MATRIX:
        folded = min(folded * count, folded + 2**step.num_qubits / _PRODUCTS_PER_GATE)
    else:
        folded *= count
    return _Gates(folded, count * sum(each.unrolled for each in counted))
