"""σ_min by bisection with amplified threshold tests.

Each test asks whether the start state has weight on singular values just above the present lower
bound. A yes lowers the upper bound, and a no raises the lower one. The last test has a degree of
about α/precision, and amplification repeats it about 1/√overlap times, so the whole search takes
α/(precision·√overlap) queries times logarithms.

Lin and Tong, "Near-optimal ground state preparation".
"""

from __future__ import annotations

import functools
import math
from collections.abc import Mapping

import numpy as np
from qiskit.circuit import Parameter, QuantumCircuit

from qnhe import limits
from qnhe.cache import Cache
from qnhe.circuits.encodings.base import BlockEncoding
from qnhe.circuits.experiments import Bound
from qnhe.circuits.gates.wrappers import LazyGate
from qnhe.circuits.states.start import Start
from qnhe.circuits.transforms.threshold import NOTCH, band_test
from qnhe.errors import InputError, RunError
from qnhe.estimation.intervals import all_zero, vote_between
from qnhe.estimation.noise import VOTE_CONTRAST, NoisePolicy, with_faults
from qnhe.estimation.risk import RiskBudget
from qnhe.estimation.run import Run
from qnhe.estimation.sigma.questions import (
    USUAL_SHARE,
    USUAL_VALUE,
    Estimate,
    FilterCurve,
    SigmaAnswer,
    SigmaQuestion,
)
from qnhe.estimation.thresholds.bands import BandTest, likelihood
from qnhe.estimation.thresholds.boosts import Boost
from qnhe.execution.forecast import Forecast, Task
from qnhe.execution.rounds import Round, Rounds
from qnhe.execution.spending import OverBudget
from qnhe.polynomials.bands import Band
from qnhe.polynomials.windows import Window

_SHARE = 0.3
"""A no rules out every singular value of which the filter passes this share."""
_LEAK = _SHARE / 30
"""What the stop band passes, as a share of the overlap."""
_SPLIT = 0.65
"""The part of the interval that a test covers. A yes and a no then gain about equally."""
_PLUNGE = 0.3
"""The same while the lower bound is zero, where the scale of σ_min is still sought."""
_USUAL_FACTORS = (0.7, 0.85, 1.0, 1.2, 1.4)
_ATTEMPTS = 4
_CHECK_WIDTH = 6
_CHECK_HITS = 400

_TEMPLATES = Cache(32 << 20)
_TEMPLATE_BYTES = 64 << 10


class Bisection:
    """Answers one question. It works in units of α, on the singular values of the block."""

    def __init__(self, question: SigmaQuestion, noise: NoisePolicy) -> None:
        if question.count > 1:
            raise InputError(
                "Threshold tests find only the lowest value. Count with the walk form."
            )
        self._question = question
        self._noise = noise
        self._encoding, self._values, self._alpha = _encoding_of(question)
        self._error = self._encoding.error
        unitary = all(isinstance(stage, LazyGate) for stage in question.start.stages)
        self._amplified = unitary and not noise.limits_depth
        low, high = question.known
        self._first = max(0.0, low - self._error) / self._alpha, self._unit(high + self._error)

    @property
    def lacks_overlap(self) -> bool:
        """Whether the amplification would pass the limit on the length of a sequence."""
        return Boost.lifting(_SHARE * self._question.start.overlap).length > limits.DEGREE.reach

    @property
    def num_qubits(self) -> int:
        """The width of the widest test, which adds a signal qubit and a marker."""
        return self._question.start.before(self._encoding.gate)[0] + 2 + (not self._encoding.flags)

    def require_reachable(self) -> None:
        """Refuse a precision that is beyond a limit, unless the answer may not need it."""
        question = self._question
        if question.finest <= self._error and not question.levels:
            raise InputError(
                f"The precision {question.finest:g} is finer than the block encoding's own error, "
                f"{self._error:g}."
            )
        if self.lacks_overlap:
            raise InputError(
                f"An overlap of {question.start.overlap:.1g} is too small to amplify in one "
                "circuit. Give a start state with a larger overlap."
            )
        if not question.levels:
            window = Window.stopping(self._tolerance(1.0), self._leak(question.start.overlap))
            reach = 3 * math.acosh(1 / window.leak) * self._alpha / limits.NESTED.most
            advice = (
                f"Ask for less precision. A precision of {float(f'{reach:.0e}'):g} is within reach."
            )
            limits.NESTED.check(window.length, advice)

    def queries(self) -> float:
        """The queries that a typical answer takes."""
        return math.sqrt(math.prod(map(_queries, self._paths)))

    def forecast(self) -> Forecast:
        """From a search whose every shot says yes, to twice one whose every test gains least."""
        luckiest, slowest = self._paths
        supposed = self._question.supposed
        middle = USUAL_SHARE if supposed is None else supposed / self._alpha
        # The cost jumps with the place of the value among the tests' edges, so a median is taken.
        paths = [self._path_to(middle * factor) for factor in _USUAL_FACTORS]
        usual = sorted(paths, key=_queries)[len(paths) // 2]
        if self._question.levels or self._question.relative:
            luckiest = luckiest[:1]
        least = self._tasks(min(luckiest, usual, key=_queries), upwards=False)
        slow = self._tasks(slowest, upwards=True)
        most = [task._replace(copies=2 * task.copies) for task in slow]
        if self._question.start.promised:
            check = self._check(slowest[-1].band, slowest[-1].overlap, slowest[-1].risk)
            most.append(Task(self._circuit(check), check.shots))
        follows_value = supposed is None and (self._question.levels or self._question.relative)
        premises = (USUAL_VALUE,) if follows_value else ()
        *early, last = sorted(usual, key=lambda test: test.band.degree)
        typical = [Task(self._circuit(last), last.shots)]
        if early:
            typical += self._tasks(early, upwards=False)
        return Forecast(least, most, typical, premises)

    def _tasks(self, tests: list[BandTest], upwards: bool) -> list[Task]:
        """The deepest test, and one of about the mean degree for the rest, as counting is slow."""
        *rest, deepest = sorted(tests, key=lambda test: test.band.degree)
        tasks = [Task(self._circuit(deepest), deepest.shots)]
        if not rest:
            return tasks
        mean = sum(test.band.degree for test in rest) / len(rest)
        if upwards:
            usual = next(test for test in rest if test.band.degree >= mean)
        else:
            usual = next(test for test in reversed(rest) if test.band.degree <= mean)
        shots = (max if upwards else min)(test.shots for test in rest)
        return [Task(self._circuit(usual), shots, len(rest)), *tasks]

    def rounds(self, run: Run) -> Rounds[SigmaAnswer]:
        """Bisect. If the tests contradict each other, begin again, with a weaker promise if any."""
        run.forecast(self.forecast)
        start = self._question.start
        overlap = start.overlap
        budget = RiskBudget(self._question.risk)
        low, high = self._first
        for _ in range(_ATTEMPTS):
            tests: list[BandTest] = []
            low, high = yield from self._bisect(run, low, high, overlap, budget, tests)
            refuted = low > high
            if start.promised and low > 0 and not refuted:
                refuted = yield from self._refutes(low, high, overlap, budget)
            if not refuted:
                return self._answer(low, high, overlap, tests)
            if start.promised:
                run.warn(f"The data show that the overlap is below {overlap:.3g}.")
                overlap /= 8
            low = 0.0
            high = high if start.promised else 1.0
        if start.promised:
            raise RunError("The start state's overlap is too small to find. Use the mixed start.")
        raise RunError(
            "No singular values fit the data. Check the encoding, or raise the confidence."
        )

    def _bisect(
        self,
        run: Run,
        low: float,
        high: float,
        overlap: float,
        budget: RiskBudget,
        done: list[BandTest],
    ) -> Rounds[tuple[float, float]]:
        while not self._settled(low, high):
            test = self._next(low, high, overlap, budget)
            obstacle = "the limits on circuits"
            if test is not None and self._noise.limits_depth:
                obstacle = "the backend's noise" if self._noise.present else "the limit on gates"
                test = self._despite_noise(test, first=not done)
            if test is not None:
                try:
                    test = yield from self._measured(test)
                except (InputError, OverBudget) as refusal:
                    if not done:
                        raise
                    obstacle = f"a limit ({str(refusal).rstrip('.')})"
                    test = None
            if test is None:
                run.warn(
                    f"The precision {self._question.precision:g} was not reached, "
                    f"because of {obstacle}."
                )
                break
            done.append(test)
            low, high = test.narrowed(low, high)
            if self._question.alone:
                left = 0 if self._settled(low, high) else math.ceil(self._likely(low, high))
                run.progress("Threshold tests", len(done), len(done) + left)
        return low, high

    def _refutes(self, low: float, high: float, overlap: float, budget: RiskBudget) -> Rounds[bool]:
        """Whether a filter that passes the whole interval finds less weight than was promised."""
        band = Band.between(low, max(high, low + 1e-15), self._leak(overlap), _SHARE)
        test = self._check(band, overlap, budget.take((1 - budget.taken) / 2))
        test = test._replace(fidelity=self._noise.fidelity(self._circuit(test)))
        if test.fidelity < 0.5 or not self._noise.fits(self._circuit(test)):
            return False
        try:
            test = yield from self._measured(test)
        except (InputError, OverBudget):
            return False
        return test.weights()[1] < overlap * test.band.at(high)

    def _check(self, band: Band, overlap: float, risk: float) -> BandTest:
        """The test that weighs the start state near the floor of ``band``."""
        wider = Window.within(band.window.length / _CHECK_WIDTH, band.window.leak)
        boost = Boost.gentle(overlap) if self._amplified else Boost()
        shots = math.ceil(_CHECK_HITS / boost.chance(overlap))
        return BandTest(band._replace(window=wider), boost, overlap, risk, shots)

    def _measured(self, test: BandTest) -> Rounds[BandTest]:
        (counts,) = yield Round([self._circuit(test)], [test.shots])
        return test._replace(yes=test.shots - all_zero(counts))

    def _settled(self, low: float, high: float) -> bool:
        if high - low <= self._tolerance(low):
            return True
        return bool(self._question.levels) and not self._open_levels(low, high)

    def _open_levels(self, low: float, high: float) -> list[float]:
        """The levels that the interval may hold, less the encoding's error."""
        slack = self._error / self._alpha
        levels = (level / self._alpha for level in self._question.levels)
        return [level - slack for level in levels if low - slack <= level < high + slack]

    def _tolerance(self, low: float) -> float:
        """The width of an interval from ``low`` that meets the precision."""
        allowed = self._question.precision_at(low * self._alpha - self._error)
        return max(2 * (allowed - self._error) * (1 - 1e-9) / self._alpha, 1e-14)

    def _next(self, low: float, high: float, overlap: float, budget: RiskBudget) -> BandTest | None:
        """The test that splits the interval, or None if it would be too long."""
        tolerance = self._tolerance(low)
        part = _SPLIT if low or self._noise.limits_depth else _PLUNGE
        stop = low + max(part * (high - low), tolerance)
        level = max(self._open_levels(low, high), default=0.0)
        if not low and stop < level < 0.9 * high:
            stop = level
        band = Band.between(low, stop, self._leak(overlap), _SHARE)
        if band.degree > limits.NESTED.reach:
            return None
        boost = Boost.lifting(_SHARE * overlap) if self._amplified else Boost()
        # Each test takes an equal part of what is left, if as many follow as are likely to.
        risk = budget.take((1 - budget.taken) / (self._likely(low, high) + 3), among=2)
        no, yes = _contrast(boost, overlap)
        return BandTest(band, boost, overlap, risk, vote_between(no, yes, risk).shots)

    def _likely(self, low: float, high: float) -> float:
        """About how many tests narrow the interval to the precision."""
        return math.log((high - low) / self._tolerance(low)) / -math.log(_SPLIT)

    def _despite_noise(self, test: BandTest, first: bool) -> BandTest | None:
        """The test with the shots that faults call for, or None if it is too deep."""
        circuit = self._circuit(test)
        if first:
            self._noise.require_fit([circuit])
        elif not self._noise.fits(circuit):
            return None
        fidelity = self._noise.fidelity(circuit)
        stopped, passed = _contrast(test.boost, test.overlap)
        yes, no = with_faults(passed, stopped, fidelity)
        if yes - no > VOTE_CONTRAST * min(1.0, 2 * test.overlap):
            return test._replace(shots=vote_between(no, yes, test.risk).shots, fidelity=fidelity)
        if first:
            self._noise.refuse(f"The first threshold test, of degree {test.band.degree},", fidelity)
        return None

    @functools.cached_property
    def _paths(self) -> tuple[list[BandTest], list[BandTest]]:
        return self._path(lucky=True), self._path(lucky=False)

    def _path(self, lucky: bool) -> list[BandTest]:
        """The tests of a search in which all shots say yes, or in which every test gains least."""
        budget = RiskBudget(self._question.risk)
        overlap = self._question.start.overlap
        low, high = self._first
        tests: list[BandTest] = []
        while high - low > self._tolerance(low) or not tests:
            test = self._next(low, max(high, low + self._tolerance(low)), overlap, budget)
            if test is not None and self._noise.limits_depth:
                test = self._despite_noise(test, first=not tests) or (None if tests else test)
            if test is None:
                break
            tests.append(test)
            passed = test.band.inverse(_SHARE)
            edge = test.band.inverse(0)
            if lucky:
                high = test._replace(yes=test.shots).narrowed(low, high)[1]
            elif high - passed > edge - low and not (
                self._question.levels or self._question.relative
            ):
                low = passed
            else:
                high = edge
        return tests

    def _path_to(self, x: float) -> list[BandTest]:
        """The tests of a search whose counts are just as expected, if the lowest value is ``x``."""
        budget = RiskBudget(self._question.risk)
        overlap = self._question.start.overlap
        low, high = self._first
        x = min(max(x, low), high)
        tests: list[BandTest] = []
        while not self._settled(low, high) and len(tests) < 2 * len(self._paths[1]):
            test = self._next(low, high, overlap, budget)
            if test is not None and self._noise.limits_depth:
                test = self._despite_noise(test, first=False)
            if test is None:
                break
            tests.append(test)
            yes = round(test.shots * test.chances(x)[0])
            low, high = test._replace(yes=yes).narrowed(low, high)
        return tests or self._paths[0][:1]

    def _circuit(self, test: BandTest) -> Bound:
        band = test.band
        template = _template(self._encoding, self._question.start, band, test.boost)
        values = dict(self._values)
        if band.magnifier is not None:
            values.update(zip(NOTCH, band.notch_phases, strict=True))
        floor = band.floor * self._alpha
        return Bound(
            template, values, {"point": self._question.at, "alpha": self._alpha, "floor": floor}
        )

    def _answer(
        self, low: float, high: float, overlap: float, tests: list[BandTest]
    ) -> SigmaAnswer:
        least = max(0.0, low * self._alpha - self._error)
        most = high * self._alpha + self._error
        value = (least + most) / 2
        if not self._question.alone:
            return SigmaAnswer([Estimate(least, value, most)], overlap)
        top = max(
            [1.3 * high + 2 * (high - low), *(1.2 * self._unit(v) for v in self._question.levels)]
        )
        near = np.linspace(max(0.0, 3 * low - 2 * high), min(1.0, 3 * high - 2 * low), 150)
        points = np.union1d(np.linspace(0, min(1.0, top), 100), near)
        curve = FilterCurve(points * self._alpha, likelihood(tests, points))
        reach = self._question.precision_at(least) * (1 - 1e-9)
        if most - least < 2 * reach:  # The likeliest value, as far as that keeps the precision.
            value = float(np.average(near * self._alpha, weights=likelihood(tests, near)))
            value = min(max(value, most - reach, least), least + reach, most)
        return SigmaAnswer([Estimate(least, value, most)], overlap, curve)

    def _unit(self, sigma: float) -> float:
        return min(1.0, sigma / self._alpha)

    @staticmethod
    def _leak(overlap: float) -> float:
        return math.sqrt(_LEAK * overlap)


def _queries(tests: list[BandTest]) -> int:
    return sum(test.queries for test in tests)


@functools.lru_cache(maxsize=64)
def _contrast(boost: Boost, overlap: float) -> tuple[float, float]:
    """The most chance of a yes from the stop band, and the least from the pass band."""
    return boost.most(_LEAK * overlap), boost.least(_SHARE * overlap)


def _encoding_of(question: SigmaQuestion) -> tuple[BlockEncoding, Mapping[Parameter, float], float]:
    """The encoding of M(z), the values of its parameters, and its α."""
    operators = question.operators
    shifts = operators.shifts
    if shifts is not None:
        base = shifts.base
        key = (base.gate.fingerprint, base.flags, base.error)
        family = _TEMPLATES.get(key)
        if family is None:
            family = shifts.template(base.alpha)
            _TEMPLATES.put(key, family, _TEMPLATE_BYTES)
        alpha = shifts.alpha(question.at)
        return family, shifts.values(question.at, alpha), alpha
    assert operators.encoding_at is not None
    encoding = operators.encoding_at(question.at)
    return encoding, {}, encoding.alpha


def _template(encoding: BlockEncoding, start: Start, band: Band, boost: Boost) -> QuantumCircuit:
    """The circuit of a test, which the points of a map share."""
    key = (encoding.gate.fingerprint, encoding.flags, start.fingerprint, band[:2], boost)
    circuit = _TEMPLATES.get(key)
    if circuit is None:
        circuit = band_test(encoding, band, start, boost.window)
        _TEMPLATES.put(key, circuit, _TEMPLATE_BYTES)
    return circuit
