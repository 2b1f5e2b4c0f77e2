"""Generated eigenvalue problems, and the comparison of a list with SciPy's."""

import numpy as np
import scipy.linalg

from qnhe.backends.simulators.folding.circuit import folded_state
from tests.support import random_matrix


def hermitian(size, seed):
    matrix = random_matrix(size, seed)
    return matrix + matrix.conj().T


def positive(size, seed, floor=0.5):
    matrix = random_matrix(size, seed)
    return matrix @ matrix.conj().T + floor * np.eye(size)


def overdamped(size, seed):
    return [positive(size, seed), positive(size, seed + 1, floor=8), positive(size, seed + 2)]


def gyroscopic(size, seed):
    return [positive(size, seed), 1j * hermitian(size, seed + 1), positive(size, seed + 2)]


def random_polynomial(size, degree, seed):
    return [random_matrix(size, 100 * seed + k) for k in range(degree + 1)]


def with_eigenvalues(values, size, seed):
    """A complex, non-normal polynomial with these eigenvalues and random eigenvectors."""
    degree = len(values) // size
    vectors = random_matrix(len(values), seed)[:size] + np.tile(np.eye(size), degree)
    powers = [vectors * np.asarray(values) ** k for k in range(degree + 1)]
    lower = np.hsplit(-powers[-1] @ np.linalg.inv(np.vstack(powers[:-1])), degree)
    return [(random_matrix(size, seed + 1) + 2 * np.eye(size)) @ a for a in [*lower, np.eye(size)]]


def in_mixed_units(coefficients, seed, *, frequency=1.0, decades=3):
    """The same problem in other units for λ, for each equation and for each unknown."""
    rows, columns = 10 ** np.random.default_rng(seed).uniform(0, decades, (2, len(coefficients[0])))
    return [np.outer(rows, columns) * a / frequency**k for k, a in enumerate(coefficients)]


def exact_eigenvalues(coefficients):
    """By SciPy alone, for an invertible leading coefficient."""
    *lower, leading = np.array(coefficients, dtype=complex)
    companion = np.eye(len(lower) * len(leading), k=len(leading), dtype=complex)
    companion[-len(leading) :] = -np.linalg.solve(leading, np.hstack(lower))
    return scipy.linalg.eigvals(companion)


def distance(found, exact):
    """The furthest that a member of either list is from the other list."""
    gaps = abs(np.subtract.outer(found, exact))
    return max(gaps.min(axis=0).max(), gaps.min(axis=1).max())


def assert_spectrum(result, exact, precision):
    assert len(result.value) == len(exact)
    assert distance(result.value, exact) <= result.error <= precision


def postselected(state):
    """The amplitudes of a pure post-selected state, with a row for each bin."""
    wanted = [*state.system, *state.bins]
    rows, _ = folded_state(state.circuit).leading([*wanted, *state.flags])
    return rows[: 2 ** len(wanted), 0].reshape(2 ** len(state.bins), -1)


def paired_instance():
    """A complex pencil, the settings for its paired start, its eigenvalues and each E ⊗ Ē."""
    a, b = np.array([[0.3 + 0.4j, 0.2], [0, -0.45 - 0.2j]]), np.array([[1, 0.2], [0, 1]])
    values, vectors = scipy.linalg.eig(a, b)
    pairs = np.array([np.kron(vector, vector.conj()) for vector in vectors.T])
    return [a, -b], {"radius": 0.8, "spectrum": "paired", "start": pairs.sum(axis=0)}, values, pairs


_MINUS_B = np.diag([-1, -0.5])

# Coefficients, settings of the spectral method, and bin probabilities by exact linear algebra.
INSTANCES = {
    "T1": (
        [np.array([[0.25, 0.5], [0, -0.25]]), _MINUS_B],
        {"radius": 0.8, "bins": 8, "start": [0, 1]},
        {2: 0.7647, 5: 0.2353},
    ),
    "T2": (
        [np.array([[-0.0625, 0.5], [0, 0.3]]), _MINUS_B],
        {"radius": 0.8, "bins": 16, "start": [0, 1]},
        {7: 0.1333, 8: 0.1086, 12: 0.0308, 13: 0.6455},
    ),
    "T3": (
        [np.diag([0.2, 0.3]), np.array([[0, 0.4], [-0.4, 0]]), np.eye(2)],
        {"radius": 0.8, "bins": 16, "start": [0, 0, 1, 0], "linearization": "gyroscopic"},
        {2: 0.0715, 5: 0.2976, 6: 0.1044, 10: 0.0903, 11: 0.2521, 14: 0.0765},
    ),
}
