"""A count of work, so that no search hangs and every verdict is the same on every machine."""

from __future__ import annotations


class Exhausted(Exception):
    """The budget has run out."""


class Budget:
    """Steps that are left. A step is about one operation on a term of a polynomial."""

    def __init__(self, steps: int) -> None:
        self.left = steps

    def spend(self, steps: int) -> None:
        """Take steps from the budget, or raise `Exhausted` and leave it as it is."""
        if steps > self.left:
            raise Exhausted
        self.left -= steps
