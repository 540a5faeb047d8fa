"""The kinds of node that are computed by Gaussian elimination."""

from __future__ import annotations

from collections.abc import Sequence

from formulab.fields import primitives, tensors
from formulab.fields.structured import Value, dense
from formulab.formulas.nodes.facts import Cost, Eliminations, Environment, Growth, Linearity, SizeOf
from formulab.formulas.nodes.formula import Formula, Shape, square_shape
from formulab.formulas.nodes.node import Node, node_kind


@node_kind
class Inverse(Node):
    """An inverse."""

    operand: Formula

    word = "inverse"
    linearity = Linearity.NONLINEAR
    can_be_undefined = True

    def derived_shape(self) -> Shape:
        return square_shape(self.operand, "invert")

    def evaluated(self, values: Sequence[Value], environment: Environment) -> Value:
        return values[0].inv()

    def degree(self, degrees: Sequence[int]) -> int:
        return degrees[0]

    def growth(self, bounds: Sequence[Growth], size: SizeOf) -> Growth:
        # By Cramer's rule, (P/q)⁻¹ is q adj(P) / det(P), and both are sums of products of n entries.
        n = size(self.shape[0])
        return bounds[0].of_products(n, n)

    def transposed(self) -> Formula:
        return self.operand.T.inv()

    def keeps_diagonal(self, diagonal: Sequence[bool]) -> bool:
        return diagonal[0]

    def cost(self, diagonal: Sequence[bool], size: SizeOf) -> Cost:
        n = size(self.shape[0])
        return Cost(n) if diagonal[0] else Cost(n * n, eliminations=(Eliminations(n, n),))


@node_kind
class PseudoInverse(Node):
    """A Moore–Penrose pseudo-inverse. Over a finite field, not every matrix has one."""

    operand: Formula

    word = "pinv"
    linearity = Linearity.NONLINEAR
    can_be_undefined = True

    def derived_shape(self) -> Shape:
        rows, columns = self.operand.shape
        return columns, rows

    def evaluated(self, values: Sequence[Value], environment: Environment) -> Value:
        return dense(values[0]).pinv()

    def degree(self, degrees: Sequence[int]) -> int:
        return degrees[0]

    def growth(self, bounds: Sequence[Growth], size: SizeOf) -> Growth:
        # At one rank r it is Aᵀ g(A Aᵀ) over the sum of the squared minors of size r, for a polynomial g.
        # It jumps where the rank drops, so this says nothing of the points of lower rank.
        n = sum(map(size, self.shape))
        return bounds[0].of_products(2 * n, n)

    def transposed(self) -> Formula:
        return self.operand.T.pinv()

    def keeps_diagonal(self, diagonal: Sequence[bool]) -> bool:
        return False

    def cost(self, diagonal: Sequence[bool], size: SizeOf) -> Cost:
        # One elimination finds a rank factorisation A = B C, and two more invert Bᵀ B and C Cᵀ.
        rows, columns = map(size, self.operand.shape)
        return Cost(rows * columns, eliminations=(Eliminations(rows, columns, times=3),))


@node_kind
class Determinant(Node):
    """A determinant, which is 1×1."""

    operand: Formula

    word = "det"
    linearity = Linearity.NONLINEAR
    can_be_undefined = False

    def derived_shape(self) -> Shape:
        square_shape(self.operand, "take the determinant of")
        return 1, 1

    def evaluated(self, values: Sequence[Value], environment: Environment) -> Value:
        return primitives.single(environment.field, values[0].det())

    def degree(self, degrees: Sequence[int]) -> int:
        return degrees[0]

    def growth(self, bounds: Sequence[Growth], size: SizeOf) -> Growth:
        n = size(self.operand.shape[0])
        return bounds[0].of_products(n, n)

    def transposed(self) -> Formula:
        return self

    def keeps_diagonal(self, diagonal: Sequence[bool]) -> bool:
        return False

    def cost(self, diagonal: Sequence[bool], size: SizeOf) -> Cost:
        n = size(self.operand.shape[0])
        return Cost(1 + n) if diagonal[0] else Cost(1, eliminations=(Eliminations(n, n),))


@node_kind
class Adjugate(Node):
    """The transposed matrix of cofactors. It is det(A) A⁻¹ where that exists, and has a value everywhere."""

    operand: Formula

    word = "adjugate"
    linearity = Linearity.NONLINEAR
    can_be_undefined = False

    def derived_shape(self) -> Shape:
        return square_shape(self.operand, "take the adjugate of")

    def evaluated(self, values: Sequence[Value], environment: Environment) -> Value:
        return tensors.adjugate(dense(values[0]))

    def degree(self, degrees: Sequence[int]) -> int:
        return degrees[0]

    def growth(self, bounds: Sequence[Growth], size: SizeOf) -> Growth:
        n = size(self.shape[0])
        return bounds[0].of_products(max(n - 1, 0), n)

    def transposed(self) -> Formula:
        return Adjugate(self.operand.T)

    def keeps_diagonal(self, diagonal: Sequence[bool]) -> bool:
        return False

    def cost(self, diagonal: Sequence[bool], size: SizeOf) -> Cost:
        # At a singular matrix: its determinant, two kernels and one cofactor.
        n = size(self.shape[0])
        return Cost(2 * n * n, eliminations=(Eliminations(n, n, times=4),))
