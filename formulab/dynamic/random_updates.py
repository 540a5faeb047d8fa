"""Random updates of a maintained formula, for `replay`.

They are of every kind that the inputs allow, and keep the inputs' promises: diagonal, symmetric or
orthogonal. Values are often 0 or 1, so that some updates make a matrix singular and are refused.
"""

from __future__ import annotations

import random
from typing import Any, TypeAlias

from formulab.dynamic.appended_rows import growable_groups
from formulab.dynamic.maintained import Maintained, session_of
from formulab.errors import UsageError
from formulab.fields import Matrix
from formulab.formulas.nodes import Symbol

MethodCall: TypeAlias = tuple[Any, ...]
"""The name of an update method of `Maintained`, followed by its arguments."""

_CHANCE_OF_ZEROS_AND_ONES = 0.3
_CHANCE_OF_MORE_ROWS = 0.2
# One of each of these is picked with equal chances.
_METHODS = ("set_row", "set_column", "add_product", "set_entry", "set_entry")
_BATCH_LENGTHS = (1, 1, 1, 3)
_NUMBERS_OF_NEW_ROWS = (1, 1, 2)


class RandomUpdates:
    """Draws batches of calls. Each fits the inputs as they are when it is drawn."""

    def __init__(self, live: Maintained, seed: int) -> None:
        session = session_of(live)
        self._live = live
        self._random = random.Random(seed)
        self._mutable = [session.symbols[name] for name in session.request.mutable]
        has_schedule = session.steps is not None  # A schedule fixes the sizes.
        self._growable = [] if has_schedule else growable_groups(session.symbols, session.request.mutable)

    def batch(self) -> list[MethodCall]:
        """Draw the next batch."""
        targets = [symbol for symbol in self._mutable if 0 not in self._live.input(symbol).shape]
        if not targets and not self._growable:
            raise UsageError("this formula has no mutable entry to update")
        if not targets:
            return [self._more_rows()]
        # The update of an orthogonal input is worked out from its value, which an earlier call could change.
        has_orthogonal = any(symbol.orthogonal for symbol in targets)
        length = 1 if has_orthogonal else self._random.choice(_BATCH_LENGTHS)
        calls = [self._update_of(self._random.choice(targets)) for _ in range(length)]
        if self._growable and self._random.random() < _CHANCE_OF_MORE_ROWS:
            calls[-1] = self._more_rows()  # Last, since the other calls were drawn for the old shapes.
        return calls

    def _matrix(self, rows: int, columns: int) -> Matrix:
        field = self._live.field
        if self._random.random() < _CHANCE_OF_ZEROS_AND_ONES:
            return field.matrix([[self._random.randrange(2) for _ in range(columns)] for _ in range(rows)])
        return field.random(rows, columns, seed=self._random.getrandbits(32))

    def _update_of(self, target: Symbol) -> MethodCall:
        name = target.name
        value = self._live.input(name)
        rows, columns = value.shape
        i = self._random.randrange(rows)
        j = self._random.randrange(columns)
        if target.orthogonal:  # Negating all of it keeps every promise.
            return "add_product", name, -2 * value, value.field.identity(rows)
        if target.diagonal:
            return "set_entry", name, i, i, self._matrix(1, 1)[0, 0]
        method = "set_entry" if target.symmetric else self._random.choice(_METHODS)
        if method == "set_row":
            return method, name, i, self._matrix(1, columns).tolist()[0]
        if method == "set_column":
            return method, name, j, self._matrix(1, rows).tolist()[0]
        if method == "add_product":
            return method, name, self._matrix(rows, 1).tolist(), self._matrix(1, columns).tolist()
        return method, name, i, j, self._matrix(1, 1)[0, 0]

    def _more_rows(self) -> MethodCall:
        count = self._random.choice(_NUMBERS_OF_NEW_ROWS)
        new_rows = {}
        for symbol in self._random.choice(self._growable):
            if symbol.orthogonal:  # It can grow only if it is diagonal too, so its entries are ±1.
                new_rows[symbol.name] = self._live.field.matrix([1] * count)
            else:
                width = 1 if symbol.diagonal else self._live.input(symbol).shape[1]
                new_rows[symbol.name] = self._matrix(count, width)
        return "append_rows", new_rows
