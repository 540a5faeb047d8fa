"""`InverseStructure`: all that Theorem 4.1 asks of a way to keep an inverse.

This is the interface that users implement. `user_structure.py` turns such a structure into an engine.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Protocol, TypeAlias

from formulab.fields import Matrix


class InverseStructure(Protocol):
    """Your own way to keep an inverse. Write a class with these methods, and pass it as `engine`.

    The class is called with one invertible `Matrix`, and need not inherit from anything. Positions come
    as lists that are not empty and have no repeats, in any order. A structure that puts work off may
    also have `pending`, a count or a list, and a method `reset()`, which a maintained formula passes on.

    Each update is made on a `copy.deepcopy` of the structure, which is how it can be undone. So keep
    all state in attributes. A `Matrix` is immutable, and copying one costs nothing.
    """

    def update(self, rows: list[int], columns: list[int], U: Matrix, V: Matrix, /) -> None:
        """Add `U @ V` to the block of the matrix at these rows and columns.

        Raises:
            NotExecutableError: If the matrix would become singular; nothing may have changed then.
                `Matrix.inv` raises it for you, and any other `ZeroDivisionError` counts too.
        """

    def read(self, rows: list[int], columns: list[int], /) -> Matrix:
        """Return the block of the inverse at these rows and columns."""


StructureMaker: TypeAlias = Callable[[Matrix], InverseStructure]
"""A structure's class, or a function that starts one from a matrix."""
