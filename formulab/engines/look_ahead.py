"""O(n^(ω-1)) an operation when positions are known ahead (Corollary 4.2).

Level l keeps the rows of the inverse that the current window of 2^l steps needs, as they were when
the window began. When a window ends, the next one's rows come from the level above and the updates
since that level's own window began. That is a product of a 2^l×n strip with 2^l updates once in
2^l steps, and the sum over the levels is dominated by the top one.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from formulab.engines.base import Engine, threshold
from formulab.engines.core.border import Border
from formulab.engines.core.deferred import Deferred
from formulab.engines.core.factors import Change, Factor, positions, together
from formulab.engines.core.inverse import Inverse, Part, plus_identity, read
from formulab.engines.core.schedule import Schedule
from formulab.errors import ScheduleError, UsageError
from formulab.fields import Matrix
from formulab.fields.foreign import Values
from formulab.fields.storage.base import Array, Index


class _Level(NamedTuple):
    length: int
    stop: int
    rows: Array
    strip: Matrix
    updates: tuple[Change, ...] = ()

    def local(self, factor: Factor) -> Factor:
        """Renumber a factor from rows of W to rows of the strip."""
        return Factor(np.searchsorted(self.rows, positions(factor.index)), factor.values, factor.weights)

    def current(self, rows: Array) -> Matrix:
        """Return some of this level's rows after its updates."""
        left, right = together(self.updates, self.strip.field)
        border = Border.over(Deferred(self.strip), Change(left, self.local(right)))
        return border.read(self.local(Factor(rows)), Factor(range(self.strip.shape[1])))


@dataclass(slots=True)
class _Windows(Inverse):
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

    def advanced(self, steps: int) -> Inverse:
        start, stop = self.time, self.time + steps
        levels = self._unwound(stop)
        levels[0] = levels[0]._replace(stop=max(levels[0].stop, stop))
        while (above := levels[-1]).length > steps or above.updates:
            length = max(above.length // 2, steps)
            end = min(start + length, above.stop)
            rows = self._needed(start, end)
            levels.append(_Level(length, end, rows, above.current(rows)))
        return replace(self, levels=tuple(levels), time=stop)

    def read(self, rows: Factor, columns: Factor) -> Matrix:
        lowest = self.levels[-1]
        if self.transposed:
            return read(lowest.strip, lowest.local(columns), rows).T
        return read(lowest.strip, lowest.local(rows), columns)

    def updated(self, change: Change) -> Inverse:
        plus_identity(self.read(change.right, change.left)).inv()  # Refuses a singular result.
        lowest = self.levels[-1]._replace(updates=(change.transposed() if self.transposed else change,))
        return replace(self, levels=(*self.levels[:-1], lowest))

    def folded(self) -> Inverse:
        return replace(self, levels=tuple(self._unwound(self.levels[0].stop + 1)))


class LookAhead(Engine):
    """Column updates and row queries in O(n^(ω-1)) amortised, at positions that are known ahead.

    Row updates with column queries cost the same; the schedule decides which way the engine faces.
    A schedule that mixes the two is exact too, at O(n²) a step.

    Args:
        matrix: The matrix to invert, when the engine works alone.
        schedule: With a matrix, every call in order, as its name and positions: for example
            `[("set_column", 3), ("row", 0)]`. With `maintain`, give the schedule there.
        period: The steps in the top window. The default lets it touch about n rows.
    """

    name = "look_ahead"
    _needs_schedule = True

    def __init__(
        self, matrix: Values | None = None, schedule: Schedule | None = None, *, period: int | None = None
    ) -> None:
        self.period = threshold(period, "period")
        if matrix is None:
            if schedule is not None:
                raise UsageError("without a matrix, pass the schedule to maintain, not to the engine")
        elif schedule is None:
            raise ScheduleError('look_ahead needs a schedule, such as [("set_column", 3), ("row", 0)]')
        else:
            self._open(matrix, schedule)

    def _start(self, part: Part) -> Inverse:
        by_rows = [step.rows for step in part.schedule]
        by_columns = [step.columns for step in part.schedule]
        work = [sum(len(index) for step in side for index in step) for side in (by_rows, by_columns)]
        transposed = work[1] < work[0]
        strip = part.inverse().T if transposed else part.inverse()
        height = strip.shape[0]
        steps = min(len(by_rows), height * len(by_rows) // max(min(work), 1))
        period = self.period or 1 << max(steps.bit_length() - 1, 0)
        top = _Level(period, period, np.arange(height), strip)
        return _Windows((top,), by_columns if transposed else by_rows, transposed)
