"""The baseline that other engines are measured against: invert from scratch after every update."""

from __future__ import annotations

from dataclasses import dataclass

from formulab.engines.base import Engine
from formulab.engines.core.factors import Change, Factor, positions
from formulab.engines.core.inverse import InversePart, InverseState, read
from formulab.fields import Matrix, bulk, primitives
from formulab.fields.storage.base import Index


@dataclass(frozen=True, slots=True)
class _Recomputed(InverseState):
    """The matrix N itself, and W = N⁻¹[rows, columns] as `inverse`."""

    matrix: Matrix
    rows: Index
    columns: Index
    inverse: Matrix

    def read(self, rows: Factor, columns: Factor) -> Matrix:
        return read(self.inverse, rows, columns)

    def _at_full_height(self, factor: Factor, places: Index) -> Matrix:
        """Write a factor out with as many rows as N. Its row t becomes row `places[t]`."""
        field = self.matrix.field
        written_out = factor.columns_of(field.identity(len(places)))
        parts = [(positions(places), range(factor.width), written_out)]
        return bulk.assemble(field, self.matrix.shape[0], factor.width, parts)

    def updated(self, change: Change) -> InverseState:
        # The rows of N match the columns of its inverse, and its columns the rows.
        left = self._at_full_height(change.left, self.columns)
        right = self._at_full_height(change.right, self.rows)
        matrix = self.matrix + left @ right.T
        inverse = primitives.take(matrix.inv(), self.rows, self.columns)
        return _Recomputed(matrix, self.rows, self.columns, inverse)


class Recompute(Engine):
    """Invert the whole matrix anew after each update: O(n^ω) an update, O(1) an entry."""

    name = "recompute"

    def _start(self, part: InversePart) -> InverseState:
        inverse = part.inverse()  # First, since it raises the error if there is none.
        return _Recomputed(part.matrix(), part.rows, part.columns, inverse)
