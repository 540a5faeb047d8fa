"""`Formula`, the class that users see: its operators check their arguments and build nodes."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Protocol, TypeAlias, cast

import numpy as np
from gmpy2 import mpq

from formulab import typeset
from formulab.arguments import integer
from formulab.errors import KindError, NotExecutableError, ShapeError
from formulab.fields import Matrix, exports, foreign, scalars
from formulab.fields.containers import is_container
from formulab.fields.domain import Symbolic
from formulab.fields.field import carried_field
from formulab.fields.foreign import Scalar
from formulab.fields.storage.base import Array
from formulab.formulas.dimensions import (
    Dim,
    Scalars,
    Size,
    has_no_negative_term,
    never_negative,
    positive_part,
    show_shape,
)
from formulab.formulas.slicing import Run, Selection, runs
from formulab.hints import no_member

Shape: TypeAlias = tuple[Size, Size]


class Kinds:
    """The constructors of the kinds of node that are built before their own file is imported.

    The kinds are subclasses of `Formula`, so this file cannot import them. Instead `node_kind` enters each
    one here, under its class name, when it is defined.
    """

    Constant: Callable[[Matrix], Formula]
    Identity: Callable[[Size], Formula]
    Sum: Callable[[Formula, Formula], Formula]
    Difference: Callable[[Formula, Formula], Formula]
    Scaled: Callable[[mpq, Formula], Formula]
    Transpose: Callable[[Formula], Formula]
    Trace: Callable[[Formula], Formula]
    Slice: Callable[[Formula, Size, Size, Size, Size], Formula]
    Block: Callable[[tuple[tuple[Formula, ...], ...]], Formula]
    Product: Callable[[Formula, Formula], Formula]
    Multiple: Callable[[Formula, Formula], Formula]
    Power: Callable[[Formula, int], Formula]
    Inverse: Callable[[Formula], Formula]
    Adjugate: Callable[[Formula], Formula]
    PseudoInverse: Callable[[Formula], Formula]
    Determinant: Callable[[Formula], Formula]


class Views:
    """The functions behind the methods of `Formula` that print, convert or differentiate it.

    Their files import this one, so `formulas/__init__.py` fills them in.
    """

    text: Callable[[Formula], str]
    latex: Callable[[Formula, bool], str]
    sympy: Callable[[Formula, bool], Any]
    calculus: Callable[[], _Calculus]  # `formulab/__init__.py` fills this one in.
    numpy_function: Callable[[Any, Sequence[object], Mapping[str, object]], Any]
    symbols: Callable[[Iterable[Formula]], Mapping[str, Formula]]


class _Calculus(Protocol):
    """What `Formula` calls in the package `calculus`."""

    def diff(self, formula: Formula, variable: object, direction: object) -> Formula: ...
    def grad(self, formula: Formula, variable: object) -> Formula: ...
    def subs(self, formula: Formula, replacements: object) -> Formula: ...


class Formula(Symbolic, typeset.Typeset):
    """A matrix formula. Start from `symbol`, `scalar`, `eye`, `zeros` and `block`.

    Formulas take `+`, `-`, `@` and `**` by an integer. A number, a dimension or any 1×1 formula is a
    scalar, which takes `*` and `/` too. `f[:n, n:]` is a part of f, and a `Matrix` can stand for a
    constant. `==` compares how formulas are written; `verify` compares values.

    Attributes:
        shape: The numbers of rows and columns, each an `int` or a `Dim`.
    """

    __slots__ = ("__weakref__", "shape")
    # These make NumPy, SymPy and pandas leave an operator to us when their object stands on its left.
    __array_ufunc__ = None
    _op_priority = 101.0
    __pandas_priority__ = 5001

    shape: Shape

    def __init__(self, *values: object, **options: object) -> None:
        raise KindError("build a formula from formulab.symbol, eye, zeros or block")

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any:
            raise no_member("Formula", name)

    def __add__(self, other: Operand) -> Formula:
        return Kinds.Sum(self, _summand(other, self, "add"))

    def __radd__(self, other: Operand) -> Formula:
        if type(other) is int and not other:  # The built-in `sum` starts from 0.
            return self
        return Kinds.Sum(_summand(other, self, "add"), self)

    def __sub__(self, other: Operand) -> Formula:
        return Kinds.Difference(self, _summand(other, self, "subtract"))

    def __rsub__(self, other: Operand) -> Formula:
        return Kinds.Difference(_summand(other, self, "subtract"), self)

    def __matmul__(self, other: Formula | Matrix) -> Formula:
        return Kinds.Product(self, as_formula(other))

    def __rmatmul__(self, other: Matrix) -> Formula:
        return Kinds.Product(as_formula(other), self)

    def __mul__(self, factor: Operand) -> Formula:
        return _times(self, _operand(factor))

    def __rmul__(self, factor: Operand) -> Formula:
        return _times(_operand(factor), self)

    def __truediv__(self, divisor: Operand) -> Formula:
        return _times(self, _reciprocal(_operand(divisor)))

    def __rtruediv__(self, dividend: Operand) -> Formula:
        return _times(_operand(dividend), _reciprocal(self))

    def __getitem__(self, key: tuple[Selection, Selection]) -> Formula:
        if not isinstance(key, tuple) or len(key) != 2:
            raise KindError("slice a formula by rows and columns, as in f[:n, n:]")
        row_runs = runs(key[0], self.shape[0], "row")
        column_runs = runs(key[1], self.shape[1], "column")
        if len(row_runs) > 1 and len(column_runs) > 1:
            # One axis after the other takes a block for each run, not one for each pair of runs.
            return self[key[0], :][:, key[1]]
        cells = tuple(tuple(_part(self, rows, columns) for columns in column_runs) for rows in row_runs)
        return cells[0][0] if len(row_runs) == len(column_runs) == 1 else Kinds.Block(cells)

    __iter__ = None  # Or Python would take `__getitem__` for a sequence's.

    def __neg__(self) -> Formula:
        return self * -1

    def __pos__(self) -> Formula:
        return self

    def __pow__(self, exponent: Size) -> Formula:
        square_shape(self, "raise to a power")
        if isinstance(exponent, Dim):
            return _power_by_dimension(self, exponent)
        exponent = integer(exponent, "the exponent")
        base = self.inv() if exponent < 0 else self
        return base if abs(exponent) == 1 else Kinds.Power(base, abs(exponent))

    def inv(self) -> Formula:
        """Return the inverse."""
        return Kinds.Inverse(self)

    def pinv(self) -> Formula:
        """Return the Moore–Penrose pseudo-inverse. Over a finite field, not every matrix has one."""
        return Kinds.PseudoInverse(self)

    def trace(self) -> Formula:
        """Return the trace, as a 1×1 formula."""
        return Kinds.Trace(self)

    def det(self) -> Formula:
        """Return the determinant, as a 1×1 formula."""
        return Kinds.Determinant(self)

    def adjugate(self) -> Formula:
        """Return the adjugate: the transposed matrix of cofactors, which exists for singular matrices too."""
        return Kinds.Adjugate(self)

    def diff(self, variable: Formula | str, direction: Operand | str | None = None) -> Formula:
        """Return the derivative along a direction E: the coefficient of h in f(X + h E).

        Args:
            variable: The input X, as a symbol, ours or SymPy's, or by name.
            direction: A formula or `Matrix` of X's shape, or a name for a new input like X. It must be
                symmetric or diagonal if X is, and tangent if X is orthogonal. A scalar X needs none.

        Examples:
            >>> X, E = fl.symbol("X", "n", "n"), fl.symbol("E", "n", "n")
            >>> X.inv().diff(X, E)
            -X.inv() @ E @ X.inv()
        """
        return Views.calculus().diff(self, variable, direction)

    def grad(self, variable: Formula | str) -> Formula:
        """Return the gradient of a 1×1 formula: the G of X's shape with tr(Gᵀ E) = `diff(X, E)`.

        Args:
            variable: The input X, as a symbol, ours or SymPy's, or by name. G is symmetric or diagonal
                if X is, and tangent if X is orthogonal.

        Examples:
            >>> X, w, y = fl.symbol("X", "n", "d"), fl.symbol("w", "d", 1), fl.symbol("y", "n", 1)
            >>> ((X @ w - y).T @ (X @ w - y)).grad(w)
            2 * X.T @ (X @ w - y)
        """
        return Views.calculus().grad(self, variable)

    def subs(self, replacements: Mapping[Formula, Operand] | Mapping[str, Operand]) -> Formula:
        """Return the formula with some inputs or parts replaced, all at once. Nothing is tidied.

        Args:
            replacements: For each input, name or part, a formula or `Matrix` of the same shape, or a
                number for a scalar. A key that does not occur is ignored.

        Examples:
            >>> A, B = fl.symbol("A", "n", "n"), fl.symbol("B", "n", "n")
            >>> (A @ B.inv()).subs({A: B, B: A + B})
            B @ (A + B).inv()
        """
        return Views.calculus().subs(self, replacements)

    @property
    def T(self) -> Formula:
        """The transpose."""
        return Kinds.Transpose(self)

    @property
    def symbols(self) -> dict[str, Formula]:
        """The inputs by name, in order of first use."""
        return dict(Views.symbols([self]))

    def to_sympy(self, *, assumptions: bool = False) -> Any:
        """Return the formula as a SymPy `MatrixExpr`, or as a scalar expression if it is one.

        Args:
            assumptions: Return a pair, with the `Q.symmetric` and `Q.orthogonal` that the inputs
                promise as its second part. A SymPy symbol cannot hold them itself.
        """
        return Views.sympy(self, assumptions)

    def __array__(self, dtype: object = None, copy: bool | None = None) -> Array:
        """To NumPy a formula is one object, as anything is that it does not know."""
        exports.refuse_foreign_arithmetic(modular=True)
        return np.fromiter([self], object, 1).reshape(())

    def __array_function__(
        self,
        function: Callable[..., Any],
        types: object,
        arguments: Sequence[object],
        options: dict[str, object],
    ) -> Any:
        """Let `np.linalg.inv`, `np.dot`, `np.block` and the like build formulas."""
        return Views.numpy_function(function, arguments, options)

    def __repr__(self) -> str:
        return Views.text(self)

    def _latex(self, elide: bool) -> str:
        return Views.latex(self, elide)


def described(formula: Formula) -> str:
    """Name a formula and its shape, for an error message."""
    return f"{scalars.brief(formula)}, which is {show_shape(*formula.shape)}"


def square_shape(formula: Formula, verb: str) -> Shape:
    """Return the shape of a formula, or refuse to do `verb` with it because it is not square."""
    if formula.shape[0] != formula.shape[1]:
        raise ShapeError(f"cannot {verb} {described(formula)}: it must be square")
    return formula.shape


Operand: TypeAlias = Formula | Matrix | Dim | Scalar
"""What can stand beside a formula in `+ - * /`."""


def _part(formula: Formula, rows: Run, columns: Run) -> Formula:
    if (rows.length, columns.length) == formula.shape:
        return formula
    return Kinds.Slice(formula, rows.start, rows.length, columns.start, columns.length)


def _dimension_as_scalar(size: Dim) -> Formula:
    """Return a dimension as a 1×1 formula: n is the trace of the n×n identity.

    One such as n - m may be negative, which no matrix's size is, so it becomes a difference of two traces.
    """

    def as_scalar(part: Size) -> Formula:
        return Kinds.Identity(1) * part if isinstance(part, int) else Kinds.Identity(part).trace()

    negated = cast("Dim", -size)
    added = as_scalar(positive_part(size))
    subtracted = as_scalar(positive_part(negated))
    if has_no_negative_term(size):
        return added
    if has_no_negative_term(negated):
        return -subtracted
    return added - subtracted


def _number_as_scalar(number: Operand) -> Formula:
    return Kinds.Identity(1) * number


Scalars.of = _dimension_as_scalar
Scalars.of_number = _number_as_scalar


def _power_by_dimension(base: Formula, exponent: Dim) -> Formula:
    """Return a scalar to the power of a dimension. It needs no kind of its own: sⁿ is det(s·I) at size n."""
    if base.shape != (1, 1):
        raise KindError(
            f"only a scalar can be raised to the power {exponent}, and not {described(base)}: "
            "symbolic powers of matrices are not supported"
        )
    if never_negative(exponent):
        return (base * Kinds.Identity(exponent)).det()
    negated = cast("Dim", -exponent)
    if never_negative(negated):
        return (base**negated).inv()
    return base ** positive_part(exponent) / base ** positive_part(negated)


def _operand(value: object) -> Formula | mpq:
    """Convert what stands beside a formula. A number that belongs to no particular field stays a number."""
    if isinstance(value, Dim):
        return _dimension_as_scalar(value)
    if isinstance(value, Formula) or is_container(value) or getattr(value, "free_symbols", None):
        return as_formula(value)
    if field := carried_field(value):
        return Kinds.Constant(field.matrix(cast("Scalar", value)))
    return foreign.rational(value)


def _summand(value: object, beside: Formula, verb: str) -> Formula:
    """Convert a term of a sum. A scalar is refused beside a matrix: it could mean k·I, or k everywhere."""
    term = _operand(value)
    is_scalar = not isinstance(term, Formula) or term.shape == (1, 1)
    if is_scalar and beside.shape != (1, 1):
        error = ShapeError if isinstance(value, Formula | Matrix) else KindError
        raise error(f"cannot {verb} a scalar and {described(beside)}; write k * formulab.eye(n)")
    return term if isinstance(term, Formula) else Kinds.Identity(1) * term


def _times(left: Formula | mpq, right: Formula | mpq) -> Formula:
    """Build `left * right`, of which one at least is a formula and one at least is a scalar."""
    if not isinstance(right, Formula):
        left, right = right, left
    assert isinstance(right, Formula)
    if not isinstance(left, Formula):
        return right if left == 1 else Kinds.Scaled(left, right)
    if left.shape == right.shape == (1, 1):
        return Kinds.Product(left, right)
    if left.shape == (1, 1):
        return Kinds.Multiple(left, right)
    if right.shape == (1, 1):
        return Kinds.Multiple(right, left)
    raise KindError("* multiplies by a number or a 1×1 formula; use @ for the matrix product")


def _reciprocal(divisor: Formula | mpq) -> Formula | mpq:
    if not isinstance(divisor, Formula):
        if divisor == 0:
            raise NotExecutableError("cannot divide a formula by 0")
        return 1 / divisor
    if divisor.shape != (1, 1):
        raise KindError("/ divides by a number or a 1×1 formula; use @ and .inv() for matrices")
    return divisor.inv()


def as_formula(value: object) -> Formula:
    """Accept a formula, or a `Matrix` as a constant."""
    if isinstance(value, Formula):
        return value
    if isinstance(value, Matrix):
        return Kinds.Constant(value)
    raise KindError(
        f"expected a formula or a Matrix, not a {type(value).__name__}; "
        "make a constant with field.matrix(...), or convert SymPy with formulab.from_sympy"
    )
