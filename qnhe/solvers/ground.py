"""Energies and eigenstates of Hermitian operators."""

from __future__ import annotations

from typing import Unpack

from numpy.typing import ArrayLike
from qiskit.circuit import QuantumCircuit

from qnhe import limits
from qnhe.algorithms.ground.eigenstates import EigenstateResult, select_eigenstate
from qnhe.algorithms.ground.energies import GroundResult, lowest_levels
from qnhe.algorithms.ground.hamiltonian import hermitian_operator
from qnhe.circuits.encodings.operands import as_operand
from qnhe.errors import InputError
from qnhe.estimation.observables.expectations import as_observables
from qnhe.solvers.arguments import ROUTES, checked_trial, optional_positive
from qnhe.solvers.options import Options
from qnhe.solvers.session import solve


def ground_energy(
    operator: object,
    *,
    levels: int = 1,
    precision: float | None = None,
    form: str = "auto",
    start: str | QuantumCircuit | ArrayLike | None = "mixed",
    overlap: float | None = None,
    **options: Unpack[Options],
) -> GroundResult:
    """Estimate the lowest distinct energies of a Hermitian operator. ``value`` is always a list.

    Args:
        operator: The Hamiltonian.
        levels: How many energies to find. A degenerate level counts once.
        precision: The largest error. By default it is a thousandth of the range that the
            coefficients allow the spectrum, and up to eight times that above six qubits.
        form: ``"threshold"`` for the paper's judge, or ``"evolution"`` for the shallow circuits
            that ``"auto"`` takes on a noisy backend.
        start: ``"mixed"``, which needs no promise, ``"product"`` for a product state of low
            energy, a label in Qiskit's order such as ``"01+-"``, a circuit or a vector.
        overlap: Your promise of its least overlap with each level that is sought.
        **options: The options of every solver.
    """
    request = {
        "operator": hermitian_operator(as_operand(operator)),
        "levels": limits.whole("levels", levels),
        "precision": optional_positive("precision", precision),
        "form": limits.one_of("form", form, ROUTES),
        **checked_trial(start, overlap, options),
    }
    return solve("ground_energy", GroundResult, lowest_levels, request, options)


def eigenstate(
    operator: object,
    *,
    observables: object = (),
    energy: float | None = None,
    gap: float | None = None,
    precision: float | None = None,
    observable_precision: float = 0.02,
    start: str | QuantumCircuit | ArrayLike | None = "mixed",
    overlap: float | None = None,
    **options: Unpack[Options],
) -> EigenstateResult:
    """Prepare an eigenstate of a Hermitian operator, and measure observables on it.

    ``value`` is the energy. The state of a degenerate level is the even mixture of its eigenstates.

    Args:
        operator: The Hamiltonian.
        observables: An operator or a list of them.
        energy: Selects the level nearest to it. By default the lowest is selected.
        gap: Promises a level within ``gap``/8 of ``energy`` and no other within ``gap``. Without
            it, the judge first finds every level up to the one above ``energy``.
        precision: The precision of that search, as in :func:`ground_energy`.
        observable_precision: The largest error of an expectation.
        start: The start state, as in :func:`ground_energy`.
        overlap: Your promise of its least overlap with the eigenstate.
        **options: The options of every solver.
    """
    hamiltonian = hermitian_operator(as_operand(operator))
    if energy is not None and limits.finite("energy", energy).imag:
        raise InputError(f"energy must be real, not {energy}.")
    if gap is not None and energy is None:
        raise InputError("A gap is a promise about an energy, so give the energy too.")
    request = {
        "operator": hamiltonian,
        "observables": as_observables(observables, hamiltonian.dimension),
        "energy": None if energy is None else complex(energy).real,
        "gap": optional_positive("gap", gap),
        "precision": optional_positive("precision", precision),
        "observable_precision": limits.positive("observable_precision", observable_precision),
        **checked_trial(start, overlap, options),
    }
    return solve("eigenstate", EigenstateResult, select_eigenstate, request, options)
