"""Every eigenphase, with its multiplicity, from phase estimation without a register.

One circuit measures g(s) = Σ_j cos(sφ_j)/N. For a stride M, a windowed Fourier sum over
s = 0, M, 2M, … gives the histogram that a register would hold,

    F(ψ) = Σ_j K(ψ − Mφ_j) + K(ψ + Mφ_j),  with K ≥ 0 and K(0) = 1.

So no phase lies where F(Mφ) is surely below 1, and F bounds how many lie in a short interval. Each
stage multiplies the stride by up to four, as in Dutkiewicz, Terhal and O'Brien, "Heisenberg-limited
quantum phase estimation of multiple eigenvalues with few control qubits". Once the bounds add up to
N, each is exact.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from qiskit.circuit import QuantumCircuit

from qnhe import limits
from qnhe.arrays import RealArray
from qnhe.errors import RunError
from qnhe.estimation.cosines.samples import Samples, cosine_sum
from qnhe.estimation.intervals import all_zero, hoeffding_shots
from qnhe.estimation.noise import PEAK_FAULTS
from qnhe.estimation.run import Run
from qnhe.execution.forecast import Forecast, Task
from qnhe.execution.spending import OverBudget

_MOST_STAGES = 20
_GROWTH = 4.0
_POINTS_PER_BIN = 32
_NOISE = 0.08
_STRIDES_TRIED = 24
_SKETCHED = 8
_PHASES = limits.Limit("The number of eigenvalues that phase estimation lists", 1024)


class Cluster(NamedTuple):
    """An interval of phases that holds at most ``most`` of them."""

    low: float
    high: float
    most: int


class Stage(NamedTuple):
    """F for one stride on an even grid over [0, 2π), and a bound on its error."""

    stride: int
    heights: RealArray
    noise: float

    def ceiling(self, phases: RealArray) -> RealArray:
        """An upper bound on F at the grid point nearest to each M·φ."""
        places = np.rint(self.stride * phases * len(self.heights) / (2 * np.pi)).astype(np.int64)
        return np.asarray(self.heights[places % len(self.heights)] + self.noise)


class Zoom:
    """The search for ``size`` phases in [0, π].

    Args:
        run: The solver call.
        moment: Gives the circuit that reads all zeros with probability (1 + g(s))/2.
        size: The number N of phases.
        risk: The chance that any stage errs by more than its bound.
    """

    def __init__(
        self, run: Run, moment: Callable[[int], QuantumCircuit], size: int, risk: float
    ) -> None:
        _PHASES.check(size, "Give a start state, or search near a point.")
        self.stages: list[Stage] = []
        self._run, self._moment, self._size = run, moment, size
        length = max(32, 12 * size)
        hann = np.sin(np.pi * np.arange(1, length + 1) / (length + 1)) ** 2
        self._window = np.correlate(hann, hann, "full")[length - 1 :] / hann.sum() ** 2
        self._kernel = self._transform(self._window)
        self._step = 2 * np.pi / len(self._kernel)
        self._largest_stride = min(limits.DEGREE.reach, 2**62) // length
        # Hoeffding's bound, for all grid points of all stages together.
        total = hoeffding_shots(_NOISE / (2 * size), risk, 2 * len(self._kernel) * _MOST_STAGES)
        self._shots = np.ceil(2 * total * self._window[1:]).astype(np.int64)

    def forecast(self, width: float) -> None:
        """Announce the fewest, most and usual stages that narrow each interval to ±``width``."""
        bins = len(self._window)
        last = min(max(1.0, 2.5 / (bins * width)), self._largest_stride)
        needed = _GROWTH ** np.arange(max(1, math.floor(math.log(last, _GROWTH))))
        worst = np.minimum(_GROWTH ** np.arange(_MOST_STAGES), min(64 * last, self._largest_stride))
        usual = np.geomspace(1, last, 1 + math.ceil(math.log(last, _GROWTH) - 0.1))
        premise = "the eigenvalues are further apart than the precision"
        self._run.forecast(
            lambda: Forecast(
                self._tasks(needed), self._tasks(worst), self._tasks(usual), (premise,)
            )
        )

    def locate(self, excess: Callable[[Cluster], float]) -> list[Cluster]:
        """Narrow the clusters until their counts add up and ``excess`` is at most 1 for each.

        The limit on depth, or noise, may end the search before that.
        """
        clusters, stride = [Cluster(0.0, math.pi, self._size)], 1
        while len(self.stages) < _MOST_STAGES:
            stage = self._measure(stride)
            if stage is None:
                break
            self.stages.append(stage)
            clusters = self._narrowed(clusters, stage)
            self._run.progress("Stages", len(self.stages))
            counted = sum(cluster.most for cluster in clusters)
            if counted < self._size:
                raise RunError("The counts contradict a Hermitian pencil with a definite B.")
            worst = max(map(excess, clusters))
            if counted == self._size and (worst <= 1 or stride > 0.7 * self._largest_stride):
                break
            stride = self._next_stride(clusters, stride * min(_GROWTH, max(1.4, 1.5 * worst)))
        if not self.stages:
            raise self._run.noise.hides_everything()
        return clusters

    def histogram(self) -> tuple[RealArray, RealArray]:
        """Phases at every half bin and their shares of F, from the first stage, less its noise."""
        _, heights, noise = self.stages[0]
        heights = heights[: len(heights) // 2 + 1 : _POINTS_PER_BIN // 2]
        heights = np.where(heights > noise / 2, heights, 0)
        return np.linspace(0, np.pi, len(heights)), heights / heights.sum()

    def _transform(self, series: RealArray) -> RealArray:
        half = 2 * cosine_sum(np.arange(len(series)), series, _POINTS_PER_BIN * len(series))
        return np.asarray(np.concatenate([half, half[-2:0:-1]]) - series[0])

    def _tasks(self, strides: np.ndarray) -> list[Task]:
        groups = np.array_split(np.arange(1, len(self._window)), _SKETCHED)
        distinct, repeats = np.unique(np.rint(strides).astype(int), return_counts=True)
        return [
            Task(self._moment(stride * int(t.mean())), int(self._shots[t - 1].mean()), n * len(t))
            for stride, n in zip(distinct.tolist(), repeats.tolist(), strict=True)
            for t in groups
        ]

    def _measure(self, stride: int) -> Stage | None:
        run = self._run
        weights = 2 * self._size * self._window
        times = stride * np.arange(1, len(weights))
        circuits = [self._moment(time) for time in times.tolist()]
        faults = np.array([run.noise.faults(circuit) for circuit in circuits])
        noise = _NOISE + 4 * float(weights[1:] @ faults)
        if noise > PEAK_FAULTS:
            if not self.stages:
                run.noise.refuse("The first stage's longest walk", 1 - faults.max())
            return None
        try:
            zeros = np.array(list(map(all_zero, run.sample(circuits, self._shots.tolist()))))
        except OverBudget:
            if not self.stages:
                raise
            return None
        signal = Samples(times, np.ones_like(times), zeros, self._shots, gain=1.0).signal
        return Stage(stride, self._transform(weights * np.append(1, signal)), noise)

    def _narrowed(self, clusters: list[Cluster], stage: Stage) -> list[Cluster]:
        narrowed = []
        for low, high, _ in clusters:
            edges = np.linspace(low, high, math.ceil(stage.stride * (high - low) / self._step) + 1)
            possible = stage.ceiling((edges[1:] + edges[:-1]) / 2) >= self._kernel[1]
            runs = edges[np.flatnonzero(np.diff(possible, prepend=False, append=False))]
            narrowed += [Cluster(a, b, self._most(a, b)) for a, b in runs.reshape(-1, 2).tolist()]
        return [cluster for cluster in narrowed if cluster.most]

    def _most(self, low: float, high: float) -> int:
        """The most phases in an interval, by every stage whose main lobe covers it."""
        most = float(self._size)
        for stage in self.stages:
            reach = math.ceil(stage.stride * (high - low) / (2 * self._step) + 0.5)
            if reach < 1.5 * _POINTS_PER_BIN:
                most = min(most, stage.ceiling(np.array((low + high) / 2)) / self._kernel[reach])
        return math.floor(most)

    def _next_stride(self, clusters: list[Cluster], wanted: float) -> int:
        """A stride a little below ``wanted``, under which the clusters' images overlap least."""
        top, bins = min(wanted, self._largest_stride), 2 * len(self._window)
        strides = np.ceil(top * self._run.rng.uniform(0.75, 1, _STRIDES_TRIED)).astype(np.int64)
        phases = np.concatenate([np.linspace(low, high, 12) for low, high, _ in clusters])

        def spread(stride: int) -> float:
            places = np.rint(stride * phases * bins / (2 * np.pi))
            return len(np.unique([places % bins, -places % bins])) / len(np.unique(places))

        return int(max(strides.tolist(), key=spread))
