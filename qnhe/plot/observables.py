"""Expectation values with their error bars."""

from __future__ import annotations

from typing import TYPE_CHECKING

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.figure import Figure

from qnhe.algorithms.search.results import EigenvectorResult
from qnhe.errors import InputError
from qnhe.plot.checks import require_value

if TYPE_CHECKING:
    from qnhe.algorithms.steady.dynamics import EvolutionResult
    from qnhe.algorithms.steady.observables import SteadyObservableResult


def expectations(result: EvolutionResult | SteadyObservableResult | EigenvectorResult) -> Figure:
    """Draw expectation values with their bars: against time for ``evolve``, or else side by side.

    A complex value is drawn as its real and its imaginary part.
    """
    require_value(result)
    times = getattr(result, "times", None)
    if isinstance(result, EigenvectorResult):
        if not result.expectations:
            raise InputError("No observable was measured on this eigenvector.")
        values = np.array([result.expectations])
        errors = np.array([result.expectation_errors])
        quantity = f"⟨v|O|v⟩ in the {result.side} eigenvector"
    else:
        values = np.reshape(result.value, (len(times or [0]), -1))
        errors = np.reshape(result.errors, values.shape)
        quantity = "Tr(ρO) in the steady state"
    figure, axes = plt.subplots(figsize=(6.4, 3.8), layout="constrained")
    names: list[str] = []
    for k, (column, bars) in enumerate(zip(values.T, errors.T, strict=True), start=1):
        name = f"O{k}"
        parts = {name: column.real}
        if column.imag.any():
            parts = {f"Re {name}": column.real, f"Im {name}": column.imag}
        for label, part in parts.items():
            places = np.array(times or [len(names)])
            order = np.argsort(places)
            axes.errorbar(places[order], part[order], bars[order], fmt=".-", capsize=3, label=label)
            names.append(label)
    if times is None:
        axes.set_xticks(range(len(names)), names)
        axes.set(xlim=(-0.5, len(names) - 0.5), xlabel="observable", ylabel=quantity)
        return figure
    axes.set(xlabel="time", ylabel="Tr(ρ(t)O)")
    if len(names) > 1:
        axes.legend()
    return figure
