"""Products of matrices of long integers by BLAS: modulo many small primes, then Chinese remaindering.

Enough primes are taken that their product M exceeds four times any entry of the result. `residues`
explains the two conversions, which are float products too, and their limbs of 16 bits.

The bound. The primes are below 2²¹, and every float holds an integer of at most 2⁵³ minus a prime, as in
`float_prime`:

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

from formulab.fields.storage import residues
from formulab.fields.storage.base import Array

MAX_INNER = 2047
"""The longest inner dimension."""
MAX_BITS = 12_000
"""The limit on the sum of the two factors' bit lengths. The tables and the work grow with its square."""
_PRIME_LIMIT = 2**21
_BITS_PER_PRIME = 20.9  # Every prime that is used is above 2 to this power.
_PRIME_COUNT_STEP = 4  # The number of primes is a multiple of this, so that cached tables are reused.
# A band of rows has about this many residues, over all the primes, so that it stays in the cache.
_BAND_SIZE = 2**18
_MIN_BAND_ROWS = 8


class _ConversionTables(NamedTuple):
    """What the conversions need for one set of primes. The first three have a row for each prime."""

    primes: Array
    powers: Array  # 2^(16 j) mod p, in column j.
    weighted_powers: Array  # The same, divided by M/p modulo p.
    cofactors: Array  # From `residues.cofactor_limbs`.


@lru_cache(maxsize=16)
def _tables(count: int) -> _ConversionTables:
    """Return the tables for the `count` largest primes below the limit."""
    primes = [int(gmpy2.prev_prime(_PRIME_LIMIT))]
    while len(primes) < count:
        primes.append(int(gmpy2.prev_prime(primes[-1])))
    modulus = math.prod(primes, start=mpz(1))
    column = np.array(primes)[:, None]
    powers = np.ones((count, residues.limb_count(modulus.bit_length())), np.int64)
    for j in range(1, powers.shape[1]):
        powers[:, j] = (powers[:, j - 1] << residues.LIMB_BITS) % column[:, 0]
    weights = np.array([[int(gmpy2.invert(modulus // p, p))] for p in primes])
    return _ConversionTables(
        primes=column.astype(float),
        powers=powers.astype(float),
        weighted_powers=(powers * weights % column).astype(float),
        cofactors=residues.cofactor_limbs(primes),
    )


def _reduced_copies(a: Array, bits: int, powers: Array, primes: Array) -> Array:
    """Return a matrix modulo each prime, along a new first axis. No entry is longer than `bits`."""
    count = residues.limb_count(bits)
    limbs = residues.to_limbs(a.ravel().tolist(), count)
    return residues.reduce_in_place(powers[:, :count] @ limbs.T, primes).reshape(-1, *a.shape)


def matmul(a: Array, b: Array, a_bits: int, b_bits: int) -> Array:
    """Return a @ b, given the lengths of the longest entries, which add up to at most `MAX_BITS`."""
    rows, inner = a.shape
    columns = b.shape[1]
    modulus_bits = a_bits + b_bits + inner.bit_length() + 2  # The last 2 keep the result below M/4.
    count = _PRIME_COUNT_STEP * math.ceil(modulus_bits / _BITS_PER_PRIME / _PRIME_COUNT_STEP)
    tables = _tables(count)
    # `residues.recombine` needs the product divided by M/p modulo each p. Dividing one factor does that.
    left = _reduced_copies(a, a_bits, tables.weighted_powers, tables.primes)
    right = _reduced_copies(b, b_bits, tables.powers, tables.primes)
    band_rows = max(_MIN_BAND_ROWS, _BAND_SIZE // (columns * count))
    entries: list[mpz] = []
    for top in range(0, rows, band_rows):
        products = (left[:, top : top + band_rows] @ right).reshape(count, -1)
        residues.reduce_in_place(products, tables.primes)
        entries += residues.recombine(products, tables.primes, tables.cofactors)
    return np.fromiter(entries, object, len(entries)).reshape(rows, columns)
