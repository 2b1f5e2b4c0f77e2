"""Steady states against QuTiP, and the XL method on random XXZ chains with decay."""

from __future__ import annotations

import json
from typing import Any

import numpy as np
import qutip
from qiskit.quantum_info import SparsePauliOp

import qnhe
from benchmarks.harness import Row, classically, command, in_new_process, timed
from qnhe.operators.lindblad.open_systems import damping, xxz_with_decay
from qnhe.operators.paulis import from_sites, pauli_sum

TITLE = "Steady states, and factoring L†L"

_SPIN = ("steady", "--hamiltonian", "0.5*X", "--jump", "0.5*X + 0.5j*Y", "--seed", 1)
_ENERGY = -3.7


def recover(sites: int, given: bool = True) -> tuple[float, float]:
    """The largest error in the recovered L and E₀ of a random chain, and the seconds it took."""
    values = np.random.default_rng(sites).random(3 * sites - 2)
    jz, jxy, rate = np.split(values, [sites - 1, 2 * sites - 2])
    generator = xxz_with_decay(sites, jz=jz, jxy=jxy, rate=rate).vectorized().terms
    shift = SparsePauliOp("II" * sites, _ENERGY)
    hamiltonian = pauli_sum(generator.adjoint().dot(generator) + shift, rounding=1e-15)
    terms = [
        from_sites(sites, [(pair, [k, k + 1], 1) for pair in pairs])
        for pairs in (["ZZ"], ["XX", "YY"])
        for k in range(sites - 1)
    ]
    ansatz = {"terms": terms, "jumps": damping(sites)} if given else {}
    factor = qnhe.factor_lindbladian
    found, seconds = timed(lambda: factor(hamiltonian, **ansatz))
    if found.status != "unique":
        return np.inf, seconds
    misses = [*pauli_sum(found.value.vectorized().terms - generator).terms.coeffs]
    misses += [*(values - (found.coefficients + found.rates))] if given else []
    return float(np.abs([*misses, found.ground_energy - _ENERGY]).max()), seconds


def _long_chain(given: bool) -> Row:
    program = f"from benchmarks.steady import *; print(json.dumps(recover(50, {given})))"
    output, _, memory = in_new_process("-c", program)
    error, seconds = json.loads(output)
    return Row(
        f"Factor a random chain of 50 spins, {'its own' if given else 'the default'} ansatz",
        f"off by {error:.0e}, {seconds:.1f} s, {memory:.2f} GB",
        "1e-9, 30 s, 2 GB",
        error < 1e-9 and seconds < 30 and memory < 2,
    )


def _driven_chain(sites: int) -> Row:
    chain, label = xxz_with_decay(sites, jz=0.6, drive=0.7), "Y" + "I" * (2 * sites - 1)
    parts = [qutip.Qobj(op.to_matrix()) for op in (chain.hamiltonian, *chain.jumps)]
    state, classical = classically(lambda: qutip.steadystate(parts[0], parts[1:]), "QuTiP")
    vector = state.full().ravel()
    exact = np.vdot(vector, SparsePauliOp(label).to_matrix() @ vector) / np.vdot(vector, vector)
    result, seconds = timed(
        lambda: qnhe.steady_expectation(chain, observable=label, precision=0.03, seed=1)
    )
    miss, aimed = abs(result.value - exact.real), sites <= 3
    return Row(
        f"Driven XXZ chain of {sites} spins against QuTiP",
        f"off by {miss:.4f}, error {result.error:.3f}, {seconds:.1f} s; {classical}",
        "±0.03, 60 s" if aimed else "",
        bool(miss <= result.error <= 0.03 and seconds < 60) if aimed else None,
    )


def _spin(work: str, exact: float, precision: float | None, *words: Any) -> Row:
    result, _, _ = command(*_SPIN, *words)
    miss, qubits = abs(result["value"] - exact), result["cost"]["qubits"]
    return Row(
        f"One driven spin, {work}",
        f"off by {miss:.4f}, error {result['error']:.3f}, {result['steps']} steps, {qubits} qubits",
        f"±{precision}" if precision else "36 qubits",
        miss <= result["error"] <= (precision or 2) and qubits <= 36,
    )


def measure() -> list[Row]:
    errors, seconds = np.max([recover(sites) for sites in range(5, 20)], axis=0)
    short = ("--observable", "ZI", "--layout", "deferred", "--max-steps", 17)
    return [
        _spin("⟨ZI⟩", 3 / 7, 0.02, "--observable", "ZI"),
        _spin(
            "⟨YI⟩ by Hadamard tests", -6 / 7, 0.02, "--observable", "YI", "--readout", "hadamard"
        ),
        _spin("deferred reset, no noise", 3 / 7, None, *short),
        _spin("deferred reset, Forte's noise", 3 / 7, None, *short, "--backend", "aer:forte"),
        *map(_driven_chain, (2, 3, 4)),
        Row(
            "Factor random chains of 5 to 19 spins, the worst of each",
            f"off by {errors:.0e}, {seconds:.2f} s",
            "1e-9, 2 s",
            bool(errors < 1e-9 and seconds < 2),
        ),
        _long_chain(given=True),
        _long_chain(given=False),
    ]
