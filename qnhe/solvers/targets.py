"""Finding the gate set that a user names."""

from __future__ import annotations

import functools
import os

from qiskit.providers import BackendV2
from qiskit.transpiler import Target

from qnhe.backends.protocol import Backend
from qnhe.backends.select import get_backend, recipe_of
from qnhe.errors import InputError
from qnhe.resources.gate_sets import FORTE, GENERIC, GateSet, Routed

_ON_FORTE = ("ionq", "braket:forte", "azure:ionq")
_USUAL_IBM = "ibm:fake_fez"


def gate_set_of(target: object) -> GateSet:
    """The gate set of ``"cx"``, ``"forte"``, ``"ibm"``, a backend or a Qiskit ``Target``."""
    if isinstance(target, GateSet):
        return target
    if isinstance(target, Target):
        return Routed(target.description or "target", target)
    if isinstance(target, BackendV2) and recipe_of(target).kind not in _ON_FORTE:
        return Routed(recipe_of(target).name, target.target)
    if isinstance(target, str) and not target.lower().endswith(".toml"):
        return _named(target.strip().lower())
    if isinstance(target, str | os.PathLike | BackendV2):
        return FORTE if recipe_of(target).kind in _ON_FORTE else gate_set_of(get_backend(target))
    if isinstance(target, Backend):
        own = getattr(target, "gate_set", "cx")
        return Routed(target.name, own) if isinstance(own, Target) else _named(own)
    raise InputError(f"A target is a name, a backend or a Target, not a {type(target).__name__}.")


@functools.lru_cache(maxsize=8)
def _named(name: str) -> GateSet:
    if name in ("cx", "aer"):
        return GENERIC
    if name in ("forte", "aer:forte") or name.startswith("ionq:"):
        return FORTE
    if name == "ibm" or name.startswith("ibm:"):
        return gate_set_of(get_backend(_USUAL_IBM if name == "ibm" else name))
    raise InputError(
        f"Unknown target {name!r}. Choose cx, forte, ibm, ibm:fake_<device> or ibm:<device>."
    )


def holding(gate_set: GateSet, num_qubits: int) -> tuple[GateSet, str]:
    """The gate set in which to count a circuit of this width, and a warning if it does not fit."""
    if gate_set.num_qubits is None or num_qubits <= gate_set.num_qubits:
        return gate_set, ""
    warning = f"{num_qubits} qubits do not fit {gate_set.name}, which has {gate_set.num_qubits}."
    if gate_set.routed:
        return GENERIC, f"{warning} The counts are in CX gates, without routing."
    return gate_set, warning
