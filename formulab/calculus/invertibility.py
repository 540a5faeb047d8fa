"""The matrices that are invertible wherever a formula has a value.

A derivative may invert these, and still has a value wherever the formula has one. They are the matrices that
the formula inverts, those by whose determinant it divides, and the transposes, square factors and products of
these.
"""

from __future__ import annotations

from gmpy2 import mpq

from formulab.calculus.tidy_algebra import TidyAlgebra
from formulab.formulas import Formula, nodes
from formulab.formulas.dimensions import never_negative
from formulab.simplification.terms import Word


class InvertibleMatrices:
    """The matrices that a formula plainly needs to be invertible. Ask with `in`.

    A matrix is split into a number and square factors, each a word. It is in the set if its number, up to
    sign, and all its factors occur in matrices that are known to be invertible.
    """

    def __init__(self, formula: Formula, algebra: TidyAlgebra) -> None:
        self._algebra = algebra
        self._matrices: set[Formula] = set()
        self._words: set[Word] = set()
        self._numbers = {mpq(1)}  # Any other number may be zero in a finite field.
        pending = [node.operand for node in nodes.walk([formula]) if isinstance(node, nodes.Inverse)]
        while pending:
            matrix = pending.pop()
            if matrix not in self._matrices:
                pending += self._add(matrix)

    def _add(self, matrix: Formula) -> list[Formula]:
        """Record an invertible matrix, and return others that are therefore invertible."""
        self._matrices.add(matrix)
        implied = [matrix.T]
        # Only a matrix with at least one row says anything of its factors: a 0×0 s·A is invertible at s = 0.
        if never_negative(matrix.shape[0] - 1):
            factors = self._algebra.invertible_factors(matrix)
            self._numbers.add(abs(factors.number))
            self._words |= factors.words
            for word in factors.words:
                if len(word) == 1 and isinstance(word[0], nodes.Determinant):
                    implied.append(word[0].operand)
        return implied

    def __contains__(self, matrix: Formula) -> bool:
        if matrix in self._matrices:
            return True
        factors = self._algebra.invertible_factors(matrix)
        return abs(factors.number) in self._numbers and factors.words <= self._words
