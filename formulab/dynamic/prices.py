"""The cost model behind `engine="auto"`: rough times of calls on whole matrices, in nanoseconds.

A plan is chosen before anything is computed, so its time must be estimated from the sizes. All numbers
here are fitted to measured times, and none is derived. They decide only how fast an answer comes, never what
it is. After changing one, run `python -m benchmarks plans`.

Over Q the entries of an inverse are long fractions. The *length* of a matrix's numbers is the factor by
which arithmetic on them is dearer than on short ones. Over a finite field it is always 1.
"""

from __future__ import annotations

from typing import NamedTuple

from formulab.fields import Field, primitives
from formulab.formulas.nodes import Cost

_CALLS_PER_CORRECTION = 4  # A correction adds a change of low rank to a stored matrix.
CALLS_PER_RANK = 10
"""The calls that an engine makes for each unit of an update's rank."""
CALLS_PER_UPDATE_AND_QUERY = 4
"""The calls that an update and a query take under any plan, to check arguments and write the input."""


class UnitPrices(NamedTuple):
    """What operations cost in one field, in nanoseconds.

    Attributes:
        call: Any call on a whole matrix, however small.
        reading: Each entry of a matrix that multiplies a vector.
        writing: Each entry of a result.
        multiplying: Each multiplication in a large product.
        length_per_row: What each row of an inverted matrix adds to the length of the inverse's numbers.
            It is 0 exactly over finite fields, so it also tells those from Q.
    """

    call: float
    reading: float
    writing: float
    multiplying: float
    length_per_row: float

    @staticmethod
    def of(field: Field) -> UnitPrices:
        """Return the prices for Q, or for a finite field."""
        if primitives.numbers_grow(field):
            return UnitPrices(call=15_000, reading=80, writing=150, multiplying=2, length_per_row=0.03)
        return UnitPrices(call=5_000, reading=0.25, writing=1, multiplying=0.03, length_per_row=0)

    def length(self, inverted_rows: int) -> float:
        """Return the length of the numbers in the inverse of a matrix with this many rows."""
        return 1 + self.length_per_row * inverted_rows

    def product(self, rows: float, inner: float, columns: float) -> float:
        """Price the product of a rows × inner matrix with an inner × columns one."""
        memory = self.reading * inner * (rows + columns) + self.writing * rows * columns
        return self.call + memory + self.multiplying * rows * inner * columns

    def inverse(self, size: int, right_sides: int | None = None) -> float:
        """Price an inverse, or a linear system with this many right sides."""
        if self.length_per_row:
            # Over Q, each column of the answer is rebuilt digit by digit, in about size³ steps.
            columns = size if right_sides is None else min(right_sides, size)
            return 2 * self.call + size**3 * (3 + 0.8 * columns)
        # An elimination makes a few calls for each row. A system needs half the products of an inverse.
        products = 1.2 if right_sides is None else 0.6
        return 5 * self.call * size + self.multiplying * size**3 * products

    def work(self, cost: Cost) -> float:
        """Price the work that a node has counted for itself."""
        total = 0.0
        for rows, inner, columns, times in cost.products:
            total += times * self.product(rows, inner, columns)
        for rows, columns, times in cost.eliminations:
            # The side of a square matrix whose elimination costs the same.
            side = round((rows * columns * min(rows, columns)) ** (1 / 3))
            total += times * self.inverse(side)
        # The prices above include writing the result. For a node with no such work, that is all there is.
        return max(total, self.call + self.writing * cost.entries)

    def correction(self, rows: int, columns: int, rank: float) -> float:
        """Price adding a change of some rank to a matrix, as a mean over many such changes.

        Over a finite field the changes are collected, and added in one large product. Meanwhile every
        update reads a row and a column through the collected ones, at about 20 ns an entry. Over Q,
        collecting saves much less.
        """
        calls = _CALLS_PER_CORRECTION * self.call
        if self.length_per_row:
            return calls + rank * rows * columns * self.writing / 4
        return calls + rank * (rows * columns * self.multiplying + 20 * (rows + columns))
