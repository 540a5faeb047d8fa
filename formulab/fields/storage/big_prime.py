"""GF(p) for p > 2⁶⁴: FLINT for products and elimination, and arrays of Python integers for the rest.

Converting between the two forms goes entry by entry, and can cost more than the operation. So a matrix
stays in the form in which it was made, and gains the other when that is first needed.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import Any

import flint
import gmpy2
import numpy as np
from numpy.typing import DTypeLike

from formulab.fields.storage.array import ArrayStorage
from formulab.fields.storage.base import Array, Data, Entry, FlintMatrix
from formulab.fields.storage.echelon import leading_columns

# Moving an entry into or out of FLINT costs about as much as this many multiplications in Python. So a
# product stays in Python if one of its three dimensions is at most this.
_THIN = 6
# A new matrix gets both forms at once, up to this many entries. Beyond that, a second copy that may never
# be used takes too much memory.
_MAX_COPIED = 2**20


class _FlintBacked:
    """A FLINT matrix that passes for an array, and is converted when NumPy first looks at it."""

    def __init__(self, matrix: FlintMatrix) -> None:
        self.matrix = matrix
        self.shape = matrix.nrows(), matrix.ncols()

    @cached_property
    def array(self) -> Array:
        return np.array([int(x) for x in self.matrix.entries()], object).reshape(self.shape)

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> Array:
        return self.array.copy() if copy else self.array

    def __getitem__(self, subscript: Any) -> Any:
        return self.array[subscript]


class _ArrayBacked(_FlintBacked):
    """The same pair of forms the other way round: an array that is converted when FLINT first needs it."""

    def __init__(self, array: Array, convert: Callable[[Array], FlintMatrix]) -> None:
        self.array = array
        self.shape = array.shape
        self._convert = convert

    @cached_property
    def matrix(self) -> FlintMatrix:
        return self._convert(self.array)


class BigPrime(ArrayStorage):
    """Residues in `[0, p)`, as an object array or as one of the two classes above.

    Those classes have no operators, so the arithmetic here calls NumPy's functions by name.
    """

    dtype = object

    def __init__(self, p: int) -> None:
        self.p = p
        self.words = p.bit_length() // 64
        self._context = flint.fmpz_mod_ctx(p)

    def _to_flint(self, a: Data) -> FlintMatrix:
        if isinstance(a, _FlintBacked):
            return a.matrix
        return flint.fmpz_mod_mat(a.shape[0], a.shape[1], a.ravel().tolist(), self._context)

    def pack(self, elements: Array) -> Data:
        array = elements.astype(object)
        if min(array.shape) <= _THIN:
            return array
        if array.size > _MAX_COPIED:
            return _ArrayBacked(array, self._to_flint)
        both_forms = _FlintBacked(self._to_flint(array))
        both_forms.array = array
        return both_forms

    def single(self, element: Entry) -> Array:
        return np.array(element, object, ndmin=2)

    def add(self, a: Data, b: Data) -> Data:
        return np.add(a, b) % self.p

    def subtract(self, a: Data, b: Data) -> Data:
        return np.subtract(a, b) % self.p

    def multiply(self, a: Data, b: Data) -> Data:
        return np.multiply(a, b) % self.p

    def matmul(self, a: Data, b: Data) -> Data:
        if min(*a.shape, b.shape[1]) <= _THIN:
            return np.matmul(a, b) % self.p
        return _FlintBacked(self._to_flint(a) * self._to_flint(b))

    def subtract_product(self, c: Data, a: Data, b: Data) -> Data:
        if min(*a.shape, b.shape[1]) <= _THIN:
            return np.subtract(c, np.matmul(a, b)) % self.p
        return _FlintBacked(self._to_flint(c) - self._to_flint(a) * self._to_flint(b))

    def reciprocal(self, a: Data) -> Array:
        return self.single(int(gmpy2.invert(a[0, 0], self.p)))

    def inverse(self, a: Data) -> Data | None:
        if a.shape == (1, 1):
            return self.reciprocal(a) if a[0, 0] else None
        try:
            return _FlintBacked(self._to_flint(a).inv())
        except ZeroDivisionError:
            return None

    def solve(self, a: Data, b: Data) -> Data | None:
        try:
            return _FlintBacked(self._to_flint(a).solve(self._to_flint(b)))
        except ZeroDivisionError:
            return None

    def determinant(self, a: Data) -> Array:
        return self.single(int(self._to_flint(a).det()))

    def pivots(self, a: Data) -> tuple[list[int], list[int]]:
        matrix = self._to_flint(a)
        rows = leading_columns(*matrix.transpose().rref())
        columns = leading_columns(*matrix.rref())
        return rows, columns
