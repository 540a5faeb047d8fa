"""Candidates by value: short formulas that agree with a part at a random point.

Rules of algebra do not lead from the long side of Woodbury's identity to the short one. Values do. A few
hundred short formulas are evaluated at the sample point and stored by value. A part of the user's formula
is then looked up as it is, transposed, inverted, and as a sum of two entries. A match is only a guess,
which the caller has to prove. An *entry* here is a formula in the table, not an element of a matrix.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence

from formulab.errors import NotExecutableError
from formulab.fields import Matrix
from formulab.formulas import Formula, analysis, eye, nodes, zeros
from formulab.formulas.block_arithmetic import grid
from formulab.formulas.desugar import factors, product
from formulab.formulas.dimensions import Size
from formulab.formulas.nodes import Shape
from formulab.simplification.context import ClaimContext
from formulab.simplification.sample import SamplePoint

# These limits keep the table at a few hundred evaluations.
_MOST_LETTERS = 16  # A letter is one of the factors from which products are made.
_MOST_LETTERS_TRIED = 64  # Many turn out to have the value of another.
_MOST_PRODUCTS = 400
_MOST_FACTORS = 5
_MOST_SHORT_ENTRIES = 40  # The entries that are tried as a summand, or under a trace or a determinant.
_MOST_SUMMANDS = 12  # The entries whose sums in pairs are tried under a determinant.
_LONGEST_CHAIN = 16  # In a product of up to this many factors, every run of neighbours is looked up.


def _ranges(sizes: Sequence[Size]) -> list[slice]:
    """Return the rows, or columns, that consecutive blocks of these sizes take."""
    boundaries = itertools.accumulate(sizes, initial=0)
    return [slice(start, stop) for start, stop in itertools.pairwise(boundaries)]


class ValueTable:
    """The shortest formula that is known for each value at the sample point.

    It starts with the short products of the inputs, their transposes and the formula's own inverses,
    and with the formula's parts. So every entry has a value wherever the formula has.
    """

    def __init__(self, context: ClaimContext, sample: SamplePoint) -> None:
        self._sample = sample
        self._length = context.algebra.length
        self._entries: dict[Shape, dict[Matrix, Formula]] = {}
        parts = nodes.walk(context.claim.formulas())
        for rows, columns in dict.fromkeys(part.shape for part in parts):
            for trivial in (zeros(rows, columns), eye(rows), eye(columns)):
                self.add(trivial)
        products = self._add_products(self._add_letters(parts, context))
        for part in parts:
            self.add(part)
        squares = [matrix for matrix in products if matrix.shape[0] == matrix.shape[1] != 1]
        if analysis.has(nodes.Trace, parts):
            for square in self._shortest(squares, _MOST_SHORT_ENTRIES):
                self.add(square.trace())
        if analysis.has(nodes.Determinant, parts):
            self._add_determinants(self._shortest(squares, _MOST_SHORT_ENTRIES))

    # Filling the table.

    def add(self, formula: Formula) -> bool:
        """Enter a formula. Tell whether its value is new."""
        value = self._sample.get(formula)
        if value is None:
            return False
        entries = self._entries.setdefault(formula.shape, {})
        old = entries.get(value)
        if old is None or self._length(formula) < self._length(old):
            entries[value] = formula
        return old is None

    def _shortest(self, formulas: Sequence[Formula], count: int) -> list[Formula]:
        return sorted(formulas, key=self._length)[:count]

    def _add_all(self, formulas: Sequence[Formula]) -> list[Formula]:
        """Enter formulas, and return those whose values are new."""
        return [formula for formula in formulas if self.add(formula)]

    def _add_letters(self, parts: Sequence[nodes.Kind], context: ClaimContext) -> list[Formula]:
        """Enter and return the factors for products. They use only operations that the claim has too."""
        inputs = [part for part in parts if isinstance(part, nodes.Symbol | nodes.Ones)]
        inverses = [part for part in parts if part.can_be_undefined]
        letters: list[Formula] = [*inputs, *inverses]
        if analysis.has(nodes.PseudoInverse, parts) and context.can_assume_order():
            letters += [matrix.pinv() for matrix in inputs]
        has_orthogonal_input = any(symbol.orthogonal for symbol in context.claim.symbols().values())
        if has_orthogonal_input or analysis.has(nodes.Transpose, parts):
            letters += [letter.T for letter in letters]
        return self._add_all(self._shortest(letters, _MOST_LETTERS_TRIED))[:_MOST_LETTERS]

    def _add_products(self, letters: list[Formula]) -> list[Formula]:
        """Enter ever longer products. Return the letters, and the products with new values."""
        products = list(letters)
        longest = letters
        for _ in range(_MOST_FACTORS - 1):
            pairs = itertools.product(longest, letters)
            longer = [left @ right for left, right in pairs if left.shape[1] == right.shape[0]]
            room = (_MOST_PRODUCTS - len(products)) // 2  # The other half is for still longer ones.
            longest = self._add_all(self._shortest(longer, room))
            products += longest
        return products

    def _add_determinants(self, squares: list[Formula]) -> None:
        """Enter the determinants of square matrices, and of sums of two, such as det(I + U V)."""
        for square in squares:
            self.add(square.det())
        identities = [eye(size) for size in dict.fromkeys(square.shape[0] for square in squares)]
        for left, right in itertools.combinations(identities + squares[:_MOST_SUMMANDS], 2):
            if left.shape == right.shape:
                self.add((left + right).det())
                self.add((left - right).det())

    # Looking values up.

    def _with_value(self, value: Matrix, shape: Shape) -> Iterator[Formula]:
        """Yield an entry, or the negative of one, that has this value."""
        entries = self._entries.get(shape, {})
        if value in entries:
            yield entries[value]
        negative = -value
        if negative in entries:
            yield -entries[negative]

    def _sums_with_value(self, value: Matrix, shape: Shape) -> Iterator[Formula]:
        """Yield entries with this value, and sums and differences of two of which one is short."""
        yield from self._with_value(value, shape)
        entries = self._entries.get(shape, {})
        by_length = sorted(entries, key=lambda entry_value: self._length(entries[entry_value]))
        for short_value in by_length[1:_MOST_SHORT_ENTRIES]:  # The first is zero.
            short = entries[short_value]
            difference = value - short_value
            if other := entries.get(difference):
                yield short + other
            if other := entries.get(-difference):
                yield short - other
            if other := entries.get(value + short_value):
                yield other - short

    def equal_entries(self, formula: Formula) -> Iterator[Formula]:
        """Yield an entry, or the negative of one, that has a formula's value."""
        value = self._sample.get(formula)
        if value is not None:
            yield from self._with_value(value, formula.shape)

    def candidates(self, formula: Formula) -> Iterator[Formula]:
        """Yield formulas that have the same value at the sample point."""
        value = self._sample.get(formula)
        if value is None:
            return
        rows, columns = formula.shape
        yield from self._sums_with_value(value, (rows, columns))
        for transpose in self._with_value(value.T, (columns, rows)):
            yield transpose.T
        if rows == columns:
            yield from self._inverses_with_value(value, formula.shape)
        yield from self._with_factors_replaced(formula)

    def _inverses_with_value(self, value: Matrix, shape: Shape) -> list[Formula]:
        try:
            inverse_value = value.inv()
        except NotExecutableError:
            return []
        return [match.inv() for match in self._sums_with_value(inverse_value, shape)]

    def _with_factors_replaced(self, formula: Formula) -> Iterator[Formula]:
        """Yield a product with an entry in place of two or more neighbouring factors."""
        chain = factors(formula)
        if len(chain) > _LONGEST_CHAIN:
            return
        for start, end in itertools.combinations(range(len(chain) + 1), 2):
            if 1 < end - start < len(chain):
                subproduct = product(chain[start:end], chain[start].shape[0])
                for entry in self.equal_entries(subproduct):
                    yield product([*chain[:start], entry, *chain[end:]], formula.shape[0])

    def as_inverse_of_blocks(self, matrix: nodes.Block) -> Formula | None:
        """Write a block matrix as M⁻¹, if the table has a formula for each block of M."""
        if matrix.shape[0] != matrix.shape[1] or self._sample.get(matrix.inv()) is None:
            return None
        rows = []
        for row_range in _ranges(matrix.widths):
            row = []
            for column_range in _ranges(matrix.heights):
                block = matrix.inv()[row_range, column_range]
                value = self._sample.get(block)
                matches = [] if value is None else list(self._sums_with_value(value, block.shape))
                if not matches:
                    return None
                row.append(min(matches, key=self._length))
            rows.append(row)
        return grid(rows).inv()
