"""From the normal form of `terms.py` back to a formula.

Many formulas have the same terms, and some are shorter than the terms written one after another:
(A + B)ᵀ is shorter than Aᵀ + Bᵀ. So the writer remembers the shortest *spelling* that it has seen of each
sum of terms.
"""

from __future__ import annotations

import itertools
from collections.abc import Container
from typing import TypeAlias

from gmpy2 import mpq

from formulab.formulas import Formula, zeros
from formulab.formulas.desugar import product
from formulab.formulas.nodes import Shape
from formulab.simplification.lengths import Lengths
from formulab.simplification.terms import Monomial, Terms, Word, common_magnitude
from formulab.simplification.words import bare

TermsKey: TypeAlias = tuple[Shape, frozenset[tuple[Monomial, mpq]]]
_ONE = mpq(1)


def terms_key(terms: Terms, shape: Shape) -> TermsKey:
    """Return a dictionary key for a sum, in which the order of its terms plays no part."""
    return shape, frozenset(terms.items())


class TermWriter:
    """Writes terms as formulas.

    Args:
        length: The measure by which spellings are compared.
        inverses: The atoms that are inverses of words.
        compact: Write A A as A², and B⁻¹ A⁻¹ as (A B)⁻¹.

    Attributes:
        work: How many terms and atoms have been written.
    """

    def __init__(self, length: Lengths, inverses: Container[Formula], *, compact: bool) -> None:
        self._length = length
        self._inverses = inverses
        self._compact = compact
        self._spellings: dict[TermsKey, Formula] = {}
        self.work = 0

    def add_spelling(self, formula: Formula, terms: Terms) -> Formula:
        """Record that a formula has these terms, and return the shortest one known that has them."""
        key = terms_key(terms, formula.shape)
        shortest = self._spellings.setdefault(key, formula)
        if self._length(formula) < self._length(shortest):
            shortest = self._spellings[key] = formula
        return shortest

    def term_by_term(self, terms: Terms, shape: Shape) -> Formula:
        """Write a sum with a positive term first and a shared magnitude taken out: -2A + 2B is 2 (B - A)."""
        leading = next((monomial for monomial, number in terms.items() if number > 0), None)
        common = common_magnitude(terms) if len(terms) > 1 else _ONE
        total = None
        for monomial in sorted(terms, key=lambda monomial: monomial != leading):
            self.work += 1 + len(monomial.word)
            written = self.monomial(monomial, shape)
            number = terms[monomial] / common
            if total is None:
                total = written * number
            elif number > 0:
                total += written * number
            else:
                total -= written * -number
        return zeros(*shape) if total is None else total * common

    def monomial(self, monomial: Monomial, shape: Shape) -> Formula:
        """Write scalars × word, with the scalars of negative exponent as one divisor."""
        factors = self._factors(monomial.word)
        multipliers = [atom**exponent for atom, exponent in monomial.scalars if exponent > 0]
        divisors = [atom**-exponent for atom, exponent in monomial.scalars if exponent < 0]
        if shape == (1, 1):
            if divisors:
                factors.append(product(divisors, 1).inv())
            written = product([*multipliers, *factors], 1)
        else:
            written = product(factors, shape[0])
            if multipliers:
                written = product(multipliers, 1) * written
            if divisors:
                written /= product(divisors, 1)
        known = self._spellings.get(terms_key({monomial: _ONE}, shape), written)
        return min(written, known, key=self._length)

    def _factors(self, word: Word) -> list[Formula]:
        """Write a word as factors: repeated atoms as a power, and neighbouring inverses as one inverse."""
        factors: list[Formula] = []
        for are_inverses, run in itertools.groupby(word, self._inverses.__contains__):
            powers = [(atom, len(list(copies))) for atom, copies in itertools.groupby(run)]
            if are_inverses and self._compact and len(powers) > 1:
                inside: list[Formula] = []
                for atom, exponent in reversed(powers):
                    inside += self._power(bare(atom), exponent)
                factors.append(product(inside, 1).inv())
            else:
                for atom, exponent in powers:
                    factors += self._power(atom, exponent)
        return factors

    def _power(self, base: Formula, exponent: int) -> list[Formula]:
        if exponent == 1:
            return [base]
        if exponent == 2 and not self._compact:
            return [base, base]
        return [base**exponent]
