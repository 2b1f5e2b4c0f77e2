"""Work that follows the answer, for an estimator that knows only a fixed precision."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

from qnhe.errors import InputError
from qnhe.estimation.risk import RiskBudget, falling_share
from qnhe.estimation.run import Run
from qnhe.estimation.sigma.questions import (
    USUAL_SHARE,
    USUAL_VALUE,
    Estimate,
    SigmaAnswer,
    SigmaEstimator,
    SigmaQuestion,
)
from qnhe.execution.forecast import Forecast
from qnhe.execution.rounds import Rounds
from qnhe.execution.spending import OverBudget

_FIRST = 1 / 16
"""The precision of the first look, in units of α."""
_FINER = 3


@dataclass(frozen=True)
class Refinement:
    """Asks ever more precisely, until the bracket holds no level or is narrow enough.

    Attributes:
        question: The question.
        alpha: A bound on σ_min.
        estimator_for: Makes the estimator of a question that has one precision and no levels.
    """

    question: SigmaQuestion
    alpha: float
    estimator_for: Callable[[SigmaQuestion], SigmaEstimator]

    def require_reachable(self) -> None:
        """Refuse if even the first look is beyond a limit."""
        self._look(self._precisions[0], self.question.risk).require_reachable()

    def forecast(self) -> Forecast:
        """From the first look alone, to every look that is within reach."""
        looks = []
        for number, precision in enumerate(self._precisions, start=1):
            try:
                risk = self.question.risk * falling_share(number)
                looks.append(self._look(precision, risk).forecast())
            except InputError:
                break
        question = self.question
        value = USUAL_SHARE * self.alpha if question.supposed is None else question.supposed
        margin = min((abs(value - level) for level in question.levels), default=0.0)
        needed = max(margin, question.precision_at(value))
        usual = looks[: 1 + sum(precision > needed for precision in self._precisions)]
        premises = (USUAL_VALUE,) if question.supposed is None else ()
        worst = sum(looks, Forecast()).worst
        return Forecast(looks[0].least, worst, sum(usual, Forecast()).usual, premises)

    def rounds(self, run: Run) -> Rounds[SigmaAnswer]:
        """Look until the question is settled, or a limit stands in the way."""
        run.forecast(self.forecast)
        question = self.question
        budget = RiskBudget(question.risk)
        low, high = question.known
        answer = None
        asked = self._precisions[0]
        while True:
            look = self._look(asked, budget.take((1 - budget.taken) / self._looks_from(asked)))
            try:
                look.require_reachable()
                answer = yield from look.rounds(run)
            except (InputError, OverBudget) as refusal:
                if answer is None:
                    raise
                run.warn(f"The precision {question.precision:g} was not reached. {refusal}")
                return answer
            (found,) = answer.estimates
            if found.low <= high and low <= found.high:
                found = Estimate(max(low, found.low), found.value, min(high, found.high))
            low, value, high = found
            answer = answer._replace(estimates=[Estimate(low, min(max(value, low), high), high)])
            needed = question.precision_at(low)
            decided = question.levels and not any(low <= level < high for level in question.levels)
            if decided or asked <= needed or answer.estimates[0].error <= needed:
                return answer
            asked = max(needed, asked / _FINER)

    @property
    def _precisions(self) -> list[float]:
        low, high = self.question.known
        first = max(min(_FIRST * self.alpha, (high - low) / 4), self.question.precision_at(low))
        return [
            max(first / _FINER**k, self.question.finest) for k in range(self._looks_from(first))
        ]

    def _looks_from(self, precision: float) -> int:
        return 1 + max(0, math.ceil(math.log(precision / self.question.finest, _FINER) + 1e-9))

    def _look(self, precision: float, risk: float) -> SigmaEstimator:
        plain = replace(self.question, precision=precision, risk=risk, levels=(), relative=None)
        return self.estimator_for(plain)
