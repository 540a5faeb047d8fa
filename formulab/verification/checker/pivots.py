"""The checkers for `"expansion"` and `"elimination"`, which both compare polynomials in a `Trie`.

An expansion shows that the two sides of an identity are the same polynomial in their inputs and inverses.

An elimination proves a reduction. It runs Gaussian elimination on N's diagonal blocks in a given order. If
each pivot is ±I, or ± a matrix that the claim itself inverts, then N is invertible wherever the claim is
defined. Back-substitution then gives the marked block of N⁻¹, which must be the formula as a polynomial.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import TypeAlias

from formulab.constructions import BlockSystem
from formulab.formulas import Formula
from formulab.formulas.dimensions import Size
from formulab.verification.checker.ledger import Invalid, require
from formulab.verification.checker.meter import WorkMeter
from formulab.verification.checker.trie import ONE, ZERO, Polynomial, Trie, negated

_Row: TypeAlias = dict[int, Polynomial]
"""A block row, by block column. A block that is left out is zero."""


def compare(lhs: Formula, rhs: Formula, allowance: float, meter: WorkMeter | None = None) -> int:
    """Check that two formulas are the same polynomial. Return how much of the allowance that took."""
    trie = Trie(allowance, meter)
    require(lhs == rhs or trie.polynomial(lhs) == trie.polynomial(rhs))
    return trie.calls


def eliminate(
    formula: Formula,
    system: BlockSystem,
    order: Sequence[int],
    allowance: float,
    meter: WorkMeter | None = None,
) -> tuple[list[int], int]:
    """Check a reduction by eliminating its diagonal blocks in this order.

    Returns:
        For each pivot, 1 if it is I or a matrix that the claim inverts, and -1 if its negative is.
        Then how much of the allowance, a number of calls in the `Trie`, was used.
    """
    require(system.heights == system.widths and sorted(order) == list(range(len(system.heights))))
    trie = Trie(allowance, meter)
    expected = trie.polynomial(formula)

    # Solve N Y = E, where E is the marked block column of I. Blocks are renumbered by their turn in the
    # order, and E is one more block column after the last.
    turn_of = {block: turn for turn, block in enumerate(order)}
    right_side = len(order)
    rows: list[_Row] = [{} for _ in order]
    rows[turn_of[system.column]][right_side] = ONE
    for (i, j), block in system.entries.items():
        rows[turn_of[i]][turn_of[j]] = trie.polynomial(block)

    signs = _triangulate(trie, rows, [system.heights[block] for block in order])
    require(_back_substitute(trie, rows, turn_of[system.row]) == expected)
    return signs, trie.calls


def _triangulate(trie: Trie, rows: list[_Row], sizes: Sequence[Size]) -> list[int]:
    """Make the rows upper triangular with I on the diagonal, which is left out. Return the pivots' signs."""
    signs = []
    for turn, row in enumerate(rows):
        while row and (earlier := min(row)) < turn:
            _eliminate_block(trie, row, earlier, rows[earlier])
        pivot = row.pop(turn, ZERO)
        signs.append(_sign(trie, sizes[turn], pivot))
        rows[turn] = {column: trie.inverse_times(sizes[turn], pivot, block) for column, block in row.items()}
    return signs


def _back_substitute(trie: Trie, rows: list[_Row], wanted: int) -> Polynomial:
    """Return one block of the solution of triangular rows."""
    right_side = len(rows)
    for row in reversed(rows[wanted:]):
        for later in [column for column in row if column != right_side]:
            _eliminate_block(trie, row, later, rows[later])
    return rows[wanted].get(right_side, ZERO)


def _sign(trie: Trie, size: Size, pivot: Polynomial) -> int:
    """Return 1 if a pivot is known to be invertible and -1 if its negative is. Reject any other."""
    for sign, signed in ((1, pivot), (-1, negated(pivot))):
        if signed == ONE or (size, signed) in trie.invertible:
            return sign
    raise Invalid


def _eliminate_block(trie: Trie, row: _Row, column: int, pivot_row: _Row) -> None:
    """Make a row zero in one column, by subtracting a multiple of the row whose I stands there."""
    factor = row.pop(column)
    trie.meter.spend_on_terms(3 * len(pivot_row) + len(row) // 16)
    for other, block in pivot_row.items():
        row[other] = trie.minus_product(row.get(other, ZERO), factor, block)
