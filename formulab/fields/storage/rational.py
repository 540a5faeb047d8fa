"""Q: integer numerators over one denominator.

With one denominator, arithmetic needs no gcd for each entry, and an object array makes gathering
cheap. Every result of arithmetic is brought to lowest terms as a whole, so the size of the numbers
depends on the value of a matrix and never on how it was reached.
"""

from __future__ import annotations

import contextlib
from collections.abc import Sequence
from typing import Any

import gmpy2
import numpy as np
from gmpy2 import mpq, mpz

from formulab.capacity import check_bits
from formulab.fields.storage import integers, multimodular, sparse_rational
from formulab.fields.storage.base import Array, Index, Storage, selector
from formulab.fields.storage.echelon import leading_columns
from formulab.fields.storage.integers import boxed

_ONE, _ZERO = mpz(1), mpq(0)
_divide_exactly = np.frompyfunc(gmpy2.divexact, 2, 1)
_fraction = np.frompyfunc(mpq, 2, 1)
_numerator = np.frompyfunc(lambda x: x.numerator, 1, 1)
_denominator = np.frompyfunc(lambda x: x.denominator, 1, 1)
# Sparse elimination is tried up to this share of non-zero entries, and given up after this many
# operations for each entry of the matrix: about what converting it for FLINT would have cost.
_SPARSE_SHARE, _SPARSE_PATIENCE = 0.2, 4
# A sparse matrix can have a full inverse, which primes find faster. A few columns of the answer tell.
_TRIAL_COLUMNS, _FULL_SHARE = 5, 0.6
# The limit on digits is checked on this many entries of each result, and on its denominator.
_SAMPLE = 32


class Fractions:
    """The matrix `top / bottom`, with `bottom` positive."""

    __slots__ = ("_support", "bottom", "shape", "top")

    def __init__(self, top: Array, bottom: Any = _ONE, support: Array | None = None) -> None:
        self.top, self.bottom, self.shape, self._support = top, bottom, top.shape, support

    @property
    def support(self) -> Array:
        """The non-zero entries. Asking each object is slow, so the answer is kept and handed on."""
        if self._support is None:
            self._support = self.top.astype(bool)
        return self._support


def _lowest(top: Array, bottom: Any) -> Fractions:
    """Cancel the common factor of a new array, in place."""
    sample = top.flat[:: 1 + top.size // _SAMPLE].tolist()
    check_bits(max(map(mpz.bit_length, [bottom, *sample])), "a number in the result")
    if bottom == 1:
        return Fractions(top)
    support = top.astype(bool)
    values, common = top[support], bottom
    for start in range(0, len(values), 64):
        common = gmpy2.gcd(common, *values[start : start + 64].tolist())
        if common == 1:
            return Fractions(top, bottom, support)
    top[support] = _divide_exactly(values, boxed(common))
    return Fractions(top, bottom // common, support)


def _over(a: Fractions, bottom: Any) -> Array:
    """Return new numerators for a multiple of the denominator."""
    top = a.top.copy()
    if bottom != a.bottom:
        top[a.support] *= boxed(bottom // a.bottom)
    return top


def _sum(a: Fractions, b: Fractions, operation: np.ufunc) -> Fractions:
    bottom = gmpy2.lcm(a.bottom, b.bottom)
    top, support = _over(a, bottom), b.support
    values = b.top[support]
    if bottom != b.bottom:
        values *= boxed(bottom // b.bottom)
    top[support] = operation(top[support], values)
    return _lowest(top, bottom)


def _is_sparse(a: Fractions) -> bool:
    return bool(np.count_nonzero(a.support) <= _SPARSE_SHARE * a.top.size)


def _contents(rows: Array) -> Array:
    """Return the gcd of each row, as a column."""
    return np.array([[gmpy2.gcd(*row)] for row in rows.tolist()], object)


def _divided(top: Array, contents: Array) -> Array:
    return np.asarray(_divide_exactly(top, contents)) if (contents != 1).any() else top


def _primitive(top: Array) -> tuple[Array, Array, Array]:
    """Write a matrix with no zero line as R A C for diagonal R and C. Return R's column, A, and C's row."""
    rows, columns = _contents(top), _contents(top.T).T
    # The side with more to give goes first: zeros lend the other side factors that would stand in its way.
    if rows.prod() >= columns.prod():
        columns = _contents((top := _divided(top, rows)).T).T
        return rows, _divided(top, columns), columns
    rows = _contents(top := _divided(top, columns))
    return rows, _divided(top, rows), columns


def _quotients(number: Any, divisors: Array) -> Fractions:
    common = gmpy2.lcm(*divisors.ravel())
    return _lowest(boxed(number * common) // divisors, common)


def _scaled(a: Fractions, weights: Array, over: Any) -> Fractions:
    """Multiply entry by entry by weights / over, given as a single row, column or entry."""
    top, support = a.top.copy(), a.support
    if (weights != 1).any():
        top[support] *= np.broadcast_to(weights, a.shape)[support]
    return _lowest(top, a.bottom * over)


def _suits_primes(side: Fractions) -> bool:
    return bool(side.shape[0] >= multimodular.MIN_ROWS and side.shape[1] >= multimodular.MIN_COLUMNS)


def _solve_by_primes(a: Fractions, b: Fractions | None) -> Fractions | None:
    """Take out the factors of whole rows and columns first: one line's denominator lengthens all others."""
    if not (a.support.any(axis=0).all() and a.support.any(axis=1).all()):
        return None
    rows, top, columns = _primitive(a.top)
    shared = gmpy2.gcd(a.bottom, gmpy2.lcm(*rows.ravel()))
    before, after = _quotients(shared, rows), _quotients(a.bottom // shared, columns.T)
    side = None if b is None else _scaled(b, before.top, before.bottom)
    if (found := multimodular.solve(top, None if side is None else side.top)) is None:
        return None
    if side is None:
        return _scaled(Fractions(*found), after.top * before.top.T, after.bottom * before.bottom)
    return _scaled(Fractions(*found), after.top, after.bottom * side.bottom)


def _solve_dense(a: Fractions, b: Fractions | None) -> Fractions | None:
    """Return a⁻¹ b, or a⁻¹ without `b`."""
    if _suits_primes(b or a):
        with contextlib.suppress(multimodular.OutOfPrimes):
            return _solve_by_primes(a, b)
    if (found := integers.solve(a.top, b.top if b else None)) is None:
        return None
    scale = mpq(a.bottom, b.bottom if b else 1)
    return _scaled(Fractions(*found), boxed(scale.numerator), scale.denominator)


class Rational(Storage):
    """Matrices over Q as `Fractions`."""

    numbers_grow = True

    def zeros(self, rows: int, columns: int) -> Fractions:
        return Fractions(integers.zeros(rows, columns))

    def pack(self, elements: Array) -> Fractions:
        if elements.dtype != object:
            return Fractions(integers.from_numbers(elements))
        support, top = elements.astype(bool), integers.zeros(*elements.shape)
        values = elements[support]
        denominators = _denominator(values)
        bottom = gmpy2.lcm(_ONE, *set(denominators.tolist()))
        top[support] = _numerator(values) * _divide_exactly(boxed(bottom), denominators)
        return Fractions(top, bottom)

    def unpack(self, a: Fractions) -> Array:
        elements, support = np.full(a.shape, _ZERO, object), a.support
        elements[support] = _fraction(a.top[support], boxed(a.bottom))
        return elements

    def take(self, a: Fractions, rows: Index, columns: Index) -> Fractions:
        part = a.top[where := selector(rows, columns)]
        return Fractions(part if part.base is None else part.copy(), a.bottom, a.support[where].copy())

    def diagonal(self, a: Fractions) -> Fractions:
        return Fractions(a.top.diagonal()[:, None].copy(), a.bottom)

    def assemble(self, rows: int, columns: int, parts: Sequence[tuple[Index, Index, Fractions]]) -> Fractions:
        top, support = integers.zeros(rows, columns), np.zeros((rows, columns), bool)
        bottom = gmpy2.lcm(_ONE, *{part.bottom for _, _, part in parts})
        for part_rows, part_columns, part in parts:
            where = selector(part_rows, part_columns)
            top[where] = part.top if part.bottom == bottom else _over(part, bottom)
            support[where] = part.support
        return Fractions(top, bottom, support)

    def transpose(self, a: Fractions) -> Fractions:
        return Fractions(a.top.T, a.bottom, a.support.T)

    def support(self, a: Fractions) -> Array:
        return a.support

    def add(self, a: Fractions, b: Fractions) -> Fractions:
        return _sum(a, b, np.add)

    def subtract(self, a: Fractions, b: Fractions) -> Fractions:
        return _sum(a, b, np.subtract)

    def negate(self, a: Fractions) -> Fractions:
        top, support = a.top.copy(), a.support
        top[support] = -top[support]
        return Fractions(top, a.bottom, support)

    def multiply(self, a: Fractions, b: Fractions) -> Fractions:
        return _scaled(a, b.top, b.bottom)

    def matmul(self, a: Fractions, b: Fractions) -> Fractions:
        return _lowest(integers.matmul(a.top, b.top, a.support, b.support), a.bottom * b.bottom)

    def subtract_product(self, c: Fractions, a: Fractions, b: Fractions) -> Fractions:
        return self.subtract(
            c, Fractions(integers.matmul(a.top, b.top, a.support, b.support), a.bottom * b.bottom)
        )

    def inverse(self, a: Fractions) -> Fractions | None:
        if a.shape == (1, 1):
            value = a.top[0, 0]
            return self.pack(np.array([[mpq(a.bottom, value)]], object)) if value else None
        if _is_sparse(a):
            with contextlib.suppress(sparse_rational.TooDense):
                return self._solve_sparse(a, self.pack(np.identity(a.shape[0], np.int8)))
        return _solve_dense(a, None)

    def solve(self, a: Fractions, b: Fractions) -> Fractions | None:
        if _is_sparse(a):
            with contextlib.suppress(sparse_rational.TooDense):
                return self._solve_sparse(a, b)
        return _solve_dense(a, b)

    def _solve_sparse(self, a: Fractions, b: Fractions) -> Fractions | None:
        if _suits_primes(b):
            columns = np.linspace(0, b.shape[1] - 1, _TRIAL_COLUMNS, dtype=np.intp)
            if (trial := self._solve_sparse(a, self.take(b, range(b.shape[0]), columns))) is None:
                return None
            if trial.support.mean() > _FULL_SHARE:
                raise sparse_rational.TooDense
        rows, sides = sparse_rational.rows_of(a.top), sparse_rational.rows_of(b.top)
        solution = sparse_rational.solve(rows, sides, _SPARSE_PATIENCE * a.top.size)
        if solution is None:
            return None
        elements, scale = np.full(b.shape, _ZERO, object), mpq(a.bottom, b.bottom)
        for i, row in enumerate(solution):
            for j, value in row.items():
                elements[i, j] = value * scale
        return self.pack(elements)

    def determinant(self, a: Fractions) -> Fractions:
        value = mpq(int(integers.to_flint(a.top).det()), a.bottom ** a.shape[0])
        return self.pack(np.array([[value]], object))

    def pivots(self, a: Fractions) -> tuple[list[int], list[int]]:
        if _is_sparse(a):
            with contextlib.suppress(sparse_rational.TooDense):
                rows = sparse_rational.rows_of(a.top)
                steps = sparse_rational.eliminate(rows, _SPARSE_PATIENCE * a.top.size)
                return [step.row for step in steps], [step.column for step in steps]
        return integers.pivots(a.top)

    def echelon(self, a: Fractions) -> tuple[Fractions, Array] | None:
        if 0 in a.shape:
            return None
        top, bottom, rank = integers.to_flint(a.top).rref()
        numerators = integers.from_flint(top if bottom > 0 else -top)[:rank]
        return _lowest(numerators, mpz(abs(int(bottom)))), np.array(leading_columns(top, rank), np.intp)

    def bits(self, a: Fractions) -> int:
        return max(integers.bits(a.top), int(a.bottom.bit_length()))
