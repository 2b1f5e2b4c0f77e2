"""Folds for repetition: powers of a gate or of a channel, by squaring where that is cheaper."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from qnhe.arrays import ComplexArray
from qnhe.backends.simulators.folding.cache import FOLDS
from qnhe.backends.simulators.folding.state import State, require_room
from qnhe.backends.simulators.progress import advance
from qnhe.circuits.gates.channels import Channel
from qnhe.circuits.gates.wrappers import Repeat

if TYPE_CHECKING:
    from qnhe.backends.simulators.folding.engine import Engine

SHARED_POWER = 8
"""From this width up, the powers of one step on one state go on from each other."""

_WIDEST_POWER = 11
_LARGEST_SUPEROPERATOR = 1024


def apply_power(
    engine: Engine, gate: Repeat, qubits: Sequence[int], state: State, *, watched: bool = False
) -> State:
    """Apply the gate step by step, until squaring its matrix looks cheaper than going on."""
    size = 1 << len(qubits)
    for left in range(gate.count - 1, -1, -1):
        before = engine.effort
        state = engine.apply(gate.gate, qubits, state)
        step = engine.effort - before
        if watched:
            advance(1 / gate.count)
        if left and len(qubits) <= _WIDEST_POWER:
            squaring = 1.5 * left.bit_length() * engine.product_effort(size * size, size)
            if step * left > squaring + step * max(1, size * size / state.columns.size):
                matrix = np.linalg.matrix_power(engine.matrix(gate.gate, range(len(qubits))), left)
                engine.charge(squaring, calls=left.bit_length())
                return engine.transform(state, matrix, qubits, qubits)
    return state


def resumed_power(
    engine: Engine, gate: Repeat, qubits: Sequence[int], state: State, state_key: str
) -> State:
    """As :func:`apply_power`, from the highest power of the same step that is remembered."""
    family = ("powers", state_key, gate.gate.fingerprint, tuple(qubits))
    counts: frozenset[int] = FOLDS.get(family, frozenset())
    done = 0
    for count in sorted((count for count in counts if count <= gate.count), reverse=True):
        known = FOLDS.get((family, count))
        if known is not None:
            done = count
            state = known
            break
    state = apply_power(engine, gate.replace(count=gate.count - done), qubits, state, watched=True)
    FOLDS.put((family, gate.count), state, state.columns.nbytes)
    FOLDS.put(family, counts | {gate.count})
    return state


def apply_channel(engine: Engine, channel: Channel, qubits: Sequence[int], state: State) -> State:
    """Apply the rounds to the density matrix, through the Kraus operators of each use."""
    system, ancillas = qubits[: channel.num_system], qubits[channel.num_system :]
    count, size = channel.count, 1 << len(system)
    if count and any(ancilla in state.qubits for ancilla in ancillas):
        # The Kraus operators assume zero ancillas, which holds only after the first round.
        for use in channel.uses:
            state = engine.apply(use, qubits[: use.num_qubits], state)
            state = state.without(qubits[len(system) : use.num_qubits])
        count -= 1
    rows, rest = state.leading(system)
    others = 1 << len(rest)
    require_room((size * others) ** 2)
    columns = rows.reshape(size * others, -1)
    # One size × size block of the density matrix for each pair of basis states of the rest.
    blocks = (columns @ columns.conj().T).reshape(size, others, size, others).transpose(1, 3, 0, 2)
    kraus = [_kraus(engine, channel, k) for k in range(len(channel.uses))]
    stepping = count * sum(map(len, kraus)) * (2 * others**2 * size**3 + 100_000)
    if size**2 <= _LARGEST_SUPEROPERATOR and stepping > 1.5 * count.bit_length() * size**6:
        key = ("channel", channel.fingerprint, count)
        if (power := FOLDS.get(key)) is None:
            basis = np.eye(size * size, dtype=complex).reshape(-1, size, size)
            power = np.linalg.matrix_power(_round(kraus, basis).reshape(len(basis), -1), count)
            FOLDS.put(key, power, power.nbytes)
        blocks = (blocks.reshape(-1, len(power)) @ power).reshape(blocks.shape)
    else:
        for _ in range(count):
            blocks = _round(kraus, blocks)
    density = blocks.transpose(2, 0, 3, 1).reshape(size * others, -1)
    return State.of_density(density, [*reversed(rest), *system])


def _kraus(engine: Engine, channel: Channel, position: int) -> ComplexArray:
    use, size = channel.uses[position], 1 << channel.num_system
    key = ("kraus", use.fingerprint, size)
    if (operators := FOLDS.get(key)) is None:
        operators = engine.matrix(use, range(channel.num_system)).reshape(-1, size, size)
        FOLDS.put(key, operators, operators.nbytes)
    return np.asarray(operators)


def _round(kraus: Sequence[ComplexArray], blocks: ComplexArray) -> ComplexArray:
    for operators in kraus:
        blocks = np.add.reduce([jump @ blocks @ jump.conj().T for jump in operators])
    return blocks
