"""The kinds of node that are linear in their operands: sums, and ways to rearrange entries."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import accumulate
from typing import TypeVar

from gmpy2 import mpq

from formulab.errors import ShapeError
from formulab.fields import Matrix, bulk, primitives, structured
from formulab.fields.structured import Diagonal, Value, dense
from formulab.formulas.dimensions import Size, never_negative, show_shape
from formulab.formulas.nodes.facts import Cost, Environment, Growth, Linearity, SizeOf
from formulab.formulas.nodes.formula import Formula, Shape, described, square_shape
from formulab.formulas.nodes.leaves import Zero, matrix_of_ones
from formulab.formulas.nodes.node import Node, node_kind

_Item = TypeVar("_Item")


def _common_shape(left: Formula, right: Formula, verb: str) -> Shape:
    if left.shape != right.shape:
        raise ShapeError(f"cannot {verb} {described(left)}, and {described(right)}")
    return left.shape


@node_kind
class Sum(Node):
    """`left + right`."""

    left: Formula
    right: Formula

    word = "sum"
    linearity = Linearity.LINEAR
    can_be_undefined = False

    def derived_shape(self) -> Shape:
        return _common_shape(self.left, self.right, "add")

    def evaluated(self, values: Sequence[Value], environment: Environment) -> Value:
        return values[0] + values[1]

    def degree(self, degrees: Sequence[int]) -> int:
        return max(degrees)

    def growth(self, bounds: Sequence[Growth], size: SizeOf) -> Growth:
        return Growth.of_entrywise(bounds)

    def transposed(self) -> Formula:
        return self.left.T + self.right.T

    def keeps_diagonal(self, diagonal: Sequence[bool]) -> bool:
        return all(diagonal)

    def cost(self, diagonal: Sequence[bool], size: SizeOf) -> Cost:
        return Cost(self.stored_entries(diagonal, size))


@node_kind
class Difference(Node):
    """`left - right`."""

    left: Formula
    right: Formula

    word = "difference"
    linearity = Linearity.LINEAR
    can_be_undefined = False

    def derived_shape(self) -> Shape:
        return _common_shape(self.left, self.right, "subtract")

    def evaluated(self, values: Sequence[Value], environment: Environment) -> Value:
        left, right = values
        if isinstance(left, Matrix) and isinstance(right, Matrix):
            return left - right
        return left + -right

    def degree(self, degrees: Sequence[int]) -> int:
        return max(degrees)

    def growth(self, bounds: Sequence[Growth], size: SizeOf) -> Growth:
        return Growth.of_entrywise(bounds)

    def transposed(self) -> Formula:
        return self.left.T - self.right.T

    def keeps_diagonal(self, diagonal: Sequence[bool]) -> bool:
        return all(diagonal)

    def cost(self, diagonal: Sequence[bool], size: SizeOf) -> Cost:
        return Cost(self.stored_entries(diagonal, size))


@node_kind
class Scaled(Node):
    """A formula times a rational number."""

    factor: mpq
    operand: Formula

    word = "scaled"
    linearity = Linearity.LINEAR
    can_be_undefined = False

    def derived_shape(self) -> Shape:
        return self.operand.shape

    def evaluated(self, values: Sequence[Value], environment: Environment) -> Value:
        return -values[0] if self.factor == -1 else values[0] * self.factor

    def degree(self, degrees: Sequence[int]) -> int:
        return degrees[0]

    def growth(self, bounds: Sequence[Growth], size: SizeOf) -> Growth:
        factor_bits = self.factor.numerator.bit_length() + self.factor.denominator.bit_length()
        return Growth.of_entrywise(bounds, factor_bits)

    def transposed(self) -> Formula:
        return Scaled(self.factor, self.operand.T)

    def keeps_diagonal(self, diagonal: Sequence[bool]) -> bool:
        return diagonal[0]

    def cost(self, diagonal: Sequence[bool], size: SizeOf) -> Cost:
        return Cost(self.stored_entries(diagonal, size))


@node_kind
class Transpose(Node):
    """A transpose."""

    operand: Formula

    word = "transpose"
    linearity = Linearity.LINEAR
    can_be_undefined = False

    def derived_shape(self) -> Shape:
        rows, columns = self.operand.shape
        return columns, rows

    def evaluated(self, values: Sequence[Value], environment: Environment) -> Value:
        return values[0].T

    def degree(self, degrees: Sequence[int]) -> int:
        return degrees[0]

    def growth(self, bounds: Sequence[Growth], size: SizeOf) -> Growth:
        return Growth.of_entrywise(bounds)

    def transposed(self) -> Formula:
        return self.operand

    def keeps_diagonal(self, diagonal: Sequence[bool]) -> bool:
        return diagonal[0]

    def cost(self, diagonal: Sequence[bool], size: SizeOf) -> Cost:
        return Cost(0)  # The value shares the entries of its operand.

    @property
    def T(self) -> Formula:
        """The transpose. Two in a row cancel at once."""
        return self.operand


@node_kind
class Trace(Node):
    """A trace, which is 1×1."""

    operand: Formula

    word = "trace"
    linearity = Linearity.LINEAR
    can_be_undefined = False

    def derived_shape(self) -> Shape:
        square_shape(self.operand, "take the trace of")
        return 1, 1

    def evaluated(self, values: Sequence[Value], environment: Environment) -> Value:
        column = structured.diagonal_of(values[0])
        return matrix_of_ones(environment.field, 1, column.shape[0]) @ column

    def degree(self, degrees: Sequence[int]) -> int:
        return degrees[0]

    def growth(self, bounds: Sequence[Growth], size: SizeOf) -> Growth:
        return Growth.of_entrywise(bounds, size(self.operand.shape[0]).bit_length())

    def transposed(self) -> Formula:
        return self

    def keeps_diagonal(self, diagonal: Sequence[bool]) -> bool:
        return False

    def cost(self, diagonal: Sequence[bool], size: SizeOf) -> Cost:
        return Cost(1 + size(self.operand.shape[0]))


@node_kind
class Diag(Node):
    """The diagonal matrix of a column's entries, or of a square matrix's diagonal."""

    operand: Formula

    word = "diag"
    linearity = Linearity.LINEAR
    can_be_undefined = False

    def derived_shape(self) -> Shape:
        rows, columns = self.operand.shape
        return (rows, rows) if columns == 1 else square_shape(self.operand, "take the diagonal of")

    def evaluated(self, values: Sequence[Value], environment: Environment) -> Value:
        (value,) = values
        column = dense(value) if value.shape[1] == 1 else structured.diagonal_of(value)
        return Diagonal(column.shape[0], column)

    def degree(self, degrees: Sequence[int]) -> int:
        return degrees[0]

    def growth(self, bounds: Sequence[Growth], size: SizeOf) -> Growth:
        return Growth.of_entrywise(bounds)

    def transposed(self) -> Formula:
        return self

    def keeps_diagonal(self, diagonal: Sequence[bool]) -> bool:
        return True

    def cost(self, diagonal: Sequence[bool], size: SizeOf) -> Cost:
        return Cost(self.stored_entries(diagonal, size))


@node_kind
class Slice(Node):
    """Consecutive rows and columns of a formula."""

    operand: Formula
    top: Size
    height: Size
    left: Size
    width: Size

    word = "slice"
    linearity = Linearity.LINEAR
    can_be_undefined = False

    def derived_shape(self) -> Shape:
        rows_below = self.operand.shape[0] - self.top - self.height
        columns_beyond = self.operand.shape[1] - self.left - self.width
        if not all(
            map(never_negative, (self.top, self.height, rows_below, self.left, self.width, columns_beyond))
        ):
            raise ShapeError(f"the slice does not lie within {described(self.operand)}")
        return self.height, self.width

    def evaluated(self, values: Sequence[Value], environment: Environment) -> Value:
        size = environment.size
        rows = range(size(self.top), size(self.top) + size(self.height))
        columns = range(size(self.left), size(self.left) + size(self.width))
        if rows.stop > values[0].shape[0] or columns.stop > values[0].shape[1]:  # A dimension is 0.
            raise ShapeError(f"{self} does not exist: its operand is {show_shape(*values[0].shape)}")
        return primitives.take(dense(values[0]), rows, columns)

    def degree(self, degrees: Sequence[int]) -> int:
        return degrees[0]

    def growth(self, bounds: Sequence[Growth], size: SizeOf) -> Growth:
        return Growth.of_entrywise(bounds)

    def transposed(self) -> Formula:
        return Slice(self.operand.T, self.left, self.width, self.top, self.height)

    def keeps_diagonal(self, diagonal: Sequence[bool]) -> bool:
        return False

    def cost(self, diagonal: Sequence[bool], size: SizeOf) -> Cost:
        # A diagonal operand is first written out in full.
        written_out = size(self.operand.shape[0]) ** 2 if diagonal[0] else 0
        return Cost(written_out + self.stored_entries(diagonal, size))


@node_kind
class Block(Node):
    """A grid of formulas, row by row."""

    cells: tuple[tuple[Formula, ...], ...]

    word = "block"
    linearity = Linearity.LINEAR
    can_be_undefined = False
    shown = ("blocks",)

    def derived_shape(self) -> Shape:
        heights, widths = self.heights, self.widths
        for height, line in zip(heights, self.cells, strict=True):
            if [cell.shape for cell in line] != [(height, width) for width in widths]:
                raise ShapeError("the blocks do not line up in rows and columns")
        return sum(heights), sum(widths)

    def evaluated(self, values: Sequence[Value], environment: Environment) -> Value:
        return bulk.grid(self.arranged([dense(value) for value in values]))

    def degree(self, degrees: Sequence[int]) -> int:
        return max(degrees)

    def growth(self, bounds: Sequence[Growth], size: SizeOf) -> Growth:
        return Growth.of_entrywise(bounds)

    def transposed(self) -> Formula:
        columns = zip(*self.cells, strict=True)
        return Block(tuple(tuple(cell.T for cell in column) for column in columns))

    def keeps_diagonal(self, diagonal: Sequence[bool]) -> bool:
        return False

    def cost(self, diagonal: Sequence[bool], size: SizeOf) -> Cost:
        return Cost(self.stored_entries(diagonal, size))

    @property
    def heights(self) -> tuple[Size, ...]:
        """The sizes of the block rows."""
        return tuple(line[0].shape[0] for line in self.cells)

    @property
    def widths(self) -> tuple[Size, ...]:
        """The sizes of the block columns."""
        return tuple(cell.shape[1] for cell in self.cells[0])

    @property
    def blocks(self) -> list[list[Formula]]:
        """The rows of blocks."""
        return [list(line) for line in self.cells]

    def arranged(self, items: Sequence[_Item]) -> list[list[_Item]]:
        """Lay out one item for each operand in the rows of the grid."""
        width = len(self.cells[0])
        return [list(items[i : i + width]) for i in range(0, len(items), width)]

    def placed(self) -> list[tuple[Size, Size, Formula]]:
        """List the blocks that are not zero, each after the row and the column at which it starts."""
        tops = list(accumulate(self.heights, initial=0))
        lefts = list(accumulate(self.widths, initial=0))
        found = []
        for i, line in enumerate(self.cells):
            found += [(tops[i], lefts[j], cell) for j, cell in enumerate(line) if not isinstance(cell, Zero)]
        return found
