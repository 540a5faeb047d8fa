"""The two-layer structure of Lemma 4.7.

Write A⁻¹ = T⁻¹ B with B = A₀⁻¹ and T = B A. An entry update of A is a column update of T, so the
column engine runs on T. Its own base T₀⁻¹ = I - P Eᵀ differs from I only in the columns E that
changed since the last top reset. So its base for A is B - P (Eᵀ B), which is never written out.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Self

from formulab.arguments import flag
from formulab.engines.base import Engine, threshold
from formulab.engines.core import jobs
from formulab.engines.core.border import Border, Bordered
from formulab.engines.core.deferred import Deferred
from formulab.engines.core.factors import Change
from formulab.engines.core.inverse import InversePart, InverseState
from formulab.engines.core.spreading import SpreadBorder, SpreadTerms, half_of
from formulab.fields import Matrix, bulk
from formulab.fields.bulk import RowStack
from formulab.fields.foreign import Values

# The exponents a and b that balance n^(a+b) against the amortised cost of both resets.
_TOP, _MIDDLE = 0.855, 0.551


@dataclass(slots=True)
class _Layers(Bordered):
    top_at: int
    middle_at: int

    def with_due_folds(self) -> InverseState:
        if self.pending >= self.top_at:
            return self.folded()
        return self.folded_middle() if self.border.change.rank >= self.middle_at else self

    def folded_middle(self) -> _Layers:
        """Move the border into P, in O(n^ω(1,a,b)): P ← [P - Z Eᵀ P, Z] with Z = T₀⁻¹ B D K⁻¹."""
        middle, (left, right), core = self.border
        if not left.width:
            return self
        old, new = middle.lefts.matrix, (middle.times(left) @ core).T
        lefts = bulk.vstack([bulk.subtract_product(old, right.columns_of(old), new), new])
        rights = middle.rights.extended(right.rows_of(middle.base))
        return replace(self, border=Border.over(Deferred(middle.base, RowStack(lefts), rights)))

    def folded(self) -> InverseState:
        """Move everything into B, in O(n^ω(1,1,a))."""
        return replace(self, border=Border.over(self.folded_middle().border.base.folded()))


@dataclass(slots=True, kw_only=True)
class _SpreadLayers(SpreadBorder):
    """The border's base is `top.kept`. Its terms stand alone, so either job can end before the other."""

    top: SpreadTerms

    def _over(self, top: SpreadTerms) -> Self:
        return replace(self, top=top, border=self.border._replace(base=top.kept))

    def updated(self, change: Change) -> Self:
        return replace(SpreadBorder.updated(self, change), top=self.top.aged(change.rank))

    def _begun(self) -> Self:
        return replace(self, job=jobs.factoring(self.border))

    def _finished(self, results: list[Matrix]) -> Self:
        top = self.top.minus(results[-2], results[-1].T)
        return replace(self._rebased(top.kept), top=top)

    def with_due_folds(self) -> Self:
        after = SpreadBorder.with_due_folds(self)
        return after._over(after.top.with_due_folds())  # noqa: SLF001 - another state of this class.

    def folded_middle(self) -> Self:
        return self._emptied()

    def folded(self) -> Self:
        after = self._emptied()
        return after._over(SpreadTerms(after.top.kept.folded(), self.top.half))  # noqa: SLF001 - the same.


class TwoLayer(Engine):
    """Entry updates and entry queries in O(n^1.407) amortised (Lemma 4.7).

    `reset("top")` and `reset("middle")` are the lemma's two resets. They also run by themselves.

    Args:
        matrix: The matrix to invert, when the engine works alone.
        top_at: Reset the top layer after this many updates. The default is n^0.855.
        middle_at: Reset the middle layer after this many updates. The default is n^0.551.
        worst_case: Spread each fold over the updates that follow, so that no step is much dearer
            than the others.
    """

    name = "two_layer"

    def __init__(
        self,
        matrix: Values | None = None,
        *,
        top_at: int | None = None,
        middle_at: int | None = None,
        worst_case: bool = False,
    ) -> None:
        self.worst_case = flag(worst_case, "worst_case")
        self.top_at, self.middle_at = threshold(top_at, "top_at"), threshold(middle_at, "middle_at")
        super().__init__(matrix)

    def _start(self, part: InversePart) -> InverseState:
        top_at = self.top_at or round(part.size**_TOP)
        middle_at = self.middle_at or round(part.size**_MIDDLE)
        border = Border.over(Deferred(part.inverse()))
        if not self.worst_case:
            return _Layers(border, top_at, middle_at)
        top = SpreadTerms(border.base, half_of(top_at))
        return _SpreadLayers(border=border, half=half_of(min(middle_at, top.half)), top=top)
