"""Jobs: folds that can be computed a little at a time.

A fold is a few large matrix products. Any band of rows of a product can be computed alone, so a job
lists those products as stages and does as many rows as a given share of the total cost allows.
`worst_case.py` decides when to start a job and how much of it each update does. The words "fold",
"border" and "term" are defined in `formulab.engines.core`.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from formulab.engines.core.border import Border
from formulab.engines.core.deferred import Deferred
from formulab.engines.core.factors import Factor, range_if_consecutive
from formulab.engines.core.inverse import read
from formulab.fields import Field, Matrix, bulk
from formulab.fields.storage.base import Array


class _Stage:
    """One matrix that is computed from the top down.

    Args:
        field: The field of its entries.
        shape: Its shape.
        row_cost: About how many operations one row takes.
        band: Computes a range of its rows.
    """

    def __init__(
        self, field: Field, shape: tuple[int, int], row_cost: int, band: Callable[[range], Matrix]
    ) -> None:
        self.result = bulk.Bands(field, *shape)
        self.row_cost = max(row_cost, 1)
        self.band = band
        self.cost = shape[0] * self.row_cost

    def spend(self, budget: int) -> None:
        """Compute further rows, until this much has been spent on the stage in all."""
        affordable_rows = min(budget, self.cost) // self.row_cost
        if affordable_rows > self.result.height:
            self.result.append(self.band(range(self.result.height, affordable_rows)))


class Job:
    """Stages in order, each of which may use the results of those before it.

    This is the one mutable thing in an engine's state. That is safe because its results depend only on
    matrices that never change: work that a rolled-back update did on it is still right, and stays done.
    """

    def __init__(self, *stages: _Stage) -> None:
        self._stages = stages
        self._cost = sum(stage.cost for stage in stages)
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
            self.work(done=1, total=1)
            self._results = [stage.result.matrix() for stage in self._stages]
        return self._results

    def __reduce__(self) -> tuple[Any, ...]:
        """Stages hold closures, which cannot be pickled. So a copy is a job that is already finished."""
        return Job, (), {"_results": self.results()}


def _row_cost(factor: Factor) -> int:
    """Return the operations for one row times a factor: gathering its entries, and any product."""
    if factor.values is None:
        return len(factor.index)
    return len(factor.index) * (factor.width + 1)


def _product_stages(matrix: Deferred, factor: Factor, core: Matrix | None = None) -> tuple[_Stage, _Stage]:
    """Return the stages of `matrix @ factor @ core`, where `matrix` is base - U V.

    The first is V @ factor. The second is the product itself, (base @ factor - U @ first) @ core.
    """
    field = matrix.base.field
    all_terms = Factor(range(matrix.pending))

    def first_band(rows: range) -> Matrix:
        return read(matrix.rights.matrix, Factor(rows), factor)

    first = _Stage(field, (matrix.pending, factor.width), _row_cost(factor), first_band)

    def second_band(rows: range) -> Matrix:
        u = read(matrix.lefts.matrix, all_terms, Factor(rows)).T
        block = bulk.subtract_product(read(matrix.base, Factor(rows), factor), u, first.result.matrix())
        return block if core is None else block @ core

    row_cost = _row_cost(factor) + factor.width * matrix.pending
    if core is not None:
        row_cost += factor.width**2
    return first, _Stage(field, (matrix.shape[0], factor.width), row_cost, second_band)


def _right_side_stages(border: Border) -> tuple[_Stage, _Stage]:
    """Return the stages of (core rightᵀ base)ᵀ. Transposed, it has many short rows to cut into bands."""
    base = border.base
    transposed_base = Deferred(base.base.T, base.rights, base.lefts)
    return _product_stages(transposed_base, border.change.right, border.core.T)


def fold_terms(matrix: Deferred) -> Job:
    """Return the job whose only result is `matrix`, written out."""
    row_cost = matrix.pending * matrix.shape[1]
    return Job(
        _Stage(matrix.base.field, matrix.shape, row_cost, lambda rows: matrix.rows_times(Factor(rows)))
    )


def border_to_terms(border: Border) -> Job:
    """Return the job whose last two results are U and V with `border = border.base - U Vᵀ`."""
    before_u, u = _product_stages(border.base, border.change.left)
    before_v, v = _right_side_stages(border)
    return Job(before_u, before_v, u, v)


def fold_border(border: Border, rows: Array) -> Job:
    """Return the job whose last result is these rows of a border. Its base must have no pending terms.

    The rows are base[rows] - (base[rows] left) Vᵀ, where the earlier stages compute V = (core rightᵀ base)ᵀ.
    """
    base, left = border.base, border.change.left
    width = base.shape[1]
    before_v, v = _right_side_stages(border)

    def band(places: range) -> Matrix:
        base_rows = base.rows_times(Factor(range_if_consecutive(rows[places.start : places.stop])))
        return bulk.subtract_product(base_rows, left.columns_of(base_rows), v.result.matrix().T)

    row_cost = _row_cost(left) + (left.width + 1) * width
    return Job(before_v, v, _Stage(base.base.field, (len(rows), width), row_cost, band))
