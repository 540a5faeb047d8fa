"""The arguments of `append_rows`: which rows each input gets, and by how much the dimensions grow.

Inputs that share a dimension must grow together, and only in height. A diagonal input is the exception:
it gets new diagonal entries, and so grows both ways.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping

from formulab.engines.core.inputs import Input
from formulab.errors import FieldError, KindError, ShapeError
from formulab.fields import Matrix, primitives
from formulab.fields.foreign import Values
from formulab.formulas.dimensions import Size, is_linear, names_of, show_shape, terms_of
from formulab.formulas.nodes import Symbol


def rows_for(target: Input, given: Values) -> Matrix:
    """Convert the new rows of one input. A flat list is one row, unless the input is a column or diagonal."""
    width = 1 if target.diagonal else target.shape[1]
    try:
        rows, was_flat = primitives.to_matrix(target.field, given, target.floats)
    except (FieldError, ShapeError, KindError) as error:
        raise type(error)(f"input {target.name}: {error}") from None
    if rows.shape[0] == 0:
        return target.field.zeros(0, width)
    if was_flat and width != 1:
        rows = rows.T
    if rows.shape[1] != width:
        raise ShapeError(f"new rows of {target.name} must have {width} entries, not {rows.shape[1]}")
    return rows


def _lone_dimension(height: Size) -> str | None:
    """Return the name n for a height such as n or n + 1, and `None` for one such as 3, 2n or n·m."""
    if not is_linear(height) or list(terms_of(height).values()) != [1]:
        return None
    (name,) = names_of(height)
    return name


def growth_of_dimensions(symbols: Mapping[str, Symbol], new_rows: Mapping[str, Matrix]) -> dict[str, int]:
    """Return by how much each dimension grows, having checked that every input agrees."""
    growth: dict[str, int] = {}
    for name, rows in new_rows.items():
        height = symbols[name].rows
        dimension = _lone_dimension(height)
        if dimension is None:
            raise ShapeError(f"to get more rows, {name} needs a height such as n, not {height}")
        growth.setdefault(dimension, rows.shape[0])

    def growth_of(size: Size) -> int:
        return sum(count * growth.get(names[0], 0) for names, count in terms_of(size).items())

    for name, symbol in symbols.items():
        for names in (*terms_of(symbol.rows), *terms_of(symbol.columns)):
            if len(names) > 1 and any(growth.get(dimension) for dimension in names):
                raise ShapeError(
                    f"{name} is {show_shape(*symbol.shape)}, and a product of dimensions cannot grow; "
                    f"write {name} as formulab.vec of an input that can"
                )
        if growth_of(symbol.columns) and not symbol.diagonal:
            raise ShapeError(f"{name} is {show_shape(*symbol.shape)}, so it would need more columns too")
        needed = growth_of(symbol.rows)
        given = new_rows[name].shape[0] if name in new_rows else 0
        if given != needed:
            shape = show_shape(*symbol.shape)
            raise ShapeError(f"{name} is {shape}, so its new rows must number {needed}, not {given}")
    return growth


def growable_groups(symbols: Mapping[str, Symbol], mutable: Collection[str]) -> list[list[Symbol]]:
    """For each dimension that `append_rows` can lengthen, list the inputs that have it as their height."""
    groups: dict[str, list[Symbol]] = {}
    cannot_grow: set[str] = set()
    for name, symbol in symbols.items():
        dimension = _lone_dimension(symbol.rows)
        if dimension is not None and name in mutable:
            groups.setdefault(dimension, []).append(symbol)
        else:
            cannot_grow.update(names_of(symbol.rows))
        if not symbol.diagonal:
            cannot_grow.update(names_of(symbol.columns))
    return [group for dimension, group in groups.items() if dimension not in cannot_grow]
