"""Pending changes, held as their two factors and the small inverse K⁻¹ of Woodbury's identity.

Adding a change to a border touches only the entries of the base that the factors meet, and no vector of
length n is formed for it. That makes updates cheaper than in a `Deferred`, and reads dearer. The words
"base", "border", "core" and "fold" are defined in `formulab.engines.core`.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

from formulab.engines.core.deferred import Deferred
from formulab.engines.core.factors import NO_CHANGE, Change, Factor, sum_of_changes
from formulab.engines.core.inverse import InverseState, plus_identity
from formulab.fields import Matrix, bulk


class Border(NamedTuple):
    """The inverse `base - (base left) core (rightᵀ base)`, which only `explicit` writes out.

    Attributes:
        base: The inverse before the change. It may have pending terms of its own.
        change: All the pending changes side by side, as `left` and `right`.
        core: K⁻¹, where K = I + rightᵀ base left.
    """

    base: Deferred
    change: Change
    core: Matrix

    @staticmethod
    def over(base: Deferred, change: Change = NO_CHANGE) -> Border:
        """Return the border of a base and a change, inverting K from scratch."""
        core = plus_identity(base.read(change.right, change.left)).inv()
        return Border(base, change, core)

    def extended(self, new: Change) -> Border:
        """Return the border with one more change, or raise `NotExecutableError` if N becomes singular.

        K grows to [[K, B], [C, D]], where B, C and D are small reads of the base at the old and the new
        factors. With the Schur complement S = D - C K⁻¹ B, Lemma 3.2 gives its inverse:

            [[K⁻¹ + K⁻¹ B S⁻¹ C K⁻¹,  -K⁻¹ B S⁻¹],
             [-S⁻¹ C K⁻¹,              S⁻¹      ]]
        """
        base, old, core = self
        if not old.rank:
            return Border.over(base, new)
        core_times_b = core @ base.read(old.right, new.left)
        c = base.read(new.right, old.left)
        d = plus_identity(base.read(new.right, new.left))
        bottom_right = bulk.subtract_product(d, c, core_times_b).inv()
        bottom_left = -bottom_right @ (c @ core)
        top_left = bulk.subtract_product(core, core_times_b, bottom_left)
        top_right = core_times_b @ -bottom_right
        larger_core = bulk.grid([[top_left, top_right], [bottom_left, bottom_right]])
        return Border(base, sum_of_changes([old, new], core.field), larger_core)

    def read(self, rows: Factor, columns: Factor) -> Matrix:
        """Return `rows.T @ self @ columns`.

        The correction is (rowsᵀ base left) core (rightᵀ base columns), multiplied in the cheapest order.
        """
        base, (left, right), core = self
        block = base.read(rows, columns)
        if not left.width:
            return block
        if min(rows.width, columns.width) >= left.width:  # A large read: form both brackets.
            first = base.read(rows, left)
            last = base.read(right, columns)
            if rows.width <= columns.width:
                return bulk.subtract_product(block, first @ core, last)
            return bulk.subtract_product(block, first, core @ last)
        # A thin read: multiply from the thin end, so that the bracket at the other end is never formed.
        if rows.width <= columns.width:
            coefficients = base.read(rows, left) @ core
            return block - base.read(right.combined(coefficients.T), columns)
        coefficients = core @ base.read(right, columns)
        return block - base.read(rows, left.combined(coefficients))

    def explicit(self) -> Matrix:
        """Return the whole matrix, written out."""
        height, width = self.base.shape
        return self.read(Factor(range(height)), Factor(range(width)))


@dataclass(slots=True)
class BorderState(InverseState):
    """An engine's state whose updates extend a border. Subclasses say when and how to fold it."""

    border: Border

    @property
    def pending(self) -> int:
        """The rank of the border, plus the terms that are pending in its base."""
        return self.border.base.pending + self.border.change.rank

    def read(self, rows: Factor, columns: Factor) -> Matrix:
        """Return `rows.T @ W @ columns`."""
        return self.border.read(rows, columns)

    def updated(self, change: Change) -> Self:
        """Return the state with the change added to its border."""
        return replace(self, border=self.border.extended(change))
