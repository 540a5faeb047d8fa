"""A candidate for a scalar: one fraction of factored polynomials in its atoms, from FLINT."""

from __future__ import annotations

from typing import Any

from gmpy2 import mpq

from formulab.formulas import Formula
from formulab.simplification.algebra import Algebra, Terms

_LONGEST, _MOST_ATOMS, _HIGHEST = 120, 8, 16


def _atoms(algebra: Algebra, terms: Terms) -> tuple[list[Formula], int]:
    """List the atoms that are not sums, and bound the degree of the fraction."""
    found: list[Formula] = []
    degree = 0
    for monomial in terms:
        above = below = 0
        for atom, power in monomial.scalars:
            inner, height = _atoms(algebra, algebra.sums[atom]) if atom in algebra.sums else ([atom], 1)
            found += inner
            above, below = above + max(power, 0) * height, below + max(-power, 0) * height
        degree = max(degree, above) + below
    return list(dict.fromkeys(found)), degree


def as_fraction(algebra: Algebra, scalar: Formula) -> Formula | None:
    """Return a 1×1 formula in lowest terms, unless it is large."""
    if scalar.shape != (1, 1) or algebra.length(scalar).symbols > _LONGEST:
        return None
    atoms, degree = _atoms(algebra, algebra.terms(scalar))
    if not 0 < len(atoms) <= _MOST_ATOMS or not 1 < degree <= _HIGHEST:
        return None
    import flint

    ring = flint.fmpq_mpoly_ctx.get(("x", len(atoms)), "lex")
    letters = dict(zip(atoms, ring.gens(), strict=True))

    def read(terms: Terms) -> tuple[Any, Any]:
        top, bottom = ring.constant(0), ring.constant(1)
        for monomial, number in terms.items():
            a, b = ring.constant(int(number.numerator)), ring.constant(int(number.denominator))
            for atom, power in monomial.scalars:
                pair = read(algebra.sums[atom]) if atom in algebra.sums else (letters[atom], 1)
                c, d = pair[:: 1 if power > 0 else -1]
                a, b = a * c ** abs(power), b * d ** abs(power)
            top, bottom = top * b + a * bottom, bottom * b
        return top, bottom

    def written(polynomial: Any) -> Formula:
        content, parts = polynomial.factor()
        result = algebra.write({}, (1, 1)) + mpq(int(content.p), int(content.q))
        for part, power in parts:
            total = algebra.write({}, (1, 1))
            for exponents, number in part.terms():
                term: Formula | mpq = mpq(int(number.p), int(number.q))
                for atom, exponent in zip(atoms, exponents, strict=True):
                    term = atom ** int(exponent) * term
                total += term
            result *= total ** int(power)
        return result

    top, bottom = read(algebra.terms(scalar))
    if bottom.is_zero():
        return None
    common = top.gcd(bottom)
    return algebra.tidy(written(top / common) / written(bottom / common))
