"""`Formula`, and its kinds of node: one small class each, with named fields.

Nodes are interned: building the same formula twice gives the same object. So equality and hashing
take constant time at any depth, and a part that is written twice is shared. Code that must handle
every kind matches on `Kind` and ends in `assert_never`, so that mypy finds one that it misses.
"""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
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
from formulab.fields.foreign import Scalar
from formulab.fields.storage.base import Array
from formulab.formulas import origins
from formulab.formulas.dimensions import Dim, Size, coefficients, constant, origins_of, show_shape
from formulab.formulas.origins import Origin, Origins

Shape: TypeAlias = tuple[Size, Size]
_Item = TypeVar("_Item")


class Views:
    """How a formula is written out. The package fills these in, so that nodes import no printer."""

    text: Callable[[Formula], str]
    latex: Callable[[Formula, bool], str]
    sympy: Callable[[Formula], Any]


class Formula(Symbolic, typeset.Typeset):
    """A matrix formula. Start from `symbol`, `eye`, `zeros` and `block`.

    Formulas take `+`, `-`, `@`, `**` by an integer, and `*` and `/` by a rational number. A `Matrix`
    can stand for a constant. `==` compares how formulas are written; `verify` compares values.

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

    def __add__(self, other: Formula | Matrix) -> Formula:
        return Sum(self, _summand(other, "add"))

    def __radd__(self, other: Matrix | int) -> Formula:
        if type(other) is int and not other:  # The built-in `sum` starts from 0.
            return self
        return Sum(_summand(other, "add"), self)

    def __sub__(self, other: Formula | Matrix) -> Formula:
        return Difference(self, _summand(other, "subtract"))

    def __rsub__(self, other: Matrix) -> Formula:
        return Difference(_summand(other, "subtract"), self)

    def __matmul__(self, other: Formula | Matrix) -> Formula:
        return Product(self, as_formula(other))

    def __rmatmul__(self, other: Matrix) -> Formula:
        return Product(as_formula(other), self)

    def __mul__(self, factor: Scalar) -> Formula:
        number = _number(factor, "* multiplies by a number; use @ for the matrix product")
        return self if number == 1 else Scaled(number, self)

    __rmul__ = __mul__

    def __truediv__(self, divisor: Scalar) -> Formula:
        if not (number := _number(divisor, "/ divides by a number; use @ and .inv() for matrices")):
            raise NotExecutableError("cannot divide a formula by 0")
        return self * (1 / number)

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

    @property
    def T(self) -> Formula:
        """The transpose."""
        return self.operand if isinstance(self, Transpose) else Transpose(self)

    @property
    def symbols(self) -> dict[str, Formula]:
        """The inputs by name, in order of first use."""
        return dict(symbols_of([self]))

    def to_sympy(self) -> Any:
        """Return the formula as a SymPy `MatrixExpr`."""
        return Views.sympy(self)

    def __array__(self, dtype: object = None, copy: bool | None = None) -> Array:
        """To NumPy a formula is one object, as anything is that it does not know."""
        exports.refuse_foreign_arithmetic(modular=True)
        return np.fromiter([self], object, 1).reshape(())

    def __repr__(self) -> str:
        return Views.text(self)

    def _latex(self, elide: bool) -> str:
        return Views.latex(self, elide)


def described(formula: Formula) -> str:
    """Name a formula and its shape, for an error message."""
    return f"{scalars.brief(formula)}, which is {show_shape(*formula.shape)}"


def _square(formula: Formula, verb: str) -> Shape:
    if formula.shape[0] != formula.shape[1]:
        raise ShapeError(f"cannot {verb} {described(formula)}: it must be square")
    return formula.shape


def _summand(other: object, verb: str) -> Formula:
    if hasattr(other, "denominator"):
        raise KindError(f"cannot {verb} a formula and a number; write k * formulab.eye(n)")
    return as_formula(other)


def _number(value: object, advice: str) -> Any:
    if isinstance(value, Formula | Matrix):
        raise KindError(advice)
    if is_container(value):
        as_formula(value)
    return foreign.rational(value)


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
                node.origins, node.identity = found, id(node.plain or node)
                if not found:
                    _interned[cls, *fields] = node
            return node


class Node(Formula, metaclass=_Interning):
    """What every kind of node has, besides its fields. None of it shows in tab completion."""

    __slots__ = ("identity", "operands", "origins", "plain")
    __match_args__: ClassVar[tuple[str, ...]]
    shown: ClassVar[tuple[str, ...]] = ()

    operands: tuple[Formula, ...]
    """The formulas among the fields, in order."""
    origins: Origins
    plain: Node | None
    """For a node with origins, the interned one without them, to which it is equal."""
    identity: int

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


@_kind
class Symbol(Node):
    """An input."""

    shown = ("diagonal", "name")

    name: str
    rows: Size
    columns: Size
    diagonal: bool
    origin: Origin | None

    def derived_shape(self) -> Shape:
        if self.diagonal and self.rows != self.columns:
            shape = show_shape(self.rows, self.columns)
            raise ShapeError(f"the diagonal input {self.name} must be square, not {shape}")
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
            raise ShapeError(f"cannot multiply {described(self.left)}, by {described(self.right)}")
        return self.left.shape[0], self.right.shape[1]


@_kind
class Scaled(Node):
    """A formula times an `mpq`."""

    factor: Any
    operand: Formula

    def derived_shape(self) -> Shape:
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


Kind: TypeAlias = (
    Symbol
    | Constant
    | Identity
    | Zero
    | Sum
    | Difference
    | Product
    | Scaled
    | Power
    | Inverse
    | Transpose
    | Block
)


def kind(formula: Formula) -> Kind:
    """Return a formula as it is, typed as one of the kinds."""
    return cast("Kind", formula)


def with_operands(node: Node, operands: Iterable[Formula]) -> Formula:
    """Return the same kind of node over other operands."""
    remaining = iter(operands)
    return type(node)(*_replaced(node.fields(), Formula, lambda _: next(remaining)))


def walk(roots: Iterable[Formula]) -> list[Kind]:
    """List each node under the roots once, operands first."""
    done: dict[Any, None] = {}
    stack: list[tuple[Any, bool]] = [(root, False) for root in roots][::-1]
    while stack:
        node, expanded = stack.pop()
        if expanded:
            done[node] = None
        elif node not in done:
            stack.append((node, True))
            stack.extend((operand, False) for operand in reversed(node.operands))
    return list(done)


def symbols_of(roots: Iterable[Formula]) -> dict[str, Symbol]:
    """Return the inputs by name, refusing two different ones with the same name."""
    found: dict[str, Symbol] = {}
    roots = list(roots)
    origins.merged(kind(root).origins for root in roots)
    for node in walk(roots):
        if isinstance(node, Symbol) and (first := found.setdefault(node.name, node)) != node:
            kinds = ["diagonal " * s.diagonal + show_shape(*s.shape) for s in (first, node)]
            raise ShapeError(f"two inputs are named {node.name!r}: one {kinds[0]}, one {kinds[1]}")
    return found
