"""Inverses, solutions and pivots over Q: the choice among three methods, and what each needs around it.

The first that applies is taken:

1. `sparse_rational`, if the matrix is sparse, little fills in, and the answer is thin or sparse too;
2. `multimodular`, if there are many rows and many right sides;
3. FLINT, through `integers`.
"""

from __future__ import annotations

import contextlib
from typing import NamedTuple

import gmpy2
import numpy as np
from gmpy2 import mpq, mpz

from formulab.fields.storage import integers, multimodular, sparse_rational
from formulab.fields.storage.base import Array
from formulab.fields.storage.integers import boxed
from formulab.fields.storage.rational_matrix import (
    RationalMatrix,
    divide_exactly,
    from_entries,
    in_lowest_terms,
)

# Sparse elimination is tried up to this share of non-zero entries.
_MAX_SPARSE_SHARE = 0.2
# It is given up after this many operations for each entry of the matrix: about what converting the matrix
# for FLINT would have cost.
_SPARSE_BUDGET = 4
# A sparse matrix can have a full inverse, which primes find faster. So this many columns of the answer are
# computed first, and it counts as full if more than this share of their entries are non-zero.
_TRIAL_COLUMNS = 5
_FULL_SHARE = 0.6


def solve(a: RationalMatrix, b: RationalMatrix | None) -> RationalMatrix | None:
    """Return a⁻¹ b, or a⁻¹ without `b`. Return `None` if `a` is singular."""
    if _is_sparse(a):
        sides = from_entries(np.identity(a.shape[0], np.int8)) if b is None else b
        with contextlib.suppress(sparse_rational.TooDense):
            return _solve_sparse(a, sides)
    if _suits_primes(a if b is None else b):
        with contextlib.suppress(multimodular.OutOfPrimes):
            return _solve_by_primes(a, b)
    return _solve_by_flint(a, b)


def pivots(a: RationalMatrix) -> tuple[list[int], list[int]]:
    """Return the rows and columns of a largest invertible submatrix. They need not be the leftmost."""
    if _is_sparse(a):
        with contextlib.suppress(sparse_rational.TooDense):
            rows = sparse_rational.rows_of(a.numerators)
            found = sparse_rational.eliminate(rows, _SPARSE_BUDGET * a.numerators.size)
            return [pivot.row for pivot in found], [pivot.column for pivot in found]
    return integers.pivots(a.numerators)


def _is_sparse(a: RationalMatrix) -> bool:
    return bool(np.count_nonzero(a.support) <= _MAX_SPARSE_SHARE * a.numerators.size)


def _suits_primes(sides: RationalMatrix) -> bool:
    rows, columns = sides.shape
    return bool(rows >= multimodular.MIN_ROWS and columns >= multimodular.MIN_COLUMNS)


def _solve_sparse(a: RationalMatrix, b: RationalMatrix) -> RationalMatrix | None:
    """Solve by sparse elimination, or raise `TooDense` if another method will be faster."""
    if _suits_primes(b):
        height, width = b.shape
        spread_columns = np.linspace(0, width - 1, _TRIAL_COLUMNS, dtype=np.intp)
        trial = _solve_sparse(a, b.take(range(height), spread_columns))
        if trial is None:
            return None
        if trial.support.mean() > _FULL_SHARE:
            raise sparse_rational.TooDense
    rows = sparse_rational.rows_of(a.numerators)
    sides = sparse_rational.rows_of(b.numerators)
    solution = sparse_rational.solve(rows, sides, _SPARSE_BUDGET * a.numerators.size)
    if solution is None:
        return None
    scale = mpq(a.denominator, b.denominator)
    entries = np.full(b.shape, mpq(0), object)
    for i, row in enumerate(solution):
        for j, value in row.items():
            entries[i, j] = value * scale
    return from_entries(entries)


def _solve_by_flint(a: RationalMatrix, b: RationalMatrix | None) -> RationalMatrix | None:
    solution = integers.solve(a.numerators, None if b is None else b.numerators)
    if solution is None:
        return None
    scale = mpq(a.denominator, 1 if b is None else b.denominator)
    return RationalMatrix(*solution).scaled(boxed(scale.numerator), scale.denominator)


def _solve_by_primes(a: RationalMatrix, b: RationalMatrix | None) -> RationalMatrix | None:
    """Solve modulo primes, having taken out the factors that whole rows and columns share.

    All entries share one denominator d. So a fraction in one row lengthens the numerators of all the other
    rows, which would call for more primes.

    With a = R A C / d for diagonal R and C, and any s, a⁻¹ = (d / s) C⁻¹ · A⁻¹ · s R⁻¹.
    """
    if not (a.support.any(axis=0).all() and a.support.any(axis=1).all()):
        return None  # A row or column is zero.
    row_factors, divided, column_factors = _take_out_factors(a.numerators)
    s = gmpy2.gcd(a.denominator, gmpy2.lcm(*row_factors.ravel()))  # The part of d that the rows cancel.
    before = _quotients(s, row_factors)
    after = _quotients(a.denominator // s, column_factors.T)
    sides = None if b is None else b.scaled(before.numerators, before.denominator)
    solution = multimodular.solve(divided, None if sides is None else sides.numerators)
    if solution is None:
        return None
    unscaled = RationalMatrix(*solution)
    if sides is None:
        return unscaled.scaled(after.numerators * before.numerators.T, after.denominator * before.denominator)
    return unscaled.scaled(after.numerators, after.denominator * sides.denominator)


class _LineFactors(NamedTuple):
    """An integer matrix as R A C, with R and C diagonal and no common factor in a row or column of A."""

    row_factors: Array  # The diagonal of R, as a column.
    divided: Array  # A
    column_factors: Array  # The diagonal of C, as a row.


def _take_out_factors(matrix: Array) -> _LineFactors:
    """Factor a matrix that has no zero row or column."""
    row_factors = _row_gcds(matrix)
    column_factors = _row_gcds(matrix.T).T
    # Divide the rows first if their factors are the larger, and else the columns. Where there are zeros, a
    # column may share a row's factor by accident, and dividing the column first would leave that factor in
    # the rest of the row.
    if row_factors.prod() >= column_factors.prod():
        matrix = _divided(matrix, row_factors)
        column_factors = _row_gcds(matrix.T).T
        matrix = _divided(matrix, column_factors)
    else:
        matrix = _divided(matrix, column_factors)
        row_factors = _row_gcds(matrix)
        matrix = _divided(matrix, row_factors)
    return _LineFactors(row_factors, matrix, column_factors)


def _row_gcds(matrix: Array) -> Array:
    """Return the gcd of each row, as a column."""
    return np.array([[gmpy2.gcd(*row)] for row in matrix.tolist()], object)


def _divided(matrix: Array, factors: Array) -> Array:
    return np.asarray(divide_exactly(matrix, factors)) if (factors != 1).any() else matrix


def _quotients(number: mpz, divisors: Array) -> RationalMatrix:
    """Return the number divided by each of the divisors."""
    common = gmpy2.lcm(*divisors.ravel())
    return in_lowest_terms(boxed(number * common) // divisors, common)
