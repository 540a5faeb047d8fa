"""Matrices with structure, which solve the usual assumptions: projections, involutions, and so on."""

from __future__ import annotations

import contextlib
import random
from collections.abc import Sequence
from typing import Any

import numpy as np

from formulab.errors import NotExecutableError
from formulab.fields import Field, Matrix, bulk, inner
from formulab.verification.sampling import polynomials

# A change of basis mixes at most this many coordinates, so that large matrices stay sparse and short.
_MIXED = 12


def symmetric(matrix: Matrix, sign: int) -> Matrix:
    """Return the symmetric or skew matrix with the same upper triangle."""
    field = matrix.field
    upper = inner.wrap(field, np.triu(inner.elements_of(matrix), 1))
    keeps_diagonal = sign == 1 or field.characteristic == 2
    return upper + sign * upper.T + field.diag((matrix).diagonal()) * int(keeps_diagonal)


class Families:
    """Draws for one point. Its matrices often share a basis, and then they commute."""

    def __init__(self, source: random.Random, field: Field) -> None:
        self.source, self.field = source, field
        self._bases: dict[int, Matrix] = {}

    def numbers(self, rows: int, columns: int, choices: Sequence[int]) -> Matrix:
        """Return a matrix of small integers."""
        generator = np.random.default_rng(self.source.getrandbits(32))
        values = generator.choice(choices, (rows, columns))
        return self.field.matrix(values % self.field.characteristic if self.field.degree > 1 else values)

    def _along_diagonal(self, blocks: Sequence[Matrix]) -> Matrix:
        spans = bulk.spans([block.shape[0] for block in blocks])
        size = sum(map(len, spans))
        return bulk.assemble(self.field, size, size, [(s, s, b) for s, b in zip(spans, blocks, strict=True)])

    def _permutation(self, n: int) -> Matrix:
        return self.field.identity(n)[self.source.sample(range(n), n), :]

    def _padded(self, corner: Matrix, n: int) -> Matrix:
        return self._along_diagonal([corner, self.field.identity(n - corner.shape[0])]) @ self._permutation(n)

    def _basis(self, n: int) -> Matrix:
        """Return an integer matrix with an integer inverse."""
        if n not in self._bases or self.source.random() < 0.5:
            k = min(n, _MIXED)
            lower, upper = (
                inner.wrap(self.field, np.tril(inner.elements_of(self.numbers(k, k, (-1, 0, 0, 1))), -1))
                for _ in "lu"
            )
            one = self.field.identity(k)
            self._bases[n] = self._padded((one + lower) @ (one + upper.T), n)
        return self._bases[n]

    def _orthogonal(self, n: int) -> Matrix:
        """Return a signed permutation, or one times the Cayley transform of a skew matrix."""
        k = min(n, _MIXED) * (self.source.random() < 0.7)
        one, skew = self.field.identity(k), symmetric(self.numbers(k, k, (-1, 0, 1)), -1)
        return self._padded((one + skew).solve(one - skew), n) @ self.field.diag(self.numbers(n, 1, (1, -1)))

    def orthogonal(self, n: int, *, symmetric: bool, diagonal: bool) -> Matrix:
        """Return an orthogonal matrix. A symmetric one is a diagonal of signs in another basis."""
        signs = self.field.diag(self.numbers(n, 1, (1, -1)))
        while not diagonal:
            with contextlib.suppress(NotExecutableError):
                basis = self._orthogonal(n)
                return basis @ signs @ basis.T if symmetric else basis
        return signs

    def any(self, rows: int, columns: int, diagonal: bool) -> Matrix:
        """Draw from a family chosen at random."""
        choose, field = self.source.choice, self.field
        n, rank = max(rows, columns), self.source.randint(0, min(rows, columns, _MIXED))
        spectrum = choose([(0, 1), (0, 1), (1, -1), (0, 1, -1), self.source.choices(range(-4, 5), k=2)])
        core, family = field.diag(self.numbers(n, 1, spectrum)), self.source.randrange(7)
        if diagonal:
            return core
        if family == 0:
            return self.numbers(rows, rank, (-1, 0, 1)) @ self.numbers(rank, columns, (-1, 0, 1))
        if family == 1:
            return self._orthogonal(n)[:rows, :columns]
        if family >= 5:
            nilpotent = field.matrix(np.eye(n, k=self.source.randint(1, max(n - 1, 1)), dtype=np.int8))
            core = choose([nilpotent, nilpotent, self._permutation(n)])
        basis = self._orthogonal(n) if family == 2 else self._basis(n)
        return (basis @ core @ basis.inv())[:rows, :columns]

    def root(self, coefficients: list[Any], n: int, diagonal: bool) -> Matrix | None:
        """Return a root of a polynomial, made of companion matrices of its divisors, if they fit."""
        divisors = polynomials.prime_power_divisors(tuple(coefficients), self.field.characteristic)
        blocks, room = [], n
        while room:
            if not (fitting := [d for d in divisors if len(d) - 1 <= (1 if diagonal else room)]):
                return None
            (chosen,) = self.source.choices(fitting, [len(d) ** 4 for d in fitting])
            blocks.append(polynomials.companion(chosen, self.field))
            room -= len(chosen) - 1
        core = self._along_diagonal(blocks)
        if diagonal or self.source.random() < 0.3:
            return core
        return (basis := self._basis(n)) @ core @ basis.inv()
