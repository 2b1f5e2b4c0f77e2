"""Generated eigenvalue problems, and the comparison of a list with SciPy's."""

import numpy as np
import scipy.linalg

from qnhe.backends.folding.circuit import folded_state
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
