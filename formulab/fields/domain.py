"""The base classes of `Field` and `Matrix`, and access to their private parts.

`matrix.py` imports the modules that read, convert and display values, and those in turn must recognise a
field or a matrix. They use the base classes here, so there is no circular import.
"""

from __future__ import annotations

from functools import cache
from typing import NamedTuple

from gmpy2 import mpz

from formulab.capacity import check_shape
from formulab.fields.storage.base import Array, Data, Storage


class Signature(NamedTuple):
    """The numbers that identify a field. Comparing them needs no `Field` to be built.

    Attributes:
        characteristic: 0 for Q, otherwise the prime p.
        modulus: For GF(pᵏ) with k > 1, the coefficients of its polynomial, the highest power first.
    """

    characteristic: int
    modulus: tuple[int, ...] | None = None

    @property
    def degree(self) -> int:
        """The k of GF(pᵏ), and 1 for Q."""
        return 1 if self.modulus is None else len(self.modulus) - 1

    def __str__(self) -> str:
        p = mpz(self.characteristic)  # Unlike an `int`, this prints at any length.
        if self.modulus is None:
            return f"GF({p})" if p else "QQ"
        if self.modulus == default_modulus(self.characteristic, self.degree):
            return f"GF({p}**{self.degree})"
        return f"GF({p}**{self.degree}, modulus={list(self.modulus)})"


class Domain:
    """The base of `Field`, which documents these attributes."""

    characteristic: int
    degree: int = 1
    order: int | None
    modulus: tuple[int, ...] | None = None
    _storage: Storage

    def __repr__(self) -> str:
        return str(signature_of(self))


class InField:
    """The base of the values that know their field: `Matrix` and `Element`."""

    __slots__ = ()

    field: Domain


class Stored(InField):
    """The base of `Matrix`: a field, a shape, and the entries as the field's storage keeps them."""

    __slots__ = ("_data", "field", "shape")

    shape: tuple[int, int]
    _data: Data


class Symbolic:
    """The base of formulas, dimensions and `structured.Diagonal`.

    When one of these meets a matrix or an element in an operator, it is the one that handles the operation.
    """

    __slots__ = ()


def storage_of(field: Domain) -> Storage:
    """Return the storage that computes with a field's matrices."""
    return field._storage  # noqa: SLF001 - private so that users do not see it; this is the accessor.


def data_of(matrix: Stored) -> Data:
    """Return a matrix in the form that its storage chose."""
    return matrix._data  # noqa: SLF001 - private so that users do not see it; this is the accessor.


def elements_of(matrix: Stored) -> Array:
    """Return a new array of a matrix's entries."""
    return storage_of(matrix.field).unpack(data_of(matrix))


def size_of(matrix: Stored) -> str:
    """Write a matrix's shape, as in `2×3`."""
    return f"{matrix.shape[0]}×{matrix.shape[1]}"


def check_room(field: Domain, rows: int, columns: int) -> None:
    """Refuse a matrix that is too large to allocate. An entry of several machine words counts as several."""
    check_shape(rows, columns, storage_of(field).words)


def signature_of(field: Domain) -> Signature:
    """Return the characteristic and the modulus, which identify a field."""
    return Signature(field.characteristic, field.modulus)


@cache
def default_modulus(p: int, degree: int) -> tuple[int, ...]:
    """Return the Conway polynomial, as galois does, or FLINT's choice where none is tabulated.

    FLINT reads its table at once; galois takes seconds to compile before it answers.
    """
    import flint

    return tuple(int(c) for c in reversed(flint.fq_default_ctx(p, degree).modulus().coeffs()))
