"""The rules that leave a determinant of a small fixed size, and the expansion of that.

| Matrix | Its determinant becomes |
| --- | --- |
| A *core* C with a *border* of a few rows and columns | ± det C · det S, for the small Schur complement S |
| C + U V, where U has a few columns | det C · det(I + V C⁻¹ U) |
| Of a small fixed size | Leibniz's sum |
| Large blocks only | That of a pivot times that of its Schur complement |

Matrices that differ in a few rows, or by a low rank, thus share the factor det C. What is left of a claim
that adds their determinants is an identity in a few scalars.
"""

from __future__ import annotations

import functools
import itertools
from collections.abc import Callable, Sequence

from formulab.formulas import Formula, block, block_arithmetic, eye, nodes, ones, symbol
from formulab.formulas.dimensions import Size, never_negative
from formulab.verification.checker.claim import Equation
from formulab.verification.checker.laws.blocks import IndexRange
from formulab.verification.checker.laws.determinants import (
    DetBlockLaw,
    DetExchangeLaw,
    DetSylvesterLaw,
    schur_complement,
)
from formulab.verification.checker.proofs import EntriesProof, Lemma
from formulab.verification.checker.substitution import is_closed, substituted
from formulab.verification.search.density.rule_book import RuleBook
from formulab.verification.search.density.submatrices import CutFinder, in_blocks, ranges_of
from formulab.verification.search.partitions import part_sizes
from formulab.verification.search.terms import factorisations, summands

SMALL = 4
"""The largest size that is expanded. Leibniz's sum then has 24 terms."""


def _is_small(size: Size) -> bool:
    return isinstance(size, int) and size <= SMALL


def _small_total(sizes: Sequence[Size]) -> int:
    return sum(size for size in sizes if isinstance(size, int) and size <= SMALL)


class BlockRules:
    """The rules for one claim. Each returns the new form of a determinant, or `None` if it does not apply.

    Args:
        book: Takes the rules.
        last_pivot_first: Whether to eliminate large blocks from the last one, and not from the first.

    Attributes:
        had_choice_of_pivot: Whether a matrix of large blocks was met, so that this order may matter.
        stuck: The matrices with a pivot that could not be inverted, each with its form in blocks.
    """

    def __init__(self, book: RuleBook, *, last_pivot_first: bool) -> None:
        self.had_choice_of_pivot = False
        self.stuck: dict[Formula, Formula] = {}
        self._book = book
        self._last_pivot_first = last_pivot_first
        self._cut_finder = CutFinder(book.chain.claim.formulas())
        self._exchanges: dict[Formula, DetExchangeLaw] = {}  # The law of each permutation matrix so far.
        self._inverses: dict[Formula, Formula] = {}  # Of reordered matrices, in terms of the original's.
        self._corners: list[Equation] = []

    def of_small_matrix(self, matrix: Formula) -> Formula | None:
        """Write a small matrix entry by entry, and then expand it."""
        size = matrix.shape[0]
        if not isinstance(size, int) or not 0 < size <= SMALL:
            return None
        singles = ranges_of([1] * size)
        entries = in_blocks(matrix, singles, singles)
        if entries != matrix:
            return self._book.by_law(matrix, entries, law=None)
        # The lemma is about new inputs, so that the checker does not look inside the entries.
        values: dict[Formula, Formula] = {}
        general = [list(row) for row in entries.cells]
        for i, j in itertools.product(range(size), repeat=2):
            if not isinstance(general[i][j], nodes.Zero | nodes.Identity):
                variable = symbol(f"x{i + 1}{j + 1}", 1, 1)
                values[variable] = general[i][j]
                general[i][j] = variable
        equation = block_arithmetic.grid(general).det(), leibniz_sum(general)
        return self._book.guess(Lemma(equation, (), EntriesProof(), tuple(values.items())))[1]

    def of_blocks(self, matrix: Formula) -> Formula | None:
        """Take one step towards Schur's formula, for a matrix that the claim cuts into blocks."""
        if matrix in self._exchanges:
            return self._book.by_law(matrix, matrix, self._exchanges[matrix])
        cuts = self._cut_finder.cuts(matrix)
        heights, widths = part_sizes(cuts.rows), part_sizes(cuts.columns)
        if heights == widths and len(heights) > 1 and not any(map(_is_small, heights)):
            return self._by_any_pivot(matrix, heights)
        border = max(_small_total(heights), _small_total(widths))
        if border == 0 or not _is_small(border):
            return None
        heights, widths = _with_border(heights, border), _with_border(widths, border)
        if not heights or not widths:
            return None
        rows, columns = _core_of(heights), _core_of(widths)
        if columns is None or (rows is not None and columns.start not in (0, rows.start)):
            return self._with_border_moved(matrix, heights, widths, in_rows=False)
        if rows != columns:
            return self._with_border_moved(matrix, heights, widths, in_rows=True)
        return self._by_core(matrix, columns)

    def _by_core(self, matrix: Formula, core: IndexRange) -> Formula | None:
        """Eliminate a core that has the same place in the rows as in the columns."""
        after = matrix.shape[0] - core.start - core.size
        ranges = ranges_of([size for size in (core.start, core.size, after) if size != 0])
        grid = in_blocks(matrix, ranges, ranges)
        pivot = ranges.index(core)
        value = self._by_pivot(matrix, grid, pivot)
        if value is not None:
            border = [indices for indices in ranges if indices != core]
            complement = schur_complement(grid, pivot, self._book.inverter.claim.undefinable_parts())
            corner = in_blocks(self._inverses.get(matrix, matrix.inv()), border, border)
            self._corners.append((complement @ corner, eye(corner.shape[0])))
        return value

    def corners_of_inverses(self) -> list[Equation]:
        """Guess that each small Schur complement inverts its corner of the whole inverse, if that exists."""
        defined = self._book.inverter.claim.undefinable_parts()
        return [
            self._book.guess_equal(product, identity)
            for product, identity in self._corners
            if all(part in defined for part in nodes.walk([product]) if part.can_be_undefined)
        ]

    def _with_border_moved(
        self, matrix: Formula, heights: Sequence[Size], widths: Sequence[Size], *, in_rows: bool
    ) -> Formula:
        """Move the first small group of rows, or of columns, to the end."""
        rows, columns = ranges_of(heights), ranges_of(widths)
        groups = rows if in_rows else columns
        moved = next(group for group in groups if _is_small(group.size))
        groups.remove(moved)
        groups.append(moved)
        passed = matrix.shape[0] - moved.start - moved.size
        law = DetExchangeLaw(moved.start, passed, moved.size)
        exchange = law.matrix()
        self._exchanges[exchange] = law
        reordered = in_blocks(matrix, rows, columns)
        self._inverses[reordered] = in_blocks(self._inverses.get(matrix, matrix.inv()), columns, rows)
        if in_rows:
            return self._book.as_product(matrix, exchange.T, reordered)
        return self._book.as_product(matrix, reordered, exchange)

    def _by_any_pivot(self, matrix: Formula, sizes: Sequence[Size]) -> Formula | None:
        self.had_choice_of_pivot = True
        grid = in_blocks(matrix, ranges_of(sizes), ranges_of(sizes))
        pivots = range(len(sizes))
        for pivot in reversed(pivots) if self._last_pivot_first else pivots:
            value = self._by_pivot(matrix, grid, pivot)
            if value is not None:
                return value
        return None

    def _by_pivot(self, matrix: Formula, grid: nodes.Block, pivot: int) -> Formula | None:
        """Apply Schur's formula. A pivot needs no inverse if it is ±I, or alone in its row or its column."""
        cell = grid.cells[pivot][pivot]
        identity = eye(cell.shape[0])
        others = [k for k in range(len(grid.cells)) if k != pivot]
        row = [grid.cells[pivot][k] for k in others]
        column = [grid.cells[k][pivot] for k in others]
        is_alone = any(all(isinstance(x, nodes.Zero) for x in line) for line in (row, column))
        if is_alone or cell in (identity, -identity) or self._book.inverter.invert(cell):
            return self._book.by_law(matrix, grid, DetBlockLaw(grid, pivot))
        self.stuck[matrix] = grid
        return None

    def of_update(self, matrix: Formula, is_thin: Callable[[Size], bool] = _is_small) -> Formula | None:
        """Apply the determinant lemma to C + U V, where U V has the terms that pass through a thin size."""
        core_terms, lefts, rights = [], [], []
        for number, term in summands(matrix):
            factors = _thin_factors(term, is_thin)
            if factors is None:
                core_terms.append((number, term))
            else:
                lefts.append(number * factors[0])
                rights.append(factors[1])
        if not lefts:
            return None
        u = lefts[0] if len(lefts) == 1 else block([lefts])
        v = rights[0] if len(rights) == 1 else block([[right] for right in rights])
        if not core_terms:
            return self._book.as_singular(matrix, u, v)
        core = block_arithmetic.combination(core_terms, matrix.shape)
        identity = eye(matrix.shape[0])
        if core == identity:
            return self._book.by_law(matrix, identity + u @ v, DetSylvesterLaw(u, v, eye(1)))
        if not self._book.inverter.invert(core):
            return None
        return self._book.as_product(matrix, core, identity + core.inv() @ u @ v)


def _thin_factors(term: Formula, is_thin: Callable[[Size], bool]) -> tuple[Formula, Formula] | None:
    """Write a term as U V with a thin size between them, and a single column if that can be done."""
    as_outer_products: dict[Formula, Formula] = {
        part: ones(part.rows, 1) @ ones(1, part.columns)
        for part in nodes.walk([term], is_closed)
        if isinstance(part, nodes.Ones) and 1 not in part.shape
    }
    term = substituted(term, list(as_outer_products.items()))
    thin = [(u, v) for u, v in factorisations(term) if is_thin(u.shape[1])]
    return min(thin, key=lambda pair: pair[0].shape[1] != 1, default=None)


def leibniz_sum(entries: Sequence[Sequence[Formula]]) -> Formula:
    """Return a determinant as the sum over all permutations."""
    terms = []
    for order in itertools.permutations(range(len(entries))):
        inversions = sum(a > b for a, b in itertools.combinations(order, 2))
        factors = [row[column] for row, column in zip(entries, order, strict=True)]
        terms.append(((-1) ** inversions, functools.reduce(block_arithmetic.times, factors)))
    return block_arithmetic.combination(terms, (1, 1))


def _with_border(sizes: tuple[Size, ...], border: int) -> tuple[Size, ...]:
    """Cut the first large part, so that the small ones add up to `border`. If it is too short, give ()."""
    missing = border - _small_total(sizes)
    large = [k for k, size in enumerate(sizes) if not _is_small(size)]
    if not large:
        return ()
    if missing == 0:
        return sizes
    first = large[0]
    rest = sizes[first] - missing
    if _is_small(rest) or not never_negative(rest):
        return ()
    return (*sizes[:first], missing, rest, *sizes[first + 1 :])


def _core_of(sizes: Sequence[Size]) -> IndexRange | None:
    """Return the range of the large parts, unless a small one lies between them."""
    large = [k for k, size in enumerate(sizes) if not _is_small(size)]
    if large[-1] - large[0] >= len(large):
        return None
    return IndexRange(sum(sizes[: large[0]]), sum(sizes[k] for k in large))
