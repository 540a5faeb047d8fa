"""The engine that runs a user's `InverseStructure` on the whole of N, as in the proof of Theorem 4.1."""

from __future__ import annotations

import copy
import functools
from collections.abc import Sized
from dataclasses import dataclass, replace

import numpy as np

from formulab.engines.base import Engine
from formulab.engines.core import low_rank
from formulab.engines.core.factors import Change, Factor, positions, simplest
from formulab.engines.core.inverse import InversePart, InverseState
from formulab.engines.structure import InverseStructure, StructureMaker
from formulab.errors import KindError, NotExecutableError, UsageError
from formulab.fields import Field, Matrix, primitives
from formulab.fields.storage.base import Array


def _check_methods(kind: type) -> None:
    if missing := [name for name in ("update", "read") if not callable(getattr(kind, name, None))]:
        raise KindError(
            "as an engine, a structure needs update(rows, columns, U, V) and read(rows, columns), "
            f"but {kind.__name__} has no {' or '.join(missing)}"
        )


def block_from(structure: InverseStructure, field: Field, rows: list[int], columns: list[int]) -> Matrix:
    """Read a structure, and refuse an answer of the wrong kind."""
    found: object = structure.read(list(rows), list(columns))
    if isinstance(found, Matrix) and found.field is field and found.shape == (len(rows), len(columns)):
        return found
    came = type(found).__name__
    if isinstance(found, Matrix):
        came = f"{primitives.size_of(found)} Matrix over {found.field}"
    raise UsageError(
        f"{type(structure).__name__}.read must return a {len(rows)}×{len(columns)} Matrix over {field} here, "
        f"not a {came}"
    )


@dataclass(frozen=True, slots=True)
class _Copied(InverseState):
    """A structure that is never updated again: its copies are. W is `rows` × `columns` of its inverse."""

    structure: InverseStructure
    field: Field
    rows: Array
    columns: Array

    @property
    def pending(self) -> int:
        pending = getattr(self.structure, "pending", 0)  # A natural name for a list of terms, too.
        return pending if isinstance(pending, int) else len(pending) if isinstance(pending, Sized) else 0

    def read(self, rows: Factor, columns: Factor) -> Matrix:
        if not (len(rows.index) and len(columns.index)):
            return self.field.zeros(rows.width, columns.width)
        down, each_row = np.unique(self.rows[positions(rows.index)], return_inverse=True)
        across, each_column = np.unique(self.columns[positions(columns.index)], return_inverse=True)
        block = block_from(self.structure, self.field, down.tolist(), across.tolist())
        return columns.after(rows.before(primitives.take(block, simplest(each_row), simplest(each_column))))

    def _written_out(self, factor: Factor, places: Array) -> tuple[list[int], Matrix]:
        """Return the distinct places in N that a factor has, and its rows there."""
        factor = low_rank.explicit(factor, self.field)
        assert factor.values is not None
        return places[positions(factor.index)].tolist(), factor.values

    def updated(self, change: Change) -> InverseState:
        rows, left = self._written_out(change.left, self.columns)
        columns, right = self._written_out(change.right, self.rows)
        if 0 in left.shape or 0 in right.shape:
            return self
        structure = copy.deepcopy(self.structure)
        try:
            structure.update(rows, columns, left, right.T)
        except ZeroDivisionError as error:
            raise NotExecutableError("the structure refused the update") from error
        return replace(self, structure=structure)

    def folded(self) -> InverseState:
        structure = copy.deepcopy(self.structure)
        if reset := getattr(structure, "reset", None):
            reset()
        return replace(self, structure=structure)


class Plugged(Engine):
    """A user's structure as an engine, under the name of its class."""

    def __init__(self, maker: StructureMaker) -> None:
        named = maker.func if isinstance(maker, functools.partial) else maker
        if isinstance(named, type):
            if issubclass(named, Engine):
                raise KindError(f"pass a built-in engine as an object, as in {named.__name__}(...)")
            _check_methods(named)
        self._maker = maker
        vars(self)["name"] = getattr(named, "__name__", type(named).__name__)

    def structure_for(self, matrix: Matrix) -> InverseStructure:
        """Start the structure on an invertible matrix."""
        structure = self._maker(matrix)
        _check_methods(type(structure))
        return structure

    def _start(self, part: InversePart) -> InverseState:
        part.inverse()  # Refuses a formula that is not executable, even if its N is invertible.
        structure = self.structure_for(part.matrix())
        return _Copied(structure, part.field, positions(part.rows), positions(part.columns))
