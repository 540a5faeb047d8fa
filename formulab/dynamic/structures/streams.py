"""Random updates of a plain matrix, drawn to reach the cases that inverse structures get wrong.

Those are updates that make the matrix singular, that look as if they might, that cancel an earlier one, or
that touch the same place twice. Uniformly random updates would almost never be any of these.
"""

from __future__ import annotations

import random
from collections.abc import Iterator
from typing import NamedTuple

from formulab.errors import NotExecutableError
from formulab.fields import Field, Matrix, bulk

# One of each of these is picked with equal chances.
_PATTERNS = ("row swap", "undo", "same place", "entry", "entry", "block", "block", "block")
_RANKS = (1, 1, 2, 3)
_CHANCE_OF_SINGULAR = 0.25


class BlockUpdate(NamedTuple):
    """The arguments of `InverseStructure.update`: add `U @ V` to these rows and columns."""

    rows: list[int]
    columns: list[int]
    U: Matrix
    V: Matrix

    def added_to(self, matrix: Matrix) -> Matrix:
        """Return the matrix after this update."""
        identity = matrix.field.identity(matrix.shape[0])
        return matrix + identity[:, self.rows] @ self.U @ self.V @ identity[self.columns, :]

    def __repr__(self) -> str:
        return f"update({self.rows}, {self.columns}, {_as_lists(self.U)}, {_as_lists(self.V)})"


def _as_lists(matrix: Matrix) -> str:
    """Write a matrix on one line, with fractions as 1/2."""
    rows = [f"[{', '.join(map(str, row))}]" for row in matrix.tolist()]
    return f"[{', '.join(rows)}]"


def random_invertible(field: Field, size: int, source: random.Random) -> Matrix:
    """Return a random invertible matrix."""
    while True:
        matrix = field.random(size, size, source.getrandbits(32))
        if matrix.rank() == size:
            return matrix


def random_positions(size: int, source: random.Random) -> list[int]:
    """Return one position, a few in any order, or all."""
    one = [source.randrange(size)]
    few = source.sample(range(size), min(size, 3))
    return source.choice([one, few, list(range(size))])


def _random_update(matrix: Matrix, previous: BlockUpdate | None, source: random.Random) -> BlockUpdate:
    field = matrix.field
    size = matrix.shape[0]
    rows = random_positions(size, source)
    columns = random_positions(size, source)
    pattern = source.choice(_PATTERNS)
    if pattern == "row swap" and size > 1:  # Either half of a swap alone makes the matrix singular.
        i, j = source.sample(range(size), 2)
        return BlockUpdate(
            [i, j], list(range(size)), field.identity(2), matrix[[j, i], :] - matrix[[i, j], :]
        )
    if pattern == "undo" and previous:
        return previous._replace(U=-previous.U)
    if pattern == "same place" and previous:
        rows, columns = previous.rows, previous.columns
    elif pattern == "entry":
        rows, columns = [source.randrange(size)], [source.randrange(size)]
    rank = source.choice(_RANKS)
    U = field.random(len(rows), rank, source.getrandbits(32))
    V = field.random(rank, len(columns), source.getrandbits(32))
    return BlockUpdate(rows, columns, U, V)


def _made_singular(update: BlockUpdate, inverse: Matrix) -> BlockUpdate:
    """Change the last column of U so that the update makes the matrix A singular, if that is possible.

    A + U V is singular exactly if I + V A⁻¹ U is. So solve for the last column of that to be zero.
    """
    rows, columns, U, V = update
    minus_last_unit_vector = -U.field.identity(U.shape[1])[:, -1]
    try:
        last_column = (V @ inverse[columns, rows]).solve(minus_last_unit_vector, unique=False)
    except NotExecutableError:  # There is no such column.
        return update
    return update._replace(U=bulk.hstack([U[:, :-1], last_column]))


def random_stream(
    matrix: Matrix, count: int, source: random.Random
) -> Iterator[tuple[BlockUpdate, Matrix | None]]:
    """Yield `count` updates, each with the inverse after it, and between them singular ones with `None`."""
    inverse = matrix.inv()
    previous = None
    accepted = 0
    while accepted < count:
        update = _random_update(matrix, previous, source)
        if source.random() < _CHANCE_OF_SINGULAR:
            update = _made_singular(update, inverse)
        changed = update.added_to(matrix)
        try:
            inverse = changed.inv()
        except NotExecutableError:
            yield update, None
            continue
        matrix = changed
        previous = update
        accepted += 1
        yield update, inverse
