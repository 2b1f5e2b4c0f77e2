"""Start states, each with a lower bound on its overlap with the lowest singular vector."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from qiskit.circuit import QuantumCircuit

from qnhe import limits
from qnhe.arrays import ComplexArray
from qnhe.circuits.dissipation import preparation as dissipation
from qnhe.circuits.encodings import operands
from qnhe.circuits.encodings.operands import Operand
from qnhe.circuits.gates.channels import repeat_channel
from qnhe.circuits.gates.measurement import measured
from qnhe.circuits.gates.states import MaximallyMixed, PrepareState
from qnhe.circuits.gates.wrappers import LazyGate, as_gate
from qnhe.errors import InputError
from qnhe.estimation.run import Run
from qnhe.operators.types import PauliSum, SquareOperator, qubits_for

JUMP_FORMS = ("exact", "filtered")
PROPAGATION = "classical propagation of the dissipation, for the start state's overlap"
STEPS = limits.Limit("The number of dissipative steps", 100_000)

_WEAK_OVERLAP = 0.05
_EXACT_DIMENSION = limits.Limit("The dimension for exact jumps", 512)


@dataclass(frozen=True)
class Start:
    """A preparation in stages. Each acts on the system, lowest, and on extra qubits of its own.

    Attributes:
        stages: The gates or circuits, in order.
        dimension: The dimension of the system.
        overlap: A lower bound on the weight of the lowest right singular vector.
        promised: Whether that bound is only a promise, which data can refute.
    """

    stages: tuple[QuantumCircuit | LazyGate, ...]
    dimension: int
    overlap: float
    promised: bool = True

    def followed_by(self, gate: LazyGate, read: Sequence[int], queries: int) -> QuantumCircuit:
        """Prepare, apply ``gate`` to the system and fresh ancillas, and measure its ``read``."""
        system = qubits_for(self.dimension)
        # An encoding with no ancillas is a unitary; an idle qubit stands in for its flags.
        width = gate.num_qubits + (not read)
        read = read or [gate.num_qubits]
        parts = []
        for stage in self.stages:
            extra = range(width, width + stage.num_qubits - system)
            parts.append((stage, [*range(system), *extra]))
            width += len(extra)
        return measured(width, [*parts, (gate, range(gate.num_qubits))], read, queries=queries)


def mixed_start(dimension: int) -> Start:
    """The maximally mixed state, whose overlap with every singular vector is 1/dimension."""
    return Start((MaximallyMixed(dimension),), dimension, 1 / dimension, promised=False)


def preparation(state: QuantumCircuit | ComplexArray, dimension: int) -> LazyGate:
    """The gate for a user's circuit or vector. A circuit's qubits above the system are ignored."""
    if isinstance(state, QuantumCircuit):
        if state.num_qubits < qubits_for(dimension):
            raise InputError(
                f"The start circuit has {state.num_qubits} qubits, "
                f"but the operator acts on {qubits_for(dimension)}."
            )
        if state.num_parameters:
            raise InputError(f"The start circuit has a free parameter, {state.parameters[0].name}.")
        return as_gate(state, "start")
    if len(state) != dimension:
        raise InputError(f"The start vector has {len(state)} entries, not {dimension}.")
    return PrepareState(state)


def users_start(
    run: Run, state: QuantumCircuit | ComplexArray, dimension: int, overlap: float | None
) -> Start:
    """A user's state. Its overlap is a promise, and a weak one unless the user states it."""
    if isinstance(state, QuantumCircuit) and dimension != 1 << qubits_for(dimension):
        run.assume(f"the start circuit prepares no basis state from {dimension} up")
    promised = overlap or min(1 / dimension, _WEAK_OVERLAP)
    return Start((preparation(state, dimension),), dimension, promised)


def shifted_matrix(operator: Operand, z: complex) -> ComplexArray:
    """A − z as a matrix, for the routes that declare a decomposition of it."""
    return entries_of(operator).to_matrix() - z * np.eye(operator.dimension)


def entries_of(operator: Operand) -> SquareOperator:
    """The operator itself, which a user's own block encoding does not reveal."""
    known = operands.entries(operator)
    if known is None:
        raise InputError(
            "The synthesized form and dissipation need the operator's entries, "
            "but only its block encoding was given."
        )
    return known


@dataclass(frozen=True)
class Dissipation:
    """The settings of a dissipative step. Those left as None get defaults."""

    couplings: Sequence[SquareOperator] | None = None
    step_size: float | None = None
    jump_form: str = "exact"
    filter_gap: float | None = None

    @property
    def tau(self) -> float:
        """The step size τ."""
        return self.step_size or 1.0

    def step(
        self, run: Run, operator: Operand, z: complex
    ) -> tuple[list[LazyGate], dissipation.ExactStep | None]:
        """The uses of one step, and with exact jumps the decomposition behind them."""
        entries = entries_of(operator)
        if self.jump_form == "exact":
            _EXACT_DIMENSION.check(entries.dimension, "Use the mixed start, or filtered jumps.")
        couplings = self.couplings or dissipation.default_couplings(entries)
        for coupling in couplings:
            if coupling.dimension != entries.dimension:
                raise InputError(
                    f"A coupling has dimension {coupling.dimension}, "
                    f"but the operator has dimension {entries.dimension}."
                )
        if self.jump_form == "exact":
            run.declare(dissipation.EXACT_JUMPS)
            exact = dissipation.ExactStep(shifted_matrix(entries, z), couplings, self.tau)
            return exact.uses, exact
        if not isinstance(entries, PauliSum):
            run.declare(dissipation.EXACT_EVOLUTION)
        if not all(isinstance(coupling, PauliSum) for coupling in couplings):
            run.declare(dissipation.EXACT_KICKS)
        bandwidth = run.encode_shifts(operator).alpha(z) ** 2
        gap = self.filter_gap or bandwidth / 8
        uses = dissipation.filtered_step(
            entries, z, couplings, self.tau, bandwidth=bandwidth, gap=gap
        )
        return uses, None


def dissipative_start(
    run: Run,
    operator: Operand,
    z: complex,
    settings: Dissipation,
    steps: int | None,
    overlap: float | None,
) -> Start:
    """Dissipation from the maximally mixed state. With exact jumps the overlap is computed."""
    size, system = operator.dimension, qubits_for(operator.dimension)
    uses, exact = settings.step(run, operator, z)
    steps = steps or math.ceil(5 * system / settings.tau)
    STEPS.check(steps)
    promised = overlap is not None or exact is None
    if overlap is None and exact is not None:
        run.declare(PROPAGATION)
        overlap = exact.overlap(np.diag(np.full(size, 1 / size, dtype=complex)), steps) * (1 - 1e-9)
    stages = (MaximallyMixed(size), repeat_channel(uses, system, steps, run.layout))
    return Start(stages, size, overlap or 1 / (2 * size), promised)
