"""The structure of Lemma 4.5: one sparse change Δ over a fixed inverse.

The engine keeps the inverse B of the matrix at the last fold, and the whole difference Δ = U Vᵀ since then.
Each update rebuilds K⁻¹ = (I + Vᵀ B U)⁻¹ from Δ, and a read is B - (B U) K⁻¹ (Vᵀ B). Unlike a border, Δ
merges the updates to one column, and drops a column that returns to zero. So the cost depends only on the
entries that differ now, and not on how they came to. `formulab.engines.core` defines the words.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from formulab.engines.base import Engine, threshold
from formulab.engines.core.edits import Edit
from formulab.engines.core.factors import Change, Factor, join
from formulab.engines.core.inputs import COLUMN, ROW
from formulab.engines.core.inverse import InversePart, InverseState, plus_identity, read
from formulab.errors import KindError, ShapeError
from formulab.fields import Entry, Field, Matrix, bulk, primitives
from formulab.fields.foreign import Values
from formulab.fields.indexing import Selection


@dataclass(slots=True)
class _SparseDifference(InverseState):
    """The base B and the difference Δ = U Vᵀ, with each column of U holding only its non-zero entries.

    Attributes:
        base: B.
        columns: The non-zero columns of Δ, by position. Each is a column of U, with a unit vector in V.
        others: Changes of rank one that span several columns. They are the rest of U and V.
        core: K⁻¹.
        max_columns: Fold when U has this many columns. Either threshold may be infinite.
        max_entries: Fold when Δ has this many entries.
    """

    base: Matrix
    columns: dict[int, Factor]
    others: tuple[Change, ...]
    core: Matrix
    max_columns: float
    max_entries: float

    @property
    def pending(self) -> int:
        return len(self.columns) + len(self.others)

    def u_columns(self) -> list[Factor]:
        """Return the columns of U. Joined into one dense factor, they would lose their sparsity."""
        return [*self.columns.values(), *(other.left for other in self.others)]

    def v(self) -> Factor:
        """Return V."""
        unit_vectors = Factor(np.array(list(self.columns), np.intp))
        return join([unit_vectors, *(other.right for other in self.others)], self.base.field)

    def base_times_u(self, rows: Factor) -> Matrix:
        """Return `rows.T @ B @ U`, at one operation for each row and entry of Δ."""
        no_columns = self.base.field.zeros(rows.width, 0)  # It gives the shape if U is empty.
        return bulk.hstack([no_columns, *(read(self.base, rows, column) for column in self.u_columns())])

    def read(self, rows: Factor, columns: Factor) -> Matrix:
        left = self.base_times_u(rows)
        right = read(self.base, self.v(), columns)
        if rows.width < columns.width:  # K⁻¹ joins the thinner side.
            left = left @ self.core
        else:
            right = self.core @ right
        return bulk.subtract_product(read(self.base, rows, columns), left, right)

    def updated(self, change: Change) -> InverseState:
        field = self.base.field
        columns = dict(self.columns)
        others = list(self.others)
        for t in range(change.rank):
            left = change.left.column(t, field)
            right = change.right.column(t, field)
            if len(right.index) == 1:  # This part of the change lies in one column.
                assert right.values is not None
                _add_to_column(columns, int(right.index[0]), left.scaled(right.values), field)
            else:
                others.append(Change(left, right))
        new = replace(self, columns=columns, others=tuple(others))
        return replace(new, core=plus_identity(new.base_times_u(new.v())).inv())

    def with_due_folds(self) -> InverseState:
        entries = sum(len(column.index) for column in self.columns.values())
        entries += sum(len(left.index) * len(right.index) for left, right in self.others)
        if self.pending >= self.max_columns or entries >= self.max_entries:
            return self.folded()
        return self

    def folded(self) -> InverseState:
        field = self.base.field
        left = join(self.u_columns(), field).columns_of(self.base)
        right = self.core @ self.v().rows_of(self.base)
        base = bulk.subtract_product(self.base, left, right)
        return replace(self, base=base, columns={}, others=(), core=field.zeros(0, 0))


def _add_to_column(columns: dict[int, Factor], j: int, added: Factor, field: Field) -> None:
    """Add to column j of Δ, in place. Entries that cancel are dropped, and so is a column with none left."""
    if j in columns:
        side_by_side = join([columns.pop(j), added], field)
        added = side_by_side.combined(field.matrix([1, 1])).column(0, field)  # The sum of the two columns.
    if len(added.index):
        columns[j] = added


def _grouped_by_column(field: Field, entry_edits: list[Edit]) -> list[Edit]:
    """Merge edits of single entries into one edit for each column.

    Left alone, the session might group them by rows, and then they could not cancel earlier columns of Δ.
    """
    groups: dict[int, list[Edit]] = {}
    for edit in entry_edits:
        if edit.old != edit.new:
            groups.setdefault(edit.cells[COLUMN], []).append(edit)
    edits = []
    for j, group in groups.items():
        rows = np.array([edit.cells[ROW] for edit in group], np.intp)
        old = np.array([edit.old for edit in group], object)
        new = np.array([edit.new for edit in group], object)
        added = primitives.wrap(field, new[:, None]) - primitives.wrap(field, old[:, None])
        change = Change(Factor(rows, added), Factor(range(j, j + 1)))
        edits.append(Edit(group[0].name, (rows, j), old, new, change))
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
        max_columns = self.max_columns or math.inf
        max_entries = self.max_entries or math.inf
        if self.max_columns is None and self.max_entries is None:
            max_columns = math.isqrt(part.size)
        return _SparseDifference(
            base=part.inverse(),
            columns={},
            others=(),
            core=part.field.zeros(0, 0),
            max_columns=max_columns,
            max_entries=max_entries,
        )

    def _checked_entries(self, delta: Values) -> dict[tuple[int, int], Entry]:
        """Convert a user's dict or matrix to a dict from checked (row, column) pairs to field elements."""
        field, target = self.field, self._input
        if not isinstance(delta, Mapping):
            matrix = field.matrix(delta)
            if matrix.shape != self.shape:
                raise ShapeError(f"the change must have shape {self.shape}, not {matrix.shape}")
            delta = {(i, j): matrix[i, j] for i, j in np.argwhere(primitives.support(matrix)).tolist()}
        if not all(isinstance(key, tuple) and len(key) == 2 for key in delta):
            raise KindError("a sparse change is a dict whose keys are pairs (row, column)")
        return {
            (target.checked(ROW, i), target.checked(COLUMN, j)): primitives.element(field, value)
            for (i, j), value in delta.items()
        }

    def update(self, delta: Values) -> None:
        """Add `delta` to the matrix, in place of the `delta` of the previous call.

        `reset`, or an update of any other kind, makes the current `delta` permanent.

        Args:
            delta: A dict from (row, column) to the amount to add, or a matrix.
        """
        field, target = self.field, self._input
        added = self._checked_entries(delta)
        # The session remembers what the entries under the previous `delta` held before it.
        previous = self._session.undo_failed_writes().temporary or {}
        originals = {cell: previous.get(cell, target.cells.array.item(cell)) for cell in added}
        sums = field.matrix(list(originals.values())) + field.matrix(list(added.values()))

        values = dict(previous)  # Entries under the previous `delta` are restored, unless this one has them.
        values.update(zip(added, primitives.listed(sums), strict=True))
        edits = []
        for (i, j), value in values.items():
            edits += target.set_entry(i, j, value)
        self._session.update(step=None, edits=_grouped_by_column(field, edits), temporary=originals)

    def query(self, rows: Selection, j: int) -> Matrix:
        """Return these rows of column `j` of the inverse."""
        return self.submatrix(rows, [j])
