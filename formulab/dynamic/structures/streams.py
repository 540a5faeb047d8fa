"""Random updates of a plain matrix, drawn to reach the cases that inverse structures get wrong."""

from __future__ import annotations

import contextlib
import random
from collections.abc import Iterator
from typing import NamedTuple

from formulab.errors import NotExecutableError
from formulab.fields import Field, Matrix, bulk


class Update(NamedTuple):
    """The arguments of `InverseStructure.update`."""

    rows: list[int]
    columns: list[int]
    U: Matrix
    V: Matrix

    def added_to(self, matrix: Matrix) -> Matrix:
        """Return the matrix after this update."""
        unit = matrix.field.identity(matrix.shape[0])
        return matrix + unit[:, self.rows] @ self.U @ self.V @ unit[self.columns, :]

    def __repr__(self) -> str:
        left, right = (str([list(map(str, row)) for row in x.tolist()]) for x in (self.U, self.V))
        return f"update({self.rows}, {self.columns}, {left}, {right})".replace("'", "")


def invertible(field: Field, size: int, draw: random.Random) -> Matrix:
    """Return a random invertible matrix."""
    while (matrix := field.random(size, size, draw.getrandbits(32))).rank() < size:
        pass
    return matrix


def some(size: int, draw: random.Random) -> list[int]:
    """Return one position, a few in any order, or all."""
    return draw.choice([[draw.randrange(size)], draw.sample(range(size), min(size, 3)), list(range(size))])


def _drawn(matrix: Matrix, last: Update | None, draw: random.Random) -> Update:
    field, size = matrix.field, matrix.shape[0]
    rows, columns = some(size, draw), some(size, draw)
    match draw.randrange(8):
        case 0 if size > 1:  # Swap two rows. Either half of that alone makes the matrix singular.
            rows = draw.sample(range(size), 2)
            return Update(rows, list(range(size)), field.identity(2), matrix[rows[::-1], :] - matrix[rows, :])
        case 1 if last:  # Take the last update back.
            return last._replace(U=-last.U)
        case 2 if last:
            rows, columns = last.rows, last.columns
        case 3 | 4:
            rows, columns = [draw.randrange(size)], [draw.randrange(size)]
    rank = draw.choice((1, 1, 2, 3))
    shapes = (len(rows), rank), (rank, len(columns))
    return Update(rows, columns, *(field.random(*shape, draw.getrandbits(32)) for shape in shapes))


def _made_singular(update: Update, inverse: Matrix) -> Update:
    """Change the last column of U, if that can make the last column of I + V A⁻¹ U zero."""
    rows, columns, left, right = update
    with contextlib.suppress(NotExecutableError):
        target = -left.field.identity(left.shape[1])[:, -1]
        left = bulk.hstack([left[:, :-1], (right @ inverse[columns, rows]).solve(target, unique=False)])
    return update._replace(U=left)


def stream(matrix: Matrix, count: int, draw: random.Random) -> Iterator[tuple[Update, Matrix | None]]:
    """Yield `count` updates, each with the inverse after it, and between them singular ones with `None`."""
    inverse, last = matrix.inv(), None
    while count:
        update = _drawn(matrix, last, draw)
        if draw.random() < 0.25:
            update = _made_singular(update, inverse)
        try:
            inverse = (changed := update.added_to(matrix)).inv()
        except NotExecutableError:
            yield update, None
        else:
            matrix, last, count = changed, update, count - 1
            yield update, inverse
