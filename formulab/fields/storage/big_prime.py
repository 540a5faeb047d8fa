"""GF(p) for p > 2⁶⁴: Python integers for gathering, FLINT for products and elimination."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import Any

import flint
import gmpy2
import numpy as np

from formulab.fields.storage.array import ArrayStorage
from formulab.fields.storage.base import Array, Data
from formulab.fields.storage.echelon import leading_columns

# Moving an entry into or out of FLINT costs about as much as this many multiplications in Python.
_CROSSING = 6
_LARGE = 2**20  # With more entries, a second copy that may never be used takes too much memory.


class _InFlint:
    """A FLINT matrix that turns into an array only when something gathers from it."""

    def __init__(self, matrix: Any) -> None:
        self.matrix = matrix
        self.shape = matrix.nrows(), matrix.ncols()

    @cached_property
    def array(self) -> Array:
        return np.array([int(x) for x in self.matrix.entries()], object).reshape(self.shape)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return self.array.copy() if copy else self.array

    def __getitem__(self, subscript: Any) -> Any:
        return self.array[subscript]


class _NotYetInFlint(_InFlint):
    """An array that goes into FLINT only when something computes with it."""

    def __init__(self, array: Array, convert: Callable[[Array], Any]) -> None:
        self.array, self.shape, self._convert = array, array.shape, convert

    @cached_property
    def matrix(self) -> Any:
        return self._convert(self.array)


class BigPrime(ArrayStorage):
    """Residues in `[0, p)`, as an object array or inside FLINT."""

    dtype = object

    def __init__(self, p: int) -> None:
        self.p, self.words = p, p.bit_length() // 64
        self._context = flint.fmpz_mod_ctx(p)

    def _flint(self, a: Data) -> Any:
        if isinstance(a, _InFlint):
            return a.matrix
        return flint.fmpz_mod_mat(a.shape[0], a.shape[1], a.ravel().tolist(), self._context)

    def pack(self, elements: Array) -> Data:
        array = elements.astype(object)
        if min(array.shape) <= _CROSSING:
            return array
        if array.size > _LARGE:
            return _NotYetInFlint(array, self._flint)
        both = _InFlint(self._flint(array))
        both.array = array
        return both

    def single(self, element: int) -> Array:
        return np.array(element, object, ndmin=2)

    def add(self, a: Data, b: Data) -> Data:
        return np.add(a, b) % self.p

    def subtract(self, a: Data, b: Data) -> Data:
        return np.subtract(a, b) % self.p

    def multiply(self, a: Data, b: Data) -> Data:
        return np.multiply(a, b) % self.p

    def matmul(self, a: Data, b: Data) -> Data:
        if min(*a.shape, b.shape[1]) <= _CROSSING:
            return np.matmul(a, b) % self.p
        return _InFlint(self._flint(a) * self._flint(b))

    def subtract_product(self, c: Data, a: Data, b: Data) -> Data:
        if min(*a.shape, b.shape[1]) <= _CROSSING:
            return np.subtract(c, np.matmul(a, b)) % self.p
        return _InFlint(self._flint(c) - self._flint(a) * self._flint(b))

    def reciprocal(self, a: Data) -> Array:
        return self.single(int(gmpy2.invert(a[0, 0], self.p)))

    def inverse(self, a: Data) -> Data | None:
        if a.shape == (1, 1):
            return self.reciprocal(a) if a[0, 0] else None
        try:
            return _InFlint(self._flint(a).inv())
        except ZeroDivisionError:
            return None

    def solve(self, a: Data, b: Data) -> Data | None:
        try:
            return _InFlint(self._flint(a).solve(self._flint(b)))
        except ZeroDivisionError:
            return None

    def determinant(self, a: Data) -> Array:
        return np.array([[int(self._flint(a).det())]], object)

    def pivots(self, a: Data) -> tuple[list[int], list[int]]:
        matrix = self._flint(a)
        return leading_columns(*matrix.transpose().rref()), leading_columns(*matrix.rref())
