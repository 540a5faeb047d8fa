"""A⁻¹ B for dense integer matrices: modulo many small primes, then Chinese remaindering.

The proof. Let M be a product of primes modulo which A is invertible, d any positive integer, and Y the
matrix of least magnitude with Y ≡ d A⁻¹ B (mod M). Then M divides A Y - d B, so if

    ‖A‖∞ max|Y| + d max|B| < M,

then A Y = d B exactly. Nothing is returned until that holds. All else only chooses d and when to try, so
the work follows the size of the answer, which can be far below Hadamard's bound. A prime modulo which A is
singular is passed over, and A is called singular only on an exact vector in its kernel.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import gmpy2
import numpy as np
from gmpy2 import mpz

from formulab.fields.storage import integers, residues
from formulab.fields.storage.base import Array
from formulab.fields.storage.elimination import Elimination
from formulab.fields.storage.float_prime import FloatPrime

# Below this a float32 holds a residue, and BLAS sums 512 products before anything is reduced.
PRIME_LIMIT = 2**22
# With fewer rows than this, or fewer right sides, FLINT's elimination and p-adic lifting are faster.
MIN_ROWS, MIN_COLUMNS = 32, 16
# Random sums uᵀ X v stand in for X when d is chosen. They all lack a factor of d about once in 100.
_PROBES, _WEIGHTS = 16, 256
# Chance makes a residue this many bits shorter than M too rarely to waste time on.
_MARGIN = 12
# Entries times primes that are rebuilt at once.
_BAND = 2**18


class OutOfPrimes(Exception):
    """The answer is longer than the product of all the primes."""


def primes() -> Iterator[int]:
    """Yield the primes in the order of their use."""
    p = PRIME_LIMIT
    while (p := int(gmpy2.prev_prime(p))) > PRIME_LIMIT // 2:
        yield p


class _Images:
    """X = A⁻¹ B modulo each prime so far, with det A and the probes modulo their product."""

    def __init__(self, a: Array, b: Array | None) -> None:
        self.shape = a.shape if b is None else b.shape
        self.norm = np.abs(a).sum(axis=1).max()
        self.side = 1 if b is None else np.abs(b).max()
        self.primes: list[int] = []
        self.solutions: list[Array] = []
        self.determinants: list[int] = []
        self._generator = np.random.default_rng(0)
        self._draw_probes()

    def _draw_probes(self) -> None:
        self._left, self._right = (
            self._generator.integers(0, _WEIGHTS, (size, _PROBES)).astype(float) for size in self.shape
        )
        self.modulus, self._known = mpz(1), [mpz(0)] * (1 + _PROBES)
        for image in zip(self.primes, self.solutions, self.determinants, strict=True):
            self._probe(*image)

    def _probe(self, p: int, solution: Array, determinant: int) -> None:
        # With at most 10⁸ entries in X the sums stay below 2⁵³; were they rounded, only d would suffer.
        sums = (self._left * (solution @ self._right % p)).sum(axis=0).astype(np.int64)
        found, step = [determinant, *sums.tolist()], gmpy2.invert(self.modulus, p)
        self._known = [
            x + (r - x % p) * step % p * self.modulus for x, r in zip(self._known, found, strict=True)
        ]
        self.modulus *= p

    def add(self, p: int, solution: Array, determinant: int) -> None:
        """Take in the results modulo one more prime."""
        self._probe(p, solution, determinant)
        self.primes.append(p)
        self.solutions.append(solution.astype(np.float32))
        self.determinants.append(determinant)

    def _room(self, denominator: Any) -> Any:
        """Return the largest max|Y| for which the proof holds."""
        return (self.modulus - 1 - denominator * self.side) // self.norm

    def _suits(self, denominator: Any) -> bool:
        if denominator << _MARGIN > self.modulus:
            return False
        room = self._room(denominator) >> _MARGIN
        return all(abs(residues.balanced(x * denominator, self.modulus)) <= room for x in self._known[1:])

    def _common_denominator(self) -> Any:
        denominator, bound = mpz(1), gmpy2.isqrt(self.modulus)
        for x in self._known[1:]:
            denominator *= residues.denominator_of(x * denominator, self.modulus, bound)
            if denominator**2 > self.modulus:
                break
        return denominator

    def answer(self, *, search: bool) -> tuple[Array, Any] | None:
        """Return Y and d if they can be proved, for d = |det A| or, with `search`, a smaller one."""
        denominator = abs(residues.balanced(self._known[0], self.modulus))
        if not self._suits(denominator) and not (
            search and self._suits(denominator := self._common_denominator())
        ):
            return None
        if (top := self.numerators(denominator)) is None:
            self._draw_probes()
            return None
        return top, denominator

    def numerators(self, denominator: Any) -> Array | None:
        """Return Y, or `None` if it is too large for the proof."""
        remainders, room = residues.Remainders(self.primes, denominator), self._room(denominator)
        band, parts = max(1, _BAND // (len(self.primes) * self.shape[1])), []
        for i in range(0, self.shape[0], band):
            images = np.array([solution[i : i + band].ravel() for solution in self.solutions], float)
            parts.append(numbers := remainders.numbers(images))
            if numbers.max() > room or numbers.min() < -room:
                return None
        return np.concatenate(parts).reshape(self.shape)


def _has_kernel(a: Array, rows: list[int], columns: list[int]) -> bool:
    """Tell whether the columns of an invertible submatrix give the first other column exactly."""
    other = min(set(range(len(a))).difference(columns))
    if not rows:
        return not a[:, other].any()
    weights, denominator = integers.solve(a[rows][:, columns], a[rows][:, [other]])  # type: ignore[misc]
    return bool((a[:, columns] @ weights == a[:, [other]] * integers.boxed(denominator)).all())


def solve(a: Array, b: Array | None) -> tuple[Array, Any] | None:
    """Return Y and d > 0 with A Y = d B, or `None` if A is singular. Without `b`, B is the identity.

    Raises:
        OutOfPrimes: If the answer has about a million digits in an entry.
    """
    left, right = residues.Limbs(a), None if b is None else residues.Limbs(b)
    images, failures, next_search = _Images(a, b), 0, 2
    for p in primes():
        field = FloatPrime(p)
        done = Elimination(field, left.modulo(p), keep_inverse=True)
        if (inverse := done.inverse()) is None:
            failures += 1
            # The exact test is dear, and may itself be unlucky, so it comes at doubling intervals.
            if not images.primes and failures.bit_count() == 1 and _has_kernel(a, done.rows, done.columns):
                return None
            continue
        solution = inverse if right is None else field.matmul(inverse, right.modulo(p))
        images.add(p, solution, int(done.determinant().item()))
        if search := len(images.primes) >= next_search:
            next_search += 1 + next_search // 4
        if answer := images.answer(search=search):
            return answer
    raise OutOfPrimes
