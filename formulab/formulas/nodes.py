"""`Formula` and its kinds of node.

Nodes are interned: building the same formula twice gives the same object. So equality and hashing
take constant time at any depth, and a part that is written twice is shared.
"""

from __future__ import annotations

import threading
from collections.abc import Collection, Iterable, Sequence
from typing import TYPE_CHECKING, Any, Self, TypeVar
from weakref import WeakValueDictionary

import numpy as np

from formulab import typeset
from formulab.arguments import integer, no_member
from formulab.errors import KindError, NotExecutableError, ShapeError
from formulab.fields import Field, Matrix, exports, foreign, inner, scalars
from formulab.fields.containers import is_container
from formulab.fields.domain import Symbolic
from formulab.fields.storage.base import Array
from formulab.formulas.dimensions import Size, coefficients, show_shape

_Item = TypeVar("_Item")
_interned: WeakValueDictionary[tuple[Any, ...], Any] = WeakValueDictionary()
_interning = threading.Lock()


class Formula(Symbolic, typeset.Typeset):
    """A matrix formula. Start from `symbol`, `eye`, `zeros` and `block`.

    Formulas take `+`, `-`, `@`, `**` by an integer, and `*` and `/` by a rational number. A `Matrix`
    can stand for a constant. `==` compares how formulas are written; `verify` compares values.

    Attributes:
        shape: The numbers of rows and columns, each an `int` or a `Dim`.
    """

    __slots__ = ("__weakref__", "_label", "_operands", "shape")
    __array_ufunc__, _op_priority, __pandas_priority__ = None, 101.0, 5001  # As on `Matrix`.

    shape: tuple[Size, Size]
    _operands: tuple[Formula, ...]
    _label: Any

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any:
            raise no_member("Formula", name)

    def __init__(self, *values: object, **options: object) -> None:
        raise KindError("build a formula from formulab.symbol, eye, zeros or block")

    @classmethod
    def _make(cls, shape: tuple[Size, Size], operands: Iterable[Formula], label: Any = None) -> Self:
        operands = tuple(operands)
        # A live node keeps its operands alive, so their ids cannot be reused while it is found.
        key = (cls, shape, label, *map(id, operands))
        with _interning:
            node: Self | None = _interned.get(key)
            if node is None:
                node = object.__new__(cls)
                node.shape, node._operands, node._label = shape, operands, label
                _interned[key] = node
        return node

    def _described(self) -> str:
        return f"{scalars.brief(self)}, which is {show_shape(*self.shape)}"

    def _summed(self, other: Any, kind: type[Formula], verb: str) -> Formula:
        if hasattr(other, "denominator"):
            raise KindError(f"cannot {verb} a formula and a number; write k * formulab.eye(n)")
        other = as_formula(other)
        if self.shape != other.shape:
            raise ShapeError(f"cannot {verb} {self._described()}, and {other._described()}")
        return kind._make(self.shape, (self, other))

    def __add__(self, other: Formula | Matrix) -> Formula:
        return self._summed(other, Sum, "add")

    def __radd__(self, other: Matrix | int) -> Formula:
        if isinstance(other, int):  # The built-in `sum` starts from 0.
            return self._summed(other, Sum, "add") if other else self
        return as_formula(other) + self

    def __sub__(self, other: Formula | Matrix) -> Formula:
        return self._summed(other, Difference, "subtract")

    def __rsub__(self, other: Matrix) -> Formula:
        return self - other if hasattr(other, "denominator") else as_formula(other) - self

    def __matmul__(self, other: Formula | Matrix) -> Formula:
        right = as_formula(other)
        if self.shape[1] != right.shape[0]:
            raise ShapeError(f"cannot multiply {self._described()}, by {right._described()}")
        return Product._make((self.shape[0], right.shape[1]), (self, right))

    def __rmatmul__(self, other: Matrix) -> Formula:
        return as_formula(other) @ self

    def __mul__(self, factor: Any) -> Formula:
        if isinstance(factor, Formula | Matrix):
            raise KindError("* multiplies by a number; use @ for the matrix product")
        if is_container(factor):
            as_formula(factor)
        number = foreign.rational(factor)
        return self if number == 1 else Scaled._make(self.shape, (self,), number)

    __rmul__ = __mul__

    def __truediv__(self, divisor: Any) -> Formula:
        if isinstance(divisor, Formula | Matrix):
            raise KindError("/ divides by a number; use @ and .inv() for matrices")
        if is_container(divisor):
            as_formula(divisor)
        if not (number := foreign.rational(divisor)):
            raise NotExecutableError("cannot divide a formula by 0")
        return self * (1 / number)

    def __neg__(self) -> Formula:
        return self * -1

    def __pos__(self) -> Formula:
        return self

    def __pow__(self, exponent: int) -> Formula:
        self._check_square("raise to a power")
        exponent = integer(exponent, "the exponent")
        base = self.inv() if exponent < 0 else self
        return base if abs(exponent) == 1 else Power._make(self.shape, (base,), abs(exponent))

    def _check_square(self, verb: str) -> None:
        if self.shape[0] != self.shape[1]:
            raise ShapeError(f"cannot {verb} {self._described()}: it must be square")

    def inv(self) -> Formula:
        """Return the inverse."""
        self._check_square("invert")
        return Inverse._make(self.shape, (self,))

    @property
    def T(self) -> Formula:
        """The transpose."""
        if isinstance(self, Transpose):
            return self._operands[0]
        return Transpose._make((self.shape[1], self.shape[0]), (self,))

    @property
    def symbols(self) -> dict[str, Formula]:
        """The inputs by name, in order of first use."""
        return dict(symbols_of([self]))

    def to_sympy(self) -> Any:
        """Return the formula as a SymPy `MatrixExpr`."""
        from formulab.formulas.sympy_bridge.writing import to_sympy

        return to_sympy(self)

    def __array__(self, dtype: object = None, copy: bool | None = None) -> Array:
        """To NumPy a formula is one object, as anything is that it does not know."""
        exports.refuse_foreign_arithmetic(modular=True)
        return np.fromiter([self], object, 1).reshape(())

    def __repr__(self) -> str:
        from formulab.formulas.printing import text

        return text(self)

    def _latex(self, elide: bool) -> str:
        from formulab.formulas.printing import latex

        return latex(self, elide)

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle as a flat list, since pickle would recurse through the operands."""
        number = {node: i for i, node in enumerate(walk([self]))}
        rows = [(type(n), n.shape, [number[x] for x in n._operands], n._label) for n in number]
        return _rebuild, (rows,)


def _rebuild(rows: list[tuple[type[Formula], Any, list[int], Any]]) -> Formula:
    nodes: list[Formula] = []
    for kind, shape, operands, label in rows:
        nodes.append(kind._make(shape, (nodes[i] for i in operands), label))
    return nodes[-1]


class Symbol(Formula):
    """An input. Its label is its name and whether it is diagonal."""

    __slots__ = ()

    @property
    def name(self) -> str:
        """The key of this input in `inputs`."""
        return str(self._label[0])

    @property
    def diagonal(self) -> bool:
        """Whether the input is zero off its diagonal."""
        return bool(self._label[1])


class Constant(Formula):
    """A fixed matrix, which is its label."""

    __slots__ = ()


class Identity(Formula):
    """An identity matrix."""

    __slots__ = ()


class Zero(Formula):
    """A zero matrix."""

    __slots__ = ()


class Sum(Formula):
    """The sum of two operands."""

    __slots__ = ()


class Difference(Formula):
    """The first operand minus the second."""

    __slots__ = ()


class Product(Formula):
    """The product of two operands."""

    __slots__ = ()


class Scaled(Formula):
    """The operand times the label, an `mpq`."""

    __slots__ = ()


class Power(Formula):
    """The operand to the power of the label, which is not negative."""

    __slots__ = ()


class Inverse(Formula):
    """The inverse of the operand."""

    __slots__ = ()


class Transpose(Formula):
    """The transpose of the operand."""

    __slots__ = ()


class Block(Formula):
    """A grid of operands, row by row. Its label is the heights and the widths."""

    __slots__ = ()

    @property
    def blocks(self) -> list[list[Formula]]:
        """The rows of blocks."""
        return self._arranged(self._operands)

    def _arranged(self, items: Sequence[_Item]) -> list[list[_Item]]:
        """Lay out one item for each operand in the rows of the grid."""
        width = len(self._label[1])
        return [list(items[i : i + width]) for i in range(0, len(items), width)]

    def _placed(self) -> list[tuple[Size, Size, Formula]]:
        """List the blocks that are not zero, with the row and column at which each starts."""
        heights, widths = self._label
        return [
            (sum(heights[:i]), sum(widths[:j]), entry)
            for i, line in enumerate(self.blocks)
            for j, entry in enumerate(line)
            if not isinstance(entry, Zero)
        ]


def as_formula(value: Any) -> Formula:
    """Accept a formula, or a `Matrix` as a constant."""
    if isinstance(value, Formula):
        return value
    if isinstance(value, Matrix):
        return Constant._make(value.shape, (), value)
    raise KindError(
        f"expected a formula or a Matrix, not a {type(value).__name__}; "
        "make a constant with field.matrix(...), or convert SymPy with formulab.from_sympy"
    )


def walk(roots: Iterable[Formula]) -> list[Formula]:
    """List each node under the roots once, operands first."""
    done: dict[Formula, None] = {}
    stack = [(root, False) for root in roots][::-1]
    while stack:
        node, expanded = stack.pop()
        if expanded:
            done[node] = None
        elif node not in done:
            stack.append((node, True))
            stack.extend((operand, False) for operand in reversed(node._operands))
    return list(done)


def symbols_of(roots: Iterable[Formula]) -> dict[str, Symbol]:
    """Return the inputs by name, refusing two different ones with the same name."""
    found: dict[str, Symbol] = {}
    for node in walk(roots):
        if isinstance(node, Symbol) and (first := found.setdefault(node.name, node)) is not node:
            kinds = ["diagonal " * s.diagonal + show_shape(*s.shape) for s in (first, node)]
            raise ShapeError(f"two inputs are named {node.name!r}: one {kinds[0]}, one {kinds[1]}")
    return found


def depending_on(names: Collection[str], nodes: Iterable[Formula]) -> set[Formula]:
    """Return those of some nodes, given in `walk` order, that have one of these inputs under them."""
    found: set[Formula] = set()
    for node in nodes:
        if node.name in names if isinstance(node, Symbol) else found.intersection(node._operands):
            found.add(node)
    return found


def dimension_names(roots: Iterable[Formula]) -> list[str]:
    """List the symbolic dimensions."""
    return sorted({name for node in walk(roots) for size in node.shape for name in coefficients(size)})


def check_scalars(roots: Iterable[Formula], field: Field) -> None:
    """Refuse a fraction that the field lacks, even where a reduction would cancel it."""
    for node in walk(roots):
        if isinstance(node, Scaled):
            inner.from_rational(field, node._label)


def degrees(nodes: Iterable[Formula]) -> dict[Formula, int]:
    """Count the most factors in one product under each node, given in `walk` order."""
    degree: dict[Formula, int] = {}
    for node in nodes:
        below = [degree[operand] for operand in node._operands]
        if isinstance(node, Product):
            degree[node] = sum(below)
        elif isinstance(node, Power):
            degree[node] = below[0] * max(node._label, 1)
        else:
            degree[node] = max(below, default=int(isinstance(node, Symbol | Constant)))
    return degree
