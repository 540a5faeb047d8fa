"""Sankowski's structure: the inverse as B - U V, folded by one matrix product."""

from __future__ import annotations

from dataclasses import dataclass

from formulab.arguments import flag
from formulab.engines.base import Engine, threshold
from formulab.engines.core.deferred import Deferred, worth_deferring
from formulab.engines.core.factors import Change, Factor
from formulab.engines.core.inverse import InversePart, InverseState
from formulab.engines.core.spreading import SpreadTerms, half_of
from formulab.fields import Matrix
from formulab.fields.foreign import Values


@dataclass(slots=True)
class Layer(InverseState):
    """The inverse as a base minus the pending terms."""

    kept: Deferred
    fold_at: int

    @property
    def pending(self) -> int:
        return self.kept.pending

    def read(self, rows: Factor, columns: Factor) -> Matrix:
        return self.kept.read(rows, columns)

    def updated(self, change: Change) -> InverseState:
        return Layer(self.kept.updated(change), self.fold_at)

    def with_due_folds(self) -> InverseState:
        return self.folded() if self.kept.pending >= self.fold_at else self

    def folded(self) -> InverseState:
        return Layer(self.kept.folded(), self.fold_at)


@dataclass(slots=True)
class _SpreadLayer(InverseState):
    terms: SpreadTerms

    @property
    def pending(self) -> int:
        return self.terms.kept.pending

    def read(self, rows: Factor, columns: Factor) -> Matrix:
        return self.terms.kept.read(rows, columns)

    def updated(self, change: Change) -> InverseState:
        return _SpreadLayer(self.terms.minus(*self.terms.kept.term(change)).aged(change.rank))

    def with_due_folds(self) -> InverseState:
        return _SpreadLayer(self.terms.with_due_folds())

    def folded(self) -> InverseState:
        return _SpreadLayer(SpreadTerms(self.terms.kept.folded(), self.terms.half))


class OneLayer(Engine):
    """Cheap queries: with k updates pending, O(k) for an entry and O(nk) for an entry update.

    With `fold_at` = n^0.529 and fast rectangular multiplication, an update takes O(n^1.529)
    amortised (Corollary 4.2).

    Args:
        matrix: The matrix to invert, when the engine works alone.
        fold_at: Fold when this many updates are pending. The default is tuned for running time:
            3√n, and over Q just 2, which makes an update Θ(n²).
        worst_case: Spread each fold over the updates that follow, so that no step is much dearer
            than the others.
    """

    name = "one_layer"

    def __init__(
        self, matrix: Values | None = None, *, fold_at: int | None = None, worst_case: bool = False
    ) -> None:
        self.worst_case = flag(worst_case, "worst_case")
        self.fold_at = threshold(fold_at, "fold_at")
        super().__init__(matrix)

    def _start(self, part: InversePart) -> InverseState:
        fold_at = self.fold_at or worth_deferring(part.field, part.size)
        kept = Deferred(part.inverse())
        return _SpreadLayer(SpreadTerms(kept, half_of(fold_at))) if self.worst_case else Layer(kept, fold_at)
