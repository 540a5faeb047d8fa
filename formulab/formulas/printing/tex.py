"""Formulas as math-mode LaTeX, for notebooks and papers."""

# ruff: noqa: D102 - the rules are described in `Notation`.

from __future__ import annotations

from collections.abc import Sequence
from types import MappingProxyType

from gmpy2 import mpq

from formulab import typeset
from formulab.errors import LimitError
from formulab.fields import display
from formulab.formulas import nodes
from formulab.formulas.dimensions import Dim, Size
from formulab.formulas.printing.notation import (
    NUMBER_STARTS,
    Notation,
    Piece,
    Precedence,
    is_scalar_product,
    shows_matrices,
    slice_ranges,
)

_LONGEST_SOURCE = 1_000_000  # Written out, a formula with shared parts can be exponentially long.
_LARGEST_CONSTANT = 4  # A shortened formula shows constants of up to this many rows and columns.
_NUMBER_OR_FRACTION_STARTS = (*NUMBER_STARTS, r"\frac")
# Estimated widths, in glyphs.
_ENTRY_WIDTH = 3
_HIDDEN_CONSTANT_WIDTH = 6
_ONES_WIDTH = 3
_COLUMN_GAP = 2


def _glyphs(part: str | Piece) -> int:
    """Estimate a part's width. A command counts as one glyph, and a sign with its spaces as two."""
    if isinstance(part, Piece):
        return part.width
    if part in (" + ", " - ", r" \otimes ", r" \circ "):
        return 2
    return 1 if part.strip() else 0


def _size_as_factor(size: Size) -> str:
    written = typeset.latex(size)
    return f"({written})" if " " in str(size) else written


def _subscript(sizes: Sequence[Size]) -> str:
    return "_{" + r" \times ".join(map(_size_as_factor, sizes)) + "}"


class LatexNotation(Notation):
    """LaTeX. Widths estimate the glyphs that a reader sees, and not the length of the source.

    With a `max_width`, long numbers and large constants are shortened too.
    """

    dots = Piece(r"\cdots", Precedence.ATOM, 2)
    suffixes = MappingProxyType(
        {nodes.Inverse: "^{-1}", nodes.PseudoInverse: "^{+}", nodes.Transpose: r"^{\top}"}
    )
    tensor_signs = MappingProxyType({nodes.Kronecker: r" \otimes ", nodes.Hadamard: r" \circ "})

    @property
    def _elide(self) -> bool:
        return self.max_width is not None

    def _fraction(self, top: Piece, bottom: Piece) -> Piece:
        source = rf"\frac{{{top.source}}}{{{bottom.source}}}"
        return Piece(source, Precedence.PRODUCT, max(top.width, bottom.width))

    def fitted(self, node: nodes.Kind, operands: list[Piece]) -> Piece:
        piece = super().fitted(node, operands)
        if len(piece.source) > _LONGEST_SOURCE and not self._elide:
            raise LimitError("written out in full this formula is too long; pass elide=True")
        return piece

    def join(self, precedence: Precedence, *parts: str | Piece) -> Piece:
        return Piece(super().join(precedence, *parts).source, precedence, sum(map(_glyphs, parts)))

    def brackets(self, piece: Piece) -> Piece:
        return self.join(Precedence.ATOM, r"\left(", piece, r"\right)")

    def number(self, value: mpq) -> str:
        written = typeset.latex_number(value, self._elide)
        return f"({written})" if self._elide and typeset.is_shortened(value) else written

    def symbol(self, name: str) -> Piece:
        return Piece(typeset.latex_name(name), Precedence.ATOM, len(name))

    def constant(self, node: nodes.Constant) -> Piece:
        rows, columns = node.value.shape
        if self._elide and not (0 < rows <= _LARGEST_CONSTANT and 0 < columns <= _LARGEST_CONSTANT):
            return Piece(rf"[\cdots]_{{{rows} \times {columns}}}", Precedence.ATOM, _HIDDEN_CONSTANT_WIDTH)
        grid = typeset.latex_number_grid(display.cells(node.value, self._elide), self._elide)
        return Piece(grid, Precedence.ATOM, _ENTRY_WIDTH * columns)

    def identity(self, size: Size) -> Piece:
        return self.atom("1" if size == 1 else "I")

    def ones(self, node: nodes.Ones) -> Piece:
        sizes = [node.rows] if node.columns == 1 else [node.rows, node.columns]
        return Piece(r"\mathbf{1}" + _subscript(sizes), Precedence.ATOM, _ONES_WIDTH)

    def subscripted(self, piece: Piece, sizes: Sequence[Size]) -> Piece:
        subscript = f"_{{{typeset.latex(sizes[0])}}}" if len(sizes) == 1 else _subscript(sizes)
        return self.join(Precedence.ATOM, piece, subscript)

    def dimension(self, size: Size) -> Piece:
        if " " in str(size):  # Such as n + 1.
            precedence = Precedence.SUM
        elif "*" in str(size):  # Such as 2n.
            precedence = Precedence.PRODUCT
        else:
            precedence = Precedence.ATOM
        return self.join(precedence, typeset.latex(size))

    def exponent(self, exponent: int) -> str:
        return f"^{{{typeset.latex_number(exponent, self._elide)}}}"

    def dimension_exponent(self, exponent: Dim) -> str:
        written = typeset.latex(exponent)
        return "^{(T)}" if written == "T" else f"^{{{written}}}"  # A bare T would be read as a transpose.

    def reshape(self, node: nodes.Reshape, operand: Piece) -> Piece:
        name = r"\operatorname{reshape}" + _subscript(node.shape)
        return self.join(Precedence.POWER, name, self.brackets(operand))

    def function(self, name: str, operands: Sequence[Piece]) -> Piece:
        escaped = name.replace("_", r"\_")
        return self.join(Precedence.POWER, rf"\operatorname{{{escaped}}}", self.arguments(operands))

    def product(self, node: nodes.Product, left: Piece, right: Piece) -> Piece:
        if right.divisor and is_scalar_product(node):
            return self._fraction(left, right.divisor)
        right = self.brackets(right) if isinstance(node.right, nodes.Scaled) else self.later_factor(right)
        # Names that are set as text would run together without a thin space.
        space = r" \, " if r"\text" in left.source or r"\text" in right.source else " "
        return self.join(Precedence.PRODUCT, self.at_least(Precedence.PRODUCT, left), space, right)

    def scaled(self, node: nodes.Scaled, operand: Piece) -> Piece:
        factor = node.factor
        if node.operand == nodes.Identity(1):
            return self.join(Precedence.PRODUCT, self.number(factor))
        if operand.divisor and factor.denominator == 1:
            fraction = self._fraction(self.atom(self.number(abs(factor))), operand.divisor)
            return self.join(Precedence.PRODUCT, "-" if factor < 0 else "", fraction)
        number = "-" if factor == -1 else self.number(factor)
        return self.join(Precedence.PRODUCT, number, self.later_factor(operand, _NUMBER_OR_FRACTION_STARTS))

    def multiple(self, node: nodes.Multiple, scalar: Piece, operand: Piece) -> Piece:
        if scalar.divisor:
            has_grid = r"\begin" in operand.source
            if not has_grid and not isinstance(node.operand, nodes.Identity):
                return self._fraction(operand, scalar.divisor)
            scalar = self._fraction(self.atom("1"), scalar.divisor)
        if shows_matrices(node.scalar):  # Without brackets, (xᵀ y) A would read as one matrix product.
            scalar = self.brackets(scalar)
        scalar = self.at_least(Precedence.PRODUCT, scalar)
        operand = self.later_factor(operand, _NUMBER_OR_FRACTION_STARTS)
        return self.join(Precedence.PRODUCT, scalar, r" \, ", operand)

    def slice(self, node: nodes.Slice, operand: Piece) -> Piece:
        rows, columns = slice_ranges(node, typeset.latex)
        if "_" in operand.source:  # LaTeX refuses two subscripts in a row.
            operand = self.brackets(operand)
        return self.postfix(operand, rf"_{{{rows},\,{columns}}}")

    def block(self, rows: Sequence[Sequence[Piece]]) -> Piece:
        width = sum(_COLUMN_GAP + max(cell.width for cell in column) for column in zip(*rows, strict=True))
        grid = typeset.latex_array([[cell.source for cell in row] for row in rows])
        return Piece(grid, Precedence.ATOM, width)
