"""O(n^(ω-1)) an operation when positions are known ahead (Corollary 4.2).

Level l keeps the rows of the inverse that the current window of 2^l steps needs, as they were when
the window began. When a window ends, the next one's rows come from the level above and the updates
since that level's own window began. That is a product of a 2^l×n strip with 2^l updates once in
2^l steps, and the sum over the levels is dominated by the top one.

Those levels gain only through fast products, which cutting into bands would undo. So the worst-case
variant keeps one level, as `column` does, and uses the schedule to face the right way, to drop the rows
that no later step needs, and to give queries their share of each fold.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from formulab.arguments import flag
from formulab.engines.base import Engine, threshold
from formulab.engines.core import jobs
from formulab.engines.core.border import Border
from formulab.engines.core.deferred import Deferred, balanced_count
from formulab.engines.core.factors import Change, Factor, positions, simplest, together
from formulab.engines.core.inverse import InversePart, InverseState, plus_identity, read
from formulab.engines.core.schedule import Schedule
from formulab.engines.core.spreading import SpreadBorder, half_of
from formulab.errors import ScheduleError, UsageError
from formulab.fields import Matrix, primitives
from formulab.fields.foreign import Values
from formulab.fields.storage.base import Array, Index


def _local(rows: Array, factor: Factor) -> Factor:
    """Renumber a factor from rows of W to rows of a strip that has these."""
    return Factor(np.searchsorted(rows, positions(factor.index)), factor.values, factor.weights)


class _Level(NamedTuple):
    length: int
    stop: int
    rows: Array
    strip: Matrix
    updates: tuple[Change, ...] = ()

    def local(self, factor: Factor) -> Factor:
        """Renumber a factor from rows of W to rows of the strip."""
        return _local(self.rows, factor)

    def current(self, rows: Array) -> Matrix:
        """Return some of this level's rows after its updates."""
        left, right = together(self.updates, self.strip.field)
        border = Border.over(Deferred(self.strip), Change(left, self.local(right)))
        return border.read(self.local(Factor(rows)), Factor(range(self.strip.shape[1])))


@dataclass(slots=True)
class _Windows(InverseState):
    """The levels from the top down. If `transposed`, they hold columns of W as their rows."""

    levels: tuple[_Level, ...]
    needs: Sequence[Sequence[Index]]
    transposed: bool
    time: int = 0

    @property
    def pending(self) -> int:
        return sum(change.rank for level in self.levels for change in level.updates)

    def _needed(self, start: int, stop: int) -> Array:
        indices = (positions(index) for step in self.needs[start:stop] for index in step)
        return np.unique(np.concatenate([np.empty(0, np.intp), *indices]))

    def _unwound(self, stop: int) -> list[_Level]:
        """Close the windows that end before `stop`. The top one is folded and begins anew."""
        levels = list(self.levels)
        while len(levels) > 1 and levels[-1].stop < stop:
            updates = levels.pop().updates
            levels[-1] = levels[-1]._replace(updates=levels[-1].updates + updates)
        if (top := levels[0]).stop < stop:
            levels = [_Level(top.length, self.time + top.length, top.rows, top.current(top.rows))]
        return levels

    def _opened(self, steps: int) -> tuple[_Level, ...]:
        """Return levels of which the lowest has no updates, and has the rows for the next steps."""
        start, stop = self.time, self.time + steps
        levels = self._unwound(stop)
        levels[0] = levels[0]._replace(stop=max(levels[0].stop, stop))
        while (above := levels[-1]).length > steps or above.updates:
            length = max(above.length // 2, steps)
            end = min(start + length, above.stop)
            rows = self._needed(start, end)
            levels.append(_Level(length, end, rows, above.current(rows)))
        return tuple(levels)

    def prepared(self, steps: int) -> InverseState:
        return replace(self, levels=self._opened(steps))

    def advanced(self, steps: int) -> InverseState:
        return replace(self, levels=self._opened(steps), time=self.time + steps)

    def read(self, rows: Factor, columns: Factor) -> Matrix:
        lowest = self.levels[-1]
        if self.transposed:
            return read(lowest.strip, lowest.local(columns), rows).T
        return read(lowest.strip, lowest.local(rows), columns)

    def updated(self, change: Change) -> InverseState:
        plus_identity(self.read(change.right, change.left)).inv()  # Refuses a singular result.
        lowest = self.levels[-1]._replace(updates=(change.transposed() if self.transposed else change,))
        return replace(self, levels=(*self.levels[:-1], lowest))

    def folded(self) -> InverseState:
        return replace(self, levels=tuple(self._unwound(self.levels[0].stop + 1)))


@dataclass(slots=True, kw_only=True)
class _Strip(SpreadBorder):
    """A border over the rows of W, or of its transpose, that steps to come will need.

    Attributes:
        last_use: For each row of W, the last step that needs it.
        rows: The rows that the border's base has.
        coming: Those that the job's result will have.
        began: When the last two jobs began. A job is due after as many steps as lay between them.
    """

    last_use: Array
    transposed: bool
    rows: Array
    coming: Array
    time: int = 0
    began: tuple[int, int] = (0, 0)

    def advanced(self, steps: int) -> InverseState:
        if self.job:
            before, start = self.began
            self.job.work(self.time + steps - start, max(start - before, 1))
        return replace(self, time=self.time + steps)

    def read(self, rows: Factor, columns: Factor) -> Matrix:
        if self.transposed:
            return self.border.read(_local(self.rows, columns), rows).T
        return self.border.read(_local(self.rows, rows), columns)

    def updated(self, change: Change) -> Self:
        left, right = change.transposed() if self.transposed else change
        return SpreadBorder.updated(self, Change(left, _local(self.rows, right)))

    def _begun(self) -> Self:
        places = np.flatnonzero(self.last_use[self.rows] >= self.time)
        job = jobs.writing_out(self.border, places)
        return replace(self, job=job, coming=self.rows[places], began=(self.began[1], self.time))

    def _finished(self, results: list[Matrix]) -> Self:
        left, right = self.later
        right = _local(self.coming, Factor(self.rows[positions(right.index)], right.values, right.weights))
        renumbered = replace(self, rows=self.coming, later=Change(left, right))
        return renumbered._rebased(Deferred(results[-1]))  # noqa: SLF001 - another state of this class.


def _strip(whole: Matrix, needs: Sequence[Sequence[Index]], transposed: bool, period: int | None) -> _Strip:
    last_use = np.full(whole.shape[0], -1)
    for time, step in enumerate(needs):
        for index in step:
            last_use[positions(index)] = time
    rows = np.flatnonzero(last_use >= 0)
    border = Border.over(Deferred(primitives.take(whole, simplest(rows), range(whole.shape[1]))))
    half = half_of(period or balanced_count(len(rows)))
    return _Strip(border=border, half=half, last_use=last_use, transposed=transposed, rows=rows, coming=rows)


class LookAhead(Engine):
    """Column updates and row queries in O(n^(ω-1)) amortised, at positions that are known ahead.

    Row updates with column queries cost the same; the schedule decides which way the engine faces.
    A schedule that mixes the two is exact too, at O(n²) a step.

    Args:
        matrix: The matrix to invert, when the engine works alone.
        schedule: With a matrix, every call in order, as its name and positions: for example
            `[("set_column", 3), ("row", 0)]`. With `maintain`, give the schedule there.
        period: The steps in the top window. The default lets it touch about n rows.
        worst_case: Spread each fold over the updates that follow, so that no step is much dearer
            than the others. `period` is then the most updates that may be pending, by default 3√n.
    """

    name = "look_ahead"
    _needs_schedule = True

    def __init__(
        self,
        matrix: Values | None = None,
        schedule: Schedule | None = None,
        *,
        period: int | None = None,
        worst_case: bool = False,
    ) -> None:
        self.worst_case = flag(worst_case, "worst_case")
        self.period = threshold(period, "period")
        if matrix is None:
            if schedule is not None:
                raise UsageError("without a matrix, pass the schedule to maintain, not to the engine")
        elif schedule is None:
            raise ScheduleError('look_ahead needs a schedule, such as [("set_column", 3), ("row", 0)]')
        else:
            self._open(matrix, schedule)

    def _start(self, part: InversePart) -> InverseState:
        by_rows = [step.rows for step in part.schedule]
        by_columns = [step.columns for step in part.schedule]
        work = [sum(len(index) for step in side for index in step) for side in (by_rows, by_columns)]
        transposed = work[1] < work[0]
        strip = part.inverse().T if transposed else part.inverse()
        needs, height = by_columns if transposed else by_rows, strip.shape[0]
        if self.worst_case:
            return _strip(strip, needs, transposed, self.period)
        steps = min(len(by_rows), height * len(by_rows) // max(min(work), 1))
        period = self.period or 1 << max(steps.bit_length() - 1, 0)
        top = _Level(period, period, np.arange(height), strip)
        return _Windows((top,), needs, transposed)
