"""`Queries`: the public methods that engines and maintained formulas have in common.

Each query checks its positions, and becomes one read `rows.T @ value @ columns` of the session, where
`rows` and `columns` are factors that select those positions. It also names itself as a `ScheduledCall`,
which a session with a schedule compares with the step that is due.
"""

from __future__ import annotations

import copy
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, Self, cast

from formulab.arguments import position
from formulab.engines.core.factors import Factor
from formulab.engines.core.schedule import ScheduledCall, as_integers
from formulab.engines.core.session import Session
from formulab.errors import KindError, UsageError
from formulab.fields import Field, Matrix, primitives
from formulab.fields.indexing import Selection, is_single, to_index
from formulab.hints import no_member


def _is_everything(selection: object) -> bool:
    """Tell whether a subscript is a bare colon."""
    return isinstance(selection, slice) and selection == slice(None)


class Queries:
    """One output of a session, which can be indexed as a matrix is."""

    _session: Session
    _output = 0  # Which of the session's outputs this is.

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any:
            raise no_member(type(self).__name__, name)

    def __copy__(self) -> Self:
        """Copy deeply. A shallow copy would share the inputs, and so change with the original."""
        return copy.deepcopy(self)

    @property
    def field(self) -> Field:
        """The field of the entries."""
        return self._session.field

    @property
    def shape(self) -> tuple[int, int]:
        """The shape of the matrix that is kept."""
        return self._session.shape(self._output)

    @property
    def pending(self) -> int:
        """The rank of the updates that the engine has not yet folded into its explicit inverse."""
        return self._session.undo_failed_writes().state.pending

    def entry(self, i: int, j: int) -> Any:
        """Return one entry."""
        session = self._session
        height, width = session.shape(self._output)
        i = position(i, height, "row")
        j = position(j, width, "column")
        step = None if session.steps is None else ScheduledCall("entry", positions=(i, j))
        found = session.query(step, self._output, Factor(range(i, i + 1)), Factor(range(j, j + 1)))
        return primitives.item(found)

    def row(self, i: int) -> Matrix:
        """Return one row."""
        height, width = self.shape
        i = position(i, height, "row")
        step = ScheduledCall("row", positions=(i,))
        return self._session.query(step, self._output, Factor(range(i, i + 1)), Factor(range(width)))

    def column(self, j: int) -> Matrix:
        """Return one column."""
        height, width = self.shape
        j = position(j, width, "column")
        step = ScheduledCall("column", positions=(j,))
        return self._session.query(step, self._output, Factor(range(height)), Factor(range(j, j + 1)))

    def submatrix(self, rows: Selection, columns: Selection) -> Matrix:
        """Return some rows and columns, each given as an index, a list of them or a slice."""
        height, width = self.shape
        row_index = to_index(rows, height, "row")
        column_index = to_index(columns, width, "column")
        step = None
        if self._session.steps is not None:
            step = ScheduledCall("submatrix", positions=(as_integers(row_index), as_integers(column_index)))
        return self._session.query(step, self._output, Factor(row_index), Factor(column_index))

    def value(self) -> Matrix:
        """Return the whole matrix."""
        height, width = self.shape
        step = ScheduledCall("value")
        return self._session.query(step, self._output, Factor(range(height)), Factor(range(width)))

    def __getitem__(self, key: tuple[Selection, Selection]) -> Any:
        """Make the simplest query that the subscript allows, which is the one that a schedule names."""
        if not isinstance(key, tuple) or len(key) != 2:
            raise KindError("index by row and column, as in live[i, j] or live[i, :]")
        rows, columns = cast("tuple[Any, Any]", key)
        if is_single(rows) and is_single(columns):
            return self.entry(rows, columns)
        if _is_everything(rows) and _is_everything(columns):
            return self.value()
        if _is_everything(rows) and is_single(columns):
            return self.column(columns)
        if is_single(rows) and _is_everything(columns):
            return self.row(rows)
        return self.submatrix(rows, columns)

    __iter__ = None  # Otherwise Python would iterate by calling `__getitem__` with 0, 1, 2 and so on.

    @contextmanager
    def batch(self) -> Iterator[None]:
        """Make the updates in a `with` block as one: all of them, or on any exception none.

        Only the end state has to be executable. A query inside the block sees the updates so far,
        so that state has to be executable too. Batches nest.
        """
        with self._session.batch():
            yield

    def reset(self, layer: str = "top") -> None:
        """Fold the pending updates now. No value changes.

        Args:
            layer: `"top"` folds everything; `"middle"` makes the middle reset of `two_layer`.
        """
        if layer not in ("top", "middle"):
            raise UsageError(f'layer must be "top" or "middle", not {layer!r}')
        self._session.fold(middle=layer == "middle")
