"""`replay`: run updates on a maintained formula beside recomputation."""

from __future__ import annotations

import contextlib
import copy
import random
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from formulab import typeset
from formulab.arguments import at_least
from formulab.dynamic.maintained import Maintained, session_of
from formulab.errors import KindError, NotExecutableError, UsageError
from formulab.fields import Matrix, bulk, primitives
from formulab.fields.floats import Floats
from formulab.formulas import evaluate
from formulab.formulas.binding import name_of
from formulab.formulas.dimensions import coefficients
from formulab.formulas.nodes import Symbol

_ARGUMENTS = {
    "set_entry": 3,
    "set_row": 2,
    "set_column": 2,
    "add_product": 2,
    "set_input": 1,
    "append_rows": 0,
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
        if not self.steps:
            return f"Wrong from the start: {self.difference}."
        return f"First difference at update {self.steps - 1}, {self.update!r}: {self.difference}."


def _growable(live: Maintained) -> list[list[Symbol]]:
    """For each dimension that `append_rows` can lengthen, list the inputs that have it as their height."""
    session = session_of(live)
    if session.steps is not None:  # A schedule fixes the sizes.
        return []
    sharing: dict[str, list[Symbol]] = {}
    stuck: set[str] = set()
    for name, x in session.symbols.items():
        height = coefficients(x.rows)
        for dimension in height:
            sharing.setdefault(dimension, []).append(x)
        if name not in session.request.mutable or list(height.values()) != [1]:
            stuck.update(height)
        if not x.diagonal:
            stuck.update(coefficients(x.columns))
    return [inputs for dimension, inputs in sharing.items() if dimension not in stuck]


def _random_updates(live: Maintained, count: int, seed: int) -> Iterator[list[Any]]:
    """Draw updates of every kind. Values are often 0 or 1, so that some updates are refused."""
    draw, field, session = random.Random(seed), live.field, session_of(live)
    mutable, growable = [session.symbols[name] for name in session.request.mutable], _growable(live)

    def matrix(rows: int, columns: int) -> Matrix:
        if draw.random() < 0.3:
            return field.matrix([[draw.randrange(2) for _ in range(columns)] for _ in range(rows)])
        return field.random(rows, columns, seed=draw.getrandbits(32))

    def one() -> tuple[Any, ...]:
        target = draw.choice(targets)
        (rows, columns), name = live.input(target).shape, target.name
        i, j = draw.randrange(rows), draw.randrange(columns)
        if target.orthogonal:  # Negating all of it keeps every promise.
            return "add_product", name, -2 * live.input(name), field.identity(rows)
        if target.diagonal:
            return "set_entry", name, i, i, matrix(1, 1)[0, 0]
        match 4 if target.symmetric else draw.randrange(5):
            case 0:
                return "set_row", name, i, matrix(1, columns).tolist()[0]
            case 1:
                return "set_column", name, j, matrix(1, rows).tolist()[0]
            case 2:
                return "add_product", name, matrix(rows, 1).tolist(), matrix(1, columns).tolist()
        return "set_entry", name, i, j, matrix(1, 1)[0, 0]

    def more_rows() -> tuple[Any, ...]:
        added, rows = draw.choice((1, 1, 2)), {}
        for x in draw.choice(growable):
            width = 1 if x.diagonal else live.input(x).shape[1]
            rows[x.name] = field.matrix([1] * added) if x.orthogonal else matrix(added, width)
        return "append_rows", rows

    for _ in range(count):
        targets = [x for x in mutable if 0 not in live.input(x).shape]
        if not targets and not growable:
            raise UsageError("this formula has no mutable entry to update")
        length = 1 if any(x.orthogonal for x in targets) else draw.choice((1, 1, 1, 3))
        if not targets:
            yield [more_rows()]
        elif growable and draw.random() < 0.2:
            yield [*(one() for _ in range(length - 1)), more_rows()]
        else:
            yield [one() for _ in range(length)]


def _calls(update: Any) -> list[tuple[Any, ...]]:
    """Return the calls of one update, which may be a batch."""
    single = isinstance(update, Sequence) and bool(update) and isinstance(update[0], str)
    calls = [update] if single or not isinstance(update, Sequence) else list(update)
    for call in calls:
        known = isinstance(call, tuple | list) and call and call[0] in list(_ARGUMENTS)
        if not known or len(call) != 2 + _ARGUMENTS[call[0]]:
            raise UsageError(f'an update looks like ("set_entry", "A", 0, 1, 7), not {call!r}')
    return calls


def _edited(matrix: Matrix, floats: Floats, method: str, *arguments: Any) -> Matrix:
    """Make one update on a plain matrix, by none of the code that maintained formulas use."""
    field, rows = matrix.field, matrix.tolist()
    if method == "set_input":
        new = field.matrix(arguments[0], floats=floats)
        return new if new.shape == matrix.shape else field.diag(new)
    if method == "add_product":
        (left, _), (right, flat) = (primitives.to_matrix(field, side, floats) for side in arguments)
        return matrix + left @ (right.T if flat else right)
    if method == "set_entry":
        rows[arguments[0]][arguments[1]] = arguments[2]
    elif method == "set_row":
        rows[arguments[0]] = primitives.listed(field.matrix(arguments[1], floats=floats))
    else:
        return _edited(matrix.T, floats, "set_row", *arguments).T
    return field.matrix(rows, floats=floats)


def _lengthened(matrix: Matrix, diagonal: bool, given: Any, floats: Floats) -> Matrix:
    """Append rows to a plain matrix, or entries to its diagonal."""
    field = matrix.field
    rows, flat = primitives.to_matrix(field, given, floats)
    if not rows.shape[0]:
        return matrix
    if diagonal:
        return field.diag(bulk.vstack([matrix.diagonal(), rows]))
    return bulk.vstack([matrix, rows.T if flat and matrix.shape[1] != 1 else rows])


def _difference(values: list[Matrix] | None, expected_values: list[Matrix] | None) -> str | None:
    if values == expected_values:
        return None
    if values is None or expected_values is None:
        return "only the maintained formula refused" if values is None else "only recomputation refused"
    kept, fresh = next(pair for pair in zip(values, expected_values, strict=True) if pair[0] != pair[1])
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
        >>> fl.replay(fl.maintain(A.inv(), {A: [[1, 2], [3, 4]]}), [("set_entry", "A", 1, 1, 6)])
        All 1 updates agree with recomputation (1 refused by both).
    """
    if not isinstance(live, Maintained):
        raise KindError(f"replay takes the result of maintain, not a {type(live).__name__}")
    live = copy.deepcopy(live)
    if not isinstance(updates, Iterable):
        updates = _random_updates(live, at_least(0, updates, "updates"), at_least(0, seed, "seed"))
    session = session_of(live)
    outputs = [Maintained(session, (), k) for k in range(len(session.request.outputs))]
    inputs = {name: live.input(name) for name in session.symbols}
    sizes = session.setting.fixed.size.known()
    steps = refused = 0
    for steps, update in enumerate(updates, 1):
        calls, kept, fresh = _calls(update), None, None
        with contextlib.suppress(NotExecutableError):
            with live.batch():
                for method, *arguments in calls:
                    getattr(live, method)(*arguments)
            kept = [each.value() for each in outputs]
        changed = dict(inputs)
        for method, name, *arguments in calls:
            if method == "append_rows":
                for key, rows in name.items():
                    x = session.symbols[name_of(key)]
                    changed[x.name] = _lengthened(changed[x.name], x.diagonal, rows, session.floats)
                    for dimension in coefficients(x.rows):  # From here on, the input's height settles it.
                        sizes.pop(dimension, None)
                continue
            floats = session.target(name).floats
            name = name_of(name)
            changed[name] = _edited(changed[name], floats, method, *arguments)
            if method == "set_entry" and session.symbols[name].symmetric:
                changed[name] = _edited(changed[name].T, floats, method, *arguments).T
        with contextlib.suppress(NotExecutableError):
            fresh = [evaluate(each.formula, changed, live.field, sizes=sizes) for each in outputs]
            inputs = changed
        if difference := _difference(kept, fresh):
            return Replay(steps, refused, difference, calls[0] if len(calls) == 1 else calls)
        refused += fresh is None
    return Replay(steps, refused)
