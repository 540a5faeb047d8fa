"""`SmallPrime`: the base of the odd primes below 2⁶⁴, which eliminates a small matrix in one call.

At small sizes, the many calls into NumPy that `elimination` makes cost more than the arithmetic. So each
of `inverse`, `determinant` and `pivots` takes the first of three ways that applies:

1. a large matrix goes to `ArrayStorage`;
2. a small one goes to a compiled loop, if that has loaded (see `jit`);
3. until then it goes to FLINT, which eliminates as fast, but converting to it goes entry by entry.

`elimination` defines the words *exchange* and *window*.
"""

from __future__ import annotations

import gmpy2
import numpy as np

from formulab.fields.storage import elimination, jit
from formulab.fields.storage.array import ArrayStorage
from formulab.fields.storage.base import Array, Entry, FlintMatrix, WindowPivots
from formulab.fields.storage.echelon import leading_columns

MAX_SMALL = 48
"""Up to this many rows and columns, one call beats the recursion in `elimination`."""
# The time lost by using FLINT: for the call, and for each entry on its way there and back.
_FLINT_CALL_NS = 6000
_FLINT_ENTRY_NS = 450
_NO_PIVOT = -1  # What the compiled loops give as the pivot column of a dependent row.


class SmallPrime(ArrayStorage):
    """Residues in `[0, p)`, each in one machine word."""

    p: int
    exchange_loop: str
    """The name of the compiled loop that exchanges a window. It takes the window and then `constants`."""
    constants: tuple[float | np.uint64, ...]
    """The prime and what is derived from it, as the compiled loops take them."""

    def single(self, element: Entry) -> Array:
        return np.array(element, self.dtype, ndmin=2)

    def _to_flint(self, a: Array) -> FlintMatrix:
        import flint

        entries = a.astype(np.uint64).ravel().tolist()
        return flint.nmod_mat(flint.fmpz_mat(*a.shape, entries), self.p)  # Faster than from the list.

    def _from_flint(self, matrix: FlintMatrix) -> Array:
        entries = np.fromiter(matrix.entries(), np.uint64)
        return entries.astype(self.dtype, copy=False).reshape(matrix.nrows(), -1)

    def _loop_for(self, a: Array) -> jit.CompiledLoop | None:
        """Return the compiled exchange, or `None` if FLINT is to eliminate this matrix."""
        return jit.loop(self.exchange_loop, _FLINT_CALL_NS + _FLINT_ENTRY_NS * a.size)

    def _exchange_by_loop(self, loop: jit.CompiledLoop, window: Array) -> tuple[list[int], list[int], int]:
        """Exchange a window in place, and return its pivots' rows, their columns and their product."""
        pivot_columns, product = loop(window, *self.constants)
        columns = pivot_columns.tolist()
        if _NO_PIVOT not in columns:
            return list(range(len(columns))), columns, product
        rows = [i for i, j in enumerate(columns) if j != _NO_PIVOT]
        return rows, [columns[i] for i in rows], product

    def exchange(self, window: Array) -> WindowPivots | None:
        if loop := self._loop_for(window):
            rows, columns, product = self._exchange_by_loop(loop, window)
            return WindowPivots(rows, columns, self.single(product))
        # FLINT helps only in the usual case, in which the leading square is invertible.
        size = len(window)
        if size > window.shape[1]:
            return None
        square = self._to_flint(window[:, :size])
        determinant = int(square.det())
        if not determinant:
            return None
        window[:, :size] = self._from_flint(square.inv())
        return WindowPivots(list(range(size)), list(range(size)), self.single(determinant))

    def entry_update(self, c: Array, i: int, j: int, weight: Array) -> Array | None:
        p = self.p
        w = int(weight.item())
        divisor = (1 + w * int(c.item(j, i))) % p
        if not divisor:
            return None
        row = self.multiply(c[j : j + 1], self.single(w * pow(divisor, -1, p) % p))
        return self.subtract_product(c, c[:, i : i + 1], row)

    def reciprocal(self, a: Array) -> Array:
        return self.single(int(gmpy2.invert(int(a.item()), self.p)))

    def inverse(self, a: Array) -> Array | None:
        size = len(a)
        if size == 1:
            return self.reciprocal(a) if a.item() else None
        if size > MAX_SMALL:
            return super().inverse(a)
        if loop := self._loop_for(a):
            exchanged = a.copy()
            pivot_columns, _ = loop(exchanged, *self.constants)
            columns = pivot_columns.tolist()
            return None if _NO_PIVOT in columns else elimination.reorder_to_inverse(exchanged, columns)
        try:
            return self._from_flint(self._to_flint(a).inv())
        except ZeroDivisionError:
            return None

    def solve(self, a: Array, b: Array) -> Array | None:
        """Use FLINT for a small system with few right sides, until the compiled inverse has loaded."""
        suits_flint = 1 < len(a) <= MAX_SMALL and b.shape[1] <= len(a) // 2
        if not suits_flint or self._loop_for(a):
            return super().solve(a, b)
        try:
            return self._from_flint(self._to_flint(a).solve(self._to_flint(b)))
        except ZeroDivisionError:
            return None

    def determinant(self, a: Array) -> Array:
        if len(a) > MAX_SMALL:
            return super().determinant(a)
        loop = self._loop_for(a)
        if loop is None:
            return self.single(int(self._to_flint(a).det()))
        rows, columns, product = self._exchange_by_loop(loop, a.copy())
        if len(rows) < len(a):
            return self.single(0)
        if columns != rows and elimination.is_odd(columns):  # The first test only saves time.
            return self.single(self.p - product)
        return self.single(product)

    def pivots(self, a: Array) -> tuple[list[int], list[int]]:
        if max(a.shape) > MAX_SMALL:
            return super().pivots(a)
        if loop := self._loop_for(a):
            rows, columns, _ = self._exchange_by_loop(loop, a.copy())
            return rows, columns
        matrix = self._to_flint(a)
        height, width = a.shape
        rank = matrix.rank()
        rows = list(range(rank)) if rank == height else leading_columns(*matrix.transpose().rref())
        columns = list(range(rank)) if rank == width else leading_columns(*matrix.rref())
        return rows, columns
