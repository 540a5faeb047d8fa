"""Folds that are spread over the updates that follow them, for `worst_case=True`.

When half of a threshold is pending, an engine starts a job that folds that half. Each later update does
its share of the job, and is still answered from the old base. By the time the other half has come, the
result is ready and takes the old base's place. An update that brings half a threshold by itself is as dear
as a fold anyway, and makes it at once.

`SpreadTerms` does this for pending terms, and `SpreadBorder` for a border. `formulab.engines.core` defines
those words.
"""

from __future__ import annotations

from abc import abstractmethod
from dataclasses import dataclass, replace
from typing import Self

from formulab.engines.core import jobs
from formulab.engines.core.border import Border, BorderState
from formulab.engines.core.deferred import Deferred
from formulab.engines.core.factors import NO_CHANGE, Change, sum_of_changes
from formulab.fields import Matrix, primitives


def half_of(threshold: int) -> int:
    """Return the pending rank at which to start a job, so that it ends before the threshold is reached."""
    return max(threshold // 2, 1)


@dataclass(slots=True)
class SpreadTerms:
    """A `Deferred` whose older terms are being folded by a job.

    Attributes:
        matrix: The old base with all pending terms. Reads go here.
        half: The number of terms at which a job starts, and the rank of updates over which it runs.
        job: The fold under way, if there is one.
        later: The terms that have come since the job began. Its base is never read.
        age: The rank of the updates since the job began.
    """

    matrix: Deferred
    half: int
    job: jobs.Job | None = None
    later: Deferred | None = None
    age: int = 0

    def minus(self, left: Matrix, right: Matrix) -> SpreadTerms:
        """Return the matrix minus `left @ right`, with the product left pending."""
        later = None if self.later is None else self.later.minus(left, right)
        return SpreadTerms(self.matrix.minus(left, right), self.half, self.job, later, self.age)

    def aged(self, rank: int) -> SpreadTerms:
        """Count an update of this rank, whose share of the job `with_due_folds` will do."""
        return SpreadTerms(self.matrix, self.half, self.job, self.later, self.age + rank)

    def with_due_folds(self) -> SpreadTerms:
        """Do the share of the job that is due. If that finishes it, take its result and start the next."""
        matrix, half = self.matrix, self.half
        if self.job is not None and self.later is not None:
            if self.age < half:
                self.job.work(self.age, half)
                return self
            (new_base,) = self.job.results()
            matrix = Deferred(new_base, self.later.lefts, self.later.rights)
        if matrix.pending < half:
            return SpreadTerms(matrix, half)
        if matrix.pending < 2 * half:
            return SpreadTerms(matrix, half, jobs.fold_terms(matrix), later=Deferred(matrix.base))
        return SpreadTerms(matrix.folded(), half)  # A whole threshold is pending: too much to spread.

    def folded(self) -> SpreadTerms:
        """Fold all terms now, and drop any job."""
        return SpreadTerms(self.matrix.folded(), self.half)


@dataclass(slots=True, kw_only=True)
class SpreadBorder(BorderState):
    """A border whose older changes are being moved into its base by a job. Subclasses say which job.

    Attributes:
        half: The rank at which a job starts, and the rank of updates over which it runs.
        job: The fold under way, if there is one.
        later: The changes that have come since the job began. They are also the last ones in `border`.
    """

    half: int
    job: jobs.Job | None = None
    later: Change = NO_CHANGE

    @abstractmethod
    def with_new_job(self) -> Self:
        """Return the state with a job that folds the whole border."""

    @abstractmethod
    def with_results(self, results: list[Matrix]) -> Self:
        """Return the state whose base is made from the finished job's results. Build it with `rebased`."""

    def updated(self, change: Change) -> Self:
        """Return the state with the change in its border, and among the later ones if a job is running."""
        later = (
            NO_CHANGE if self.job is None else sum_of_changes([self.later, change], self.border.core.field)
        )
        return replace(self, border=self.border.extended(change), later=later)

    def rebased(self, base: Deferred) -> Self:
        """Return the state whose border is the later changes alone, over a base that has the older ones.

        This needs no inversion. The K of the later changes is the Schur complement of the older part of the
        whole K, so its inverse is the bottom right corner of K⁻¹.
        """
        rank = self.border.change.rank
        corner = range(rank - self.later.rank, rank)
        border = Border(base, self.later, primitives.take(self.border.core, corner, corner))
        return replace(self, border=border, job=None, later=NO_CHANGE)

    def with_empty_border(self) -> Self:
        """Move the whole border into the base now, in place of any job under way."""
        started = replace(self, later=NO_CHANGE).with_new_job()
        assert started.job is not None
        return started.with_results(started.job.results())

    def with_due_folds(self) -> Self:
        """Do the share of the job that is due. If that finishes it, take its result and start the next."""
        if self.job is not None:
            if self.later.rank < self.half:
                self.job.work(self.later.rank, self.half)
                return self
            return self.with_results(self.job.results()).with_due_folds()
        rank = self.border.change.rank
        if rank < self.half:
            return self
        if rank < 2 * self.half:
            return self.with_new_job()
        return self.with_empty_border()  # A whole threshold is pending: too much to spread.

    def folded(self) -> Self:
        """Fold everything now."""
        return self.with_empty_border()
