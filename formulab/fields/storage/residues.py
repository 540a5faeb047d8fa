"""From long integers to their residues modulo small primes, and back by Chinese remaindering.

Both directions are float matrix products, so that BLAS does the work. An integer is cut into *limbs* of 16
bits. Its residue is the sum of its limbs times the powers of 2¹⁶ modulo p. With M the product of the
primes, the way back is a sum of residues times the limbs of the *cofactors* M/p.

The bound. Every float must hold an integer of at most 2⁵³ minus a prime, as in `float_prime`. The primes
are below 2²², and a sum has at most `MAX_LIMBS` = 2¹⁴ or `MAX_GROUP` + 1 products of a limb and a number
below 2²². `residue_product` uses the functions here under a bound of its own.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple, TypeVar

import gmpy2
import numpy as np
from gmpy2 import mpz

from formulab.fields.storage.base import Array

LIMB_BITS = 16
MAX_LIMBS = 2**14
"""An entry with more limbs than this is reduced by GMP, and not by a float product."""
MAX_GROUP = 512
"""Up to this many primes are recombined by one float product. More are halved, and joined by GMP."""
# An entry with this many times the average number of limbs is reduced by GMP too.
_OUTLIER_FACTOR = 8

_Integers = TypeVar("_Integers", mpz, Array)


def limb_count(bits: int) -> int:
    """Return how many limbs hold a number of this length, with its sign."""
    return bits // LIMB_BITS + 1


def to_limbs(numbers: list[mpz], count: int) -> Array:
    """Return a row of limbs for each number, the lowest first. The highest carries the sign."""
    data = b"".join([x.to_bytes(2 * count, "little", signed=True) for x in numbers])
    limbs = np.frombuffer(data, "<u2").reshape(-1, count).astype(float)
    limbs[:, -1] = np.frombuffer(data, "<i2").reshape(-1, count)[:, -1]
    return limbs


def reduce_in_place(x: Array, primes: Array) -> Array:
    """Reduce floats modulo the primes, which are broadcast against them."""
    multiple = x / primes
    np.floor(multiple, out=multiple)
    multiple *= primes
    x -= multiple
    return x


def cofactor_limbs(primes: Sequence[int]) -> Array:
    """Return a column with the limbs of each M/p, and a last one with those of -M."""
    modulus = mpz(math.prod(primes, start=mpz(1)))
    cofactors = [modulus // p for p in primes]
    return to_limbs([*cofactors, -modulus], limb_count(modulus.bit_length())).T


def recombine(weighted: Array, primes: Array, cofactors: Array) -> list[mpz]:
    """Return an integer x for each column of `weighted`, whose entries are r = x / (M/p) mod p.

    The result is x = Σ r M/p - q M, for the q nearest to Σ r/p. If some x with these residues is below M/4
    in magnitude, this is it: Σ r/p is then within 1/4 of an integer, so rounding errors cannot change q.
    Otherwise the result has the right residues, and a magnitude of at most about M/2.

    Args:
        weighted: A row for each prime.
        primes: A column of floats.
        cofactors: What `cofactor_limbs` gives for them.
    """
    quotients = np.rint((1 / primes).T @ weighted)
    limbs = (cofactors @ np.vstack([weighted, quotients])).astype(np.int64)
    for j in range(1, len(limbs)):
        limbs[j] += limbs[j - 1] >> LIMB_BITS  # Carry. The cast below then keeps each limb's low bits.
    data = limbs.astype("<u2").T.tobytes()
    size = 2 * len(limbs)
    return [mpz.from_bytes(data[i : i + size], "little", signed=True) for i in range(0, len(data), size)]


def balanced(x: _Integers, modulus: _Integers) -> _Integers:
    """Return the residue of least magnitude, of a number or of each entry of an array."""
    return (x + modulus // 2) % modulus - modulus // 2


def denominator_of(residue: mpz, modulus: mpz, bound: mpz) -> mpz:
    """Return the least d > 0 for which d times `residue` is within ±`bound`, modulo `modulus`.

    This is rational reconstruction: Euclid's algorithm, stopped at the first small remainder.
    """
    previous, remainder = modulus, residue % modulus
    previous_multiplier, multiplier = mpz(0), mpz(1)  # Each remainder is ± its multiplier times `residue`.
    while remainder > bound:
        quotient, following = divmod(previous, remainder)
        previous, remainder = remainder, following
        previous_multiplier, multiplier = multiplier, previous_multiplier + quotient * multiplier
    return multiplier


class LimbMatrix:
    """An integer matrix, cut into limbs once so that reducing it modulo each prime is one product.

    Entries far longer than the rest would pad all the others, so GMP reduces those one by one.
    """

    def __init__(self, a: Array) -> None:
        self._shape = a.shape
        entries = a.flatten()
        counts = np.fromiter(map(mpz.bit_length, entries.tolist()), np.int64) // LIMB_BITS + 1
        self._outlier_places = np.flatnonzero(counts > min(_OUTLIER_FACTOR * counts.mean(), MAX_LIMBS))
        self._outliers = entries[self._outlier_places]
        entries[self._outlier_places] = mpz(0)
        counts[self._outlier_places] = 1
        count = int(counts.max())
        self._limbs = entries.astype(float)[:, None] if count == 1 else to_limbs(entries.tolist(), count)

    def modulo(self, p: int) -> Array:
        """Return the residues, as float64."""
        count = self._limbs.shape[1]
        powers = np.ones(1)  # Of 2¹⁶, modulo p.
        while len(powers) < count:
            next_power = pow(2, LIMB_BITS * len(powers), p)
            powers = np.concatenate([powers, powers * next_power % p])
        reduced = reduce_in_place(self._limbs.dot(powers[:count]), np.array(float(p)))
        reduced[self._outlier_places] = self._outliers % p
        return reduced.reshape(self._shape)


class _HalfOfPrimes(NamedTuple):
    """One half of a long list of primes, whose residues are in these `rows`."""

    rows: slice
    remainders: ChineseRemainders
    other_modulus: Array  # The product of the other half, in an array for broadcasting.


class ChineseRemainders:
    """Rebuilds `factor` times x from the residues of x, for any number of primes."""

    def __init__(self, primes: Sequence[int], factor: mpz) -> None:
        self._modulus = math.prod(primes, start=mpz(1))
        self._halves: list[_HalfOfPrimes] = []
        if len(primes) <= MAX_GROUP:
            weights = [factor % p * gmpy2.invert(self._modulus // p, p) % p for p in primes]
            self._weights = np.array(weights, float)[:, None]
            self._primes = np.array(primes, float)[:, None]
            self._cofactors = cofactor_limbs(primes)
            return
        # With M = M₁ M₂, x ≡ (x / M₂ mod M₁) M₂ + (x / M₁ mod M₂) M₁.
        middle = len(primes) // 2
        for rows in (slice(0, middle), slice(middle, None)):
            own = math.prod(primes[rows], start=mpz(1))
            other = self._modulus // own
            remainders = ChineseRemainders(primes[rows], factor * gmpy2.invert(other, own) % own)
            self._halves.append(_HalfOfPrimes(rows, remainders, np.array([other], object)))

    def numbers(self, residues: Array) -> Array:
        """Return a number for each column of residues: the least in magnitude, if that is below M/4."""
        if not self._halves:
            weighted = reduce_in_place(residues * self._weights, self._primes)
            numbers = recombine(weighted, self._primes, self._cofactors)
            return np.fromiter(numbers, object, len(numbers))
        first, second = (
            half.remainders.numbers(residues[half.rows]) * half.other_modulus for half in self._halves
        )
        return balanced(first + second, np.array([self._modulus], object))
