"""O(n^(ω-1)) an operation when the positions of all calls are known ahead (Corollary 4.2).

A step reads only a few rows of the inverse, and the schedule says which. So the engine brings up to date
only the rows that are about to be read, with a hierarchy of *levels*. Each level serves a *window*, which
is a run of consecutive steps, and each window is half as long as the one above it. A level keeps a *strip*:
the rows of the inverse that its window needs, as they were when the window began. It also lists the
updates since then.

When a window ends, the strip for the next one is computed from the level above and that level's updates.
For a window of 2^l steps, that is a product of a 2^l×n strip with 2^l updates, once in 2^l steps. The sum
over the levels is dominated by the top one, which holds all rows. The length of its window is the *period*.

Those levels gain only through fast products, which cutting a fold into bands would undo. So the worst-case
variant keeps one level, as `column` does. It uses the schedule to drop the rows that no later step needs,
and to give queries their share of each fold.

Both variants work on the transposed inverse if the schedule reads fewer columns than rows.
`formulab.engines.core` defines the other words.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self, TypeAlias

import numpy as np

from formulab.arguments import flag
from formulab.engines.base import Engine, threshold
from formulab.engines.core import jobs
from formulab.engines.core.border import Border
from formulab.engines.core.deferred import Deferred, fastest_threshold
from formulab.engines.core.factors import Change, Factor, positions, range_if_consecutive, sum_of_changes
from formulab.engines.core.inverse import InversePart, InverseState, plus_identity, read
from formulab.engines.core.schedule import Schedule
from formulab.engines.core.worst_case import SpreadBorder, half_of
from formulab.errors import ScheduleError, UsageError
from formulab.fields import Matrix, primitives
from formulab.fields.foreign import Values
from formulab.fields.storage.base import Array, Index

_RowsByStep: TypeAlias = Sequence[Sequence[Index]]
"""For each step of the schedule, the rows that it reads."""


def _renumbered(factor: Factor, strip_rows: Array) -> Factor:
    """Count a factor's positions within a strip. If the strip has rows 2, 5 and 9, position 5 becomes 1."""
    return factor.at(np.searchsorted(strip_rows, positions(factor.index)))


class _Level(NamedTuple):
    """One window, with its strip.

    Attributes:
        length: The steps that a window of this level normally has.
        stop: The number of the first step after this window.
        rows: Which rows of the inverse the strip has, in order.
        strip: Those rows, as they were when the window began.
        updates: The changes since then, except those that a lower level still lists.
    """

    length: int
    stop: int
    rows: Array
    strip: Matrix
    updates: tuple[Change, ...] = ()

    def current_rows(self, rows: Array) -> Matrix:
        """Return some of this level's rows after its updates, by Woodbury's identity."""
        left, right = sum_of_changes(self.updates, self.strip.field)
        border = Border.over(Deferred(self.strip), Change(left, _renumbered(right, self.rows)))
        return border.read(_renumbered(Factor(rows), self.rows), Factor(range(self.strip.shape[1])))


@dataclass(slots=True)
class _Windows(InverseState):
    """The amortised state.

    Attributes:
        levels: From the top down. After `advanced`, the lowest has no updates, so its strip is current.
        needs: The rows that each step reads.
        transposed: Whether the strips hold columns of the inverse as their rows.
        time: The number of the next step.
    """

    levels: tuple[_Level, ...]
    needs: _RowsByStep
    transposed: bool
    time: int = 0

    @property
    def pending(self) -> int:
        return sum(change.rank for level in self.levels for change in level.updates)

    def _rows_needed(self, start: int, stop: int) -> Array:
        """Return, in order, the rows that the steps from `start` to `stop` read."""
        indices = [positions(index) for step in self.needs[start:stop] for index in step]
        return np.unique(np.concatenate([np.empty(0, np.intp), *indices]))

    def _close_windows(self, stop: int) -> list[_Level]:
        """Return the levels without the windows that end before `stop`.

        A closed level hands its updates to the one above. The top one is folded instead, and begins anew.
        """
        levels = list(self.levels)
        while len(levels) > 1 and levels[-1].stop < stop:
            closed = levels.pop()
            above = levels[-1]
            levels[-1] = above._replace(updates=above.updates + closed.updates)
        top = levels[0]
        if top.stop < stop:
            return [_Level(top.length, self.time + top.length, top.rows, top.current_rows(top.rows))]
        return levels

    def _levels_for(self, steps: int) -> tuple[_Level, ...]:
        """Return the levels from which the next `steps` steps can be read.

        Windows that end too soon are closed. Then ever shorter ones are opened, until the lowest is no
        longer than those steps and has an up-to-date strip.
        """
        start, stop = self.time, self.time + steps
        levels = self._close_windows(stop)
        top = levels[0]
        levels[0] = top._replace(stop=max(top.stop, stop))  # A batch may be longer than a whole period.
        while levels[-1].length > steps or levels[-1].updates:
            above = levels[-1]
            length = max(above.length // 2, steps)
            end = min(start + length, above.stop)
            rows = self._rows_needed(start, end)
            levels.append(_Level(length, end, rows, above.current_rows(rows)))
        return tuple(levels)

    def prepared(self, steps: int) -> InverseState:
        return replace(self, levels=self._levels_for(steps))

    def advanced(self, steps: int) -> InverseState:
        return replace(self, levels=self._levels_for(steps), time=self.time + steps)

    def read(self, rows: Factor, columns: Factor) -> Matrix:
        lowest = self.levels[-1]
        if self.transposed:
            return read(lowest.strip, _renumbered(columns, lowest.rows), rows).T
        return read(lowest.strip, _renumbered(rows, lowest.rows), columns)

    def updated(self, change: Change) -> InverseState:
        plus_identity(self.read(change.right, change.left)).inv()  # Raises if K, and so N, is singular.
        if self.transposed:
            change = change.transposed()
        *upper, lowest = self.levels
        # `advanced` has just left the lowest level without updates, so none are overwritten here.
        return replace(self, levels=(*upper, lowest._replace(updates=(change,))))

    def folded(self) -> InverseState:
        past_every_window = self.levels[0].stop + 1
        return replace(self, levels=tuple(self._close_windows(past_every_window)))


@dataclass(slots=True, kw_only=True)
class _ShrinkingStrip(SpreadBorder):
    """The worst-case state: a border over just those rows of the inverse that steps to come will read.

    Attributes:
        last_use: For each row of the inverse, the last step that reads it, or -1 if none does.
        transposed: Whether the strip holds columns of the inverse as its rows.
        rows: The rows that the border's base has. Right factors in the border are numbered among these.
        next_rows: The rows that the job's result will have.
        time: The number of the next step.
        job_began: The time at which the latest job began.
        job_steps: The steps over which it should run: as many as lay between the job before and this one.
    """

    last_use: Array
    transposed: bool
    rows: Array
    next_rows: Array
    time: int = 0
    job_began: int = 0
    job_steps: int = 1

    @staticmethod
    def over(inverse: Matrix, needs: _RowsByStep, transposed: bool, period: int | None) -> _ShrinkingStrip:
        """Return the first state. `inverse` is already transposed, if it should be."""
        height, width = inverse.shape
        last_use = np.full(height, -1)
        for time, step in enumerate(needs):
            for index in step:
                last_use[positions(index)] = time
        rows = np.flatnonzero(last_use >= 0)
        return _ShrinkingStrip(
            border=Border.over(Deferred(primitives.take(inverse, range_if_consecutive(rows), range(width)))),
            half=half_of(period or fastest_threshold(len(rows))),
            last_use=last_use,
            transposed=transposed,
            rows=rows,
            next_rows=rows,
        )

    def advanced(self, steps: int) -> InverseState:
        time = self.time + steps
        if self.job is not None:  # Every step does its share, a query too.
            self.job.work(time - self.job_began, self.job_steps)
        return replace(self, time=time)

    def read(self, rows: Factor, columns: Factor) -> Matrix:
        if self.transposed:
            return self.border.read(_renumbered(columns, self.rows), rows).T
        return self.border.read(_renumbered(rows, self.rows), columns)

    def updated(self, change: Change) -> Self:
        left, right = change.transposed() if self.transposed else change
        # The base class is named because `super()` does not work in a dataclass with slots.
        return SpreadBorder.updated(self, Change(left, _renumbered(right, self.rows)))

    def with_new_job(self) -> Self:
        still_needed = np.flatnonzero(self.last_use[self.rows] >= self.time)
        return replace(
            self,
            job=jobs.fold_border(self.border, still_needed),
            next_rows=self.rows[still_needed],
            job_began=self.time,
            job_steps=max(self.time - self.job_began, 1),
        )

    def with_results(self, results: list[Matrix]) -> Self:
        # The new base has fewer rows, so the later changes are renumbered from the old strip to the new one.
        left, right = self.later
        in_whole_inverse = right.at(self.rows[positions(right.index)])
        later = Change(left, _renumbered(in_whole_inverse, self.next_rows))
        return replace(self, rows=self.next_rows, later=later).rebased(Deferred(results[-1]))


def _count_reads(needs: _RowsByStep) -> int:
    """Count the rows that all steps read, with repeats."""
    return sum(len(index) for step in needs for index in step)


def _default_period(needs: _RowsByStep, height: int) -> int:
    """Return how many average steps it takes to read `height` rows, rounded down to a power of two."""
    steps = min(len(needs), height * len(needs) // max(_count_reads(needs), 1))
    return 2 ** max(steps.bit_length() - 1, 0)


class LookAhead(Engine):
    """Column updates and row queries in O(n^(ω-1)) amortised, at positions that are known ahead.

    Row updates with column queries cost the same; the engine tells from the schedule which it has.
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
        rows_read = [step.rows for step in part.schedule]
        columns_read = [step.columns for step in part.schedule]
        transposed = _count_reads(columns_read) < _count_reads(rows_read)
        needs = columns_read if transposed else rows_read
        inverse = part.inverse().T if transposed else part.inverse()
        if self.worst_case:
            return _ShrinkingStrip.over(inverse, needs, transposed, self.period)
        height = inverse.shape[0]
        period = self.period or _default_period(needs, height)
        top = _Level(length=period, stop=period, rows=np.arange(height), strip=inverse)
        return _Windows((top,), needs, transposed)
