"""What the primes below 2⁶⁴ share: a small matrix is eliminated in one call.

At these sizes the calls into NumPy cost more than the arithmetic. The one call goes to a compiled
loop, or until that is loaded to FLINT, which is as fast but takes its entries one at a time.
"""

from __future__ import annotations

from typing import Any

import gmpy2
import numpy as np

from formulab.fields.storage import elimination, jit
from formulab.fields.storage.array import ArrayStorage
from formulab.fields.storage.base import Array, Exchanged
from formulab.fields.storage.echelon import leading_columns

# Up to this many rows and columns, one call beats the recursion.
SMALL = 48
# What a visit to FLINT costs: for the call, and for each entry there and back.
_VISIT_NS, _ENTRY_NS = 6000, 450


class SmallPrime(ArrayStorage):
    """Residues in `[0, p)`, each in one machine word."""

    p: int
    exchange_loop: str
    """The compiled loop that exchanges a window. It takes the window and then `constants`."""
    constants: tuple[Any, ...]

    def single(self, element: int) -> Array:
        return np.array(element, self.dtype, ndmin=2)

    def _to_flint(self, a: Array) -> Any:
        import flint

        entries = a.astype(np.uint64).ravel().tolist()
        return flint.nmod_mat(flint.fmpz_mat(*a.shape, entries), self.p)  # Faster than from the list.

    def _from_flint(self, matrix: Any) -> Array:
        entries = np.fromiter(matrix.entries(), np.uint64)
        return entries.astype(self.dtype, copy=False).reshape(matrix.nrows(), -1)

    def _loop(self, a: Array) -> Any:
        return jit.loop(self.exchange_loop, _VISIT_NS + _ENTRY_NS * a.size)

    def _exchanged(self, loop: Any, window: Array) -> tuple[list[int], list[int], int]:
        found, product = loop(window, *self.constants)
        columns = found.tolist()
        if -1 not in columns:
            return list(range(len(columns))), columns, product
        rows = [i for i, j in enumerate(columns) if j >= 0]
        return rows, [columns[i] for i in rows], product

    def exchange(self, window: Array) -> Exchanged | None:
        if loop := self._loop(window):
            rows, columns, product = self._exchanged(loop, window)
            return rows, columns, self.single(product)
        size = len(window)
        if size > window.shape[1] or not (product := int((square := self._to_flint(window[:, :size])).det())):
            return None
        window[:, :size] = self._from_flint(square.inv())
        return list(range(size)), list(range(size)), self.single(product)

    def entry_update(self, c: Array, i: int, j: int, weight: Array) -> Array | None:
        w, p = int(weight.item()), self.p
        if not (divisor := (1 + w * int(c.item(j, i))) % p):
            return None
        row = self.multiply(c[j : j + 1], self.single(w * pow(divisor, -1, p) % p))
        return self.subtract_product(c, c[:, i : i + 1], row)

    def reciprocal(self, a: Array) -> Array:
        return self.single(int(gmpy2.invert(int(a.item()), self.p)))

    def inverse(self, a: Array) -> Array | None:
        if (size := len(a)) == 1:
            return self.reciprocal(a) if a.item() else None
        if size > SMALL:
            return super().inverse(a)
        if loop := self._loop(a):
            columns = loop(result := a.copy(), *self.constants)[0].tolist()
            return None if -1 in columns else elimination.in_order(result, columns)
        try:
            return self._from_flint(self._to_flint(a).inv())
        except ZeroDivisionError:
            return None

    def solve(self, a: Array, b: Array) -> Array | None:
        if not 1 < len(a) <= SMALL or b.shape[1] > len(a) // 2 or self._loop(a):
            return super().solve(a, b)
        try:
            return self._from_flint(self._to_flint(a).solve(self._to_flint(b)))
        except ZeroDivisionError:
            return None

    def determinant(self, a: Array) -> Array:
        if len(a) > SMALL:
            return super().determinant(a)
        if not (loop := self._loop(a)):
            return self.single(int(self._to_flint(a).det()))
        rows, columns, product = self._exchanged(loop, a.copy())
        if len(rows) < len(a):
            return self.single(0)
        return self.single(self.p - product if columns != rows and elimination.is_odd(columns) else product)

    def pivots(self, a: Array) -> tuple[list[int], list[int]]:
        if max(a.shape) > SMALL:
            return super().pivots(a)
        if loop := self._loop(a):
            return self._exchanged(loop, a.copy())[:2]
        matrix = self._to_flint(a)
        every = list(range(rank := matrix.rank()))
        rows = every if rank == len(a) else leading_columns(*matrix.transpose().rref())
        return rows, every.copy() if rank == a.shape[1] else leading_columns(*matrix.rref())
