"""Random matrices: plain, of low rank, and with the structure that solves the usual assumptions.

A special matrix is made as a simple *core*, such as a diagonal or a companion matrix, and then written in a
random basis. The bases are unimodular or orthogonal, so that entries over Q stay short.
"""

from __future__ import annotations

import contextlib
import random
from collections.abc import Sequence

import numpy as np
from gmpy2 import mpq

from formulab.errors import NotExecutableError
from formulab.fields import GF, Field, Matrix, bulk, embedding, primitives
from formulab.fields.storage.base import Array
from formulab.verification.sampling import polynomials, symmetric_forms
from formulab.verification.sampling.polynomials import Polynomial, degree, direct_sum
from formulab.verification.sampling.traits import Traits, mirrored

# A change of basis mixes at most this many coordinates, so that large matrices stay sparse and short.
_MOST_MIXED = 12
_WIDE_SPREAD = 9  # With a smaller spread, some matrices are drawn with the entries 0 and 1 only.

# The chances below only keep the draws varied. Nothing depends on their exact values.
_CHANCE_OF_MIXING = 0.7  # That a matrix with small entries leaves the standard basis.
_CHANCE_OF_NEW_BASIS = 0.4
_CHANCE_OF_ORTHOGONAL_BASIS = 0.3
_CHANCE_OF_KEEPING_PART = 0.7  # That `in_parts` does not set a class of indices to zero.
_BIASES_TO_LONG_BLOCKS = (1, 4, 4)  # A companion block's weight is its length to one of these powers.

_FAMILY_WEIGHTS = {
    "diagonalisable": 3,
    "sparse": 2,
    "nilpotent": 2,
    "low rank": 1,
    "triangular": 1,
    "permutation": 1,
    "partial isometry": 1,
    "normal": 1,
}
_FINITE_FAMILY_WEIGHTS = _FAMILY_WEIGHTS | {"isotropic": 1}
_SPECTRA = ((0, 1), (0, 1), (1, -1), (0, 1, -1), (0, 1, 2))  # Of idempotents, involutions and their like.
_SPARSE_ENTRIES = ((0, 0, 1), (0, 0, 0, 1, -1))


def identity_like(field: Field, rows: int, columns: int, shift: int = 0) -> Matrix:
    """Return the matrix with ones along the diagonal that lies `shift` above the main one."""
    return primitives.wrap(field, np.eye(rows, columns, shift, np.int8))


class Families:
    """Draws the matrices of one point. They often share a basis, and then they commute.

    Attributes:
        source: The random numbers.
        field: The field of the matrices.
        spread: Entries are integers up to this, or uniform if it is `None`.
    """

    def __init__(self, source: random.Random, field: Field, spread: int | None) -> None:
        self.source = source
        self.field = field
        self.spread = spread
        self._generator = np.random.default_rng(source.getrandbits(32))
        self._last_basis: dict[tuple[int, bool], Matrix] = {}

    # Matrices with independent entries.

    def integers(self, values: Array) -> Matrix:
        """Return integers as multiples of the field's 1. In an extension, they would name its elements."""
        return self.field.matrix(values % self.field.characteristic if self.field.degree > 1 else values)

    def entries(self, rows: int, columns: int) -> Matrix:
        """Return a matrix of independent entries within the spread."""
        if self.spread is None or (self.field.degree > 1 and self.spread > 1):
            return self.field.random(rows, columns, seed=self.source.getrandbits(32))
        spread = max(self.spread, 1)
        only_bits = spread < _WIDE_SPREAD and self.source.random() < 0.5 / spread
        return self._chosen_from((0, 1) if only_bits else range(-spread, spread + 1), rows, columns)

    def plain(self, rows: int, columns: int, traits: Traits) -> Matrix:
        """Return a matrix with nothing special about it but its traits."""
        if traits.orthonormal:
            return self._orthonormal(rows, columns, traits)
        if not traits.diagonal:
            return traits.shaped(self.entries(rows, columns))
        diagonal = self.entries(rows, 1)
        if self.spread is not None and self.spread > 1:
            # Put 1 for each 0, or a long diagonal would nearly always be singular.
            diagonal += self.field.matrix(~primitives.support(diagonal))
        return traits.shaped(bulk.diagonal_matrix(diagonal))

    def _chosen_from(self, choices: Sequence[int], rows: int, columns: int) -> Matrix:
        places = self._generator.integers(len(choices), size=(rows, columns))
        return self.integers(np.array(choices)[places])

    # Degenerate matrices.

    def of_rank(self, rows: int, columns: int, rank: int, traits: Traits) -> Matrix:
        """Return a matrix of at most this rank."""
        if traits.diagonal:
            selection = self._permutation(rows)[:, :rank]
            return selection @ self.plain(rank, rank, traits) @ selection.T
        left = self.entries(rows, rank)
        if traits.sign:
            return left @ self.plain(rank, rank, traits) @ left.T
        return left @ self.entries(rank, columns)

    def in_parts(self, matrix: Matrix, parts: int) -> Matrix:
        """Set each entry (i, j) to 0 unless i ≡ j modulo `parts`, and a few whole classes of i as well.

        The ranges and kernels of such matrices meet, as those of independent matrices never do.
        """
        part_of_row = np.arange(matrix.shape[0]).reshape(-1, 1) % parts
        part_of_column = np.arange(matrix.shape[1]) % parts
        is_kept = self._generator.random(parts) < _CHANCE_OF_KEEPING_PART
        mask = (part_of_row == part_of_column) & is_kept[part_of_column]
        return primitives.wrap(self.field, primitives.elements_of(matrix) * mask.astype(np.uint8))

    def special(self, rows: int, columns: int, traits: Traits) -> Matrix:
        """Draw from a family chosen at random: idempotent, nilpotent, normal, sparse and so on."""
        if traits.orthonormal or rows == 0 or columns == 0:
            return self.plain(rows, columns, traits)
        n = max(rows, columns)
        if traits.diagonal:
            return traits.shaped(self._diagonal_with_few_values(n))
        weights = _FINITE_FAMILY_WEIGHTS if self.field.characteristic else _FAMILY_WEIGHTS
        (family,) = self.source.choices(list(weights), list(weights.values()))
        if family == "sparse":
            return traits.shaped(self._chosen_from(self.source.choice(_SPARSE_ENTRIES), rows, columns))
        if family == "low rank":
            return self.of_rank(
                rows, columns, self.source.randint(0, min(rows, columns, _MOST_MIXED)), traits
            )
        if family == "isotropic":
            tall = self._isotropic(n) @ self.entries(1, min(rows, columns))
            return traits.shaped(tall if rows >= columns else tall.T)
        core = self._core(family, n)
        if self._should_mix():
            involves_transpose = traits.sign != 0 or family in ("partial isometry", "normal")
            orthogonally = involves_transpose or self.source.random() < _CHANCE_OF_ORTHOGONAL_BASIS
            core = self.conjugated(core, orthogonally=orthogonally)
        return traits.shaped(core[:rows, :columns])

    def root(self, polynomial: Polynomial, n: int, largest_block: int) -> Matrix | None:
        """Return an n×n root of a polynomial, as a direct sum of companion matrices, if some fit."""
        divisors = self._divisors_filling(polynomial, n, largest_block)
        if divisors is None:
            return None
        return direct_sum(
            [self.field.identity(0), *(polynomials.companion(each, self.field) for each in divisors)]
        )

    def symmetric_root(self, polynomial: Polynomial, n: int) -> Matrix | None:
        """Return a symmetric n×n root. Over Q, and at large sizes, only diagonal ones are tried."""
        if self.field.characteristic == 0 or not 1 < n <= _MOST_MIXED:
            return self.root(polynomial, n, largest_block=1)
        divisors = self._divisors_filling(polynomial, n, n)
        if divisors is None:
            return None
        prime_field = GF(self.field.characteristic)
        companions = [polynomials.companion(divisor, prime_field) for divisor in divisors]
        root = symmetric_forms.symmetrised(companions, self.source)
        return None if root is None else embedding.moved(root, self.field)

    def _divisors_filling(self, polynomial: Polynomial, n: int, largest: int) -> list[Polynomial] | None:
        """Choose prime-power divisors, with repetition, whose degrees add up to n."""
        divisors = polynomials.prime_power_divisors(polynomial, self.field.characteristic)
        bias = self.source.choice(_BIASES_TO_LONG_BLOCKS)
        chosen: list[Polynomial] = []
        room = n
        while room:
            fitting = [divisor for divisor in divisors if degree(divisor) <= min(largest, room)]
            if not fitting:
                return None
            chosen += self.source.choices(fitting, [len(divisor) ** bias for divisor in fitting])
            room -= degree(chosen[-1])
        return chosen

    def _core(self, family: str, n: int) -> Matrix:
        """Return a member of a family in its simplest basis."""
        match family:
            case "nilpotent":
                shift = self.source.choice((1, self.source.randint(1, max(n - 1, 1))))
                return identity_like(self.field, n, n, shift)
            case "triangular":
                above_diagonal = np.diag(self._generator.integers(2, size=n - 1), 1)
                return self._diagonal_with_few_values(n) + primitives.wrap(self.field, above_diagonal)
            case "permutation":
                return self._permutation(n)
            case "partial isometry":
                return self._orthogonal(n) @ self._diagonal_with_few_values(n)
            case "normal":
                normal = _complex_diagonal(n, self.entries(n, 1), self.entries(n, 1))
                if n <= 3:
                    return normal
                # At this size there is room for a kernel.
                return direct_sum([normal[: n - 2, : n - 2], self.field.zeros(2, 2)])
        return self._diagonal_with_few_values(n)  # The family "diagonalisable".

    def _diagonal_with_few_values(self, n: int) -> Matrix:
        spectrum = self.source.choice([*_SPECTRA, self.source.choices(range(-4, 5), k=2)])
        return bulk.diagonal_matrix(self._chosen_from(spectrum, n, 1))

    def _isotropic(self, n: int) -> Matrix:
        """Return (1, b, a, 0, …) with a² + b² + 1 = 0, so that vᵀv = 0. About half of all a have such a b."""
        p = self.field.characteristic
        a = self.source.randrange(p)
        factors = polynomials.prime_power_divisors((mpq(a * a + 1), mpq(0), mpq(1)), p)
        b = int(min(factors, key=degree)[0])
        padded = [1, b, a] + [0] * n
        return self.field.matrix(padded[:n])

    # Changes of basis, and orthogonal matrices.

    def conjugated(self, core: Matrix, *, orthogonally: bool) -> Matrix:
        """Write a matrix in a random basis, which is often the one that was used last."""
        n = core.shape[0]
        key = n, orthogonally
        if key not in self._last_basis or self.source.random() < _CHANCE_OF_NEW_BASIS:
            self._last_basis[key] = self._orthogonal(n) if orthogonally else self._unimodular(n)
        basis = self._last_basis[key]
        return basis @ core @ (basis.T if orthogonally else basis.inv())

    def _should_mix(self) -> bool:
        return self.spread is None or self.source.random() < _CHANCE_OF_MIXING

    def _mixing_entries(self, n: int) -> Matrix:
        return self.entries(n, n) if self.spread is None else self._chosen_from((-1, 0, 0, 1), n, n)

    def _permutation(self, n: int) -> Matrix:
        return primitives.wrap(self.field, np.eye(n, dtype=np.int8)[self.source.sample(range(n), n)])

    def _padded(self, corner: Matrix, n: int) -> Matrix:
        """Extend a matrix to size n by an identity, and shuffle the columns."""
        return direct_sum([corner, self.field.identity(n - corner.shape[0])]) @ self._permutation(n)

    def _unit_lower_triangular(self, n: int) -> Matrix:
        below_diagonal = np.tril(primitives.elements_of(self._mixing_entries(n)), -1)
        return self.field.identity(n) + primitives.wrap(self.field, below_diagonal)

    def _unimodular(self, n: int) -> Matrix:
        """Return an integer matrix with an integer inverse."""
        mixed = min(n, _MOST_MIXED)
        return self._padded(self._unit_lower_triangular(mixed) @ self._unit_lower_triangular(mixed).T, n)

    def _orthogonal(self, n: int) -> Matrix:
        """Return a signed permutation, usually times the Cayley transform (I + S)⁻¹(I − S) of a skew S."""
        mixed = min(n, _MOST_MIXED) if self._should_mix() else 0
        corner = self.field.identity(mixed)
        if self.field.characteristic == 2:  # Here every Cayley transform is I, and there are no signs.
            for _ in range(mixed):
                corner @= self._transvection(mixed)
            return self._padded(corner, n)
        skew = mirrored(self._mixing_entries(mixed), -1)
        with contextlib.suppress(NotExecutableError):
            corner = (corner + skew).solve(corner - skew)
        return self._padded(corner, n) @ bulk.diagonal_matrix(self._chosen_from((1, -1), n, 1))

    def _transvection(self, n: int) -> Matrix:
        """Return I + v vᵀ with vᵀv = 0, which in characteristic 2 is symmetric and orthogonal."""
        head = self.entries(n - 1, 1)
        # Squaring is additive, so vᵀv is the square of the sum of the entries. So make that sum 0.
        ones = self._chosen_from((1,), 1, n - 1)
        v = bulk.vstack([head, ones @ head])
        return self.field.identity(n) + v @ v.T

    def _orthonormal(self, rows: int, columns: int, traits: Traits) -> Matrix:
        """Return part of an orthogonal matrix, which may have to be diagonal, symmetric or skew too."""
        n = max(rows, columns)
        if not traits.diagonal and not traits.sign:
            return self._orthogonal(n)[:rows, :columns]
        signs = self._chosen_from((1, -1), n + 1, 1)
        if traits.diagonal:
            return bulk.diagonal_matrix(signs[:n, :])
        if self.field.characteristic == 2:  # The only diagonal one is I, so take 2×2 blocks.
            pairs = self.source.randint(min(n // 2, 1), n // 2)
            blocks = [self._transvection(2) for _ in range(pairs)]
            core = direct_sum([*blocks, self.field.identity(n - 2 * pairs)])
        elif traits.sign < 0:
            core = _complex_diagonal(n, self.field.zeros(n + 1, 1), signs)
        else:
            core = bulk.diagonal_matrix(signs[:n, :])
        return self.conjugated(core, orthogonally=True)


def _complex_diagonal(n: int, real: Matrix, imaginary: Matrix) -> Matrix:
    """Return a normal matrix: a + bi as blocks [[a, −b], [b, a]] on the diagonal, cut off at size n."""
    blocks = []
    for i in range(n // 2 + 1):
        a, b = real[i : i + 1, :], imaginary[i : i + 1, :]
        blocks.append(bulk.grid([[a, -b], [b, a]]))
    return direct_sum(blocks)[:n, :n]
