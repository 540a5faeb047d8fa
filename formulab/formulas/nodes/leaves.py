"""The kinds of node with no operands: inputs and fixed matrices."""

from __future__ import annotations

from collections.abc import Sequence
from enum import Flag, auto

import numpy as np

from formulab.capacity import check_shape
from formulab.errors import ShapeError
from formulab.fields import Field, Matrix, embedding, primitives
from formulab.fields.domain import check_room
from formulab.fields.structured import Diagonal, Value
from formulab.formulas.dimensions import Size, show_shape
from formulab.formulas.nodes.facts import Cost, Environment, Growth, Linearity, SizeOf
from formulab.formulas.nodes.formula import Formula, Shape
from formulab.formulas.nodes.node import Node, node_kind
from formulab.formulas.origins import Origin


class Promises(Flag):
    """What is declared of an input. `SCALAR` marks one from `scalar`, which SymPy gets as a plain symbol."""

    DIAGONAL = auto()
    SYMMETRIC = auto()
    ORTHOGONAL = auto()
    SCALAR = auto()

    def __str__(self) -> str:
        return " ".join(str(promise.name).lower() for promise in self)


@node_kind
class Symbol(Node):
    """An input."""

    name: str
    rows: Size
    columns: Size
    promises: Promises
    origin: Origin | None

    word = "input"
    linearity = Linearity.LEAF
    can_be_undefined = False
    shown = ("diagonal", "name", "orthogonal", "symmetric")

    def derived_shape(self) -> Shape:
        is_square = self.rows == self.columns
        if (self.promises and not is_square) or (Promises.SCALAR in self.promises and self.rows != 1):
            shape = show_shape(self.rows, self.columns)
            message = f"the {self.promises} input {self.name} must be square, not {shape}"
            if self.orthogonal:
                message += "; for orthonormal columns, verify with assume=[(Q.T @ Q, 1)]"
            raise ShapeError(message)
        return self.rows, self.columns

    def evaluated(self, values: Sequence[Value], environment: Environment) -> Value:
        return environment.values[self.name]

    def degree(self, degrees: Sequence[int]) -> int:
        return 1

    def growth(self, bounds: Sequence[Growth], size: SizeOf) -> Growth:
        return Growth(degree=1, bits=1)

    def transposed(self) -> Formula:
        if self.promises & (Promises.DIAGONAL | Promises.SYMMETRIC | Promises.SCALAR):
            return self
        return self.T

    def keeps_diagonal(self, diagonal: Sequence[bool]) -> bool:
        return self.diagonal

    def cost(self, diagonal: Sequence[bool], size: SizeOf) -> Cost:
        return Cost(0)

    @property
    def diagonal(self) -> bool:
        """Whether it is declared diagonal."""
        return Promises.DIAGONAL in self.promises

    @property
    def symmetric(self) -> bool:
        """Whether it is declared symmetric."""
        return Promises.SYMMETRIC in self.promises

    @property
    def orthogonal(self) -> bool:
        """Whether it is declared orthogonal."""
        return Promises.ORTHOGONAL in self.promises


@node_kind
class Constant(Node):
    """A fixed matrix."""

    value: Matrix

    word = "constant"
    linearity = Linearity.LEAF
    can_be_undefined = False

    def derived_shape(self) -> Shape:
        return self.value.shape

    def evaluated(self, values: Sequence[Value], environment: Environment) -> Value:
        return embedding.moved(self.value, environment.field)

    def degree(self, degrees: Sequence[int]) -> int:
        return 1

    def growth(self, bounds: Sequence[Growth], size: SizeOf) -> Growth:
        return Growth(degree=0, bits=int(primitives.bits(self.value)) + 1)

    def transposed(self) -> Formula:
        return self.T

    def keeps_diagonal(self, diagonal: Sequence[bool]) -> bool:
        return False

    def cost(self, diagonal: Sequence[bool], size: SizeOf) -> Cost:
        return Cost(0)


@node_kind
class Identity(Node):
    """An identity matrix."""

    size: Size

    word = "identity"
    linearity = Linearity.LEAF
    can_be_undefined = False

    def derived_shape(self) -> Shape:
        return self.size, self.size

    def evaluated(self, values: Sequence[Value], environment: Environment) -> Value:
        rows = environment.size(self.size)
        check_shape(rows, 1)
        return Diagonal.scalar(environment.field, rows)

    def degree(self, degrees: Sequence[int]) -> int:
        return 0

    def growth(self, bounds: Sequence[Growth], size: SizeOf) -> Growth:
        return Growth(degree=0, bits=1)

    def transposed(self) -> Formula:
        return self

    def keeps_diagonal(self, diagonal: Sequence[bool]) -> bool:
        return True

    def cost(self, diagonal: Sequence[bool], size: SizeOf) -> Cost:
        return Cost(self.stored_entries(diagonal, size))


@node_kind
class Zero(Node):
    """A zero matrix."""

    rows: Size
    columns: Size

    word = "zero"
    linearity = Linearity.LEAF
    can_be_undefined = False

    def derived_shape(self) -> Shape:
        return self.rows, self.columns

    def evaluated(self, values: Sequence[Value], environment: Environment) -> Value:
        return environment.field.zeros(environment.size(self.rows), environment.size(self.columns))

    def degree(self, degrees: Sequence[int]) -> int:
        return 0

    def growth(self, bounds: Sequence[Growth], size: SizeOf) -> Growth:
        return Growth(degree=0, bits=1)

    def transposed(self) -> Formula:
        return Zero(self.columns, self.rows)

    def keeps_diagonal(self, diagonal: Sequence[bool]) -> bool:
        return False

    def cost(self, diagonal: Sequence[bool], size: SizeOf) -> Cost:
        return Cost(self.stored_entries(diagonal, size))


@node_kind
class Ones(Node):
    """A matrix of ones."""

    rows: Size
    columns: Size

    word = "ones"
    linearity = Linearity.LEAF
    can_be_undefined = False

    def derived_shape(self) -> Shape:
        return self.rows, self.columns

    def evaluated(self, values: Sequence[Value], environment: Environment) -> Value:
        return matrix_of_ones(environment.field, environment.size(self.rows), environment.size(self.columns))

    def degree(self, degrees: Sequence[int]) -> int:
        return 0

    def growth(self, bounds: Sequence[Growth], size: SizeOf) -> Growth:
        return Growth(degree=0, bits=1)

    def transposed(self) -> Formula:
        return self.T

    def keeps_diagonal(self, diagonal: Sequence[bool]) -> bool:
        return False

    def cost(self, diagonal: Sequence[bool], size: SizeOf) -> Cost:
        return Cost(self.stored_entries(diagonal, size))


def matrix_of_ones(field: Field, rows: int, columns: int) -> Matrix:
    """Return the value of `Ones`."""
    check_room(field, rows, columns)
    return primitives.wrap(field, np.ones((rows, columns), np.int8))
