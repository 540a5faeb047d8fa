"""The numbers of one field, and where its matrices are stored. Nothing here knows of `Matrix`."""

from __future__ import annotations

import random
from functools import cache
from typing import NamedTuple

import numpy as np
from gmpy2 import mpq, mpz

from formulab import typeset
from formulab.capacity import check_shape
from formulab.errors import FieldError
from formulab.fields.modular import residue
from formulab.fields.storage.base import Array, Data, Entry, Storage


class Signature(NamedTuple):
    """What tells one field from another: its characteristic, and its modulus if it has one."""

    characteristic: int
    modulus: tuple[int, ...] | None = None

    def __str__(self) -> str:
        p = mpz(self.characteristic)
        if self.modulus is None:
            return f"GF({p})" if p else "QQ"
        degree = len(self.modulus) - 1
        if self.modulus == default_modulus(self.characteristic, degree):
            return f"GF({p}**{degree})"
        return f"GF({p}**{degree}, modulus={list(self.modulus)})"


class Domain:
    """The part of `Field` that the modules below `Matrix` need."""

    characteristic: int
    degree: int = 1
    order: int | None
    modulus: tuple[int, ...] | None = None
    _storage: Storage

    def __repr__(self) -> str:
        return str(signature_of(self))


class InField:
    """A matrix or a scalar of ours that knows its field."""

    __slots__ = ()

    field: Domain


class Stored(InField):
    """The part of `Matrix` that the modules below it need."""

    __slots__ = ("_data", "field", "shape")

    shape: tuple[int, int]
    _data: Data


class Symbolic:
    """A formula, a dimension or a thin diagonal: matrices and elements leave mixed operations to it."""

    __slots__ = ()


def storage_of(field: Domain) -> Storage:
    """Return the storage that computes with a field's matrices."""
    return field._storage  # noqa: SLF001 - the one way in.


def data_of(matrix: Stored) -> Data:
    """Return a matrix in the form that its storage chose."""
    return matrix._data  # noqa: SLF001 - the one way in.


def elements_of(matrix: Stored) -> Array:
    """Return a new array of a matrix's elements."""
    return storage_of(matrix.field).unpack(data_of(matrix))


def size_of(matrix: Stored) -> str:
    """Write a matrix's shape, as in `2×3`."""
    return f"{matrix.shape[0]}×{matrix.shape[1]}"


def check_room(field: Domain, rows: int, columns: int) -> None:
    """Refuse a matrix that is too large to allocate, where an entry may take many words."""
    check_shape(rows, columns, storage_of(field).words)


def signature_of(field: Domain) -> Signature:
    """Return what tells this field from others."""
    return Signature(field.characteristic, field.modulus)


@cache
def default_modulus(p: int, degree: int) -> tuple[int, ...]:
    """Return the Conway polynomial, as galois does, or FLINT's choice where none is tabulated.

    FLINT reads its table at once; galois takes seconds to compile before it answers.
    """
    import flint

    return tuple(int(c) for c in reversed(flint.fq_default_ctx(p, degree).modulus().coeffs()))


def from_rational(field: Domain, number: mpq | int) -> Entry:
    """Return the image of an `mpq` under the map that sends 1 to 1."""
    if not (p := field.characteristic):
        return number
    if number.denominator % p == 0:
        raise FieldError(f"{typeset.number(number)} divides by zero in {field}")
    return residue(number, p)


def from_entry(field: Domain, number: mpq | int) -> Entry:
    """Return the element that an `mpq` stands for when it is written in a matrix."""
    if field.order is None:
        return number
    top, bottom = number.numerator, number.denominator
    if bottom == 1 and 0 <= top < field.order:
        return int(top)
    if field.degree > 1 and max(top, -top, bottom) >= field.characteristic:
        # Read as arithmetic in GF(p), or on the elements with these numbers? They differ.
        raise FieldError(
            f"{typeset.number(number)} is ambiguous in {field}: give the element's own number, "
            f"from 0 to {typeset.number(field.order - 1)}"
        )
    return from_rational(field, number)


def from_integers(field: Domain, numbers: Array) -> Array | None:
    """Return the elements for an array of a NumPy integer type, or `None` if each needs a look."""
    order = field.order
    if order is None or not numbers.size or (int(numbers.min()) >= 0 and int(numbers.max()) < order):
        return numbers
    if field.degree > 1:
        return None
    if order < 2**63 and numbers.dtype != np.uint64:
        return numbers.astype(np.int64) % order
    return numbers.astype(object) % order


def draw(field: Domain, generator: np.random.Generator, shape: tuple[int, int]) -> Array:
    """Return an array of random elements."""
    if field.order is None:
        return generator.integers(-9, 10, shape)
    if field.order <= 2**64:
        return generator.integers(0, field.order, shape, np.uint64)
    source = random.Random(generator.bytes(16))
    values = [source.randrange(field.order) for _ in range(shape[0] * shape[1])]
    return np.array(values, object).reshape(shape)
