"""A candidate for a 1×1 formula: one fraction in lowest terms, with both of its parts factored.

Scalars commute, so such a formula is an ordinary rational function of its atoms, such as inputs, traces
and inner products. FLINT cancels and factors that: (s² - t²) / (s - t) becomes s + t.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple

from gmpy2 import mpq

from formulab.formulas import Formula
from formulab.simplification.algebra import TermAlgebra
from formulab.simplification.terms import Terms

if TYPE_CHECKING:
    from flint import fmpq, fmpq_mpoly

# Beyond these limits the polynomials can have too many terms to factor quickly.
_MOST_SYMBOLS = 120
_MOST_VARIABLES = 8
_HIGHEST_DEGREE = 16


class _PolynomialQuotient(NamedTuple):
    numerator: fmpq_mpoly
    denominator: fmpq_mpoly


def _variables_and_degree(terms: Terms, sums: Mapping[Formula, Terms]) -> tuple[list[Formula], int]:
    """List the atoms that are not sums, and estimate the degree of the terms as one fraction."""
    variables: list[Formula] = []
    degree = 0
    for monomial in terms:
        numerator_degree = denominator_degree = 0
        for atom, exponent in monomial.scalars:
            inside, atom_degree = _variables_and_degree(sums[atom], sums) if atom in sums else ([atom], 1)
            variables += inside
            if exponent > 0:
                numerator_degree += exponent * atom_degree
            else:
                denominator_degree -= exponent * atom_degree
        degree = max(degree, numerator_degree) + denominator_degree
    return list(dict.fromkeys(variables)), degree


def _from_flint(number: fmpq) -> mpq:
    return mpq(int(number.p), int(number.q))


class _ScalarPolynomials:
    """Translates between 1×1 formulas and FLINT's polynomials over Q, with one variable for each atom."""

    def __init__(self, algebra: TermAlgebra, atoms: Sequence[Formula]) -> None:
        import flint  # It takes long to load, and most formulas never get here.

        self._algebra = algebra
        self._ring = flint.fmpq_mpoly_ctx.get(("x", len(atoms)), "lex")
        self._variables = dict(zip(atoms, self._ring.gens(), strict=True))

    def quotient(self, terms: Terms) -> _PolynomialQuotient:
        """Bring terms over one denominator, without cancelling."""
        top, bottom = self._ring.constant(0), self._ring.constant(1)
        for monomial, number in terms.items():
            term_top = self._ring.constant(int(number.numerator))
            term_bottom = self._ring.constant(int(number.denominator))
            for atom, exponent in monomial.scalars:
                atom_top, atom_bottom = self._of_atom(atom)
                if exponent < 0:
                    atom_top, atom_bottom = atom_bottom, atom_top
                term_top = term_top * atom_top ** abs(exponent)
                term_bottom = term_bottom * atom_bottom ** abs(exponent)
            top = top * term_bottom + term_top * bottom
            bottom = bottom * term_bottom
        return _PolynomialQuotient(top, bottom)

    def _of_atom(self, atom: Formula) -> _PolynomialQuotient:
        if atom in self._algebra.sums:
            return self.quotient(self._algebra.sums[atom])
        return _PolynomialQuotient(self._variables[atom], self._ring.constant(1))

    def factored(self, polynomial: fmpq_mpoly) -> Formula:
        """Write a polynomial as a number times powers of its irreducible factors. It needs tidying."""
        content, factors = polynomial.factor()
        result = self._zero() + _from_flint(content)
        for factor, multiplicity in factors:
            result *= self._written(factor) ** int(multiplicity)
        return result

    def _written(self, polynomial: fmpq_mpoly) -> Formula:
        total = self._zero()
        for exponents, number in polynomial.terms():
            term: Formula | mpq = _from_flint(number)
            for atom, exponent in zip(self._variables, exponents, strict=True):
                term = atom ** int(exponent) * term
            total += term
        return total

    def _zero(self) -> Formula:
        return self._algebra.write({}, (1, 1))


def as_fraction(algebra: TermAlgebra, scalar: Formula) -> Formula | None:
    """Return a 1×1 formula in lowest terms, unless it is large or has nothing that could cancel."""
    if scalar.shape != (1, 1) or algebra.length(scalar).symbols > _MOST_SYMBOLS:
        return None
    terms = algebra.terms(scalar)
    atoms, degree = _variables_and_degree(terms, algebra.sums)
    if not 0 < len(atoms) <= _MOST_VARIABLES or not 1 < degree <= _HIGHEST_DEGREE:
        return None
    polynomials = _ScalarPolynomials(algebra, atoms)
    top, bottom = polynomials.quotient(terms)
    if bottom.is_zero():
        return None
    common = top.gcd(bottom)
    return algebra.tidy(polynomials.factored(top / common) / polynomials.factored(bottom / common))
