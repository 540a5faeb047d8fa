"""Giving a formula its inputs: one field, a matrix for each symbol, a number for each dimension."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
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
    named_sizes,
    show_shape,
    show_sizes,
)
from formulab.formulas.nodes import Formula, Symbol
from formulab.formulas.sizes import Sizes as Sizes

Inputs: TypeAlias = Mapping[str, Values] | Mapping[Formula, Values] | Mapping[Hashable, Values]
"""A value for each input, keyed by its name or by its symbol, ours or SymPy's."""


class Point(dict[str, Matrix]):
    """Inputs by name that also carry their field and sizes, for formulas such as `eye(n)`."""

    def __init__(self, values: Mapping[str, Matrix], field: Field, sizes: Mapping[str, int]) -> None:
        super().__init__(values)
        self.field = field
        self.sizes = dict(sizes)


@dataclass(frozen=True)
class Binding:
    """Everything that evaluation needs: one field, the value of each input by name, and the sizes."""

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
    fields: dict[str, Field] = {}  # By where each was found, for the message.
    if field is not None:
        fields["the field argument"] = checked_field(field)
    for name, value in values.items():
        if carried := carried_field(value):
            fields[f"the input {name}"] = carried
    for node in nodes.walk(formulas):
        if isinstance(node, nodes.Constant):
            fields[f"a constant over {node.value.field}"] = node.value.field
    if not fields:
        return None
    first = next(iter(fields))
    for source, other in fields.items():
        if other is not fields[first]:
            raise FieldError(f"fields do not mix: {first} has {fields[first]}, {source} has {other}")
    return fields[first]


def value_for(symbol: Symbol, given: Any, field: Field, floats: Floats) -> Value:
    """Convert what is given for an input. A flat list serves for a row, a column or a diagonal."""
    matrix, flat = primitives.to_matrix(field, given, floats)
    if symbol.diagonal:
        if matrix.shape[0] != matrix.shape[1]:
            column = primitives.to_vector(field, matrix, None, "a diagonal that is not square")
        elif symbol.origin or bulk.is_diagonal(matrix):  # SymPy's `DiagonalMatrix` is the diagonal part.
            column = matrix.diagonal()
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


def _field_of(
    formulas: Sequence[Formula], inputs: Inputs | None, used: Mapping[str, Values], field: Field | None
) -> Field:
    """Settle the field.

    The argument `field`, the inputs in use and the constants decide, and must agree. If none of them names
    a field, the unused inputs decide. Failing that it is Q.
    """
    with_constants = formulas
    if isinstance(inputs, Point):  # A counterexample may lie in an extension of the constants' field.
        constants_field = common_field(formulas, None, {}) or QQ
        if embedding.extends(inputs.field, constants_field):
            with_constants = []
    if found := common_field(with_constants, field, used):
        return found
    if isinstance(inputs, Point):
        return inputs.field
    return common_field([], None, _by_name(inputs or {})) or QQ


def _checked_value(symbol: Symbol, given: Values, field: Field, floats: Floats) -> Value:
    try:
        value = value_for(symbol, given, field, floats)
        check_promises(symbol, value)
    except (FieldError, ShapeError, KindError) as error:
        raise type(error)(f"input {symbol.name}: {error}") from None
    return value


def _learn_shape(size: Sizes, symbol: Symbol, shape: tuple[int, int]) -> None:
    """Take note of the shape of an input's value, or refuse one that contradicts what is known."""
    known = size.known()
    if not all(map(size.learn, symbol.shape, shape)):
        expected = show_shape(*symbol.shape)
        if known:
            expected += f" with {show_sizes(known)}"
        raise ShapeError(f"input {symbol.name} must be {expected}, not {show_shape(*shape)}")


def bind(
    formulas: Sequence[Formula],
    inputs: Inputs | None,
    field: Field | None,
    sizes: NamedSizes | None = None,
    floats: Floats = None,
) -> Binding:
    """Check and convert the inputs of some formulas. Inputs that they do not use are ignored."""
    checked(floats)  # Refuses an unknown way to read floats.
    symbols = nodes.symbols_of(formulas)
    given = _by_name({} if inputs is None else inputs)
    if missing := [name for name in symbols if name not in given]:
        raise UsageError(f"no value for {', '.join(missing)}; the inputs given are {list(given)}")
    field = _field_of(formulas, inputs, {name: given[name] for name in symbols}, field)
    known_sizes = inputs.sizes if isinstance(inputs, Point) else {}
    size = Sizes(known_sizes | named_sizes({} if sizes is None else sizes))

    # `[]` has no rows and so shows no width: it goes last and takes its width from the others.
    widthless = {name for name in symbols if isinstance(given[name], list) and not given[name]}
    values: dict[str, Value] = {}
    for name in sorted(symbols, key=lambda name: name in widthless):
        symbol = symbols[name]
        value = _checked_value(symbol, given[name], field, floats)
        if name in widthless and value.shape == (0, 0) and not symbol.diagonal:
            value = field.zeros(0, _settled_or_zero(size, symbol.shape[1]))
        _learn_shape(size, symbol, value.shape)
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
