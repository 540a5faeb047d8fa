"""A formula as c N⁻¹ b, where N is linear in the inputs and b and c hold plain numbers.

These are the paper's gadgets, so N is invertible wherever the formula is defined. A *letter* is what
multiplies a number in N: an input, its transpose, a part of either, or `None` for the identity.
"""

from __future__ import annotations

from collections.abc import Generator, Mapping, Sequence
from itertools import accumulate, chain
from typing import Any, NamedTuple, TypeAlias

from gmpy2 import mpq

from formulab.formulas import Formula, analysis, eye, nodes
from formulab.formulas.dimensions import Size, never_negative
from formulab.recursion import recurse
from formulab.verification.checking.ledger import Ledger, require
from formulab.verification.checking.meter import STEPS_TO_BUILD, STEPS_TO_VISIT

Layouts: TypeAlias = Mapping[Size, tuple[Size, ...]] | None
"""The parts into which some dimensions are cut. With `None`, none is, and plain blocks are letters."""
_Links: TypeAlias = dict[tuple[int, int], Any]
_ONE = mpq(1)


class Pencil(NamedTuple):
    """c N⁻¹ b, block by block.

    Attributes:
        heights: The sizes of N's block rows, the equations.
        widths: The sizes of its block columns, the unknowns.
        terms: The numbers of N, by letter, equation and unknown.
        source: b, by equation and block column of the formula.
        target: c, by unknown and block row of the formula.
    """

    heights: tuple[Size, ...]
    widths: tuple[Size, ...]
    terms: dict[tuple[Formula | None, int, int], Any]
    source: _Links
    target: _Links

    def length(self) -> int:
        """Count what has to be copied to build another pencil from this one."""
        blocks = len(self.heights) + len(self.widths)
        return len(self.terms) + len(self.source) + len(self.target) + blocks // 8

    def mirrored(self) -> Pencil:
        """Exchange equations and unknowns. Every argument about N holds for this side too."""
        terms = {(letter, j, i): c for (letter, i, j), c in self.terms.items()}
        return Pencil(self.widths, self.heights, terms, self.target, self.source)


def side_by_side(parts: Sequence[tuple[Any, Pencil, int, int]]) -> Pencil:
    """Add pencils up, each times a number and moved down and across by some blocks of the formula."""
    total = Pencil((), (), {}, {}, {})
    heights: list[Size] = []
    widths: list[Size] = []
    for number, part, down, across in parts:
        i, j = len(heights), len(widths)
        total.terms.update({(x, i + a, j + b): c for (x, a, b), c in part.terms.items()})
        total.source.update({(i + a, across + k): c for (a, k), c in part.source.items()})
        total.target.update({(j + b, down + k): number * c for (b, k), c in part.target.items() if number})
        heights += part.heights
        widths += part.widths
    return total._replace(heights=tuple(heights), widths=tuple(widths))


def _identity(sizes: tuple[Size, ...]) -> Pencil:
    links = {(k, k): _ONE for k in range(len(sizes))}
    return Pencil(sizes, sizes, {(None, k, k): _ONE for k in range(len(sizes))}, links, dict(links))


def _leaf(matrix: Formula, rows: tuple[Size, ...], columns: tuple[Size, ...]) -> Pencil:
    """[[I, -X], [0, I]], with X cut into these rows and columns."""
    terms = _identity(rows + columns).terms
    for i, (top, height) in enumerate(zip(accumulate(rows, initial=0), rows, strict=False)):
        for j, (left, width) in enumerate(zip(accumulate(columns, initial=0), columns, strict=False)):
            terms[matrix[top : top + height, left : left + width], i, len(rows) + j] = -_ONE
    source = {(len(rows) + j, j): _ONE for j in range(len(columns))}
    return Pencil(rows + columns, rows + columns, terms, source, {(i, i): _ONE for i in range(len(rows))})


def _inverse(inner: Pencil, rows: tuple[Size, ...], columns: tuple[Size, ...]) -> Pencil:
    """[[N, -b], [c, 0]], for a formula with these rows and columns."""
    i, j, terms = len(inner.heights), len(inner.widths), dict(inner.terms)
    terms |= {(None, a, j + k): -c for (a, k), c in inner.source.items()}
    terms |= {(None, i + k, b): c for (b, k), c in inner.target.items()}
    source, target = (
        {(end + k, k): _ONE for k in range(len(side))} for end, side in ((i, rows), (j, columns))
    )
    return Pencil(inner.heights + rows, inner.widths + columns, terms, source, target)


class Pencils:
    """The pencil of each node, or of its transpose. A smaller one may replace it in `known`."""

    def __init__(self, transposes: Mapping[Formula, Formula], layouts: Layouts, ledger: Ledger) -> None:
        self.transposes, self.layouts, self.ledger = transposes, layouts, ledger
        for size, parts in (layouts or {}).items():
            ledger.spend_on_sizes(parts)
            require(sum(parts) == size and all(map(never_negative, parts)))
        self.known: dict[tuple[Formula, bool], Pencil] = {}

    def of(self, formula: Formula, flip: bool) -> Pencil:
        """Return the pencil of a spelled-out formula, transposed if `flip`."""
        pencil: Pencil = recurse(self._build, (formula, flip), self.known)
        return pencil

    def _layout(self, size: Size) -> tuple[Size, ...]:
        return (self.layouts or {}).get(size, (size,)) if size != 0 else ()

    def _product(self, left: Pencil, right: Pencil) -> Pencil:
        """[[N, -b c'], [0, N']]."""
        self.ledger.spend(10 + 2 * (left.length() + right.length()))
        both, i, j = side_by_side([(1, left, 0, 0), (1, right, 0, 0)]), len(left.heights), len(left.widths)
        self.ledger.check_size(len(both.terms) + len(left.source) * len(right.target))
        self.ledger.spend(len(left.source) * len(right.target) // 8)
        pairs = (
            (a, c, b, d) for (a, k), c in left.source.items() for (b, m), d in right.target.items() if k == m
        )
        both.terms.update(self.ledger.collect(((None, a, j + b), -c * d) for a, c, b, d in pairs))
        return both._replace(source={(i + a, k): c for (a, k), c in right.source.items()}, target=left.target)

    def is_letter(self, node: Formula) -> bool:
        """Tell whether a node stays whole."""
        if self.layouts is None and isinstance(node, nodes.Block):
            inside = nodes.walk([node], analysis.is_opaque)
            self.ledger.spend(sum(STEPS_TO_VISIT + len(x.operands) for x in inside))
            return not any(isinstance(x, nodes.Product | nodes.Inverse | nodes.Power) for x in inside)
        return not isinstance(node, nodes.Operation | nodes.Identity | nodes.Zero)

    def _build(self, node: Formula, flip: bool) -> Generator[Any, Pencil, Pencil]:
        rows, columns = map(self._layout, node.shape[::-1] if flip else node.shape)
        self.ledger.spend(10 + len(rows) + len(columns))
        self.ledger.spend_on_shape(nodes.kind(node))
        if flip and (other := self.transposes.get(node)):
            return (yield other, False)
        if self.is_letter(node):
            self.ledger.check_size(len(rows) * len(columns))
            self._spend_on_leaf(rows, columns)
            return _leaf(node.T if flip and not analysis.is_own_transpose(node) else node, rows, columns)
        if isinstance(node, nodes.Transpose):
            return (yield node.operand, not flip)
        below = []
        for operand in nodes.kind(node).operands:
            below.append((yield operand, flip))
        self.ledger.check_size(sum(len(part.terms) for part in below))
        self.ledger.keep(sum(part.length() for part in below) // 3)
        self.ledger.spend_on_terms(sum(part.length() for part in below))
        match node:
            case nodes.Identity() | nodes.Power(_, 0):
                return _identity(rows)
            case nodes.Sum() | nodes.Difference():
                return side_by_side(
                    [(1, below[0], 0, 0), (1 if isinstance(node, nodes.Sum) else -1, below[1], 0, 0)]
                )
            case nodes.Scaled(factor):
                number = self.ledger.number(factor)
                for c in below[0].target.values():
                    self.ledger.spend(self.ledger.weight(c) + self.ledger.weight(number))
                return side_by_side([(number, below[0], 0, 0)])
            case nodes.Product():
                return self._product(*below[:: -1 if flip else 1])
            case nodes.Power(_, exponent):
                power = below[0]
                for bit in bin(exponent)[3:]:
                    power = self._product(power, power)
                    power = self._product(power, below[0]) if bit == "1" else power
                return power
            case nodes.Inverse():
                return _inverse(below[0], rows, columns)
            case nodes.Block():
                grid, sizes = node.arranged(below), (node.heights, node.widths)
                return (
                    self._block([*zip(*grid, strict=True)], *sizes[::-1])
                    if flip
                    else self._block(grid, *sizes)
                )
        return side_by_side([])

    def _block(
        self, grid: Sequence[Sequence[Pencil]], heights: Sequence[Size], widths: Sequence[Size]
    ) -> Pencil:
        down, across = ([self._layout(size) for size in side] for side in (heights, widths))
        self.ledger.spend(sum(map(len, down + across)))
        tops, lefts = (list(accumulate(map(len, side), initial=0)) for side in (down, across))
        pencil = side_by_side(
            [(1, x, tops[i], lefts[j]) for i, line in enumerate(grid) for j, x in enumerate(line)]
        )
        # Where the blocks cut a dimension in their own way, an identity that is cut both ways converts.
        if (rows := tuple(chain(*down))) != (whole := self._layout(sum(heights))):
            pencil = self._product(self._conversion(whole, rows), pencil)
        if (columns := tuple(chain(*across))) != (whole := self._layout(sum(widths))):
            pencil = self._product(pencil, _inverse(self._conversion(whole, columns), whole, columns))
        return pencil

    def _spend_on_leaf(self, rows: tuple[Size, ...], columns: tuple[Size, ...]) -> None:
        """Pay for cutting a letter into slices."""
        self.ledger.keep(4 * len(rows) * len(columns))
        self.ledger.spend(2 * STEPS_TO_BUILD * len(rows) * len(columns))
        for _ in rows:
            self.ledger.spend_on_sizes((*rows[:1], *columns) * 4)
        for _ in columns:
            self.ledger.spend_on_sizes(rows)

    def _conversion(self, whole: tuple[Size, ...], parts: tuple[Size, ...]) -> Pencil:
        self._spend_on_leaf(whole, parts)
        return _leaf(eye(sum(whole)), whole, parts)
