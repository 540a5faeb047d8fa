"""A count of work, so that no search hangs and every verdict is the same on every machine."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator

from formulab import deadline

MEMORY = 1_000_000
"""The most terms that a search for a proof holds at once, whatever its budget. They take under 400 MB."""


class Exhausted(Exception):
    """The budget has run out."""


class Full(Exhausted):
    """The search has reached its limit on memory, which a larger budget does not lift."""


class Budget:
    """The steps that a search has left, and its room for terms in memory.

    A step is about a microsecond of work, such as one operation on a term of a polynomial.
    """

    def __init__(self, steps: int) -> None:
        self.left = steps
        self._room = MEMORY

    def spend(self, steps: int) -> None:
        """Take steps from the budget, or raise `Exhausted` and leave it as it is."""
        deadline.check()
        if steps > self.left:
            raise Exhausted
        self.left -= steps

    @contextlib.contextmanager
    def capped(self, steps: int) -> Iterator[None]:
        """Let a block spend at most this many steps, and end it quietly when they run out."""
        withheld = max(self.left - steps, 0)
        self.left -= withheld
        try:
            with contextlib.suppress(Exhausted):
                yield
        finally:
            self.left += withheld

    def hold(self, terms: int) -> None:
        """Check that there is room for this many terms for a moment."""
        if terms > self._room:
            raise Full

    def keep(self, terms: int) -> None:
        """Take room for terms that stay, or give it back for a negative count."""
        self.hold(terms)
        self._room -= terms
