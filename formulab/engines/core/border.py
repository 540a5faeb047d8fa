"""Pending changes, held as their two factors and the small inverse K⁻¹ of Woodbury's identity."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

from formulab.engines.core.deferred import Deferred
from formulab.engines.core.factors import Change, Factor, together
from formulab.engines.core.inverse import InverseState, plus_identity
from formulab.fields import Matrix, bulk


class Border(NamedTuple):
    """The inverse `base - (base left) core (rightᵀ base)`, with core = (I + rightᵀ base left)⁻¹."""

    base: Deferred
    change: Change
    core: Matrix

    @staticmethod
    def over(base: Deferred, change: Change | None = None) -> Border:
        """Lay a change over a base, inverting K from scratch."""
        change = change or Change(Factor(range(0)), Factor(range(0)))
        return Border(base, change, plus_identity(base.read(change.right, change.left)).inv())

    def extended(self, new: Change) -> Border:
        """Add a change by bordering K⁻¹ with its rows and columns (Lemma 3.2)."""
        base, old, core = self
        if not old.rank:
            return Border.over(base, new)
        beside = core @ base.read(old.right, new.left)
        below = base.read(new.right, old.left)
        corner = plus_identity(base.read(new.right, new.left))
        corner = bulk.subtract_product(corner, below, beside).inv()
        below = -corner @ (below @ core)
        grid = [[bulk.subtract_product(core, beside, below), beside @ -corner], [below, corner]]
        return Border(base, together([old, new], core.field), bulk.grid(grid))

    def read(self, rows: Factor, columns: Factor) -> Matrix:
        """Return `rows.T @ self @ columns`, working from the thinner side."""
        base, (left, right), core = self
        block = base.read(rows, columns)
        if not left.width:
            return block
        if min(rows.width, columns.width) >= left.width:
            across, down = base.read(rows, left), base.read(right, columns)
            if rows.width <= columns.width:
                return bulk.subtract_product(block, across @ core, down)
            return bulk.subtract_product(block, across, core @ down)
        if rows.width <= columns.width:
            return block - base.read(right.combined((base.read(rows, left) @ core).T), columns)
        return block - base.read(rows, left.combined(core @ base.read(right, columns)))

    def explicit(self) -> Matrix:
        """Return the whole matrix."""
        height, width = self.base.base.shape
        return self.read(Factor(range(height)), Factor(range(width)))


@dataclass(slots=True)
class Bordered(InverseState):
    """An engine's state whose updates extend a border. Subclasses say when and how to fold it."""

    border: Border

    @property
    def pending(self) -> int:
        return self.border.base.pending + self.border.change.rank

    def read(self, rows: Factor, columns: Factor) -> Matrix:
        return self.border.read(rows, columns)

    def updated(self, change: Change) -> Self:
        return replace(self, border=self.border.extended(change))
