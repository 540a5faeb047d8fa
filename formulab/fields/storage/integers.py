"""Products of integer matrices, held as object arrays of `mpz`."""

from __future__ import annotations

from typing import Any

import numpy as np
from gmpy2 import mpz

from formulab.fields.storage import residues
from formulab.fields.storage.base import Array
from formulab.fields.storage.echelon import leading_columns
from formulab.fields.storage.float_prime import FloatPrime

ZERO = mpz(0)
_as_mpz = np.frompyfunc(mpz, 1, 1)
# Costs below are counted in multiplications of `mpz` objects.
_FEW = 200  # Below this, looking for a better way costs more than it can save.
_CROSSING = 4  # Turning one entry into floats, or back.
_SET_UP = 600  # The fixed cost of a vectorised method.
_MAX_TERMS = 2**18  # Products held at once by the sparse method.
_SCREENING_PRIME = 1_048_573


def boxed(number: Any) -> Array:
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
    result, support = zeros(*numbers.shape), numbers.astype(bool)
    result[support] = _as_mpz(numbers[support].astype(object))
    return result


def to_flint(a: Array) -> Any:
    """Convert to `fmpz_mat`."""
    import flint

    return flint.fmpz_mat(a.shape[0], a.shape[1], list(map(int, a.ravel().tolist())))


def from_flint(matrix: Any) -> Array:
    """Convert from `fmpz_mat`."""
    entries = [mpz(int(x)) if x else ZERO for x in matrix.entries()]
    return np.fromiter(entries, object, len(entries)).reshape(matrix.nrows(), matrix.ncols())


def solve(a: Array, b: Array | None) -> tuple[Array, Any] | None:
    """Return Y and d > 0 with A Y = d B by FLINT, or `None` if A is singular. Without `b`, B is I."""
    import flint

    left = flint.fmpq_mat(to_flint(a))
    try:
        top, bottom = (left.inv() if b is None else left.solve(flint.fmpq_mat(to_flint(b)))).numer_denom()
    except ZeroDivisionError:
        return None
    return from_flint(top), mpz(int(bottom))


def bits(a: Array) -> int:
    """Return the length of the longest entry."""
    return int(max(map(mpz.bit_length, a[a.astype(bool)].tolist()), default=0))


def _sparse_product(a: Array, b: Array, in_a: Array, in_b: Array) -> Array:
    """Form every product of two non-zero entries at once, and add up those that share a place."""
    (i, t), (s, j) = np.nonzero(in_a), np.nonzero(in_b)
    lengths = np.bincount(s, minlength=len(b))
    counts = lengths[t]
    left = np.repeat(np.arange(len(i)), counts)
    right = np.arange(len(left)) + np.repeat(np.cumsum(lengths)[t] - np.cumsum(counts), counts)
    places = i[left] * b.shape[1] + j[right]
    order = np.argsort(places, kind="stable")
    places, terms = places[order], a[i, t][left[order]] * b[s, j][right[order]]
    starts = np.flatnonzero(np.diff(places, prepend=-1))
    product = zeros(len(a), b.shape[1])
    product.ravel()[places[starts]] = np.add.reduceat(terms, starts)
    return product


def _dense_product(a: Array, b: Array) -> Array:
    a_bits, b_bits = bits(a), bits(b)
    if a_bits + b_bits + len(b).bit_length() <= 53:  # Then every sum of products is below 2⁵³.
        return from_numbers((a.astype(float) @ b.astype(float)).astype(np.int64))
    if a_bits + b_bits <= residues.MAX_BITS and len(b) <= residues.MAX_INNER:
        return residues.matmul(a, b, a_bits, b_bits)
    return from_flint(to_flint(a) * to_flint(b))


def matmul(a: Array, b: Array, in_a: Array, in_b: Array) -> Array:
    """Return a @ b, given their non-zero entries: one by one, skipping zeros, or through floats."""
    (rows, inner), columns = a.shape, b.shape[1]
    if rows * inner * columns <= _FEW:
        return np.asarray(a @ b)
    work = in_a.sum(axis=0) * in_b.sum(axis=1)
    used = np.flatnonzero(work)
    live_rows = np.flatnonzero(in_a[:, used].any(axis=1))
    live_columns = np.flatnonzero(in_b[used].any(axis=0))
    m, k, n, terms = len(live_rows), len(used), len(live_columns), int(work.sum())
    crossing = _CROSSING * (m * k + k * n + m * n) + _SET_UP
    if terms <= _MAX_TERMS and terms * 3 // 2 + _SET_UP < min(crossing, m * k * n):
        return _sparse_product(a, b, in_a, in_b)
    product = zeros(rows, columns)
    if k:
        a, b = a[live_rows[:, None], used], b[used[:, None], live_columns]
        product[live_rows[:, None], live_columns] = a @ b if m * k * n < crossing else _dense_product(a, b)
    return product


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
    return leading_columns(*matrix.transpose().rref()[::2]), leading_columns(*matrix.rref()[::2])
