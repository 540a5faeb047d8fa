"""The explicit inverse, corrected at once by the Sherman–Morrison–Woodbury identity.

When the matrix changes by `left @ right.T`, its inverse W loses (W left) K⁻¹ (rightᵀ W), where
K = I + rightᵀ W left. Nothing is ever pending, so this is the fastest engine for a small or thin W.
"""

from __future__ import annotations

from dataclasses import dataclass

from formulab.engines.base import Engine
from formulab.engines.core.factors import Change, Factor
from formulab.engines.core.inverse import InversePart, InverseState, plus_identity, read
from formulab.fields import Matrix, bulk


@dataclass(slots=True)
class _Explicit(InverseState):
    """Every entry of the inverse, up to date."""

    inverse: Matrix

    def read(self, rows: Factor, columns: Factor) -> Matrix:
        return read(self.inverse, rows, columns)

    def updated(self, change: Change) -> InverseState:
        inverse = self.inverse
        entry = change.as_entry(inverse.field)
        if entry is not None:  # Some fields have one compiled call for this, the commonest update.
            corrected = bulk.entry_update(inverse, *entry)
            if corrected is not None:  # Otherwise the general rule below applies.
                return _Explicit(corrected)
        columns = change.left.columns_of(inverse)
        rows = change.right.rows_of(inverse)
        core = plus_identity(change.right.rows_of(columns)).inv()
        return _Explicit(bulk.subtract_product(inverse, columns, core @ rows))


class ShermanMorrison(Engine):
    """Keep every entry of the inverse current: O(n²) an update of any kind, O(1) an entry."""

    name = "sherman_morrison"

    def _start(self, part: InversePart) -> InverseState:
        return _Explicit(part.inverse())
