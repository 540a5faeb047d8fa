"""Giving a formula its inputs: one field, a matrix for each symbol, a number for each dimension."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, TypeAlias

import numpy as np

from formulab.errors import FieldError, KindError, ShapeError, UsageError
from formulab.fields import QQ, Field, Matrix, bulk, embedding, primitives
from formulab.fields.field import carried_field
from formulab.fields.floats import Floats, checked
from formulab.fields.foreign import Values
from formulab.fields.structured import Diagonal, Value, is_orthogonal
from formulab.formulas import nodes
from formulab.formulas.dimensions import (
    NamedSizes,
    Size,
    coefficients,
    constant,
    named_sizes,
    show_shape,
    show_sizes,
)
from formulab.formulas.nodes import Formula, Symbol

Inputs: TypeAlias = Mapping[str, Values] | Mapping[Formula, Values] | Mapping[Hashable, Values]
"""A value for each input, keyed by its name or by its symbol, ours or SymPy's."""


class Point(dict[str, Matrix]):
    """Inputs by name that also carry their field and sizes, for formulas such as `eye(n)`."""

    def __init__(self, values: Mapping[str, Matrix], field: Field, sizes: Mapping[str, int]) -> None:
        super().__init__(values)
        self.field, self.sizes = field, dict(sizes)


class Sizes:
    """What the shapes of the inputs say about the dimensions: a linear system, kept solved.

    A sum such as `n + d` can be known although its terms are not. The key "" is the constant term.
    """

    def __init__(self, known: Mapping[str, int]) -> None:
        self._solved: dict[str, dict[str, Any]] = {name: {"": size} for name, size in known.items()}
        self._numbers: dict[Size, int] = {}

    def _substituted(self, terms: Mapping[str, Any]) -> dict[str, Any]:
        total: dict[str, Any] = {}
        for name, count in terms.items():
            for other, weight in self._solved.get(name, {name: 1}).items():
                total[other] = total.get(other, 0) + count * weight
        return {name: count for name, count in total.items() if count}

    def learn(self, size: Size, number: int) -> bool:
        """Take note that `size` equals `number`, and tell whether that is possible."""
        terms = self._substituted({**coefficients(size), "": constant(size) - number})
        name = max(terms, default="")
        if not name:
            return not terms
        count = terms.pop(name)
        self._solved[name] = {other: Fraction(-c, 1) / count for other, c in terms.items()}
        self._solved = {key: self._substituted(value) for key, value in self._solved.items()}
        return all(_can_be_natural(value) for value in self._solved.values())

    def __call__(self, size: Size) -> int:
        """Return the number that a dimension stands for."""
        if isinstance(size, int):
            return size
        if size not in self._numbers:
            self._numbers[size] = self._number(size)
        return self._numbers[size]

    def _number(self, size: Size) -> int:
        terms = self._substituted({**coefficients(size), "": constant(size)})
        if any(terms.keys() - {""}):
            example = next(iter(coefficients(size)))
            raise ShapeError(f"no input settles the size {size}; give it, as in sizes={{{example!r}: 3}}")
        number = terms.get("", 0)
        if number < 0 or number != int(number):
            raise ShapeError(f"the shapes of the inputs make {size} equal to {number}")
        return int(number)

    def with_more(self, counts: Mapping[str, int]) -> Sizes:
        """Return these sizes with some settled dimensions increased."""
        larger = Sizes({})
        for name, value in self._solved.items():
            more = {"": value.get("", 0) + counts[name]} if name in counts else {}
            larger._solved[name] = value | more
        return larger

    def known(self) -> dict[str, int]:
        """Return the dimensions that are settled."""
        return {name: int(v.get("", 0)) for name, v in self._solved.items() if not v.keys() - {""}}


def _can_be_natural(terms: Mapping[str, Any]) -> bool:
    if terms.keys() - {""}:
        return any(count > 0 for count in terms.values()) or "" not in terms
    return bool(terms.get("", 0) >= 0 and terms.get("", 0) % 1 == 0)


@dataclass(frozen=True)
class Binding:
    """Everything that evaluation needs."""

    field: Field
    values: Mapping[str, Value]
    size: Sizes


def name_of(key: Any) -> str:
    """Return the name of an input that is given by name or as a symbol, ours or SymPy's."""
    name = key if isinstance(key, str) else getattr(key, "name", None)
    if not isinstance(name, str):
        raise KindError(f"an input is given by its name or its symbol, not as {key!r}")
    return name


def _by_name(inputs: Any) -> dict[str, Any]:
    if not isinstance(inputs, Mapping):
        raise KindError(f"inputs must be a dict of matrices by name, not a {type(inputs).__name__}")
    named: dict[str, Any] = {}
    for key, value in inputs.items():
        if name_of(key) in named:
            raise UsageError(f"the input {name_of(key)} is given twice")
        named[name_of(key)] = value
    return named


def checked_field(field: Any) -> Field:
    """Return `field` if it is one."""
    if not isinstance(field, Field):
        raise KindError(f"field must be formulab.QQ or come from formulab.GF, not {field!r}")
    return field


def field_for(values: Any, field: Any) -> Field:
    """Return the field that was asked for, or else the one that the values carry, or else Q."""
    return checked_field(field) if field is not None else carried_field(values) or QQ


def common_field(formulas: Iterable[Formula], field: Field | None, values: Mapping[str, Any]) -> Field | None:
    """Return the one field that the argument, the values and the constants name, if any does."""
    sources = {"the field argument": None if field is None else checked_field(field)}
    sources |= {f"the input {name}": carried_field(value) for name, value in values.items()}
    found = {source: field for source, field in sources.items() if field is not None}
    for node in nodes.walk(formulas):
        if isinstance(node, nodes.Constant):
            found[f"a constant over {node.value.field}"] = node.value.field
    first = next(iter(found), "")
    for source, other in found.items():
        if other is not found[first]:
            raise FieldError(f"fields do not mix: {first} has {found[first]}, {source} has {other}")
    return found.get(first)


def value_for(symbol: Symbol, given: Any, field: Field, floats: Floats) -> Value:
    """Convert what is given for an input."""
    matrix, flat = primitives.to_matrix(field, given, floats)
    if symbol.diagonal:
        if matrix.shape[0] != matrix.shape[1]:
            column = primitives.to_vector(field, matrix, None, "a diagonal that is not square")
        elif symbol.origin or bulk.is_diagonal(matrix):  # SymPy's `DiagonalMatrix` is the diagonal part.
            column = (matrix).diagonal()
        else:
            raise ShapeError("it is declared diagonal, but has a non-zero entry off the diagonal")
        return Diagonal(column.shape[0], column)
    if flat and 1 in symbol.shape:
        column = primitives.to_vector(field, matrix, None, "a vector")
        return column if symbol.shape[1] == 1 else column.T
    return field.zeros(0, 0) if flat and not matrix.shape[0] else matrix


def check_promises(symbol: Symbol, value: Value) -> None:
    """Refuse a square value that is not symmetric, or not orthogonal, as it was declared."""
    if value.shape[0] != value.shape[1]:
        return
    if symbol.symmetric and isinstance(value, Matrix) and value != value.T:
        i, j = np.argwhere(primitives.support(value - value.T))[0]
        raise ShapeError(f"it is declared symmetric, but its entries ({i}, {j}) and ({j}, {i}) differ")
    if symbol.orthogonal and not is_orthogonal(value):
        raise ShapeError("it is declared orthogonal, but its transpose is not its inverse")


def bind(
    formulas: Sequence[Formula],
    inputs: Inputs | None,
    field: Field | None,
    sizes: NamedSizes | None = None,
    floats: Floats = None,
) -> Binding:
    """Check and convert the inputs of some formulas. Inputs that they do not use are ignored."""
    checked(floats)
    symbols, named = nodes.symbols_of(formulas), _by_name({} if inputs is None else inputs)
    if missing := [name for name in symbols if name not in named]:
        raise UsageError(f"no value for {', '.join(missing)}; the inputs given are {list(named)}")
    constants = formulas
    if isinstance(inputs, Point):  # A counterexample may lie in an extension of the constants' field.
        base = common_field(formulas, None, {}) or QQ
        constants = [] if embedding.extends(inputs.field, base) else formulas
    field = (
        common_field(constants, field, {name: named[name] for name in symbols})
        or getattr(inputs, "field", None)
        or common_field([], None, named)
        or QQ
    )
    size = Sizes(getattr(inputs, "sizes", {}) | named_sizes({} if sizes is None else sizes))
    values: dict[str, Value] = {}
    # `[]` has no rows and so shows no width: it goes last and takes its width from the others.
    widthless = {name for name in symbols if isinstance(named[name], list) and not named[name]}
    for name in sorted(symbols, key=widthless.__contains__):
        symbol, known = symbols[name], show_sizes(size.known())
        try:
            value = value_for(symbol, named[name], field, floats)
            check_promises(symbol, value)
        except (FieldError, ShapeError, KindError) as error:
            raise type(error)(f"input {name}: {error}") from None
        if name in widthless and value.shape == (0, 0) and not symbol.diagonal:
            value = field.zeros(0, _settled_or_zero(size, symbol.shape[1]))
        if not all(map(size.learn, symbol.shape, value.shape)):
            raise ShapeError(
                f"input {name} must be {show_shape(*symbol.shape)}{f' with {known}' * bool(known)}, "
                f"not {show_shape(*value.shape)}"
            )
        values[name] = value
    return Binding(field, values, size)


def modulo(formulas: Sequence[Formula], point: Point, field: Field) -> Binding:
    """Bind a rational point modulo a prime. The formulas' constants are reduced with it."""
    values = {name: embedding.moved(value, field) for name, value in point.items()}
    return bind([*nodes.symbols_of(formulas).values()], values, field, point.sizes)


def _settled_or_zero(size: Sizes, dimension: Size) -> int:
    try:
        return size(dimension)
    except ShapeError:
        return 0
