"""Which of the named columns of a table, or keys of a JSON object, make up a Pauli term.

Other columns are ignored, unless their names say that they would change the operator.
"""

from __future__ import annotations

import cmath
import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from qnhe.errors import InputError
from qnhe.operators.numbered import word_of
from qnhe.operators.scalars import quoted

# For each part of a term, the words that name it, from the surest down.
_LABEL = ({"pauli", "paulis"}, {"label", "labels"}, {"string", "term", "word", "operator", "op"})
_WEIGHT = (
    {"coeff", "coeffs", "coef", "coefs", "coefficient", "coefficients"},
    {"weight", "weights", "value", "values", "amplitude"},
)
_REAL = ({"re", "real"},)
_IMAGINARY = ({"im", "imag", "imaginary"},)
_QUBITS = ({"qubit", "qubits", "site", "sites", "wire", "wires", "indices", "targets"},)
_DESCRIPTIVE = {"abs", "err", "error", "std", "sigma", "uncertainty", "unit", "units", "id"}
_COUNTS = {"n", "num", "number", "count"}
_ALTERING = {"sign", "phase", "factor", "prefactor", "scale", "offset", "constant", "shift"}


class Columns(NamedTuple):
    """The name of the column for each part of a term, where there is one."""

    label: str | None
    weight: str | None
    real: str | None
    imaginary: str | None
    qubits: str | None

    @property
    def has_weights(self) -> bool:
        """Whether some column is named as a weight, or as a part of one."""
        return any(name is not None for name in (self.weight, self.real, self.imaginary))

    def term(self, row: Mapping[str, Any], number: Callable[[Any], complex]) -> tuple[str, complex]:
        """The label and the weight in one row, whose cells ``number`` reads."""
        label = row[self.label or ""]
        if not isinstance(label, str):
            raise InputError(f"{label!r:.60} is not a Pauli label.")
        label = label.strip()
        if self.qubits is not None:
            label = _placed(label, row[self.qubits])
        whole, real, imaginary = (
            None if name is None else number(row[name])
            for name in (self.weight, self.real, self.imaginary)
        )
        if real is None and imaginary is None:
            return label, whole or 0
        first = (whole or 0) if real is None else real
        if first.imag or (imaginary or 0).imag:
            raise InputError("the real and the imaginary part of a weight must be real numbers.")
        weight = complex(first.real, (imaginary or 0).real)
        if whole is not None and real is not None and not cmath.isclose(whole, weight):
            raise InputError(f"{self.weight!r} and {self.real!r} give different weights.")
        return label, weight


def find_columns(names: Sequence[str]) -> Columns:
    """Tell the columns by their names, such as ``Pauli string``, ``coeff_re`` or ``Im(c)``.

    Raises:
        InputError: If two names claim one part of a term.
    """
    free = [name for name in names if not _words(name) & (_DESCRIPTIVE | _COUNTS)]

    def take(ranks: Sequence[set[str]]) -> str | None:
        for words in ranks:
            found = [name for name in free if _words(name) & words]
            if len(found) > 1:
                raise InputError(
                    f"The columns {quoted(found[0])} and {quoted(found[1])} may hold the same part "
                    "of a term. Remove or rename one."
                )
            if found:
                free.remove(found[0])
                return found[0]
        return None

    real = take(_REAL)
    imaginary = take(_IMAGINARY)
    # Beside real and imaginary parts, a "weight" is the number of letters other than I.
    weight = take(_WEIGHT if real is None else _WEIGHT[:1])
    qubits = take(_QUBITS)
    return Columns(take(_LABEL), weight, real, imaginary, qubits)


def refuse_altering(names: Sequence[str], columns: Columns) -> None:
    """Refuse to ignore a column such as ``sign``, without which the operator would be another."""
    for name in names:
        if name not in columns and _words(name) & _ALTERING:
            raise InputError(
                f"{quoted(name)} seems to change the weights, so it cannot be ignored. "
                "Put it into the weights, or rename it."
            )


def _words(name: str) -> set[str]:
    return {word.lower() for word in re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])", name)}


def _placed(letters: str, listed: Any) -> str:
    """The word of ``letters`` on the qubits in a list or a cell, which may just count them."""
    if isinstance(listed, str):
        qubits = re.findall(r"[^\s,;\[\]()]+", listed)
    else:
        qubits = listed if isinstance(listed, list) else [listed]
        qubits = [f"{qubit:g}" if isinstance(qubit, float) else qubit for qubit in qubits]
    if len(letters) > 1 and qubits == [str(len(letters))]:
        return letters
    return word_of(letters if qubits else letters.strip("I"), qubits)
