"""Uniform spin chains in few T gates: one local term, applied at a uniformly drawn site.

Controlled swaps bring the qubits of the drawn site to the front, where the local term acts, and
take them back. That is two ANDs a qubit, however many Pauli strings the local term has, and
strings that merge into one reflection need their rotations only once.
"""

from __future__ import annotations

import cmath
from collections import defaultdict
from typing import NamedTuple

from qiskit.quantum_info import SparsePauliOp

from qnhe.circuits.encodings.base import BlockEncoding
from qnhe.circuits.encodings.sampled import choose_term
from qnhe.circuits.encodings.switched import EncodingWiring
from qnhe.circuits.encodings.terms import Terms, append_term, pauli_terms
from qnhe.circuits.gates.arithmetic import at_least, prepare_uniform, swap_if
from qnhe.operators.types import qubits_for

_WIDEST_TERM = 4


class UniformChain(NamedTuple):
    """The sum of ``local`` over all ``sites``. At an open end, strings that overhang are absent."""

    local: Terms
    sites: int
    periodic: bool


def as_uniform_chain(terms: SparsePauliOp) -> UniformChain | None:
    """The sum as a uniform chain of short strings, or None if it is not one."""
    sites = terms.num_qubits
    if sites < 2 * _WIDEST_TERM or terms.size > sites * 4**_WIDEST_TERM:
        return None
    copies: dict[tuple[tuple[int, str], ...], list[tuple[complex, bool]]] = defaultdict(list)
    constant = 0j
    for letters, qubits, weight in terms.to_sparse_list():
        if not qubits:
            constant = weight
            continue
        firsts = [q for q in qubits if all((r - q) % sites < _WIDEST_TERM for r in qubits)]
        if not firsts:
            return None
        places = [(qubit - firsts[0]) % sites for qubit in qubits]
        pattern = tuple(sorted(zip(places, letters, strict=True)))
        copies[pattern].append((weight, firsts[0] + max(places) >= sites))
    if not copies:
        return None
    periodic = any(wraps for found in copies.values() for _, wraps in found)
    local: list[tuple[str, list[int], complex]] = [("", [], constant / sites)] if constant else []
    for pattern, found in copies.items():
        places, letters = zip(*pattern, strict=True)
        weights = {weight for weight, _ in found}
        if len(weights) > 1 or len(found) != sites - (0 if periodic else places[-1]):
            return None
        local.append(("".join(letters), list(places), weights.pop()))
    width = 1 + max(pattern[-1][0] for pattern in copies)
    return UniformChain(pauli_terms(SparsePauliOp.from_sparse_list(local, width)), sites, periodic)


def translated_encoding(chain: UniformChain, tolerance: float | None) -> BlockEncoding:
    """Encode the chain at α = sites × that of its local term, exactly or within ``tolerance``."""
    wiring = EncodingWiring(1 << chain.sites)
    circuit = wiring.circuit
    width = chain.local.num_qubits
    site = wiring.new_flags(qubits_for(chain.sites))
    with wiring.section() as drawn:
        prepare_uniform(wiring, site, chain.sites)
        line = [*wiring.system, *_beyond_the_end(wiring, chain, site)]
        for place in reversed(range(len(site))):
            distance = 1 << place
            for k in range(min(distance + width - 1, len(line) - distance)):
                swap_if(wiring, site[place], line[k], line[k + distance])
        each = None if tolerance is None else tolerance / chain.sites
        controls, error = choose_term(wiring, chain.local.sizes, each)
    # The local term's own qubits 0, 1, … are now the first of the system.
    for k, control in controls.items():
        term = chain.local.terms[k]
        append_term(circuit, term, [control])
        if cmath.phase(term.weight):
            circuit.p(cmath.phase(term.weight), control)
    wiring.undo(drawn)
    return wiring.finish("pauli-translated", chain.sites * chain.local.alpha, chain.sites * error)


def _beyond_the_end(wiring: EncodingWiring, chain: UniformChain, site: list[int]) -> list[int]:
    """The qubits on which a string acts where it overhangs the last site."""
    overhang = chain.local.num_qubits - 1
    extra = wiring.new_flags(overhang)
    if chain.periodic and overhang:
        near_end = at_least(wiring, site, chain.sites - overhang)
        for first, copy in zip(wiring.system, extra, strict=False):
            swap_if(wiring, near_end, first, copy)
    elif overhang:
        # Each is half of a Bell pair, on which every Pauli matrix has the expectation zero.
        wiring.circuit.h(extra)
        wiring.circuit.cx(extra, wiring.new_flags(overhang))
    return extra
