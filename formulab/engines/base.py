"""`Engine`: the base of the public engine classes.

An engine object has two uses. Without a matrix it is a set of options, from which `maintain` gets a first
state by `start`. With a matrix it works alone: it opens a session whose one input is that matrix and whose
one output is the whole inverse, and offers the updates below. The queries come from `Queries`.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from typing import Any, ClassVar, TypeAlias

from formulab.arguments import at_least
from formulab.engines.core import schedule as schedules
from formulab.engines.core.inputs import COLUMN, ROW, Input, Placement
from formulab.engines.core.inverse import InversePart, InverseState
from formulab.engines.core.queries import Queries
from formulab.engines.core.session import Session
from formulab.engines.core.state import BlockInverses, Wiring
from formulab.engines.structure import StructureMaker
from formulab.errors import UsageError
from formulab.fields import QQ, Matrix, primitives
from formulab.fields.field import carried_field
from formulab.fields.foreign import Scalar, Values
from formulab.fields.structured import dense

_INPUT_NAME = "the matrix"  # Of the one input of an engine that works alone. Error messages show it.


def threshold(value: int | None, name: str) -> int | None:
    """Check that the user's argument `name` is at least 1. `None`, which asks for the default, passes."""
    return None if value is None else at_least(1, value, name)


class Engine(Queries, ABC):
    """A way to keep the inverse of a changing matrix.

    Given a matrix, an engine works alone: updates change the matrix, and queries read its inverse.
    Without one, it only carries its thresholds, to be passed to `maintain` as `engine`.

    An update that would make the matrix singular raises `NotExecutableError` and changes nothing.

    Examples:
        >>> from formulab.engines import OneLayer
        >>> engine = OneLayer(fl.QQ.identity(2))
        >>> engine.set_entry(0, 1, 5)
        >>> engine.row(0)
        [1  -5]
    """

    name: ClassVar[str]
    _needs_schedule: ClassVar[bool] = False

    def __init__(self, matrix: Values | None = None) -> None:
        if matrix is not None:
            self._open(matrix, schedule=None)

    @abstractmethod
    def _start(self, part: InversePart) -> InverseState:
        """Return the state that holds this part of an inverse, with nothing pending."""

    def _open(self, values: Values, schedule: schedules.Schedule | None) -> None:
        """Start a session on a matrix, to work alone."""
        matrix = (carried_field(values) or QQ).matrix(values)
        primitives.check_square(matrix, "an engine")
        inputs = {_INPUT_NAME: Input(_INPUT_NAME, matrix)}
        placements = {_INPUT_NAME: [Placement(row=0, column=0)]}  # N is the matrix itself.
        all_lines = range(matrix.shape[0])
        answer = (all_lines, all_lines)  # The output is the whole inverse.

        steps = None
        if schedule is not None:
            if isinstance(schedule, Iterable):  # Anything else is refused by `checked_steps`.
                schedule = map(_with_input_name, schedule)
            steps = schedules.checked_steps(schedule, matrix.shape, inputs.__getitem__)
        reaches = schedules.reaches(steps or (), inputs, placements, answer)

        part = InversePart(matrix.field, all_lines, all_lines, lambda: matrix, matrix.inv, reaches)
        wiring = Wiring(matrix.field, [placements], [answer])
        state = BlockInverses(wiring, [self._start(part)], followers={})
        self._session = Session(matrix.field, inputs, state, steps)

    def __getattr__(self, name: str) -> Any:
        """Explain a missing session. Python calls this only for attributes that are not there."""
        if name == "_session":
            kind = type(self).__name__
            raise UsageError(f"this engine has no matrix: write {kind}(matrix), or pass it to maintain")
        raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")

    @property
    def _input(self) -> Input:
        return self._session.now.inputs[_INPUT_NAME]

    def matrix(self) -> Matrix:
        """Return the current matrix, whose inverse `value` gives."""
        self._session.undo_failed_writes()  # It restores the cells that a refused update wrote.
        return dense(self._input.value())

    def set_entry(self, i: int, j: int, value: Scalar) -> None:
        """Set one entry of the matrix."""
        self._session.set_entry(self._input, i, j, value)

    def set_row(self, i: int, values: Values) -> None:
        """Replace one row of the matrix."""
        self._session.set_line(self._input, ROW, i, values)

    def set_column(self, j: int, values: Values) -> None:
        """Replace one column of the matrix."""
        self._session.set_line(self._input, COLUMN, j, values)

    def add_product(self, U: Values, V: Values) -> None:
        """Add `U @ V` to the matrix."""
        self._session.add_product(self._input, U, V)

    def __repr__(self) -> str:
        options = {name: value for name, value in vars(self).items() if not name.startswith("_")}
        shown = [f"{name}={value}" for name, value in options.items() if value]
        if "_session" in vars(self):
            shown.insert(0, f"<{self.shape[0]}×{self.shape[1]} over {self.field}>")
        return f"{type(self).__name__}({', '.join(shown)})"


EngineLike: TypeAlias = str | Engine | type[Engine] | StructureMaker
"""`"auto"`; an engine's name, class or object; or the class of a user's own structure."""


def start(engine: Engine, part: InversePart) -> InverseState:
    """Return an engine's first state for a part of an inverse."""
    return engine._start(part)  # noqa: SLF001 - private to keep it out of the public interface.


def needs_schedule(engine: Engine) -> bool:
    """Tell whether an engine must know its calls ahead."""
    return engine._needs_schedule  # noqa: SLF001 - private to keep it out of the public interface.


def _with_input_name(step: str | Sequence[object]) -> Sequence[object]:
    """Put the input's name into a scheduled update. An engine alone has one input, so users leave it out."""
    if isinstance(step, str):
        step = (step,)
    if isinstance(step, tuple | list) and step and str(step[0]).startswith(("set_", "add_")):
        method, *positions = step
        return method, _INPUT_NAME, *positions
    return step
