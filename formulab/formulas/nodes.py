"""`Formula`, and its kinds of node: one small class each, with named fields.

Nodes are interned: building the same formula twice gives the same object. So equality and hashing
take constant time at any depth, and a part that is written twice is shared. Code that must handle
every kind matches on `Kind` and ends in `assert_never`, so that mypy finds one that it misses.
"""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from enum import Flag, auto
from types import UnionType
from typing import TYPE_CHECKING, Any, ClassVar, TypeAlias, TypeVar, cast, dataclass_transform
from weakref import WeakValueDictionary

import numpy as np

from formulab import typeset
from formulab.arguments import integer, no_member
from formulab.errors import KindError, NotExecutableError, ShapeError
from formulab.fields import Matrix, exports, foreign, scalars
from formulab.fields.containers import is_container
from formulab.fields.domain import Symbolic
from formulab.fields.field import carried_field
from formulab.fields.foreign import Scalar
from formulab.fields.storage.base import Array
from formulab.formulas import origins
from formulab.formulas.dimensions import (
    Dim,
    Scalars,
    Size,
    coefficients,
    constant,
    never_negative,
    origins_of,
    positive_part,
    show_shape,
    span,
)
from formulab.formulas.origins import Origin, Origins

Shape: TypeAlias = tuple[Size, Size]
_Item = TypeVar("_Item")


class Views:
    """How a formula is written out. The package fills these in, so that nodes import no printer."""

    text: Callable[[Formula], str]
    latex: Callable[[Formula, bool], str]
    sympy: Callable[[Formula, bool], Any]


class Formula(Symbolic, typeset.Typeset):
    """A matrix formula. Start from `symbol`, `scalar`, `eye`, `zeros` and `block`.

    Formulas take `+`, `-`, `@` and `**` by an integer. A number, a dimension or any 1×1 formula is a
    scalar, which takes `*` and `/` too. `f[:n, n:]` is a part of f, and a `Matrix` can stand for a
    constant. `==` compares how formulas are written; `verify` compares values.

    Attributes:
        shape: The numbers of rows and columns, each an `int` or a `Dim`.
    """

    __slots__ = ("__weakref__", "shape")
    __array_ufunc__, _op_priority, __pandas_priority__ = None, 101.0, 5001  # As on `Matrix`.

    shape: Shape

    def __init__(self, *values: object, **options: object) -> None:
        raise KindError("build a formula from formulab.symbol, eye, zeros or block")

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any:
            raise no_member("Formula", name)

    def __add__(self, other: Operand) -> Formula:
        return Sum(self, _summand(other, self, "add"))

    def __radd__(self, other: Operand) -> Formula:
        if type(other) is int and not other:  # The built-in `sum` starts from 0.
            return self
        return Sum(_summand(other, self, "add"), self)

    def __sub__(self, other: Operand) -> Formula:
        return Difference(self, _summand(other, self, "subtract"))

    def __rsub__(self, other: Operand) -> Formula:
        return Difference(_summand(other, self, "subtract"), self)

    def __matmul__(self, other: Formula | Matrix) -> Formula:
        return Product(self, as_formula(other))

    def __rmatmul__(self, other: Matrix) -> Formula:
        return Product(as_formula(other), self)

    def __mul__(self, factor: Operand) -> Formula:
        return _times(self, _operand(factor))

    def __rmul__(self, factor: Operand) -> Formula:
        return _times(_operand(factor), self)

    def __truediv__(self, divisor: Operand) -> Formula:
        return _times(self, _reciprocal(_operand(divisor)))

    def __rtruediv__(self, dividend: Operand) -> Formula:
        return _times(_operand(dividend), _reciprocal(self))

    def __getitem__(self, key: tuple[slice | Size, slice | Size]) -> Formula:
        if not isinstance(key, tuple) or len(key) != 2:
            raise KindError("slice a formula by rows and columns, as in f[:n, n:]")
        (top, height), (left, width) = map(span, key, self.shape, ("row", "column"))
        return self if (height, width) == self.shape else Slice(self, top, height, left, width)

    __iter__ = None  # Or Python would take `__getitem__` for a sequence's.

    def __neg__(self) -> Formula:
        return self * -1

    def __pos__(self) -> Formula:
        return self

    def __pow__(self, exponent: int) -> Formula:
        _square(self, "raise to a power")
        exponent = integer(exponent, "the exponent")
        base = self.inv() if exponent < 0 else self
        return base if abs(exponent) == 1 else Power(base, abs(exponent))

    def inv(self) -> Formula:
        """Return the inverse."""
        return Inverse(self)

    def pinv(self) -> Formula:
        """Return the Moore–Penrose pseudo-inverse. Over a finite field, not every matrix has one."""
        return PseudoInverse(self)

    def trace(self) -> Formula:
        """Return the trace, as a 1×1 formula."""
        return Trace(self)

    def det(self) -> Formula:
        """Return the determinant, as a 1×1 formula."""
        return Determinant(self)

    @property
    def T(self) -> Formula:
        """The transpose."""
        return self.operand if isinstance(self, Transpose) else Transpose(self)

    @property
    def symbols(self) -> dict[str, Formula]:
        """The inputs by name, in order of first use."""
        return dict(symbols_of([self]))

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

    def __repr__(self) -> str:
        view = kind(self).view
        return Views.text(self) if view is None else repr(view)

    def _latex(self, elide: bool) -> str:
        view = kind(self).view
        return Views.latex(self, elide) if view is None else typeset.latex(view, elide=elide)


def described(formula: Formula) -> str:
    """Name a formula and its shape, for an error message."""
    return f"{scalars.brief(formula)}, which is {show_shape(*formula.shape)}"


def _square(formula: Formula, verb: str) -> Shape:
    if formula.shape[0] != formula.shape[1]:
        raise ShapeError(f"cannot {verb} {described(formula)}: it must be square")
    return formula.shape


Operand: TypeAlias = Formula | Matrix | Dim | Scalar
"""What can stand beside a formula in `+ - * /`."""


def _dimension(size: Dim) -> Formula:
    """Return a dimension as a scalar. One such as n - m may be negative, which no matrix's size is."""
    added, taken = (
        Identity(1) * part if isinstance(part, int) else Trace(Identity(part))
        for part in map(positive_part, (size, cast("Dim", -size)))
    )
    return added if never_negative(size) else -taken if never_negative(-size) else added - taken


Scalars.of = _dimension


def _operand(value: Any) -> Any:
    """Return a formula, or an `mpq` for a number that names no field."""
    if isinstance(value, Dim):
        return _dimension(value)
    if isinstance(value, Formula) or is_container(value) or getattr(value, "free_symbols", None):
        return as_formula(value)
    if field := carried_field(value):
        return Constant(field.matrix(value))
    return foreign.rational(value)


def _summand(value: object, beside: Formula, verb: str) -> Formula:
    other = _operand(value)
    if (other.shape if isinstance(other, Formula) else (1, 1)) == (1, 1) != beside.shape:
        kind = ShapeError if isinstance(value, Formula | Matrix) else KindError
        raise kind(f"cannot {verb} a scalar and {described(beside)}; write k * formulab.eye(n)")
    return other if isinstance(other, Formula) else Identity(1) * other


def _times(left: Any, right: Any) -> Formula:
    for number, formula in ((left, right), (right, left)):
        if not isinstance(number, Formula):
            return formula if number == 1 else Scaled(number, formula)
    if left.shape == right.shape == (1, 1):
        return Product(left, right)
    if (1, 1) not in (left.shape, right.shape):
        raise KindError("* multiplies by a number or a 1×1 formula; use @ for the matrix product")
    return Multiple(left, right) if left.shape == (1, 1) else Multiple(right, left)


def _reciprocal(divisor: Any) -> Any:
    if not divisor:
        raise NotExecutableError("cannot divide a formula by 0")
    if isinstance(divisor, Formula) and divisor.shape != (1, 1):
        raise KindError("/ divides by a number or a 1×1 formula; use @ and .inv() for matrices")
    return divisor.inv() if isinstance(divisor, Formula) else 1 / divisor


def as_formula(value: object) -> Formula:
    """Accept a formula, or a `Matrix` as a constant."""
    if isinstance(value, Formula):
        return value
    if isinstance(value, Matrix):
        return Constant(value)
    raise KindError(
        f"expected a formula or a Matrix, not a {type(value).__name__}; "
        "make a constant with field.matrix(...), or convert SymPy with formulab.from_sympy"
    )


_interned: WeakValueDictionary[tuple[Any, ...], Node] = WeakValueDictionary()
_interning = threading.RLock()


def _formulas_in(values: Iterable[Any]) -> Iterable[Formula]:
    for value in values:
        if isinstance(value, Formula):
            yield value
        elif isinstance(value, tuple):
            yield from _formulas_in(value)


def _origins_in(values: Iterable[Any]) -> Iterable[Origins]:
    for value in values:
        if isinstance(value, Node):
            yield value.origins
        elif isinstance(value, Dim):
            yield origins_of(value)
        elif isinstance(value, Origin):
            yield {("input", value.symbol.name): value.symbol}
        elif isinstance(value, tuple):
            yield from _origins_in(value)


def _without_origin(value: Node | Dim | Origin) -> object:
    if isinstance(value, Dim):
        return Dim(coefficients(value), constant(value))
    return (value.plain or value) if isinstance(value, Node) else None


class _Interning(type):
    def __call__(cls, *fields: Any) -> Any:
        found = origins.merged(_origins_in(fields))
        with _interning:
            if found or (node := _interned.get((cls, *fields))) is None:
                node = super().__call__(*fields)
                node.shape, node.operands = node.derived_shape(), tuple(_formulas_in(fields))
                node.plain = cls(*_replaced(fields, Node | Dim | Origin, _without_origin)) if found else None
                node.origins, node.identity, node.view = found, id(node.plain or node), None
                if not found:
                    _interned[cls, *fields] = node
            return node


class Node(Formula, metaclass=_Interning):
    """What every kind of node has, besides its fields. None of it shows in tab completion."""

    __slots__ = ("identity", "operands", "origins", "plain", "view")
    __match_args__: ClassVar[tuple[str, ...]]
    shown: ClassVar[tuple[str, ...]] = ()

    operands: tuple[Formula, ...]
    """The formulas among the fields, in order."""
    origins: Origins
    plain: Node | None
    """For a node with origins, the interned one without them, to which it is equal."""
    identity: int
    view: typeset.Typeset | None
    """What is displayed in place of the node when it stands alone."""

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Node) and self.identity == other.identity

    def __hash__(self) -> int:
        return self.identity

    def derived_shape(self) -> Shape:
        """Work the shape out from the fields, or raise `ShapeError` if they do not fit."""
        raise NotImplementedError

    def fields(self) -> tuple[Any, ...]:
        """Return the arguments that build this node."""
        return tuple(getattr(self, name) for name in self.__match_args__)

    def __dir__(self) -> list[str]:
        return [*dir(Formula), *self.shown]

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle as a flat list, since pickle would recurse through the operands."""
        number = {node: _Earlier(i) for i, node in enumerate(walk([self]))}
        return _rebuild, ([(type(node), _replaced(node.fields(), Formula, number.get)) for node in number],)


class _Earlier(int):
    """In a pickle, the node at this place of the list."""


def _replaced(
    values: tuple[Any, ...], kind: type | UnionType, change: Callable[[Any], Any]
) -> tuple[Any, ...]:
    return tuple(
        change(x) if isinstance(x, kind) else _replaced(x, kind, change) if isinstance(x, tuple) else x
        for x in values
    )


def _rebuild(rows: list[tuple[type[Node], tuple[Any, ...]]]) -> Formula:
    built: list[Formula] = []
    for kind, fields in rows:
        built.append(kind(*_replaced(fields, _Earlier, built.__getitem__)))
    return built[-1]


@dataclass_transform(frozen_default=False, eq_default=False)
def _kind(cls: type[_Item]) -> type[_Item]:
    return dataclass(eq=False, repr=False, slots=True)(cls)


class Promises(Flag):
    """What is declared of an input's values. A scalar is a 1×1 input that is one in SymPy too."""

    DIAGONAL = auto()
    SYMMETRIC = auto()
    ORTHOGONAL = auto()
    SCALAR = auto()

    def __str__(self) -> str:
        return " ".join(str(promise.name).lower() for promise in self)


@_kind
class Symbol(Node):
    """An input."""

    shown = ("diagonal", "name", "orthogonal", "symmetric")

    name: str
    rows: Size
    columns: Size
    promises: Promises
    origin: Origin | None

    @property
    def diagonal(self) -> bool:
        return Promises.DIAGONAL in self.promises

    @property
    def symmetric(self) -> bool:
        return Promises.SYMMETRIC in self.promises

    @property
    def orthogonal(self) -> bool:
        return Promises.ORTHOGONAL in self.promises

    def derived_shape(self) -> Shape:
        if self.promises and (
            self.rows != self.columns or (Promises.SCALAR in self.promises and self.rows != 1)
        ):
            shape = show_shape(self.rows, self.columns)
            advice = "; for orthonormal columns, verify with assume=[(Q.T @ Q, 1)]" * self.orthogonal
            raise ShapeError(f"the {self.promises} input {self.name} must be square, not {shape}{advice}")
        return self.rows, self.columns


@_kind
class Constant(Node):
    """A fixed matrix."""

    value: Matrix

    def derived_shape(self) -> Shape:
        return self.value.shape


@_kind
class Identity(Node):
    """An identity matrix."""

    size: Size

    def derived_shape(self) -> Shape:
        return self.size, self.size


@_kind
class Zero(Node):
    """A zero matrix."""

    rows: Size
    columns: Size

    def derived_shape(self) -> Shape:
        return self.rows, self.columns


@_kind
class Ones(Node):
    """A matrix of ones."""

    rows: Size
    columns: Size

    def derived_shape(self) -> Shape:
        return self.rows, self.columns


def _common_shape(left: Formula, right: Formula, verb: str) -> Shape:
    if left.shape != right.shape:
        raise ShapeError(f"cannot {verb} {described(left)}, and {described(right)}")
    return left.shape


@_kind
class Sum(Node):
    """`left + right`."""

    left: Formula
    right: Formula

    def derived_shape(self) -> Shape:
        return _common_shape(self.left, self.right, "add")


@_kind
class Difference(Node):
    """`left - right`."""

    left: Formula
    right: Formula

    def derived_shape(self) -> Shape:
        return _common_shape(self.left, self.right, "subtract")


@_kind
class Product(Node):
    """`left @ right`."""

    left: Formula
    right: Formula

    def derived_shape(self) -> Shape:
        if self.left.shape[1] != self.right.shape[0]:
            advice = "; a scalar multiplies with *" * ((1, 1) in (self.left.shape, self.right.shape))
            raise ShapeError(f"cannot multiply {described(self.left)}, by {described(self.right)}{advice}")
        return self.left.shape[0], self.right.shape[1]


@_kind
class Scaled(Node):
    """A formula times an `mpq`."""

    factor: Any
    operand: Formula

    def derived_shape(self) -> Shape:
        return self.operand.shape


@_kind
class Multiple(Node):
    """A formula times a 1×1 formula."""

    scalar: Formula
    operand: Formula

    def derived_shape(self) -> Shape:
        if self.scalar.shape != (1, 1):
            raise ShapeError(f"{described(self.scalar)}, is not a scalar")
        return self.operand.shape


@_kind
class Power(Node):
    """A power whose exponent is not negative."""

    base: Formula
    exponent: int

    def derived_shape(self) -> Shape:
        if self.exponent < 0:
            raise ShapeError("a negative power is written with an inverse")
        return _square(self.base, "raise to a power")


@_kind
class Inverse(Node):
    """An inverse."""

    operand: Formula

    def derived_shape(self) -> Shape:
        return _square(self.operand, "invert")


@_kind
class Transpose(Node):
    """A transpose."""

    operand: Formula

    def derived_shape(self) -> Shape:
        return self.operand.shape[1], self.operand.shape[0]


@_kind
class PseudoInverse(Node):
    """A Moore–Penrose pseudo-inverse."""

    operand: Formula

    def derived_shape(self) -> Shape:
        return self.operand.shape[1], self.operand.shape[0]


@_kind
class Trace(Node):
    """A trace."""

    operand: Formula

    def derived_shape(self) -> Shape:
        _square(self.operand, "take the trace of")
        return 1, 1


@_kind
class Determinant(Node):
    """A determinant."""

    operand: Formula

    def derived_shape(self) -> Shape:
        _square(self.operand, "take the determinant of")
        return 1, 1


@_kind
class Diag(Node):
    """The diagonal matrix of a column's entries, or of a square matrix's diagonal."""

    operand: Formula

    def derived_shape(self) -> Shape:
        rows, columns = self.operand.shape
        return (rows, rows) if columns == 1 else _square(self.operand, "take the diagonal of")


@_kind
class Slice(Node):
    """Consecutive rows and columns of a formula."""

    operand: Formula
    top: Size
    height: Size
    left: Size
    width: Size

    def derived_shape(self) -> Shape:
        below, beside = (
            self.operand.shape[0] - self.top - self.height,
            self.operand.shape[1] - self.left - self.width,
        )
        if not all(map(never_negative, (self.top, self.height, below, self.left, self.width, beside))):
            raise ShapeError(f"the slice does not lie within {described(self.operand)}")
        return self.height, self.width


@_kind
class Block(Node):
    """A grid of formulas, row by row."""

    shown = ("blocks",)

    cells: tuple[tuple[Formula, ...], ...]

    @property
    def heights(self) -> tuple[Size, ...]:
        """The sizes of the block rows."""
        return tuple(line[0].shape[0] for line in self.cells)

    @property
    def widths(self) -> tuple[Size, ...]:
        """The sizes of the block columns."""
        return tuple(cell.shape[1] for cell in self.cells[0])

    @property
    def blocks(self) -> list[list[Formula]]:
        """The rows of blocks."""
        return [list(line) for line in self.cells]

    def derived_shape(self) -> Shape:
        heights, widths = self.heights, self.widths
        for height, line in zip(heights, self.cells, strict=True):
            if [cell.shape for cell in line] != [(height, width) for width in widths]:
                raise ShapeError("the blocks do not line up in rows and columns")
        return sum(heights), sum(widths)

    def arranged(self, items: Sequence[_Item]) -> list[list[_Item]]:
        """Lay out one item for each operand in the rows of the grid."""
        width = len(self.cells[0])
        return [list(items[i : i + width]) for i in range(0, len(items), width)]

    def placed(self) -> list[tuple[Size, Size, Formula]]:
        """List the blocks that are not zero, with the row and column at which each starts."""
        heights, widths = self.heights, self.widths
        return [
            (sum(heights[:i]), sum(widths[:j]), entry)
            for i, line in enumerate(self.cells)
            for j, entry in enumerate(line)
            if not isinstance(entry, Zero)
        ]


Operation: TypeAlias = Sum | Difference | Product | Scaled | Power | Inverse | Transpose | Block
"""The kinds that reductions take apart."""
Opaque: TypeAlias = Multiple | PseudoInverse | Trace | Determinant | Diag | Slice
"""The kinds that they do not. Those that `desugar` leaves behind can only be whole blocks of N."""
Kind: TypeAlias = Symbol | Constant | Identity | Zero | Ones | Operation | Opaque


def kind(formula: Formula) -> Kind:
    """Return a formula as it is, typed as one of the kinds."""
    return cast("Kind", formula)


def with_operands(node: Node, operands: Iterable[Formula]) -> Formula:
    """Return the same kind of node over other operands."""
    remaining = iter(operands)
    return type(node)(*_replaced(node.fields(), Formula, lambda _: next(remaining)))


def shown_as(node: Node, view: typeset.Typeset) -> Formula:
    """Return an equal formula with a display of its own. The interned node keeps the usual one."""
    twin = object.__new__(type(node))
    for name in (*node.__match_args__, "shape", "operands", "origins", "identity"):
        setattr(twin, name, getattr(node, name))
    twin.plain, twin.view = node.plain or node, view
    return twin


def walk(roots: Iterable[Formula], closed: Callable[[Kind], bool] | None = None) -> list[Kind]:
    """List each node under the roots once, operands first, but none inside a `closed` one."""
    done: dict[Any, None] = {}
    stack: list[tuple[Any, bool]] = [(root, False) for root in roots][::-1]
    while stack:
        node, expanded = stack.pop()
        if expanded:
            done[node] = None
        elif node not in done:
            stack.append((node, True))
            if closed is None or not closed(node):
                stack.extend((operand, False) for operand in reversed(node.operands))
    return list(done)


def symbols_of(roots: Iterable[Formula]) -> dict[str, Symbol]:
    """Return the inputs by name, refusing two different ones with the same name."""
    found: dict[str, Symbol] = {}
    roots = list(roots)
    origins.merged(kind(root).origins for root in roots)
    for node in walk(roots):
        if isinstance(node, Symbol) and (first := found.setdefault(node.name, node)) != node:
            kinds = [f"{s.promises} {show_shape(*s.shape)}".strip() for s in (first, node)]
            raise ShapeError(f"two inputs are named {node.name!r}: one {kinds[0]}, one {kinds[1]}")
    return found
