"""How far from steady a prepared qubit is, from the measured rate at which it would still change.

For any state ρ, ρ − ρ_ss = −∫ e^(tL) L[ρ] dt. So the distance is at most ‖L[ρ]‖ times the memory of
the evolution, whatever steps and faults made ρ. On a device that is about half of the bound which
allows every fault to do its worst.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence

import numpy as np
from qiskit.quantum_info import Pauli

from qnhe.algorithms.steady.copies import Copies, Schedule
from qnhe.algorithms.steady.relaxation import Contraction, memory_of
from qnhe.algorithms.steady.single import Reader
from qnhe.arrays import RealArray
from qnhe.estimation.run import Run
from qnhe.execution.forecast import Task
from qnhe.execution.rounds import Rounds, together
from qnhe.execution.spending import OverBudget
from qnhe.operators.convert import as_operator
from qnhe.operators.lindblad.lindbladian import Lindbladian

_LOOKS = (0.5, 0.2, 0.1)
"""The share of the allowed distance that shot noise takes in each look."""
_CORNERS = np.array(list(itertools.product((-1, 1), repeat=3)))


class Residual:
    """Bounds ‖ρ − ρ_ss‖₂ for one qubit, given contractions ``known`` of the exact evolution."""

    PROMISE = "the circuits that measure X, Y and Z prepare the same state"

    def __init__(
        self, run: Run, system: Copies, lindbladian: Lindbladian, known: Sequence[Contraction]
    ) -> None:
        self._system = system
        self._risk = run.budget.take(0.5, among=3 * len(_LOOKS))
        self._readers = [Reader(run, as_operator(letter)) for letter in "XYZ"]
        self._faults = np.array([system.fault_of_ends(each.ends[0]) for each in self._readers])
        paulis = np.array([Pauli(letter).to_matrix().ravel() for letter in "IXYZ"])
        # The Bloch equations: the vector b changes at the rate rates @ (1, b), which is ‖L[ρ]‖₁.
        rates = (paulis.conj() @ lindbladian.vectorized().to_matrix() @ paulis.T).real[1:] / 2
        scaled = rates * memory_of(known) / math.sqrt(2)
        self._drive = scaled[:, 0]
        self._response = scaled[:, 1:]

    def most_tasks(self, schedule: Schedule, allowed: float) -> list[Task]:
        """The work of :meth:`distance`, if it takes every look."""
        looks = (self._tasks(schedule, share * allowed) for share in _LOOKS)
        return [task for look in looks for tasks in look for task in tasks]

    def distance(self, schedule: Schedule, allowed: float, enough: float) -> Rounds[float]:
        """Look ever closer, until the bound is ``enough`` or more shots could gain little."""
        best = math.inf
        for share in _LOOKS:
            tasks = self._tasks(schedule, share * allowed)
            reads = [r.read(t, 0.0, self._risk) for r, t in zip(self._readers, tasks, strict=True)]
            try:
                readings = yield from together(reads)
            except OverBudget:
                break
            kept = 1 - self._faults
            centre = np.array([each.value for each in readings]) / kept
            shots = np.array([each.shots for each in readings])
            best = min(best, self._farthest(centre, (shots + self._faults) / kept))
            if best <= enough or share * allowed < best / 8:
                break
        return best

    def _farthest(self, centre: RealArray, widths: RealArray) -> float:
        """The largest bound over a box of Bloch vectors. It is convex, so that is at a corner."""
        rates = self._drive + (centre + _CORNERS * widths) @ self._response.T
        return float(np.linalg.norm(rates, axis=1).max())

    def _tasks(self, schedule: Schedule, slack: float) -> list[list[Task]]:
        gain = float(np.linalg.norm(_CORNERS @ self._response.T, axis=1).max())
        return [r.tasks(self._system, schedule, slack / gain, self._risk) for r in self._readers]
