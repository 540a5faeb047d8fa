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
from formulab.fields import Matrix, primitives
from formulab.fields.floats import Floats
from formulab.formulas import evaluate
from formulab.formulas.binding import name_of

_ARGUMENTS = {"set_entry": 3, "set_row": 2, "set_column": 2, "add_product": 2, "set_input": 1}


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


def _random_updates(live: Maintained, count: int, seed: int) -> Iterator[list[Any]]:
    """Draw updates of every kind. Values are often 0 or 1, so that some updates are refused."""
    draw, field, session = random.Random(seed), live.field, session_of(live)
    targets = [
        x for x in map(session.symbols.__getitem__, session.request.mutable) if 0 not in live.input(x).shape
    ]
    if count and not targets:
        raise UsageError("this formula has no mutable entry to update")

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

    for _ in range(count):
        yield [one() for _ in range(1 if any(x.orthogonal for x in targets) else draw.choice((1, 1, 1, 3)))]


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


def _difference(values: list[Matrix] | None, expected_values: list[Matrix] | None) -> str | None:
    if values == expected_values:
        return None
    if values is None or expected_values is None:
        return "only the maintained formula refused" if values is None else "only recomputation refused"
    kept, fresh = next(pair for pair in zip(values, expected_values, strict=True) if pair[0] != pair[1])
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
            floats = session.target(name).floats
            name = name_of(name)
            changed[name] = _edited(changed[name], floats, method, *arguments)
            if method == "set_entry" and session.symbols[name].symmetric:
                changed[name] = _edited(changed[name].T, floats, method, *arguments).T
        with contextlib.suppress(NotExecutableError):
            sizes = session.setting.fixed.size.known()
            fresh = [evaluate(each.formula, changed, live.field, sizes=sizes) for each in outputs]
            inputs = changed
        if difference := _difference(kept, fresh):
            return Replay(steps, refused, difference, calls[0] if len(calls) == 1 else calls)
        refused += fresh is None
    return Replay(steps, refused)
