"""Integer polynomials in commuting variables, for the method `"entries"`. FLINT does the arithmetic.

One call into FLINT can neither be interrupted nor refused halfway, so each is paid for beforehand.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import Protocol, SupportsInt

from formulab.verification.checker.ledger import Ledger, require
from formulab.verification.checker.meter import weight_of_bits

HIGHEST_DEGREE = 256
"""The highest total degree of a product."""


class FlintInteger(SupportsInt, Protocol):
    """What is used of FLINT's `fmpz`."""

    def bit_length(self) -> int:
        """Return the number of binary digits."""


class IntegerPolynomial(Protocol):
    """What is used of FLINT's `fmpz_mpoly`. Its length counts its terms, and `/` divides exactly."""

    def __len__(self) -> int: ...
    def __neg__(self) -> IntegerPolynomial: ...
    def __add__(self, other: IntegerPolynomial, /) -> IntegerPolynomial: ...
    def __sub__(self, other: IntegerPolynomial, /) -> IntegerPolynomial: ...
    def __mul__(self, other: IntegerPolynomial | int, /) -> IntegerPolynomial: ...
    def __truediv__(self, other: IntegerPolynomial, /) -> IntegerPolynomial: ...

    def gcd(self, other: IntegerPolynomial, /) -> IntegerPolynomial:
        """Return the greatest common divisor."""

    def coeffs(self) -> Sequence[FlintInteger]:
        """Return the coefficient of each term."""

    def monomial(self, index: int, /) -> Sequence[FlintInteger]:
        """Return the exponent of each variable in one term."""

    def terms(self) -> Iterable[tuple[Sequence[FlintInteger], FlintInteger]]:
        """Return the exponents and the coefficient of each term."""

    def degrees(self) -> Sequence[FlintInteger]:
        """Return the degree in each variable."""

    def total_degree(self) -> FlintInteger:
        """Return the largest sum of the exponents of a term."""


def _quotient_terms(polynomial: IntegerPolynomial, degrees: Sequence[int]) -> int:
    """Estimate the most terms in a quotient of a polynomial with these degrees.

    A quotient can be far longer than its dividend: (x³² − 1)/(x − 1) has 32 terms, and a product of eight
    such has 32⁸. It grows by filling in exponents that the dividend skips, so those are counted. A few
    more terms can hide such gaps, so a variable of degree d is also taken to give a factor of d/4.
    """
    terms = len(polynomial)
    exponents_met: dict[int, set[int]] = {k: set() for k, degree in enumerate(degrees) if degree > 2}
    if not exponents_met:
        return terms
    for index in range(terms):
        exponents = polynomial.monomial(index)
        for k, met in exponents_met.items():
            met.add(int(exponents[k]))
    growth = 1.0
    for met in exponents_met.values():
        span = max(met) - min(met)
        growth *= max((span + 1) / len(met), span / 4)
    variables = sum(degree > 0 for degree in degrees)
    within_total_degree = math.comb(int(polynomial.total_degree()) + variables, variables)
    within_each_degree = math.prod(degree + 1 for degree in degrees)
    return int(min(terms * growth, within_total_degree, within_each_degree))


class PolynomialRing:
    """The polynomials in some variables, with the operations whose work must be counted."""

    def __init__(self, variables: int, ledger: Ledger) -> None:
        import flint

        context = flint.fmpz_mpoly_ctx.get(("x", max(variables, 1)), "lex")
        self.variables: Sequence[IntegerPolynomial] = context.gens()
        self.zero: IntegerPolynomial = context.constant(0)
        self.one: IntegerPolynomial = context.constant(1)
        self._ledger = ledger
        self._term_length = 1 + variables // 32  # A term holds an exponent for each variable.
        self._has_long_numbers = False  # Until it has, no operation needs to look at the coefficients.

    def _weight(self, polynomial: IntegerPolynomial) -> int:
        """Return the steps of one operation on the longest coefficient."""
        return weight_of_bits(max((number.bit_length() for number in polynomial.coeffs()), default=0))

    def keep(self, polynomial: IntegerPolynomial) -> None:
        """Pay for a polynomial that later operations will use."""
        weight = self._weight(polynomial)
        if weight > 1:
            self._has_long_numbers = True
        self._ledger.spend(5 + len(polynomial) * (self._term_length // 2 + weight))

    def times(self, a: IntegerPolynomial, b: IntegerPolynomial) -> IntegerPolynomial:
        """Return a b."""
        pairs = len(a) * len(b)
        self._ledger.check_size(pairs)
        weight = self._weight(a) + self._weight(b) if self._has_long_numbers else 1
        self._ledger.spend(3 + pairs * self._term_length * weight // 16)
        require(int(a.total_degree()) + int(b.total_degree()) <= HIGHEST_DEGREE)
        product = a * b
        self._ledger.spend(len(product) * self._term_length // 4)  # It is kept, or added to others.
        return product

    def gcd(self, a: IntegerPolynomial, b: IntegerPolynomial) -> IntegerPolynomial:
        """Return a greatest common divisor, after paying for it and for dividing by it."""
        terms = len(a) + len(b)
        if len(a) > 1 and len(b) > 1:  # Otherwise the divisor is one term, and nothing can grow.
            a_degrees, b_degrees = list(map(int, a.degrees())), list(map(int, b.degrees()))
            if max(a_degrees + b_degrees) > 2:
                self._ledger.spend(terms * 2 * self._term_length)
            terms = _quotient_terms(a, a_degrees) + _quotient_terms(b, b_degrees)
            self._ledger.check_size(terms)
            variables = sum(degree > 0 for degree in a_degrees)
            self._ledger.spend(terms * variables * max(int(a.total_degree()), int(b.total_degree())) // 64)
        weight = max(self._weight(a), self._weight(b)) if self._has_long_numbers else 1
        self._ledger.spend(3 + terms * self._term_length * weight // 4)
        return a.gcd(b)
