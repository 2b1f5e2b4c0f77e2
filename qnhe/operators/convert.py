"""One entry for every way of giving an operator."""

from __future__ import annotations

import difflib
import os
import re
from collections.abc import Mapping
from pathlib import Path

import scipy.sparse

from qnhe.errors import InputError
from qnhe.operators.expressions import parse_expression
from qnhe.operators.foreign import from_collection, from_foreign
from qnhe.operators.matrices import as_matrix
from qnhe.operators.models import MODELS, model_name, parse_model
from qnhe.operators.numbered import FERMIONS, has_ladder_operators, is_numbered, parse_numbered
from qnhe.operators.scalars import plain, quoted
from qnhe.operators.types import SquareOperator

_PATH = re.compile(
    r"^(?:[/~]|\.\.?/)|\\|\.[A-Za-z]\w*[a-z]\w*(?::\w+)?$|\.[A-HK-Wa-df-hk-z]\w*$"
    r"|^[\w.-]*[A-Za-z][\w.-]*(?:/[\w.-]*)+$"
)
_PAULI_ARITHMETIC = re.compile(r"(?:[-+*/().\s0-9IXYZij_]|[eE][-+0-9]|pi|sqrt)*")
_MODEL = re.compile(r"[\w-]+\s*:.*")
_PRINTOUT = re.compile(
    r"<Sparse|Quantum object:|(?:Qubit|Ising)Operator:\s"
    r"|(?:SparsePauliOp[.\w]*|Pauli|Operator|SuperOp|Choi|Chi|PTM|Kraus|array)\("
)
_WORD = re.compile(r"[A-Za-z][\w-]{2,}")


def as_operator(value: object) -> SquareOperator:
    """Check and copy an operator, keeping its structure.

    ``value`` is an array or nested list, a SciPy sparse matrix, an operator of Qiskit, QuTiP,
    PennyLane or OpenFermion, a list or dictionary of Pauli terms, a path, or text: a file name, a
    Pauli expression, a model, a bracketed matrix or what one of those tools prints.
    """
    if isinstance(value, SquareOperator):
        return value
    if isinstance(value, str):
        return _from_text(value)
    if isinstance(value, os.PathLike):
        return _from_file(os.fsdecode(value))
    operator = from_foreign(value)
    if operator is None and isinstance(value, list | tuple | Mapping):
        operator = from_collection(value)
    if operator is not None:
        return operator
    if (
        isinstance(value, list | tuple)
        or scipy.sparse.issparse(value)
        or hasattr(value, "__array__")
    ):
        return as_matrix(value)
    if hasattr(value, "vectorized"):
        raise InputError("A Lindbladian is a superoperator. For its matrix, give its vectorized().")
    raise InputError(
        f"Cannot use a value of type {type(value).__name__} as an operator. Give a square matrix, "
        "an operator of Qiskit, QuTiP, PennyLane or OpenFermion, a file, a Pauli expression or a "
        "model."
    )


def _from_text(original: str) -> SquareOperator:
    text = plain(original).strip()
    if not text:
        raise InputError("The operator is empty. Give a file, a Pauli expression or a model.")
    is_model = model_name(text) in MODELS
    if _is_file(original):
        if is_model or _is_expression(text):
            other = f"{text}: for the model" if is_model else f"({text}) for the Pauli expression"
            raise InputError(
                f"{quoted(text)} is also the name of a file. Write ./{text} for it, or {other}."
            )
        return _from_file(original)
    if is_model:
        return parse_model(text)
    if text.startswith(("[", "{")) or _PRINTOUT.match(text):
        from qnhe.operators.files import read_text

        return read_text(text)
    if _PAULI_ARITHMETIC.fullmatch(text) and not re.match(r"\.{0,2}(/|$)", text):
        return _parse(text)
    if _is_file(original.rpartition(":")[0]) or _PATH.search(text) or os.path.isdir(original):  # noqa: PTH112
        return _from_file(original)
    if has_ladder_operators(text):
        raise InputError(FERMIONS)
    if _MODEL.fullmatch(text) or difflib.get_close_matches(text[:100].lower(), MODELS, cutoff=0.85):
        return parse_model(text)
    if _WORD.fullmatch(text) and not re.match("[IXYZ]+(?![a-z])", text):
        raise InputError(
            f"There is no file {quoted(text)}, and it is neither a Pauli expression (capital "
            f"I, X, Y, Z) nor a model ({', '.join(MODELS)})."
        )
    return _parse(text)


def _parse(text: str) -> SquareOperator:
    return parse_numbered(text) if is_numbered(text) else parse_expression(text)


def _from_file(name: str) -> SquareOperator:
    """Read ``name``, or else the variable ``A`` of the file ``path`` if it reads ``path:A``."""
    from qnhe.operators.files import read_file

    path, _, variable = name.rpartition(":")
    if not _is_file(name) and _is_file(path):
        return read_file(_expand(path), variable)
    return read_file(_expand(name))


def _expand(name: str) -> Path:
    return Path(os.path.expanduser(name))  # noqa: PTH111 (Path.expanduser raises on unknown users)


def _is_file(name: str) -> bool:
    try:
        return _expand(name).is_file()
    except (OSError, ValueError):
        return False


def _is_expression(text: str) -> bool:
    try:
        parse_expression(text)
    except InputError:
        return False
    return True
