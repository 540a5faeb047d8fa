"""Products of long integers by BLAS: modulo many small primes, then Chinese remaindering.

Going to residues and back are matrix products too, between 16-bit limbs and a table. Every float
holds an integer of at most 2⁵³ minus a prime, as in `float_prime`:

- a residue is a sum of at most `MAX_BITS`/16 + 1 products of a limb and a number below 2²¹;
- a product sums at most `MAX_INNER` = 2047 products of two numbers below 2²¹;
- a limb of the result sums at most `MAX_BITS`/20 + 2 products of a limb and a number below 2²¹.
"""

from __future__ import annotations

import math
from functools import lru_cache
from typing import NamedTuple

import gmpy2
import numpy as np
from gmpy2 import mpz

from formulab.fields.storage.base import Array

MAX_INNER = 2047
# The tables grow with the square of this, and so does the work for each entry.
MAX_BITS = 12_000
# Entries times primes in one band of rows, chosen so that a band stays in the cache.
_BAND = 2**18


class _Tables(NamedTuple):
    primes: Array  # A column.
    powers: Array  # 2^(16 j) mod p.
    weighted: Array  # The same, times the inverse of M/p modulo p.
    cofactors: Array  # The limbs of each M/p as columns, and last those of -M.


def _limbs(numbers: list[mpz], count: int) -> Array:
    """Return a row of limbs for each number, the lowest first. The highest carries the sign."""
    data = b"".join([x.to_bytes(2 * count, "little", signed=True) for x in numbers])
    limbs = np.frombuffer(data, "<u2").reshape(-1, count).astype(float)
    limbs[:, -1] -= 65536 * (limbs[:, -1] >= 32768)
    return limbs


@lru_cache(maxsize=16)
def _tables(count: int) -> _Tables:
    primes = [gmpy2.prev_prime(2**21)]
    while len(primes) < count:
        primes.append(gmpy2.prev_prime(primes[-1]))
    modulus = math.prod(primes)
    column, length = np.array([[int(p)] for p in primes]), modulus.bit_length() // 16 + 1
    powers = np.ones((count, length), np.int64)
    for j in range(1, length):
        powers[:, j] = (powers[:, j - 1] << 16) % column[:, 0]
    weights = np.array([[int(gmpy2.invert(modulus // p, p))] for p in primes])
    cofactors = _limbs([*(modulus // p for p in primes), -modulus], length).T
    return _Tables(
        column.astype(float), powers.astype(float), (powers * weights % column).astype(float), cofactors
    )


def _reduced(x: Array, primes: Array) -> Array:
    multiple = x / primes
    np.floor(multiple, out=multiple)
    multiple *= primes
    x -= multiple
    return x


def _residues(a: Array, bits: int, table: Array, primes: Array) -> Array:
    limbs = _limbs(a.ravel().tolist(), bits // 16 + 1)
    return _reduced(table[:, : limbs.shape[1]] @ limbs.T, primes).reshape(-1, *a.shape)


def _numbers(residues: Array, tables: _Tables) -> list[mpz]:
    """Rebuild x = Σ r M/p - q M. As |x| < M/4, Σ r/p is within 1/4 of q, far beyond any rounding."""
    quotients = np.rint((1 / tables.primes).T @ residues)
    limbs = (tables.cofactors @ np.vstack([residues, quotients])).astype(np.int64)
    for j in range(1, len(limbs)):
        limbs[j] += limbs[j - 1] >> 16
    data, width = limbs.astype("<u2").T.tobytes(), 2 * len(limbs)
    return [mpz.from_bytes(data[i : i + width], "little", signed=True) for i in range(0, len(data), width)]


def matmul(a: Array, b: Array, a_bits: int, b_bits: int) -> Array:
    """Return a @ b, given the lengths of the longest entries, which add up to at most `MAX_BITS`."""
    (rows, inner), columns = a.shape, b.shape[1]
    needed = a_bits + b_bits + inner.bit_length() + 2
    tables = _tables(4 * math.ceil(needed / 20.9 / 4))  # Each prime is above 2^20.9.
    left = _residues(a, a_bits, tables.weighted, tables.primes)
    right = _residues(b, b_bits, tables.powers, tables.primes)
    band, numbers = max(8, _BAND // (columns * len(left))), []
    for i in range(0, rows, band):
        product = (left[:, i : i + band] @ right).reshape(len(left), -1)
        numbers += _numbers(_reduced(product, tables.primes), tables)
    return np.fromiter(numbers, object, len(numbers)).reshape(rows, columns)
