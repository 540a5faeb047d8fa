"""The kinds of node that treat a matrix as a tensor: they join, split or share its indices."""

from __future__ import annotations

from collections.abc import Sequence

from formulab.errors import ShapeError
from formulab.fields import tensors
from formulab.fields.structured import Value, dense
from formulab.formulas.dimensions import Size, never_negative, show_shape
from formulab.formulas.nodes.facts import Cost, Environment, Growth, Linearity, SizeOf
from formulab.formulas.nodes.formula import Formula, Shape, described
from formulab.formulas.nodes.node import Node, node_kind


@node_kind
class Kronecker(Node):
    """The Kronecker product: block (i, j) is entry (i, j) of `left`, times `right`."""

    left: Formula
    right: Formula

    word = "kron"
    linearity = Linearity.MULTILINEAR
    can_be_undefined = False

    def derived_shape(self) -> Shape:
        return self.left.shape[0] * self.right.shape[0], self.left.shape[1] * self.right.shape[1]

    def evaluated(self, values: Sequence[Value], environment: Environment) -> Value:
        return tensors.kronecker_of_values(*values)

    def degree(self, degrees: Sequence[int]) -> int:
        return sum(degrees)

    def growth(self, bounds: Sequence[Growth], size: SizeOf) -> Growth:
        return Growth.of_entrywise(bounds)

    def transposed(self) -> Formula:
        return Kronecker(self.left.T, self.right.T)

    def keeps_diagonal(self, diagonal: Sequence[bool]) -> bool:
        return all(diagonal)

    def cost(self, diagonal: Sequence[bool], size: SizeOf) -> Cost:
        # Both factors are first spread out to the size of the result.
        return Cost(3 * self.stored_entries(diagonal, size))


@node_kind
class Hadamard(Node):
    """The product of two matrices of one shape, entry by entry."""

    left: Formula
    right: Formula

    word = "hadamard"
    linearity = Linearity.MULTILINEAR
    can_be_undefined = False

    def derived_shape(self) -> Shape:
        if self.left.shape != self.right.shape:
            raise ShapeError(
                f"hadamard needs one shape, but got {described(self.left)}, and {described(self.right)}"
            )
        return self.left.shape

    def evaluated(self, values: Sequence[Value], environment: Environment) -> Value:
        return tensors.hadamard_of_values(*values)

    def degree(self, degrees: Sequence[int]) -> int:
        return sum(degrees)

    def growth(self, bounds: Sequence[Growth], size: SizeOf) -> Growth:
        return Growth.of_entrywise(bounds)

    def transposed(self) -> Formula:
        return Hadamard(self.left.T, self.right.T)

    def keeps_diagonal(self, diagonal: Sequence[bool]) -> bool:
        return any(diagonal)

    def cost(self, diagonal: Sequence[bool], size: SizeOf) -> Cost:
        return Cost(self.stored_entries(diagonal, size))


@node_kind
class Reshape(Node):
    """The same entries, read and written column by column, in another shape. With one column it is vec."""

    operand: Formula
    rows: Size
    columns: Size

    word = "reshape"
    linearity = Linearity.LINEAR
    can_be_undefined = False

    def derived_shape(self) -> Shape:
        entries = self.operand.shape[0] * self.operand.shape[1]
        if self.rows * self.columns != entries or not all(map(never_negative, (self.rows, self.columns))):
            raise ShapeError(
                f"cannot reshape {described(self.operand)}, to {show_shape(self.rows, self.columns)}"
            )
        return self.rows, self.columns

    def evaluated(self, values: Sequence[Value], environment: Environment) -> Value:
        return tensors.reshaped(dense(values[0]), environment.size(self.rows), environment.size(self.columns))

    def degree(self, degrees: Sequence[int]) -> int:
        return degrees[0]

    def growth(self, bounds: Sequence[Growth], size: SizeOf) -> Growth:
        return Growth.of_entrywise(bounds)

    def transposed(self) -> Formula:
        return self.T

    def keeps_diagonal(self, diagonal: Sequence[bool]) -> bool:
        return False

    def cost(self, diagonal: Sequence[bool], size: SizeOf) -> Cost:
        return Cost(self.stored_entries(diagonal, size))
