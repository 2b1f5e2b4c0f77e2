"""Eigenvalues, eigenvectors, gaps and the PT witness."""

from __future__ import annotations

import dataclasses
import inspect
from collections.abc import Callable, Iterable, Sequence
from typing import Any, TypeVar, Unpack, cast

from numpy.typing import ArrayLike
from qiskit.circuit import QuantumCircuit

from qnhe import limits
from qnhe.algorithms.search.eigenvalues import estimate_eigenvalue
from qnhe.algorithms.search.eigenvectors import SIDES, prepare_eigenvector
from qnhe.algorithms.search.gaps import (
    estimate_gap,
    estimate_liouvillian_gap,
    witness_complex_eigenvalue,
)
from qnhe.algorithms.search.problem import READOUTS, STRATEGIES, Settings
from qnhe.algorithms.search.results import (
    EigenvalueResult,
    EigenvectorResult,
    GapResult,
    WitnessResult,
)
from qnhe.circuits.encodings.operands import as_operand
from qnhe.errors import InputError
from qnhe.estimation.observables.expectations import as_observables
from qnhe.estimation.result import AnyResult
from qnhe.operators.lindblad.lindbladian import as_lindbladian, notes_on
from qnhe.operators.scalars import as_complex
from qnhe.solvers.arguments import ROUTES, checked_trial, checked_window
from qnhe.solvers.options import Options
from qnhe.solvers.session import solve

Range = Sequence[float] | None
Solver = TypeVar("Solver", bound=Callable[..., object])


class SearchOptions(Options, total=False):
    """Keyword arguments of every search, beside those of every solver.

    Attributes:
        precision: The largest error. By default it is 0.01, kept between α/2000 and α/100.
        condition: A bound K on the condition number of the eigenvectors, or ``"auto"`` to compute
            it classically. By default none is needed.
        jordan_size: With ``condition``, a bound on the size of the Jordan blocks.
        real: Promise that every eigenvalue is real, so that only that axis is searched.
        strategy: ``"quadtree"``, or the paper's ``"sweep"``, which needs ``condition``.
        readout: ``"sampling"``, ``"amplified"`` for fewer shots of deeper circuits, or by default
            ``"auto"``, which takes the fewest queries that the backend allows.
        max_tests: The most threshold tests, after which the best bracket is returned.
        start: A trial state to use in place of the maximally ``"mixed"`` one: ``"product"``, a
            label in Qiskit's order such as ``"01+-"``, a circuit or a vector.
        overlap: Your promise of its least overlap with the wanted eigenvector.
        form: ``"threshold"`` for the paper's tests, or ``"evolution"`` for the shallow circuits
            that ``"auto"`` takes on a noisy backend.
    """

    precision: float | None
    condition: float | str | None
    jordan_size: int
    real: bool
    strategy: str
    readout: str
    max_tests: int | None
    start: QuantumCircuit | ArrayLike | str | None
    overlap: float | None
    form: str


def _spelled_out(solver: Solver) -> Solver:
    """Show a search's own options in its signature and docstring, which is what ``help`` reads."""
    signature = inspect.signature(solver)
    *named, rest = signature.parameters.values()
    types = inspect.get_annotations(SearchOptions)
    named += [
        inspect.Parameter(
            each.name,
            inspect.Parameter.KEYWORD_ONLY,
            default=each.default,
            annotation=types[each.name].__forward_arg__,
        )
        for each in dataclasses.fields(Settings)
    ]
    shared = rest.replace(annotation="Unpack[Options]")
    solver.__signature__ = signature.replace(parameters=[*named, shared])  # type: ignore[attr-defined]
    if solver.__doc__:
        described = str(inspect.getdoc(SearchOptions)).partition("Attributes:")[2]
        solver.__doc__ = inspect.cleandoc(solver.__doc__).replace(
            "\n    **options: See :class:`SearchOptions`.",
            f"{described}\n    **options: The options of every solver.",
        )
    return solver


@_spelled_out
def eigenvalue(
    operator: object,
    *,
    near: complex | str | None = None,
    rightmost: bool = False,
    leftmost: bool = False,
    all: bool = False,
    re: Range = None,
    im: Range = None,
    **options: Unpack[SearchOptions],
) -> EigenvalueResult:
    """Estimate an eigenvalue of A, by default any.

    Args:
        operator: A.
        near: Find the eigenvalue nearest to this point.
        rightmost: Find the eigenvalue of greatest real part.
        leftmost: Find the eigenvalue of least real part.
        all: List the distinct eigenvalues. Each eigenvalue lies within the error of an entry.
        re: Look only between these two real parts, which may be infinite.
        im: Likewise for the imaginary part.
        **options: See :class:`SearchOptions`.
    """
    if all and (near is not None or rightmost or leftmost):
        raise InputError("Choose at most one of near, rightmost, leftmost and all.")
    if all and options.get("strategy") == "sweep":
        raise InputError("The sweeps find one eigenvalue. Use the quadtree for all of them.")
    request = _which(operator, near, rightmost, leftmost, re, im, options) | {"all": bool(all)}
    return _search("eigenvalue", EigenvalueResult, estimate_eigenvalue, request, options)


@_spelled_out
def eigenvector(
    operator: object,
    *,
    near: complex | str | None = None,
    rightmost: bool = False,
    leftmost: bool = False,
    side: str = "right",
    re: Range = None,
    im: Range = None,
    infidelity: float = 1e-4,
    observables: object = (),
    observable_precision: float = 0.01,
    **options: Unpack[SearchOptions],
) -> EigenvectorResult:
    """Find an eigenvalue as :func:`eigenvalue` does, and a circuit for its eigenvector.

    Args:
        operator: A.
        near: Take the eigenvalue nearest to this point.
        rightmost: Take the eigenvalue of greatest real part.
        leftmost: Take the eigenvalue of least real part.
        side: ``"right"`` for the unit vector with Av = λv, or ``"left"`` for that with v†A = λv†.
        re: Look only between these two real parts, which may be infinite.
        im: Likewise for the imaginary part.
        infidelity: The most weight that the state may have outside the eigenspace.
        observables: An operator O, or a list of them, for which to measure ⟨v|O|v⟩.
        observable_precision: The largest error of each.
        **options: See :class:`SearchOptions`.
    """
    if options.get("form") == "evolution":
        raise InputError(
            "An eigenvector is prepared by the threshold form's filter, in deep circuits."
        )
    if side == "left" and options.get("overlap"):
        raise InputError(
            "The search needs a trial state for the right eigenvector. With one for the left, ask "
            "for the right eigenvector of the operator's adjoint."
        )
    request = _which(operator, near, rightmost, leftmost, re, im, options)
    request |= {
        "side": limits.one_of("side", side, SIDES),
        "infidelity": limits.probability("infidelity", infidelity),
        "observables": as_observables(observables, request["operator"].dimension),
        "observable_precision": limits.positive("observable_precision", observable_precision),
    }
    return _search("eigenvector", EigenvectorResult, prepare_eigenvector, request, options)


@_spelled_out
def gap(
    operator: object,
    *,
    point: complex | str | None = None,
    line: Sequence[complex | str] | None = None,
    markov: bool = False,
    **options: Unpack[SearchOptions],
) -> GapResult:
    """Estimate a point gap, a line gap, or the absolute gap of a Markov chain.

    Args:
        operator: A.
        point: The gap is the least distance from this point to an eigenvalue that is not on it.
        line: Two points. The gap is likewise measured from the line through them.
        markov: The rows or columns of A sum to 1, and the gap is one minus the second largest
            modulus of an eigenvalue. The default precision is then 0.002.
        **options: See :class:`SearchOptions`.
    """
    if (point is not None) + (line is not None) + bool(markov) != 1:
        raise InputError("Choose exactly one of point, line and markov.")
    ends = None
    if line is not None:
        if isinstance(line, str) or not isinstance(line, Iterable) or len(list(line)) != 2:
            raise InputError(f"line must be two points, not {line!r}.")
        ends = tuple(as_complex("line", end) for end in line)
        if ends[0] == ends[1]:
            raise InputError("The two points of a line must differ.")
    request = {
        "operator": as_operand(operator),
        "point": None if point is None else as_complex("point", point),
        "line": ends,
        "markov": bool(markov),
    }
    return _search("gap", GapResult, estimate_gap, request, options)


@_spelled_out
def liouvillian_gap(
    hamiltonian: object = None, jumps: Iterable[object] = (), **options: Unpack[SearchOptions]
) -> GapResult:
    """Estimate the least rate −Re λ at which a mode of a Lindbladian decays.

    Args:
        hamiltonian: H, None, a whole :class:`qnhe.Lindbladian`, or its superoperator as QuTiP or
            Qiskit holds it.
        jumps: The jump operators, each with the square root of its rate.
        **options: See :class:`SearchOptions`.
    """
    whole = as_lindbladian(hamiltonian, jumps)
    request: dict[str, Any] = {"hamiltonian": whole.hamiltonian, "jumps": whole.jumps}
    if any(notes_on(whole)):  # The parts alone would not say how they were come by.
        request = {"hamiltonian": whole, "jumps": ()}
    return _search("liouvillian_gap", GapResult, estimate_liouvillian_gap, request, options)


@_spelled_out
def pt_witness(
    operator: object, *, epsilon: float, re: Range = None, **options: Unpack[SearchOptions]
) -> WitnessResult:
    """Witness a complex eigenvalue, the mark of broken PT symmetry.

    If some |Im λ| > ε the value is True, and if every |Im λ| ≤ ε/2 it is False. Between those it
    may be either, and it is None if the tests cannot decide.

    Args:
        operator: A.
        epsilon: ε.
        re: Look only between these two real parts, which may be infinite.
        **options: See :class:`SearchOptions`.
    """
    if options.get("real"):
        raise InputError("With a spectrum promised to be real there is nothing to witness.")
    if re is not None and options.get("strategy") == "sweep":
        raise InputError("The sweeps take no region. Use the quadtree.")
    request = {
        "operator": as_operand(operator),
        "epsilon": limits.positive("epsilon", epsilon),
        "re": checked_window("re", re),
    }
    return _search("pt_witness", WitnessResult, witness_complex_eigenvalue, request, options)


def _which(
    operator: object,
    near: object,
    rightmost: bool,
    leftmost: bool,
    re: Range,
    im: Range,
    options: SearchOptions,
) -> dict[str, Any]:
    if (near is not None) + bool(rightmost) + bool(leftmost) > 1:
        raise InputError("Choose at most one of near, rightmost and leftmost.")
    if (re is not None or im is not None) and options.get("strategy") == "sweep":
        raise InputError("The sweeps take no region. Use the quadtree.")
    return {
        "operator": as_operand(operator),
        "near": None if near is None else as_complex("near", near),
        "rightmost": bool(rightmost),
        "leftmost": bool(leftmost),
        "re": checked_window("re", re),
        "im": checked_window("im", im),
    }


def _search(
    name: str,
    kind: type[AnyResult],
    algorithm: Callable[..., AnyResult],
    request: dict[str, Any],
    options: SearchOptions,
) -> AnyResult:
    """Move the search's own options, once checked, into the request, and solve it."""
    shared: dict[str, Any] = dict(options)
    own = {each.name: shared.pop(each.name, each.default) for each in dataclasses.fields(Settings)}
    checks: dict[str, Callable[[str, Any], object]] = {
        "precision": limits.positive,
        "condition": _condition,
        "jordan_size": limits.whole,
        "strategy": lambda name, value: limits.one_of(name, value, STRATEGIES),
        "readout": lambda name, value: limits.one_of(name, value, READOUTS),
        "max_tests": limits.whole,
        "form": lambda name, value: limits.one_of(name, value, ROUTES),
    }
    own |= {key: check(key, own[key]) for key, check in checks.items() if own[key] is not None}
    own |= checked_trial(own["start"], own["overlap"], options)
    if isinstance(own["start"], str) and own["start"] == "mixed":
        own["start"] = None
    own["real"], own["jordan_size"] = bool(own["real"]), own["jordan_size"] or 1
    limits.CIRCUITS.check(own["max_tests"] or 0, "Lower max_tests.")
    if own["start"] is not None and own["overlap"] is None:
        raise InputError("A start state and its overlap, at most 1, must be given together.")
    if own["condition"] == "auto" and own["jordan_size"] > 1:
        raise InputError("A Jordan form cannot be computed stably. Give condition as a number.")
    return solve(name, kind, algorithm, request | own, cast(Options, shared))


def _condition(name: str, value: Any) -> float | str:
    if isinstance(value, str):
        if value.strip() == "auto":
            return "auto"
        try:
            value = float(value)
        except ValueError:
            raise InputError(f"{name} must be a number or 'auto', not {value!r}.") from None
    if (number := limits.positive(name, value)) < 1:
        raise InputError(f"A condition number is at least 1, not {number:g}.")
    return number
