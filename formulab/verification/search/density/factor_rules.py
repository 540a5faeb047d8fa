"""The rules for the determinant of a product, a power, a transpose or a multiple.

A power sⁿ is the determinant of s·I, so its laws are here too: sⁿ⁺ᵐ = sⁿ sᵐ and (s t)ⁿ = sⁿ tⁿ. They leave
powers of single scalars to single dimensions, such as tⁿ and (−1)ⁿ.
"""

from __future__ import annotations

from formulab.formulas import Dim, Formula, block, eye, nodes, zeros
from formulab.formulas.dimensions import Size, constant, names_of, never_negative, terms_of
from formulab.verification.checker.laws.determinants import (
    DetBlockLaw,
    DetIdentityLaw,
    DetScalarLaw,
    DetTransposeLaw,
)
from formulab.verification.checker.laws.tensors import DetKroneckerLaw
from formulab.verification.search.density.rule_book import RuleBook
from formulab.verification.search.terms import factorisations


class FactorRules:
    """The rules for one claim. Each returns the new form of a determinant, or `None` if it does not apply."""

    def __init__(self, book: RuleBook) -> None:
        self._book = book
        sizes = (size for node in nodes.walk(book.chain.claim.formulas()) for size in node.shape)
        self._lowered_names = {name for size in sizes if constant(size) < 0 for name in names_of(size)}

    def of_factors(self, matrix: Formula) -> Formula | None:
        """Apply the rule for a matrix's outermost operation."""
        size = matrix.shape[0]
        identity = eye(size)
        match matrix:
            case nodes.Identity() | nodes.Power(_, 0):
                return self._book.by_law(matrix, identity, DetIdentityLaw(size))
            case nodes.Zero():
                return self._book.as_singular(matrix, zeros(size, 0), zeros(0, size))
            case nodes.Transpose():
                return self._book.by_law(matrix, matrix, DetTransposeLaw(matrix))
            case nodes.Kronecker(left, right) if all(x.shape[0] == x.shape[1] for x in (left, right)):
                return self._book.by_law(matrix, matrix, DetKroneckerLaw(matrix))
            case nodes.Power(base, exponent):
                return self._book.as_product(
                    matrix, base ** (exponent // 2), base ** (exponent - exponent // 2)
                )
            case nodes.Scaled(number, nodes.Identity()):
                return self._of_scalar_matrix(matrix, number * eye(1))
            case nodes.Multiple(scalar, nodes.Identity()):
                return self._of_scalar_matrix(matrix, scalar)
            case nodes.Scaled(factor, operand) | nodes.Multiple(factor, operand):
                return self._book.as_product(matrix, factor * identity, operand)
            case nodes.Product(left, right):
                for first, second in [(left, right), *factorisations(matrix)]:
                    if first.shape == matrix.shape:
                        return self._book.as_product(matrix, first, second)
                    value = self._book.as_singular(matrix, first, second)
                    if value is not None:
                        return value
        return None

    def _of_scalar_matrix(self, matrix: Formula, scalar: Formula) -> Formula | None:
        """Take det(s I) = sⁿ apart: first the exponent into its terms, and then s into its factors."""
        size = matrix.shape[0]
        if isinstance(size, int):
            return self._book.by_law(matrix, scalar * eye(size), DetScalarLaw(scalar, size)) if size else None

        def times_identity(factor: Formula, count: Size = size) -> Formula:
            if isinstance(factor, nodes.Scaled) and factor.operand == eye(1):
                return factor.factor * eye(count)
            return eye(count) if factor == eye(1) else factor * eye(count)

        first = self._first_term(size)
        if first != size and never_negative(size - first):
            split = block([[times_identity(scalar, first), 0], [0, times_identity(scalar, size - first)]])
            assert isinstance(split, nodes.Block)
            return self._book.by_law(matrix, split, DetBlockLaw(split, 0))
        if times_identity(scalar) != matrix:
            return self._book.by_law(matrix, times_identity(scalar), law=None)
        if factors := _two_factors(scalar):
            return self._book.as_product(matrix, *map(times_identity, factors))
        if isinstance(scalar, nodes.Inverse):
            self._book.equal_matrices.append((matrix @ times_identity(scalar.operand), eye(size)))
        elif scalar == -eye(1):
            self._book.equal_matrices.append((matrix @ matrix, eye(size)))
        return None

    def _first_term(self, size: Dim) -> Size:
        """Return one term of a size. It is n − 1 in place of n if the claim has a size such as n − 1."""
        names = next(iter(terms_of(size)))
        is_lowered = len(names) == 1 and names[0] in self._lowered_names
        return Dim({names: 1}, -1 if is_lowered else 0)


def _two_factors(scalar: Formula) -> tuple[Formula, Formula] | None:
    """Write a scalar as a product of two simpler ones, if it is one."""
    one = eye(1)
    match scalar:
        case nodes.Product(left, right) if left.shape == (1, 1):
            return left, right
        case nodes.Power(base, exponent) if exponent > 1:
            return base ** (exponent // 2), base ** (exponent - exponent // 2)
        case nodes.Scaled(number, operand) if operand != one:
            return number * one, operand
        case nodes.Scaled(number) if number < 0 and number != -1:
            return -one, -number * one
    return None
