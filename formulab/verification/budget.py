"""A count of work, so that no search hangs and every verdict is the same on every machine."""

from __future__ import annotations

MEMORY = 1_000_000
"""The most terms that a search for a proof holds at once, whatever its budget. They take under 400 MB."""


class Exhausted(Exception):
    """The budget has run out."""


class Full(Exhausted):
    """The search has reached its limit on memory, which no budget raises."""


class Budget:
    """Steps that are left. A step is about one operation on a term of a polynomial."""

    def __init__(self, steps: int) -> None:
        self.left, self._room = steps, MEMORY

    def spend(self, steps: int) -> None:
        """Take steps from the budget, or raise `Exhausted` and leave it as it is."""
        if steps > self.left:
            raise Exhausted
        self.left -= steps

    def hold(self, terms: int) -> None:
        """Check that there is room for this many terms for a moment."""
        if terms > self._room:
            raise Full

    def keep(self, terms: int) -> None:
        """Take room for terms that stay, or give it back for a negative count."""
        self.hold(terms)
        self._room -= terms
