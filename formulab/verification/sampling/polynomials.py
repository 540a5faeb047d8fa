"""Polynomials in one variable, as tuples of `mpq` from the constant term up. FLINT factors them."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

from gmpy2 import mpq

from formulab.fields import Field, Matrix
from formulab.formulas import Formula, analysis, nodes
from formulab.verification.budget import Budget, Exhausted
from formulab.verification.search.algebra import Algebra

MAX_DEGREE = 64


@lru_cache(maxsize=64)
def in_one_symbol(formula: Formula, x: Formula) -> list[Any] | None:
    """Return the coefficients, if the formula is a polynomial in x alone."""
    if analysis.degrees(nodes.walk([formula]))[formula] > MAX_DEGREE:
        return None
    algebra = Algebra(0, Budget(20_000))
    try:
        terms, letter = algebra.expand(formula), algebra.letter(x)
    except Exhausted:
        return None
    if not any(terms) or any(word.strip(letter) for word in terms):
        return None
    return [terms.get(letter * k, mpq(0)) for k in range(max(map(len, terms)) + 1)]


@lru_cache(maxsize=64)
def prime_power_divisors(coefficients: tuple[Any, ...], p: int) -> list[tuple[Any, ...]]:
    """Return the monic powers of irreducible factors that divide a polynomial, over Q or GF(p)."""
    import flint

    if p:
        residues = [int(c.numerator * pow(c.denominator, -1, p) % p) for c in coefficients]
        polynomial = flint.fmpz_mod_poly_ctx(p)(residues)
    else:
        polynomial = flint.fmpq_poly([flint.fmpq(int(c.numerator), int(c.denominator)) for c in coefficients])
    if polynomial.degree() < 1:
        return []
    powers = [factor**k for factor, count in polynomial.factor()[1] for k in range(1, count + 1)]
    monic = [[c / power.coeffs()[-1] for c in power.coeffs()] for power in powers]
    return sorted(tuple(mpq(int(c)) if p else mpq(int(c.p), int(c.q)) for c in each) for each in monic)


def companion(monic: Sequence[Any], field: Field) -> Matrix:
    """Return a matrix whose minimal polynomial is this one."""
    size = len(monic) - 1
    return field.matrix([[*(int(j == i - 1) for j in range(size - 1)), -monic[i]] for i in range(size)])
