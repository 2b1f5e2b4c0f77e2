"""What Qiskit, QuTiP and Python print for an operator or a list of terms.

Python's parser gives the syntax tree. Only numbers, text, lists and a few named constructors are
taken from it, and nothing is evaluated.
"""

from __future__ import annotations

import ast
import re
import warnings
from typing import Any

from qiskit.quantum_info import SparseObservable

from qnhe import limits
from qnhe.errors import InputError
from qnhe.operators.files.brackets import is_bracketed, read_brackets
from qnhe.operators.foreign import from_collection, from_foreign, from_terms
from qnhe.operators.matrices import as_matrix, from_stacked_columns
from qnhe.operators.numbered import parse_numbered
from qnhe.operators.scalars import parse_complex, quoted
from qnhe.operators.types import SquareOperator

_OPENING = re.compile(
    r"\s*(?:\w+\s*=\s*)?(?P<body>"
    r"(?P<python>(?:SparsePauliOp(?:\.from_\w+)?|Pauli|Operator|SuperOp|Choi|Chi|PTM|Kraus)\("
    r"""|\[\s*[\[(]\s*'|\[\s*\(\s*"|\[\s*\([^'"\n]{1,100}['"]|\{\s*[('])"""
    r"|(?P<observable><SparseObservable)|(?P<qutip>Quantum object:)"
    r"|(?P<openfermion>(?:Qubit|Ising)Operator:))"
)
_OBSERVABLE = re.compile(r"<SparseObservable with ([0-9]+) terms? on ([0-9]{1,9}) qubits?: (.*)>")
_OBSERVABLE_TERM = re.compile(r"\(([^()]*)\)\(((?: ?[XYZ01rl+-]_[0-9]{1,9})*)\)")
_QUTIP = re.compile(r"(Quantum object:[^\n]*)\s*Qobj data =\s*(.*)", re.DOTALL)
_NUMPY_WRAPPER = re.compile(r"(?:(?:np|numpy)\.)?(?:array|str_|(?:complex|float|u?int)[0-9]+)")
_LEFT_OUT = "Entries were left out when the operator was printed. Save it in full."


def is_printed(text: str) -> bool:
    """Whether ``text`` opens as one of these forms, after any ``H =``."""
    return _OPENING.match(text) is not None


def read_printed(text: str) -> SquareOperator:
    """Read text for which :func:`is_printed` holds."""
    opening = _OPENING.match(text)
    assert opening is not None
    body = text[opening.start("body") :].strip()
    if "..." in body:
        raise InputError(_LEFT_OUT)
    if opening["observable"]:
        return _observable(" ".join(body.split()))
    if opening["qutip"]:
        return _qutip(body)
    if opening["openfermion"]:
        return parse_numbered(text[opening.end() :])
    try:
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(body.rstrip(";"), mode="eval").body
        return _operator(tree)
    except (SyntaxError, RecursionError, MemoryError, OverflowError) as error:
        cause = error.msg if isinstance(error, SyntaxError) else "it is too deep or too large"
        raise InputError(f"{quoted(body)} is not as Python prints it: {cause}.") from None


def _observable(text: str) -> SquareOperator:
    match = _OBSERVABLE.fullmatch(text)
    pieces = match[3].split(" + ") if match and match[3] != "0.0" else []
    found = [term for term in map(_OBSERVABLE_TERM.fullmatch, pieces) if term]
    if match is None or len(found) != len(pieces) or match[1] != str(len(found)):
        raise InputError(f"{quoted(text)} is not a whole SparseObservable, as Qiskit prints it.")
    limits.QUBITS.check(int(match[2]))
    terms = []
    for term in found:
        factors = term[2].split()
        letters = "".join(factor[0] for factor in factors)
        terms.append((letters, [int(factor[2:]) for factor in factors], parse_complex(term[1])))
    try:
        observable = SparseObservable.from_sparse_list(terms, int(match[2]))
    except ValueError as error:
        raise InputError(f"The SparseObservable is not valid: {error}.") from None
    operator = from_foreign(observable)
    assert operator is not None
    return operator


def _qutip(text: str) -> SquareOperator:
    match = _QUTIP.fullmatch(text)
    if match is None or not is_bracketed(match[2]):
        raise InputError("The Qobj was printed without its entries. Save its full() matrix.")
    matrix = read_brackets(match[2])
    if re.search(r"superrep ?= ?'?(choi|chi|pauli)", match[1]):
        raise InputError("This superoperator is in Choi or χ form. Print qutip.to_super of it.")
    return from_stacked_columns(matrix) if re.search(r"type ?= ?'?super", match[1]) else matrix


def _operator(node: ast.expr) -> SquareOperator:
    if not isinstance(node, ast.Call):
        return _terms(_value(node))
    name = ast.unparse(node.func)
    given = [_value(argument) for argument in node.args]
    named = {keyword.arg: _value(keyword.value) for keyword in node.keywords}
    if name in ("Choi", "Chi", "PTM", "Kraus"):
        raise InputError(f"This superoperator is in {name} form. Print Qiskit's SuperOp of it.")
    match name, [*given, *named.values()]:
        case "Pauli", [str(label)]:
            return from_terms([(label, 1)])
        case "Operator" | "SuperOp", [list(rows), *_] if len(given) == 1:
            return from_stacked_columns(as_matrix(rows)) if name == "SuperOp" else as_matrix(rows)
        case "SparsePauliOp", [labels, *rest] if given and len(rest) < 2 and {*named} <= {"coeffs"}:
            labels = labels if isinstance(labels, list) else [labels]
            weights = rest[0] if rest else 1
            weights = weights if isinstance(weights, list) else [weights] * len(labels)
            if len(labels) != len(weights):
                raise InputError("The lists of labels and of weights differ in length.")
            return _terms(list(zip(labels, weights, strict=True)))
        case "SparsePauliOp.from_list", [list(terms)]:
            return _terms(terms)
        case "SparsePauliOp.from_sparse_list", [list(terms), int(width)] if width > 0:
            operator = _terms([*terms, ("I", [width - 1], 0)])
            if operator.num_qubits == width:
                return operator
    raise InputError(f"{quoted(ast.unparse(node))} is not an operator as Qiskit prints it.")


def _terms(value: Any) -> SquareOperator:
    operator = from_collection(value) if isinstance(value, list | dict) else None
    if operator is None:
        raise InputError(f"{value!r:.60} is not a list of Pauli labels and their weights.")
    return operator


def _value(node: ast.expr | None) -> Any:
    match node:
        case ast.Constant(value=int() | float() | complex() | str() as value):
            return value
        case ast.List(elts=items):
            return [_value(item) for item in items]
        case ast.Tuple(elts=items):
            return tuple(_value(item) for item in items)
        case ast.Dict(keys=keys, values=values):
            pairs = zip(keys, values, strict=True)
            try:
                mapping = {_value(key): _value(item) for key, item in pairs}
            except TypeError:
                raise InputError("A key of the dictionary is not a Pauli label.") from None
            if len(mapping) < len(keys):
                raise InputError("A label appears twice in the dictionary.")
            return mapping
        case ast.UnaryOp(op=ast.USub() | ast.UAdd() as sign, operand=operand):
            return -_number(operand) if isinstance(sign, ast.USub) else _number(operand)
        case ast.BinOp(left=left, op=ast.Add() | ast.Sub() as sign, right=right):
            return _number(left) + (-1 if isinstance(sign, ast.Sub) else 1) * _number(right)
        case ast.Call(func=name, args=[inner]) if _NUMPY_WRAPPER.fullmatch(ast.unparse(name)):
            return _value(inner)
    shown = "**" if node is None else ast.unparse(node)
    raise InputError(f"{quoted(shown)} is not a number, a label or a list. Nothing is evaluated.")


def _number(node: ast.expr) -> complex:
    value = _value(node)
    if not isinstance(value, int | float | complex):
        raise InputError(f"{quoted(ast.unparse(node))} is not a number.")
    return value
