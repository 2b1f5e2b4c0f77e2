"""The one way in which algorithms ask for smallest singular values."""

from __future__ import annotations

import contextlib
import functools
import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from qnhe import limits
from qnhe.arrays import ComplexArray
from qnhe.circuits.encodings import operands
from qnhe.circuits.encodings.base import BlockEncoding
from qnhe.circuits.encodings.operands import Operand
from qnhe.errors import InputError
from qnhe.estimation.run import Run
from qnhe.estimation.sigma import probes
from qnhe.estimation.sigma.bisecting import Bisection
from qnhe.estimation.sigma.evolving import EvolutionProbe, suits_evolution
from qnhe.estimation.sigma.filtering import FilteredSearch
from qnhe.estimation.sigma.questions import Operators, SigmaAnswer, SigmaEstimator, SigmaQuestion
from qnhe.estimation.sigma.refining import Refinement
from qnhe.estimation.sigma.shallow import LONGEST, ShallowSearch
from qnhe.execution.forecast import Forecast
from qnhe.execution.rounds import Rounds
from qnhe.operators.types import SquareOperator

FORMS = ("auto", "evolution", "threshold", "walk", "qsvt", "synthesized")

_GROUP = 64
"""The points of a map whose threshold tests the simulator gets in one batch."""
_VECTOR_QUBITS = range(9, 25)
"""The systems whose cosine signal the simulator folds only if one marker qubit is read."""


def takes_evolution(run: Run, operator: Operand, form: str) -> bool:
    """Whether to use product formulas: if asked to, or unasked where the depth is limited.

    A user who gives or names a block encoding gets that.
    """
    if form != "auto":
        return form == "evolution"
    unasked = run.encoding == "auto" and not isinstance(operator, BlockEncoding)
    return run.noise.limits_depth and unasked and suits_evolution(operands.entries(operator))


def shifted_operators(run: Run, operator: Operand, form: str) -> Operators:
    """A − z for every z, as ``form`` needs it, with any classical help declared."""
    if takes_evolution(run, operator, form):
        return Operators("evolution", entries=entries_of(operator))
    if form == "synthesized":
        run.declare(probes.SYNTHESIS)
        return Operators(form, entries=entries_of(operator))
    shifts = run.encode_shifts(operator)
    return Operators(form, shifts.at, operands.entries(operator), shifts)


def with_cheapest_form(run: Run, question: SigmaQuestion) -> SigmaQuestion:
    """The question with ``"auto"`` replaced by the form of fewest queries that the backend runs."""
    if question.operators.form != "auto":
        return question

    def in_form(form: str) -> SigmaQuestion:
        return replace(question, operators=question.operators._replace(form=form))

    if run.noise.limits_depth or question.count > 1:
        return in_form("walk")
    tests = Bisection(in_form("threshold"), run.noise)
    try:
        tests.require_reachable()
    except InputError:
        return in_form("walk" if tests.lacks_overlap else "threshold")
    width = run.target_qubits or run.backend.capabilities.num_qubits
    if width is not None and tests.num_qubits > width:
        return in_form("walk")
    plain = replace(question, levels=(), relative=None)
    try:
        with limits.enforced():
            walk = FilteredSearch.answering(plain, _probe(run, in_form("walk")))
            times, shots = walk.schedule(np.random.default_rng(0))
    except InputError:
        return in_form("threshold")
    return in_form("walk" if times @ shots < Bisection(plain, run.noise).queries() else "threshold")


def estimator_for(run: Run, question: SigmaQuestion) -> SigmaEstimator:
    """The estimator that answers ``question`` in its form."""
    question = with_cheapest_form(run, question)
    if question.operators.form == "threshold":
        return Bisection(question, run.noise)
    if question.operators.form == "evolution":
        evolution = EvolutionProbe(question, run.noise)
        return ShallowSearch(question, evolution, evolution.longest, run.noise)
    probe = _probe(run, question)
    if run.noise.limits_depth:
        wanted = min(LONGEST, max(4, math.ceil(probe.slope / max(question.precision, 1e-100))))
        circuit = functools.partial(probe.circuit, question.start, sign=-1, sketch=True)
        longest = run.noise.deepest(circuit, wanted, question.start.overlap)
        return ShallowSearch(question, probe, longest, run.noise)
    search = FilteredSearch.answering(question, probe)
    if not (question.levels or question.relative):
        return search
    if question.alone:  # A lone verdict in one of the paper's forms keeps the paper's precision.
        with contextlib.suppress(InputError), limits.enforced():
            search.require_reachable()
            return search
    return Refinement(question, probe.alpha, lambda each: FilteredSearch.answering(each, probe))


def _probe(run: Run, question: SigmaQuestion) -> probes.Probe:
    """The circuits of a form that measures the cosine signal."""
    operators = question.operators
    if operators.encoding_at is None:
        assert operators.entries is not None
        matrix = shifted_matrix(operators.entries, question.at)
        probe: probes.Probe = probes.SynthesizedProbe(matrix)
    else:
        encoding = operators.encoding_at(question.at)
        probe = (probes.WalkProbe if operators.form == "walk" else probes.QsvtProbe)(encoding)
        probe.marked = run.optimize == "simulation" and encoding.num_system_qubits in _VECTOR_QUBITS
    probe.point = question.at
    return probe


def bracket(run: Run, question: SigmaQuestion) -> SigmaAnswer:
    """Answer one question, and announce its work unless the run has announced more."""
    estimator = estimator_for(run, question)
    estimator.require_reachable()
    return run.complete(estimator.rounds(run))


def bracket_each(run: Run, questions: Sequence[SigmaQuestion]) -> list[SigmaAnswer]:
    """Answer independent questions, whose work the caller has announced. They share each round."""
    tested = bool(questions) and questions[0].operators.form == "threshold"
    narrow = tested and questions[0].start.dimension < 1 << _VECTOR_QUBITS.start
    group = min(_GROUP, len(questions) // 8 + 1) if narrow else 1
    return run.map(_rounds, questions, "Points", group)


def forecast_of(run: Run, question: SigmaQuestion) -> Forecast:
    """The work of one question."""
    return estimator_for(run, question).forecast()


def _rounds(run: Run, question: SigmaQuestion) -> Rounds[SigmaAnswer]:
    return estimator_for(run, question).rounds(run)


def shifted_matrix(operator: Operand, z: complex) -> ComplexArray:
    """A − z as a matrix, for the routes that declare a decomposition of it."""
    return entries_of(operator).to_matrix() - z * np.eye(operator.dimension)


def entries_of(operator: Operand) -> SquareOperator:
    """The operator itself, which a user's own block encoding does not reveal."""
    known = operands.entries(operator)
    if known is None:
        raise InputError(
            "This form, or dissipation, needs the operator's entries, "
            "but only its block encoding was given."
        )
    return known
