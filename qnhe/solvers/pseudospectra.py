"""Smallest singular values and pseudospectra."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Unpack

import numpy as np
from numpy.typing import ArrayLike
from qiskit.circuit import QuantumCircuit

from qnhe import limits
from qnhe.algorithms.pseudospectra.grid import PseudospectrumResult, map_pseudospectrum
from qnhe.algorithms.pseudospectra.mixing import MixingResult, measure_mixing
from qnhe.algorithms.pseudospectra.point import SigmaResult, estimate_sigma
from qnhe.algorithms.pseudospectra.start import JUMP_FORMS
from qnhe.circuits.encodings.operands import as_operand
from qnhe.errors import InputError
from qnhe.estimation.sigma.bracketing import FORMS
from qnhe.operators.lindblad.lindbladian import listed_operators, system_operator
from qnhe.operators.scalars import as_complex
from qnhe.solvers.arguments import (
    checked_plane,
    checked_start,
    checked_trial,
    optional_positive,
)
from qnhe.solvers.options import Options
from qnhe.solvers.session import solve


def sigma_min(
    operator: object,
    *,
    at: complex | str = 0,
    precision: float | None = None,
    epsilon: float | None = None,
    count: int | None = None,
    form: str = "auto",
    start: str | QuantumCircuit | ArrayLike | None = "mixed",
    overlap: float | None = None,
    couplings: object = None,
    steps: int | None = None,
    step_size: float | None = None,
    jump_form: str = "exact",
    filter_gap: float | None = None,
    **options: Unpack[Options],
) -> SigmaResult:
    """Estimate σ_min(A − z), and decide whether z is in the ε-pseudospectrum.

    Args:
        operator: A.
        at: The point z.
        precision: The largest error. Without it, work stops as soon as the verdict is decided,
            and at an error of 0.3·``epsilon`` at the latest.
        epsilon: Ask for a verdict on σ_min ≤ ε.
        count: Return a list of this many lowest singular values, with multiplicities.
        form: How σ_min is measured. ``"auto"`` picks by backend and cost, and the result says
            which. ``"evolution"`` is a product formula, shallow enough for devices.
            ``"threshold"`` bisects by amplified tests, and takes the fewest queries. ``"walk"``
            uses a block encoding and no phase factors, ``"qsvt"`` is the paper's sin^SV, and
            ``"synthesized"`` is made from a classical decomposition.
        start: ``"mixed"``, which needs no promise, ``"product"`` for a product state optimised
            from the coefficients, ``"dissipative"``, a label in Qiskit's order such as ``"01+-"``,
            a circuit or a vector.
        overlap: Your promise of the start state's least overlap with the lowest singular vector.
        couplings: The operator, or list of operators, through which dissipation acts.
        steps: The number of dissipative steps.
        step_size: The time τ of one step, by default 1.
        jump_form: ``"exact"``, which is classical help, or ``"filtered"``, built from evolutions.
        filter_gap: The smallest drop in σ² that a filtered jump passes, by default α²/8.
        **options: The options that every solver takes.
    """
    operand = as_operand(operator)
    if precision is None and epsilon is None:
        raise InputError("Give --precision for an estimate, or --epsilon for a verdict.")
    trial = checked_trial(start, overlap, options, "dissipative")
    kind = trial["start"] if isinstance(trial["start"], str) else "given"
    if (kind != "mixed" or overlap) and count is not None and count != 1:
        raise InputError("Several singular values can be counted only from the mixed start.")
    dissipation = _dissipation(couplings, step_size, jump_form, filter_gap)
    if kind != "dissipative" and (steps or dissipation != _dissipation(None, None, "exact", None)):
        raise InputError("Couplings, steps and jumps apply only to the dissipative start.")
    request = {
        "operator": operand,
        "at": as_complex("at", at),
        "precision": optional_positive("precision", precision),
        "epsilon": optional_positive("epsilon", epsilon),
        "count": None if count is None else limits.whole("count", count),
        "form": limits.one_of("form", form, FORMS),
        **trial,
        "steps": None if steps is None else limits.whole("steps", steps),
        **dissipation,
    }
    return solve("sigma_min", SigmaResult, estimate_sigma, request, options)


def pseudospectrum(
    operator: object,
    *,
    re: tuple[float, float] | float | None = None,
    im: tuple[float, float] | float | None = None,
    grid: int | tuple[int, int] = 21,
    precision: float | None = None,
    levels: Sequence[float] | None = None,
    form: str = "auto",
    start: str | QuantumCircuit | ArrayLike | None = "mixed",
    overlap: float | None = None,
    **options: Unpack[Options],
) -> PseudospectrumResult:
    """Estimate σ_min(A − z) over a rectangle of the complex plane.

    Args:
        operator: A.
        re: The least and greatest real part. By default the rectangle holds every eigenvalue.
        im: The least and greatest imaginary part. One number, here or as ``re``, gives a line.
        grid: The number of points along each side, or the numbers along ``re`` and ``im``.
        precision: The largest error at a point, by default 1% of the longer side. Without it,
            small values and those beside a contour are also measured to a quarter of their size.
        levels: The contours that you want. Only points near them are then measured to
            ``precision``, and the rest just well enough to tell which side they are on.
        form: The circuits, as in :func:`sigma_min`.
        start: The start state, as in :func:`sigma_min`. ``"product"`` is optimised at each point.
        overlap: Your promise of its least overlap with the lowest singular vector, at every point.
        **options: The options that every solver takes.
    """
    wanted = [] if levels is None else np.ravel(levels).tolist()
    request = {
        "operator": as_operand(operator),
        **checked_plane(re, im, grid),
        "precision": optional_positive("precision", precision),
        "levels": sorted({limits.positive("A level", level) for level in wanted}),
        "form": limits.one_of("form", form, FORMS),
        **checked_trial(start, overlap, options),
    }
    return solve("pseudospectrum", PseudospectrumResult, map_pseudospectrum, request, options)


def mixing_time(
    operator: object,
    *,
    at: complex | str = 0,
    tolerance: float = 1e-3,
    max_time: float = 100.0,
    start: str | QuantumCircuit | ArrayLike = "highest",
    couplings: object = None,
    step_size: float = 0.1,
    jump_form: str = "exact",
    filter_gap: float | None = None,
    **options: Unpack[Options],
) -> MixingResult:
    """Measure how long dissipation takes to bring ⟨(A − z)†(A − z)⟩ near its least value.

    The energies come from counts. The least value that they are compared with is classical help.

    Args:
        operator: A.
        at: The point z.
        tolerance: How near the energy must come.
        max_time: The time after which to give up.
        start: ``"highest"`` for the highest level, ``"mixed"``, a circuit or a vector.
        couplings: The operator, or list of operators, through which dissipation acts.
        step_size: The time τ of one step.
        jump_form: ``"exact"`` or ``"filtered"``, as in :func:`sigma_min`.
        filter_gap: The smallest drop in energy that a filtered jump passes.
        **options: The options that every solver takes.
    """
    request = {
        "operator": as_operand(operator),
        "at": as_complex("at", at),
        "tolerance": limits.positive("tolerance", tolerance),
        "max_time": limits.positive("max_time", max_time),
        "start": checked_start(start, ("highest", "mixed")),
        **_dissipation(couplings, limits.positive("step_size", step_size), jump_form, filter_gap),
    }
    return solve("mixing_time", MixingResult, measure_mixing, request, options)


def _dissipation(
    couplings: object, step_size: float | None, jump_form: str, gap: float | None
) -> dict[str, object]:
    listed = [] if couplings is None else listed_operators(couplings)
    return {
        "couplings": [system_operator("A coupling", coupling) for coupling in listed] or None,
        "step_size": optional_positive("step_size", step_size),
        "jump_form": limits.one_of("jump form", jump_form, JUMP_FORMS),
        "filter_gap": optional_positive("filter_gap", gap),
    }
