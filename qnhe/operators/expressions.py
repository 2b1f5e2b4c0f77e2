"""Pauli expressions such as ``-ZZI + 0.3j*IIZ``, read by recursive descent.

sum     = product {("+" | "-") product}
product = factor {["*" | "/"] factor}
factor  = {"+" | "-"} (number | "i" | "j" | "pi" | label | ["sqrt"] "(" sum ")")
"""

from __future__ import annotations

import cmath
import re
from collections.abc import Iterator
from typing import NamedTuple, NoReturn

from qnhe import limits
from qnhe.errors import InputError
from qnhe.operators.paulis import from_labels
from qnhe.operators.scalars import plain, quoted
from qnhe.operators.types import PauliSum

_Terms = dict[str, complex]
_NUMBER = ""  # The key of a term without a label, which is a multiple of the identity.
_DEEPEST = 50
_CONSTANTS = {"i": 1j, "j": 1j, "im": 1j, "pi": cmath.pi, "π": cmath.pi}
_TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]+)?(?:im|[ijJ])?)"
    r"|(?P<label>[IXYZ]+)|(?P<name>[a-z]+|π)|(?P<sign>[-+*/()·×])|(?P<other>\S)"
)


class _Token(NamedTuple):
    kind: str
    text: str
    start: int


def parse_expression(text: str) -> PauliSum:
    """Read a sum of weighted Pauli labels. The last letter of a label acts on qubit 0."""
    terms = _Parser(plain(text)).whole()
    constant = terms.pop(_NUMBER, 0)
    if not terms:
        raise InputError(
            f"{quoted(text)} has no Pauli label. Write a 1 × 1 matrix like [[2]], "
            "and a multiple of the identity like 2*I."
        )
    identity = [("I" * len(next(iter(terms))), constant)] if constant else []
    return from_labels([*terms.items(), *identity])


def _tokens(text: str) -> Iterator[_Token]:
    for match in _TOKEN.finditer(text):
        yield _Token(str(match.lastgroup), "*" if match[0] in "·×" else match[0], match.start())
    yield _Token("end", "", len(text.rstrip()))


class _Parser:
    def __init__(self, text: str) -> None:
        self.text = text
        self.tokens = _tokens(text)
        self.ahead = next(self.tokens)

    def whole(self) -> _Terms:
        terms = self.sum(0)
        if self.ahead.kind != "end":
            self.unexpected("+ or -")
        return terms

    def sum(self, depth: int) -> _Terms:
        if depth > _DEEPEST:
            self.fail(self.ahead, f"brackets nest more than {_DEEPEST} deep")
        total = self.product(depth)
        while self.ahead.text in ("+", "-"):
            for label, weight in self.product(depth).items():
                total[label] = total.get(label, 0) + weight
            limits.PAULI_TERMS.check(len(total))
        return total

    def product(self, depth: int) -> _Terms:
        left = self.factor(depth)
        while self.ahead.text in ("*", "/", "(") or self.ahead.kind in ("label", "name"):
            divide = self.ahead.text == "/"
            if self.ahead.text in ("*", "/"):
                self.take()
            place, right = self.ahead, self.factor(depth)
            if divide:
                if not _is_number(right) or not right[_NUMBER]:
                    self.fail(place, "a divisor must be a number other than zero")
                left = {label: weight / right[_NUMBER] for label, weight in left.items()}
                continue
            if _is_number(left):
                left, right = right, left
            if not _is_number(right):
                self.fail(
                    place,
                    "two Pauli labels cannot be multiplied. Write a tensor product as one label, "
                    "like XZ, and the imaginary unit as i or 1j",
                )
            left = {label: weight * right[_NUMBER] for label, weight in left.items()}
        return left

    def factor(self, depth: int) -> _Terms:
        negative = False
        while self.ahead.text in ("+", "-"):
            negative ^= self.take().text == "-"
        terms = self.atom(depth)
        return {label: 0 - weight for label, weight in terms.items()} if negative else terms

    def atom(self, depth: int) -> _Terms:
        token = self.ahead
        if token.kind == "label":
            return {self.take().text: 1 + 0j}
        if token.kind == "number":
            value = complex(re.sub("im?", "j", self.take().text))
            if not cmath.isfinite(value):
                self.fail(token, f"{quoted(token.text)} is not finite")
            return {_NUMBER: value}
        if token.text in _CONSTANTS:
            return {_NUMBER: complex(_CONSTANTS[self.take().text])}
        if token.text == "sqrt":
            self.take()
            inside = self.bracket(depth, "'('")
            if not _is_number(inside):
                self.fail(token, "sqrt takes a number")
            return {_NUMBER: cmath.sqrt(inside[_NUMBER])}
        if token.text in ("nan", "inf"):
            self.fail(token, f"{token.text} is not finite")
        return self.bracket(depth, "a number or a Pauli label (capital I, X, Y, Z)")

    def bracket(self, depth: int, wanted: str) -> _Terms:
        if self.ahead.text != "(":
            self.unexpected(wanted)
        self.take()
        terms = self.sum(depth + 1)
        if self.ahead.text != ")":
            self.unexpected("')'")
        self.take()
        return terms

    def take(self) -> _Token:
        token, self.ahead = self.ahead, next(self.tokens)
        return token

    def unexpected(self, wanted: str) -> NoReturn:
        found = "the end" if self.ahead.kind == "end" else quoted(self.ahead.text)
        self.fail(self.ahead, f"expected {wanted}, found {found}")

    def fail(self, token: _Token, cause: str) -> NoReturn:
        *before, start = self.text[: token.start].split("\n")
        line = self.text.split("\n")[len(before)]
        where = f"line {len(before) + 1}, " if "\n" in self.text.rstrip() else ""
        raise InputError(
            f"Bad Pauli expression {quoted(line)} at {where}position {len(start) + 1}: {cause}."
        )


def _is_number(terms: _Terms) -> bool:
    return terms.keys() == {_NUMBER}
