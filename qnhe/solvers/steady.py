"""Steady states of Lindbladians, and ground states of the Hamiltonians L†L that they solve."""

from __future__ import annotations

import dataclasses
import functools
import math
from collections.abc import Iterable, Mapping
from typing import Any, Unpack, cast

from qiskit.circuit import QuantumCircuit
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Clifford, SparsePauliOp

from qnhe import limits
from qnhe.algorithms.factoring.factor import FORMS, factor
from qnhe.algorithms.factoring.factorization import CLASSICAL, Factorization
from qnhe.algorithms.steady.copies import FOLDED_STEPS, UNFOLDED_STEPS
from qnhe.algorithms.steady.expectation import SteadyResult, estimate_expectation
from qnhe.algorithms.steady.readout import READOUTS
from qnhe.algorithms.steady.workflow import GroundExpectation, estimate_ground
from qnhe.backends.select import recipe_of
from qnhe.circuits.encodings.select import METHODS
from qnhe.circuits.gates.channels import LAYOUTS
from qnhe.errors import InputError
from qnhe.estimation.run import Run
from qnhe.execution.forecast import Forecast
from qnhe.operators.convert import as_operator
from qnhe.operators.lindblad.lindbladian import (
    Lindbladian,
    as_lindbladian,
    listed_operators,
    named_operator,
    system_operator,
)
from qnhe.operators.paulis import widened
from qnhe.operators.properties import as_pauli_sum, is_nearly_hermitian
from qnhe.operators.types import PauliSum, SquareOperator
from qnhe.solvers.arguments import optional_positive
from qnhe.solvers.options import DEFAULTS, Options, completed
from qnhe.solvers.session import solve

_STEPS = limits.Limit("The number of steps", FOLDED_STEPS)


def steady_expectation(
    hamiltonian: object = None,
    jumps: Iterable[object] = (),
    *,
    observable: object,
    precision: float = 0.02,
    gap: float | str | None = None,
    mixing_time: float | None = None,
    verify: bool = True,
    readout: str = "pairs",
    shots: int | None = None,
    max_steps: int | None = None,
    layout: str | None = None,
    **options: Unpack[Options],
) -> SteadyResult:
    """Estimate ⟨ρ|A|ρ⟩, where |ρ⟩ is the steady state ``rho.ravel()``, normalised.

    For A = P ⊗ Q this is Tr(ρPρQᵀ)/Tr ρ², not the ordinary Tr(ρP), which
    :func:`steady_observable` gives.

    Args:
        hamiltonian: The Hamiltonian, None, or a whole :class:`Lindbladian`.
        jumps: The jump operators, each including the square root of its rate.
        observable: A Hermitian operator on twice the qubits, with the rows on the left of a label.
        precision: The largest error, from shots, step, time and noise together.
        gap: The Liouvillian gap, from which to choose the time, or ``"estimate"``. By default the
            time grows until different start states are measured to converge.
        mixing_time: Instead of the gap, a time within which any trace distance halves.
        verify: If false, trust the gap or the mixing time, and do not measure convergence.
        readout: ``"pairs"``, which needs no ancilla, or ``"hadamard"``.
        shots: The shots of each readout circuit. By default they are planned from the purity.
        max_steps: The most time steps in a circuit.
        layout: ``"reset"`` or ``"deferred"``. By default ancillas are reset if the backend can.
        options: The options of every solver.
    """
    hamiltonian = as_lindbladian(hamiltonian, jumps)
    size, qubits = hamiltonian.dimension, hamiltonian.num_qubits
    needed = f"dimension {size**2}, for the rows and columns of a state of dimension {size}"
    if size == 1 << qubits:
        needed = f"{2 * qubits} qubits: {qubits} for the rows of ρ, then {qubits} for its columns"
    needed += ". For the ordinary Tr(ρO), use steady_observable (qnhe steady-observable)"
    request = {
        "hamiltonian": hamiltonian,
        "observable": _observable(observable, size**2, needed),
        **_settings(
            precision, gap, mixing_time, verify, readout, shots, max_steps, layout, options
        ),
    }
    return solve("steady_expectation", SteadyResult, _estimate, request, options)


def _estimate(run: Run, *, hamiltonian: Lindbladian, **request: Any) -> SteadyResult:
    return estimate_expectation(run, lindbladian=hamiltonian, **request)


def factor_lindbladian(
    operator: object,
    *,
    terms: Iterable[object] = (),
    jumps: Iterable[object] = (),
    form: str = "square",
    tolerance: float = 1e-9,
    **options: Unpack[Options],
) -> Factorization:
    """Find a Lindbladian with L†L = operator − E₀, classically, by the XL method.

    Args:
        operator: A Hamiltonian on 2n qubits, with the rows of ρ on the left of a label.
        terms: The ansatz's Hamiltonian terms on n qubits, each with an unknown weight.
        jumps: The ansatz's jumps, each with an unknown rate. With neither terms nor jumps, the
            ansatz has fields, two-site couplings and single-site jumps.
        form: ``"square"``, or ``"generator"`` for operator − E₀ = −L, or ``"dilation"`` for
            [[0, L], [L†, 0]].
        tolerance: The mismatch to accept, as a share of the operator's largest Pauli weight.
        options: The options of every solver. ``seed``, by default 0, serves the numerical search
            that takes over where elimination cannot decide. No circuit runs, so those that shape
            circuits or choose a backend have no effect, and a warning says so.
    """
    target = as_operator(operator)
    request = {"operator": target, **_ansatz(target, terms, jumps, form, tolerance)}
    given: dict[str, Any] = dict(completed("factor_lindbladian", options))
    given["backend"] = recipe_of(given["backend"]).name  # It must exist, but is not contacted.
    limits.one_of("encoding", given["encoding"], METHODS)
    used = {name: given.pop(name) for name in ("run_dir", "dry_run", "progress")}
    used["seed"] = given.pop("seed") or 0
    defaults: Mapping[str, object] = DEFAULTS
    idle = [name for name, value in given.items() if value != defaults[name]]
    algorithm = functools.partial(_factor, idle=idle)
    return solve("factor_lindbladian", Factorization, algorithm, request, cast(Options, used))


def _factor(run: Run, *, idle: list[str], **request: Any) -> Factorization:
    if idle:
        run.warn(f"No circuit runs, so these options have no effect: {', '.join(idle)}.")
    run.declare(CLASSICAL)
    run.forecast(lambda: Forecast([]))
    return dataclasses.replace(factor(**request, seed=run.seed), warnings=tuple(run.warnings))


def ground_expectation(
    hamiltonian: object,
    *,
    observable: object,
    precision: float = 0.02,
    terms: Iterable[object] = (),
    jumps: Iterable[object] = (),
    form: str = "square",
    clifford: QuantumCircuit | Clifford | None = None,
    tolerance: float = 1e-9,
    gap: float | str | None = None,
    mixing_time: float | None = None,
    verify: bool = True,
    readout: str = "pairs",
    shots: int | None = None,
    max_steps: int | None = None,
    layout: str | None = None,
    **options: Unpack[Options],
) -> GroundExpectation:
    """Estimate an observable in the ground state of a Hamiltonian that a Lindbladian solves.

    This is :func:`factor_lindbladian` and then :func:`steady_expectation`, with their arguments.
    With ``clifford`` U, the Hamiltonian is U·M·U†, for M of the given ``form``. For a dilation the
    state is not the lowest one but the zero mode |1⟩|ρ⟩, and the observable may omit that qubit.
    """
    operator, measured = (
        named_operator("The Hamiltonian", hamiltonian),
        named_operator("The observable", observable),
    )
    measured = widened(measured, operator.dimension)
    if form == "dilation" and 2 * measured.dimension == operator.dimension:
        measured = PauliSum(SparsePauliOp("I").tensor(as_pauli_sum(measured).terms))
    request = {
        "hamiltonian": operator,
        "observable": _observable(measured, operator.dimension, f"the {_size(operator)} of H"),
        "clifford": None if clifford is None else _clifford(clifford, operator),
        **_ansatz(operator, terms, jumps, form, tolerance),
        **_settings(
            precision, gap, mixing_time, verify, readout, shots, max_steps, layout, options
        ),
    }
    return solve("ground_expectation", GroundExpectation, estimate_ground, request, options)


def _settings(
    precision: float,
    gap: float | str | None,
    mixing_time: float | None,
    verify: bool,
    readout: str,
    shots: int | None,
    max_steps: int | None,
    layout: str | None,
    options: Options,
) -> dict[str, Any]:
    if gap is not None and mixing_time is not None:
        raise InputError("Give the gap or the mixing time, not both.")
    if isinstance(gap, str) and gap != "estimate":
        raise InputError(f"gap must be a positive number or 'estimate', not {gap!r}.")
    if not verify and gap is None and mixing_time is None:
        raise InputError("Without verification the time needs the gap or the mixing time.")
    if shots is not None:
        limits.SHOTS.check(limits.whole("shots", shots))
    return {
        "precision": limits.positive("precision", precision),
        "gap": gap if gap is None or gap == "estimate" else limits.positive("gap", gap),
        "mixing_time": optional_positive("mixing_time", mixing_time),
        "verify": bool(verify),
        "readout": limits.one_of("readout", readout, READOUTS),
        "shots": shots and int(shots),
        "max_steps": checked_steps(max_steps, options),
        "layout": None if layout is None else limits.one_of("layout", layout, LAYOUTS),
    }


def checked_steps(max_steps: int | None, options: Options) -> int | None:
    """The ``max_steps`` of a request, which is limited where every gate is simulated."""
    if max_steps is None:
        return UNFOLDED_STEPS if options.get("gate_level") else None
    _STEPS.check(limits.whole("max_steps", max_steps))
    return int(max_steps)


def _ansatz(
    operator: SquareOperator, terms: object, jumps: object, form: str, tolerance: float
) -> dict[str, Any]:
    levels = math.isqrt(operator.dimension)
    hermitian = _operators("Term", terms, levels)
    for position, term in enumerate(hermitian, start=1):
        if not is_nearly_hermitian(term):
            raise InputError(f"Term {position} of the ansatz's Hamiltonian is not Hermitian.")
    if not 1e-14 <= limits.positive("tolerance", tolerance) <= 1e-3:
        raise InputError(f"tolerance must lie between 1e-14 and 0.001, not {tolerance}.")
    return {
        "terms": hermitian,
        "jumps": _operators("Jump", jumps, levels),
        "form": limits.one_of("form", form, FORMS),
        "tolerance": float(tolerance),
    }


def _observable(value: object, dimension: int, needed: str) -> SquareOperator:
    observable = named_operator("The observable", value)
    if observable.dimension != dimension:
        raise InputError(
            f"The observable has the wrong width: it has {_size(observable)}, and needs {needed}."
        )
    if not is_nearly_hermitian(observable):
        raise InputError("The observable must be Hermitian. Estimate its two Hermitian parts.")
    return observable


def _clifford(value: object, operator: SquareOperator) -> QuantumCircuit:
    try:
        tableau = Clifford(value) if isinstance(value, QuantumCircuit | Clifford) else None
    except (QiskitError, TypeError):
        tableau = None
    if tableau is None:
        raise InputError("clifford must be a Clifford, or a circuit of Clifford gates.")
    if 1 << tableau.num_qubits != operator.dimension:
        raise InputError(
            f"The Clifford circuit has {tableau.num_qubits} qubits, and H has {_size(operator)}."
        )
    return value if isinstance(value, QuantumCircuit) else tableau.to_circuit()


def _size(op: SquareOperator) -> str:
    if op.dimension != 1 << op.num_qubits:
        return f"dimension {op.dimension}"
    return f"{op.num_qubits} qubit{'s' * (op.num_qubits > 1)}"


def _operators(name: str, values: object, levels: int) -> list[SquareOperator]:
    return [
        widened(system_operator(f"{name} {k}", value), levels)
        for k, value in enumerate(listed_operators(values), start=1)
    ]
