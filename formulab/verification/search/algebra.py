"""Polynomials for the search. A monomial is two strings: its scalars in order, and its word."""

from __future__ import annotations

import functools
from collections.abc import Iterable
from typing import Any, TypeAlias

from gmpy2 import mpq

from formulab.fields.modular import residue
from formulab.formulas import Formula, analysis, desugar, dims, eye, nodes, ones, zeros
from formulab.formulas.building import injection
from formulab.formulas.dimensions import Size, coefficients, constant
from formulab.formulas.nodes import Shape
from formulab.verification.budget import Budget
from formulab.verification.checking.words import LETTERS

Monomial: TypeAlias = tuple[str, str]
Polynomial: TypeAlias = dict[Monomial, Any]
UNIT: Monomial = "", ""
# Codes count down, and of two words of one length the one that sorts first leads. So later letters,
# such as an inverse after its argument, are rewritten in terms of earlier ones.
_FIRST_CODE = 0x10FFFF


def merged(a: str, b: str) -> str:
    """Multiply two products of scalars."""
    return "".join(sorted(a + b)) if a and b else a or b


class Algebra:
    """Letters for the atoms of formulas, scalars for 1×1 words and traces, and their arithmetic.

    Attributes:
        atoms: What each letter stands for.
        scalars: What each scalar stands for.
        fresh: The scalars that the completion has not seen, each with its word.
    """

    def __init__(self, modulus: int, budget: Budget) -> None:
        self.modulus, self.budget = modulus, budget
        self.atoms: dict[str, Formula] = {}
        self.scalars: dict[str, Formula] = {}
        self.fresh: list[tuple[str, str]] = []
        self.weights: dict[str, int] = {}
        self._codes: dict[Any, str] = {}
        self._transposes: dict[int, str] = {}
        self._rows: set[str] = set()  # The letters with one row, and those with one column.
        self._columns: set[str] = set()
        self._known: dict[Formula, Polynomial] = {}

    def letter(self, atom: Formula) -> str:
        """Return the word for an atom, which is empty for an identity."""
        if isinstance(atom, nodes.Identity) or atom == ones(1, 1):
            return ""
        if atom not in self._codes:
            twin = atom if analysis.is_own_transpose(atom) else atom.T
            for each in dict.fromkeys((atom, twin)):
                code = self._codes[each] = chr(_FIRST_CODE - len(self.atoms))
                self.atoms[code] = each
                self._rows.update(code * (each.shape[0] == 1))
                self._columns.update(code * (each.shape[1] == 1))
            mine, its = self._codes[atom], self._codes[twin]
            self._transposes |= {ord(mine): its, ord(its): mine}
        return self._codes[atom]

    def flipped(self, word: str) -> str:
        """Return a word's transpose."""
        return word[::-1].translate(self._transposes)

    def _new_scalar(self, key: Any, meaning: Formula, word: str) -> None:
        code = self._codes[key] = chr(_FIRST_CODE - len(self.scalars))
        self.scalars[code], self.weights[code] = meaning, max(len(word), 1)
        self.fresh.append((code, word))
        self.budget.keep(20)

    def _trace_of(self, word: str) -> str:
        if word not in self._codes:
            both = word, self.flipped(word)
            closed = word[0] in self._rows
            key = max(both) if closed else max(w[k:] + w[:k] for w in both for k in range(len(word)))
            if key not in self._codes:
                self._new_scalar(key, self.word(key) if closed else self.word(key).trace(), key)
            self._codes[word] = self._codes[key]
        return self._codes[word]

    def closed(self, scalars: str, word: str) -> Monomial:
        """Take every 1×1 stretch out of a word."""
        if self._rows.isdisjoint(word):
            return scalars, word
        rest, start = "", None
        for x in word:
            start = len(rest) if x in self._rows else start
            rest += x
            if start is not None and x in self._columns:
                scalars, rest, start = merged(scalars, self._trace_of(rest[start:])), rest[:start], None
        return scalars, rest

    def word(self, word: str, size: Size = 1) -> Formula:
        """Return a word as a product. The empty word needs a size."""
        return desugar.product((self.atoms[letter] for letter in word), size)

    def formula(self, polynomial: Polynomial, shape: Shape) -> Formula:
        """Return a polynomial as a formula."""
        terms = [
            c * functools.reduce(lambda f, s: self.scalars[s] * f, scalars, self.word(word, shape[0]))
            for (scalars, word), c in polynomial.items()
        ]
        return sum(terms[1:], terms[0]) if terms else zeros(*shape)

    def number(self, value: Any) -> Any:
        """Return a coefficient in its normal form."""
        p = self.modulus
        return mpq(residue(value, p)) if p else value

    def total(self, terms: Iterable[tuple[Monomial, Any]]) -> Polynomial:
        """Add terms up."""
        result: Polynomial = {}
        for monomial, number in terms:
            self.budget.spend(1 + (len(monomial[0]) + len(monomial[1])) // 32 + self.length(number))
            result[monomial] = result.get(monomial, 0) + number
            self.budget.hold(len(result))
        return {monomial: c for monomial, value in result.items() if (c := self.number(value))}

    @staticmethod
    def length(number: Any) -> int:
        """Return the extra steps that arithmetic on a long coefficient takes."""
        return int((number.numerator.bit_length() + number.denominator.bit_length()) // 128)

    def transposed(self, polynomial: Polynomial) -> Polynomial:
        """Return the transpose."""
        return {(scalars, self.flipped(word)): c for (scalars, word), c in polynomial.items()}

    def product(self, a: Polynomial, b: Polynomial) -> Polynomial:
        """Return a product."""
        return self.total(
            (self.closed(merged(s, t), u + v), c * d) for (s, u), c in a.items() for (t, v), d in b.items()
        )

    def trace(self, polynomial: Polynomial, size: Size) -> Polynomial:
        """Return the trace of a polynomial of this size."""
        terms = []
        for (scalars, word), c in polynomial.items():
            turn = next((k for k, x in enumerate(word) if x in self._rows), None)
            if turn is not None:
                terms.append((self.closed(scalars, word[turn:] + word[:turn]), c))
            elif word:
                terms.append(((merged(scalars, self._trace_of(word)), ""), c))
            else:
                terms.append(((scalars, ""), c * constant(size)))
                for name, count in coefficients(size).items():
                    if (dimension := dims(name)) not in self._codes:
                        self._new_scalar(dimension, eye(dimension).trace(), "")
                    terms.append(((merged(scalars, self._codes[dimension]), ""), c * count))
        return self.total(terms)

    def expand(self, formula: Formula) -> Polynomial:
        """Multiply a formula out."""
        for node in nodes.walk([formula], lambda x: x in self._known or isinstance(x, LETTERS)):
            self.budget.spend(1)
            if node not in self._known:
                below = [] if isinstance(node, LETTERS) else [self._known[x] for x in node.operands]
                self._known[node] = {} if 0 in node.shape else self._expanded(node, below)
                self.budget.keep(len(self._known[node]))
        return self._known[formula]

    def _between(self, left: str, middle: Polynomial, right: str) -> list[tuple[Monomial, Any]]:
        return [(self.closed(scalars, left + word + right), c) for (scalars, word), c in middle.items()]

    def _expanded(self, node: nodes.Kind, below: list[Polynomial]) -> Polynomial:
        match node:
            case nodes.Zero():
                return {}
            case nodes.Ones(rows, columns):
                return {
                    ("", self.letter(ones(rows, 1)) + self.flipped(self.letter(ones(columns, 1)))): mpq(1)
                }
            case nodes.Sum() | nodes.Difference() | nodes.Scaled():
                signs = (
                    (node.factor,)
                    if isinstance(node, nodes.Scaled)
                    else (1, 1 if isinstance(node, nodes.Sum) else -1)
                )
                return self.total(
                    (m, k * c) for k, part in zip(signs, below, strict=True) for m, c in part.items()
                )
            case nodes.Product() | nodes.Multiple():
                return self.product(*below)
            case nodes.Transpose():
                return self.transposed(below[0])
            case nodes.Trace(operand):
                return self.trace(below[0], operand.shape[0])
            case nodes.Power(_, exponent):
                result, square = {UNIT: mpq(1)}, below[0]
                while exponent:
                    result = self.product(result, square) if exponent % 2 else result
                    exponent //= 2
                    square = self.product(square, square) if exponent else square
                return result
            case nodes.Slice(operand, top, height, left, width):
                into, out_of = map(self.letter, map(injection, operand.shape, (top, left), (height, width)))
                return self.total(self._between(self.flipped(into), below[0], out_of))
            case nodes.Block():
                terms = []
                for top, left, cell in node.placed():
                    into, out_of = map(self.letter, map(injection, node.shape, (top, left), cell.shape))
                    terms += self._between(into, self._known[cell], self.flipped(out_of))
                return self.total(terms)
        return {self.closed("", self.letter(node)): mpq(1)}
