"""What an input's promises, and the assumptions that read like promises, say of its values."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from formulab.fields import Matrix, bulk, primitives
from formulab.formulas import eye, nodes
from formulab.formulas.nodes import Symbol
from formulab.verification.checking.claim import Equation


def symmetric(matrix: Matrix, sign: int) -> Matrix:
    """Return the symmetric or skew matrix with the same upper triangle."""
    field = matrix.field
    upper = primitives.wrap(field, np.triu(primitives.elements_of(matrix), 1))
    whole = upper + upper.T if sign == 1 else upper - upper.T
    keeps_diagonal = sign == 1 or field.characteristic == 2
    return whole + bulk.diagonal_matrix(matrix.diagonal()) if keeps_diagonal else whole


@dataclass
class Traits:
    """The conditions on one input that are met by construction.

    Attributes:
        diagonal: Whether it is diagonal.
        sign: 1 if it is symmetric, -1 if it is skew, and otherwise 0.
        orthonormal: Whether its rows or its columns are.
        assumptions: The indices of the assumptions that say no more than this.
    """

    diagonal: bool
    sign: int
    orthonormal: bool
    assumptions: tuple[int, ...] = ()

    def __bool__(self) -> bool:
        return bool(self.diagonal or self.sign or self.orthonormal)

    def shaped(self, matrix: Matrix) -> Matrix:
        """Keep the entries that are free, and fill in the others. This is linear."""
        if self.diagonal:
            matrix = bulk.diagonal_matrix(matrix.diagonal())
        return symmetric(matrix, self.sign) if self.sign else matrix

    def free_entries(self, rows: int, columns: int) -> list[tuple[int, int]]:
        """List the positions that `shaped` reads."""
        if self.diagonal:
            return [(i, i) for i in range(rows)]
        return [(i, j) for i in range(rows) for j in range(i if self.sign else 0, columns)]

    def absorb(self, x: Symbol, equation: Equation) -> bool:
        """Take an assumption on, if it states a trait of this input."""
        sides = set(equation)
        if sides in ({x.T @ x, eye(x.columns)}, {x @ x.T, eye(x.rows)}):
            self.orthonormal = True
        elif x.rows != x.columns:
            return False
        elif sides == {x, nodes.Diag(x)}:
            self.diagonal = True
        elif sides == {x, x.T} and self.sign >= 0:
            self.sign = 1
        elif sides in ({x.T, -x}, {x, -x.T}) and self.sign <= 0:
            self.sign = -1
        else:
            return False
        return True


def balanced(equation: Equation) -> Equation:
    """Read `a - b == 0` as `a == b`, and `a + b == 0` as `a == -b`."""
    for side, other in (equation, equation[::-1]):
        if isinstance(other, nodes.Zero) and isinstance(side, nodes.Difference | nodes.Sum):
            return side.left, side.right if isinstance(side, nodes.Difference) else -side.right
    return equation


def traits_of(symbols: Iterable[Symbol], assume: Sequence[Equation]) -> dict[Symbol, Traits]:
    """Return the traits of each input."""
    found = {x: Traits(x.diagonal, int(x.symmetric), x.orthogonal) for x in symbols}
    for index, equation in enumerate(assume):
        involved = list(nodes.symbols_of(equation).values())
        if len(involved) == 1 and (traits := found[involved[0]]).absorb(involved[0], balanced(equation)):
            traits.assumptions += (index,)
    return found
