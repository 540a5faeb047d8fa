"""`Field` and `Matrix`, the two public classes of exact arithmetic.

They share a file because each makes or names the other. Neither does any arithmetic. An operation checks
shapes, fields and limits, reports itself to the meter with `note`, and calls the field's storage on the
matrix's `_data`. So the checks and errors are the same for every field.

The functions at the end build and read matrices without checks. `primitives` offers them to other layers.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import DTypeLike

from formulab import typeset
from formulab.arguments import at_least, integer
from formulab.capacity import check_bits
from formulab.errors import FieldError, KindError, NotExecutableError, ShapeError
from formulab.fields import display, exports, foreign, foreign_arithmetic, scalars
from formulab.fields.containers import is_container
from formulab.fields.domain import (
    Domain,
    Stored,
    Symbolic,
    check_room,
    data_of,
    elements_of,
    size_of,
    storage_of,
)
from formulab.fields.element import Element
from formulab.fields.entries import random_entries
from formulab.fields.floats import Floats, checked
from formulab.fields.foreign import Scalar, Values
from formulab.fields.indexing import Selection, is_single, to_index
from formulab.fields.meter import note
from formulab.fields.storage import echelon
from formulab.fields.storage.base import Array, Data, Entry, Index
from formulab.hints import no_member

_HASHED_CORNER = 4  # A hash looks at this many rows and columns, so that it is quick for any size.
# Numbers up to this length are not taken as a sign of growth: every power of a permutation matrix is small.
_SHORT_BITS = 1024


def _checked_shape(field: Field, rows: object, columns: object) -> tuple[int, int]:
    """Return a user's shape as integers, if a matrix can have it."""
    shape = integer(rows, "the number of rows"), integer(columns, "the number of columns")
    if min(shape) < 0:
        raise ShapeError(f"a matrix cannot be {shape[0]}×{shape[1]}")
    check_room(field, *shape)
    return shape


class Field(Domain):
    """A field. Get one as `QQ` or from `GF`; equal fields are the same object.

    Attributes:
        characteristic: 0 for Q, otherwise the prime p.
        degree: The k of GF(p^k), and 1 for Q.
        order: The number of elements, or `None` for Q.
        modulus: The coefficients of the polynomial that defines GF(p^k), the highest power first,
            or `None` for Q and GF(p).
    """

    def __init__(self) -> None:
        raise KindError("a field is formulab.QQ, or comes from formulab.GF(order)")

    def __call__(self, value: Scalar) -> Entry:
        """Return an element, written as an entry would be, with the field's own `+ - * / **` and `==`.

        Examples:
            >>> F = fl.GF(7)
            >>> F(3) / 5 + 6, F(3) ** -1
            (1, 5)
        """
        number = foreign.element(self, value)
        return number if self.order is None else Element(int(number), self)

    def matrix(self, values: Values, *, floats: Floats = None) -> Matrix:
        """Build an exact matrix.

        Args:
            values: A list of rows, a flat list for a column, one scalar for a 1×1 matrix, or a
                matrix from NumPy, pandas, SciPy, SymPy, galois or FLINT. Entries are integers,
                fractions, or text such as `"0.1"`, `"2/3"` and `"0x53"`. A row may be `bytes`.
            floats: How to read a float such as 0.1, whose shortest decimal is not its exact value:
                `"decimal"` for that decimal, or `"binary"` for that value. By default it is refused.

        Raises:
            FieldError: If an entry has no exact value here, or belongs to another field.
            ShapeError: If the rows differ in length.

        Examples:
            >>> fl.GF(7).matrix([[1, "2/3"], [-1, 9]]).tolist()
            [[1, 3], [6, 2]]
        """
        checked(floats)
        if isinstance(values, Matrix) and values.field is self:
            return values
        return wrap(self, foreign.read(self, values, floats).elements)

    def zeros(self, rows: int, columns: int) -> Matrix:
        """Return the zero matrix of this shape."""
        return from_data(self, storage_of(self).zeros(*_checked_shape(self, rows, columns)))

    def identity(self, size: int) -> Matrix:
        """Return the identity matrix of this size."""
        size, _ = _checked_shape(self, size, size)
        return wrap(self, np.eye(size, dtype=np.int8))

    def diag(self, values: Values) -> Matrix:
        """Return the diagonal matrix with these entries."""
        return wrap(self, foreign.diagonal(self, values))

    def random(self, rows: int, columns: int, seed: int | None = None) -> Matrix:
        """Return a random matrix: uniform over a finite field, integers from -9 to 9 over Q.

        The same `seed` gives the same matrix; without one, each call differs.
        """
        generator = np.random.default_rng(None if seed is None else at_least(0, seed, "seed"))
        return wrap(self, random_entries(self, generator, _checked_shape(self, rows, columns)))


class Matrix(Stored, typeset.Typeset):
    """An immutable matrix over a field. Build one with `Field.matrix`.

    Matrices take `+`, `-`, `@`, `**` and `==`, and `*` and `/` by a scalar or a 1×1 matrix.
    `M[i, j]` is a scalar; slices and lists of indices give a matrix.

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

    __slots__ = ()
    # NumPy, SymPy and pandas would compute on the entries as plain numbers, and drop the field. Each
    # of these makes one of them hand an operator over to us instead.
    __array_ufunc__ = None
    _op_priority = foreign_arithmetic.SYMPY_PRIORITY
    __pandas_priority__ = foreign_arithmetic.PANDAS_PRIORITY

    field: Field

    def __init__(self, *values: object, **options: object) -> None:
        raise KindError("build a matrix from its field: formulab.QQ.matrix(rows) or GF(p).matrix(rows)")

    if not TYPE_CHECKING:  # A type checker that saw this method would accept any member.

        def __getattr__(self, name: str) -> Any:
            raise no_member("Matrix", name)

    def _operand(self, other: object, symbol: str) -> Matrix:
        """Return the other side of an operator. Beside a 1×1 matrix, that may be a scalar."""
        if isinstance(other, Matrix):
            return other
        if is_container(other):
            raise foreign_arithmetic.mixed_operands(symbol, type(other).__name__)
        if symbol == "@":
            raise KindError("@ multiplies matrices; use * to multiply by a number")
        if self.shape != (1, 1):
            raise KindError(f"{symbol} takes two matrices; for a number k write k * M.field.identity(n)")
        return single(self.field, foreign.summand(self.field, other))

    def _check_field(self, other: Matrix) -> None:
        if other.field is not self.field:
            raise FieldError(f"cannot combine a matrix over {self.field} with one over {other.field}")

    def _begin_sum(self, other: Matrix, verb: str) -> None:
        """Check that two matrices can be added or subtracted, and report that to the meter."""
        self._check_field(other)
        if other.shape != self.shape:
            raise ShapeError(f"cannot {verb} a {size_of(self)} and a {size_of(other)} matrix")
        note("add", self.shape)

    def __add__(self, other: Matrix | Scalar) -> Matrix:
        if not isinstance(other, Matrix):
            if isinstance(other, Symbolic):
                return NotImplemented
            other = self._operand(other, "+")
        self._begin_sum(other, "add")
        return from_data(self.field, storage_of(self.field).add(self._data, other._data))

    def __sub__(self, other: Matrix | Scalar) -> Matrix:
        if not isinstance(other, Matrix):
            if isinstance(other, Symbolic):
                return NotImplemented
            other = self._operand(other, "-")
        self._begin_sum(other, "subtract")
        return from_data(self.field, storage_of(self.field).subtract(self._data, other._data))

    def __radd__(self, other: Scalar) -> Matrix:
        if type(other) is int and other == 0:  # `sum` starts from 0, whatever the shape.
            return self
        return self + other

    def __rsub__(self, other: Scalar) -> Matrix:
        return self._operand(other, "-") - self

    def __neg__(self) -> Matrix:
        note("scale", self.shape)
        return from_data(self.field, storage_of(self.field).negate(self._data))

    def __pos__(self) -> Matrix:
        return self

    def _factor(self, number: object, symbol: str) -> Matrix:
        """Return a scalar or a 1×1 matrix as a 1×1 matrix."""
        if isinstance(number, Matrix) and number.shape != (1, 1):
            advice = "use @ for the matrix product" if symbol == "*" else "use @ and .inv() for matrices"
            raise KindError(f"{symbol} takes a number or a 1×1 matrix; {advice}")
        if is_container(number) and not isinstance(number, Matrix):
            raise foreign_arithmetic.mixed_operands(symbol, type(number).__name__)
        return single(self.field, foreign.factor(self.field, number))

    def __mul__(self, factor: Matrix | Scalar) -> Matrix:
        if isinstance(factor, Symbolic):
            return NotImplemented
        if self.shape == (1, 1) and isinstance(factor, Matrix):
            self._check_field(factor)
            return times(factor, self)
        return times(self, self._factor(factor, "*"))

    __rmul__ = __mul__

    def __truediv__(self, divisor: Matrix | Scalar) -> Matrix:
        if isinstance(divisor, Symbolic):
            return NotImplemented
        number = self._factor(divisor, "/")
        if number.is_zero():
            raise NotExecutableError(f"cannot divide by {scalars.brief(divisor)} in {self.field}")
        return times(self, number.inv())

    def __rtruediv__(self, number: Scalar) -> Matrix:
        return self._factor(number, "/") / self

    def scale(self, element: Scalar) -> Matrix:
        """Multiply by an element, written as an entry would be.

        This differs from `*` only over GF(p^k), where `3 * M` is `M + M + M`, while `M.scale(3)`
        multiplies by the element numbered 3. `M.det()` and `M[i, j]` are elements under `*` too.
        """
        return times(self, single(self.field, foreign.element(self.field, element)))

    def __matmul__(self, other: Matrix) -> Matrix:
        if not isinstance(other, Matrix):
            if isinstance(other, Symbolic):
                return NotImplemented
            other = self._operand(other, "@")
        self._check_field(other)
        rows, inner = self.shape
        columns = other.shape[1]
        if inner != other.shape[0]:
            raise ShapeError(f"cannot multiply a {size_of(self)} by a {size_of(other)} matrix")
        if not (rows and inner and columns):
            return self.field.zeros(rows, columns)
        check_room(self.field, rows, columns)
        note("product", (rows, inner, columns))
        return from_data(self.field, storage_of(self.field).matmul(self._data, other._data))

    def __rmatmul__(self, other: Matrix) -> Matrix:
        return self._operand(other, "@") @ self

    def __pow__(self, exponent: int) -> Matrix:
        check_square(self, "a power")
        exponent = integer(exponent, "the exponent")
        if exponent == 0:
            return self.field.identity(self.shape[0])
        base = self.inv() if exponent < 0 else self
        exponent = abs(exponent)
        # Square and multiply, from the second highest bit of the exponent down.
        result = base
        for bit in reversed(range(exponent.bit_length() - 1)):
            check_growth(result, 2 << bit)  # Each squaring that is left doubles the length of the numbers.
            result = result @ result
            if (exponent >> bit) & 1:
                result = result @ base
        return result

    @property
    def T(self) -> Matrix:
        """The transpose."""
        return from_data(self.field, storage_of(self.field).transpose(self._data))

    def _solved(self, data: Data | None) -> Matrix:
        """Return the result of the storage's `inverse` or `solve`, where `None` means singular."""
        if data is None:
            raise NotExecutableError(f"this {size_of(self)} matrix is singular over {self.field}")
        return from_data(self.field, data)

    def inv(self) -> Matrix:
        """Return the inverse, or raise `NotExecutableError` if there is none."""
        check_square(self, "an inverse")
        if not self.shape[0]:
            return self
        note("eliminate", self.shape)
        return self._solved(storage_of(self.field).inverse(self._data))

    def solve(self, right: Values, *, unique: bool = True) -> Matrix:
        """Return an X with `self @ X == right`.

        Args:
            right: One or more right sides, as columns.
            unique: Whether the matrix must be square and invertible. With `False` it may have any
                shape and rank; add combinations of `nullspace()` for the other solutions.

        Raises:
            NotExecutableError: If there is no solution, or no unique one where that is asked for.
        """
        if unique and self.shape[0] != self.shape[1]:
            raise ShapeError(f"solve needs a square matrix, not {size_of(self)}, or else unique=False")
        right = self.field.matrix(right)
        if right.shape[0] != self.shape[0]:
            raise ShapeError(f"the right side must have {self.shape[0]} rows, not {right.shape[0]}")
        if not unique:
            return self._some_solution(right)
        if 0 in right.shape:  # There is nothing to solve, but a singular matrix is still refused.
            return self.inv() @ right
        note("eliminate", self.shape)
        note("product", (*self.shape, right.shape[1]))
        return self._solved(storage_of(self.field).solve(self._data, data_of(right)))

    def _some_solution(self, right: Matrix) -> Matrix:
        """Solve a largest independent set of the equations, and check the others."""
        check_room(self.field, self.shape[1], right.shape[1])
        note("eliminate", self.shape)
        data = echelon.some_solution(storage_of(self.field), self._data, data_of(right))
        solution = from_data(self.field, data)
        if self @ solution != right:
            raise NotExecutableError(f"this {size_of(self)} system has no solution over {self.field}")
        return solution

    def det(self) -> Any:
        """Return the determinant."""
        check_square(self, "a determinant")
        if not self.shape[0]:
            return foreign.element(self.field, 1)
        note("eliminate", self.shape)
        return item(from_data(self.field, storage_of(self.field).determinant(self._data)))

    def rank(self) -> int:
        """Return the rank."""
        rows, _ = pivots(self)
        return len(rows)

    def rref(self) -> tuple[Matrix, tuple[int, ...]]:
        """Return the reduced row echelon form, and the columns of its pivots."""
        note("eliminate", self.shape)
        storage = storage_of(self.field)
        height, width = self.shape
        nonzero_rows, pivot_columns = echelon.reduced_rows(storage, self._data)
        rank = len(pivot_columns)
        whole = storage.assemble(height, width, [(range(rank), range(width), nonzero_rows)])
        return from_data(self.field, whole), tuple(pivot_columns.tolist())

    def nullspace(self) -> Matrix:
        """Return a basis of the vectors x with `self @ x` zero, as columns."""
        height, width = self.shape
        least_dimension = max(width - height, 0)
        check_room(self.field, width, least_dimension)
        note("eliminate", self.shape)
        return from_data(self.field, echelon.nullspace(storage_of(self.field), self._data))

    def pinv(self) -> Matrix:
        """Return the Moore–Penrose pseudo-inverse.

        Raises:
            NotExecutableError: Over a finite field, if `M.T @ M` or `M @ M.T` has a lower rank than M.
        """
        note("eliminate", self.shape)
        data = echelon.pseudo_inverse(storage_of(self.field), self._data)
        if data is None:
            raise NotExecutableError(f"this {size_of(self)} matrix has no pseudo-inverse over {self.field}")
        return from_data(self.field, data)

    def diagonal(self) -> Matrix:
        """Return the entries (i, i), as a column."""
        note("copy", (min(self.shape), 1))
        return from_data(self.field, storage_of(self.field).diagonal(self._data))

    def trace(self) -> Entry:
        """Return the sum of the diagonal."""
        check_square(self, "a trace")
        ones = wrap(self.field, np.ones((1, self.shape[0]), np.int8))
        return item(ones @ self.diagonal())

    def is_zero(self) -> bool:
        """Tell whether every entry is zero."""
        return not support(self).any()

    def __getitem__(self, key: tuple[Selection, Selection]) -> Any:
        if not isinstance(key, tuple) or len(key) != 2:
            raise KindError("index a matrix by row and column, as in M[i, j] or M[i, :]")
        rows, columns = key
        part = take(self, to_index(rows, self.shape[0], "row"), to_index(columns, self.shape[1], "column"))
        return item(part) if is_single(rows) and is_single(columns) else part

    def __iter__(self) -> Iterator[Matrix]:
        return (self[i, :] for i in range(self.shape[0]))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Matrix):
            return NotImplemented
        if self.field is not other.field or self.shape != other.shape:
            return False
        storage = storage_of(self.field)
        return not storage.support(storage.subtract(self._data, other._data)).any()

    def __hash__(self) -> int:
        height, width = self.shape
        corner = take(self, range(min(height, _HASHED_CORNER)), range(min(width, _HASHED_CORNER)))
        return hash((self.field, self.shape, *elements_of(corner).ravel().tolist()))

    def __deepcopy__(self, memo: object) -> Matrix:
        return self

    def __reduce__(self) -> tuple[object, ...]:
        return wrap, (self.field, elements_of(self))

    def tolist(self) -> list[list[Entry]]:
        """Return the rows as lists: of `mpq` over Q, of `int` over a finite field."""
        rows: list[list[Entry]] = elements_of(self).tolist()
        return rows

    def to_numpy(self, dtype: DTypeLike | None = None) -> Array:
        """Return a new array: `int64` for a field of up to 2⁶³ elements, else exact objects.

        Args:
            dtype: Another type. `float` rounds each entry to the nearest float.

        Raises:
            FieldError: If an entry is too large for `dtype`, or a fraction would be cut off.
        """
        return exports.to_numpy(self, dtype)

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> Array:
        foreign_arithmetic.refuse_foreign_arithmetic(modular=self.field.order is not None)
        return self.to_numpy(dtype)

    def __array_function__(
        self,
        function: Callable[..., Any],
        types: Sequence[type],
        arguments: Sequence[object],
        options: dict[str, object],
    ) -> Any:
        if any(issubclass(other, Symbolic) for other in types):
            return NotImplemented  # A formula among the arguments takes this matrix as a constant.
        return exports.call_numpy_function(self, function, arguments, options)

    def to_sympy(self) -> Any:
        """Return a SymPy matrix: of rationals, or of the elements' numbers in a finite field."""
        return exports.to_sympy(self)

    def to_galois(self) -> Any:
        """Return a galois array over the same finite field."""
        return exports.to_galois(self)

    def __repr__(self) -> str:
        return display.text(self)

    def _latex(self, elide: bool) -> str:
        return display.latex(self, elide)


def from_data(field: Field, data: Data) -> Matrix:
    """Return the matrix that a storage has computed."""
    matrix = object.__new__(Matrix)  # The constructor only tells users how to build one.
    matrix.field = field
    matrix.shape = data.shape[:2]
    matrix._data = data
    return matrix


def wrap(field: Field, elements: Array) -> Matrix:
    """Return the matrix for a 2-D array of `Entry` values, which are known to lie in the field."""
    return from_data(field, storage_of(field).pack(elements))


def single(field: Field, element: Entry) -> Matrix:
    """Return an element as a 1×1 matrix."""
    return from_data(field, storage_of(field).single(element))


def item(matrix: Matrix) -> Entry:
    """Return the entry of a 1×1 matrix as users get it: over GF(pᵏ) with k > 1, as an `Element`."""
    value = elements_of(matrix).item()
    return Element(value, matrix.field) if matrix.field.degree > 1 else value


def support(matrix: Matrix) -> Array:
    """Return a Boolean array that marks the non-zero entries."""
    return storage_of(matrix.field).support(data_of(matrix))


def take(matrix: Matrix, rows: Index, columns: Index) -> Matrix:
    """Return the submatrix at positions that are known to be valid."""
    shape = len(rows), len(columns)
    if type(rows) is not range or type(columns) is not range:
        check_room(matrix.field, *shape)  # Positions may repeat, so the result may be larger.
    elif shape == matrix.shape:
        return matrix
    note("copy", shape)
    return from_data(matrix.field, storage_of(matrix.field).take(data_of(matrix), rows, columns))


def times(matrix: Matrix, weights: Matrix) -> Matrix:
    """Multiply entry by entry by a single row, column or entry."""
    note("scale", matrix.shape)
    return from_data(matrix.field, storage_of(matrix.field).multiply(data_of(matrix), data_of(weights)))


def pivots(matrix: Matrix) -> tuple[list[int], list[int]]:
    """Return the rows and the columns, each in order, of a largest invertible submatrix."""
    if 0 in matrix.shape:
        return [], []
    note("eliminate", matrix.shape)
    rows, columns = storage_of(matrix.field).pivots(data_of(matrix))
    return sorted(rows), sorted(columns)


def check_square(matrix: Matrix, needs: str) -> None:
    """Refuse a matrix that is not square. `needs` is what was asked for, such as "an inverse"."""
    if matrix.shape[0] != matrix.shape[1]:
        raise ShapeError(f"{needs} needs a square matrix, not {size_of(matrix)}")


def check_growth(matrix: Matrix, factor: int) -> None:
    """Refuse to go on if long numbers would pass the limit on digits after growing by this factor."""
    if factor <= 1:
        return
    bits = storage_of(matrix.field).bits(data_of(matrix))
    if bits > _SHORT_BITS:
        check_bits(bits * factor, "the size that the numbers would reach")
