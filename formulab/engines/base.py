"""`Engine`: what every engine offers when it works alone on a plain matrix."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import Any, ClassVar, TypeAlias

from formulab.arguments import at_least
from formulab.engines.core import schedule as schedules
from formulab.engines.core.inputs import Input, Placement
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

_NAME = "the matrix"


def threshold(value: int | None, name: str) -> int | None:
    """Check an optional threshold."""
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
            self._open(matrix, None)

    @abstractmethod
    def _start(self, part: InversePart) -> InverseState:
        """Return the first state."""

    def _open(self, values: Any, schedule: Iterable[Any] | None) -> None:
        matrix = (carried_field(values) or QQ).matrix(values)
        primitives.check_square(matrix, "an engine")
        inputs, placements = {_NAME: Input(_NAME, matrix)}, {_NAME: [Placement(0, 0)]}
        every, steps = range(matrix.shape[0]), None
        if schedule is not None:
            named = map(_with_name, schedule) if isinstance(schedule, Iterable) else schedule
            steps = schedules.checked_steps(named, matrix.shape, inputs.__getitem__)
        reaches = schedules.reaches(steps or (), inputs, placements, (every, every))
        first = self._start(InversePart(matrix.field, every, every, lambda: matrix, matrix.inv, reaches))
        self._session = Session(
            matrix.field,
            inputs,
            BlockInverses(Wiring(matrix.field, [placements], [(every, every)]), [first], {}),
            steps,
        )

    def __getattr__(self, name: str) -> Any:
        if name == "_session":
            kind = type(self).__name__
            raise UsageError(f"this engine has no matrix: write {kind}(matrix), or pass it to maintain")
        raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")

    @property
    def _input(self) -> Input:
        return self._session.now.inputs[_NAME]

    def matrix(self) -> Matrix:
        """Return the current matrix, whose inverse `value` gives."""
        self._session.settled()
        return dense(self._input.value())

    def set_entry(self, i: int, j: int, value: Scalar) -> None:
        """Set one entry of the matrix."""
        self._session.set_entry(self._input, i, j, value)

    def set_row(self, i: int, values: Values) -> None:
        """Replace one row of the matrix."""
        self._session.set_line(self._input, 0, i, values)

    def set_column(self, j: int, values: Values) -> None:
        """Replace one column of the matrix."""
        self._session.set_line(self._input, 1, j, values)

    def add_product(self, U: Values, V: Values) -> None:
        """Add `U @ V` to the matrix."""
        self._session.add_product(self._input, U, V)

    def __repr__(self) -> str:
        shown = [f"{key}={value}" for key, value in vars(self).items() if key[0] != "_" and value]
        if "_session" in vars(self):
            shown.insert(0, f"<{self.shape[0]}×{self.shape[1]} over {self.field}>")
        return f"{type(self).__name__}({', '.join(shown)})"


EngineLike: TypeAlias = str | Engine | type[Engine] | StructureMaker
"""`"auto"`; an engine's name, class or object; or the class of a user's own structure."""


def start(engine: Engine, part: InversePart) -> InverseState:
    """Return an engine's first state for a part of an inverse."""
    return engine._start(part)  # noqa: SLF001 - the one way in.


def needs_schedule(engine: Engine) -> bool:
    """Tell whether an engine must know its calls ahead."""
    return engine._needs_schedule  # noqa: SLF001 - the one way in.


def _with_name(step: Any) -> Any:
    """Alone, an engine has one input, which its schedule does not name."""
    step = (step,) if isinstance(step, str) else step
    if isinstance(step, tuple | list) and step and str(step[0]).startswith(("set_", "add_")):
        return step[0], _NAME, *step[1:]
    return step
