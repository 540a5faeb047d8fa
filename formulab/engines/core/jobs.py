"""Products of frozen matrices, computed a band of rows at a time."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from formulab.engines.core.border import Border
from formulab.engines.core.deferred import Deferred
from formulab.engines.core.factors import Factor, simplest
from formulab.engines.core.inverse import read
from formulab.fields import Field, Matrix, bulk
from formulab.fields.storage.base import Array


class _Stage:
    """A matrix of which `band` computes any rows, at about `row_cost` operations each."""

    def __init__(
        self, field: Field, shape: tuple[int, int], row_cost: int, band: Callable[[range], Matrix]
    ) -> None:
        self.result, self.row_cost, self.band = bulk.Bands(field, *shape), max(row_cost, 1), band
        self.cost = shape[0] * self.row_cost

    def spend(self, budget: int) -> None:
        """Go on until this much has been spent on the stage in all."""
        if rows := range(self.result.height, min(budget, self.cost) // self.row_cost):
            self.result.append(self.band(rows))


class Job:
    """Stages in order, each of which may use the results of those before it.

    This is the one mutable thing in an engine's state. Its results depend on frozen matrices alone, so
    work that an undone step did on it simply stays done.
    """

    def __init__(self, *stages: _Stage) -> None:
        self._stages, self._cost = stages, sum(stage.cost for stage in stages)
        self._results: list[Matrix] | None = None

    def work(self, done: int, total: int) -> None:
        """Go on until the share `done / total` of the cost has been spent."""
        budget = self._cost * done // total
        for stage in self._stages:
            stage.spend(budget)
            budget -= stage.cost

    def results(self) -> list[Matrix]:
        """Finish, and return the matrix of each stage."""
        if self._results is None:
            self.work(1, 1)
            self._results = [stage.result.matrix() for stage in self._stages]
        return self._results

    def __reduce__(self) -> tuple[Any, ...]:
        return Job, (), {"_results": self.results()}


def _cost(factor: Factor) -> int:
    """Price multiplying one row by a factor."""
    return len(factor.index) * (1 if factor.values is None else factor.width + 1)


def _times(kept: Deferred, factor: Factor, core: Matrix | None = None) -> tuple[_Stage, _Stage]:
    """Return the stages of `kept @ factor @ core`. The first takes the factor through the pending terms."""
    field, terms, width = kept.base.field, Factor(range(kept.pending)), factor.width
    through = _Stage(
        field,
        (kept.pending, width),
        _cost(factor),
        lambda rows: read(kept.rights.matrix, Factor(rows), factor),
    )

    def band(rows: range) -> Matrix:
        lefts = read(kept.lefts.matrix, terms, Factor(rows)).T
        block = bulk.subtract_product(read(kept.base, Factor(rows), factor), lefts, through.result.matrix())
        return block if core is None else block @ core

    row_cost = _cost(factor) + width * (kept.pending + (0 if core is None else width))
    return through, _Stage(field, (kept.base.shape[0], width), row_cost, band)


def _sides(border: Border) -> tuple[_Stage, _Stage]:
    """Return the stages of the transpose of `core @ rightᵀ @ base`."""
    base = border.base
    return _times(Deferred(base.base.T, base.rights, base.lefts), border.change.right, border.core.T)


def folding(kept: Deferred) -> Job:
    """Return the job whose result is `kept`, written out."""
    shape = kept.base.shape
    return Job(_Stage(kept.base.field, shape, kept.pending * shape[1], lambda rows: kept.under(Factor(rows))))


def factoring(border: Border) -> Job:
    """Return the job whose last two results are U and V with `border = border.base - U Vᵀ`."""
    (first, left), (second, right) = _times(border.base, border.change.left), _sides(border)
    return Job(first, second, left, right)


def writing_out(border: Border, rows: Array) -> Job:
    """Return the job whose last result is some rows of a border, whose base has no pending terms."""
    base, left = border.base, border.change.left
    (through, down), width = _sides(border), base.base.shape[1]

    def band(places: range) -> Matrix:
        block = base.under(Factor(simplest(rows[places.start : places.stop])))
        return bulk.subtract_product(block, left.columns_of(block), down.result.matrix().T)

    row_cost = _cost(left) + (left.width + 1) * width
    return Job(through, down, _Stage(base.base.field, (len(rows), width), row_cost, band))
