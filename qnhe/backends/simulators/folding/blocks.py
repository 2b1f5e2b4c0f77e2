"""The block of a gate, from the gate's own structure: as a matrix, or as products with vectors."""

from __future__ import annotations

import cmath
import functools
from collections import defaultdict
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from qiskit.circuit import Parameter, ParameterExpression

from qnhe.arrays import ComplexArray
from qnhe.backends.simulators.folding.cache import FOLDS, remembered
from qnhe.backends.simulators.folding.expansion import expanded
from qnhe.backends.simulators.folding.products import PauliProduct, Strings, as_sparse
from qnhe.backends.simulators.folding.state import NotFoldable, State, require_room
from qnhe.circuits.gates.lazy import is_standard
from qnhe.circuits.gates.sequences import Projectors
from qnhe.circuits.gates.wrappers import Block, LazyGate, steps

if TYPE_CHECKING:
    from qnhe.backends.simulators.folding.engine import Engine

Values = Mapping[Parameter, float]
Product = Callable[[ComplexArray, bool], ComplexArray]
"""Multiplies columns by a block, or by its adjoint if the flag is set."""

_LEAK = 1e-11
_SMALL = 18
"""Up to 2^18 amplitudes, running a gate on every basis state is quicker than expanding it."""
_CHUNK = 21


def has_plain_block(gate: LazyGate, projectors: Projectors) -> bool:
    """Whether the system is lowest, and the same ancillas are tested before and after."""
    system = gate.num_qubits - len(projectors.ancillas)
    return (
        system > 0
        and sorted(projectors.ancillas) == list(range(system, gate.num_qubits))
        and set(projectors.before) == set(projectors.after) <= set(projectors.ancillas)
    )


def number(angle: Any, values: Values) -> float:
    """The value of an angle that may hold parameters."""
    if isinstance(angle, Parameter):
        return values[angle]
    if isinstance(angle, ParameterExpression):
        return float(angle.bind_all({symbol: values[symbol] for symbol in angle.parameters}))
    return float(angle)


class GateBlock:
    """⟨0|U|0⟩ on the ancillas of a gate U that :func:`has_plain_block`, and may have parameters.

    Every method raises :class:`NotFoldable` if U or U† can leave an ancilla excited while the
    flags are zero, since an alternation is then no function of the block.
    """

    def __init__(self, engine: Engine, gate: LazyGate, projectors: Projectors) -> None:
        self.gate = gate
        self.num_system = gate.num_qubits - len(projectors.ancillas)
        self.key = (gate.fingerprint, self.num_system, projectors.after)
        self._engine = engine
        self._system = tuple(range(self.num_system))
        self._flags = projectors.after

    def matrix(self, values: Values) -> ComplexArray:
        """The block as a matrix."""
        if self._sandwich is None:
            return _matrix(self._engine, self.gate.assign(values), self._system, self._flags)
        size = 1 << self.num_system
        quarters = _matrix(self._engine, *self._core).reshape(2, size, 2, size)
        return np.asarray(np.einsum("ij,iajb->ab", self._sandwich.weights(values), quarters))

    def strings(self, values: Values) -> Strings | None:
        """The block as a Pauli sum, or None if it is no short one."""
        if self._sandwich is None:
            return _strings(self.gate.assign(values), self._system, self._flags)
        wider = _strings(*self._core)
        if wider is None:
            return None
        weights = self._sandwich.weights(values).tolist()
        top = 1 << self.num_system
        strings: dict[tuple[int, int], complex] = defaultdict(complex)
        for (x, z), weight in wider.items():
            flip = int(x >= top)
            sign = -1 if z >= top else 1
            strings[x % top, z % top] += weight * (weights[flip][0] + sign * weights[1 - flip][1])
        return strings

    def product(self, values: Values) -> Product:
        """Products with the block: by its Pauli sum, or else by running the gate."""
        strings = self.strings(values)
        if strings is not None:
            return PauliProduct(strings, self.num_system).times
        gate = self.gate.assign(values)
        uses = (gate, gate.inverse())
        return lambda columns, adjoint: _run(
            self._engine, uses[adjoint], self._system, self._flags, columns
        )

    @functools.cached_property
    def _sandwich(self) -> _Sandwich | None:
        if self.gate.num_qubits - 1 not in self._flags:
            return None
        key = ("sandwich", self.gate.fingerprint, *self.gate.params)
        return remembered(key, lambda: _Sandwich.of(self.gate))

    @property
    def _core(self) -> tuple[LazyGate, tuple[int, ...], tuple[int, ...]]:
        """The sandwich's core, whose highest qubit counts as part of the system."""
        assert self._sandwich is not None
        top = self.gate.num_qubits - 1
        flags = tuple(flag for flag in self._flags if flag != top)
        return self._sandwich.core, (*self._system, top), flags


class _Sandwich(NamedTuple):
    """One fixed gate between rotations of its highest qubit, as in the encoding of A − z.

    The block of the fixed gate is found once, and serves every value of the rotations.
    """

    before: list[Any]
    core: LazyGate
    after: list[Any]
    phase: Any

    @classmethod
    def of(cls, gate: LazyGate) -> _Sandwich | None:
        if not isinstance(gate, Block):
            return None
        sequence = steps(gate.circuit)
        top = [gate.num_qubits - 1]
        cores = [k for k, (step, at) in enumerate(sequence) if at != top or not is_standard(step)]
        if len(cores) != 1:
            return None
        operations = [operation for operation, _ in sequence]
        middle = cores[0]
        core, qubits = sequence[middle]
        if not isinstance(core, LazyGate) or core.params or qubits != list(range(top[0] + 1)):
            return None
        return cls(operations[:middle], core, operations[middle + 1 :], gate.circuit.global_phase)

    def weights(self, values: Values) -> ComplexArray:
        """The weight in the block of each quarter ⟨i|core|j⟩."""
        entering = _rotation(self.before, values)[:, 0]
        leaving = _rotation(self.after, values)[0]
        return np.asarray(cmath.exp(1j * number(self.phase, values)) * leaving[:, None] * entering)


def _rotation(gates: list[Any], values: Values) -> ComplexArray:
    matrix = np.eye(2, dtype=complex)
    for gate in gates:
        bound = gate.base_class(*(number(angle, values) for angle in gate.params))
        matrix = bound.to_matrix() @ matrix
    return matrix


def _strings(gate: LazyGate, system: tuple[int, ...], flags: tuple[int, ...]) -> Strings | None:
    """The block as a Pauli sum, in which qubit ``system[k]`` has bit k."""
    ancillas = [qubit for qubit in range(gate.num_qubits) if qubit not in system]
    ancilla_mask = sum(1 << qubit for qubit in ancillas)
    flag_mask = sum(1 << qubit for qubit in flags)

    def packed(mask: int) -> int:
        return sum((mask >> qubit & 1) << k for k, qubit in enumerate(system))

    def expand() -> Strings | None:
        forward = expanded(gate, ancillas)
        backward = {} if flag_mask == ancilla_mask else expanded(gate.inverse(), ancillas)
        if forward is None or backward is None:
            return None
        for (x, _), weight in (*forward.items(), *backward.items()):
            if x & ancilla_mask and not x & flag_mask and abs(weight) > _LEAK:
                raise NotFoldable
        return {(packed(x), packed(z)): w for (x, z), w in forward.items() if not x & ancilla_mask}

    return remembered(("strings", gate.fingerprint, system, flags), expand)


def _matrix(
    engine: Engine, gate: LazyGate, system: tuple[int, ...], flags: tuple[int, ...]
) -> ComplexArray:
    key = ("block", gate.fingerprint, system, flags)
    matrix: ComplexArray | None = FOLDS.get(key)
    if matrix is not None:
        return matrix
    require_room(4 ** len(system))
    strings = _strings(gate, system, flags) if gate.num_qubits + len(system) > _SMALL else None
    if strings is not None:
        matrix = as_sparse(strings, len(system)).toarray()
    else:
        basis = np.eye(1 << len(system), dtype=complex)
        chunks = np.hsplit(
            basis, 1 << min(len(system), max(0, gate.num_qubits + len(system) - _CHUNK))
        )
        matrix = np.hstack([_run(engine, gate, system, flags, chunk) for chunk in chunks])
        if len(system) + len(flags) < gate.num_qubits:
            for chunk in chunks:
                _run(engine, gate.inverse(), system, flags, chunk)
    FOLDS.put(key, matrix, matrix.nbytes)
    return matrix


def _run(
    engine: Engine,
    gate: LazyGate,
    system: tuple[int, ...],
    flags: tuple[int, ...],
    columns: ComplexArray,
) -> ComplexArray:
    """Apply the gate to columns on the system, and keep the part with zero ancillas."""
    qubits = range(gate.num_qubits)
    unflagged = [qubit for qubit in qubits if qubit not in system and qubit not in flags]
    state = engine.apply(gate, qubits, State.joined(columns, system, ()))
    rows = state.leading([*system, *unflagged, *flags])[0]
    if abs(rows[len(columns) : len(columns) << len(unflagged)]).max(initial=0) > _LEAK:
        raise NotFoldable
    return rows[: len(columns)].copy()
