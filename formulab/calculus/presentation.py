"""The last step of a derivative: from collected terms to the form in which a textbook prints them."""

from __future__ import annotations

import itertools

from gmpy2 import mpq

from formulab.calculus.tidy_algebra import TidyAlgebra
from formulab.formulas import Formula, nodes
from formulab.formulas.desugar import product
from formulab.formulas.nodes import Shape
from formulab.simplification.terms import Monomial, Terms, Word, combined

_MOST_PAIRED_TERMS = 12
"""Pairing compares every two terms, and nobody reads a sum that is longer than this."""
_MOST_FACTORS = 16
"""`_factors` splits off no more than this many. Rebuilding long products would take quadratic time."""


def presented(formula: Formula, algebra: TidyAlgebra) -> Formula:
    """Tidy a formula for the reader."""
    shape = formula.shape
    terms = algebra.terms(formula)
    expanded = algebra.expanded(terms, shape)
    if len(expanded) <= len(terms):  # The brackets hid terms that cancel or collect.
        terms = algebra.shorter(terms, expanded, shape)
    if len(terms) <= _MOST_PAIRED_TERMS:
        terms = _with_transposes_paired(terms, shape, algebra)
    return _with_scalars_first(algebra.write(terms, shape))


def _with_transposes_paired(terms: Terms, shape: Shape, algebra: TidyAlgebra) -> Terms:
    """Write U B V + U Bᵀ V as U (B + Bᵀ) V, as in the gradient of a quadratic form."""
    # The sum as multiples of smaller sums, one for each term. A pair replaces its first term's entry.
    parts: dict[Monomial, tuple[mpq, Terms]] = {
        monomial: (number, {monomial: mpq(1)}) for monomial, number in terms.items()
    }
    unpaired = set(terms)
    for first, second in itertools.combinations(terms, 2):
        if first not in unpaired or second not in unpaired:
            continue
        if first.scalars != second.scalars or terms[first] != terms[second]:
            continue
        if paired := _paired(first.word, second.word, algebra):
            scalars = {Monomial(first.scalars, ()): mpq(1)}
            parts[first] = terms[first], algebra.multiplied_out([scalars, algebra.terms(paired)], shape)
            del parts[second]
            unpaired -= {first, second}
    return combined(parts.values())


def _paired(first: Word, second: Word, algebra: TidyAlgebra) -> Formula | None:
    """Return U (B + Bᵀ) V, if two words of one length are U B V and U Bᵀ V, and otherwise `None`.

    U and V are the longest common beginning and end. At least one of them must be non-empty, and so must B.
    """
    start = _common_length(first, second)
    after = _common_length(first[start:][::-1], second[start:][::-1])
    end = len(first) - after
    if len(first) != len(second) or start + after == 0 or start == end:
        return None
    size = first[start].shape[0]
    one, other = product(first[start:end], size), product(second[start:end], size)
    if one.shape != (size, size) or algebra.terms(one, transpose=True) != algebra.terms(other):
        return None
    plain, transposed = sorted([one, other], key=algebra.length)
    return product([*first[:start], plain + transposed, *first[end:]], size)


def _common_length(first: Word, second: Word) -> int:
    """Count the atoms with which two words both begin."""
    pairs = zip(first, second, strict=False)
    return len(list(itertools.takewhile(lambda pair: pair[0] == pair[1], pairs)))


def _with_scalars_first(formula: Formula) -> Formula:
    """Write 2 * (A @ B) as 2 * A @ B throughout, and likewise with a scalar, to save the brackets."""
    rewritten: dict[Formula, Formula] = {}
    for node in nodes.walk([formula]):
        operands = [rewritten[operand] for operand in node.operands]
        if isinstance(node, nodes.Scaled) and node.factor.denominator == 1:
            rewritten[node] = _times_number(node.factor, operands[0])
        elif isinstance(node, nodes.Multiple) and not isinstance(node.scalar, nodes.Inverse):
            scalar, matrix = operands
            first, *others = _factors(matrix)
            rewritten[node] = product([scalar * first, *others], node.shape[0])
        else:
            rewritten[node] = nodes.with_operands(node, operands) if operands else node
    return rewritten[formula]


def _times_number(number: mpq, formula: Formula) -> Formula:
    """Multiply a formula by a number, which goes to the factor printed first: A B / s becomes (2 A) B / s."""
    reciprocal = None
    if isinstance(formula, nodes.Multiple) and isinstance(formula.scalar, nodes.Inverse):
        reciprocal = formula.scalar
        formula = formula.operand
    first, *others = _factors(formula)
    if isinstance(first, nodes.Multiple) and not isinstance(first.scalar, nodes.Inverse):
        first_scalar, *other_scalars = _factors(first.scalar)
        first = product([first_scalar * number, *other_scalars], size=1) * first.operand
    else:
        first *= number
    written = product([first, *others], formula.shape[0])
    return written if reciprocal is None else reciprocal * written


def _factors(formula: Formula) -> list[Formula]:
    """List the factors of a product that is printed without brackets."""
    from_the_right: list[Formula] = []
    while isinstance(formula, nodes.Product) and len(from_the_right) < _MOST_FACTORS:
        from_the_right.append(formula.right)
        formula = formula.left
    return [formula, *reversed(from_the_right)]
