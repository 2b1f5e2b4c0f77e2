"""Pencils and matrix polynomials against SciPy, and the collocation system's bin probabilities."""

from __future__ import annotations

import numpy as np

import qnhe
from benchmarks.harness import Row, classically, timed
from tests import pencils

TITLE = "Generalised and polynomial eigenvalue problems"

_ACCURACY = 0.02
_SECONDS = 120


def _bins(name: str, coefficients: list, settings: dict, expected: dict[int, float]) -> Row:
    result = qnhe.polynomial_eigenvalues(*coefficients, method="spectral", seed=1, **settings)
    miss = abs(result.histogram.probabilities[list(expected)] - list(expected.values())).max()
    work = f"{name}: bin probabilities, {settings['bins']} bins"
    return Row(work, f"off by {miss:.4f}", f"≤ {_ACCURACY}", bool(miss <= _ACCURACY))


def _spectrum(work: str, coefficients: list, exact: np.ndarray | None = None, **settings) -> Row:
    computed, classical = classically(lambda: pencils.exact_eigenvalues(coefficients))
    exact = computed if exact is None else exact
    result, seconds = timed(lambda: qnhe.polynomial_eigenvalues(*coefficients, seed=1, **settings))
    if "near" in settings:
        exact = exact[[np.argmin(abs(exact - settings["near"]))]]
    found = np.atleast_1d(result.value)
    miss = pencils.distance(found, exact)
    return Row(
        f"{work} ({result.method})",
        f"{len(found)} of {len(exact)}, off by {miss:.1e}, ± {result.error:.1e}, "
        f"{seconds:.1f} s; {classical}",
        f"all, ≤ {_ACCURACY}, < {_SECONDS} s",
        bool(len(found) == len(exact) and miss <= result.error <= _ACCURACY and seconds < _SECONDS),
    )


def _building(storeys: int) -> list[np.ndarray]:
    """A shear building with uneven stiffness and light damping that is not proportional."""
    rng = np.random.default_rng(1)
    drift = np.eye(storeys) - np.eye(storeys, k=-1)
    springs, dampers = rng.uniform(1500, 2500, storeys), rng.uniform(0.5, 3, storeys)
    damping = drift.T * dampers @ drift + 0.5 * np.eye(storeys)
    return [drift.T * springs @ drift, damping, np.eye(storeys)]


def measure() -> list[Row]:
    rows = [_bins(name, *instance) for name, instance in pencils.INSTANCES.items()]
    coefficients, settings, _, _ = pencils.paired_instance()
    cells = {9 + 32 * 13: 0.3924, 21 + 32 * 22: 0.2517, 21 + 32 * 23: 0.1119}
    rows.append(_bins("T4", coefficients, settings | {"bins": 32, "precision": 0.02}, cells))

    definite = [pencils.hermitian(4, 1), -pencils.positive(4, 2)]
    rows += [
        _spectrum("Hermitian definite pencil, 4 × 4", definite),
        _spectrum("The same", definite, method="spectral"),
        _spectrum("Overdamped quadratic, 3 × 3", pencils.overdamped(3, 1)),
        _spectrum("Gyroscopic quadratic, 2 × 2", pencils.gyroscopic(2, 1)),
        _spectrum("The same", pencils.gyroscopic(2, 1), method="ode"),
        _spectrum("Complex cubic, 2 × 2", pencils.random_polynomial(2, 3, 1)),
    ]
    for size in (2, 3):
        plain = [a.real for a in pencils.random_polynomial(size, 2, size)]
        scaled = pencils.in_mixed_units(plain, size, frequency=5, decades=4)
        work = f"Real quadratic, {size} × {size}, rows and columns scaled by up to 10⁴"
        rows.append(_spectrum(work, scaled, 5 * pencils.exact_eigenvalues(plain)))
    rows.append(_spectrum("One mode of a 24-storey building", _building(24), near=-0.3 + 3j))
    return rows
