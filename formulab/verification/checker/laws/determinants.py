"""The laws of determinants. None tests that a matrix is square, since `det` refuses any other."""

# ruff: noqa: D102 - `Law` describes the methods.

from __future__ import annotations

from formulab.formulas import Formula, block, eye, nodes
from formulab.formulas.dimensions import Size
from formulab.verification.checker.laws.law import (
    Law,
    LawOfGivenEquation,
    Premises,
    law_kind,
)
from formulab.verification.checker.ledger import require
from formulab.verification.checker.meter import STEPS_TO_BUILD, WorkMeter


def schur_complement(grid: nodes.Block, k: int, defined: set[Formula]) -> Formula:
    """Return what is left of a block matrix once its diagonal block k is eliminated.

    That block, the pivot, must be ±I or have its inverse among `defined`. It need not if its row or its
    column is otherwise zero: the matrix is then block triangular, and the other blocks stay as they are.
    """
    cells = grid.cells
    others = [i for i in range(len(cells)) if i != k]
    require(grid.heights == grid.widths and 0 <= k < len(cells) and others)
    pivot = cells[k][k]

    def cell(i: int, j: int) -> Formula:
        if isinstance(cells[i][k], nodes.Zero) or isinstance(cells[k][j], nodes.Zero):
            return cells[i][j]
        identity = eye(pivot.shape[0])
        if pivot in (identity, -identity):
            return cells[i][j] - cells[i][k] @ pivot @ cells[k][j]
        require(pivot.inv() in defined)
        return cells[i][j] - cells[i][k] @ pivot.inv() @ cells[k][j]

    if len(others) == 1:
        return cell(others[0], others[0])
    return block([[cell(i, j) for j in others] for i in others])


@law_kind
class DetEqualLaw(LawOfGivenEquation):
    """The sides of a given equation have equal determinants."""

    word = "det equal"
    version = 1
    reason = "equal matrices"

    def zero(self, premises: Premises) -> Formula:
        lhs, rhs = self.sides(premises)
        return lhs.det() - rhs.det()


@law_kind
class DetProductLaw(Law):
    """det(X Y) = det X det Y."""

    product: nodes.Product

    word = "det product"
    version = 1
    reason = "det of a product"

    def zero(self, premises: Premises) -> Formula:
        require(isinstance(self.product, nodes.Product))
        return self.product.det() - self.product.left.det() * self.product.right.det()


@law_kind
class DetTransposeLaw(Law):
    """det Xᵀ = det X."""

    transpose: nodes.Transpose

    word = "det transpose"
    version = 1
    reason = "det of a transpose"

    def zero(self, premises: Premises) -> Formula:
        require(isinstance(self.transpose, nodes.Transpose))
        return self.transpose.det() - self.transpose.operand.det()


@law_kind
class DetIdentityLaw(Law):
    """det I = 1."""

    size: Size

    word = "det identity"
    version = 1
    reason = "det of the identity"

    def zero(self, premises: Premises) -> Formula:
        return eye(self.size).det() - 1


@law_kind
class DetScalarLaw(Law):
    """det(s I) = sⁿ, at a fixed size n."""

    scalar: Formula
    size: int

    word = "det scalar"
    version = 1
    reason = "det of a scalar matrix"

    def zero(self, premises: Premises) -> Formula:
        require(self.scalar.shape == (1, 1) and isinstance(self.size, int) and self.size > 0)
        multiple = self.scalar if self.size == 1 else self.scalar * eye(self.size)
        return multiple.det() - self.scalar**self.size


@law_kind
class DetSylvesterLaw(Law):
    """Sylvester's identity det(I + X Y) = det(I + Y X).

    With s I in place of I, where s is `shift`, the sides differ by a power of s unless X and Y are square.
    """

    x: Formula
    y: Formula
    shift: Formula

    word = "det sylvester"
    version = 1
    reason = "Sylvester's identity"

    def zero(self, premises: Premises) -> Formula:
        require(self.shift.shape == (1, 1) and (self.shift == eye(1) or self.x.shape == self.y.shape))
        return self._shifted(self.x @ self.y).det() - self._shifted(self.y @ self.x).det()

    def _shifted(self, product: Formula) -> Formula:
        identity = eye(product.shape[0])
        return (identity if self.shift == eye(1) else self.shift * identity) + product


@law_kind
class DetBlockLaw(Law):
    """Schur's formula: subtracting multiples of one block row leaves the determinant as it is."""

    matrix: nodes.Block
    pivot: int

    word = "det block"
    version = 1
    reason = "Schur's formula"

    def zero(self, premises: Premises) -> Formula:
        require(isinstance(self.matrix, nodes.Block) and isinstance(self.pivot, int))
        complement = schur_complement(self.matrix, self.pivot, premises.defined)
        return self.matrix.det() - complement.det() * self.matrix.cells[self.pivot][self.pivot].det()

    def pay(self, meter: WorkMeter) -> None:
        if isinstance(self.matrix, nodes.Block):
            meter.spend(len(self.matrix.operands) * 3 * STEPS_TO_BUILD)
            meter.spend_on_shape(self.matrix)

    def parts_taken_to_exist(self) -> list[Formula]:
        return [self.matrix.cells[self.pivot][self.pivot].inv()]
