"""Polynomials in one variable, as tuples of `mpq` from the constant term up. FLINT factors them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from typing import Any, TypeAlias

from gmpy2 import mpq

from formulab.fields import Field, Matrix
from formulab.fields.modular import residue
from formulab.formulas import Formula, nodes

MAX_DEGREE = 64

Polynomial: TypeAlias = tuple[Any, ...]
Monomial: TypeAlias = tuple[Any, int]
"""A coefficient and an exponent, which may be negative."""


def _to_flint(coefficients: Sequence[Any], p: int) -> Any:
    import flint

    if p:
        residues = [residue(c, p) for c in coefficients]
        return flint.fmpz_mod_poly_ctx(p)(residues)
    return flint.fmpq_poly([flint.fmpq(int(c.numerator), int(c.denominator)) for c in coefficients])


def _monic(polynomial: Any, p: int) -> Polynomial:
    scaled = [c / polynomial.coeffs()[-1] for c in polynomial.coeffs()]
    return tuple(mpq(int(c)) if p else mpq(int(c.p), int(c.q)) for c in scaled)


def _numerator(formula: Formula, inputs: Mapping[Formula, Monomial], p: int) -> Any:
    """Return the numerator of a formula as a rational function of t, or `None` if it is not one.

    Transposes are ignored, so the roots are only suggestions.
    """
    one, t = _to_flint([1], p), _to_flint([0, 1], p)
    found: dict[Formula, tuple[Any, Any]] = {}
    for node in nodes.walk([formula]):
        (a, b), (c, d), *_ = *(found[operand] for operand in node.operands), (one, one), (one, one)
        match node:
            case nodes.Symbol() if node in inputs:
                factor, exponent = inputs[node]
                a, b = _to_flint([factor], p) * t ** max(exponent, 0), t ** max(-exponent, 0)
            case nodes.Identity() | nodes.Transpose():
                pass
            case nodes.Zero():
                a = one * 0
            case nodes.Sum():
                a, b = a * d + c * b, b * d
            case nodes.Difference():
                a, b = a * d - c * b, b * d
            case nodes.Product() | nodes.Multiple():
                a, b = a * c, b * d
            case nodes.Scaled():
                a, b = a * int(node.factor.numerator), b * int(node.factor.denominator)
            case nodes.Power() if node.exponent <= MAX_DEGREE:
                a, b = a**node.exponent, b**node.exponent
            case nodes.Inverse():
                a, b = b, a
            case _:
                return None
        if b.is_zero() or max(a.degree(), b.degree()) > MAX_DEGREE:
            return None
        common = a.gcd(b)
        found[node] = a // common, b // common
    return found[formula][0]


def common_factor(formulas: Iterable[Formula], inputs: Mapping[Formula, Monomial], p: int) -> Polynomial:
    """Return the polynomial at whose roots the formulas vanish, when each input is a monomial in t.

    Formulas that are not rational functions of t are left out. The zero polynomial is `()`.
    """
    common = _to_flint([], p)
    for formula in formulas:
        if (numerator := _numerator(formula, inputs, p)) is not None:
            common = common.gcd(numerator)
    return _monic(common, p)


@lru_cache(maxsize=64)
def prime_power_divisors(coefficients: Polynomial, p: int) -> list[Polynomial]:
    """Return the monic powers of irreducible factors that divide a polynomial, over Q or GF(p)."""
    if (polynomial := _to_flint(coefficients, p)).degree() < 1:
        return []
    powers = [factor**k for factor, count in polynomial.factor()[1] for k in range(1, count + 1)]
    return sorted(_monic(power, p) for power in powers)


def square_root(residue: int, p: int) -> int | None:
    """Return a square root modulo a prime, if there is one."""
    roots = _to_flint([-residue, 0, 1], p).roots()
    return min((int(root) for root, _ in roots), default=None)


def companion(monic: Sequence[Any], field: Field) -> Matrix:
    """Return a matrix whose minimal polynomial is this one."""
    size, p = len(monic) - 1, field.characteristic
    last = [-c % p if p else -c for c in monic]
    return field.matrix([[*(int(j == i - 1) for j in range(size - 1)), last[i]] for i in range(size)])
