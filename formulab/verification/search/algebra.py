"""Noncommutative polynomials for the search. A word is a string, with one character a letter."""

from __future__ import annotations

import functools
import operator
from collections.abc import Iterable
from typing import Any, TypeAlias

from gmpy2 import mpq

from formulab.formulas import Formula, analysis, eye, nodes
from formulab.formulas.building import injection
from formulab.verification.budget import Budget

Polynomial: TypeAlias = dict[str, Any]
# Codes count down, and of two words of one length the one that sorts first leads. So later letters,
# such as an inverse after its argument, are rewritten in terms of earlier ones.
_FIRST_CODE = 0x10FFFF


class Algebra:
    """Letters for the atoms of formulas, and arithmetic in Q or modulo a prime."""

    def __init__(self, modulus: int, budget: Budget) -> None:
        self.modulus, self.budget = modulus, budget
        self.atoms: dict[str, Formula] = {}
        self._letters: dict[Formula, str] = {}
        self._transposes: dict[int, str] = {}
        self._known: dict[Formula, Polynomial] = {}

    def letter(self, atom: Formula) -> str:
        """Return the word for an atom, which is empty for an identity."""
        if isinstance(atom, nodes.Identity):
            return ""
        if atom not in self._letters:
            twin = atom if analysis.is_own_transpose(atom) else atom.T
            for each in dict.fromkeys((atom, twin)):
                self._letters[each] = chr(_FIRST_CODE - len(self.atoms))
                self.atoms[self._letters[each]] = each
            mine, its = self._letters[atom], self._letters[twin]
            self._transposes |= {ord(mine): its, ord(its): mine}
        return self._letters[atom]

    def spelled(self, word: str) -> tuple[Formula, ...]:
        """Return a word's atoms."""
        return tuple(self.atoms[letter] for letter in word)

    def formula(self, word: str, size: Any = None) -> Formula:
        """Return a word as a product. The empty word needs a size."""
        return functools.reduce(operator.matmul, self.spelled(word)) if word else eye(size)

    def number(self, value: Any) -> Any:
        """Return a coefficient in its normal form."""
        p = self.modulus
        return mpq(value.numerator * pow(value.denominator, -1, p) % p) if p else value

    def total(self, terms: Iterable[tuple[str, Any]]) -> Polynomial:
        """Add terms up."""
        result: Polynomial = {}
        for word, number in terms:
            self.budget.spend(1 + len(word) // 32 + self.length(number))
            result[word] = result.get(word, 0) + number
        return {word: c for word, value in result.items() if (c := self.number(value))}

    @staticmethod
    def length(number: Any) -> int:
        """Return the extra steps that arithmetic on a long coefficient takes."""
        return int((number.numerator.bit_length() + number.denominator.bit_length()) // 128)

    def transposed(self, polynomial: Polynomial) -> Polynomial:
        """Return the transpose."""
        return {word[::-1].translate(self._transposes): c for word, c in polynomial.items()}

    def _product(self, a: Polynomial, b: Polynomial) -> Polynomial:
        return self.total((u + v, c * d) for u, c in a.items() for v, d in b.items())

    def expand(self, formula: Formula) -> Polynomial:
        """Multiply a formula out."""
        for node in nodes.walk([formula]):
            self.budget.spend(1)
            if node not in self._known:
                value = self._expanded(node, [self._known[x] for x in node.operands])
                self._known[node] = {} if 0 in node.shape else value
        return self._known[formula]

    def _expanded(self, node: Formula, below: list[Polynomial]) -> Polynomial:
        if isinstance(node, nodes.Sum | nodes.Difference | nodes.Scaled):
            weights = (
                (node.factor,)
                if isinstance(node, nodes.Scaled)
                else (1, 1 if isinstance(node, nodes.Sum) else -1)
            )
            pairs = zip(weights, below, strict=True)
            return self.total((w, k * c) for k, part in pairs for w, c in part.items())
        if isinstance(node, nodes.Product):
            return self._product(*below)
        if isinstance(node, nodes.Transpose):
            return self.transposed(below[0])
        if isinstance(node, nodes.Power):
            result, square, exponent = {"": mpq(1)}, below[0], node.exponent
            while exponent:
                result = self._product(result, square) if exponent % 2 else result
                exponent //= 2
                square = self._product(square, square) if exponent else square
            return result
        if isinstance(node, nodes.Block):
            terms = []
            for top, left, cell in node.placed():
                into = self.letter(injection(node.shape[0], top, cell.shape[0]))
                out_of = self.letter(injection(node.shape[1], left, cell.shape[1]))
                out_of = out_of.translate(self._transposes)
                terms += [(into + word + out_of, c) for word, c in self._known[cell].items()]
            return self.total(terms)
        return {} if isinstance(node, nodes.Zero) else {self.letter(node): mpq(1)}
