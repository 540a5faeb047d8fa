"""Reading a formula as a sum of terms or as a product of two, without multiplying anything out."""

from __future__ import annotations

from collections.abc import Collection
from typing import NamedTuple

from gmpy2 import mpq

from formulab.formulas import Formula, desugar, nodes

# Formulas share their parts, so a short one can stand for a huge sum. Past this many terms, sums stay whole.
_MAX_TERMS = 16
_MAX_UNROLLED_EXPONENT = 4


class Summand(NamedTuple):
    """A number times a formula."""

    number: mpq
    formula: Formula


def summands(formula: Formula, whole: Collection[Formula] = ()) -> list[Summand]:
    """List the terms of a sum from left to right. Its parts that are listed in `whole` are not opened."""
    found: list[Summand] = []
    waiting = [Summand(mpq(1), formula)]
    while waiting:
        number, part = waiting.pop()
        has_room = len(found) + len(waiting) < _MAX_TERMS
        match part:
            case _ if part in whole and part != formula:
                found.append(Summand(number, part))
            case nodes.Sum(left, right) if has_room:
                waiting += [Summand(number, right), Summand(number, left)]
            case nodes.Difference(left, right) if has_room:
                waiting += [Summand(-number, right), Summand(number, left)]
            case nodes.Scaled(factor, operand) if factor:
                waiting.append(Summand(number * factor, operand))
            case _:
                found.append(Summand(number, part))
    return found


def factorisations(formula: Formula) -> list[tuple[Formula, Formula]]:
    """List the ways to write a product, or a small power, as a product of two."""
    if isinstance(formula, nodes.Multiple):
        return [(formula.scalar * left, right) for left, right in factorisations(formula.operand)]
    factors = []
    for factor in desugar.factors(formula):
        if isinstance(factor, nodes.Power) and 0 < factor.exponent <= _MAX_UNROLLED_EXPONENT:
            factors += [factor.base] * factor.exponent
        else:
            factors.append(factor)
    size = formula.shape[0]
    return [
        (desugar.product(factors[:k], size), desugar.product(factors[k:], size))
        for k in range(1, len(factors))
    ]
