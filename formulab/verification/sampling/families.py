"""Random matrices: plain, of low rank, and with the structure that solves the usual assumptions."""

from __future__ import annotations

import contextlib
import random
from collections.abc import Sequence

import numpy as np

from formulab.errors import NotExecutableError
from formulab.fields import GF, Field, Matrix, bulk, embedding, primitives
from formulab.fields.storage.base import Array
from formulab.verification.sampling import polynomials
from formulab.verification.sampling.polynomials import Polynomial
from formulab.verification.sampling.symmetric_forms import symmetric_block
from formulab.verification.sampling.traits import Traits, symmetric

# A change of basis mixes at most this many coordinates, so that large matrices stay sparse and short.
_MIXED = 12


def along_diagonal(blocks: Sequence[Matrix]) -> Matrix:
    """Return the direct sum of square matrices."""
    spans = bulk.spans([block.shape[0] for block in blocks])
    size = sum(map(len, spans))
    return bulk.assemble(blocks[0].field, size, size, [(s, s, b) for s, b in zip(spans, blocks, strict=True)])


def identity_like(field: Field, rows: int, columns: int, shift: int = 0) -> Matrix:
    """Return the matrix with ones along one diagonal."""
    return primitives.wrap(field, np.eye(rows, columns, shift, np.int8))


class Families:
    """Draws for one point. Its matrices often share a basis, and then they commute.

    Entries are integers up to `spread`, or uniform if that is `None`.
    """

    def __init__(self, source: random.Random, field: Field, spread: int | None) -> None:
        self.source, self.field, self.spread = source, field, spread
        self._generator = np.random.default_rng(source.getrandbits(32))
        self._bases: dict[tuple[int, bool], Matrix] = {}

    def integers(self, values: Array) -> Matrix:
        """Return integers as multiples of the field's 1."""
        return self.field.matrix(values % self.field.characteristic if self.field.degree > 1 else values)

    def numbers(self, rows: int, columns: int, choices: Sequence[int]) -> Matrix:
        """Return a matrix of small integers."""
        return self.integers(np.array(choices)[self._generator.integers(len(choices), size=(rows, columns))])

    def entries(self, rows: int, columns: int) -> Matrix:
        """Return a matrix of independent entries."""
        if self.spread is None or (self.field.degree > 1 and self.spread > 1):
            return self.field.random(rows, columns, seed=self.source.getrandbits(32))
        spread = max(self.spread, 1)
        bits = spread < 9 and self.source.random() < 0.5 / spread
        return self.numbers(rows, columns, (0, 1) if bits else range(-spread, spread + 1))

    def _mixing(self, n: int) -> Matrix:
        return self.entries(n, n) if self.spread is None else self.numbers(n, n, (-1, 0, 0, 1))

    def plain(self, rows: int, columns: int, traits: Traits) -> Matrix:
        """Return a matrix with nothing special about it but its traits."""
        if traits.orthonormal:
            return self.orthonormal(rows, columns, traits)
        if not traits.diagonal:
            return traits.shaped(self.entries(rows, columns))
        weights = self.entries(rows, 1)
        if self.spread is not None and self.spread > 1:  # A long diagonal would nearly always be singular.
            weights += self.field.matrix(~primitives.support(weights))
        return traits.shaped(bulk.diagonal_matrix(weights))

    def of_rank(self, rows: int, columns: int, rank: int, traits: Traits) -> Matrix:
        """Return a matrix of at most this rank."""
        if traits.diagonal:
            kept = self._permutation(rows)[:, :rank]
            return kept @ self.plain(rank, rank, traits) @ kept.T
        left = self.entries(rows, rank)
        if traits.sign:
            return left @ self.plain(rank, rank, traits) @ left.T
        return left @ self.entries(rank, columns)

    def in_parts(self, matrix: Matrix, parts: int) -> Matrix:
        """Cut every space into the same parts, and keep what a matrix does within most of them.

        The ranges and kernels of such matrices meet, as those of independent matrices never do.
        """
        rows, columns = (np.arange(n) % parts for n in matrix.shape)
        alive = self._generator.random(parts) < 0.7
        mask = (rows[:, None] == columns) & alive[columns]
        return primitives.wrap(self.field, primitives.elements_of(matrix) * mask.astype(np.uint8))

    def _permutation(self, n: int) -> Matrix:
        return primitives.wrap(self.field, np.eye(n, dtype=np.int8)[self.source.sample(range(n), n)])

    def _padded(self, corner: Matrix, n: int) -> Matrix:
        return along_diagonal([corner, self.field.identity(n - corner.shape[0])]) @ self._permutation(n)

    def _unimodular(self, n: int) -> Matrix:
        """Return an integer matrix with an integer inverse."""
        k = min(n, _MIXED)
        lower, upper = (
            primitives.wrap(self.field, np.tril(primitives.elements_of(self._mixing(k)), -1)) for _ in "lu"
        )
        one = self.field.identity(k)
        return self._padded((one + lower) @ (one + upper.T), n)

    def _transvection(self, n: int) -> Matrix:
        """Return I + v vᵀ with vᵀv = 0, which in characteristic 2 is symmetric and orthogonal."""
        head = self.entries(n - 1, 1)
        # Squaring is additive, so vᵀv is the square of the sum of the entries.
        v = bulk.vstack([head, self.numbers(1, n - 1, (1,)) @ head])
        return self.field.identity(n) + v @ v.T

    def _involution(self, n: int) -> Matrix:
        """Return a symmetric orthogonal matrix in characteristic 2, where I is the only diagonal one."""
        pairs = self.source.randint(min(n // 2, 1), n // 2)
        blocks = [self._transvection(2) for _ in range(pairs)]
        return along_diagonal([*blocks, self.field.identity(n - 2 * pairs)])

    def _orthogonal(self, n: int) -> Matrix:
        """Return a signed permutation, or one times the Cayley transform of a skew matrix."""
        k = min(n, _MIXED) * (self.spread is None or self.source.random() < 0.7)
        if self.field.characteristic == 2:  # Here every Cayley transform is I.
            corner = self.field.identity(k)
            for _ in range(k):
                corner @= self._transvection(k)
            return self._padded(corner, n)
        corner, skew = self.field.identity(k), symmetric(self._mixing(k), -1)
        with contextlib.suppress(NotExecutableError):
            corner = (corner + skew).solve(corner - skew)
        return self._padded(corner, n) @ bulk.diagonal_matrix(self.numbers(n, 1, (1, -1)))

    def conjugated(self, core: Matrix, *, orthogonally: bool) -> Matrix:
        """Write a matrix in a random basis, which is often the one that was used last."""
        key = n, _ = core.shape[0], orthogonally
        if key not in self._bases or self.source.random() < 0.4:
            self._bases[key] = self._orthogonal(n) if orthogonally else self._unimodular(n)
        basis = self._bases[key]
        return basis @ core @ (basis.T if orthogonally else basis.inv())

    def _rotations(self, n: int, real: Matrix, imaginary: Matrix) -> Matrix:
        """Return a normal matrix: complex numbers as 2×2 blocks, and a real one if n is odd."""
        pairs = [(real[i : i + 1, :], imaginary[i : i + 1, :]) for i in range(n // 2 + 1)]
        return along_diagonal([bulk.grid([[a, -b], [b, a]]) for a, b in pairs])[:n, :n]

    def orthonormal(self, rows: int, columns: int, traits: Traits) -> Matrix:
        """Return part of an orthogonal matrix. A symmetric one is a diagonal of signs in another basis."""
        n = max(rows, columns)
        if not traits.diagonal and not traits.sign:
            return self._orthogonal(n)[:rows, :columns]
        if self.field.characteristic == 2 and not traits.diagonal:
            return self.conjugated(self._involution(n), orthogonally=True)
        signs = self.numbers(n + 1, 1, (1, -1))
        core = self._rotations(n, signs * 0, signs) if traits.sign < 0 else bulk.diagonal_matrix(signs[:n, :])
        return core if traits.diagonal else self.conjugated(core, orthogonally=True)

    def _isotropic(self, n: int) -> Matrix:
        """Return a column v with vᵀv = 0: in GF(p), a² + b² + 1 = 0 always has solutions."""
        p = self.field.characteristic
        a = self.source.randrange(p)
        root = min(polynomials.prime_power_divisors((a * a + 1, 0, 1), p), key=len)
        return self.field.matrix([1, int(root[0]), a, *[0] * n][:n])

    def special(self, rows: int, columns: int, traits: Traits) -> Matrix:
        """Draw from a family chosen at random."""
        if traits.orthonormal or not rows * columns:
            return self.plain(rows, columns, traits)
        choose, field, n = self.source.choice, self.field, max(rows, columns)
        spectrum = choose(
            [(0, 1), (0, 1), (1, -1), (0, 1, -1), (0, 1, 2), self.source.choices(range(-4, 5), k=2)]
        )
        core = bulk.diagonal_matrix(self.numbers(n, 1, spectrum))
        if traits.diagonal:
            return traits.shaped(core)
        orthogonally = bool(traits.sign) or self.source.random() < 0.3
        families = ["spectrum"] * 3 + ["sparse", "sparse", "low", "nilpotent", "nilpotent", "triangular"]
        families += ["permutation", "isometry", "normal"] + ["isotropic"] * bool(field.characteristic)
        match choose(families):
            case "sparse":
                return traits.shaped(self.numbers(rows, columns, choose([(0, 0, 1), (0, 0, 0, 1, -1)])))
            case "low":
                return self.of_rank(rows, columns, self.source.randint(0, min(rows, columns, _MIXED)), traits)
            case "isotropic":
                tall = self._isotropic(n) @ self.entries(1, min(rows, columns))
                return traits.shaped(tall if rows >= columns else tall.T)
            case "isometry":
                core, orthogonally = self._orthogonal(n) @ core, True
            case "normal":
                core, orthogonally = self._rotations(n, *(self.entries(n, 1) for _ in "ri")), True
                core = along_diagonal([core[: n - 2, : n - 2], field.zeros(2, 2)]) if n > 3 else core
            case "nilpotent":
                core = identity_like(field, n, n, choose((1, self.source.randint(1, max(n - 1, 1)))))
            case "triangular":
                core += primitives.wrap(field, np.diag(self._generator.integers(2, size=n - 1), 1))
            case "permutation":
                core = self._permutation(n)
        if self.spread is None or self.source.random() < 0.7:
            core = self.conjugated(core, orthogonally=orthogonally)
        return traits.shaped(core[:rows, :columns])

    def _symmetric_companion(self, polynomial: Polynomial) -> Matrix | None:
        companion = polynomials.companion(polynomial, GF(self.field.characteristic))
        block = symmetric_block(companion, self.source) if len(polynomial) > 2 else companion
        return None if block is None else embedding.moved(block, self.field)

    def root(self, polynomial: Polynomial, n: int, longest: int, *, symmetric: bool = False) -> Matrix | None:
        """Return a root of a polynomial, made of companion matrices up to a size, if they fit."""
        divisors = polynomials.prime_power_divisors(polynomial, self.field.characteristic)
        blocks, room, bias = [self.field.identity(0)], n, self.source.choice((1, 4, 4))
        while room:
            if not (fitting := [d for d in divisors if len(d) - 1 <= min(longest, room)]):
                return None
            (chosen,) = self.source.choices(fitting, [len(d) ** bias for d in fitting])
            block = (
                self._symmetric_companion(chosen) if symmetric else polynomials.companion(chosen, self.field)
            )
            if block is None:
                return None
            blocks.append(block)
            room -= len(chosen) - 1
        return along_diagonal(blocks)
