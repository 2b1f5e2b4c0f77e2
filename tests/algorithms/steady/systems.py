"""Lindbladians for the tests, and QuTiP's answers for them."""

import numpy as np
import qutip
from qiskit.quantum_info import SparsePauliOp

from qnhe import Lindbladian
from qnhe.operators.convert import as_operator
from qnhe.operators.paulis import pauli_sum
from tests.support import random_matrix

DECAY = "0.5*X + 0.5j*Y"
DRIVEN_SPIN = Lindbladian("0.5*X", [DECAY])


def random_hermitian(size, seed):
    matrix = random_matrix(size, seed)
    return matrix + matrix.conj().T


def random_lindbladian(size, seed, jumps=2):
    matrices = [random_matrix(size, 100 * seed + k + 1) for k in range(jumps)]
    return Lindbladian(random_hermitian(size, 100 * seed), matrices)


def liouvillian(lindbladian):
    hamiltonian = lindbladian.hamiltonian and qutip.Qobj(lindbladian.hamiltonian.to_matrix())
    return qutip.liouvillian(hamiltonian, [qutip.Qobj(j.to_matrix()) for j in lindbladian.jumps])


def steady_matrix(lindbladian):
    return qutip.steadystate(liouvillian(lindbladian)).full()


def expectation(state, observable):
    vector = state.ravel() / np.linalg.norm(state)
    return np.vdot(vector, as_operator(observable).to_matrix() @ vector).real


def truth(lindbladian, observable):
    return expectation(steady_matrix(lindbladian), observable)


def squared(lindbladian, energy=0.0):
    """L†L + energy, by Qiskit's own Pauli algebra."""
    terms = lindbladian.vectorized().terms
    shift = SparsePauliOp("I" * terms.num_qubits, energy)
    return pauli_sum(terms.adjoint().dot(terms) + shift, rounding=1e-15).terms
