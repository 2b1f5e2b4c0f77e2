"""Named operators that keep their structure, written ``name:key=value,key=value``."""

from __future__ import annotations

import difflib
import inspect
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass

from qnhe import limits
from qnhe.errors import InputError
from qnhe.operators.paulis import from_labels, from_sites
from qnhe.operators.scalars import as_complex, plain, quoted
from qnhe.operators.types import PauliSum, SquareOperator, Toeplitz, qubits_for

_BANDS = limits.Limit("The number of superdiagonals", 4096)
_SYNONYMS = {"sites": ("qubits", "size"), "size": ("sites",)}
_BOOLEANS = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}


def pt_qubit(g: complex = 1.0) -> PauliSum:
    """X − igZ, with eigenvalues ±√(1 − g²) and an exceptional point at g = 1."""
    return from_labels([("X", 1), ("Z", -1j * as_complex("g", g))])


def hatano_nelson(
    sites: int = 20, j: complex = 1.0, gamma: complex = 0.8, periodic: bool = False
) -> Toeplitz:
    """Σ_k (j + γ)|k + 1⟩⟨k| + (j − γ)|k⟩⟨k + 1|: one particle hopping with a bias.

    Site k is the basis state |k⟩. With ``periodic``, k + 1 wraps around.
    """
    j, gamma = as_complex("j", j), as_complex("gamma", gamma)
    return _toeplitz(limits.whole("sites", sites), {1: j + gamma, -1: j - gamma}, periodic)


def ising(
    qubits: int = 4,
    j: complex = 1.0,
    h: complex = 0.5,
    gamma: complex = 0.3,
    periodic: bool = False,
) -> PauliSum:
    """−j Σ Z_k Z_(k+1) − h Σ X_k + iγ Σ Z_k, with site k on qubit k."""
    fields = {"X": -as_complex("h", h), "Z": 1j * as_complex("gamma", gamma)}
    return spin_chain(qubits, {"ZZ": -as_complex("j", j)}, fields, periodic)


def heisenberg(
    qubits: int = 4,
    j: complex = 1.0,
    delta: complex = 1.0,
    field: complex = 0.0,
    periodic: bool = False,
) -> PauliSum:
    """j Σ (X_k X_(k+1) + Y_k Y_(k+1) + Δ Z_k Z_(k+1)) + field Σ Z_k, with site k on qubit k."""
    j = as_complex("j", j)
    couplings = {"XX": j, "YY": j, "ZZ": j * as_complex("delta", delta)}
    return spin_chain(qubits, couplings, {"Z": as_complex("field", field)}, periodic)


def grcar(size: int = 32, k: int = 3) -> Toeplitz:
    """Grcar's matrix: −1 on the subdiagonal, 1 on the diagonal and on ``k`` superdiagonals."""
    size = limits.whole("size", size)
    k = min(limits.whole("k", k, least=0), size - 1)
    _BANDS.check(k)
    return _toeplitz(size, {1: -1} | dict.fromkeys(range(-k, 1), 1), periodic=False)


def spin_chain(
    qubits: int, couplings: Mapping[str, complex], fields: Mapping[str, complex], periodic: bool
) -> PauliSum:
    """Two-letter ``couplings`` on every bond (k, k + 1), and one-letter ``fields`` on every site.

    A ring of two sites has its bond twice. On a ring of one, σ_k σ_(k+1) is the identity.
    """
    qubits = limits.whole("qubits", qubits)
    limits.QUBITS.check(qubits)
    terms = [(letter, [k], weight) for letter, weight in fields.items() for k in range(qubits)]
    for k in range(qubits if periodic else qubits - 1):
        for pair, weight in couplings.items():
            terms.append((pair, [k, (k + 1) % qubits], weight) if qubits > 1 else ("", [], weight))
    return from_sites(qubits, terms)


def _toeplitz(size: int, bands: Mapping[int, complex], periodic: bool) -> Toeplitz:
    """Keep only bands that are inside the matrix, and merge those that a ring makes equal."""
    limits.QUBITS.check(qubits_for(size))
    merged: dict[int, complex] = {}
    for offset, weight in bands.items():
        place = offset % size if periodic and size <= 2 else offset
        if abs(place) < size:
            merged[place] = limits.finite("A matrix entry", merged.get(place, 0) + weight)
    return Toeplitz(size, {k: weight for k, weight in merged.items() if weight}, bool(periodic))


@dataclass(frozen=True)
class Model:
    """A family of operators, and the function that builds one."""

    name: str
    summary: str
    build: Callable[..., SquareOperator]

    @property
    def parameters(self) -> dict[str, bool | int | float]:
        """Each parameter's default."""
        return {key: p.default for key, p in inspect.signature(self.build).parameters.items()}

    @property
    def example(self) -> str:
        """The model as text, with every default spelled out."""
        settings = (f"{key}={value}".removesuffix(".0") for key, value in self.parameters.items())
        return f"{self.name}:{','.join(settings).lower()}"


MODELS: Mapping[str, Model] = {
    model.name: model
    for model in (
        Model("pt-qubit", "X − igZ, with an exceptional point at g = 1", pt_qubit),
        Model("hatano-nelson", "Hopping j + γ to the right and j − γ to the left", hatano_nelson),
        Model("ising", "−j ΣZZ − h ΣX + iγ ΣZ", ising),
        Model("heisenberg", "j Σ(XX + YY + Δ ZZ) + field ΣZ", heisenberg),
        Model("grcar", "−1 below the diagonal, 1 on it and on k superdiagonals", grcar),
    )
}


def model_name(text: str) -> str:
    """The part of ``text`` before any colon, spelled as the keys of ``MODELS`` are."""
    return plain(text).partition(":")[0].strip().lower().replace("_", "-")


def parse_model(text: str) -> SquareOperator:
    """Build the model that ``name:key=value,...`` describes. Omitted keys keep their defaults."""
    name = model_name(text)
    if name not in MODELS:
        raise InputError(f"Unknown model {quoted(name)}. {_choices(name, MODELS)}")
    defaults = MODELS[name].parameters
    values: dict[str, object] = {}
    for setting in filter(str.strip, plain(text).partition(":")[2].split(",")):
        written, equals, value = (part.strip() for part in setting.lower().partition("="))
        if not equals:
            raise InputError(
                f"Expected key=value, found {quoted(setting)}. For example: {MODELS[name].example}"
            )
        key = next((k for k in (written, *_SYNONYMS.get(written, ())) if k in defaults), None)
        if key is None:
            raise InputError(
                f"The model {name} has no parameter {quoted(written)}. "
                f"{_choices(written, defaults)}"
            )
        if key in values:
            raise InputError(f"The parameter {key} of {name} is given twice.")
        values[key] = _setting(written, value, defaults[key])
    return MODELS[name].build(**values)


def _setting(key: str, text: str, default: object) -> object:
    if isinstance(default, bool):
        if text not in _BOOLEANS:
            raise InputError(f"{key} must be true or false, not {quoted(text)}.")
        return _BOOLEANS[text]
    if isinstance(default, int):
        try:
            return int(text)
        except ValueError:
            raise InputError(f"{key} must be a whole number, not {quoted(text)}.") from None
    return as_complex(key, text)


def _choices(word: str, choices: Iterable[str]) -> str:
    names = list(choices)
    close = difflib.get_close_matches(word, names, n=1)
    close = close or [name for name in names if word and name.startswith(word)]
    return (f"Did you mean {close[0]}? " if close else "") + f"Choose from: {', '.join(names)}."
