"""Fermionic terms as Pauli strings, by Jordan and Wigner. Orbital k is occupied if qubit k is 1."""

from __future__ import annotations

Term = tuple[str, list[int], complex]
"""Letters, the qubits that they act on, and a weight."""


def hop(target: int, source: int, weight: complex) -> list[Term]:
    """``weight``·c†_target c_source, for two different orbitals."""
    between = list(range(min(target, source) + 1, max(target, source)))
    qubits = [target, source, *between]
    # c† is (X − iY)/2 and c is (X + iY)/2, with Z on every orbital between them.
    factors = {"XX": 1, "YY": 1, "XY": 1j, "YX": -1j}
    return [(ends + "Z" * len(between), qubits, weight * f / 4) for ends, f in factors.items()]


def repulsion(first: int, second: int, weight: complex) -> list[Term]:
    """``weight``·n_first n_second, for two different orbitals."""
    quarter = weight / 4
    return [
        ("", [], quarter),
        ("Z", [first], -quarter),
        ("Z", [second], -quarter),
        ("ZZ", [first, second], quarter),
    ]
