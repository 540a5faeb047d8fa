"""The cost model behind `engine="auto"`: rough times of bulk operations, in nanoseconds."""

from __future__ import annotations

from typing import NamedTuple

from formulab.fields import Field, primitives
from formulab.formulas.nodes import Cost


class Prices(NamedTuple):
    """What operations cost in one field. Only the ratios matter.

    Attributes:
        call: Starting any bulk operation.
        reading: Each entry of a matrix that multiplies a vector.
        writing: Each entry of a result.
        multiplying: Each multiplication in a large product.
        growth: By how much each row of an inverted matrix lengthens the numbers after it.
    """

    call: float
    reading: float
    writing: float
    multiplying: float
    growth: float

    @staticmethod
    def of(field: Field) -> Prices:
        """Return the prices for Q, or for a finite field."""
        return (
            Prices(15_000, 80, 150, 2, 0.03)
            if primitives.numbers_grow(field)
            else Prices(5_000, 0.25, 1, 0.03, 0)
        )

    def length(self, inverted: int) -> float:
        """Return how much dearer arithmetic is on what comes from an inverse of this size."""
        return 1 + self.growth * inverted

    def product(self, rows: float, inner: float, columns: float) -> float:
        """Price a product."""
        touched = self.reading * inner * (rows + columns) + self.writing * rows * columns
        return self.call + touched + self.multiplying * rows * inner * columns

    def inverse(self, size: int, columns: int | None = None) -> float:
        """Price an inverse, or a linear system with this many columns."""
        if self.growth:
            return 2 * self.call + size**3 * (3 + 0.8 * (size if columns is None else min(columns, size)))
        return 5 * self.call * size + self.multiplying * size**3 * (1.2 if columns is None else 0.6)

    def work(self, cost: Cost) -> float:
        """Price the work that a node has counted for itself."""
        total = sum(each.times * self.product(each.rows, each.inner, each.columns) for each in cost.products)
        for rows, columns, times in cost.eliminations:
            side = round((rows * columns * min(rows, columns)) ** (1 / 3))  # Of a square with as much work.
            total += times * self.inverse(side)
        return max(total, self.call + self.writing * cost.entries)

    def correction(self, rows: int, columns: int, rank: float) -> float:
        """Price adding a change of some rank to a matrix, with folds spread over the updates."""
        if self.growth:
            return 4 * self.call + rank * rows * columns * self.writing / 4
        return 4 * self.call + rank * (rows * columns * self.multiplying + 20 * (rows + columns))
