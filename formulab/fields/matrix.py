"""`Matrix`: an immutable, exact matrix with ordinary operators."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from formulab import typeset
from formulab.arguments import integer, position
from formulab.capacity import check_bits, check_shape
from formulab.errors import FieldError, KindError, NotExecutableError, ShapeError
from formulab.fields import scalars
from formulab.fields.meter import note
from formulab.fields.storage.base import Array, Data, Index

if TYPE_CHECKING:
    from formulab.fields.field import Field


def to_index(key: Any, length: int, axis: str) -> Index:
    """Convert an integer, a slice or a list of integers to checked positions."""
    if isinstance(key, slice):
        try:
            span = range(length)[key]
        except (TypeError, ValueError) as error:
            raise KindError(f"bad {axis} slice: {error}") from None
        return span if span.step == 1 else np.array(span, np.intp)
    if isinstance(key, list | tuple | range) or (isinstance(key, np.ndarray) and key.ndim == 1):
        if any(isinstance(i, bool | np.bool_) for i in key):
            raise KindError(f"{axis}s are chosen by position, not by a Boolean mask")
        return np.array([position(i, length, axis) for i in key], np.intp)
    start = position(key, length, axis)
    return range(start, start + 1)


class Matrix(typeset.Typeset):
    """An immutable matrix over a field. Build one with `Field.matrix`.

    Matrices take `+`, `-`, `@`, `**` and `==`, and `*` and `/` by a rational number. `M[i, j]` is
    a scalar; slices and lists of indices give a matrix.

    Attributes:
        field: The field of the entries.
        shape: The numbers of rows and columns.

    Examples:
        >>> M = fl.QQ.matrix([[1, "2/3"], [0, 5]])
        >>> M.inv()
        [1  -2/15]
        [0    1/5]
        >>> M.det(), M @ M.inv() == fl.QQ.identity(2)
        (mpq(5,1), True)
    """

    __slots__ = ("_data", "field", "shape")
    __array_ufunc__ = None  # Keeps NumPy from treating a matrix as an array of objects.

    field: Field
    shape: tuple[int, int]
    _data: Data

    def __init__(self) -> None:
        raise KindError("build a matrix from its field: QQ.matrix(...) or GF(p).matrix(...)")

    @staticmethod
    def _of(field: Field, data: Data) -> Matrix:
        matrix = object.__new__(Matrix)
        matrix.field, matrix._data, matrix.shape = field, data, data.shape[:2]
        return matrix

    def _size(self) -> str:
        return f"{self.shape[0]}×{self.shape[1]}"

    def _check_field(self, other: Matrix) -> None:
        if other.field is not self.field:
            raise FieldError(f"cannot combine a matrix over {self.field} with one over {other.field}")

    def _check_square(self, needs: str) -> None:
        if self.shape[0] != self.shape[1]:
            raise ShapeError(f"{needs} needs a square matrix, not {self._size()}")

    def _check_summand(self, other: Matrix, verb: str) -> None:
        self._check_field(other)
        if other.shape != self.shape:
            raise ShapeError(f"cannot {verb} a {self._size()} and a {other._size()} matrix")
        note("add", self.shape)

    def __add__(self, other: Matrix) -> Matrix:
        if not isinstance(other, Matrix):
            return NotImplemented
        self._check_summand(other, "add")
        return Matrix._of(self.field, self.field._storage.add(self._data, other._data))

    def __sub__(self, other: Matrix) -> Matrix:
        if not isinstance(other, Matrix):
            return NotImplemented
        self._check_summand(other, "subtract")
        return Matrix._of(self.field, self.field._storage.subtract(self._data, other._data))

    def __neg__(self) -> Matrix:
        note("scale", self.shape)
        return Matrix._of(self.field, self.field._storage.negate(self._data))

    def __pos__(self) -> Matrix:
        return self

    def _times(self, weights: Matrix) -> Matrix:
        """Multiply entry by entry by a single row, column or entry."""
        note("scale", self.shape)
        return Matrix._of(self.field, self.field._storage.multiply(self._data, weights._data))

    def __mul__(self, factor: Any) -> Matrix:
        if isinstance(factor, Matrix):
            raise KindError("* multiplies by a number; use @ for the matrix product")
        if hasattr(factor, "_is_formula"):
            return NotImplemented
        from formulab.fields.foreign import element

        value = element(self.field, factor)
        if value is None:
            value = self.field._from_rational(scalars.rational(factor))
        return self._times(self.field._single(value))

    __rmul__ = __mul__

    def __truediv__(self, divisor: Any) -> Matrix:
        if (single := self.field.identity(1) * divisor).is_zero():
            raise NotExecutableError(f"cannot divide by {scalars.brief(divisor)} in {self.field}")
        return self._times(single.inv())

    def scale(self, element: Any) -> Matrix:
        """Multiply by an element, written as an entry would be.

        This differs from `*` only over GF(p^k), where `3 * M` is `M + M + M`, while `M.scale(3)`
        multiplies by the element numbered 3. `M.det()` and `M[i, j]` are elements under `*` too.
        """
        return self._times(self.field._single(self.field._element(element)))

    def __matmul__(self, other: Matrix) -> Matrix:
        if not isinstance(other, Matrix):
            return NotImplemented
        self._check_field(other)
        (rows, inner), columns = self.shape, other.shape[1]
        if inner != other.shape[0]:
            raise ShapeError(f"cannot multiply a {self._size()} by a {other._size()} matrix")
        if not (rows and inner and columns):
            return self.field.zeros(rows, columns)
        if inner < rows:
            check_shape(rows, columns)
        note("product", (rows, inner, columns))
        return Matrix._of(self.field, self.field._storage.matmul(self._data, other._data))

    def __pow__(self, exponent: int) -> Matrix:
        self._check_square("a power")
        exponent = integer(exponent, "the exponent")
        base, count = self.inv() if exponent < 0 else self, abs(exponent)
        result = base if count else self.field.identity(self.shape[0])
        for done in range(count.bit_length() - 2, -1, -1):
            result._check_growth(2 << done)
            result = result @ result
            if count >> done & 1:
                result = result @ base
        return result

    def _check_growth(self, factor: int) -> None:
        """Refuse to go on if long numbers are about to grow by this factor."""
        # Short numbers prove nothing: every power of a permutation matrix is small.
        if factor > 1 and (bits := self.field._storage.bits(self._data)) > 1024:
            check_bits(bits * factor, "the size that the numbers would reach")

    @property
    def T(self) -> Matrix:
        """The transpose."""
        return Matrix._of(self.field, self.field._storage.transpose(self._data))

    def _solved(self, data: Data | None) -> Matrix:
        if data is None:
            raise NotExecutableError(f"this {self._size()} matrix is singular over {self.field}")
        return Matrix._of(self.field, data)

    def inv(self) -> Matrix:
        """Return the inverse, or raise `NotExecutableError` if there is none."""
        self._check_square("an inverse")
        if not self.shape[0]:
            return self
        note("eliminate", self.shape)
        return self._solved(self.field._storage.inverse(self._data))

    def solve(self, right: Any) -> Matrix:
        """Return the X with `self @ X == right`, or raise `NotExecutableError` if singular."""
        self._check_square("solve")
        right = self.field.matrix(right)
        if right.shape[0] != self.shape[0]:
            raise ShapeError(f"the right side must have {self.shape[0]} rows, not {right.shape[0]}")
        if 0 in right.shape:
            return self.inv() @ right
        note("eliminate", self.shape)
        note("product", (*self.shape, right.shape[1]))
        return self._solved(self.field._storage.solve(self._data, right._data))

    def det(self) -> Any:
        """Return the determinant."""
        self._check_square("a determinant")
        if not self.shape[0]:
            return self.field._element(1)
        note("eliminate", self.shape)
        return Matrix._of(self.field, self.field._storage.determinant(self._data))._item()

    def _pivots(self) -> tuple[list[int], list[int]]:
        """Return the rows and the columns, each in order, of a largest invertible submatrix."""
        if 0 in self.shape:
            return [], []
        note("eliminate", self.shape)
        rows, columns = self.field._storage.pivots(self._data)
        return sorted(rows), sorted(columns)

    def rank(self) -> int:
        """Return the rank."""
        return len(self._pivots()[0])

    def _support(self) -> Array:
        return self.field._storage.support(self._data)

    def is_zero(self) -> bool:
        """Tell whether every entry is zero."""
        return not self._support().any()

    def _take(self, rows: Index, columns: Index) -> Matrix:
        """Return the submatrix at positions that are known to be valid."""
        shape = len(rows), len(columns)
        if shape == self.shape and type(rows) is range and type(columns) is range:
            return self
        note("copy", shape)
        return Matrix._of(self.field, self.field._storage.take(self._data, rows, columns))

    def _elements(self) -> Array:
        return self.field._storage.unpack(self._data)

    def _item(self) -> Any:
        value = self._elements().item()
        if self.field.degree > 1:
            value = scalars.Element(value)
            value.field = self.field
        return value

    def __getitem__(self, key: Any) -> Any:
        if not isinstance(key, tuple) or len(key) != 2:
            raise KindError("index a matrix by row and column, as in M[i, j] or M[i, :]")
        rows, columns = key
        part = self._take(to_index(rows, self.shape[0], "row"), to_index(columns, self.shape[1], "column"))
        single = all(hasattr(k, "__index__") and not getattr(k, "ndim", 0) for k in key)
        return part._item() if single else part

    def __iter__(self) -> Iterator[Matrix]:
        return (self[i, :] for i in range(self.shape[0]))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Matrix):
            return NotImplemented
        if self.field is not other.field or self.shape != other.shape:
            return False
        storage = self.field._storage
        return not storage.support(storage.subtract(self._data, other._data)).any()

    def __hash__(self) -> int:
        corner = self._take(range(min(self.shape[0], 4)), range(min(self.shape[1], 4)))
        return hash((self.field, self.shape, *corner._elements().ravel().tolist()))

    def __reduce__(self) -> tuple[Any, ...]:
        return self.field._wrap, (self._elements(),)

    def tolist(self) -> list[list[Any]]:
        """Return the rows as lists: of `mpq` over Q, of `int` over a finite field."""
        rows: list[list[Any]] = self._elements().tolist()
        return rows

    def to_numpy(self) -> Array:
        """Return a new array: `int64` for a field of up to 2⁶³ elements, else exact objects."""
        order = self.field.order
        return self._elements().astype(np.int64 if order and order <= 2**63 else object, copy=False)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return self.to_numpy() if dtype is None else self.to_numpy().astype(dtype)

    def to_sympy(self) -> Any:
        """Return a SymPy matrix: of rationals, or of the elements' numbers in a finite field."""
        import sympy

        entries = self._elements().ravel().tolist()
        values = [sympy.Rational(int(x.numerator), int(x.denominator)) for x in entries]
        return sympy.Matrix(*self.shape, values)

    def to_galois(self) -> Any:
        """Return a galois array over the same finite field."""
        field = self.field
        if field.order is None:
            raise FieldError("galois has finite fields only, and this matrix is over QQ")
        import galois

        modulus = field.modulus and list(field.modulus)
        kind = galois.GF(field.order, irreducible_poly=modulus)
        return kind(self._elements().astype(kind.dtypes[-1]))

    def _cells(self, elide: bool) -> list[list[Any]]:
        """Return the entries to show, with `None` for rows and columns that are left out."""
        rows, columns = (typeset.shown(length, elide) for length in self.shape)
        return [[None if None in (i, j) else self[i, j] for j in columns] for i in rows]

    def __repr__(self) -> str:
        body = "[]" if 0 in self.shape else typeset.number_grid(self._cells(True))
        if 0 in self.shape or " … " in body or " …]" in body or "[…" in body:
            return f"{body} {self._size()} over {self.field}"
        return f"{body} over {self.field}" if self.field.order else body

    def _latex(self, elide: bool) -> str:
        body = typeset.latex_number_grid(self._cells(elide), elide)
        hidden = 0 in self.shape or r"\vdots" in body or r"& \cdots &" in body
        if not elide or not (hidden or self.field.order):
            return body
        rows, columns = self.shape
        return rf"{body} \in {self.field._latex()}^{{{rows} \times {columns}}}"
