"""Singular values under a limit on depth: the deepest useful circuits, and shots for the rest.

The cosine signal is measured at a few times, up to the longest that noise or the user allows. The
bracket holds every angle of a mixture of fading cosines that agrees with the counts. Rounds add
shots until the precision or the verdict is reached, or until more shots would not help. Each round
has its own share of the risk, so stopping early does not weaken the bar.
"""

from __future__ import annotations

import functools
import math
from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np
from qiskit.circuit import QuantumCircuit

from qnhe import limits
from qnhe.arrays import IntArray, RealArray
from qnhe.circuits.gates.wrappers import Block
from qnhe.circuits.states.start import Start
from qnhe.estimation.cosines import fading
from qnhe.estimation.cosines.mixtures import Mixtures
from qnhe.estimation.cosines.samples import Bracket, Samples
from qnhe.estimation.intervals import all_zero, chi_radius
from qnhe.estimation.noise import LEAST_SIGNAL, NoisePolicy, with_own_twirls
from qnhe.estimation.risk import RiskBudget
from qnhe.estimation.run import Run
from qnhe.estimation.sigma.copies import Copy, Pool, basis_start
from qnhe.estimation.sigma.probes import Probe, filter_curve, in_units
from qnhe.estimation.sigma.questions import Estimate, SigmaAnswer, SigmaQuestion
from qnhe.execution.forecast import Forecast, Task
from qnhe.execution.rounds import Round, Rounds
from qnhe.execution.spending import LEAST_FIDELITY, OverBudget, billing_of
from qnhe.operators.types import qubits_for

LONGEST = 20_000
"""The longest time on a device, where a circuit's depth need not grow with it."""

_RISK_SHARES = (0.3, 0.3, 0.2, 0.2)
_MOST_GROWTH = 4  # A round multiplies the shots by at most this.
_STEERING_SHARES = (0.4, 0.3, 0.3)
_STEERING_GROWTH = 2
_OUT_OF_REACH = 1.1  # Rounds end if the error tends to more than this times the precision,
_LITTLE_LEFT = 0.3  # and has less than this share of itself still to lose.
_EVERY_TIME = 32  # Up to so many times are all measured.
_EVERY_STATE = 16  # Up to so many basis states are all prepared.
_LEAST_SHOTS = 100  # Devices take no fewer. Other amounts are this times a power of two.
_SHOTS_PER_TWIRL = 200
_MOST_COPIES = 8
_MIRROR_SHARE = 0.15
_HOPELESS_STRAIN = 2
_WHOLE_RANGE = Bracket(0, math.pi / 4, math.pi / 2)
_TIMES = limits.Limit("The number of times in one fit", 4000)


class ShallowSearch:
    """Answers a question about σ_min with the circuits of one probe.

    Args:
        question: The question.
        probe: The circuits.
        longest: The longest time to use.
        noise: The backend's noise.
    """

    def __init__(
        self, question: SigmaQuestion, probe: Probe, longest: int, noise: NoisePolicy
    ) -> None:
        self._question = question
        self._probe = probe
        self._longest = max(1, longest)
        self._noise = noise
        self._shares = _STEERING_SHARES if question.steering else _RISK_SHARES
        self._growth = _STEERING_GROWTH if question.steering else _MOST_GROWTH
        start = question.start
        self._mixed = noise.limits_depth and not start.promised and len(start.stages) == 1
        self._sampled = self._mixed and start.dimension > _EVERY_STATE
        self._states = min(start.dimension, _EVERY_STATE) if self._mixed else 1
        self._circuit = functools.cache(self._build)
        self._loss = functools.cache(self._declared_loss)
        mirror = probe.mirror(self._start(0), self._longest, 1) if noise.present else None
        self._mirrored = (
            mirror is not None
            and noise.fits(mirror)
            and noise.backend.fidelity(mirror) >= LEAST_FIDELITY
        )

    def require_reachable(self) -> None:
        """Refuse only if nothing could be learnt, or a limit of the library is passed."""
        self._probe.check(self._longest, self._longest * self._count_of_times / 2)
        _TIMES.check(self._count_of_times, "Ask for less precision, or give a start state.")
        shortest = self._circuit(1, False, 0, 1)
        if not self._noise.present:
            return
        if self._noise.fidelity(shortest) < LEAST_FIDELITY:
            self._noise.refuse("The shortest circuit", self._noise.fidelity(shortest))
        overlap = self._question.start.overlap
        fidelity = math.exp(-self._loss(self._longest))
        if overlap * fidelity < LEAST_SIGNAL:
            self._noise.refuse_because(
                f"The signal is too faint for {self._noise.backend.name}: the overlap "
                f"is {overlap:.2g}, and the estimated fidelity {fidelity:.2g}. Give a start state "
                "and its overlap, such as --start product --overlap 0.7,"
            )

    def forecast(self) -> Forecast:
        """The first round, and at most the growth of every later one."""
        rng = np.random.default_rng(0)
        times = self._times(rng)
        total = self._first_shots()
        least = self._tasks(self._copies(dict.fromkeys(times, total / len(times)), rng))
        later = []
        for _ in self._shares[1:]:
            more = min((self._growth - 1) * total, self._most_shots() - total)
            if more > 0:
                later.append(self._copies(dict.fromkeys(times, more / len(times)), rng))
                total += more
        # Later shots may all go to the longest time.
        deepest = [
            copy._replace(time=copy.time and self._longest) for each in later for copy in each
        ]
        typical = least + self._tasks(later[0] if later else [])
        return Forecast(least, least + self._tasks(deepest), typical)

    def rounds(self, run: Run) -> Rounds[SigmaAnswer]:
        """Measure, and record in ``run`` every promise and shortfall."""
        question = self._question
        probe = self._probe
        run.assume(*probe.assumptions)
        if self._noise.present:
            run.assume(fading.MEASURED if self._mirrored else fading.DECLARED)
        run.forecast(self.forecast)
        probe.alpha, probe.slope = run.decide("scale", lambda: [probe.alpha, probe.slope])
        budget = RiskBudget(question.risk)
        pool = Pool(probe.gain, self._sampled)
        obstacle = self._noise.obstacle
        before = math.inf, 1
        times = self._times(run.rng)
        wanted = dict.fromkeys(times, self._first_shots() / len(times))
        for share in self._shares:
            planned: list[list[Any]] = [list(each) for each in self._copies(wanted, run.rng)]
            copies = [Copy(*each) for each in run.decide("copies", planned.copy)]
            shots = [copy.shots for copy in copies]
            try:
                counts = yield Round([self._circuit(*copy[:4]) for copy in copies], shots)
            except OverBudget:
                if not budget.taken:
                    raise
                obstacle = "the limit on cost"
                break
            pool.add(copies, list(map(all_zero, counts)))
            answer, doubt, samples, leverage = self._analyze(pool, budget.take(share))
            last = budget.taken + self._shares[-1] > 0.999
            more = self._more_shots(answer.estimates, int(samples.shots.sum()), last)
            error = max(estimate.error for estimate in answer.estimates)
            taken = int(samples.shots.sum())
            if not more or self._stalled(*before, error, taken):
                break
            before = error, taken
            wanted = self._shared_out(more, samples, leverage, run.rng)
        if doubt:
            run.warn(doubt)
        if not self._settled(answer.estimates) and not question.steering:
            run.warn(
                f"The precision {question.precision:g} was not reached, because of "
                f"{obstacle}. The error is the best that these circuits give."
            )
        return answer

    # The design

    @property
    def _count_of_times(self) -> int:
        """Enough times to tell apart as many cosines as the start state can hold."""
        cosines = min(self._question.start.dimension, 2 / self._question.start.overlap)
        enough = (3 * cosines + 4) * max(1, math.log(self._longest) / 3)
        plenty = _EVERY_TIME * (not self._flat)
        if self._mirrored and not self._mixed and self._noise.backend.capabilities.priced:
            # Each time costs the least shots of two copies, whether they are needed or not. The
            # many cosines of a mixed start need every time all the same.
            plenty = min(plenty, math.ceil(self._needed_shots(2) / _LEAST_SHOTS))
        return min(self._longest, max(math.ceil(enough), plenty))

    @functools.cached_property
    def _flat(self) -> bool:
        """Whether the longest circuit is hardly noisier than the shortest."""
        return self._loss(self._longest) <= 1.5 * self._loss(1)

    def _times(self, rng: np.random.Generator) -> list[int]:
        """Every time if they are few, and otherwise one from each of equal stretches."""
        edges = np.linspace(0, self._longest, self._count_of_times + 1).round().astype(np.int64)
        return list((rng.integers(edges[:-1], edges[1:]) + 1).tolist())

    def _first_shots(self) -> float:
        needed = self._needed_shots(2 if self._mirrored else self._count_of_times)
        return min(needed, self._most_shots())

    def _needed_shots(self, freedom: int) -> float:
        """About half of the shots that the precision needs, if the lowest value stands alone."""
        question = self._question
        angle = (
            max(question.precision - self._probe.error, question.precision / 3) / self._probe.slope
        )
        strength = (
            question.start.overlap * self._probe.gain * math.exp(-0.7 * self._loss(self._longest))
        )
        radius = chi_radius(freedom, question.risk * self._shares[0])
        needed = (radius / (strength * min(0.6, 0.8 * self._longest * angle))) ** 2
        if question.steering:  # A level is often settled far sooner, and no precision is owed.
            needed = min(needed, (radius / (0.5 * strength)) ** 2)
        return needed

    def _most_shots(self) -> float:
        """The shots beyond which what faulty shots leave behind outweighs the shot noise."""
        residue = fading.residue(np.array(self._loss(self._longest)), self._mirrored)
        return min(limits.SHOTS.most, self._count_of_times * 2 / max(float(residue), 1e-9) ** 2)

    def _more_shots(self, estimates: list[Estimate], total: int, last: bool) -> float:
        """The shots of the next round, or 0 if there is to be none. The ``last`` is bolder."""
        if self._settled(estimates):
            return 0
        error = max(estimate.error for estimate in estimates) - self._probe.error
        room = max(self._question.precision - self._probe.error, 1e-9 * abs(error))
        growth = min(self._growth, max(1.8 if last else 1.4, 0.9 * (error / room) ** 2))
        more = min(growth * total, self._most_shots()) - total
        return more if more > total / 4 else 0

    def _stalled(self, then: float, shots_then: int, now: float, shots_now: int) -> bool:
        """Whether noise sets a floor, if the errors are that floor plus a share of 1/√shots."""
        growth = math.sqrt(shots_now / shots_then)
        if not self._noise.present or growth < 1.4 or now > self._probe.alpha / 8:
            return False
        floor = now - (then - now) / (growth - 1)
        return floor > max(_OUT_OF_REACH * self._question.precision, (1 - _LITTLE_LEFT) * now)

    def _settled(self, estimates: list[Estimate]) -> bool:
        question = self._question
        if max(estimate.error for estimate in estimates) <= question.precision:
            return True
        undecided = (estimates[0].verdict(level) == "undecided" for level in question.levels)
        return bool(question.levels) and not any(undecided)

    def _shared_out(
        self, shots: float, samples: Samples, leverage: RealArray, rng: np.random.Generator
    ) -> dict[int, float]:
        """Further shots for the times that the ends of the bracket rest on.

        The variance of a weighted sum is least if shots go in proportion to the weights, each
        over the root of a shot's price. Where only some times are measured, new ones may do more,
        as they tell aliases apart.
        """
        if self._flat or not leverage.any():
            times = self._times(rng)
            return dict.fromkeys(times, shots / len(times))
        weights = leverage * np.sqrt(samples.shots / self._prices(samples.times))
        lacking = weights / weights.sum() * (shots + samples.shots.sum()) - samples.shots
        worthwhile = lacking >= min(lacking.max(), _LEAST_SHOTS * max(2, self._states) / 2)
        amounts = lacking[worthwhile] * shots / lacking[worthwhile].sum()
        return dict(zip(samples.times[worthwhile].tolist(), amounts.tolist(), strict=True))

    def _prices(self, times: IntArray) -> RealArray:
        """What a shot costs at each time, in any unit."""
        billing = billing_of(self._noise.backend)
        if billing is None:
            return np.ones(len(times))
        circuits = (self._circuit(t, False, 0, int(self._signs(t)[-1])) for t in times.tolist())
        return np.array([billing.of_shot(circuit) for circuit in circuits])

    def _copies(self, wanted: Mapping[int, float], rng: np.random.Generator) -> list[Copy]:
        """The circuits of a round with about these shots at each time, and its mirror circuits."""
        copies = [copy for pair in wanted.items() for copy in self._spread(*pair, False, rng)]
        if self._mirrored:
            copies += self._spread(self._longest, _MIRROR_SHARE * sum(wanted.values()), True, rng)
            copies += [Copy(0, True, 0, sign, copies[-1].shots) for sign in (1, -1)]
        return copies

    def _spread(
        self, time: int, shots: float, mirror: bool, rng: np.random.Generator
    ) -> list[Copy]:
        """Copies of one circuit that share about so many shots, with signs in turn if noisy."""
        noisy = self._noise.present
        each = shots / self._states
        pair = 2 if noisy and self._states % 2 else 1
        twirls = min(each / _SHOTS_PER_TWIRL, _MOST_COPIES) if noisy or self._sampled else 1
        rung = _LEAST_SHOTS * 2 ** max(
            0, math.floor(math.log2(each / max(twirls, pair) / _LEAST_SHOTS))
        )
        repeats = pair * max(1, round(each / rung / pair))
        turns = np.add.outer(np.arange(repeats), np.arange(self._states)).ravel()
        states = np.tile(np.arange(self._states), repeats)
        if self._sampled:
            states = rng.integers(self._question.start.dimension, size=len(states))
        signs = self._signs(time)[turns % 2]
        return [
            Copy(time, mirror, int(k), int(s), rung) for k, s in zip(states, signs, strict=True)
        ]

    def _signs(self, time: int) -> IntArray:
        """The signs of two copies, which are opposite on a noisy backend if the probe allows."""
        return self._probe.signs(np.full(2, time), alternate=self._noise.present)

    def _build(self, time: int, mirror: bool, state: int, sign: int) -> QuantumCircuit:
        start = self._start(state)
        circuit = (self._probe.mirror if mirror else self._probe.circuit)(start, time, sign)
        assert circuit is not None
        circuit.metadata["meaning"]["state"] = state
        return with_own_twirls(circuit)

    def _start(self, state: int) -> Start:
        start = self._question.start
        return basis_start(state, start.dimension) if self._mixed else start

    def _declared_loss(self, time: int, mirror: bool = False) -> float:
        """−ln of a circuit's fidelity, by the backend's error rates."""
        circuit = self._circuit(time, mirror, 0, int(self._signs(time)[-1]))
        return -math.log(max(self._noise.fidelity(circuit), 1e-12))

    def _tasks(self, copies: list[Copy]) -> list[Task]:
        alike = Counter((copy.time, copy.mirror, copy.shots) for copy in copies)
        return [
            Task(self._circuit(time, mirror, 0, 1), shots, count)
            for (time, mirror, shots), count in alike.items()
        ]

    # The analysis

    def _analyze(self, pool: Pool, risk: float) -> tuple[SigmaAnswer, str, Samples, RealArray]:
        """The answer so far, and a warning if the data were not as promised."""
        question = self._question
        depth = min(1.0, self._loss(self._longest))
        samples, scatter = pool.samples(False, depth)
        faded = self._fading(pool, samples, depth)
        if faded is None and self._sampled:
            none = np.zeros((len(scatter), 0))
            faded = fading.Fading(np.ones((1, len(scatter))), 0 * scatter, none, True)
        if faded is not None:
            faded = faded._replace(variance=faded.variance + scatter)
        mixtures = Mixtures(samples, risk, faded)
        overlap = question.start.overlap
        # Faults in preparing a trial state spoil it, but none can spoil the mixed state.
        kept = 1.0 if self._mixed else self._noise.backend.fidelity(self._prepared()) ** 3
        width = self._longest / 2
        brackets = mixtures.lowest(question.count, kept * overlap, width)
        doubt = ""
        if mixtures.strain > _HOPELESS_STRAIN or (None in brackets and not question.start.promised):
            doubt = "The counts fit no singular values under the noise that is allowed for."
            brackets = [None] * question.count
        while None in brackets and not doubt.startswith("The counts") and overlap > 1e-3:
            doubt = f"The data show that the overlap is below {overlap:.3g}." * (
                not question.steering
            )
            overlap /= 4
            brackets = mixtures.lowest(question.count, kept * overlap, width)
        if not doubt and mixtures.strain > 1:
            doubt = "The counts stray from the noise that is allowed for, so the bar was widened."
        estimates = [self._in_units(bracket or _WHOLE_RANGE) for bracket in brackets]
        furthest = max([estimates[-1].value, *question.levels])
        curve = filter_curve(self._probe, samples, furthest) if question.alone else None
        return SigmaAnswer(estimates, overlap, curve), doubt, samples, mixtures.leverage

    def _prepared(self) -> QuantumCircuit:
        start = self._question.start
        return start.followed_by(Block(QuantumCircuit(qubits_for(start.dimension)), "idle"), [0], 0)

    def _in_units(self, bracket: Bracket) -> Estimate:
        """The estimate, centred if it cannot otherwise meet the precision."""
        low, value, high = in_units(self._probe, bracket, self._question.precision)
        wide = high - low > 2 * self._question.precision
        return Estimate(low, (low + high) / 2 if wide else min(max(value, low), high), high)

    def _fading(self, pool: Pool, samples: Samples, depth: float) -> fading.Fading | None:
        if not self._noise.present:
            return None
        losses = np.array([self._loss(time) for time in samples.times.tolist()])
        if not self._mirrored:
            # Copies of opposite signs have cancelled any offset, if the probe has both signs.
            signs = np.array([self._signs(time).mean() for time in samples.times.tolist()])
            return fading.declared_fading(np.exp(-losses), signs)
        mirrors, scatter = pool.samples(True, depth)
        variances = (1 - mirrors.signal**2 + 8 / mirrors.shots) / mirrors.shots + scatter * [0, 1]
        idle, mirror = map(fading.Contrast, mirrors.signal, np.sqrt(variances))
        ends = self._loss(0, mirror=True)
        whole = self._loss(self._longest, mirror=True) - ends
        if whole > 1e-9:
            return fading.measured_fading((losses - ends) / whole, idle, mirror)
        gates = [self._noise.gates(self._circuit(t, False, 0, 1)) for t in samples.times.tolist()]
        whole = self._noise.gates(self._circuit(self._longest, True, 0, 1))
        return fading.measured_fading(np.array(gates) / max(whole, 1), idle, mirror)
