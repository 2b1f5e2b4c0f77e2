"""The block of a gate as a sum of Pauli strings, found by following the gate's definition.

On zero ancillas a gate is Σ_a |a⟩ ⊗ O_a, with an operator O_a on the system for each basis state
a of the ancillas. In a linear combination of unitaries every O_a stays a short Pauli sum from the
first step to the last, so the steps can be applied to those sums, whatever the system's width.
"""

from __future__ import annotations

import cmath
from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from qiskit.circuit import ControlledGate, Gate

from qnhe.circuits.gates.lazy import Lazy, is_standard
from qnhe.circuits.gates.matrices import DenseUnitary, MultiplexedRY, Phases
from qnhe.circuits.gates.wrappers import Controlled, LazyGate, steps

Expansion = dict[tuple[int, int], complex]
"""The weight of each X^x Z^z, by its bit masks (x, z). On an ancilla, x is the basis state."""

Entries = Sequence[Sequence[complex]]

_NEGLIGIBLE = 2e-15
_MOST_TERMS = 1 << 20
_MOST_STRINGS_PER_STATE = 64
_MOST_WORK = 30_000_000


class _TooLong(Exception):
    """The operators on the system are no short Pauli sums."""


def expanded(gate: LazyGate, ancillas: Sequence[int]) -> Expansion | None:
    """``gate`` on zero ``ancillas``, or None if its expansion would be too long."""
    expander = _Expander(sum(1 << qubit for qubit in ancillas))
    try:
        return expander.apply(gate, range(gate.num_qubits), {(0, 0): 1.0})
    except _TooLong:
        return None


def plainly_controlled(gate: Gate) -> bool:
    """Whether ``gate`` is its base gate under controls, with no work qubits or extra phase."""
    return (
        isinstance(gate, ControlledGate)
        and gate.num_qubits == gate.num_ctrl_qubits + gate.base_gate.num_qubits
        and (isinstance(gate.base_gate, Lazy) or is_standard(gate.base_gate))
        and gate.base_gate.name != "u"
    )


class _Expander:
    """Multiplies an expansion from the left by one operation after another."""

    def __init__(self, ancilla_mask: int) -> None:
        self._ancillas = ancilla_mask
        self._work = 0

    def apply(self, operation: Any, qubits: Sequence[int], terms: Expansion) -> Expansion:
        """The expansion after ``operation`` has acted on ``qubits``."""
        self._work += len(terms) + 10
        if self._work > _MOST_WORK or len(terms) > _MOST_TERMS:
            raise _TooLong
        if not terms:
            return terms
        if isinstance(operation, Lazy):
            operation = operation.bound()
        if isinstance(operation, Controlled):
            return self._controlled(
                operation.gate, qubits[-1:], operation.state, qubits[:-1], terms
            )
        if plainly_controlled(operation):
            count = operation.num_ctrl_qubits
            base = operation.base_gate
            return self._controlled(
                base, qubits[:count], operation.ctrl_state, qubits[count:], terms
            )
        if isinstance(operation, Phases) and self._are_ancillas(qubits):
            turns = np.exp(1j * operation.angles).tolist()
            return {key: weight * turns[_value(key[0], qubits)] for key, weight in terms.items()}
        if isinstance(operation, MultiplexedRY) and self._are_ancillas(qubits[1:]):
            cos = np.cos(operation.angles / 2)
            sin = np.sin(operation.angles / 2)
            table = np.array([[cos, -sin], [sin, cos]]).transpose(2, 0, 1).tolist()
            return self._on_one_qubit(lambda x: table[_value(x, qubits[1:])], qubits[0], terms)
        if len(qubits) == 1 and hasattr(operation, "__array__"):
            entries = operation.to_matrix().tolist()
            return self._on_one_qubit(lambda x: entries, qubits[0], terms)
        return self._by_definition(operation, qubits, terms)

    def _by_definition(self, operation: Any, qubits: Sequence[int], terms: Expansion) -> Expansion:
        is_dense = isinstance(operation, DenseUnitary) or operation.name == "unitary"
        if is_dense and len(qubits) > 2:
            raise _TooLong
        definition = getattr(operation, "definition", None)
        if definition is None:
            raise _TooLong
        for inner, where in steps(definition):
            terms = self.apply(inner, [qubits[k] for k in where], terms)
        phase = cmath.exp(1j * float(definition.global_phase))
        return terms if phase == 1 else {key: weight * phase for key, weight in terms.items()}

    def _are_ancillas(self, qubits: Sequence[int]) -> bool:
        return all(self._ancillas >> qubit & 1 for qubit in qubits)

    def _on_one_qubit(
        self, entries_at: Callable[[int], Entries], qubit: int, terms: Expansion
    ) -> Expansion:
        """Apply a 2 × 2 matrix, which may depend on the ancillas."""
        bit = 1 << qubit
        result: Expansion = defaultdict(complex)
        for (x, z), weight in terms.items():
            (a, b), (c, d) = entries_at(x)
            if bit & self._ancillas:
                result[x & ~bit, z] += weight * (b if x & bit else a)
                result[x | bit, z] += weight * (d if x & bit else c)
            else:
                half = weight / 2
                signed = -half if x & bit else half  # Z passes X with a sign.
                result[x, z] += half * (a + d)
                result[x, z ^ bit] += signed * (a - d)
                result[x ^ bit, z] += half * (c + b)
                result[x ^ bit, z ^ bit] += signed * (c - b)
        return self._pruned(result, len(terms))

    def _controlled(
        self,
        operation: Any,
        controls: Sequence[int],
        pattern: int,
        targets: Sequence[int],
        terms: Expansion,
    ) -> Expansion:
        """1 + Π(U − 1), where Π is a factor (1 ± Z)/2 for each control on the system."""
        wanted = {qubit: pattern >> k & 1 for k, qubit in enumerate(controls)}
        mask = self._ancillas & sum(1 << qubit for qubit in controls)
        value = mask & sum(state << qubit for qubit, state in wanted.items())
        chosen = {key: weight for key, weight in terms.items() if key[0] & mask == value}
        for qubit, state in wanted.items():
            if not mask >> qubit & 1:
                chosen = self._projected(qubit, state, chosen)
        result: Expansion = defaultdict(complex, terms)
        for key, weight in chosen.items():
            result[key] -= weight
        for key, weight in self.apply(operation, targets, chosen).items():
            result[key] += weight
        return self._pruned(result, len(terms))

    def _projected(self, qubit: int, state: int, terms: Expansion) -> Expansion:
        return self._on_one_qubit(lambda x: ((1 - state, 0), (0, state)), qubit, terms)

    def _pruned(self, terms: Expansion, before: int) -> Expansion:
        """Drop what has cancelled, and give up once strings multiply beyond any use."""
        kept = {key: weight for key, weight in terms.items() if abs(weight) > _NEGLIGIBLE}
        if len(kept) > max(before, 4096):
            strings = len({(x & ~self._ancillas, z) for x, z in kept})
            states = len({x & self._ancillas for x, _ in kept})
            if strings > max(4096, _MOST_STRINGS_PER_STATE * states):
                raise _TooLong
        return kept


def _value(bits: int, qubits: Sequence[int]) -> int:
    """The number that ``qubits`` hold, the first being the least significant."""
    return sum((bits >> qubit & 1) << k for k, qubit in enumerate(qubits))
