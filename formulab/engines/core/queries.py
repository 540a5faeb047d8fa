"""The queries that engines and maintained formulas both answer."""

from __future__ import annotations

import copy
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Self, cast

from formulab.arguments import position
from formulab.engines.core.factors import Factor
from formulab.engines.core.session import Session
from formulab.errors import KindError, UsageError
from formulab.fields import Field, Matrix, primitives
from formulab.fields.indexing import Selection, is_single, to_index


class Queries:
    """One output of a session, which can be indexed as a matrix is."""

    _session: Session
    _output = 0

    def __copy__(self) -> Self:
        """A shallow copy would share the inputs, and so change with the original."""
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
        return self._session.settled().state.pending

    def _line(self, axis: int, index: Any) -> tuple[int, Factor]:
        index = position(index, self.shape[axis], "column" if axis else "row")
        return index, Factor(range(index, index + 1))

    def entry(self, i: int, j: int) -> Any:
        """Return one entry."""
        height, width = self._session.shape(output := self._output)
        i, j = position(i, height, "row"), position(j, width, "column")
        row, column = Factor(range(i, i + 1)), Factor(range(j, j + 1))
        return primitives.item(self._session.query(("entry", i, j), output, row, column))

    def row(self, i: int) -> Matrix:
        """Return one row."""
        i, row = self._line(0, i)
        return self._session.query(("row", i), self._output, row, Factor(range(self.shape[1])))

    def column(self, j: int) -> Matrix:
        """Return one column."""
        j, column = self._line(1, j)
        return self._session.query(("column", j), self._output, Factor(range(self.shape[0])), column)

    def submatrix(self, rows: Selection, columns: Selection) -> Matrix:
        """Return some rows and columns, each given as an index, a list of them or a slice."""
        down, across = to_index(rows, self.shape[0], "row"), to_index(columns, self.shape[1], "column")
        step = () if self._session.steps is None else ("submatrix", tuple(down), tuple(across))
        return self._session.query(step, self._output, Factor(down), Factor(across))

    def value(self) -> Matrix:
        """Return the whole matrix."""
        return self._session.query(("value",), self._output, *(Factor(range(size)) for size in self.shape))

    def __getitem__(self, key: tuple[Selection, Selection]) -> Any:
        if not isinstance(key, tuple) or len(key) != 2:
            raise KindError("index by row and column, as in live[i, j] or live[i, :]")
        rows, columns = cast("tuple[Any, Any]", key)
        if is_single(rows) and is_single(columns):
            return self.entry(rows, columns)
        every_row, every_column = (isinstance(x, slice) and x == slice(None) for x in key)
        if every_row and (every_column or is_single(columns)):
            return self.value() if every_column else self.column(columns)
        return self.row(rows) if every_column and is_single(rows) else self.submatrix(rows, columns)

    __iter__ = None  # Or Python would take `__getitem__` for a sequence's.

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
            layer: `"top"` folds everything; `"middle"` folds the lower layer of `two_layer`.
        """
        if layer not in ("top", "middle"):
            raise UsageError(f'layer must be "top" or "middle", not {layer!r}')
        self._session.fold(layer == "middle")
