"""Operations on a matrix that the layers above need and users do not.

They are functions and not methods, so that `Matrix` shows users only its public members. Callers have
checked shapes and fields. The functions that `Matrix` itself uses are defined in `matrix.py` and exported
from here too, so that the rest of formulab has one module to import.
"""

from __future__ import annotations

from collections.abc import Mapping
from functools import cache
from typing import Any

from gmpy2 import mpz

from formulab.errors import ShapeError
from formulab.fields import foreign
from formulab.fields.domain import data_of, elements_of, size_of, storage_of
from formulab.fields.entries import from_entry, from_rational
from formulab.fields.field import QQ
from formulab.fields.floats import Floats
from formulab.fields.foreign import element
from formulab.fields.matrix import (
    Field,
    Matrix,
    check_growth,
    check_square,
    from_data,
    item,
    pivots,
    single,
    support,
    take,
    times,
    wrap,
)
from formulab.fields.storage.base import Array, Entry
from formulab.fields.storage.rational_matrix import RationalMatrix

__all__ = [
    "bits",
    "check_growth",
    "check_square",
    "difference",
    "element",
    "elements_of",
    "from_data",
    "from_entries",
    "from_entry",
    "from_numerators",
    "from_rational",
    "item",
    "listed",
    "numbers_grow",
    "numerators",
    "pivots",
    "single",
    "size_of",
    "support",
    "take",
    "times",
    "to_matrix",
    "to_vector",
    "unit",
    "wrap",
]


def numbers_grow(field: Field) -> bool:
    """Tell whether entries get longer under arithmetic, as over Q. It changes which algorithm is best."""
    return storage_of(field).numbers_grow


def bits(matrix: Matrix) -> int:
    """Return the bit length of the longest numerator or denominator, or 0 over a finite field."""
    return storage_of(matrix.field).bits(data_of(matrix))


def listed(matrix: Matrix) -> list[Entry]:
    """Return the entries as a flat list, row by row."""
    return list(elements_of(matrix).ravel().tolist())


def difference(field: Field, a: Entry, b: Entry) -> Matrix:
    """Return the difference of two entries as a 1×1 matrix."""
    if field.degree == 1:  # Over Q and GF(p), entries subtract as numbers do, which is faster.
        return single(field, element(field, a - b))
    return single(field, a) - single(field, b)


@cache
def _one(field: Field) -> Matrix:
    return field.identity(1)


def unit(field: Field, size: int) -> Matrix:
    """Return the identity. The 1×1 one, which each rank-one update needs, is made once."""
    return _one(field) if size == 1 else field.identity(size)


def from_entries(field: Field, shape: tuple[int, int], entries: Mapping[tuple[int, int], Entry]) -> Matrix:
    """Build a matrix from the entries at some positions, with zeros elsewhere."""
    return wrap(field, foreign.scattered(field, shape, entries))


def from_numerators(numerators: Array, denominator: mpz) -> Matrix:
    """Return the matrix over Q with these `mpz` numerators, over their least common denominator.

    The array is not copied, so the caller must not change it afterwards.
    """
    return from_data(QQ, RationalMatrix(numerators, denominator))


def numerators(matrix: Matrix) -> tuple[list[mpz], mpz]:
    """Return the entries of a matrix over Q as a flat list of integers, and their positive denominator."""
    fractions: RationalMatrix = data_of(matrix)
    return fractions.numerators.ravel().tolist(), fractions.denominator


def to_matrix(field: Field, values: object, floats: Floats = None) -> tuple[Matrix, bool]:
    """Convert any matrix, and tell whether it was flat, as `[1, 2, 3]` is.

    A flat one becomes a column. The caller may transpose it where a row is meant.
    """
    if isinstance(values, Matrix) and values.field is field:
        return values, False
    elements, was_flat = foreign.read(field, values, floats)
    if was_flat and not elements.size:
        elements = elements.reshape(0, 1)
    return wrap(field, elements), was_flat


def to_vector(field: Field, values: Any, length: int | None, name: str, floats: Floats = None) -> Matrix:
    """Convert a flat list, a row or a column to a column. Errors call it `name`.

    It must have `length` entries, unless that is `None`.
    """
    matrix = field.matrix(values, floats=floats)
    if matrix.shape == (0, 0):
        matrix = field.zeros(0, 1)
    column = matrix if matrix.shape[1] == 1 else matrix.T
    if column.shape[1] != 1:
        raise ShapeError(f"{name} must be a vector, not a {size_of(matrix)} matrix")
    if length is not None and column.shape[0] != length:
        raise ShapeError(f"{name} must have {length} entries, not {column.shape[0]}")
    return column
