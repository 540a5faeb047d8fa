"""Integer matrices, held as object arrays of `mpz`: the numerators of matrices over Q.

NumPy makes one call into GMP for each operation on such entries, which is slow. So `matmul` estimates
whether it is cheaper to skip the zeros, or to convert to floats and use BLAS. Elimination goes to FLINT.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from gmpy2 import mpz

from formulab.fields.storage import residue_product
from formulab.fields.storage.base import Array, FlintMatrix
from formulab.fields.storage.echelon import leading_columns
from formulab.fields.storage.float_prime import FloatPrime

ZERO = mpz(0)
_as_mpz = np.frompyfunc(mpz, 1, 1)
# Costs are counted in multiplications of `mpz` objects.
_TINY_PRODUCT = 200  # Below this, looking for a better way costs more than it can save.
_CONVERSION_COST = 4  # Turning one entry into floats, or back.
_SPARSE_TERM_COST = 1.5  # One product of non-zero entries, with the sorting that finds its place.
_SET_UP_COST = 600  # The fixed cost of either vectorised method.
_MAX_SPARSE_TERMS = 2**18  # The sparse method holds all its products in memory at once.
_SCREENING_PRIME = 1_048_573  # What `pivots` tries first. Below 2²⁰, `FloatPrime` needs no limbs.


class IntegerSolution(NamedTuple):
    """The solution Y / d of A X = B, as an integer matrix Y and an integer d > 0 with A Y = d B."""

    numerators: Array
    denominator: mpz


def boxed(number: int | mpz) -> Array:
    """Wrap a scalar for broadcasting. NumPy would turn a bare `mpz` into a slower `int`."""
    box = np.empty(1, object)
    box[0] = number
    return box


def zeros(rows: int, columns: int) -> Array:
    """Return a zero matrix."""
    result = np.empty((rows, columns), object)
    result.fill(ZERO)
    return result


def from_numbers(numbers: Array) -> Array:
    """Convert an array of any kind of integers."""
    result = zeros(*numbers.shape)
    support = numbers.astype(bool)
    result[support] = _as_mpz(numbers[support].astype(object))
    return result


def to_flint(a: Array) -> FlintMatrix:
    """Convert to `fmpz_mat`."""
    import flint

    return flint.fmpz_mat(a.shape[0], a.shape[1], list(map(int, a.ravel().tolist())))


def from_flint(matrix: FlintMatrix) -> Array:
    """Convert from `fmpz_mat`."""
    entries = [mpz(int(x)) if x else ZERO for x in matrix.entries()]
    return np.fromiter(entries, object, len(entries)).reshape(matrix.nrows(), matrix.ncols())


def solve(a: Array, b: Array | None) -> IntegerSolution | None:
    """Solve A X = B by FLINT, or return `None` if A is singular. Without `b`, B is the identity."""
    import flint

    matrix = flint.fmpq_mat(to_flint(a))
    try:
        solution = matrix.inv() if b is None else matrix.solve(flint.fmpq_mat(to_flint(b)))
    except ZeroDivisionError:
        return None
    numerators, denominator = solution.numer_denom()
    return IntegerSolution(from_flint(numerators), mpz(int(denominator)))


def bits(a: Array) -> int:
    """Return the bit length of the longest entry."""
    return int(max(map(mpz.bit_length, a[a.astype(bool)].tolist()), default=0))


def matmul(a: Array, b: Array, a_support: Array, b_support: Array) -> Array:
    """Return a @ b by the cheapest method, given Boolean arrays that mark the factors' non-zero entries."""
    rows, inner = a.shape
    columns = b.shape[1]
    if rows * inner * columns <= _TINY_PRODUCT:
        return np.asarray(a @ b)
    # Only these inner indices, rows and columns take part in a non-zero term.
    terms_by_inner = a_support.sum(axis=0) * b_support.sum(axis=1)
    used_inner = np.flatnonzero(terms_by_inner)
    used_rows = np.flatnonzero(a_support[:, used_inner].any(axis=1))
    used_columns = np.flatnonzero(b_support[used_inner].any(axis=0))
    m, k, n = len(used_rows), len(used_inner), len(used_columns)
    terms = int(terms_by_inner.sum())

    plain_cost = m * k * n
    converted_cost = _CONVERSION_COST * (m * k + k * n + m * n) + _SET_UP_COST
    sparse_cost = _SPARSE_TERM_COST * terms + _SET_UP_COST
    if terms <= _MAX_SPARSE_TERMS and sparse_cost < min(plain_cost, converted_cost):
        return _sparse_product(a, b, a_support, b_support)
    product = zeros(rows, columns)
    if terms:
        a = a[used_rows[:, None], used_inner]
        b = b[used_inner[:, None], used_columns]
        used_part = a @ b if plain_cost < converted_cost else _converted_product(a, b)
        product[used_rows[:, None], used_columns] = used_part
    return product


def _sparse_product(a: Array, b: Array, a_support: Array, b_support: Array) -> Array:
    """Form every product of two non-zero entries at once, and add up those that share a place."""
    a_rows, a_columns = np.nonzero(a_support)
    b_rows, b_columns = np.nonzero(b_support)  # Row by row, so each row's entries are consecutive.
    b_row_lengths = np.bincount(b_rows, minlength=len(b))

    # An entry of `a` in column t gives a run of terms, one for each entry in row t of `b`. Term number x is
    # the product of non-zero entry `from_a[x]` of `a` and non-zero entry `from_b[x]` of `b`.
    run_lengths = b_row_lengths[a_columns]
    run_ends = np.cumsum(run_lengths)
    b_row_ends = np.cumsum(b_row_lengths)[a_columns]
    from_a = np.repeat(np.arange(len(a_rows)), run_lengths)
    from_b = np.arange(len(from_a)) + np.repeat(b_row_ends - run_ends, run_lengths)

    # Sort the terms by their place in the flattened product, and sum each group.
    places = a_rows[from_a] * b.shape[1] + b_columns[from_b]
    order = np.argsort(places, kind="stable")
    places = places[order]
    terms = a[a_rows, a_columns][from_a[order]] * b[b_rows, b_columns][from_b[order]]
    group_starts = np.flatnonzero(np.diff(places, prepend=-1))
    product = zeros(len(a), b.shape[1])
    product.ravel()[places[group_starts]] = np.add.reduceat(terms, group_starts)
    return product


def _converted_product(a: Array, b: Array) -> Array:
    """Multiply as floats if the entries are short, modulo many primes if they are longer, else in FLINT."""
    inner = len(b)
    a_bits, b_bits = bits(a), bits(b)
    if a_bits + b_bits + inner.bit_length() <= 53:  # Then every sum of products is below 2⁵³.
        return from_numbers((a.astype(float) @ b.astype(float)).astype(np.int64))
    if a_bits + b_bits <= residue_product.MAX_BITS and inner <= residue_product.MAX_INNER:
        return residue_product.matmul(a, b, a_bits, b_bits)
    return from_flint(to_flint(a) * to_flint(b))


def pivots(a: Array) -> tuple[list[int], list[int]]:
    """Return the rows and columns of a largest invertible submatrix."""
    # A submatrix that is invertible modulo a prime is invertible. If it is as large as any can
    # be, that settles it; otherwise the prime may be unlucky and the exact echelon form decides.
    reduced = (a % _SCREENING_PRIME).astype(np.float64)
    rows, columns = FloatPrime(_SCREENING_PRIME).pivots(reduced)
    if len(rows) == min(a.shape):
        return rows, columns
    matrix = to_flint(a)
    if len(rows) == matrix.rank():
        return rows, columns
    return _pivot_columns(matrix.transpose()), _pivot_columns(matrix)


def _pivot_columns(matrix: FlintMatrix) -> list[int]:
    echelon, _denominator, rank = matrix.rref()
    return leading_columns(echelon, rank)
