"""What a backend is asked to run: a circuit, or a template with values for its parameters."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple, TypeAlias

from qiskit.circuit import Parameter, QuantumCircuit

Meaning: TypeAlias = Mapping[str, complex | str]
"""What a circuit measures, in named numbers and words: a point, a time, a window, α."""


class Bound(NamedTuple):
    """A parameterised circuit and values for it. A device compiles each template once.

    Attributes:
        template: The circuit.
        values: A value for each of its parameters.
        meaning: What the values stand for, such as a point of the complex plane.
    """

    template: QuantumCircuit
    values: Mapping[Parameter, float]
    meaning: Meaning | None = None


Experiment: TypeAlias = QuantumCircuit | Bound


def template_of(experiment: Experiment) -> QuantumCircuit:
    """The circuit of an experiment, with its parameters still free."""
    return experiment.template if isinstance(experiment, Bound) else experiment


def meaning_of(experiment: Experiment) -> Meaning:
    """What an experiment measures. A run folder keeps this beside its counts."""
    own = experiment.meaning if isinstance(experiment, Bound) else None
    return {**template_of(experiment).metadata.get("meaning", {}), **(own or {})}


def bind(experiment: Experiment) -> QuantumCircuit:
    """The circuit of an experiment, with its values assigned."""
    if isinstance(experiment, Bound):
        return experiment.template.assign_parameters(experiment.values, strict=False)
    return experiment
