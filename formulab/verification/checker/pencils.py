"""A formula as c N⁻¹ b, where N is linear in the inputs and b and c hold plain numbers.

Such a triple is a *pencil*. N is a block matrix whose block rows are called *equations* and whose block
columns are *unknowns*, as in N y = b. Each block is a sum of numbers times *letters*. A letter is an input,
another node that is not taken apart, the transpose or a slice of either, or `None` for the identity. A
number in b or c stands for that multiple of an identity block.

The pencil of a sum, a product or an inverse is put together from those of its operands, by the paper's
gadgets. Each keeps N invertible wherever the formula is defined, which is what `subspaces` relies on.
"""

from __future__ import annotations

from collections.abc import Generator, Mapping, Sequence
from itertools import accumulate, chain, pairwise
from typing import NamedTuple, TypeAlias

from gmpy2 import mpq

from formulab.formulas import Formula, analysis, eye, nodes
from formulab.formulas.dimensions import Size, never_negative
from formulab.recursion import recurse
from formulab.verification.checker.ledger import Coefficient, Invalid, Ledger, require
from formulab.verification.checker.meter import STEPS_TO_BUILD, STEPS_TO_VISIT

Layout: TypeAlias = tuple[Size, ...]
"""The sizes of the blocks into which one dimension is cut."""
Layouts: TypeAlias = Mapping[Size, Layout] | None
"""The layouts of some dimensions. With `None`, none is cut, and plain block matrices are letters."""
Terms: TypeAlias = dict[tuple[Formula | None, int, int], mpq]
"""The numbers of N, by letter, equation and unknown."""
_Links: TypeAlias = dict[tuple[int, int], mpq]
"""The numbers of b or of c, by block of N and block of the formula."""
_ONE = mpq(1)


class Pencil(NamedTuple):
    """c N⁻¹ b, block by block. The formula's own rows and columns are cut into blocks too.

    Attributes:
        heights: The sizes of N's block rows, the equations.
        widths: The sizes of its block columns, the unknowns.
        terms: The numbers of N, by letter, equation and unknown.
        source: b, by equation and block column of the formula.
        target: c, by unknown and block row of the formula.
    """

    heights: Layout
    widths: Layout
    terms: Terms
    source: _Links
    target: _Links

    def length(self) -> int:
        """Count what has to be copied to build another pencil from this one."""
        blocks = len(self.heights) + len(self.widths)
        return len(self.terms) + len(self.source) + len(self.target) + blocks // 8

    def mirrored(self) -> Pencil:
        """Exchange equations and unknowns, and b and c. Every argument about N holds for this side too."""
        terms = {(letter, j, i): number for (letter, i, j), number in self.terms.items()}
        return Pencil(self.widths, self.heights, terms, self.target, self.source)


def side_by_side(parts: Sequence[tuple[Coefficient, Pencil, int, int]]) -> Pencil:
    """Return the pencil of a sum, whose N has those of the parts along its diagonal.

    Each part is a factor, a pencil, and by how many blocks its value is moved down and across in the sum.
    """
    heights: list[Size] = []
    widths: list[Size] = []
    terms: Terms = {}
    source: _Links = {}
    target: _Links = {}
    for factor, part, down, across in parts:
        top, left = len(heights), len(widths)
        terms.update({(letter, top + i, left + j): x for (letter, i, j), x in part.terms.items()})
        source.update({(top + i, across + column): x for (i, column), x in part.source.items()})
        if factor:
            target.update({(left + j, down + row): factor * x for (j, row), x in part.target.items()})
        heights += part.heights
        widths += part.widths
    return Pencil(tuple(heights), tuple(widths), terms, source, target)


def _identity_from(first: int, layout: Layout) -> _Links:
    """Return a b or a c that is zero before this block of N, and the identity from there on."""
    return {(first + k, k): _ONE for k in range(len(layout))}


def _identity(layout: Layout) -> Pencil:
    """Return the pencil of I, in which N, b and c are all I."""
    terms: Terms = {(None, k, k): _ONE for k in range(len(layout))}
    return Pencil(layout, layout, terms, _identity_from(0, layout), _identity_from(0, layout))


def _leaf(matrix: Formula, rows: Layout, columns: Layout) -> Pencil:
    """Return the pencil of a letter X: the upper right block of [[I, -X], [0, I]]⁻¹ is X."""
    terms = _identity(rows + columns).terms
    for i, (top, bottom) in enumerate(pairwise(accumulate(rows, initial=0))):
        for j, (left, right) in enumerate(pairwise(accumulate(columns, initial=0))):
            terms[matrix[top:bottom, left:right], i, len(rows) + j] = -_ONE
    source = _identity_from(len(rows), columns)
    return Pencil(rows + columns, rows + columns, terms, source, _identity_from(0, rows))


def _inverse(inner: Pencil, rows: Layout, columns: Layout) -> Pencil:
    """Return the pencil of X⁻¹, given that of X and the layouts of X's rows and columns.

    In [[N, -b], [c, 0]] the Schur complement of N is c N⁻¹ b = X. So that matrix is invertible where X
    is, and the last block of its inverse is X⁻¹.
    """
    equations, unknowns = len(inner.heights), len(inner.widths)
    terms = dict(inner.terms)
    terms.update({(None, i, unknowns + column): -x for (i, column), x in inner.source.items()})
    terms.update({(None, equations + row, j): x for (j, row), x in inner.target.items()})
    source = _identity_from(equations, rows)
    target = _identity_from(unknowns, columns)
    return Pencil(inner.heights + rows, inner.widths + columns, terms, source, target)


class Pencils:
    """Builds the pencil of each node of a formula, or of its transpose.

    Attributes:
        transposes: What the transposes of some inputs equal, from `Claim.transposes`.
        layouts: How dimensions are cut into blocks.
        known: The pencils so far, by node and by whether it is transposed. A caller may replace one by a
            smaller pencil of the same value, and those that are built afterwards then use that.
    """

    def __init__(self, transposes: Mapping[Formula, Formula], layouts: Layouts, ledger: Ledger) -> None:
        for size, parts in (layouts or {}).items():
            ledger.spend_on_sizes(parts)
            require(sum(parts) == size and all(map(never_negative, parts)))
        self.transposes = transposes
        self.layouts = layouts
        self.ledger = ledger
        self.known: dict[tuple[Formula, bool], Pencil] = {}

    def of(self, formula: Formula, flip: bool) -> Pencil:
        """Return the pencil of a desugared formula, transposed if `flip`."""
        pencil: Pencil = recurse(self._build, (formula, flip), self.known)
        return pencil

    def is_letter(self, node: Formula) -> bool:
        """Tell whether a node stays whole. That is always sound: it is then an unknown matrix."""
        if self.layouts is None and isinstance(node, nodes.Block):
            inside = nodes.walk([node], analysis.is_opaque)
            self.ledger.spend(sum(STEPS_TO_VISIT + len(x.operands) for x in inside))
            return not any(isinstance(x, nodes.Product | nodes.Inverse | nodes.Power) for x in inside)
        return not isinstance(node, nodes.Operation | nodes.Identity | nodes.Zero)

    def _layout(self, size: Size) -> Layout:
        if size == 0:
            return ()
        return (self.layouts or {}).get(size, (size,))

    def _build(self, node: nodes.Kind, flip: bool) -> Generator[tuple[Formula, bool], Pencil, Pencil]:
        """Build one pencil. To get an operand's, it yields (operand, flip), and `recurse` sends it back."""
        rows, columns = map(self._layout, node.shape)
        if flip:
            rows, columns = columns, rows
        self.ledger.spend(10 + len(rows) + len(columns))
        self.ledger.spend_on_shape(node)
        if flip and node in self.transposes:
            return (yield self.transposes[node], False)
        if self.is_letter(node):
            self.ledger.check_size(len(rows) * len(columns))
            self._spend_on_leaf(rows, columns)
            letter = node.T if flip and not analysis.is_own_transpose(node) else node
            return _leaf(letter, rows, columns)
        if isinstance(node, nodes.Transpose):
            return (yield node.operand, not flip)

        operands = []
        for operand in node.operands:
            operands.append((yield operand, flip))
        self.ledger.check_size(sum(len(part.terms) for part in operands))
        copied = sum(part.length() for part in operands)
        self.ledger.keep(copied // 3)
        self.ledger.spend_on_terms(copied)
        match node:
            case nodes.Zero():
                return side_by_side([])
            case nodes.Identity() | nodes.Power(_, 0):
                return _identity(rows)
            case nodes.Sum() | nodes.Difference():
                left, right = operands
                sign = 1 if isinstance(node, nodes.Sum) else -1
                return side_by_side([(1, left, 0, 0), (sign, right, 0, 0)])
            case nodes.Scaled(factor):
                return self._scaled(self.ledger.number(factor), operands[0])
            case nodes.Product():
                left, right = operands
                return self._product(right, left) if flip else self._product(left, right)
            case nodes.Power(_, exponent):
                return self._power(operands[0], exponent)
            case nodes.Inverse():
                return _inverse(operands[0], rows, columns)
            case nodes.Block() if flip:
                return self._block([*zip(*node.arranged(operands), strict=True)], node.widths, node.heights)
            case nodes.Block():
                return self._block(node.arranged(operands), node.heights, node.widths)
        raise Invalid

    def _scaled(self, factor: mpq, pencil: Pencil) -> Pencil:
        for number in pencil.target.values():
            self.ledger.spend(self.ledger.weight(number) + self.ledger.weight(factor))
        return side_by_side([(factor, pencil, 0, 0)])

    def _product(self, left: Pencil, right: Pencil) -> Pencil:
        """Return the pencil of a product: the upper right of [[N, -b c′], [0, N′]]⁻¹ is N⁻¹ b c′ N′⁻¹."""
        self.ledger.spend(10 + 2 * (left.length() + right.length()))
        both = side_by_side([(1, left, 0, 0), (1, right, 0, 0)])
        pairs = len(left.source) * len(right.target)
        self.ledger.check_size(len(both.terms) + pairs)
        self.ledger.spend(pairs // 8)
        equations, unknowns = len(left.heights), len(left.widths)
        coupling = (
            ((None, i, unknowns + j), -b * c)
            for (i, column), b in left.source.items()
            for (j, row), c in right.target.items()
            if column == row
        )
        both.terms.update(self.ledger.collect(coupling))
        source = {(equations + i, column): b for (i, column), b in right.source.items()}
        return both._replace(source=source, target=left.target)

    def _power(self, base: Pencil, exponent: int) -> Pencil:
        """Square and multiply, for a positive exponent."""
        power = base
        for bit in f"{exponent:b}"[1:]:
            power = self._product(power, power)
            if bit == "1":
                power = self._product(power, base)
        return power

    def _block(self, grid: Sequence[Sequence[Pencil]], heights: Layout, widths: Layout) -> Pencil:
        """Return the pencil of a block matrix, which is the sum of its blocks, each moved to its place."""
        row_layouts = [self._layout(height) for height in heights]
        column_layouts = [self._layout(width) for width in widths]
        self.ledger.spend(sum(map(len, row_layouts + column_layouts)))
        tops = list(accumulate(map(len, row_layouts), initial=0))
        lefts = list(accumulate(map(len, column_layouts), initial=0))
        pencil = side_by_side(
            [(1, cell, tops[i], lefts[j]) for i, line in enumerate(grid) for j, cell in enumerate(line)]
        )
        # The blocks may cut a dimension in another way than its layout does. Multiplying by an identity
        # that is cut both ways converts the one to the other.
        rows, wanted_rows = tuple(chain(*row_layouts)), self._layout(sum(heights))
        if rows != wanted_rows:
            pencil = self._product(self._conversion(wanted_rows, rows), pencil)
        columns, wanted_columns = tuple(chain(*column_layouts)), self._layout(sum(widths))
        if columns != wanted_columns:
            # As the inverse of the conversion for rows, this has the same letters and can cancel it.
            back = _inverse(self._conversion(wanted_columns, columns), wanted_columns, columns)
            pencil = self._product(pencil, back)
        return pencil

    def _conversion(self, rows: Layout, columns: Layout) -> Pencil:
        """Return the pencil of I as a letter, with its rows and its columns cut in different ways."""
        self._spend_on_leaf(rows, columns)
        return _leaf(eye(sum(rows)), rows, columns)

    def _spend_on_leaf(self, rows: Layout, columns: Layout) -> None:
        """Pay for cutting a letter into slices, and for the sums of sizes that say where each lies."""
        self.ledger.keep(4 * len(rows) * len(columns))
        self.ledger.spend(2 * STEPS_TO_BUILD * len(rows) * len(columns))
        for _ in rows:
            self.ledger.spend_on_sizes((*rows[:1], *columns) * 4)
        for _ in columns:
            self.ledger.spend_on_sizes(rows)
