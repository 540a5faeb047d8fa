"""Cutting a formula into blocks: where the claim's own blocks and slices cut it, and what each block is.

A slice is moved inward as far as it goes, so that one submatrix is written in one way wherever it is met.
The middle block of M and the last block of M[:n + 1, :n + 1] both become M[1:n + 1, 1:n + 1], for example.
"""

from __future__ import annotations

import itertools
from collections.abc import Generator, Iterable, Sequence
from typing import NamedTuple, TypeAlias, cast

from formulab.formulas import Formula, block_arithmetic, eye, nodes, zeros
from formulab.formulas.dimensions import Size, never_negative
from formulab.recursion import recurse
from formulab.verification.checker.laws.blocks import IndexRange
from formulab.verification.search.partitions import Boundaries, boundaries_of, common_refinement, part_sizes

_Steps: TypeAlias = Generator[tuple[Formula, IndexRange, IndexRange], Formula, Formula]


class MatrixCuts(NamedTuple):
    """The boundaries between the block rows of a matrix, and between its block columns."""

    rows: Boundaries
    columns: Boundaries


def _refined(boundaries: Boundaries, more: Iterable[Size]) -> Boundaries:
    """Add those further boundaries that lie inside, and in the same order at every size."""
    start, stop = boundaries[0], boundaries[-1]
    for boundary in more:
        if never_negative(boundary - start) and never_negative(stop - boundary):
            boundaries = common_refinement(boundaries, (boundary,)) or boundaries
    return boundaries


class CutFinder:
    """Finds the cuts of any formula, from its block matrices and from the slices in some given formulas."""

    def __init__(self, formulas: Iterable[Formula]) -> None:
        self._slices: dict[Formula, list[nodes.Slice]] = {}
        for node in nodes.walk(formulas):
            if isinstance(node, nodes.Slice):
                self._slices.setdefault(node.operand, []).append(node)
        self._cuts: dict[Formula, MatrixCuts] = {}

    def cuts(self, formula: Formula) -> MatrixCuts:
        """Return where a formula is cut."""
        for node in nodes.walk([formula], self._cuts.__contains__):
            if node in self._cuts:
                continue
            rows, columns = self._inherited(node)
            for each in self._slices.get(node, ()):
                rows += [each.top, each.top + each.height]
                columns += [each.left, each.left + each.width]
            height, width = node.shape
            self._cuts[node] = MatrixCuts(_refined((0, height), rows), _refined((0, width), columns))
        return self._cuts[formula]

    def _inherited(self, node: nodes.Kind) -> tuple[list[Size], list[Size]]:
        """Return the boundaries of rows and of columns that a node has from its operands."""
        cuts = self._cuts
        match node:
            case nodes.Sum(left, right) | nodes.Difference(left, right):
                return [*cuts[left].rows, *cuts[right].rows], [*cuts[left].columns, *cuts[right].columns]
            case nodes.Scaled(_, operand) | nodes.Multiple(_, operand):
                return list(cuts[operand].rows), list(cuts[operand].columns)
            case nodes.Transpose(operand):
                return list(cuts[operand].columns), list(cuts[operand].rows)
            case nodes.Product(left, right):
                return list(cuts[left].rows), list(cuts[right].columns)
            case nodes.Slice(operand, top, _, left_edge, _):
                return [x - top for x in cuts[operand].rows], [x - left_edge for x in cuts[operand].columns]
            case nodes.Block():
                rows, columns = list(boundaries_of(node.heights)), list(boundaries_of(node.widths))
                for top, left_edge, cell in node.placed():
                    rows += [top + x for x in cuts[cell].rows]
                    columns += [left_edge + x for x in cuts[cell].columns]
                return rows, columns
        return [], []


def ranges_of(sizes: Sequence[Size]) -> list[IndexRange]:
    """Return the ranges of consecutive parts of these sizes."""
    return list(map(IndexRange, boundaries_of(sizes), sizes))


def in_blocks(formula: Formula, rows: Sequence[IndexRange], columns: Sequence[IndexRange]) -> nodes.Block:
    """Return the block matrix of a formula's submatrices at these rows and columns."""
    return block_arithmetic.grid([submatrix(formula, row, column) for column in columns] for row in rows)


def submatrix(formula: Formula, rows: IndexRange, columns: IndexRange) -> Formula:
    """Return some rows and columns of a formula."""
    return cast("Formula", recurse(_submatrix, (formula, rows, columns)))


def _submatrix(formula: Formula, rows: IndexRange, columns: IndexRange) -> _Steps:
    """Take one step of `submatrix`. Each `yield` asks for a submatrix of an operand."""
    shape = rows.size, columns.size
    if shape == formula.shape:
        return formula
    match formula:
        case nodes.Zero():
            return zeros(*shape)
        case nodes.Identity() if rows == columns:
            return eye(rows.size)
        case nodes.Identity() if _are_disjoint(rows, columns):
            return zeros(*shape)
        case nodes.Sum(left, right) | nodes.Difference(left, right):
            first = yield left, rows, columns
            second = yield right, rows, columns
            sign = 1 if isinstance(formula, nodes.Sum) else -1
            return block_arithmetic.combination([(1, first), (sign, second)], shape)
        case nodes.Scaled(number, operand):
            part = yield operand, rows, columns
            return block_arithmetic.combination([(number, part)], shape)
        case nodes.Multiple(scalar, operand):
            part = yield operand, rows, columns
            return part if isinstance(part, nodes.Zero) else scalar * part
        case nodes.Transpose(operand):
            part = yield operand, columns, rows
            return part.operand if isinstance(part, nodes.Transpose) else part.T
        case nodes.Product(left, right):
            inner = IndexRange(0, left.shape[1])
            first = yield left, rows, inner
            second = yield right, inner, columns
            return block_arithmetic.times(first, second)
        case nodes.Slice(operand, top, _, left_edge, _):
            return (yield operand, _shifted(rows, top), _shifted(columns, left_edge))
        case nodes.Block():
            return (yield from _of_block_matrix(formula, rows, columns))
    return nodes.Slice(formula, *rows, *columns)


def _shifted(indices: IndexRange, offset: Size) -> IndexRange:
    return IndexRange(indices.start + offset, indices.size)


def _are_disjoint(a: IndexRange, b: IndexRange) -> bool:
    return never_negative(b.start - a.start - a.size) or never_negative(a.start - b.start - b.size)


def are_separate(a: nodes.Slice, b: nodes.Slice) -> bool:
    """Tell whether two slices of one matrix share no entry, at any size."""
    in_rows = _are_disjoint(IndexRange(a.top, a.height), IndexRange(b.top, b.height))
    return in_rows or _are_disjoint(IndexRange(a.left, a.width), IndexRange(b.left, b.width))


def _overlaps(sizes: Sequence[Size], wanted: IndexRange) -> list[tuple[int, IndexRange]] | None:
    """List the blocks that a range meets, each with the indices that it takes there, if that is certain."""
    boundaries = boundaries_of(sizes)
    stop = wanted.start + wanted.size
    refined = common_refinement(boundaries, (wanted.start, stop))
    if refined is None:
        return None
    inside = refined[refined.index(wanted.start) : refined.index(stop) + 1]
    found = []
    for start, size in zip(inside, part_sizes(inside), strict=False):
        for block, (low, high) in enumerate(itertools.pairwise(boundaries)):
            if refined.index(low) <= refined.index(start) < refined.index(high):
                found.append((block, IndexRange(start - low, size)))
    return found or None


def _of_block_matrix(matrix: nodes.Block, rows: IndexRange, columns: IndexRange) -> _Steps:
    """Put a submatrix together from its pieces in each block."""
    in_rows, in_columns = _overlaps(matrix.heights, rows), _overlaps(matrix.widths, columns)
    if in_rows is None or in_columns is None:
        return nodes.Slice(matrix, *rows, *columns)
    cells: list[list[Formula]] = []
    for i, row in in_rows:
        cells.append([])
        for j, column in in_columns:
            piece = yield matrix.cells[i][j], row, column
            cells[-1].append(piece)
    return cells[0][0] if len(in_rows) == len(in_columns) == 1 else block_arithmetic.grid(cells)
