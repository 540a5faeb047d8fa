"""Derivatives of powers, determinants and adjugates, which forward and reverse mode share.

These operations are polynomials in a matrix's entries, so they have a derivative everywhere. The rules
avoid the inverses of the usual formulas, unless the formula being differentiated needs them anyway.
Throughout, A is the operand and E its change.
"""

from __future__ import annotations

from functools import cached_property

from formulab.calculus.invertibility import InvertibleMatrices
from formulab.calculus.tidy_algebra import TidyAlgebra
from formulab.formulas import Formula, block, eye, zeros
from formulab.formulas.dimensions import never_negative

_LARGEST_WRITTEN_OUT_POWER = 8
"""The derivative of a higher power is read off a block matrix, since the sum has a term for each factor."""
_MOST_COLUMNS = 16
"""Without an inverse, an adjugate's derivative takes an adjugate for each column. Past this, it inverts."""


class PolynomialRules:
    """The rules for the parts of one formula.

    Attributes:
        algebra: Tidies the parts of the derivative.
    """

    def __init__(self, formula: Formula, algebra: TidyAlgebra) -> None:
        self._formula = formula
        self.algebra = algebra

    @cached_property
    def _invertible(self) -> InvertibleMatrices:
        return InvertibleMatrices(self._formula, self.algebra)

    def power_change(self, base: Formula, exponent: int, change: Formula) -> Formula:
        """Return the change of Aᵏ, which is the sum of Aⁱ E Aᵏ⁻¹⁻ⁱ over i < k."""
        if exponent == 0:
            return zeros(*base.shape)
        if self._commute(base, change):
            return exponent * base ** (exponent - 1) @ change
        if exponent <= _LARGEST_WRITTEN_OUT_POWER:
            terms = [base**i @ change @ base ** (exponent - 1 - i) for i in range(exponent)]
            return sum(terms[1:], terms[0])
        # The sum is the upper right block of [[A, E], [0, A]]ᵏ.
        size = base.shape[0]
        return (block([[base, change], [zeros(size, size), base]]) ** exponent)[:size, size:]

    def _commute(self, left: Formula, right: Formula) -> bool:
        algebra = self.algebra
        if algebra.is_diagonal(left) and algebra.is_diagonal(right):
            return True
        return not algebra.terms(left @ right - right @ left)

    def adjugate(self, matrix: Formula) -> Formula:
        """Return adj(A), for the rule that det(A) changes by tr(adj(A) E).

        It is written sⁿ⁻¹ I if A is s I, and det(A) A⁻¹ if the formula needs A to be invertible anyway.
        """
        size = matrix.shape[0]
        scalar = self.algebra.multiple_of_identity(matrix)
        if scalar is not None and never_negative(size - 1):
            return scalar ** (size - 1) * eye(size)
        if matrix in self._invertible:
            return matrix.det() * matrix.inv()
        return matrix.adjugate()

    def adjugate_change(self, matrix: Formula, change: Formula) -> Formula:
        """Return the change of adj(A). It inverts A if the formula does, or if there is no other way."""
        if matrix.shape == (1, 1):
            return zeros(1, 1)
        if matrix not in self._invertible:
            if matrix.shape == (2, 2):  # At this size the adjugate is linear.
                return change.adjugate()
            parts = self._rank_one_parts(change)
            if parts is not None:
                # Every minor is affine along a direction of rank one, so a difference is its derivative.
                differences = ((matrix + part).adjugate() - matrix.adjugate() for part in parts)
                return sum(differences, zeros(*matrix.shape))
        inverse = matrix.inv()  # What is left is the derivative of det(A) A⁻¹.
        return matrix.det() * ((inverse @ change).trace() * inverse - inverse @ change @ inverse)

    def _rank_one_parts(self, change: Formula) -> list[Formula] | None:
        """Split a square formula into a short sum of matrices of rank at most one.

        These are its terms, if each has a row or a column vector as a factor. Otherwise they are its columns,
        or `None` is returned if the number of those is symbolic or over `_MOST_COLUMNS`.
        """
        terms = self.algebra.terms(change)
        is_outer_product = (any(1 in atom.shape for atom in monomial.word) for monomial in terms)
        if all(is_outer_product):
            return [
                self.algebra.write({monomial: number}, change.shape) for monomial, number in terms.items()
            ]
        size = change.shape[0]
        if isinstance(size, int) and size <= _MOST_COLUMNS:
            return [change[:, j] @ eye(size)[j, :] for j in range(size)]
        return None
