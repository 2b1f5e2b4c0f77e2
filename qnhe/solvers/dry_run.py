"""What a run would cost."""

from __future__ import annotations

import os
from dataclasses import dataclass

from qnhe.algorithms.result import Cost
from qnhe.algorithms.run import Forecast, cost_of
from qnhe.backends.protocol import Backend


@dataclass(frozen=True)
class Plan:
    """The cost of a run that has not happened, as a range."""

    least: Cost
    most: Cost

    def __str__(self) -> str:
        return str(self.least) if self.least == self.most else f"from {self.least}\nto {self.most}"


def make_plan(
    forecast: Forecast,
    backend: Backend,
    target: str | None = None,
    export: str | os.PathLike[str] | None = None,
) -> Plan:
    """Count what ``forecast`` would cost."""
    return Plan(cost_of(forecast.least), cost_of(forecast.most or forecast.least))
