"""The one way in which algorithms ask for smallest singular values."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from qnhe.arrays import ComplexArray
from qnhe.circuits.encodings import operands
from qnhe.circuits.encodings.operands import Operand
from qnhe.errors import InputError
from qnhe.estimation.run import Run
from qnhe.estimation.sigma import probes
from qnhe.estimation.sigma.filtering import FilteredSearch
from qnhe.estimation.sigma.questions import Operators, SigmaAnswer, SigmaEstimator, SigmaQuestion
from qnhe.execution.forecast import Forecast
from qnhe.execution.rounds import Rounds
from qnhe.operators.types import SquareOperator

FORMS = ("auto", "walk", "qsvt", "synthesized")


def shifted_operators(run: Run, operator: Operand, form: str) -> Operators:
    """A − z for every z, as ``form`` needs it, with any classical help declared."""
    if form == "auto":
        form = "walk"
    if form == "synthesized":
        run.declare(probes.SYNTHESIS)
        return Operators(form, entries=entries_of(operator))
    return Operators(form, run.encode_shifts(operator).at, operands.entries(operator))


def estimator_for(run: Run, question: SigmaQuestion) -> SigmaEstimator:
    """The estimator that answers ``question`` in its form."""
    form, encoding_at, entries = question.operators
    if encoding_at is None:
        assert entries is not None
        probe: probes.Probe = probes.SynthesizedProbe(shifted_matrix(entries, question.at))
    else:
        probe = (probes.WalkProbe if form == "walk" else probes.QsvtProbe)(encoding_at(question.at))
    probe.point = question.at
    return FilteredSearch.answering(question, probe, run.noise.present)


def bracket(run: Run, question: SigmaQuestion) -> SigmaAnswer:
    """Answer one question, and announce its work unless the run has announced more."""
    estimator = estimator_for(run, question)
    estimator.require_reachable()
    return run.complete(estimator.rounds(run))


def bracket_each(run: Run, questions: Sequence[SigmaQuestion]) -> list[SigmaAnswer]:
    """Answer independent questions, whose work the caller has announced. They share each round."""
    return run.map(_rounds, questions, "Points")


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
            "The synthesized form and dissipation need the operator's entries, "
            "but only its block encoding was given."
        )
    return known
