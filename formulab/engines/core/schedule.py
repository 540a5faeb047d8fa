"""Schedules: the positions of all updates and queries, known ahead.

The `look_ahead` engine keeps only the rows of the inverse that the next steps will read. This module
checks a user's schedule (`checked_steps`), works out which rows and columns each step reads (`reaches`),
and refuses a call that departs from the schedule (`require`).
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

from formulab.arguments import position
from formulab.engines.core.factors import Factor
from formulab.engines.core.inputs import AXIS_NAMES, COLUMN, ROW, Input, Placement
from formulab.engines.core.inverse import Reach
from formulab.errors import FormulabError, ScheduleError
from formulab.fields.indexing import to_index
from formulab.fields.storage.base import Index

Schedule: TypeAlias = Iterable[str | Sequence[object]]
"""Calls to come, each as its name and its arguments without the values."""

# For each method that can be scheduled, the axes on which it takes a position.
_UPDATE_AXES = {
    "set_entry": (ROW, COLUMN),
    "set_row": (ROW,),
    "set_column": (COLUMN,),
    "add_product": (),
    "set_input": (),
}
_QUERY_AXES = {
    "entry": (ROW, COLUMN),
    "row": (ROW,),
    "column": (COLUMN,),
    "value": (),
    "submatrix": (ROW, COLUMN),
}
_AXES = _UPDATE_AXES | _QUERY_AXES


class ScheduledCall(NamedTuple):
    """One checked step of a schedule.

    Attributes:
        method: The name of the update or the query.
        input_name: The input that an update changes, or `None` for a query.
        positions: A row, a column, both or neither. `submatrix` has a tuple of each.
    """

    method: str
    input_name: str | None = None
    positions: tuple[int | tuple[int, ...], ...] = ()

    def __str__(self) -> str:
        arguments = [] if self.input_name is None else [self.input_name]
        arguments += map(str, self.positions)
        return f"{self.method}({', '.join(arguments)})"


def as_integers(index: Index) -> tuple[int, ...]:
    """Return the rows or the columns of a `submatrix` step, as plain integers that print well."""
    return tuple(map(int, index))


def checked_steps(
    schedule: Schedule, shape: tuple[int, int], find: Callable[[Any], Input]
) -> list[ScheduledCall]:
    """Check a user's schedule.

    Args:
        schedule: The steps as the user wrote them.
        shape: The shape of the output that queries read.
        find: Returns the input for a name or a symbol, or raises one of our errors.
    """
    if not isinstance(schedule, Iterable):
        raise ScheduleError(f"a schedule is a list of steps, not a {type(schedule).__name__}")
    steps = []
    for number, step in enumerate(schedule):
        try:
            steps.append(_checked_step(step, shape, find))
        except FormulabError as error:
            raise ScheduleError(f"step {number} of the schedule, {step!r}: {error}") from None
    return steps


def _checked_step(step: object, shape: tuple[int, int], find: Callable[[Any], Input]) -> ScheduledCall:
    if isinstance(step, str):
        step = (step,)
    # The names are searched as a list, since what stands first in the step may not be hashable.
    if not isinstance(step, tuple | list) or not step or step[0] not in list(_AXES):
        raise ScheduleError(f"a step is a tuple that starts with one of {', '.join(_AXES)}")
    method, *arguments = step
    axes = _AXES[method]
    is_update = method in _UPDATE_AXES
    expected_count = len(axes) + 1 if is_update else len(axes)  # An update names its input first.
    if len(arguments) != expected_count:
        raise ScheduleError(f"{method} is scheduled with {len(axes)} positions and no values")

    input_name = None
    if is_update:
        target = find(arguments.pop(0))
        input_name, shape = target.name, target.shape
    places: list[int | tuple[int, ...]] = []
    for axis, given in zip(axes, arguments, strict=True):
        if method == "submatrix":
            places.append(as_integers(to_index(given, shape[axis], AXIS_NAMES[axis])))
        else:
            places.append(position(given, shape[axis], AXIS_NAMES[axis]))
    return ScheduledCall(method, input_name, tuple(places))


def reaches(
    steps: Iterable[ScheduledCall],
    inputs: Mapping[str, Input],
    placements: Mapping[str, Sequence[Placement]],
    answer: tuple[range, range] | None,
) -> list[Reach]:
    """Work out which rows and columns of one maintained inverse W each step reads.

    Args:
        steps: The checked schedule.
        inputs: The mutable inputs, by name.
        placements: Where each input stands in the matrix that is inverted.
        answer: The rows and columns of W that hold the output, or `None` if queries do not read this W.
    """
    found = []
    for step in steps:
        if step.input_name is not None:
            found.append(_update_reach(step, inputs[step.input_name], placements))
        elif answer is not None:
            found.append(_query_reach(step, *answer))
        else:
            found.append(Reach(rows=[], columns=[]))  # A query, which reads some other inverse.
    return found


def _selected(step: ScheduledCall, shape: tuple[int, int]) -> tuple[Index, Index]:
    """Return the rows and the columns that a step names. On an axis with no position, that is all."""
    given = dict(zip(_AXES[step.method], step.positions, strict=True))
    rows = to_index(given.get(ROW, slice(None)), shape[ROW], "row")
    columns = to_index(given.get(COLUMN, slice(None)), shape[COLUMN], "column")
    return rows, columns


def _shifted(index: Index, offset: int) -> Index:
    return Factor(index).shifted(offset).index


def _query_reach(step: ScheduledCall, answer_rows: range, answer_columns: range) -> Reach:
    rows, columns = _selected(step, (len(answer_rows), len(answer_columns)))
    return Reach([_shifted(rows, answer_rows.start)], [_shifted(columns, answer_columns.start)])


def _written_blocks(step: ScheduledCall, target: Input) -> list[tuple[str, Index, Index]]:
    """Return each block that an update may change, as an input's name, its rows and its columns."""
    rows, columns = _selected(step, target.shape)
    if target.diagonal and step.method == "set_row":
        columns = rows
    elif target.diagonal and step.method == "set_column":
        rows = columns
    blocks = [(target.name, rows, columns)]
    if target.symmetric and step.method == "set_entry":
        blocks.append((target.name, columns, rows))
    for dependent in target.dependents:
        height, width = dependent.shape
        blocks.append((dependent.name, range(height), range(width)))
    return blocks


def _update_reach(step: ScheduledCall, target: Input, placements: Mapping[str, Sequence[Placement]]) -> Reach:
    """Return what an update reads: a column of W for each changed row of N, and a row for each column."""
    rows_read, columns_read = [], []
    for name, rows, columns in _written_blocks(step, target):
        for placement in placements.get(name, ()):
            rows_in_n, columns_in_n = (columns, rows) if placement.transposed else (rows, columns)
            columns_read.append(_shifted(rows_in_n, placement.row))
            rows_read.append(_shifted(columns_in_n, placement.column))
    return Reach(rows_read, columns_read)


def require(steps: Sequence[ScheduledCall], number: int, step: ScheduledCall | None) -> None:
    """Refuse a call unless it is the step of this number."""
    if number >= len(steps):
        raise ScheduleError(f"{step} comes after the schedule's last step")
    if steps[number] != step:
        raise ScheduleError(f"step {number} of the schedule is {steps[number]}, not {step}")
