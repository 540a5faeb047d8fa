"""Multiplying out as a reader does, who cancels a letter against its inverse without a word."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from formulab.formulas import Formula, nodes
from formulab.formulas.dimensions import Size
from formulab.formulas.nodes import Shape
from formulab.verification.checking.ledger import Ledger
from formulab.verification.checking.words import Monomial, Polynomial, Word, Words
from formulab.verification.explaining.argument import Side


def _is_letter(formula: Formula) -> bool:
    plain = formula.operand if isinstance(formula, nodes.Transpose) else formula
    return isinstance(plain, nodes.Symbol | nodes.Inverse | nodes.Determinant)


class Cancelling(Words):
    """Polynomials in which no letter or scalar stands beside its inverse.

    A letter gets one partner at most, so the order of cancelling does not matter.
    """

    def __init__(self, ledger: Ledger, defined: Iterable[Formula]) -> None:
        super().__init__(ledger)
        self._partners: dict[int, int] = {}
        self._reciprocals: dict[int, int] = {}
        for z in defined:
            if isinstance(z, nodes.Inverse) and (_is_letter(z.operand) or _is_inner_product(z.operand)):
                self._pair(z, z.operand)
                self._pair(z.T, z.operand.T)

    def _pair(self, a: Formula, b: Formula) -> None:
        scalar = a.shape == (1, 1)
        found = [(s + word, c) for x in (a, b) for (s, word), c in self.expand(x).items()]
        partners = self._reciprocals if scalar else self._partners
        if [(len(letters), c) for letters, c in found] == [(1, 1), (1, 1)]:
            (x,), (y,) = (letters for letters, _ in found)
            if x not in partners and y not in partners:
                partners |= {x: y, y: x}

    def _monomial(self, scalars: Iterable[int], word: Word) -> Monomial:
        letters, numbers = list[int](), list[int]()
        for x in word:
            if letters and self._partners.get(x) == letters[-1]:
                letters.pop()
            else:
                letters.append(x)
        scalars, word = super()._monomial(scalars, tuple(letters))
        for x in scalars:
            if self._reciprocals.get(x) in numbers:
                numbers.remove(self._reciprocals[x])
            else:
                numbers.append(x)
        return tuple(numbers), word

    def trace(self, polynomial: Polynomial, size: Size) -> Polynomial:
        """Return the trace, in which the two ends of a word are neighbours."""
        parts = []
        for (scalars, word), c in polynomial.items():
            while len(word) > 1 and self._partners.get(word[0]) == word[-1]:
                word = word[1:-1]
            parts.append((c, super().trace({(scalars, word): 1}, size)))
        return self.total(parts)

    def side(self, polynomial: Polynomial, shape: Shape) -> Side:
        """Write a polynomial out: short words first, and of those the positive ones."""
        terms = [
            (self._signed(c), (*(self.scalars[x] for x in scalars), *(self.letters[x] for x in word)))
            for (scalars, word), c in polynomial.items()
        ]
        return Side(tuple(sorted(terms, key=lambda term: (len(term[1]), term[0] < 0))), shape)

    def _signed(self, number: Any) -> Any:
        return number - self.ledger.modulus if 2 * number > self.ledger.modulus > 2 else number


def _is_inner_product(formula: Formula) -> bool:
    """Tell whether a formula is a 1×1 product of inputs."""
    plain = nodes.Symbol | nodes.Transpose | nodes.Product
    return formula.shape == (1, 1) and all(isinstance(x, plain) for x in nodes.walk([formula]))
