"""The baseline: invert from scratch after every update."""

from __future__ import annotations

from dataclasses import dataclass

from formulab.engines.base import Engine
from formulab.engines.core.factors import Change, Factor, positions
from formulab.engines.core.inverse import InversePart, InverseState, read
from formulab.fields import Matrix, bulk, primitives
from formulab.fields.storage.base import Index


@dataclass(frozen=True, slots=True)
class _Fresh(InverseState):
    matrix: Matrix
    rows: Index
    columns: Index
    kept: Matrix

    def read(self, rows: Factor, columns: Factor) -> Matrix:
        return read(self.kept, rows, columns)

    def _written_out(self, factor: Factor, places: Index) -> Matrix:
        """Return a factor with a row for each row of N."""
        field = self.matrix.field
        thin = factor.columns_of(field.identity(len(places)))
        parts = [(positions(places), range(factor.width), thin)]
        return bulk.assemble(field, self.matrix.shape[0], factor.width, parts)

    def updated(self, change: Change) -> InverseState:
        left = self._written_out(change.left, self.columns)
        matrix = self.matrix + left @ self._written_out(change.right, self.rows).T
        return _Fresh(matrix, self.rows, self.columns, primitives.take(matrix.inv(), self.rows, self.columns))


class Recompute(Engine):
    """Invert the whole matrix anew after each update: O(n^ω) an update, O(1) an entry."""

    name = "recompute"

    def _start(self, part: InversePart) -> InverseState:
        kept = part.inverse()
        return _Fresh(part.matrix(), part.rows, part.columns, kept)
