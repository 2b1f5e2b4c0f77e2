"""Smallest singular values and pseudospectra."""

from __future__ import annotations

from typing import Unpack

from qnhe import limits
from qnhe.algorithms.pseudospectra.point import SigmaResult, estimate_sigma
from qnhe.circuits.encodings.select import as_operand
from qnhe.operators.scalars import as_complex
from qnhe.solvers.options import Options
from qnhe.solvers.session import solve


def sigma_min(
    operator: object, *, at: complex | str = 0, precision: float, **options: Unpack[Options]
) -> SigmaResult:
    """Estimate σ_min(operator − at)."""
    request = {
        "operator": as_operand(operator),
        "at": as_complex("at", at),
        "precision": limits.positive("precision", precision),
    }
    return solve("sigma_min", SigmaResult, estimate_sigma, request, options)
