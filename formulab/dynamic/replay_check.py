"""`replay`: run updates on a maintained formula, and compare it with recomputation after each.

The recomputing side keeps plain matrices and calls `evaluate`. It shares no editing code with
`maintain`, so a fault there cannot hide by occurring on both sides.
"""

from __future__ import annotations

import copy
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from formulab import typeset
from formulab.arguments import at_least
from formulab.dynamic.formula_session import FormulaSession
from formulab.dynamic.maintained import Maintained, session_of
from formulab.dynamic.random_updates import MethodCall, RandomUpdates
from formulab.errors import KindError, NotExecutableError, UsageError
from formulab.fields import Matrix, bulk, primitives
from formulab.fields.foreign import Values
from formulab.fields.structured import dense
from formulab.formulas import evaluate
from formulab.formulas.binding import name_of
from formulab.formulas.dimensions import names_of
from formulab.formulas.nodes import Symbol

_NUMBER_OF_ARGUMENTS = {
    "set_entry": 4,
    "set_row": 3,
    "set_column": 3,
    "add_product": 3,
    "set_input": 2,
    "append_rows": 1,
}


@dataclass(frozen=True)
class Replay:
    """The outcome of `replay` or `check_structure`. It is true if no difference was found.

    Attributes:
        steps: The updates that were run, the one with the difference included.
        refused: How many of them both sides refused as not executable.
        difference: What the first difference was, or `None`.
        update: The update at which it appeared.
    """

    steps: int
    refused: int
    difference: str | None = None
    update: Any = None

    def __bool__(self) -> bool:
        return self.difference is None

    def __repr__(self) -> str:
        if self:
            return f"All {self.steps} updates agree with recomputation ({self.refused} refused by both)."
        if not self.steps:  # Only `check_structure` compares before any update.
            return f"Wrong from the start: {self.difference}."
        return f"First difference at update {self.steps - 1}, {self.update!r}: {self.difference}."


class _Recomputation:
    """The inputs of a maintained formula as plain matrices, and its outputs by `evaluate`."""

    def __init__(self, session: FormulaSession) -> None:
        self._outputs = session.request.outputs
        self._symbols = session.symbols
        self._field = session.field
        self._floats = session.floats
        self._inputs = {name: dense(session.value_of(name)) for name in session.symbols}
        self._sizes = session.setting.fixed.size.known()

    def values_after(self, calls: Sequence[MethodCall]) -> list[Matrix] | None:
        """Make a batch of calls and return the outputs, or undo it and return `None` if one is undefined."""
        inputs = dict(self._inputs)
        for method, *arguments in calls:
            if method == "append_rows":
                for key, rows in arguments[0].items():
                    symbol = self._symbols[name_of(key)]
                    inputs[symbol.name] = self._lengthened(symbol, inputs[symbol.name], rows)
                    for dimension in names_of(symbol.rows):  # `evaluate` will read it off the longer input.
                        self._sizes.pop(dimension, None)
            else:
                symbol = self._symbols[name_of(arguments[0])]
                inputs[symbol.name] = self._edited(symbol, inputs[symbol.name], method, arguments[1:])
        try:
            values = [evaluate(output, inputs, self._field, sizes=self._sizes) for output in self._outputs]
        except NotExecutableError:
            return None
        self._inputs = inputs
        return values

    def _edited(self, symbol: Symbol, matrix: Matrix, method: str, arguments: Sequence[Any]) -> Matrix:
        """Return an input after one update. `arguments` are those that follow the input's name."""
        field, floats = self._field, self._floats
        match method, arguments:
            case "set_input", [given]:
                new = field.matrix(given, floats=floats)
                if new.shape == matrix.shape:
                    return new
                # It was a flat list, which is read as a column: a diagonal, or a row.
                return field.diag(new) if symbol.diagonal else new.T
            case "add_product", [given_left, given_right]:
                left, _ = primitives.to_matrix(field, given_left, floats)
                right, was_flat = primitives.to_matrix(field, given_right, floats)
                return matrix + left @ (right.T if was_flat else right)
            case "set_row", [i, values]:
                return self._with_row(matrix, i, values)
            case "set_column", [j, values]:
                return self._with_row(matrix.T, j, values).T
        assert method == "set_entry"
        i, j, value = arguments
        rows = matrix.tolist()
        rows[i][j] = value
        if symbol.symmetric:
            rows[j][i] = value
        return field.matrix(rows, floats=floats)

    def _with_row(self, matrix: Matrix, i: int, values: Values) -> Matrix:
        rows = matrix.tolist()
        rows[i] = primitives.listed(self._field.matrix(values, floats=self._floats))
        return self._field.matrix(rows)

    def _lengthened(self, symbol: Symbol, matrix: Matrix, given: Values) -> Matrix:
        """Return an input with more rows, or with more entries on its diagonal."""
        rows, was_flat = primitives.to_matrix(self._field, given, self._floats)
        if rows.shape[0] == 0:
            return matrix
        if symbol.diagonal:
            return self._field.diag(bulk.vstack([matrix.diagonal(), rows]))
        is_one_row = was_flat and matrix.shape[1] != 1
        return bulk.vstack([matrix, rows.T if is_one_row else rows])


def _calls_in(update: Any) -> list[MethodCall]:
    """Check the form of an update, which is one call or a batch of them, and return its calls."""
    starts_with_name = isinstance(update, Sequence) and update and isinstance(update[0], str)
    calls = [update] if starts_with_name or not isinstance(update, Sequence) else list(update)
    for call in calls:
        has_name = isinstance(call, tuple | list) and call and isinstance(call[0], str)
        if not has_name or _NUMBER_OF_ARGUMENTS.get(call[0]) != len(call) - 1:
            raise UsageError(f'an update looks like ("set_entry", "A", 0, 1, 7), not {call!r}')
    return calls


def _maintained_values_after(live: Maintained, calls: Sequence[MethodCall]) -> list[Matrix] | None:
    """Make a batch of calls and return the outputs, or `None` if the batch is refused."""
    try:
        with live.batch():
            for method, *arguments in calls:
                getattr(live, method)(*arguments)
    except NotExecutableError:
        return None
    session = session_of(live)
    outputs = range(len(session.request.outputs))
    return [Maintained(session, chosen=output).value() for output in outputs]


def _first_difference(maintained: list[Matrix] | None, recomputed: list[Matrix] | None) -> str | None:
    """Describe how the two sides differ, if they do. `None` stands for a refusal."""
    if maintained == recomputed:
        return None
    if maintained is None:
        return "only the maintained formula refused"
    if recomputed is None:
        return "only recomputation refused"
    kept, fresh = next((a, b) for a, b in zip(maintained, recomputed, strict=True) if a != b)
    if kept.shape != fresh.shape:
        return (
            f"the value is kept as {primitives.size_of(kept)}, and recomputed as {primitives.size_of(fresh)}"
        )
    i, j = np.argwhere(primitives.support(kept - fresh))[0].tolist()
    found, expected = typeset.number(kept[i, j]), typeset.number(fresh[i, j])
    return f"entry ({i}, {j}) is kept as {found}, and recomputed as {expected}"


def replay(live: Maintained, updates: int | Iterable[Sequence[object]] = 100, *, seed: int = 0) -> Replay:
    """Check a maintained formula against recomputation after every update of a stream.

    The updates run on a copy, so `live` stays as it is. Values are compared, and so is which updates
    are refused. Under `look_ahead`, schedule a `("value",)` after each update.

    Args:
        live: A maintained formula.
        updates: How many random updates to make, or the updates themselves. Each is a method's name
            and its arguments, such as `("set_entry", "A", 0, 1, 7)`; a list of those is a batch.
        seed: Decides the random updates.

    Examples:
        >>> n = fl.dims("n")
        >>> A = fl.symbol("A", n, n)
        >>> accepted, singular = ("set_entry", "A", 1, 1, 5), ("set_entry", "A", 1, 1, 6)
        >>> fl.replay(fl.maintain(A.inv(), {A: [[1, 2], [3, 4]]}), [accepted, singular])
        All 2 updates agree with recomputation (1 refused by both).
    """
    if not isinstance(live, Maintained):
        raise KindError(f"replay takes the result of maintain, not a {type(live).__name__}")
    live = copy.deepcopy(live)
    if not isinstance(updates, Iterable):
        count = at_least(0, updates, "updates")
        source = RandomUpdates(live, at_least(0, seed, "seed"))
        updates = (source.batch() for _ in range(count))  # Lazily, since the inputs' shapes may change.
    recomputation = _Recomputation(session_of(live))
    steps = refused = 0
    for update in updates:
        steps += 1
        calls = _calls_in(update)
        maintained = _maintained_values_after(live, calls)
        recomputed = recomputation.values_after(calls)
        if difference := _first_difference(maintained, recomputed):
            return Replay(steps, refused, difference, calls[0] if len(calls) == 1 else calls)
        if recomputed is None:
            refused += 1
    return Replay(steps, refused)
