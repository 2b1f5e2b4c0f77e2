"""How the terms of a sum share their ancillas.

A term that is switched off still meets whatever the chosen term has left in shared ancillas. Most
constructions leave that where it is. Pauli chains may move it from a flag to an ancilla that is
none, so all their ancillas become flags. An AND that is uncomputed by measurement needs a clean
qubit, so an encoding that has such ANDs shares nothing.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from qnhe.circuits.encodings.base import BlockEncoding
from qnhe.circuits.encodings.chains import Chains
from qnhe.circuits.encodings.switched import Switched
from qnhe.circuits.gates.lazy import holds


class Sharing(NamedTuple):
    """The qubits of each term, the flags of their sum, and the width that they take together."""

    wires: list[list[int]]
    flags: list[int]
    width: int


def shared_ancillas(terms: Sequence[BlockEncoding | None]) -> Sharing:
    """Place encodings of one dimension on the same system. An absent term gets no qubits."""
    present = {k: term for k, term in enumerate(terms) if term is not None}
    private = [k for k, term in present.items() if holds(term.gate, Switched)]
    sharers = [term for k, term in present.items() if k not in private and term.num_ancillas]
    system = max(term.num_system_qubits for term in present.values())
    width = system + max((term.num_ancillas for term in sharers), default=0)
    wires: list[list[int]] = [[] for _ in terms]
    flags: set[int] = set()
    for k, term in present.items():
        first = width if k in private else system
        wires[k] = [*range(system), *range(first, first + term.num_ancillas)]
        flags.update(wires[k][flag] for flag in term.flags)
        if k in private:
            width += term.num_ancillas
        elif len(sharers) > 1 and holds(term.gate, Chains):
            flags.update(wires[k][system:])
    return Sharing(wires, sorted(flags), width)
