"""Candidates from a formula's smallest pencil, in which everything that can cancel has cancelled.

A formula in +, @ and inverse equals c N⁻¹ b for some block matrix N, its *pencil*, whose blocks are linear
in the inputs, and for constant b and c. The decision procedure of `verify` finds the one with the fewest
blocks. The formula is then the Schur complement of N in the bordered matrix [[N, b], [-c, 0]], and
eliminating N gives it back, often much shorter than it was written.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import TypeAlias

from gmpy2 import mpq

from formulab.constructions.compact import entry
from formulab.formulas import Formula, analysis, nodes, zeros
from formulab.formulas.dimensions import Size
from formulab.formulas.size_counter import SizeCounter
from formulab.simplification.elimination import Eliminator, Entries, Place
from formulab.verification.checker.claim import Claim
from formulab.verification.checker.pencils import Pencil
from formulab.verification.search import decision_procedure

_Letter: TypeAlias = Formula | None
"""What a term of a block is a multiple of: an input, or `None` for the identity."""
_Coefficients: TypeAlias = dict[tuple[_Letter, int, int], mpq]
"""A block matrix, as the coefficient of each letter in each block row and block column."""
_BlockRow: TypeAlias = dict[tuple[_Letter, int], mpq]
"""One block row, as the coefficient of each letter in each block column."""

_BORDER = -1  # The index of the block row that holds -c, and of the block column that holds b.
_MOST_BLOCKS = 30  # Larger pencils take too long to eliminate.
_HIGHEST_DEGREE = 4 * _MOST_BLOCKS  # A formula of higher degree is unlikely to have so small a pencil.
_ALWAYS_ELIMINATED = 5  # Up to this many blocks, an elimination is tried even if nothing has cancelled.
_SEARCHED_WIDELY = 8  # Up to this many blocks, `_BEAM_WIDTH` orders of elimination are followed at once.
_BEAM_WIDTH = 3
# Row operations lower the *weight* of a row, a sum over its terms. An input weighs most: if it occurs twice
# in the pencil, it tends to occur twice in the formula. A coefficient other than ±1 adds `_NUMBER_WEIGHT`.
_INPUT_WEIGHT = 8
_IDENTITY_WEIGHT = 2
_NUMBER_WEIGHT = 1


def _weight(row: _BlockRow) -> int:
    total = 0
    for (letter, _), number in row.items():
        total += _IDENTITY_WEIGHT if letter is None else _INPUT_WEIGHT
        if abs(number) != 1:
            total += _NUMBER_WEIGHT
    return total


def _minus_multiple(row: _BlockRow, factor: mpq, other: _BlockRow) -> _BlockRow:
    difference = {key: row.get(key, 0) - factor * other.get(key, 0) for key in row | other}
    return {key: number for key, number in difference.items() if number}


def _with_sparser_rows(matrix: _Coefficients, heights: Mapping[int, Size]) -> _Coefficients:
    """Subtract multiples of N's rows from other rows wherever that leaves lighter ones.

    This keeps the Schur complement, which subtracting the border row would not.
    """
    rows: dict[int, _BlockRow] = {i: {} for i in heights}
    for (letter, i, j), number in matrix.items():
        rows[i][letter, j] = number
    for i, k in itertools.permutations(heights, 2):
        if k == _BORDER or heights[i] != heights[k]:
            continue
        row, other = rows[i], rows[k]
        cancelling_factors = dict.fromkeys(row[key] / other[key] for key in row if key in other)
        for factor in cancelling_factors:
            rows[i] = min(rows[i], _minus_multiple(row, factor, other), key=_weight)
    return {(letter, i, j): number for i, row in rows.items() for (letter, j), number in row.items()}


def _mirrored(matrix: _Coefficients) -> _Coefficients:
    """Swap block rows with block columns."""
    return {(letter, j, i): number for (letter, i, j), number in matrix.items()}


def _sparsified(
    matrix: _Coefficients, heights: Mapping[int, Size], widths: Mapping[int, Size]
) -> _Coefficients:
    """Make rows and columns sparser in turn, until neither helps."""
    while True:
        by_rows = _with_sparser_rows(matrix, heights)
        by_columns = _mirrored(_with_sparser_rows(_mirrored(by_rows), widths))
        if by_columns == matrix:
            return by_columns
        matrix = by_columns


def _bordered(pencil: Pencil) -> _Coefficients:
    """Return [[N, b], [-c, 0]]."""
    matrix = dict(pencil.terms)
    matrix |= {(None, i, _BORDER): number for (i, _), number in pencil.source.items()}
    matrix |= {(None, _BORDER, j): -number for (j, _), number in pencil.target.items()}
    return matrix


def _blocks_of(matrix: _Coefficients, heights: Mapping[int, Size]) -> Entries:
    """Add up the terms in each block of a pencil to a formula."""
    terms: dict[Place, list[tuple[_Letter, mpq | int]]] = {}
    for (letter, i, j), number in matrix.items():
        terms.setdefault((i, j), []).append((letter, number))
    return {(i, j): entry(in_block, heights[i]) for (i, j), in_block in terms.items()}


def _smallest_pencil(formula: Formula, claim: Claim, sizes: Mapping[str, int]) -> Pencil | None:
    """Return a formula's smallest pencil, or `None` if none is found, or it is too large or reads badly."""
    parts = nodes.walk([formula])
    if analysis.degrees(parts)[formula] > _HIGHEST_DEGREE:
        return None
    is_zero = replace(claim, lhs=formula, rhs=zeros(*formula.shape))
    pencil = decision_procedure.decide(is_zero, sizes, modulus=0, smallest=True).pencil
    if pencil is None or len(pencil.heights) > _MOST_BLOCKS:
        return None
    slices = {letter for letter, _, _ in pencil.terms if isinstance(letter, nodes.Slice)}
    if not slices.issubset(parts):  # New selection matrices read worse than the blocks they stand for.
        return None
    return pencil


def candidates(
    formula: Formula, claim: Claim, sizes: Mapping[str, int], eliminator: Eliminator
) -> Iterator[Formula]:
    """Yield the formula as it comes out of its smallest pencil, in a few orders of elimination.

    Args:
        formula: A part of the claim.
        claim: Gives the assumptions and the field.
        sizes: Sizes at which the claim has a value.
        eliminator: Chooses the pivots.
    """
    pencil = _smallest_pencil(formula, claim, sizes)
    if pencil is None:
        return
    heights = {**dict(enumerate(pencil.heights)), _BORDER: formula.shape[0]}
    widths = {**dict(enumerate(pencil.widths)), _BORDER: formula.shape[1]}
    matrix = _sparsified(_bordered(pencil), heights, widths)
    count_inputs = SizeCounter(lambda node: 1 if isinstance(node, nodes.Symbol) else 0, expand_powers=True)
    inputs_in_pencil = sum(letter is not None for letter, _, _ in matrix)
    if len(heights) > _ALWAYS_ELIMINATED and inputs_in_pencil >= count_inputs(formula):
        return  # Nothing has cancelled.
    beam_width = _BEAM_WIDTH if len(heights) <= _SEARCHED_WIDELY else 1
    for elimination in eliminator.search(_blocks_of(matrix, heights), beam_width, kept=[_BORDER]):
        if len(elimination.steps) == len(pencil.heights):
            yield elimination.remaining.get((_BORDER, _BORDER)) or zeros(*formula.shape)
