"""One small circuit of each algorithm, taken from the solvers' dry runs."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from qiskit.circuit import QuantumCircuit

import qnhe
from qnhe.circuits.counting.tally import tally
from qnhe.circuits.experiments import bind, template_of
from qnhe.resources.export import flattened, to_qasm


class Exhibit(NamedTuple):
    """The shortest circuit with ``queries`` or more that ``qnhe.<solver>`` plans to run."""

    title: str
    solver: str
    operands: tuple[object, ...]
    arguments: Mapping[str, Any]
    queries: int = 0

    def circuit(self) -> QuantumCircuit:
        """The circuit, built afresh."""
        solver = getattr(qnhe, self.solver)
        plan = solver(*self.operands, **self.arguments, dry_run=True, target="cx", seed=0).plan
        deep = [c for c in plan.circuits if template_of(c).metadata["queries"] >= self.queries]
        return bind(min(deep, key=lambda circuit: tally(template_of(circuit)).size))

    def qasm(self) -> str:
        """The circuit in OpenQASM 3, under a comment that says where it comes from."""
        words = [*map(repr, self.operands), *(f"{k}={v!r}" for k, v in self.arguments.items())]
        source = f"// {self.title}\n// From qnhe.{self.solver}({', '.join(words)})\n"
        return f"{source}// Written by `qnhe gallery`.\n{to_qasm(flattened(self.circuit()))}"


_POINT = {"at": 0.1, "precision": 0.5}
_DECAY = ("0.5*X", ["0.5*X + 0.5j*Y"])
_PENCIL = ("X + 0.5*Z", "I + 0.3*Z")
_ROUGH = {"precision": 0.5, "confidence": 0.5}

EXHIBITS = {
    "singular_value_walk": Exhibit(
        "One Chebyshev moment of the singular values of A - z.",
        "sigma_min", ("X - 1j*Z",), {**_POINT, "form": "walk"}, queries=4,
    ),
    "singular_value_qsvt": Exhibit(
        "One sample of the singular value signal of A - z, by QSVT.",
        "sigma_min", ("X - 1j*Z",), {**_POINT, "form": "qsvt"},
    ),
    "dissipative_preparation": Exhibit(
        "Dissipation towards the lowest singular vector of A - z.",
        "mixing_time", ("X - 1j*Z",), {"at": 0.1, "tolerance": 0.3, "max_time": 0.2},
    ),
    "exceptional_point": Exhibit(
        "One circuit of the exceptional-point experiment.", "exceptional_point_experiment", (), {}
    ),
    "eigenvalue_threshold": Exhibit(
        "The threshold test of the eigenvalue search.",
        "eigenvalue", ("X - 0.6j*Z",), {"precision": 0.5},
    ),
    "liouvillian_gap": Exhibit(
        "The threshold test on the vectorised Liouvillian of a decaying qubit.",
        "liouvillian_gap", _DECAY, {"precision": 0.5},
    ),
    "heaviside_judge": Exhibit(
        "The Heaviside filter: is there an energy below a threshold?",
        "ground_energy", ("Z",), _ROUGH,
    ),
    "steady_state": Exhibit(
        "Lindblad evolution of two copies of a decaying qubit, and a test between them.",
        "steady_expectation", _DECAY, {"observable": "ZI", "precision": 0.5, "mixing_time": 1},
    ),
    "pencil_phase_estimation": Exhibit(
        "Phase estimation of a definite pair.",
        "generalized_eigenvalues", _PENCIL, {"method": "qpe", **_ROUGH},
    ),
    "pencil_spectral": Exhibit(
        "The spectral method for a generalized eigenproblem.",
        "generalized_eigenvalues", _PENCIL, {"method": "spectral", "bins": 4, "confidence": 0.5},
    ),
}  # fmt: skip


def write_gallery(folder: Path) -> list[Path]:
    """Write every exhibit into ``folder``, and return the paths."""
    texts = {folder / f"{name}.qasm": exhibit.qasm() for name, exhibit in EXHIBITS.items()}
    folder.mkdir(parents=True, exist_ok=True)
    for path, text in texts.items():
        path.write_text(text, encoding="utf-8")
    return list(texts)
