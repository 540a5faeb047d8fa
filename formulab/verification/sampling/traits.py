"""The *traits* of an input: being diagonal, symmetric, skew or orthonormal.

A trait comes from a promise, such as `symmetric=True`, or from an assumption that says the same, such as
Xᵀ = X. Inputs are drawn with their traits from the start, so those assumptions need no solving.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from formulab.fields import Matrix, bulk, primitives
from formulab.formulas import eye, nodes
from formulab.formulas.nodes import Symbol
from formulab.verification.checker.claim import Equation


def mirrored(matrix: Matrix, sign: int) -> Matrix:
    """Return the matrix with the same upper triangle that is symmetric for the sign 1, or skew for -1."""
    field = matrix.field
    upper = primitives.wrap(field, np.triu(primitives.elements_of(matrix), 1))
    whole = upper + upper.T if sign == 1 else upper - upper.T
    keeps_diagonal = sign == 1 or field.characteristic == 2  # There skew and symmetric are the same.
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
        """Tell whether the input has any trait."""
        return bool(self.diagonal or self.sign or self.orthonormal)

    def shaped(self, matrix: Matrix) -> Matrix:
        """Keep the entries that are free, and fill in the others. This is linear."""
        if self.diagonal:
            matrix = bulk.diagonal_matrix(matrix.diagonal())
        return mirrored(matrix, self.sign) if self.sign else matrix

    def free_entries(self, rows: int, columns: int) -> list[tuple[int, int]]:
        """List the positions that `shaped` reads."""
        if self.diagonal:
            return [(i, i) for i in range(rows)]
        if self.sign:
            return [(i, j) for i in range(rows) for j in range(i, columns)]
        return [(i, j) for i in range(rows) for j in range(columns)]

    def absorb(self, x: Symbol, equation: Equation) -> bool:
        """If an assumption states a trait of the input x, record that trait and return `True`."""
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
        match side, other:
            case nodes.Difference(left=left, right=right), nodes.Zero():
                return left, right
            case nodes.Sum(left=left, right=right), nodes.Zero():
                return left, -right
    return equation


def traits_of(symbols: Iterable[Symbol], assume: Sequence[Equation]) -> dict[Symbol, Traits]:
    """Return the traits of each input."""
    found = {x: Traits(x.diagonal, 1 if x.symmetric else 0, x.orthogonal) for x in symbols}
    for index, equation in enumerate(assume):
        involved = list(nodes.symbols_of(equation).values())
        if len(involved) != 1:
            continue
        (x,) = involved
        if found[x].absorb(x, balanced(equation)):
            found[x].assumptions += (index,)
    return found
