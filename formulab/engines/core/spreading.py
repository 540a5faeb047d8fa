"""Folds that are spread over the updates that follow them, for `worst_case=True`.

When half of a threshold is pending, an engine freezes that half and starts a job on it. Each later
update does its share of the job, and is answered from the old base. By the time the other half has
come, the result is ready and takes the old base's place. A step that brings half a threshold by itself
has paid for a fold, and makes it at once.
"""

from __future__ import annotations

from abc import abstractmethod
from dataclasses import dataclass, replace
from typing import Self

from formulab.engines.core import jobs
from formulab.engines.core.border import Border, Bordered
from formulab.engines.core.deferred import Deferred
from formulab.engines.core.factors import Change, Factor, together
from formulab.fields import Matrix, primitives

_NOTHING = Change(Factor(range(0)), Factor(range(0)))


def half_of(threshold: int) -> int:
    """Return how many updates to freeze, so that fewer than a threshold are ever pending."""
    return max(threshold // 2, 1)


@dataclass(slots=True)
class SpreadTerms:
    """A `Deferred` whose older terms are being folded.

    Attributes:
        later: The terms that have come since the job began, over a base that does not matter.
        age: The rank of the updates since then.
    """

    kept: Deferred
    half: int
    job: jobs.Job | None = None
    later: Deferred | None = None
    age: int = 0

    def minus(self, left: Matrix, right: Matrix) -> SpreadTerms:
        """Subtract `left @ right`."""
        later = self.later and self.later.minus(left, right)
        return SpreadTerms(self.kept.minus(left, right), self.half, self.job, later, self.age)

    def aged(self, rank: int) -> SpreadTerms:
        """Note an update, which owes the job a share."""
        return SpreadTerms(self.kept, self.half, self.job, self.later, self.age + rank)

    def with_due_folds(self) -> SpreadTerms:
        """Do the work that is owed."""
        kept, half = self.kept, self.half
        if self.job and self.later:
            if self.age < half:
                self.job.work(self.age, half)
                return self
            kept = Deferred(self.job.results()[-1], self.later.lefts, self.later.rights)
        if half <= kept.pending < 2 * half:
            return SpreadTerms(kept, half, jobs.folding(kept), Deferred(kept.base))
        return SpreadTerms(kept if kept.pending < half else kept.folded(), half)


@dataclass(slots=True, kw_only=True)
class SpreadBorder(Bordered):
    """A border whose older changes are being moved into its base. `later` is the others."""

    half: int
    job: jobs.Job | None = None
    later: Change = _NOTHING

    def updated(self, change: Change) -> Self:
        later = together([self.later, change], self.border.core.field) if self.job else _NOTHING
        return replace(self, border=self.border.extended(change), later=later)

    @abstractmethod
    def _begun(self) -> Self:
        """Return the state with a job on the whole border."""

    @abstractmethod
    def _finished(self, results: list[Matrix]) -> Self:
        """Return the state that the job's results give, by way of `_rebased`."""

    def _rebased(self, base: Deferred) -> Self:
        """Lay the later changes over a base that has the older ones.

        Their own K is the Schur complement of the older part of K, so its inverse is a corner of K⁻¹.
        """
        last = range(self.border.change.rank - self.later.rank, self.border.change.rank)
        border = Border(base, self.later, primitives.take(self.border.core, last, last))
        return replace(self, border=border, job=None, later=_NOTHING)

    def _emptied(self) -> Self:
        """Move the whole border into the base now."""
        begun = replace(self, later=_NOTHING)._begun()  # noqa: SLF001 - another state of this class.
        assert begun.job
        return begun._finished(begun.job.results())  # noqa: SLF001 - the same.

    def with_due_folds(self) -> Self:
        if self.job:
            if self.later.rank < self.half:
                self.job.work(self.later.rank, self.half)
                return self
            return self._finished(self.job.results()).with_due_folds()
        rank = self.border.change.rank
        return self if rank < self.half else self._begun() if rank < 2 * self.half else self._emptied()

    def folded(self) -> Self:
        return self._emptied()
