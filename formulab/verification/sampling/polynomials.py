"""Polynomials in one variable t, over Q or GF(p), and the matrices that are their roots.

An assumption such as A³ = A says that A is a root of a polynomial. Every root is similar to a direct sum of
companion matrices of the polynomial's prime-power divisors. FLINT does the arithmetic and the factoring.
Throughout, `p` is the characteristic, and 0 stands for Q.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from typing import Any, NamedTuple, TypeAlias

from gmpy2 import mpq

from formulab.fields import Entry, Field, Matrix, bulk
from formulab.fields.modular import residue
from formulab.formulas import Formula, nodes

MAX_DEGREE = 64
"""Polynomials of a higher degree are not worked out."""

Polynomial: TypeAlias = tuple[mpq, ...]
"""The coefficients from the constant term up. The zero polynomial is `()`."""

_FlintPolynomial: TypeAlias = Any  # python-flint has no type information.


class PowerOfT(NamedTuple):
    """coefficient · t^exponent, where the exponent may be negative."""

    coefficient: Entry
    exponent: int


T = PowerOfT(coefficient=1, exponent=1)


class _Quotient(NamedTuple):
    """A rational function of t."""

    top: _FlintPolynomial
    bottom: _FlintPolynomial


def degree(polynomial: Polynomial) -> int:
    """Return the degree, which is -1 for the zero polynomial."""
    return len(polynomial) - 1


def common_factor(formulas: Iterable[Formula], inputs: Mapping[Formula, PowerOfT], p: int) -> Polynomial:
    """Return the polynomial at whose roots the formulas vanish, when each input is a power of t.

    Formulas that are not rational functions of t are left out. Transposes are ignored, so the roots are
    only suggestions.
    """
    common = _to_flint([], p)
    for formula in formulas:
        numerator = _numerator(formula, inputs, p)
        if numerator is not None:
            common = common.gcd(numerator)
    return _monic(common, p)


@lru_cache(maxsize=64)
def prime_power_divisors(coefficients: Polynomial, p: int) -> list[Polynomial]:
    """Return the monic powers of irreducible factors that divide a polynomial."""
    polynomial = _to_flint(coefficients, p)
    if polynomial.degree() < 1:
        return []
    _, factors = polynomial.factor()
    powers = [factor**k for factor, multiplicity in factors for k in range(1, multiplicity + 1)]
    return sorted(_monic(power, p) for power in powers)


def square_root(number: int, p: int) -> int | None:
    """Return a square root modulo a prime, if there is one."""
    roots = _to_flint([-number, 0, 1], p).roots()
    return min((int(root) for root, _ in roots), default=None)


def companion(monic: Polynomial, field: Field) -> Matrix:
    """Return a matrix whose minimal polynomial is this one: it multiplies by t in the basis 1, t, t², …."""
    size = degree(monic)
    p = field.characteristic
    rows: list[list[Entry]] = [[0] * size for _ in range(size)]
    for i, row in enumerate(rows):
        if i > 0:
            row[i - 1] = 1
        row[-1] = residue(-monic[i], p) if p else -monic[i]
    return field.matrix(rows)


def direct_sum(blocks: Sequence[Matrix]) -> Matrix:
    """Return the block-diagonal matrix of some square ones."""
    spans = bulk.spans([block.shape[0] for block in blocks])
    size = sum(map(len, spans))
    parts = [(span, span, block) for span, block in zip(spans, blocks, strict=True)]
    return bulk.assemble(blocks[0].field, size, size, parts)


def _to_flint(coefficients: Sequence[Entry], p: int) -> _FlintPolynomial:
    import flint

    if p:
        return flint.fmpz_mod_poly_ctx(p)([residue(c, p) for c in coefficients])
    return flint.fmpq_poly([flint.fmpq(int(c.numerator), int(c.denominator)) for c in coefficients])


def _monic(polynomial: _FlintPolynomial, p: int) -> Polynomial:
    coefficients = polynomial.coeffs()
    scaled = [c / coefficients[-1] for c in coefficients]
    return tuple(mpq(int(c)) if p else mpq(int(c.p), int(c.q)) for c in scaled)


def _numerator(formula: Formula, inputs: Mapping[Formula, PowerOfT], p: int) -> _FlintPolynomial | None:
    """Return the numerator of a formula as a rational function of t, if it is one.

    The result is also `None` if a part divides by zero, or has a degree above `MAX_DEGREE`.
    """
    one = _to_flint([1], p)
    t = _to_flint([0, 1], p)
    quotients: dict[Formula, _Quotient] = {}
    for node in nodes.walk([formula]):
        quotient: _Quotient | None
        if node in inputs:
            coefficient, exponent = inputs[node]
            quotient = _Quotient(_to_flint([coefficient], p) * t ** max(exponent, 0), t ** max(-exponent, 0))
        else:
            quotient = _operation(node, [quotients[operand] for operand in node.operands], one)
        if quotient is None:
            return None
        top, bottom = quotient
        if bottom.is_zero() or max(top.degree(), bottom.degree()) > MAX_DEGREE:
            return None
        common = top.gcd(bottom)
        quotients[node] = _Quotient(top // common, bottom // common)
    return quotients[formula].top


def _operation(node: Formula, operands: list[_Quotient], one: _FlintPolynomial) -> _Quotient | None:
    """Apply a node's operation to the quotients a/b and c/d, or return `None` if it has no meaning there."""
    match node, operands:
        case nodes.Identity(), []:
            return _Quotient(one, one)
        case nodes.Zero(), []:
            return _Quotient(one * 0, one)
        case nodes.Transpose(), [same]:
            return same
        case nodes.Sum(), [(a, b), (c, d)]:
            return _Quotient(a * d + c * b, b * d)
        case nodes.Difference(), [(a, b), (c, d)]:
            return _Quotient(a * d - c * b, b * d)
        case nodes.Product() | nodes.Multiple(), [(a, b), (c, d)]:
            return _Quotient(a * c, b * d)
        case nodes.Scaled(factor=factor), [(a, b)]:
            return _Quotient(a * int(factor.numerator), b * int(factor.denominator))
        case nodes.Power(exponent=exponent), [(a, b)] if exponent <= MAX_DEGREE:
            return _Quotient(a**exponent, b**exponent)
        case nodes.Inverse(), [(a, b)]:
            return _Quotient(b, a)
    return None
