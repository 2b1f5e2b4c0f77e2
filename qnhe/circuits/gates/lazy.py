"""The base of every qnhe gate: it keeps its mathematics and defines its circuit late."""

from __future__ import annotations

import copy
from collections.abc import Iterator, Mapping
from typing import Any, Self

import numpy as np
from qiskit.circuit import (
    AnnotatedOperation,
    ControlledGate,
    Instruction,
    Operation,
    Parameter,
    ParameterExpression,
    QuantumCircuit,
)
from qiskit.circuit.library import UnitaryGate, get_standard_gate_name_mapping
from qiskit.quantum_info import Operator

from qnhe.hashing import digest

Angle = Any
"""A float or a Qiskit ``ParameterExpression``."""

_STANDARD = frozenset(gate.base_class for gate in get_standard_gate_name_mapping().values())


class Lazy(Instruction):
    """An immutable instruction described by named fields.

    A subclass passes its fields as keywords, which become attributes, and implements
    :meth:`build`. Fields are numbers, text, arrays, circuits, other lazy instructions,
    ``Parameter`` expressions, objects with a ``fingerprint``, or tuples of these. The free
    parameters among them are the instruction's ``params``, so Qiskit binds them as usual, and
    :meth:`bound` carries the bound values back into the fields.
    """

    def __init__(self, name: str, num_qubits: int, **fields: Any) -> None:
        Instruction.__init__(self, name, num_qubits, 0, [])
        self._hold(fields)

    def _hold(self, fields: Mapping[str, Any]) -> None:
        self._fields = {name: _substitute(value, {}) for name, value in fields.items()}
        self.__dict__.update(self._fields)
        self._symbols = list(dict.fromkeys(_symbols(tuple(self._fields.values()))))
        self._params = list(self._symbols)
        self._fingerprint: str | None = None
        self._definition = None

    def build(self, circuit: QuantumCircuit) -> None:
        """Append the definition to the empty ``circuit``."""
        raise NotImplementedError

    def replace(self, **fields: Any) -> Self:
        """A copy with some fields changed, of the same name and width."""
        changed = copy.copy(self)
        changed._hold({**self.bound()._fields, **fields})
        return changed

    def bound(self) -> Self:
        """This instruction with the present ``params`` put into its fields."""
        if not self._symbols or self._params == self._symbols:
            return self
        return self._assigned(dict(zip(self._symbols, self._params, strict=True)))

    def assign(self, values: Mapping[Parameter, Angle]) -> Self:
        """A copy with ``values`` in place of those free parameters that it names."""
        gate = self.bound()
        return gate._assigned(values) if any(key in values for key in gate._symbols) else gate

    def _assigned(self, values: Mapping[Parameter, Angle]) -> Self:
        assigned = copy.copy(self)
        assigned._hold({name: _substitute(field, values) for name, field in self._fields.items()})
        return assigned

    @property
    def fingerprint(self) -> str:
        """A hash of what the instruction does, the same in every process."""
        gate = self.bound()
        if gate._fingerprint is None:
            content = _hashable(tuple(gate._fields.values()))
            gate._fingerprint = digest(type(gate).__name__, gate.name, gate.num_qubits, content)
        return gate._fingerprint

    def _define(self) -> None:
        circuit = QuantumCircuit(self.num_qubits, name=self.name)
        self.bound().build(circuit)
        self._definition = circuit

    def __deepcopy__(self, memo: object = None) -> Self:
        twin = copy.copy(self)
        twin._params = list(self._params)
        if twin._params:  # Qiskit binds a stored definition in place.
            twin._definition = None
        return twin

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Lazy) and self.fingerprint == other.fingerprint


def is_standard(operation: Operation) -> bool:
    """Whether ``operation`` is one of Qiskit's standard instructions."""
    return getattr(operation, "base_class", None) in _STANDARD


def fingerprint(item: QuantumCircuit | Operation) -> str:
    """A hash of what a circuit or one operation does, whatever it is called."""
    if isinstance(item, Lazy):
        return item.fingerprint
    if isinstance(item, QuantumCircuit):
        index = {bit: k for bits in (item.qubits, item.clbits) for k, bit in enumerate(bits)}
        steps = [
            (fingerprint(step.operation), [index[bit] for bit in step.qubits + step.clbits])
            for step in item.data
        ]
        return digest(item.num_qubits, item.num_clbits, _hashable(item.global_phase), steps)
    if isinstance(item, AnnotatedOperation):
        return digest(fingerprint(item.base_op), repr(item.modifiers))
    if not isinstance(item, Instruction):
        return digest(Operator(item).data)
    head = (item.name, item.num_qubits, _hashable(tuple(item.params)))
    if is_standard(item) or isinstance(item, UnitaryGate):
        return digest(head)
    if isinstance(item, ControlledGate) and is_standard(item.base_gate):
        return digest(head, item.base_gate.name, item.ctrl_state)
    if item.definition is None and hasattr(item, "__array__"):
        return digest(head, Operator(item).data)
    if item.definition is None:
        return digest(head, repr(getattr(item, "condition", None)))
    return digest(head, fingerprint(item.definition))


def holds(field: Any, kind: type) -> bool:
    """Whether a gate of this ``kind`` is ``field``, or lies anywhere among its fields."""
    if isinstance(field, kind):
        return True
    if isinstance(field, Lazy):
        return holds(tuple(field._fields.values()), kind)
    if isinstance(field, QuantumCircuit):
        inner = (step.operation for step in field.data if not step.is_standard_gate())
        return any(holds(operation, kind) for operation in inner)
    return type(field) is tuple and any(holds(part, kind) for part in field)


def _symbols(field: Any) -> Iterator[Parameter]:
    if isinstance(field, Lazy):
        yield from field._symbols
    elif isinstance(field, ParameterExpression | QuantumCircuit):
        yield from sorted(field.parameters, key=lambda symbol: symbol.name)
    elif type(field) is tuple:
        for part in field:
            yield from _symbols(part)


def _substitute(field: Any, values: Mapping[Parameter, Angle]) -> Any:
    if isinstance(field, Lazy):
        return field.assign(values)
    if type(field) is tuple:
        return tuple(_substitute(part, values) for part in field)
    if not values:
        return field
    if isinstance(field, QuantumCircuit):
        return field.assign_parameters(dict(values), strict=False)
    if isinstance(field, ParameterExpression):
        for symbol in field.parameters:
            if symbol in values:
                field = field.assign(symbol, values[symbol])
        return field if field.parameters else float(field)
    return field


def _hashable(field: Any) -> Any:
    if isinstance(field, QuantumCircuit):
        return fingerprint(field)
    if isinstance(field, ParameterExpression):
        return str(field) if field.parameters else complex(field)
    if type(field) is tuple:
        return [_hashable(part) for part in field]
    if isinstance(field, tuple):  # A named tuple of indices.
        return repr([np.asarray(part, dtype=int).tolist() for part in field])
    return field if not isinstance(field, np.bool_) else bool(field)
