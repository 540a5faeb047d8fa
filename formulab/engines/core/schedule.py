"""Schedules: the positions of all updates and queries, known ahead."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, TypeAlias

from formulab.arguments import position
from formulab.engines.core.factors import Factor
from formulab.engines.core.inputs import Input, Placement
from formulab.engines.core.inverse import Reach
from formulab.errors import FormulabError, ScheduleError
from formulab.fields.indexing import to_index
from formulab.fields.storage.base import Index

Schedule: TypeAlias = Iterable[str | Sequence[object]]
"""Calls to come, each as its name and its arguments without the values."""
Step: TypeAlias = tuple[Any, ...]
"""A call's name, then its input's name if it is an update, then its checked positions."""

# The axes on which each call takes a position.
_UPDATES = {"set_entry": (0, 1), "set_row": (0,), "set_column": (1,), "add_product": (), "set_input": ()}
_QUERIES = {"entry": (0, 1), "row": (0,), "column": (1,), "value": (), "submatrix": (0, 1)}
_AXES = ("row", "column")


def checked_steps(
    schedule: Iterable[Any], shape: tuple[int, int], find: Callable[[Any], Input]
) -> list[Step]:
    """Validate a user's schedule against the answer's shape and the inputs that `find` gives."""
    if not isinstance(schedule, Iterable):
        raise ScheduleError(f"a schedule is a list of steps, not a {type(schedule).__name__}")
    steps = []
    for number, step in enumerate(schedule):
        try:
            steps.append(_checked((step,) if isinstance(step, str) else step, shape, find))
        except FormulabError as error:
            raise ScheduleError(f"step {number} of the schedule, {step!r}: {error}") from None
    return steps


def _checked(step: Any, shape: tuple[int, int], find: Callable[[Any], Input]) -> Step:
    calls = _UPDATES | _QUERIES
    if not isinstance(step, tuple | list) or not step or step[0] not in list(calls):
        raise ScheduleError(f"a step is a tuple that starts with one of {', '.join(calls)}")
    call, *rest = step
    axes, head = calls[call], [call]
    if len(rest) != len(axes) + (call in _UPDATES):
        raise ScheduleError(f"{call} is scheduled with {len(axes)} positions and no values")
    if call in _UPDATES:
        target = find(rest.pop(0))
        shape, head = target.shape, [call, target.name]
    if call == "submatrix":
        return call, *(tuple(to_index(rest[a], shape[a], _AXES[a])) for a in axes)
    return *head, *(position(i, shape[a], _AXES[a]) for a, i in zip(axes, rest, strict=True))


def _touched(axes: Sequence[int], places: Sequence[Any], shape: tuple[int, int]) -> list[Factor]:
    given = dict(zip(axes, places, strict=True))
    return [Factor(to_index(given.get(a, slice(None)), shape[a], _AXES[a])) for a in (0, 1)]


def reaches(
    steps: Iterable[Step],
    inputs: Mapping[str, Input],
    placements: Mapping[str, Sequence[Placement]],
    answer: tuple[range, range] | None,
) -> list[Reach]:
    """Work out what each step reads of one kept inverse. Queries read only the one with the answer."""
    found = []
    for call, *rest in steps:
        rows: list[Index] = []
        columns: list[Index] = []
        if call in _UPDATES:
            target, axes, places = inputs[rest[0]], _UPDATES[call], rest[1:]
            if target.diagonal and len(axes) == 1:
                axes, places = (0, 1), places * 2
            down, across = _touched(axes, places, target.shape)
            touched = [(target, down, across)] + [(target, across, down)] * (
                target.symmetric and call == "set_entry"
            )
            touched += [(x, Factor(range(x.shape[0])), Factor(range(x.shape[1]))) for x in target.dependents]
            for source, down, across in touched:
                for place in placements.get(source.name, ()):
                    left, right = (across, down) if place.transposed else (down, across)
                    columns.append(left.moved(place.row).index)
                    rows.append(right.moved(place.column).index)
        elif answer is not None:
            down, across = _touched(_QUERIES[call], rest, (len(answer[0]), len(answer[1])))
            rows.append(down.moved(answer[0].start).index)
            columns.append(across.moved(answer[1].start).index)
        found.append(Reach(rows, columns))
    return found


def require(steps: Sequence[Step], number: int, step: Step) -> None:
    """Refuse a call that is not the one scheduled next."""
    if number >= len(steps):
        raise ScheduleError(f"{_shown(step)} comes after the schedule's last step")
    if steps[number] != step:
        raise ScheduleError(f"step {number} of the schedule is {_shown(steps[number])}, not {_shown(step)}")


def _shown(step: Step) -> str:
    return f"{step[0]}({', '.join(map(str, step[1:]))})"
