"""The errors of a trapped-ion device, and the fidelity that they leave a circuit."""

from __future__ import annotations

import dataclasses
import math
from dataclasses import dataclass

import numpy as np

from qnhe.arrays import RealArray
from qnhe.compilation.pulses import Schedule, Train
from qnhe.compilation.skeletons import MEASURE, SECOND
from qnhe.compilation.twirling import Coherence
from qnhe.errors import InputError

PULSE_SECONDS = 130e-6
ZZ_SECONDS = 970e-6
SHOT_SECONDS = 5e-3
"""Rough times on Forte: of its gates, which run one after another, and of cooling and readout."""


@dataclass(frozen=True)
class ErrorRates:
    """The errors of each operation. The defaults are IonQ's figures for Forte.

    Attributes:
        one_qubit_error: The probability of a Pauli error after a GPI or GPI2.
        two_qubit_error: The same after a ZZ, whatever its angle.
        readout_error: The probability of a flipped bit, from preparation and measurement together.
        readout_error_0_to_1: The same for a qubit in |0⟩, if it differs.
        readout_error_1_to_0: The same for a qubit in |1⟩, if it differs.
        pulse_angle_error: Every GPI and GPI2 rotates by 1 + this times its angle.
        zz_angle_error: Every ZZ rotates by 1 + this times its angle.
        dephasing_time: T2 in seconds, if qubits dephase while the gates run.
    """

    one_qubit_error: float = 2e-4
    two_qubit_error: float = 4e-3
    readout_error: float = 5e-3
    readout_error_0_to_1: float | None = None
    readout_error_1_to_0: float | None = None
    pulse_angle_error: float = 0.0
    zz_angle_error: float = 0.0
    dephasing_time: float | None = None

    @property
    def misreads(self) -> tuple[float, float]:
        """The probabilities that |0⟩ reads 1, and that |1⟩ reads 0."""
        zero, one = (
            self.readout_error if rate is None else rate
            for rate in (self.readout_error_0_to_1, self.readout_error_1_to_0)
        )
        return zero, one

    @property
    def confusion(self) -> RealArray:
        """The probability of each reading (rows) for each state (columns)."""
        zero, one = self.misreads
        return np.array([[1 - zero, one], [zero, 1 - one]])

    @property
    def coherent(self) -> bool:
        """Whether any gate is miscalibrated, so that one twirl differs from another."""
        return bool(self.pulse_angle_error or self.zz_angle_error)

    def scaled(self, factor: float) -> ErrorRates:
        """The errors of a device that is ``factor`` times worse in every rate and angle."""
        if factor * max(self.one_qubit_error, self.two_qubit_error, *self.misreads) >= 0.5:
            raise InputError(f"An error_scale of {factor:g} takes an error rate to 0.5 or more.")
        rates = dataclasses.asdict(self)
        time = rates.pop("dephasing_time")
        return ErrorRates(
            **{name: rate * factor for name, rate in rates.items() if rate is not None},
            dephasing_time=time / factor if time and factor else None,
        )

    def fidelity(self, one_qubit: float, two_qubit: float, measured: float) -> float:
        """The probability that none of so many gates and measurements has a random fault."""
        return math.exp(
            one_qubit * math.log1p(-self.one_qubit_error)
            + two_qubit * math.log1p(-self.two_qubit_error)
            + measured * math.log1p(-max(self.misreads))
        )

    def fidelity_of(self, schedule: Schedule) -> float:
        """The probability that a shot has no fault, on average over twirls.

        Besides the random faults of gates and readout, it counts dephasing, and a wrong angle δ as
        a fault of probability δ²/4. Composite pulses have no wrong angle.
        """
        pulses = np.count_nonzero(schedule.areas, axis=1)
        angles = schedule.values[schedule.kinds == SECOND]
        measured = int(np.count_nonzero(schedule.kinds == MEASURE))
        loss = float(np.sum((self.zz_angle_error * angles / 2) ** 2))
        if not schedule.style.composite_pulses:
            loss += float(np.sum((self.pulse_angle_error * schedule.areas * math.pi / 4) ** 2))
        if self.dephasing_time:
            loss += float(waits(schedule).sum()) / (2 * self.dephasing_time)
        return self.fidelity(pulses.sum(), len(angles), measured) * math.exp(-loss)


def coherence_of(schedule: Schedule, pulse_angle_error: float, zz_angle_error: float) -> Coherence:
    """The coherent errors of a circuit whose pulses and ZZ gates miss by these shares."""
    pulses = abs(pulse_angle_error) * schedule.areas * math.pi / 4
    if schedule.style.composite_pulses:  # Only the second order is left.
        pulses = pulses.sum(axis=1) ** 2 / 4
    angles = schedule.values[schedule.kinds == SECOND]
    steady = abs(zz_angle_error) * schedule.untwirled / 2
    if not schedule.style.twirling:
        return Coherence(0.0, steady + float(pulses.sum()))
    reversed_ = (float(angles.sum()) - schedule.untwirled) * math.pi / 2 * (zz_angle_error / 2) ** 2
    return Coherence(float(np.sum(pulses**2)) + reversed_, steady)


def seconds_of(slots: Schedule | Train) -> RealArray:
    """How long each slot takes, with a ZZ counted in its second slot."""
    pulses = np.count_nonzero(slots.areas, axis=1)
    return np.asarray(PULSE_SECONDS * pulses + ZZ_SECONDS * (slots.kinds == SECOND))


def waits(slots: Schedule | Train) -> RealArray:
    """For each slot with pulses, the seconds since the qubit's last such slot began.

    Dephasing commutes with ZZ, and harms neither a fresh qubit nor one that is only read, so these
    are all the times that matter.
    """
    seconds = seconds_of(slots)
    starts = np.cumsum(seconds) - seconds
    pulsed = np.flatnonzero(slots.areas[:, 0])
    pulsed = pulsed[np.argsort(slots.qubits[pulsed], kind="stable")]
    result = np.zeros(len(starts))
    result[pulsed[1:]] = np.diff(starts[pulsed]) * (np.diff(slots.qubits[pulsed]) == 0)
    return result
