"""The explicit inverse, corrected at once by the Sherman–Morrison–Woodbury identity."""

from __future__ import annotations

from dataclasses import dataclass

from formulab.engines.base import Engine
from formulab.engines.core.factors import Change, Factor
from formulab.engines.core.inverse import InversePart, InverseState, plus_identity, read
from formulab.fields import Matrix, bulk


@dataclass(slots=True)
class _Explicit(InverseState):
    kept: Matrix

    def read(self, rows: Factor, columns: Factor) -> Matrix:
        return read(self.kept, rows, columns)

    def updated(self, change: Change) -> InverseState:
        entry = change.as_entry(self.kept.field)
        if entry and (kept := bulk.entry_update(self.kept, *entry)) is not None:
            return _Explicit(kept)
        columns, rows = change.left.columns_of(self.kept), change.right.rows_of(self.kept)
        core = plus_identity(change.right.rows_of(columns)).inv()
        return _Explicit(bulk.subtract_product(self.kept, columns, core @ rows))


class ShermanMorrison(Engine):
    """Keep every entry of the inverse current: O(n²) an update of any kind, O(1) an entry."""

    name = "sherman_morrison"

    def _start(self, part: InversePart) -> InverseState:
        return _Explicit(part.inverse())
