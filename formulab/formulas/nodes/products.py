"""The kinds of node that multiply formulas."""

from __future__ import annotations

from collections.abc import Sequence

from formulab.errors import ShapeError
from formulab.fields import structured
from formulab.fields.structured import Value, dense
from formulab.formulas.nodes.facts import Cost, Environment, Growth, Linearity, Products, SizeOf
from formulab.formulas.nodes.formula import Formula, Shape, described, square_shape
from formulab.formulas.nodes.leaves import Identity
from formulab.formulas.nodes.node import Node, node_kind


@node_kind
class Product(Node):
    """`left @ right`."""

    left: Formula
    right: Formula

    word = "product"
    linearity = Linearity.MULTILINEAR
    can_be_undefined = False

    def derived_shape(self) -> Shape:
        if self.left.shape[1] != self.right.shape[0]:
            message = f"cannot multiply {described(self.left)}, by {described(self.right)}"
            if (1, 1) in (self.left.shape, self.right.shape):
                message += "; a scalar multiplies with *"
            raise ShapeError(message)
        return self.left.shape[0], self.right.shape[1]

    def evaluated(self, values: Sequence[Value], environment: Environment) -> Value:
        return values[0] @ values[1]

    def degree(self, degrees: Sequence[int]) -> int:
        return sum(degrees)

    def growth(self, bounds: Sequence[Growth], size: SizeOf) -> Growth:
        terms_in_an_entry = size(self.left.shape[1])
        return Growth.of_entrywise(bounds, terms_in_an_entry.bit_length())

    def transposed(self) -> Formula:
        return self.right.T @ self.left.T

    def keeps_diagonal(self, diagonal: Sequence[bool]) -> bool:
        return all(diagonal)

    def cost(self, diagonal: Sequence[bool], size: SizeOf) -> Cost:
        entries = self.stored_entries(diagonal, size)
        if any(diagonal):  # A diagonal factor only scales rows or columns.
            return Cost(entries)
        rows, inner = map(size, self.left.shape)
        return Cost(entries, products=(Products(rows, inner, size(self.right.shape[1])),))


@node_kind
class Multiple(Node):
    """A formula times a 1×1 formula."""

    scalar: Formula
    operand: Formula

    word = "multiple"
    linearity = Linearity.MULTILINEAR
    can_be_undefined = False

    def derived_shape(self) -> Shape:
        if self.scalar.shape != (1, 1):
            raise ShapeError(f"{described(self.scalar)}, is not a scalar")
        return self.operand.shape

    def evaluated(self, values: Sequence[Value], environment: Environment) -> Value:
        scalar, operand = values
        return structured.times(dense(scalar), operand)

    def degree(self, degrees: Sequence[int]) -> int:
        return sum(degrees)

    def growth(self, bounds: Sequence[Growth], size: SizeOf) -> Growth:
        return Growth.of_entrywise(bounds)

    def transposed(self) -> Formula:
        return self if isinstance(self.operand, Identity) else Multiple(self.scalar, self.operand.T)

    def keeps_diagonal(self, diagonal: Sequence[bool]) -> bool:
        _, operand_is_diagonal = diagonal
        return operand_is_diagonal

    def cost(self, diagonal: Sequence[bool], size: SizeOf) -> Cost:
        return Cost(self.stored_entries(diagonal, size))


@node_kind
class Power(Node):
    """A power whose exponent is not negative."""

    base: Formula
    exponent: int

    word = "power"
    linearity = Linearity.NONLINEAR
    can_be_undefined = False

    def derived_shape(self) -> Shape:
        if self.exponent < 0:
            raise ShapeError("a negative power is written with an inverse")
        return square_shape(self.base, "raise to a power")

    def evaluated(self, values: Sequence[Value], environment: Environment) -> Value:
        return values[0] ** self.exponent

    def degree(self, degrees: Sequence[int]) -> int:
        # Even the power 0 holds a copy of its base, since it has a value only where the base has.
        return degrees[0] * max(self.exponent, 1)

    def growth(self, bounds: Sequence[Growth], size: SizeOf) -> Growth:
        return bounds[0].of_products(self.exponent, size(self.base.shape[0]))

    def transposed(self) -> Formula:
        return Power(self.base.T, self.exponent)

    def keeps_diagonal(self, diagonal: Sequence[bool]) -> bool:
        return diagonal[0]

    def cost(self, diagonal: Sequence[bool], size: SizeOf) -> Cost:
        # After the leading bit of the exponent: a squaring for each bit, and a product for each set bit.
        products = max(self.exponent.bit_length() + self.exponent.bit_count() - 2, 0)
        n = size(self.base.shape[0])
        if diagonal[0]:
            return Cost(n * max(products, 1))
        return Cost(n * n, products=(Products(n, n, n, times=products),))
