"""``aer:forte``: Forte's native gates and errors, simulated offline."""

from __future__ import annotations

import weakref
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from qnhe.arrays import RealArray
from qnhe.backends.devices import ANGLE_ERROR, Batch, Device
from qnhe.backends.outcomes import draw, final_reads, keyed
from qnhe.backends.protocol import Capabilities, Counts
from qnhe.backends.simulators import ions
from qnhe.circuits.experiments import Experiment, template_of
from qnhe.compilation import forte
from qnhe.compilation.pulses import Schedule, trains_of
from qnhe.compilation.rates import SHOT_SECONDS, ErrorRates
from qnhe.compilation.twirling import Coherence
from qnhe.resources.billing import Billing
from qnhe.resources.tariffs import tariff_of


class _Facts:
    """What each run of a schedule needs, and its distributions where twirls do not differ."""

    def __init__(self, schedule: Schedule) -> None:
        self.reads = final_reads(forte.outline(schedule))
        read = ions.read_qubits(schedule)
        self.places = {bit: read.index(qubit) for bit, qubit in self.reads.items()}
        self.narrow = ions.is_narrow(schedule)
        self.distributions: dict[ErrorRates, RealArray] = {}


_FACTS: weakref.WeakKeyDictionary[Schedule, _Facts] = weakref.WeakKeyDictionary()


def _facts_of(schedule: Schedule) -> _Facts:
    if schedule not in _FACTS:
        _FACTS[schedule] = _Facts(schedule)
    return _FACTS[schedule]


class ForteSimulator(Device):
    """Samples circuits as Forte would: in native gates, with noise, and without reset.

    Args:
        compiler: Its compiler, with the errors that it declares to solvers.
        actual: The errors that it has.
        seed: Reproduces its twirls and counts.
        options: Options for ``AerSimulator``. Any but the threads send every circuit to Aer.
        tariff: Prices to rehearse a paid run with. Nothing is charged.
        packing: Whether those prices are for packed circuits.
    """

    name = "aer:forte"
    gate_set = "forte"

    @property
    def capabilities(self) -> Capabilities:
        priced = self.billing.tariff is not None  # Then it is planned for as the device is.
        overshoot = max(1.5 * abs(self.rates.zz_angle_error), ANGLE_ERROR * priced)
        return Capabilities(
            forte.NUM_QUBITS,
            reset=False,
            noisy=True,
            angle_error=overshoot,
            rehearses_prices=priced,
        )

    def __init__(
        self,
        compiler: forte.ForteCompiler,
        actual: ErrorRates,
        seed: int | None,
        options: Mapping[str, Any],
        tariff: str | Mapping[str, float] | None = None,
        packing: bool = True,
    ) -> None:
        super().__init__(seed)
        self.compiler = compiler
        self.rates = compiler.rates
        self.actual = actual
        self._options = dict(options)
        least_shots, most_shots = (100, 5000) if tariff == "braket" else (1, 10_000)
        self.billing = Billing(
            tariff_of(tariff, "ionq" if tariff else ""),
            compiler.size,
            least_shots,
            most_shots,
            pack_width=forte.NUM_QUBITS if tariff and packing else 0,
            overheads=(0.0, 0.0, SHOT_SECONDS),
        )

    def fidelity(self, circuit: Experiment) -> float:
        return self.compiler.fidelity(circuit) * self.billing.waiting_fidelity(circuit)

    def coherence(self, circuit: Experiment) -> Coherence:
        return self.compiler.coherence(circuit, real=self.billing.tariff is not None)

    def two_qubit_gates(self, circuit: Experiment) -> int:
        return self.compiler.counts(circuit).two_qubit

    def readout_qubits(self, circuit: Experiment) -> dict[int, int]:
        return dict(_facts_of(forte.schedules_of([circuit], self.compiler.style)[0]).reads)

    def _sample(self, batch: Batch, seeds: Sequence[int]) -> list[Counts]:
        schedules = forte.schedules_of([circuit for circuit, _ in batch], self.compiler.style)
        generators = [np.random.default_rng(seed) for seed in seeds]
        weights = self._distributions(schedules, generators)
        counts = []
        for k, (circuit, shots) in enumerate(batch):
            if k in weights:
                outcomes = draw(weights[k], shots, generators[k])
            else:
                (train,) = trains_of([schedules[k]], [generators[k]])
                outcomes = ions.outcomes(train, self.actual, shots, generators[k], self._options)
            counts.append(keyed(outcomes, template_of(circuit), _facts_of(schedules[k]).places))
        return counts

    def _distributions(
        self, schedules: Sequence[Schedule], generators: Sequence[np.random.Generator]
    ) -> dict[int, RealArray]:
        """The probabilities of the outcomes of the narrow circuits, by place in the batch."""
        narrow = [k for k, schedule in enumerate(schedules) if _facts_of(schedule).narrow]
        if not narrow or ions.needs_aer(self._options):
            return {}
        rates = self.actual
        if rates.coherent and self.compiler.style.twirling:
            trains = trains_of([schedules[k] for k in narrow], [generators[k] for k in narrow])
            return dict(zip(narrow, ions.narrow_distributions(trains, rates), strict=True))
        distinct = dict.fromkeys(schedules[k] for k in narrow)
        new = [each for each in distinct if rates not in _facts_of(each).distributions]
        found = ions.narrow_distributions(trains_of(new, [None] * len(new)), rates)
        for schedule, weights in zip(new, found, strict=True):
            _facts_of(schedule).distributions[rates] = weights
        return {k: _facts_of(schedules[k]).distributions[rates] for k in narrow}
