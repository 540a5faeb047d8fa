"""Polynomial arithmetic that cancels A against A⁻¹ automatically, as one does by hand.

To the checker, A A⁻¹ = I is a law that a derivation must cite. Replaying a derivation with this arithmetic
in place of the checker's own makes those steps say 0 = 0, so that they drop out of the explanation.
"""

from __future__ import annotations

from collections.abc import Iterable

from gmpy2 import mpq

from formulab.formulas import Formula, nodes
from formulab.formulas.dimensions import Size
from formulab.formulas.nodes import Shape
from formulab.verification.checker.ledger import Coefficient, Ledger
from formulab.verification.checker.words import Monomial, Polynomial, Word, Words
from formulab.verification.explanations.argument import WrittenSum, WrittenTerm


def _reads_as_one_letter(formula: Formula) -> bool:
    """Tell whether a formula is an input, an inverse or a determinant, or the transpose of one."""
    plain = formula.operand if isinstance(formula, nodes.Transpose) else formula
    return isinstance(plain, nodes.Symbol | nodes.Inverse | nodes.Determinant)


def _is_scalar_product_of_inputs(formula: Formula) -> bool:
    """Tell whether a formula is a 1×1 product of inputs."""
    plain = nodes.Symbol | nodes.Transpose | nodes.Product
    return formula.shape == (1, 1) and all(isinstance(node, plain) for node in nodes.walk([formula]))


class CancellingWords(Words):
    """Polynomials in which no letter stands beside its inverse, and no scalar occurs with its reciprocal.

    A scalar is a 1×1 factor, which commutes with everything. Letters and scalars are stored by index.
    A letter is paired with one inverse at most, so the order of cancelling does not matter.

    Args:
        ledger: The arithmetic of coefficients.
        defined: Nodes that have a value. The inverses among them cancel, if they invert a letter or a
            1×1 product of inputs such as xᵀy.
    """

    def __init__(self, ledger: Ledger, defined: Iterable[Formula]) -> None:
        super().__init__(ledger)
        self._inverse_letters: dict[int, int] = {}
        self._reciprocal_scalars: dict[int, int] = {}
        for node in defined:
            if not isinstance(node, nodes.Inverse):
                continue
            if _reads_as_one_letter(node.operand) or _is_scalar_product_of_inputs(node.operand):
                self._pair(node, node.operand)
                self._pair(node.T, node.operand.T)

    def _single_factor(self, formula: Formula) -> int | None:
        """Return the index of the letter or scalar to which a formula multiplies out, if it is just one."""
        match list(self.expand(formula).items()):
            case [((scalars, word), 1)] if len(scalars + word) == 1:  # One term, which is one bare factor.
                return (scalars + word)[0]
        return None

    def _pair(self, inverse: Formula, operand: Formula) -> None:
        """Let two formulas cancel from now on, unless one of them has a partner already."""
        partners = self._reciprocal_scalars if inverse.shape == (1, 1) else self._inverse_letters
        first, second = self._single_factor(inverse), self._single_factor(operand)
        if first is None or second is None or first in partners or second in partners:
            return
        partners[first] = second
        partners[second] = first

    def _monomial(self, scalars: Iterable[int], word: Word) -> Monomial:
        """Cancel neighbouring letters, make each 1×1 subword such as xᵀAy a scalar, and cancel scalars."""
        letters: list[int] = []
        for letter in word:
            if letters and self._inverse_letters.get(letter) == letters[-1]:
                letters.pop()
            else:
                letters.append(letter)
        scalars, word = super()._monomial(scalars, tuple(letters))
        kept: list[int] = []
        for scalar in scalars:
            if self._reciprocal_scalars.get(scalar) in kept:
                kept.remove(self._reciprocal_scalars[scalar])
            else:
                kept.append(scalar)
        return tuple(kept), word

    def trace(self, polynomial: Polynomial, size: Size) -> Polynomial:
        """Return the trace, in which the two ends of a word are neighbours and may cancel."""
        parts = []
        for (scalars, word), coefficient in polynomial.items():
            while len(word) > 1 and self._inverse_letters.get(word[0]) == word[-1]:
                word = word[1:-1]
            parts.append((coefficient, super().trace({(scalars, word): mpq(1)}, size)))
        return self.total(parts)

    def written(self, polynomial: Polynomial, shape: Shape) -> WrittenSum:
        """Write a polynomial out: terms with fewer factors first, and among equals the positive ones."""
        terms = []
        for (scalars, word), coefficient in polynomial.items():
            factors = [self.scalars[scalar] for scalar in scalars] + [self.letters[letter] for letter in word]
            terms.append(WrittenTerm(self.signed(coefficient), tuple(factors)))
        terms.sort(key=lambda term: (len(term.factors), term.number < 0))
        return WrittenSum(tuple(terms), shape)

    def signed(self, number: Coefficient) -> Coefficient:
        """Return a coefficient as it is shown: modulo an odd prime, the residue of least magnitude."""
        p = self.ledger.modulus
        return number - p if p > 2 and 2 * number > p else number
