"""Guessing the inverse or pseudo-inverse of a tensor product from those of its factors.

A proof may use only the inverses that the claim takes to exist. So the inverse of a factor is looked for
among those, by its value at a random point.
"""

from __future__ import annotations

from collections.abc import Sequence

from formulab.formulas import Formula, nodes
from formulab.formulas.value_cache import ValueCache


class InverseGuesser:
    """Builds inverses from the parts of one claim.

    Args:
        existing: The claim's inverses and pseudo-inverses that may be used.
        values: The values at a random point.
    """

    def __init__(self, existing: Sequence[Formula], values: ValueCache) -> None:
        inverted = [node.operand for node in existing if isinstance(node, nodes.Inverse)]
        self._candidates = [*existing, *inverted, *(x.T for x in [*existing, *inverted])]
        self._values = values

    def guess(self, matrix: Formula, kind: type[nodes.Inverse | nodes.PseudoInverse]) -> Formula | None:
        """Return a formula that may be this kind of inverse of a matrix."""
        if kind is nodes.Inverse and matrix.shape[0] != matrix.shape[1]:
            return None
        if isinstance(matrix, nodes.Identity):
            return matrix
        wanted = kind(matrix)
        if wanted in self._candidates:
            return wanted
        return self._from_parts(matrix, kind) or self._by_value(wanted, matrix)

    def _from_parts(self, matrix: Formula, kind: type[nodes.Inverse | nodes.PseudoInverse]) -> Formula | None:
        match matrix:
            case nodes.Transpose(operand):
                inverse = self.guess(operand, kind)
                return inverse and inverse.T
            case nodes.Scaled(number, operand) if number:
                inverse = self.guess(operand, kind)
                return inverse and 1 / number * inverse
            case nodes.Kronecker(left, right) | nodes.Multiple(left, right):
                first, second = self.guess(left, kind), self.guess(right, kind)
                return first and second and type(matrix)(first, second)
            case nodes.Product(left, right) if kind is nodes.Inverse:
                first, second = self.guess(right, kind), self.guess(left, kind)
                return first and second and first @ second
        return None

    def _by_value(self, wanted: Formula, matrix: Formula) -> Formula | None:
        """Find a candidate with the wanted value. An orthogonal matrix has its transpose for one."""
        value = self._values.get(wanted)
        if value is None:
            return None
        for candidate in (*self._candidates, matrix.T):
            if candidate.shape == wanted.shape and self._values.get(candidate) == value:
                return candidate
        return None
