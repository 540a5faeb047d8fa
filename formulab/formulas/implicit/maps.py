"""`LinearMap`: a matrix that can multiply a block of columns without having its entries written out.

Every other operation has a default that forms the matrix. A subclass overrides those for which its
structure gives a better way.
"""

# ruff: noqa: D102 - the methods are described in `LinearMap`.

from __future__ import annotations

import functools
import operator
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from typing import TypeVar

from formulab.fields import Matrix, bulk, primitives, structured, tensors
from formulab.fields.structured import Diagonal, Value, dense
from formulab.formulas.nodes.leaves import matrix_of_ones

_Summand = TypeVar("_Summand", bound=Value)

# Multiplying a block of w columns by a `ProductMap` takes `passes` products of that width. If passes × w is
# over this many times the map's longer side, it is cheaper to form the map and multiply once.
_SQUARES_WORTH_FORMING = 8


def _total(terms: Iterable[_Summand]) -> _Summand:
    total: _Summand = functools.reduce(operator.add, terms)
    return total


class LinearMap(ABC):
    """A matrix, given by what it does to a block of columns. Scalars are 1×1 matrices here.

    Attributes:
        shape: The numbers of rows and columns.
        passes: How many stored matrices `times` multiplies by. One that occurs twice counts twice.
        depth: How deeply maps are nested in it.
    """

    def __init__(self, rows: int, columns: int, parts: Sequence[LinearMap] = ()) -> None:
        self.shape = rows, columns
        self.passes: int = sum(part.passes for part in parts) or 1
        self.depth: int = 1 + max((part.depth for part in parts), default=0)

    @property
    def is_square(self) -> bool:
        """Whether there are as many rows as columns."""
        return self.shape[0] == self.shape[1]

    @functools.cached_property
    def formed(self) -> Value:
        """The matrix with its entries written out."""
        return self._form()

    @abstractmethod
    def _form(self) -> Value: ...

    @abstractmethod
    def times(self, block: Matrix) -> Matrix:
        """Return this matrix times a block of columns."""

    @abstractmethod
    def transposed(self) -> LinearMap:
        """Return the transpose."""

    @abstractmethod
    def scaled(self, scalar: Matrix) -> LinearMap:
        """Return a multiple."""

    def terms(self) -> Sequence[LinearMap]:
        """List the terms of a sum. Any other map is its own only term."""
        return [self]

    def merged_with(self, right: LinearMap) -> LinearMap | None:
        """Return `self @ right` as one map of the same class, or `None` if it needs a `ProductMap`."""
        return None

    def hadamard(self, other: LinearMap) -> LinearMap | None:
        """Return the product entry by entry if it need not be formed, and otherwise `None`."""
        return None

    def power(self, exponent: int) -> LinearMap | None:
        """Return a power if there is a better way than repeated squaring, and otherwise `None`."""
        return None

    def inverse(self) -> LinearMap:
        """Return the inverse, or raise `NotExecutableError`."""
        return StoredMap(self.formed.inv())

    def solve(self, block: Matrix) -> Matrix:
        """Return the inverse times a block of columns, or raise `NotExecutableError`."""
        return self.formed.solve(block)

    def pseudo_inverse(self) -> LinearMap:
        """Return the pseudo-inverse, or raise `NotExecutableError`."""
        return StoredMap(dense(self.formed).pinv())

    def determinant(self) -> Matrix:
        """Return the determinant."""
        return primitives.single(self.formed.field, self.formed.det())

    def diagonal(self) -> Matrix:
        """Return the diagonal of a square matrix, as a column."""
        return structured.diagonal_of(self.formed)

    def trace(self) -> Matrix:
        """Return the trace."""
        column = self.diagonal()
        return matrix_of_ones(column.field, 1, column.shape[0]) @ column


class StoredMap(LinearMap):
    """A matrix that is formed already, as a part of a larger map."""

    def __init__(self, value: Value) -> None:
        super().__init__(*value.shape)
        self.value = value

    def _form(self) -> Value:
        return self.value

    def times(self, block: Matrix) -> Matrix:
        return dense(self.value @ block)

    def transposed(self) -> LinearMap:
        return StoredMap(self.value.T)

    def scaled(self, scalar: Matrix) -> LinearMap:
        return StoredMap(structured.times(scalar, self.value))

    def merged_with(self, right: LinearMap) -> LinearMap | None:
        return StoredMap(self.value @ right.value) if isinstance(right, StoredMap) else None

    def power(self, exponent: int) -> LinearMap:
        return StoredMap(self.value**exponent)


class SumMap(LinearMap):
    """A sum, which multiplies a block term by term."""

    def __init__(self, terms: Sequence[LinearMap]) -> None:
        super().__init__(*terms[0].shape, terms)
        self._terms = terms

    def _form(self) -> Value:
        return _total(term.formed for term in self._terms)

    def times(self, block: Matrix) -> Matrix:
        return _total(term.times(block) for term in self._terms)

    def transposed(self) -> LinearMap:
        return SumMap([term.transposed() for term in self._terms])

    def scaled(self, scalar: Matrix) -> LinearMap:
        return SumMap([term.scaled(scalar) for term in self._terms])

    def terms(self) -> Sequence[LinearMap]:
        return self._terms

    def diagonal(self) -> Matrix:
        return _total(term.diagonal() for term in self._terms)

    def trace(self) -> Matrix:
        return _total(term.trace() for term in self._terms)


class ProductMap(LinearMap):
    """A product of two maps, which multiplies a block by one after the other."""

    def __init__(self, left: LinearMap, right: LinearMap) -> None:
        super().__init__(left.shape[0], right.shape[1], [left, right])
        self._left = left
        self._right = right

    def _form(self) -> Value:
        """Form the factor with fewer entries, and multiply it by the other."""
        left, right = self._left, self._right
        if self.shape[1] <= self.shape[0]:
            block = right.formed
            return left.formed @ block if isinstance(block, Diagonal) else left.times(block)
        block = left.formed.T
        return block @ right.formed if isinstance(block, Diagonal) else right.transposed().times(block).T

    def times(self, block: Matrix) -> Matrix:
        if self.passes * block.shape[1] > _SQUARES_WORTH_FORMING * max(self.shape):
            return dense(self.formed @ block)
        return self._left.times(self._right.times(block))

    def transposed(self) -> LinearMap:
        right_transposed = self._right.transposed()
        has_equal_factors = self._left is self._right  # M M should stay so, for M to be formed only once.
        return ProductMap(
            right_transposed, right_transposed if has_equal_factors else self._left.transposed()
        )

    def scaled(self, scalar: Matrix) -> LinearMap:
        return ProductMap(self._left.scaled(scalar), self._right)

    def inverse(self) -> LinearMap:
        if not self._left.is_square:
            return super().inverse()
        right_inverse = self._right.inverse()
        return ProductMap(right_inverse, right_inverse if self._left is self._right else self._left.inverse())

    def solve(self, block: Matrix) -> Matrix:
        if not self._left.is_square:
            return super().solve(block)
        if self._left is self._right:
            return self.inverse().times(block)
        return self._right.solve(self._left.solve(block))

    def determinant(self) -> Matrix:
        if not self._left.is_square:
            return super().determinant()
        of_left = self._left.determinant()
        return of_left @ (of_left if self._left is self._right else self._right.determinant())

    def trace(self) -> Matrix:
        """Multiply sums out, if each product of two terms merges into one."""
        traces = []
        for left in self._left.terms():
            for right in self._right.terms():
                product = left.merged_with(right)
                if product is None:
                    return super().trace()
                traces.append(product.trace())
        return _total(traces)


class OuterProductMap(ProductMap):
    """U Vᵀ for two thin matrices. Beside a Kronecker product, it would be just as large if it were formed."""

    def __init__(self, left: Matrix, right: Matrix) -> None:
        super().__init__(StoredMap(left), StoredMap(right.T))
        self.factors = left, right

    def transposed(self) -> LinearMap:
        U, V = self.factors
        return OuterProductMap(V, U)

    def scaled(self, scalar: Matrix) -> LinearMap:
        U, V = self.factors
        return OuterProductMap(primitives.times(U, scalar), V)

    def hadamard(self, other: LinearMap) -> LinearMap:
        """Use u vᵀ ∘ M = diag(u) M diag(v), for each pair of columns u and v."""
        U, V = self.factors
        terms = []
        for k in range(U.shape[1]):
            on_rows = StoredMap(Diagonal(U.shape[0], U[:, [k]]))
            on_columns = StoredMap(Diagonal(V.shape[0], V[:, [k]]))
            terms.append(ProductMap(on_rows, ProductMap(other, on_columns)))
        return SumMap(terms)

    def diagonal(self) -> Matrix:
        U, V = self.factors
        return tensors.hadamard(U, V) @ matrix_of_ones(U.field, U.shape[1], 1)

    def trace(self) -> Matrix:
        return LinearMap.trace(self)  # Sum the diagonal. `ProductMap.trace` would form U Vᵀ.


class BlockMap(LinearMap):
    """A grid of maps, given row by row."""

    def __init__(self, cells: Sequence[Sequence[LinearMap]]) -> None:
        rows = sum(line[0].shape[0] for line in cells)
        columns = sum(cell.shape[1] for cell in cells[0])
        super().__init__(rows, columns, [cell for line in cells for cell in line])
        self._cells = cells

    def _form(self) -> Value:
        return bulk.grid([[dense(cell.formed) for cell in line] for line in self._cells])

    def times(self, block: Matrix) -> Matrix:
        spans = bulk.spans([cell.shape[1] for cell in self._cells[0]])
        parts = [primitives.take(block, span, range(block.shape[1])) for span in spans]
        lines = []
        for line in self._cells:
            lines.append(_total(cell.times(part) for cell, part in zip(line, parts, strict=True)))
        return bulk.vstack(lines)

    def transposed(self) -> LinearMap:
        return BlockMap([[cell.transposed() for cell in column] for column in zip(*self._cells, strict=True)])

    def scaled(self, scalar: Matrix) -> LinearMap:
        return BlockMap([[cell.scaled(scalar) for cell in line] for line in self._cells])


def product_of(left: LinearMap, right: LinearMap) -> LinearMap:
    """Multiply two maps."""
    return left.merged_with(right) or ProductMap(left, right)
