"""`Node`, the base of every kind of node, with the facts that each kind must state.

Nodes are *interned*: building the same formula twice gives the same object. So equality and hashing take
constant time at any depth, and a part that is written twice is stored and computed once.
"""

from __future__ import annotations

import inspect
import threading
from abc import abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from types import UnionType
from typing import Any, ClassVar, TypeAlias, TypeVar, cast, dataclass_transform
from weakref import WeakValueDictionary

from formulab import typeset
from formulab.fields.structured import Value
from formulab.formulas import origins
from formulab.formulas.dimensions import Dim, constant, origins_of, terms_of
from formulab.formulas.nodes.facts import Cost, Environment, Growth, Linearity, SizeOf
from formulab.formulas.nodes.formula import Formula, Kinds, Shape, Views, as_formula
from formulab.formulas.origins import Origin, Origins
from formulab.typeset import NameWithLatex

Fields: TypeAlias = tuple[Any, ...]
"""The arguments that build a node: operands, sizes, numbers, or nested tuples of those."""

_interned: WeakValueDictionary[Fields, Node] = WeakValueDictionary()
"""Each node in use, by its class and its fields."""
_interning = threading.RLock()


class _Interning(type):
    """Makes `Sum(a, b)` return the existing node if there is one, and checks the shape of a new one."""

    operand_places: tuple[int, ...]
    """Which of a kind's fields are declared as `Formula`."""

    def __call__(cls, *fields: Any) -> Any:
        for place in cls.operand_places:
            if not isinstance(fields[place], Formula):  # A `Matrix` becomes a constant.
                fields = (*fields[:place], as_formula(fields[place]), *fields[place + 1 :])
        found_origins = origins.merged(_origins_in(fields))
        with _interning:
            # Equal formulas may have different origins, so those that have any are never shared.
            node = None if found_origins else _interned.get((cls, *fields))
            if node is not None:
                return node
            node = super().__call__(*fields)
            node.shape = node.derived_shape()
            node.operands = tuple(_formulas_in(fields))
            node.origins = found_origins
            node.view = None
            if found_origins:
                node.plain = cls(*_replaced(fields, Node | Dim | Origin | NameWithLatex, _without_origin))
                node.identity = id(node.plain)
            else:
                node.plain = None
                node.identity = id(node)
                _interned[cls, *fields] = node
            return node


class Node(Formula, metaclass=_Interning):
    """One operation in a formula. A kind of node is a subclass with named fields, marked `@node_kind`.

    Each kind states every one of `FACTS` itself. None has a default, since a wrong default would not
    fail: it would give a wrong degree, and so a wrong error bound. Where a fact takes a sequence, that
    has the same fact for each operand, in order.

    Attributes:
        operands: The formulas among the fields, in order.
        origins: The SymPy objects that the inputs and dimensions under it came from.
        plain: For a node with origins or a view, the equal interned node without them. Otherwise `None`.
        identity: The `id` of the interned node, by which nodes are compared and hashed.
        view: What is displayed in place of the node when it stands alone, if anything. See `shown_as`.
    """

    __slots__ = ("identity", "operands", "origins", "plain", "view")
    __match_args__: ClassVar[tuple[str, ...]]

    operands: tuple[Formula, ...]
    origins: Origins
    plain: Node | None
    identity: int
    view: typeset.Typeset | None

    shown: ClassVar[tuple[str, ...]] = ()
    """The members that tab completion offers beyond those of `Formula`."""

    word: ClassVar[str]
    """The name of the kind, in saved certificates and in messages."""
    linearity: ClassVar[Linearity]
    """How the value depends on those of the operands."""
    can_be_undefined: ClassVar[bool]
    """Whether it may have no value although its operands have. `evaluated` then raises
    `NotExecutableError`, and a claim speaks only of the inputs at which it does not."""

    @abstractmethod
    def derived_shape(self) -> Shape:
        """Work the shape out from the fields, or raise `ShapeError` if they do not fit."""

    @abstractmethod
    def evaluated(self, values: Sequence[Value], environment: Environment) -> Value:
        """Compute the value. A value is a `Matrix` or a `Diagonal`; `structured.dense` takes either."""

    @abstractmethod
    def degree(self, degrees: Sequence[int]) -> int:
        """Count the inputs and constants in the longest product under it, with powers written out.

        This guides limits and searches. An inverse counts as its operand; the true degree is in `growth`.
        """

    @abstractmethod
    def growth(self, bounds: Sequence[Growth], size: SizeOf) -> Growth:
        """Bound the value's degree and coefficients, as a function of the inputs' entries."""

    @abstractmethod
    def transposed(self) -> Formula:
        """Return the transpose, moved one step towards the leaves: Bᵀ Aᵀ for A B.

        A node that is always symmetric returns itself. One that has no such law returns `self.T`. The
        result must have a value at exactly the same inputs, and the checker of proofs trusts that.
        """

    @abstractmethod
    def keeps_diagonal(self, diagonal: Sequence[bool]) -> bool:
        """Tell whether `evaluated` returns a `Diagonal`, given which of the operands' values are one."""

    @abstractmethod
    def cost(self, diagonal: Sequence[bool], size: SizeOf) -> Cost:
        """Count the work of `evaluated`, given which of the operands' values are a `Diagonal`."""

    def stored_entries(self, diagonal: Sequence[bool], size: SizeOf) -> int:
        """Count the entries that the value takes. Of a `Diagonal`, only the diagonal is stored."""
        rows, columns = self.shape
        return size(rows) if self.keeps_diagonal(diagonal) else size(rows) * size(columns)

    def fields(self) -> Fields:
        """Return the arguments that build this node."""
        return tuple(getattr(self, name) for name in self.__match_args__)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Node) and self.identity == other.identity

    def __hash__(self) -> int:
        return self.identity

    def __dir__(self) -> list[str]:
        return [*dir(Formula), *self.shown]

    def __repr__(self) -> str:
        return Views.text(self) if self.view is None else repr(self.view)

    def _latex(self, elide: bool) -> str:
        return Views.latex(self, elide) if self.view is None else typeset.latex(self.view, elide=elide)

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle as a flat list of nodes, since pickle itself would recurse through the operands."""
        places = {node: _Place(place) for place, node in enumerate(operands_first([self]))}
        rows = [(type(node), _replaced(node.fields(), Formula, places.get)) for node in places]
        return _unpickled, (rows,)


FACTS = (
    "word",
    "linearity",
    "can_be_undefined",
    "derived_shape",
    "evaluated",
    "degree",
    "growth",
    "transposed",
    "keeps_diagonal",
    "cost",
)
KINDS: dict[str, type[Node]] = {}
"""Every kind of node, by its word."""

_Kind = TypeVar("_Kind", bound=Node)


@dataclass_transform(frozen_default=False, eq_default=False)
def node_kind(cls: type[_Kind]) -> type[_Kind]:
    """Make a subclass of `Node` a kind: a dataclass of its fields, which must state every fact."""
    if missing := [fact for fact in FACTS if fact not in vars(cls)]:
        raise TypeError(f"the kind {cls.__name__} must state these facts: {', '.join(missing)}")
    if cls.word in KINDS:
        raise TypeError(
            f"the kinds {cls.__name__} and {KINDS[cls.word].__name__} have one word, {cls.word!r}"
        )
    cls = dataclass(eq=False, repr=False, slots=True)(cls)
    declared = inspect.get_annotations(cls).values()
    cls.operand_places = tuple(k for k, name in enumerate(declared) if name in ("Formula", Formula))
    KINDS[cls.word] = cls
    setattr(Kinds, cls.__name__, cls)
    return cls


def operands_first(roots: Iterable[Formula], closed: Callable[[Any], bool] | None = None) -> list[Node]:
    """List each node under the roots once, after its operands. See `graph.walk`."""
    listed: dict[Node, None] = {}
    # A node is met twice: first to put its operands on the stack, and again when they are all listed.
    stack = [(cast("Node", root), False) for root in roots][::-1]
    while stack:
        node, operands_listed = stack.pop()
        if operands_listed:
            listed[node] = None
        elif node not in listed:
            stack.append((node, True))
            if closed is None or not closed(node):
                operands: Any = node.operands
                stack += [(operand, False) for operand in reversed(operands)]
    return list(listed)


def with_operands(node: Node, operands: Iterable[Formula]) -> Formula:
    """Return the same kind of node over other operands."""
    remaining = iter(operands)
    return type(node)(*_replaced(node.fields(), Formula, lambda _: next(remaining)))


def shown_as(node: Node, view: typeset.Typeset) -> Formula:
    """Return an equal formula with a display of its own. The interned node keeps the usual one."""
    twin = object.__new__(type(node))
    for name in (*node.__match_args__, "shape", "operands", "origins", "identity"):
        setattr(twin, name, getattr(node, name))
    twin.plain = node.plain or node
    twin.view = view
    return twin


def _formulas_in(fields: Fields) -> Iterator[Formula]:
    for field in fields:
        if isinstance(field, Formula):
            yield field
        elif isinstance(field, tuple):
            yield from _formulas_in(field)


def _origins_in(fields: Fields) -> Iterator[Origins]:
    for field in fields:
        if isinstance(field, Node):
            yield field.origins
        elif isinstance(field, Dim):
            yield origins_of(field)
        elif isinstance(field, Origin):
            yield {("input", field.symbol.name): field.symbol}
        elif isinstance(field, NameWithLatex):
            yield {(origins.NOTATION, str(field)): field.latex}
        elif isinstance(field, tuple):
            yield from _origins_in(field)


def _without_origin(field: Node | Dim | Origin | NameWithLatex) -> Node | Dim | str | None:
    if isinstance(field, NameWithLatex):
        return str(field)
    if isinstance(field, Dim):
        return Dim(terms_of(field), constant(field))
    if isinstance(field, Node):
        return field.plain or field
    return None


def _replaced(fields: Fields, target: type | UnionType, change: Callable[[Any], Any]) -> Fields:
    """Apply `change` to each field of the target type, inside nested tuples too."""
    changed = []
    for field in fields:
        if isinstance(field, target):
            changed.append(change(field))
        elif isinstance(field, tuple):
            changed.append(_replaced(field, target, change))
        else:
            changed.append(field)
    return tuple(changed)


class _Place(int):
    """In a pickle, stands for the node at this place of the list."""


def _unpickled(rows: list[tuple[type[Node], Fields]]) -> Formula:
    built: list[Formula] = []
    for kind, fields in rows:
        built.append(kind(*_replaced(fields, _Place, built.__getitem__)))
    return built[-1]
