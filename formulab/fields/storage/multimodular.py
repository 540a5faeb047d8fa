"""X = A⁻¹ B for dense integer matrices: modulo many small primes, then Chinese remaindering.

The proof. Let M be a product of primes modulo which A is invertible, d any positive integer, and Y the
matrix of least magnitude with Y ≡ d A⁻¹ B (mod M). Then M divides A Y - d B, so if

    ‖A‖∞ max|Y| + d max|B| < M,

then A Y = d B exactly. Nothing is returned until that holds. All else only chooses d and when to try, so
the work follows the size of the answer, which can be far below Hadamard's bound. A prime modulo which A is
singular is passed over, and A is called singular only on an exact vector in its kernel.

Rebuilding all of Y after each prime would be slow. So a few *probes*, random sums uᵀ X v, stand in for X:
Y is rebuilt only for a d that makes d times every probe small modulo M.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import gmpy2
import numpy as np
from gmpy2 import mpz

from formulab.fields.storage import integers, residues
from formulab.fields.storage.base import Array
from formulab.fields.storage.elimination import DenseElimination
from formulab.fields.storage.float_prime import FloatPrime
from formulab.fields.storage.integers import IntegerSolution

# Below this a float32 holds a residue, and BLAS sums 512 products before anything is reduced.
PRIME_LIMIT = 2**22
# With fewer rows than this, or fewer right sides, FLINT's elimination and p-adic lifting are faster.
MIN_ROWS = 32
MIN_COLUMNS = 16
# The number of probes, and the bound on the entries of u and v. With these, it happens about once in 100
# that some factor of d is missing from the denominators of all the probes.
_PROBE_COUNT = 16
_PROBE_WEIGHT_LIMIT = 256
# Y is rebuilt only if d and the probes are this many bits shorter than the proof needs. Mere chance seldom
# makes them so, and so little time is spent on a wrong d.
_MARGIN_BITS = 12
# Y is rebuilt a band of rows at a time. A band has about this many residues, over all the primes.
_BAND_SIZE = 2**18


class OutOfPrimes(Exception):
    """The answer is longer than the product of all the primes."""


def primes() -> Iterator[int]:
    """Yield the primes in the order of their use."""
    p = int(gmpy2.prev_prime(PRIME_LIMIT))
    while p > PRIME_LIMIT // 2:
        yield p
        p = int(gmpy2.prev_prime(p))


class _ModularSolution(NamedTuple):
    """X and det A modulo one prime."""

    p: int
    x: Array
    determinant: int


class _Probes:
    """The random sums uᵀ X v, and det A, modulo the product of the primes that have been added."""

    def __init__(self, shape: tuple[int, ...], generator: np.random.Generator) -> None:
        rows, columns = shape
        self._u = generator.integers(0, _PROBE_WEIGHT_LIMIT, (rows, _PROBE_COUNT)).astype(float)
        self._v = generator.integers(0, _PROBE_WEIGHT_LIMIT, (columns, _PROBE_COUNT)).astype(float)
        self.modulus = mpz(1)
        self.determinant = mpz(0)
        self.sums = [mpz(0)] * _PROBE_COUNT

    def add(self, solution: _ModularSolution) -> None:
        """Extend the modulus by one more prime, by the Chinese remainder theorem."""
        p, modulus = solution.p, self.modulus
        modulus_inverse = gmpy2.invert(modulus, p)

        def extended(known: mpz, residue: int) -> mpz:
            return known + (residue - known % p) * modulus_inverse % p * modulus

        # With at most 10⁸ entries in X the sums stay below 2⁵³. Rounding could only spoil the guess of d,
        # on which the proof does not rest.
        new_sums = (self._u * (solution.x @ self._v % p)).sum(axis=0).astype(np.int64)
        self.sums = list(map(extended, self.sums, new_sums.tolist()))
        self.determinant = extended(self.determinant, solution.determinant)
        self.modulus *= p

    def common_denominator(self) -> mpz:
        """Guess the least d that makes integers of the sums, by rational reconstruction."""
        denominator = mpz(1)
        bound = gmpy2.isqrt(self.modulus)
        for total in self.sums:
            denominator *= residues.denominator_of(total * denominator, self.modulus, bound)
            if denominator**2 > self.modulus:
                break
        return denominator


class _Reconstruction:
    """Collects X modulo one prime after another, and rebuilds it once the proof holds."""

    def __init__(self, a: Array, b: Array | None) -> None:
        self._shape = a.shape if b is None else b.shape
        self._a_norm: mpz = np.abs(a).sum(axis=1).max()
        self._b_max: mpz = mpz(1) if b is None else np.abs(b).max()
        self._generator = np.random.default_rng(0)
        self._probes = _Probes(self._shape, self._generator)
        self.solutions: list[_ModularSolution] = []

    def add(self, solution: _ModularSolution) -> None:
        """Take in the results modulo one more prime."""
        self._probes.add(solution)
        self.solutions.append(solution._replace(x=solution.x.astype(np.float32)))  # Half the memory.

    def answer(self, *, search: bool) -> IntegerSolution | None:
        """Return Y and d if they can be proved, or `None` if more primes are needed.

        It tries d = |det A|. If the probes rule that out, `search` lets it seek a smaller d from them.
        """
        denominator = abs(residues.balanced(self._probes.determinant, self._probes.modulus))
        if not self._is_promising(denominator):
            if not search:
                return None
            denominator = self._probes.common_denominator()
            if not self._is_promising(denominator):
                return None
        numerators = self._proved_numerators(denominator)
        if numerators is None:
            self._replace_probes()  # They misled, and would do so again.
            return None
        return IntegerSolution(numerators, denominator)

    def _replace_probes(self) -> None:
        self._probes = _Probes(self._shape, self._generator)
        for solution in self.solutions:
            self._probes.add(solution)

    def _numerator_bound(self, denominator: mpz) -> mpz:
        """Return the largest max|Y| for which the proof holds."""
        return (self._probes.modulus - 1 - denominator * self._b_max) // self._a_norm

    def _is_promising(self, denominator: mpz) -> bool:
        """Tell whether d, and d times each probe, are well below what the proof allows."""
        modulus = self._probes.modulus
        if denominator << _MARGIN_BITS > modulus:
            return False
        bound = self._numerator_bound(denominator) >> _MARGIN_BITS
        return all(abs(residues.balanced(x * denominator, modulus)) <= bound for x in self._probes.sums)

    def _proved_numerators(self, denominator: mpz) -> Array | None:
        """Return Y, or `None` if it is too large for the proof."""
        rows, columns = self._shape
        remainders = residues.ChineseRemainders([solution.p for solution in self.solutions], denominator)
        bound = self._numerator_bound(denominator)
        band_rows = max(1, _BAND_SIZE // (len(self.solutions) * columns))
        bands = []
        for top in range(0, rows, band_rows):
            by_prime = [solution.x[top : top + band_rows].ravel() for solution in self.solutions]
            band = remainders.numbers(np.array(by_prime, float))
            if band.max() > bound or band.min() < -bound:
                return None
            bands.append(band)
        return np.concatenate(bands).reshape(self._shape)


def _proves_singular(a: Array, rows: list[int], columns: list[int]) -> bool:
    """Tell whether the first column of `a` outside `columns` is a combination of those, exactly over Q.

    `a[rows, columns]` must be invertible. `False` proves nothing.
    """
    other = min(set(range(len(a))).difference(columns))
    if not rows:
        return not a[:, other].any()
    solution = integers.solve(a[rows][:, columns], a[rows][:, [other]])
    assert solution is not None  # The submatrix is invertible modulo a prime, and so over Q.
    combination = a[:, columns] @ solution.numerators
    return bool((combination == a[:, [other]] * integers.boxed(solution.denominator)).all())


def solve(a: Array, b: Array | None) -> IntegerSolution | None:
    """Solve A X = B, or return `None` if A is singular. Without `b`, B is the identity.

    Raises:
        OutOfPrimes: If the answer has about a million digits in an entry.
    """
    a_limbs = residues.LimbMatrix(a)
    b_limbs = None if b is None else residues.LimbMatrix(b)
    reconstruction = _Reconstruction(a, b)
    singular_primes = 0
    next_search = 2  # The search for a small d is slow, so it waits for a quarter more primes each time.
    for p in primes():
        storage = FloatPrime(p)
        elimination = DenseElimination(storage, a_limbs.modulo(p), keep_inverse=True)
        inverse = elimination.inverse()
        if inverse is None:
            singular_primes += 1
            # The exact test is slow, and may itself be unlucky, so it comes at doubling intervals.
            test_is_due = not reconstruction.solutions and singular_primes.bit_count() == 1
            if test_is_due and _proves_singular(a, elimination.rows, elimination.columns):
                return None
            continue
        x = inverse if b_limbs is None else storage.matmul(inverse, b_limbs.modulo(p))
        reconstruction.add(_ModularSolution(p, x, int(elimination.determinant().item())))
        search = len(reconstruction.solutions) >= next_search
        if search:
            next_search += 1 + next_search // 4
        answer = reconstruction.answer(search=search)
        if answer is not None:
            return answer
    raise OutOfPrimes
