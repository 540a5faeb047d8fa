"""The engine that runs a user's `InverseStructure` on the whole of N, as in the proof of Theorem 4.1.

It bridges two differences. A user's structure changes in place, where an engine's state must not: so each
update is made on a deep copy. And it takes plain lists of distinct positions in N, where an engine gets
factors whose positions are counted within W, the block of N⁻¹ that is needed (see `formulab.engines.core`).
"""

from __future__ import annotations

import copy
import functools
from collections.abc import Sized
from dataclasses import dataclass, replace

import numpy as np

from formulab.engines.base import Engine
from formulab.engines.core import low_rank
from formulab.engines.core.factors import Change, Factor, positions, range_if_consecutive
from formulab.engines.core.inverse import InversePart, InverseState
from formulab.engines.structure import InverseStructure, StructureMaker
from formulab.errors import KindError, NotExecutableError, UsageError
from formulab.fields import Field, Matrix, primitives
from formulab.fields.storage.base import Array


def _check_methods(kind: type) -> None:
    """Refuse a class that lacks a method of `InverseStructure`."""
    missing = [name for name in ("update", "read") if not callable(getattr(kind, name, None))]
    if missing:
        raise KindError(
            "as an engine, a structure needs update(rows, columns, U, V) and read(rows, columns), "
            f"but {kind.__name__} has no {' or '.join(missing)}"
        )


def block_from(structure: InverseStructure, field: Field, rows: list[int], columns: list[int]) -> Matrix:
    """Read a block of a structure's inverse, and refuse an answer of the wrong type, field or shape."""
    found: object = structure.read(list(rows), list(columns))  # Copies, in case it changes them.
    if isinstance(found, Matrix) and found.field is field and found.shape == (len(rows), len(columns)):
        return found
    description = type(found).__name__
    if isinstance(found, Matrix):
        description = f"{primitives.size_of(found)} Matrix over {found.field}"
    raise UsageError(
        f"{type(structure).__name__}.read must return a {len(rows)}×{len(columns)} Matrix over {field} here, "
        f"not a {description}"
    )


@dataclass(frozen=True, slots=True)
class _StructureState(InverseState):
    """A user's structure as an immutable state: an update changes a copy, which the next state holds.

    Attributes:
        structure: It holds the inverse of N.
        field: The field of the entries.
        rows: The rows of that inverse that W has.
        columns: The columns that W has.
    """

    structure: InverseStructure
    field: Field
    rows: Array
    columns: Array

    @property
    def pending(self) -> int:
        pending = getattr(self.structure, "pending", 0)
        if isinstance(pending, int):
            return pending
        return len(pending) if isinstance(pending, Sized) else 0  # It may be a list of pending terms.

    def read(self, rows: Factor, columns: Factor) -> Matrix:
        if len(rows.index) == 0 or len(columns.index) == 0:  # A structure is never asked for nothing.
            return self.field.zeros(rows.width, columns.width)
        # Ask for each line once, and then repeat and order the lines as the factors have them.
        distinct_rows, row_order = np.unique(self.rows[positions(rows.index)], return_inverse=True)
        distinct_columns, column_order = np.unique(
            self.columns[positions(columns.index)], return_inverse=True
        )
        distinct = block_from(self.structure, self.field, distinct_rows.tolist(), distinct_columns.tolist())
        block = primitives.take(distinct, range_if_consecutive(row_order), range_if_consecutive(column_order))
        return columns.multiply_columns(rows.multiply_rows(block))

    def _in_terms_of_n(self, factor: Factor, places: Array) -> tuple[list[int], Matrix]:
        """Return the distinct positions in N that a factor has, and its rows there.

        The factor's position t is position `places[t]` of N.
        """
        index, values = low_rank.non_zero_rows(factor, self.field)
        return places[positions(index)].tolist(), values

    def updated(self, change: Change) -> InverseState:
        # The rows of N match the columns of its inverse, and its columns the rows.
        rows, left = self._in_terms_of_n(change.left, self.columns)
        columns, right = self._in_terms_of_n(change.right, self.rows)
        if 0 in left.shape or 0 in right.shape:  # A structure is never given an empty update.
            return self
        structure = copy.deepcopy(self.structure)
        try:
            structure.update(rows, columns, left, right.T)
        except ZeroDivisionError as error:
            raise NotExecutableError("the structure refused the update") from error
        return replace(self, structure=structure)

    def folded(self) -> InverseState:
        structure = copy.deepcopy(self.structure)
        reset = getattr(structure, "reset", None)
        if reset:
            reset()
        return replace(self, structure=structure)


class UserStructureEngine(Engine):
    """A user's structure as an engine, under the name of its class."""

    def __init__(self, maker: StructureMaker) -> None:
        unwrapped = maker.func if isinstance(maker, functools.partial) else maker
        if isinstance(unwrapped, type):
            if issubclass(unwrapped, Engine):
                raise KindError(f"pass a built-in engine as an object, as in {unwrapped.__name__}(...)")
            _check_methods(unwrapped)
        self._maker = maker
        # Other engines have their name on the class. This one's depends on the structure.
        vars(self)["name"] = getattr(unwrapped, "__name__", type(unwrapped).__name__)

    def structure_for(self, matrix: Matrix) -> InverseStructure:
        """Start the structure on an invertible matrix."""
        structure = self._maker(matrix)
        _check_methods(type(structure))
        return structure

    def _start(self, part: InversePart) -> InverseState:
        part.inverse()  # Raises if an inverse inside the formula does not exist, even if N is invertible.
        structure = self.structure_for(part.matrix())
        return _StructureState(structure, part.field, positions(part.rows), positions(part.columns))
