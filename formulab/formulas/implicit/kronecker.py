"""A Kronecker product A₁ ⊗ … ⊗ Aₖ, kept as its factors.

A column that it multiplies is a tensor with k indices, and each factor acts on one of them. For two factors
that is the identity (A ⊗ B) vec X = vec(B X Aᵀ).

A square product may have factors that are not square. Ranks multiply, and one factor then has more rows
than columns, so such a product is always singular. No factor here is empty: a product without entries is
formed at once.
"""

# ruff: noqa: D102 - the methods are described in `LinearMap`.

from __future__ import annotations

import functools
import math
import operator
from collections.abc import Callable, Sequence
from fractions import Fraction

from formulab.errors import NotExecutableError
from formulab.fields import Field, Matrix, tensors
from formulab.fields.structured import Diagonal, Value
from formulab.formulas.implicit.maps import LinearMap, StoredMap, product_of


class KroneckerMap(LinearMap):
    """A Kronecker product. A factor that is one itself is replaced by its own factors."""

    def __init__(self, field: Field, factors: Sequence[LinearMap]) -> None:
        self.field = field
        self.factors: list[LinearMap] = []
        for factor in factors:
            self.factors += factor.factors if isinstance(factor, KroneckerMap) else [factor]
        rows = math.prod(factor.shape[0] for factor in factors)
        columns = math.prod(factor.shape[1] for factor in factors)
        super().__init__(rows, columns, self.factors)

    @property
    def _has_square_factors(self) -> bool:
        return all(factor.is_square for factor in self.factors)

    def _check_not_singular_by_shape(self) -> None:
        if not self._has_square_factors:
            raise NotExecutableError("a Kronecker product of matrices that are not square is singular")

    def _form(self) -> Value:
        return functools.reduce(tensors.kronecker_of_values, [factor.formed for factor in self.factors])

    def _index_by_index(self, block: Matrix, apply: Callable[[LinearMap, Matrix], Matrix]) -> Matrix:
        """Let each factor act on its own index of the block's columns.

        The factors that shrink their index go first, so that nothing in between is larger than both the
        block and the result.
        """
        width = block.shape[1]
        lengths = [factor.shape[1] for factor in self.factors]  # Of each index, as the work goes on.
        for k in sorted(range(len(lengths)), key=lambda k: Fraction(*self.factors[k].shape)):
            before = math.prod(lengths[:k])
            after = math.prod(lengths[k + 1 :]) * width
            index_in_front = tensors.with_indices_swapped(
                block, before, lengths[k], shape=(lengths[k], before * after)
            )
            result = apply(self.factors[k], index_in_front)
            lengths[k] = result.shape[0]
            block = tensors.with_indices_swapped(result, lengths[k], before, (math.prod(lengths), width))
        return block

    def times(self, block: Matrix) -> Matrix:
        return self._index_by_index(block, lambda factor, columns: factor.times(columns))

    def solve(self, block: Matrix) -> Matrix:
        self._check_not_singular_by_shape()
        return self._index_by_index(block, lambda factor, columns: factor.solve(columns))

    def transposed(self) -> LinearMap:
        return KroneckerMap(self.field, [factor.transposed() for factor in self.factors])

    def scaled(self, scalar: Matrix) -> LinearMap:
        first, *others = self.factors
        return KroneckerMap(self.field, [first.scaled(scalar), *others])

    def merged_with(self, right: LinearMap) -> LinearMap | None:
        """Use (A ⊗ B)(C ⊗ D) = A C ⊗ B D, if the factors fit."""
        if not isinstance(right, KroneckerMap):
            return None
        if [factor.shape[1] for factor in self.factors] != [factor.shape[0] for factor in right.factors]:
            return None
        return KroneckerMap(self.field, list(map(product_of, self.factors, right.factors)))

    def hadamard(self, other: LinearMap) -> LinearMap | None:
        """Use (A ⊗ B) ∘ (C ⊗ D) = (A ∘ C) ⊗ (B ∘ D), if the factors fit."""
        if not isinstance(other, KroneckerMap):
            return None
        if [factor.shape for factor in self.factors] != [factor.shape for factor in other.factors]:
            return None
        pairs = zip(self.factors, other.factors, strict=True)
        products = [tensors.hadamard_of_values(left.formed, right.formed) for left, right in pairs]
        return KroneckerMap(self.field, [StoredMap(product) for product in products])

    def power(self, exponent: int) -> LinearMap | None:
        if not self._has_square_factors:
            return None
        return KroneckerMap(self.field, [StoredMap(factor.formed**exponent) for factor in self.factors])

    def inverse(self) -> LinearMap:
        self._check_not_singular_by_shape()
        return KroneckerMap(self.field, [factor.inverse() for factor in self.factors])

    def pseudo_inverse(self) -> LinearMap:
        """Over a finite field the product has one if each factor has, or else if it is zero."""
        if any(_is_zero(factor.formed) for factor in self.factors):
            return self.transposed()
        return KroneckerMap(self.field, [factor.pseudo_inverse() for factor in self.factors])

    def determinant(self) -> Matrix:
        """Use det(A ⊗ B) = det(A)ᵐ det(B)ⁿ, for an n×n matrix A and an m×m matrix B."""
        zero = self.field.zeros(1, 1)
        if not self._has_square_factors:
            return zero
        determinants = [factor.determinant() for factor in self.factors]
        if zero in determinants:  # The powers of the others could be too long to hold.
            return zero
        result = self.field.identity(1)
        for factor, determinant in zip(self.factors, determinants, strict=True):
            result = result @ determinant ** (self.shape[0] // factor.shape[0])
        return result

    def diagonal(self) -> Matrix:
        if not self._has_square_factors:
            return super().diagonal()
        return functools.reduce(tensors.kronecker, [factor.diagonal() for factor in self.factors])

    def trace(self) -> Matrix:
        if not self._has_square_factors:
            return super().trace()
        trace: Matrix = functools.reduce(operator.matmul, [factor.trace() for factor in self.factors])
        return trace


def _is_zero(value: Value) -> bool:
    return (value.weights if isinstance(value, Diagonal) else value).is_zero()
