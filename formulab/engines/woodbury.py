"""The structure of Lemma 4.5: one sparse change Δ over a fixed inverse."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from formulab.engines.base import Engine, threshold
from formulab.engines.core.factors import Change, Factor, join
from formulab.engines.core.inputs import Edit
from formulab.engines.core.inverse import InversePart, InverseState, plus_identity, read
from formulab.errors import KindError, ShapeError
from formulab.fields import Field, Matrix, bulk, primitives
from formulab.fields.foreign import Values
from formulab.fields.indexing import Selection


@dataclass(slots=True)
class _Sparse(InverseState):
    """Δ = U Vᵀ, with each column of U holding only its non-zero entries."""

    base: Matrix
    columns: dict[int, Factor]  # The non-zero columns of Δ.
    others: tuple[Change, ...]  # Terms of rank one that span several columns.
    core: Matrix  # (I + Vᵀ base U)⁻¹
    max_columns: float
    max_entries: float

    @property
    def pending(self) -> int:
        return len(self.columns) + len(self.others)

    def _lefts(self) -> list[Factor]:
        return [*self.columns.values(), *(term.left for term in self.others)]

    def right(self) -> Factor:
        chosen = Factor(np.array(list(self.columns), np.intp))
        return join([chosen, *(term.right for term in self.others)], self.base.field)

    def times_left(self, rows: Factor) -> Matrix:
        """Return `rows.T @ base @ U`, at one operation for each row and entry of Δ."""
        parts = [read(self.base, rows, left) for left in self._lefts()]
        return bulk.hstack([self.base.field.zeros(rows.width, 0), *parts])

    def read(self, rows: Factor, columns: Factor) -> Matrix:
        across, down = self.times_left(rows), read(self.base, self.right(), columns)
        thin = (across @ self.core, down) if rows.width < columns.width else (across, self.core @ down)
        return bulk.subtract_product(read(self.base, rows, columns), *thin)

    def updated(self, change: Change) -> InverseState:
        field, columns, others = self.base.field, dict(self.columns), list(self.others)
        for t in range(change.rank):
            left, right = change.left.column(t, field), change.right.column(t, field)
            if len(right.index) != 1:
                others.append(Change(left, right))
                continue
            assert right.values is not None
            j, left = int(right.index[0]), left.scaled(right.values)
            if j in columns:
                both = join([columns.pop(j), left], field)
                left = both.combined(field.matrix([1, 1])).column(0, field)
            if len(left.index):
                columns[j] = left
        new = replace(self, columns=columns, others=tuple(others))
        return replace(new, core=plus_identity(new.times_left(new.right())).inv())

    def with_due_folds(self) -> InverseState:
        entries = sum(len(left.index) for left in self.columns.values())
        entries += sum(len(left.index) * len(right.index) for left, right in self.others)
        return self.folded() if self.pending >= self.max_columns or entries >= self.max_entries else self

    def folded(self) -> InverseState:
        field = self.base.field
        across = join(self._lefts(), field).columns_of(self.base)
        base = bulk.subtract_product(self.base, across, self.core @ self.right().rows_of(self.base))
        return replace(self, base=base, columns={}, others=(), core=field.zeros(0, 0))


def _by_column(field: Field, entries: list[Edit]) -> list[Edit]:
    """Make one edit of the entries in each column. Grouped by rows, they could not cancel earlier ones."""
    columns: dict[int, list[Edit]] = {}
    for edit in entries:
        if edit.old != edit.new:
            columns.setdefault(edit.cells[1], []).append(edit)
    edits = []
    for j, group in columns.items():
        rows = np.array([edit.cells[0] for edit in group], np.intp)
        old, new = np.array([(edit.old, edit.new) for edit in group], object).T
        added = primitives.wrap(field, new[:, None]) - primitives.wrap(field, old[:, None])
        edits.append(
            Edit(group[0].name, (rows, j), old, new, Change(Factor(rows, added), Factor(range(j, j + 1))))
        )
    return edits


class Woodbury(Engine):
    """Lemma 4.5: a temporary change that the next one replaces, a query, and a reset.

    For a change of n^a entries in n^b columns, `update` takes O(n^(a+b) + n^(bω)), `query` takes
    O(|rows| n^a + n^(2b)), and `reset` takes O(n^ω(1,1,b)). The updates that every engine has add to
    the change for good, and reset when it reaches a threshold.

    Args:
        matrix: The matrix to invert, when the engine works alone.
        max_columns: Reset once this many columns have changed. If neither threshold is given, √n.
        max_entries: Reset once this many entries have changed.

    Examples:
        >>> from formulab.engines import Woodbury
        >>> engine = Woodbury(fl.QQ.identity(2))
        >>> engine.update({(0, 0): 1})
        >>> engine.update({(0, 1): 3})
        >>> engine.query([0, 1], 1).T
        [-3  1]
    """

    name = "woodbury"

    def __init__(
        self, matrix: Values | None = None, *, max_columns: int | None = None, max_entries: int | None = None
    ) -> None:
        self.max_columns = threshold(max_columns, "max_columns")
        self.max_entries = threshold(max_entries, "max_entries")
        super().__init__(matrix)

    def _start(self, part: InversePart) -> InverseState:
        columns = self.max_columns or (math.inf if self.max_entries else math.isqrt(part.size))
        empty = part.field.zeros(0, 0)
        return _Sparse(part.inverse(), {}, (), empty, columns, self.max_entries or math.inf)

    def _sparse(self, delta: Any) -> dict[tuple[int, int], Any]:
        field, target = self.field, self._input
        if not isinstance(delta, Mapping):
            if (matrix := field.matrix(delta)).shape != self.shape:
                raise ShapeError(f"the change must have shape {self.shape}, not {matrix.shape}")
            delta = {(i, j): matrix[i, j] for i, j in np.argwhere(primitives.support(matrix)).tolist()}
        if not all(isinstance(key, tuple) and len(key) == 2 for key in delta):
            raise KindError("a sparse change is a dict whose keys are pairs (row, column)")
        return {
            (target.checked(0, i), target.checked(1, j)): primitives.element(field, value)
            for (i, j), value in delta.items()
        }

    def update(self, delta: Values) -> None:
        """Add `delta` to the matrix, in place of the `delta` of the previous call.

        `reset`, or an update of any other kind, makes the current `delta` permanent.

        Args:
            delta: A dict from (row, column) to the amount to add, or a matrix.
        """
        field, target, added = self.field, self._input, self._sparse(delta)
        replaced = self._session.settled().temporary or {}
        originals = {cell: replaced.get(cell, target.cells.array.item(cell)) for cell in added}
        sums = field.matrix(list(originals.values())) + field.matrix(list(added.values()))
        values = replaced | {cell: value for cell, (value,) in zip(added, sums.tolist(), strict=True)}
        edits = [edit for (i, j), value in values.items() for edit in target.set_entry(i, j, value)]
        self._session.update(("update",), _by_column(field, edits), temporary=originals)

    def query(self, rows: Selection, j: int) -> Matrix:
        """Return these rows of column `j` of the inverse."""
        return self.submatrix(rows, [j])
