"""Fields: where matrices come from."""

from __future__ import annotations

import random
from abc import ABC, abstractmethod
from collections.abc import Iterable
from functools import cache, cached_property
from typing import Any

import numpy as np
from gmpy2 import mpq

from formulab import typeset
from formulab.arguments import at_least, integer
from formulab.capacity import check_shape
from formulab.errors import FieldError, ShapeError
from formulab.fields import bulk, foreign, scalars
from formulab.fields.matrix import Matrix
from formulab.fields.storage.base import Array, Storage
from formulab.fields.storage.rational import Rational


def _checked_shape(rows: Any, columns: Any) -> tuple[int, int]:
    shape = integer(rows, "the number of rows"), integer(columns, "the number of columns")
    if min(shape) < 0:
        raise ShapeError(f"a matrix cannot be {shape[0]}×{shape[1]}")
    check_shape(*shape)
    return shape


class Field(ABC):
    """A field. Get one as `QQ` or from `GF`; equal fields are the same object.

    Attributes:
        characteristic: 0 for Q, otherwise the prime p.
        degree: The k of GF(p^k), and 1 for Q.
        order: The number of elements, or `None` for Q.
        modulus: The coefficients of the polynomial that defines GF(p^k), the highest power first,
            or `None` for Q and GF(p).
    """

    characteristic: int
    degree: int = 1
    order: int | None
    modulus: tuple[int, ...] | None = None
    _storage: Storage

    @abstractmethod
    def _from_rational(self, number: Any) -> Any:
        """Return the image of an `mpq` under the map that sends 1 to 1."""

    @abstractmethod
    def _from_integers(self, numbers: Array) -> Array:
        """Return the elements that an array of a NumPy integer type stands for."""

    @abstractmethod
    def _draw(self, generator: np.random.Generator, shape: tuple[int, int]) -> Array:
        """Return an array of random elements."""

    def _from_entry(self, number: Any) -> Any:
        """Return the element that an `mpq` stands for when it is written in a matrix."""
        return self._from_rational(number)

    def _element(self, value: Any) -> Any:
        """Return the element that any scalar stands for when it is written in a matrix."""
        if type(value) is not int and (carried := foreign.element(self, value)) is not None:
            return carried
        return self._from_entry(scalars.rational(value))

    def _wrap(self, elements: Array) -> Matrix:
        return Matrix._of(self, self._storage.pack(elements))

    def _single(self, element: Any) -> Matrix:
        """Return an element as a 1×1 matrix."""
        return Matrix._of(self, self._storage.single(element))

    def _difference(self, a: Any, b: Any) -> Matrix:
        """Return the difference of two elements as a 1×1 matrix."""
        if self.degree == 1:
            return self._single(self._element(a - b))
        return self._single(a) - self._single(b)

    @cached_property
    def _one(self) -> Matrix:
        return self.identity(1)

    def _unit(self, size: int) -> Matrix:
        """Return the identity. The 1×1 one, which each rank-one update needs, is made once."""
        return self._one if size == 1 else self.identity(size)

    def matrix(self, values: Any) -> Matrix:
        """Build an exact matrix.

        Args:
            values: A list of rows, a flat list for a column, one scalar for a 1×1 matrix, or a
                matrix from NumPy, SciPy, SymPy, galois or FLINT. Entries are integers, fractions,
                or text such as `"0.1"` and `"2/3"`. A float must be a whole number.

        Raises:
            FieldError: If an entry has no exact value here, or belongs to another field.
            ShapeError: If the rows differ in length.

        Examples:
            >>> fl.GF(7).matrix([[1, "2/3"], [-1, 9]]).tolist()
            [[1, 3], [6, 2]]
        """
        return foreign.to_matrix(self, values)

    def zeros(self, rows: int, columns: int) -> Matrix:
        """Return the zero matrix of this shape."""
        return Matrix._of(self, self._storage.zeros(*_checked_shape(rows, columns)))

    def identity(self, size: int) -> Matrix:
        """Return the identity matrix of this size."""
        return self._wrap(np.eye(*_checked_shape(size, size), dtype=np.int8))

    def diag(self, values: Iterable[Any] | Matrix) -> Matrix:
        """Return the diagonal matrix with these entries."""
        return bulk.diagonal_matrix(foreign.to_vector(self, values, None, "the diagonal"))

    def random(self, rows: int, columns: int, seed: int | None = None) -> Matrix:
        """Return a random matrix: uniform over a finite field, integers from -9 to 9 over Q.

        The same `seed` gives the same matrix; without one, each call differs.
        """
        generator = np.random.default_rng(None if seed is None else at_least(0, seed, "seed"))
        return self._wrap(self._draw(generator, _checked_shape(rows, columns)))

    @abstractmethod
    def _latex(self) -> str: ...


class Rationals(Field):
    """The field Q."""

    characteristic, order = 0, None
    _storage = Rational()

    def _from_rational(self, number: Any) -> Any:
        return number

    def _from_integers(self, numbers: Array) -> Array:
        return numbers

    def _draw(self, generator: np.random.Generator, shape: tuple[int, int]) -> Array:
        return generator.integers(-9, 10, shape)

    def _latex(self) -> str:
        return r"\mathbb{Q}"

    def __repr__(self) -> str:
        return "QQ"

    def __reduce__(self) -> str:
        return "QQ"


QQ: Field = Rationals()
"""The rational numbers."""


class FiniteField(Field):
    """GF(p), or GF(p^k) with a given modulus. `finite_field` makes each one once."""

    order: int

    def __init__(self, p: int, modulus: tuple[int, ...] | None) -> None:
        self.characteristic, self.modulus = p, modulus
        self.degree = 1 if modulus is None else len(modulus) - 1
        self.order = p**self.degree
        self._storage = _choose_storage(p, modulus)

    def _from_rational(self, number: Any) -> int:
        p = self.characteristic
        if number.denominator % p == 0:
            raise FieldError(f"{scalars.brief(number)} divides by zero in {self}")
        return int(number.numerator * pow(number.denominator, -1, p) % p)

    def _element(self, value: Any) -> Any:
        if type(value) is int and self.degree == 1:
            return value % self.order
        return super()._element(value)

    def _from_entry(self, number: Any) -> int:
        top, bottom = number.numerator, number.denominator
        if bottom == 1 and 0 <= top < self.order:
            return int(top)
        if self.degree > 1 and max(abs(top), bottom) >= self.characteristic:
            # Read as arithmetic in GF(p), or on the elements with these numbers? They differ.
            raise FieldError(
                f"{scalars.brief(number)} is ambiguous in {self}: give the element's own number, "
                f"from 0 to {scalars.brief(self.order - 1)}"
            )
        return self._from_rational(number)

    def _from_integers(self, numbers: Array) -> Array:
        if not numbers.size or (int(numbers.min()) >= 0 and int(numbers.max()) < self.order):
            return numbers
        if self.degree > 1:
            return foreign.elements(self, numbers.tolist(), numbers.shape[1])
        if self.order < 2**63 and numbers.dtype != np.uint64:
            return numbers.astype(np.int64) % self.order
        return numbers.astype(object) % self.order

    def _draw(self, generator: np.random.Generator, shape: tuple[int, int]) -> Array:
        if self.order <= 2**64:
            return generator.integers(0, self.order, shape, np.uint64)
        source = random.Random(generator.bytes(16))
        values = [source.randrange(self.order) for _ in range(shape[0] * shape[1])]
        return np.array(values, object).reshape(shape)

    def _latex(self) -> str:
        power = f"^{{{self.degree}}}" if self.degree > 1 else ""
        return rf"\mathbb{{F}}_{{{typeset.latex_number(self.characteristic, True)}{power}}}"

    def __repr__(self) -> str:
        p = mpq(self.characteristic)
        if self.modulus is None:
            return f"GF({p})"
        if self.modulus == default_modulus(self.characteristic, self.degree):
            return f"GF({p}**{self.degree})"
        return f"GF({p}**{self.degree}, modulus={list(self.modulus)})"

    def __reduce__(self) -> tuple[Any, ...]:
        return finite_field, (self.characteristic, self.modulus)


@cache
def finite_field(p: int, modulus: tuple[int, ...] | None) -> FiniteField:
    """Return the field for a prime and a monic irreducible modulus, which callers have checked."""
    return FiniteField(p, modulus)


@cache
def default_modulus(p: int, degree: int) -> tuple[int, ...]:
    """Return the Conway polynomial, as galois does, or FLINT's choice where none is tabulated.

    FLINT reads its table at once; galois takes seconds to compile before it answers.
    """
    import flint

    return tuple(int(c) for c in reversed(flint.fq_default_ctx(p, degree).modulus().coeffs()))


def _choose_storage(p: int, modulus: tuple[int, ...] | None) -> Any:
    """Pick by size, importing FLINT only for the fields that need it."""
    from formulab.fields.storage import binary, float_prime, word_prime

    if modulus is not None:
        if p == 2 and len(modulus) - 1 <= binary.MAX_DEGREE:
            return binary.Binary(modulus[::-1])
        from formulab.fields.storage.extension import Extension

        return Extension(_choose_storage(p, None), p, modulus[::-1])
    if p < float_prime.LIMIT:
        return float_prime.FloatPrime(p)
    if p < word_prime.LIMIT:
        return word_prime.WordPrime(p)
    from formulab.fields.storage.big_prime import BigPrime

    return BigPrime(p)
