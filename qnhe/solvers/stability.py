"""The stability radius and the pseudospectral abscissa."""

from __future__ import annotations

from typing import Any, Unpack

from numpy.typing import ArrayLike
from qiskit.circuit import QuantumCircuit

from qnhe import limits
from qnhe.algorithms.stability.margins import (
    AbscissaResult,
    RadiusResult,
    estimate_abscissa,
    estimate_radius,
)
from qnhe.circuits.encodings.operands import as_operand
from qnhe.estimation.sigma.bracketing import FORMS
from qnhe.solvers.arguments import checked_trial
from qnhe.solvers.options import Options
from qnhe.solvers.session import solve


def stability_radius(
    operator: object,
    *,
    precision: float = 0.01,
    form: str = "auto",
    start: str | QuantumCircuit | ArrayLike | None = "mixed",
    overlap: float | None = None,
    **options: Unpack[Options],
) -> RadiusResult:
    """Estimate the least σ_min(A − iy) over real y, and decide whether A is stable.

    If dx/dt = Ax is stable, this is the norm of the smallest complex perturbation that makes it
    unstable. The search is global, and from the mixed start it needs no promise.

    Args:
        operator: A. For a Hamiltonian H with loss, give −iH.
        precision: The largest error.
        form: How σ_min is measured, as in :func:`sigma_min`.
        start: The start state, as in :func:`pseudospectrum`.
        overlap: Your promise of its least overlap with the lowest singular vector, at every point.
        **options: The options of every solver.

    Returns:
        The value, the ``frequency`` y, and ``stable``. A warning says if A is unstable, or if that
        could not be decided.
    """
    request = _request(operator, precision, form, start, overlap, options)
    return solve("stability_radius", RadiusResult, estimate_radius, request, options)


def pseudospectral_abscissa(
    operator: object,
    *,
    epsilon: float,
    precision: float = 0.01,
    form: str = "auto",
    start: str | QuantumCircuit | ArrayLike | None = "mixed",
    overlap: float | None = None,
    **options: Unpack[Options],
) -> AbscissaResult:
    """Estimate the greatest Re z with σ_min(A − z) ≤ ε.

    This is the greatest real part of an eigenvalue of any A + E with ‖E‖ ≤ ε. The search is
    global, and from the mixed start it needs no promise.

    Args:
        operator: A.
        epsilon: ε.
        precision: The largest error.
        form: How σ_min is measured, as in :func:`sigma_min`.
        start: The start state, as in :func:`pseudospectrum`.
        overlap: Your promise of its least overlap with the lowest singular vector, at every point.
        **options: The options of every solver.

    Returns:
        The value, and ``transient_growth``: ‖exp(tA)‖ reaches at least the abscissa over ε.
    """
    request = _request(operator, precision, form, start, overlap, options)
    request["epsilon"] = limits.positive("epsilon", epsilon)
    return solve("pseudospectral_abscissa", AbscissaResult, estimate_abscissa, request, options)


def _request(
    operator: object,
    precision: float,
    form: str,
    start: Any,
    overlap: float | None,
    options: Options,
) -> dict[str, Any]:
    return {
        "operator": as_operand(operator),
        "precision": limits.positive("precision", precision),
        "form": limits.one_of("form", form, FORMS),
        **checked_trial(start, overlap, options),
    }
