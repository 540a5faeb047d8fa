"""Products of long integers by BLAS: modulo many small primes, then Chinese remaindering.

Going to residues and back are matrix products too, between 16-bit limbs and a table. Every float
holds an integer of at most 2⁵³ minus a prime, as in `float_prime`:

- a residue is a sum of at most `MAX_BITS`/16 + 1 products of a limb and a number below 2²¹;
- a product sums at most `MAX_INNER` = 2047 products of two numbers below 2²¹;
- a limb of the result sums at most `MAX_BITS`/20 + 2 products of a limb and a number below 2²¹.

`Limbs` and `Remainders` make the same two crossings for any primes below 2²², and for longer numbers.
There a sum has at most `MAX_LIMBS` = 2¹⁴ or `GROUP` + 1 products of a limb and a number below 2²².
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import gmpy2
import numpy as np
from gmpy2 import mpz

from formulab.fields.storage.base import Array

MAX_INNER = 2047
# The tables grow with the square of this, and so does the work for each entry.
MAX_BITS = 12_000
# Entries times primes in one band of rows, chosen so that a band stays in the cache.
_BAND = 2**18
MAX_LIMBS = 2**14
# Up to this many primes are recombined by one product, and such groups by GMP.
GROUP = 512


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


def _cofactors(primes: Sequence[int]) -> Array:
    modulus = mpz(math.prod(map(mpz, primes)))
    return _limbs([*(modulus // p for p in primes), -modulus], modulus.bit_length() // 16 + 1).T


@lru_cache(maxsize=16)
def _tables(count: int) -> _Tables:
    primes = [int(gmpy2.prev_prime(2**21))]
    while len(primes) < count:
        primes.append(int(gmpy2.prev_prime(primes[-1])))
    modulus = math.prod(primes, start=mpz(1))
    column, length = np.array([[int(p)] for p in primes]), modulus.bit_length() // 16 + 1
    powers = np.ones((count, length), np.int64)
    for j in range(1, length):
        powers[:, j] = (powers[:, j - 1] << 16) % column[:, 0]
    weights = np.array([[int(gmpy2.invert(modulus // p, p))] for p in primes])
    weighted = (powers * weights % column).astype(float)
    return _Tables(column.astype(float), powers.astype(float), weighted, _cofactors(primes))


def _reduced(x: Array, primes: Array) -> Array:
    multiple = x / primes
    np.floor(multiple, out=multiple)
    multiple *= primes
    x -= multiple
    return x


def _residues(a: Array, bits: int, table: Array, primes: Array) -> Array:
    limbs = _limbs(a.ravel().tolist(), bits // 16 + 1)
    return _reduced(table[:, : limbs.shape[1]] @ limbs.T, primes).reshape(-1, *a.shape)


def _numbers(residues: Array, primes: Array, cofactors: Array) -> list[mpz]:
    """Return x = Σ r M/p - q M, for the q nearest to Σ r/p.

    If some x with these residues is below M/4 in magnitude, this is it: Σ r/p is then within 1/4 of q,
    far beyond any rounding. Otherwise it is one that is hardly above M/2.
    """
    quotients = np.rint((1 / primes).T @ residues)
    limbs = (cofactors @ np.vstack([residues, quotients])).astype(np.int64)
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
        numbers += _numbers(_reduced(product, tables.primes), tables.primes, tables.cofactors)
    return np.fromiter(numbers, object, len(numbers)).reshape(rows, columns)


def balanced(x: Any, modulus: Any) -> Any:
    """Return the residue of least magnitude, of a number or of each entry of an array."""
    return (x + modulus // 2) % modulus - modulus // 2


def denominator_of(residue: mpz, modulus: mpz, bound: mpz) -> mpz:
    """Return the least d > 0 for which d `residue` is within ±`bound`, by Euclid's algorithm."""
    previous, rest, before, cofactor = modulus, residue % modulus, mpz(0), mpz(1)
    while rest > bound:
        quotient, following = divmod(previous, rest)
        previous, rest, before, cofactor = rest, following, cofactor, before + quotient * cofactor
    return cofactor


class Limbs:
    """An integer matrix, cut up once so that each reduction is one product.

    Entries far longer than the rest would pad all the others, so GMP reduces those one by one.
    """

    def __init__(self, a: Array) -> None:
        self._shape, entries = a.shape, a.flatten()
        counts = np.fromiter(map(mpz.bit_length, entries.tolist()), np.int64) // 16 + 1
        self._places = np.flatnonzero(counts > min(8 * counts.mean(), MAX_LIMBS))
        self._long = entries[self._places]
        entries[self._places], counts[self._places] = mpz(0), 1
        count = int(counts.max())
        self._limbs = entries.astype(float)[:, None] if count == 1 else _limbs(entries.tolist(), count)

    def modulo(self, p: int) -> Array:
        """Return the residues, as float64."""
        powers, count = np.ones(1), self._limbs.shape[1]
        while len(powers) < count:
            powers = np.concatenate([powers, powers * pow(2, 16 * len(powers), p) % p])
        found = _reduced(self._limbs.dot(powers[:count]), np.array(float(p)))
        found[self._places] = self._long % p
        return found.reshape(self._shape)


class Remainders:
    """Rebuilds `factor` times x from the residues of x."""

    def __init__(self, primes: Sequence[int], factor: mpz) -> None:
        self._modulus = modulus = math.prod(primes, start=mpz(1))
        self._halves: list[tuple[slice, Remainders, Array]] = []
        if len(primes) <= GROUP:
            self._primes, self._cofactors = np.array(primes, float)[:, None], _cofactors(primes)
            weights = [factor % p * gmpy2.invert(modulus // p, p) % p for p in primes]
            self._weights = np.array(weights, float)[:, None]
            return
        # With M = M₁ M₂, x ≡ (x / M₂ mod M₁) M₂ + (x / M₁ mod M₂) M₁.
        for half in (slice(len(primes) // 2), slice(len(primes) // 2, None)):
            other = modulus // (own := math.prod(primes[half], start=mpz(1)))
            part = Remainders(primes[half], factor * gmpy2.invert(other, own) % own)
            self._halves.append((half, part, np.array([other], object)))

    def numbers(self, residues: Array) -> Array:
        """Return a number for each column of residues: the least in magnitude, if that is below M/4."""
        if not self._halves:
            found = _numbers(_reduced(residues * self._weights, self._primes), self._primes, self._cofactors)
            return np.fromiter(found, object, len(found))
        first, second = (part.numbers(residues[half]) * other for half, part, other in self._halves)
        return balanced(first + second, np.array([self._modulus], object))
