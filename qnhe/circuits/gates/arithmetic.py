"""Arithmetic on registers, lowest bit first, at about one AND a bit.

The carries follow Gidney, "Halving the cost of quantum addition". A function that returns a
qubit leaves its work in place, so it belongs in a section of the wiring, which is undone later.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

from qnhe.circuits.gates.wiring import Wiring
from qnhe.operators.types import qubits_for


def add_constant(wiring: Wiring, bits: Sequence[int], value: int, control: int | None) -> None:
    """Add ``value`` modulo 2^len(bits), where ``control`` is one if there is a control."""
    value %= 1 << len(bits)
    if not value:
        return
    circuit = wiring.circuit
    with wiring.section() as always:
        if control is None:
            (control,) = wiring.borrow(1)
            circuit.x(control)
    lowest = (value & -value).bit_length() - 1
    carries = {lowest: control}
    sections = {}
    for place in range(lowest, len(bits) - 1):
        with wiring.section() as sections[place]:
            if place > lowest and value >> place & 1:
                carries[place + 1] = _majority(wiring, bits[place], carries[place], control)
            else:
                carries[place + 1] = wiring.both(bits[place], carries[place])
    for place in reversed(range(lowest, len(bits))):
        if place in sections:
            wiring.undo(sections[place])
        circuit.cx(carries[place], bits[place])
        if place > lowest and value >> place & 1:
            circuit.cx(control, bits[place])
    wiring.undo(always)


def _majority(wiring: Wiring, first: int, second: int, third: int) -> int:
    """A qubit with the majority of three. The first two are left XORed with the third."""
    wiring.circuit.cx(third, [first, second])
    result = wiring.both(first, second)
    wiring.circuit.cx(third, result)
    return result


def at_least(wiring: Wiring, bits: Sequence[int], bound: int) -> int:
    """A qubit that is one where ``bits`` hold ``bound`` or more, for 0 < bound < 2^len(bits).

    It may be one of ``bits``. From the lowest bit up, the answer so far is ANDed with the next
    bit where the bound has a one, and ORed with it where the bound has a zero.
    """
    lowest = (bound & -bound).bit_length() - 1
    answer = bits[lowest]
    for place in range(lowest + 1, len(bits)):
        if bound >> place & 1:
            answer = wiring.both(answer, bits[place])
        else:
            pair = [answer, bits[place]]
            wiring.circuit.x(pair)
            answer = wiring.both(*pair)
            wiring.circuit.x([*pair, answer])
    return answer


def less_than(wiring: Wiring, first: Sequence[int], second: Sequence[int]) -> int:
    """A qubit that is one where ``first`` < ``second``. Both are scrambled until it is undone."""
    wiring.circuit.x(first)
    borrow = wiring.both(first[0], second[0])
    for one, other in zip(first[1:], second[1:], strict=True):
        borrow = _majority(wiring, one, other, borrow)
    return borrow


def divide(wiring: Wiring, bits: Sequence[int], divisor: int) -> tuple[list[int], list[int]]:
    """Long division in place, for a register whose highest bit is zero.

    Returns:
        The qubits of the quotient, and those of the remainder.
    """
    width = qubits_for(divisor)
    for low in reversed(range(len(bits) - width)):
        window = bits[low : low + width + 1]
        add_constant(wiring, window, -divisor, None)
        # The highest bit now says that the divisor did not fit, and must be given back.
        add_constant(wiring, window[:-1], divisor, window[-1])
        wiring.circuit.x(window[-1])
    return list(bits[width:]), list(bits[:width])


def swap_if(wiring: Wiring, control: int, first: int, second: int) -> None:
    """Swap two qubits where ``control`` is one, with one AND."""
    with wiring.section() as differing:
        wiring.circuit.cx(first, second)
        moving = wiring.both(control, second)
    wiring.circuit.cx(moving, first)
    wiring.undo(differing)


def exchange_if(wiring: Wiring, control: int, bits: Sequence[int], first: int, second: int) -> None:
    """Exchange two values of ``bits`` where ``control`` is one."""
    pivot, *differing = (k for k in range(len(bits)) if (first ^ second) >> k & 1)
    unmoved = second if first >> pivot & 1 else first
    others = [k for k in range(len(bits)) if k != pivot]
    with wiring.section() as matched:
        for k in differing:
            wiring.circuit.cx(bits[pivot], bits[k])
        for k in others:
            if not unmoved >> k & 1:
                wiring.circuit.x(bits[k])
        found = wiring.all_of([control, *(bits[k] for k in others)])
    wiring.circuit.cx(found, bits[pivot])
    wiring.undo(matched)


def prepare_uniform(wiring: Wiring, bits: Sequence[int], count: int) -> None:
    """|0⟩ → Σ_(k < count) |k⟩/√count up to a phase, on the fewest bits that hold ``count``.

    Hadamards put a share p > 1/2 of the weight below ``count``. One round of amplitude
    amplification, with both phases arccos(1 − 1/2p), puts all of it there.
    """
    circuit = wiring.circuit
    circuit.h(bits)
    if count == 1 << len(bits):
        return
    angle = math.acos(1 - (1 << len(bits)) / (2 * count))
    lowest = (count & -count).bit_length() - 1
    high = bits[lowest:]
    with wiring.section() as compared:
        beyond = at_least(wiring, bits, count)
    circuit.p(-angle, beyond)
    wiring.undo(compared)
    with wiring.section() as tested:
        circuit.h(high)
        circuit.x(high)
        at_zero = wiring.all_of(high)
    circuit.p(angle, at_zero)
    wiring.undo(tested)
