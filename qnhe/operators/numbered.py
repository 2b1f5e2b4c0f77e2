"""Pauli expressions whose letters name their qubits, as PennyLane and OpenFermion print them.

``X(3)``, ``PauliX(wires=[3])``, ``X3`` and ``X_3`` are all X on qubit 3. Such factors multiply with
``@``, ``*`` or a space, and OpenFermion puts each product in square brackets. The rest of the
grammar is that of :mod:`qnhe.operators.expressions`.
"""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterable

from qnhe import limits
from qnhe.errors import InputError
from qnhe.operators.expressions import NUMBER, TOKEN, Parser, Terms
from qnhe.operators.paulis import from_labels
from qnhe.operators.scalars import plain, quoted
from qnhe.operators.types import PauliSum

FERMIONS = (
    "This operator acts on fermions or bosons, not on qubits. Map it to qubits first, for fermions "
    "with the jordan_wigner of OpenFermion or PennyLane."
)
NAMED_WIRES = "Wires must be numbered from 0. In PennyLane, renumber them with map_wires"

_NAME = r"(?:(?:qml|qp)\.)?(?:(?:Pauli)?[XYZ]|Identity|I)"
_WIRES = r"""(?:wires *= *)?(?:[0-9]+|\[[^\]\n]*\]|'[^'\n]*'|"[^"\n]*"|)"""
_SITE = rf"{_NAME}\( *{_WIRES} *\)|[IXYZ](?:_?[0-9]+(?![0-9.a-z])|_\{{[0-9]+\}})"
_NUMBERED = re.compile(rf"(?<![A-Z])(?:{_SITE})|[0-9.j)] *\[ *\]")
_LADDERS = re.compile(r"\[[0-9 ]*[0-9]\^[0-9^ ]*\]|a⁺\([0-9]+\)|\b(?:Fermion|Boson)Operator\b")
_HIGHEST_POWER = 64

# The product of two different letters, and its phase.
_PRODUCTS = {
    "XY": ("Z", 1j),
    "YZ": ("X", 1j),
    "ZX": ("Y", 1j),
    "YX": ("Z", -1j),
    "ZY": ("X", -1j),
    "XZ": ("Y", -1j),
}


def is_numbered(text: str) -> bool:
    """Whether some Pauli letter in ``text`` names its qubit, or a weight stands before ``[]``."""
    return _NUMBERED.search(text) is not None


def has_ladder_operators(text: str) -> bool:
    """Whether ``text`` has creation operators, as OpenFermion and PennyLane print them."""
    return _LADDERS.search(text) is not None


def parse_numbered(text: str) -> PauliSum:
    """Read an expression such as ``0.5 * X(0) @ Z(1)`` or ``0.25 [X0 X1] + 0.75 [Z0]``."""
    parser = _NumberedParser(plain(text))
    terms = parser.whole()
    return _pauli_sum(terms.items(), parser.width)


def from_words(words: Iterable[tuple[str, complex]]) -> PauliSum:
    """Σ weight · word, for words such as ``X0 Z3``. An empty word is the identity."""
    terms: list[tuple[str, complex]] = []
    width = 1
    for word, weight in words:
        parser = _NumberedParser(plain(word).strip() or "I")
        terms += [(letters, weight * factor) for letters, factor in parser.whole().items()]
        width = max(width, parser.width)
    return _pauli_sum(terms, width)


def word_of(letters: Iterable[str], qubits: Iterable[object]) -> str:
    """The word ``X0 Z3`` of the letters X and Z on the qubits 0 and 3."""
    letters = list(letters)
    numbers = [str(qubit) for qubit in qubits]
    if len(letters) != len(numbers):
        raise InputError(f"{quoted(''.join(letters))} has {len(numbers)} qubit(s) listed for it.")
    for letter, number in zip(letters, numbers, strict=True):
        if letter not in ("I", "X", "Y", "Z"):
            raise InputError(f"{letter!r} is not a Pauli letter: use only I, X, Y and Z.")
        if not re.fullmatch("[0-9]+", number):
            raise InputError(f"{quoted(number)} is not the number of a qubit. {NAMED_WIRES}.")
    return " ".join(letter + number for letter, number in zip(letters, numbers, strict=True))


def _pauli_sum(terms: Iterable[tuple[str, complex]], width: int) -> PauliSum:
    labelled = from_labels((letters.ljust(width, "I")[::-1], weight) for letters, weight in terms)
    return PauliSum(labelled.terms, numbered=True)


class _NumberedParser(Parser):
    """The key of a term lists its letters from qubit 0 up, without the identities at the end.

    Attributes:
        width: One more than the highest qubit named so far.
    """

    pattern = re.compile(
        rf"(?P<site>{_SITE})|(?P<adjoint>Adjoint)|(?P<power>\*\*)|(?P<word>[\[\]@])|{TOKEN.pattern}"
    )
    width = 1

    def starts_term(self) -> bool:
        return super().starts_term() or (self.ahead.starts_line and self._opens_factor())

    def continues_product(self) -> bool:
        if self.ahead.text in ("*", "/", "@"):
            return True
        return not self.ahead.starts_line and self.ahead.kind != "number" and self._opens_factor()

    def multiplied(self, left: Terms, right: Terms) -> Terms | None:
        limits.PAULI_TERMS.check(len(left) * len(right))
        total: Terms = {}
        for first, second in itertools.product(left, right):
            letters, phase = _product(first, second)
            total[letters] = total.get(letters, 0) + phase * left[first] * right[second]
        return total

    def atom(self, depth: int) -> Terms:
        base = self._base(depth)
        if self.ahead.kind != "power":
            return base
        self.take()
        if not re.fullmatch("[0-9]{1,2}", self.ahead.text) or int(self.ahead.text) > _HIGHEST_POWER:
            self.unexpected(f"a whole power of at most {_HIGHEST_POWER}")
        power: Terms = {NUMBER: 1}
        for _ in range(int(self.take().text)):
            power = self.multiplied(power, base) or {}
        return power

    def _opens_factor(self) -> bool:
        kinds = ("site", "adjoint", "label", "name", "number")
        return self.ahead.kind in kinds or self.ahead.text in ("(", "[")

    def _base(self, depth: int) -> Terms:
        token = self.ahead
        if token.kind == "site":
            return self._site()
        if token.kind == "adjoint":
            self.take()
            return {key: weight.conjugate() for key, weight in self.bracket(depth, "'('").items()}
        if token.text == "[":
            self.take()
            word: Terms = {NUMBER: 1}
            while self.ahead.kind == "site":
                word = self.multiplied(word, self._site()) or {}
            if self.ahead.text != "]":
                self.unexpected("a numbered letter such as X0, or ']'")
            self.take()
            return word
        if token.text == "I":
            self.take()
            return {NUMBER: 1 + 0j}
        if token.kind == "label":
            self.fail(token, f"{quoted(token.text)} names no qubit, as the other letters do")
        return super().atom(depth)

    def _site(self) -> Terms:
        token = self.take()
        name, _, wires = token.text.partition("(")
        letter = re.findall("[IXYZ]", name)[0]
        listed = re.sub(r"^ *wires *=|[\[\]) ]", "", wires) if wires else name[1:].strip("_{}")
        numbers = listed.split(",") if listed else []
        if not all(re.fullmatch("[0-9]{1,18}", number) for number in numbers):
            self.fail(token, NAMED_WIRES[0].lower() + NAMED_WIRES[1:])
        if letter != "I" and len(numbers) != 1:
            self.fail(token, f"{letter} acts on one qubit")
        self.width = max([self.width, *(int(number) + 1 for number in numbers)])
        limits.QUBITS.check(self.width)
        return {NUMBER if letter == "I" else "I" * int(numbers[0]) + letter: 1 + 0j}


def _product(first: str, second: str) -> tuple[str, complex]:
    """The letters and the phase of the matrix product of two strings."""
    if not second[: len(first)].strip("I"):  # The usual case: rising qubits.
        return first + second[len(first) :], 1
    letters = []
    phase: complex = 1
    for left, right in itertools.zip_longest(first, second, fillvalue="I"):
        if left + right in _PRODUCTS:
            letter, factor = _PRODUCTS[left + right]
            phase *= factor
        else:
            letter = "I" if left == right else (left + right).strip("I")
        letters.append(letter)
    return "".join(letters).rstrip("I"), phase
