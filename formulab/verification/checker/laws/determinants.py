"""The laws of determinants and adjugates. They need not test that a matrix is square: those nodes do."""

# ruff: noqa: D102 - `Law` describes the methods.

from __future__ import annotations

from formulab.formulas import Formula, block, eye, nodes, zeros
from formulab.formulas.constructors import injection
from formulab.formulas.dimensions import Size, never_negative, terms_of
from formulab.verification.checker.laws.law import (
    Law,
    LawOfGivenEquation,
    Premises,
    law_kind,
)
from formulab.verification.checker.ledger import Invalid, require
from formulab.verification.checker.meter import STEPS_TO_BUILD, STEPS_TO_PLACE, WorkMeter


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


@law_kind
class DetSingularLaw(Law):
    """det(X Y) = 0 if X has fewer columns than rows at every size, since its rank is then too small."""

    product: nodes.Product

    word = "det singular"
    version = 2
    reason = "it factors through a smaller size"

    def zero(self, premises: Premises) -> Formula:
        require(isinstance(self.product, nodes.Product))
        rows, columns = self.product.left.shape
        require(never_negative(rows - columns - 1))
        return self.product.det() - zeros(1, 1)


@law_kind
class DetExchangeLaw(Law):
    """The permutation matrix that exchanges a indices with the b after them has the determinant (−1)ᵃᵇ.

    It is a product of a·b transpositions. Here a is `first`, b is `second`, and `before` indices stay.
    """

    before: Size
    first: Size
    second: Size

    word = "det exchange"
    version = 2
    reason = "the sign of a permutation"

    def matrix(self) -> Formula:
        """Return the identity, with its last two groups of columns exchanged."""
        total = self.before + self.first + self.second
        groups = [(0, self.before), (self.before + self.first, self.second), (self.before, self.first)]
        return block([[injection(total, start, size) for start, size in groups if size != 0]])

    def zero(self, premises: Premises) -> Formula:
        require(all(map(never_negative, (self.before, self.first, self.second))))
        return self.matrix().det() - (-eye(self.first * self.second)).det()

    def pay(self, meter: WorkMeter) -> None:
        meter.spend(4 * STEPS_TO_PLACE + len(terms_of(self.first)) * len(terms_of(self.second)))
        for _ in range(4):
            meter.spend_on_sizes([self.before, self.first, self.second])


@law_kind
class AdjugateLaw(Law):
    """adj(X) X = det(X) I if `on_left`, and otherwise X adj(X) = det(X) I: Laplace's expansion."""

    adjugate: nodes.Adjugate
    on_left: bool

    word = "adjugate"
    version = 2
    reason = "definition of the adjugate"

    def zero(self, premises: Premises) -> Formula:
        require(isinstance(self.adjugate, nodes.Adjugate))
        x = self.adjugate.operand
        product = self.adjugate @ x if self.on_left else x @ self.adjugate
        return product - x.det() * eye(x.shape[0])


@law_kind
class NilpotentLaw(LawOfGivenEquation):
    """A scalar s is 0 if sᵏ = 0 is given, as (det A)² = 0 is for a matrix with A A = 0."""

    word = "nilpotent"
    version = 2
    reason = "a field has no zero divisors"

    def zero(self, premises: Premises) -> Formula:
        power, rhs = self.sides(premises)
        if not isinstance(power, nodes.Power):
            raise Invalid
        require(power.exponent > 0 and rhs == zeros(1, 1))
        return power.base
