"""Sankowski's structure (Corollary 4.2). Of the engines that put work off, it has the cheapest queries.

The inverse is kept as B - U V, where B is its value at the last fold. Each update works out its
Sherman–Morrison correction, a column times a row, and appends those to U and V as a pending term. After k
updates, one n×k×n product folds them into B. `core/deferred.py` does the arithmetic, and
`formulab.engines.core` defines the words.
"""

from __future__ import annotations

from dataclasses import dataclass

from formulab.arguments import flag
from formulab.engines.base import Engine, threshold
from formulab.engines.core.deferred import Deferred, terms_before_fold
from formulab.engines.core.factors import Change, Factor
from formulab.engines.core.inverse import InversePart, InverseState
from formulab.engines.core.worst_case import SpreadTerms, half_of
from formulab.fields import Matrix
from formulab.fields.foreign import Values


@dataclass(slots=True)
class TermsState(InverseState):
    """The inverse as a base minus pending terms, which are folded all at once when there are `fold_at`."""

    inverse: Deferred
    fold_at: int

    @property
    def pending(self) -> int:
        """The number of terms."""
        return self.inverse.pending

    def read(self, rows: Factor, columns: Factor) -> Matrix:
        """Return `rows.T @ W @ columns`."""
        return self.inverse.read(rows, columns)

    def updated(self, change: Change) -> InverseState:
        """Return the state with one more term for each unit of the change's rank."""
        return TermsState(self.inverse.updated(change), self.fold_at)

    def with_due_folds(self) -> InverseState:
        """Fold if the threshold is reached."""
        return self.folded() if self.inverse.pending >= self.fold_at else self

    def folded(self) -> InverseState:
        """Fold all terms."""
        return TermsState(self.inverse.folded(), self.fold_at)


@dataclass(slots=True)
class _WorstCaseTerms(InverseState):
    """The inverse as a base minus pending terms, with each fold spread over the updates that follow it."""

    terms: SpreadTerms

    @property
    def pending(self) -> int:
        return self.terms.matrix.pending

    def read(self, rows: Factor, columns: Factor) -> Matrix:
        return self.terms.matrix.read(rows, columns)

    def updated(self, change: Change) -> InverseState:
        left, right = self.terms.matrix.woodbury_correction(change)
        return _WorstCaseTerms(self.terms.minus(left, right).aged(change.rank))

    def with_due_folds(self) -> InverseState:
        return _WorstCaseTerms(self.terms.with_due_folds())

    def folded(self) -> InverseState:
        return _WorstCaseTerms(self.terms.folded())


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
        fold_at = self.fold_at or terms_before_fold(part.field, part.size)
        inverse = Deferred(part.inverse())
        if self.worst_case:
            return _WorstCaseTerms(SpreadTerms(inverse, half_of(fold_at)))
        return TermsState(inverse, fold_at)
