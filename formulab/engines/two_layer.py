"""The two-layer structure of Lemma 4.7, for entry updates with entry queries.

A single border must either be folded often, at the cost of an n×n product, or grow a large K⁻¹. Two layers
avoid both, by holding the inverse in three parts. `formulab.engines.core` defines the words; a *reset* is the
lemma's name for a fold.

- the top layer B, which is the inverse as it was at the last top reset;
- the middle layer, which is pending terms over B, so that together they stand for B - P (Eᵀ B). Here E
  selects the columns that have changed since the top reset, and P has one column for each;
- a border over that, with the few updates since the last middle reset.

A middle reset moves the border into P, which touches no n×n matrix. A top reset, which is much rarer, folds
everything into B.

In the lemma's terms, A⁻¹ = T⁻¹ B with T = B A. An entry update of A is a column update of T, so the column
engine runs on T. Its own base T₀⁻¹ = I - P Eᵀ differs from I only in the columns E, and is never written out.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Self

from formulab.arguments import flag
from formulab.engines.base import Engine, threshold
from formulab.engines.core import jobs
from formulab.engines.core.border import Border, BorderState
from formulab.engines.core.deferred import Deferred
from formulab.engines.core.factors import Change
from formulab.engines.core.inverse import InversePart, InverseState
from formulab.engines.core.worst_case import SpreadBorder, SpreadTerms, half_of
from formulab.fields import Matrix, bulk
from formulab.fields.bulk import RowStack
from formulab.fields.foreign import Values

# With top resets after n^a updates and middle resets after n^b, an operation costs n^(a+b). These
# exponents balance that against the amortised cost of both resets.
_TOP_EXPONENT, _MIDDLE_EXPONENT = 0.855, 0.551


@dataclass(slots=True)
class _AmortisedLayers(BorderState):
    """The three parts, with each reset made all at once. The border's base holds the two layers."""

    top_at: int
    middle_at: int

    def with_due_folds(self) -> InverseState:
        if self.pending >= self.top_at:
            return self.folded()
        if self.border.change.rank >= self.middle_at:
            return self.folded_middle()
        return self

    def folded_middle(self) -> _AmortisedLayers:
        """Move the border into P, in O(n^ω(1,a,b)) for the exponents a and b of the two thresholds.

        With M = B - P Eᵀ B, the inverse is M - Z rightᵀ M, where Z = M left K⁻¹. Expanding the last M gives
        the same form again, with P ← [P - Z rightᵀ P, Z] and E ← [E, right]. The code works on Pᵀ and Zᵀ.
        """
        middle, (left, right), core = self.border
        if not left.width:
            return self
        p_transposed = middle.lefts.matrix
        z_transposed = (middle.times_columns(left) @ core).T
        corrected = bulk.subtract_product(p_transposed, right.columns_of(p_transposed), z_transposed)
        lefts = RowStack(bulk.vstack([corrected, z_transposed]))
        rights = middle.rights.extended(right.rows_of(middle.base))
        return replace(self, border=Border.over(Deferred(middle.base, lefts, rights)))

    def folded(self) -> InverseState:
        """Move everything into B, in O(n^ω(1,1,a))."""
        layers = self.folded_middle().border.base
        return replace(self, border=Border.over(layers.folded()))


@dataclass(slots=True, kw_only=True)
class _WorstCaseLayers(SpreadBorder):
    """The three parts, with a job for each kind of reset.

    The middle reset appends plain terms to the middle layer, and does not rewrite the older ones as the
    amortised one does. So the terms do not depend on B, and either job can end before the other.

    Attributes:
        top: The two layers, with the job of the top reset. `top.matrix` is the border's base.
    """

    top: SpreadTerms

    def with_top(self, top: SpreadTerms) -> Self:
        """Replace the two layers by `top`, which must stand for the same matrix, as it does after a fold."""
        return replace(self, top=top, border=self.border._replace(base=top.matrix))

    def updated(self, change: Change) -> Self:
        # The base class is named because `super()` does not work in a dataclass with slots.
        return replace(SpreadBorder.updated(self, change), top=self.top.aged(change.rank))

    def with_new_job(self) -> Self:
        return replace(self, job=jobs.border_to_terms(self.border))

    def with_results(self, results: list[Matrix]) -> Self:
        *_, u, v = results
        top = self.top.minus(u, v.T)
        return replace(self.rebased(top.matrix), top=top)

    def with_due_folds(self) -> Self:
        state = SpreadBorder.with_due_folds(self)
        return state.with_top(state.top.with_due_folds())

    def folded_middle(self) -> Self:
        return self.with_empty_border()

    def folded(self) -> Self:
        state = self.with_empty_border()
        return state.with_top(state.top.folded())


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
        self.top_at = threshold(top_at, "top_at")
        self.middle_at = threshold(middle_at, "middle_at")
        super().__init__(matrix)

    def _start(self, part: InversePart) -> InverseState:
        top_at = self.top_at or round(part.size**_TOP_EXPONENT)
        middle_at = self.middle_at or round(part.size**_MIDDLE_EXPONENT)
        border = Border.over(Deferred(part.inverse()))
        if not self.worst_case:
            return _AmortisedLayers(border, top_at, middle_at)
        top = SpreadTerms(border.base, half_of(top_at))
        middle_half = half_of(min(middle_at, top.half))
        return _WorstCaseLayers(border=border, half=middle_half, top=top)
