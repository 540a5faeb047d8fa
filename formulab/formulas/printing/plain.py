"""Formulas in a mathematician's notation, as plain text: `(Aᵀ A)⁻¹ Aᵀ b`.

`MathNotation` is for displays that must be brief, such as the cells of a block matrix. `ProofNotation`
has the same grammar, and spells out what a reader needs in order to check an equation.
"""

# ruff: noqa: D102 - the rules are described in `Notation`.

from __future__ import annotations

from collections.abc import Collection, Iterable, Sequence
from types import MappingProxyType
from typing import ClassVar

from gmpy2 import mpq

from formulab import typeset
from formulab.fields import primitives
from formulab.formulas import dimensions, nodes
from formulab.formulas.dimensions import Dim, Size
from formulab.formulas.nodes import Formula
from formulab.formulas.printing.notation import NUMBER_STARTS, Notation, Piece, Precedence, shows_matrices

_SUPERSCRIPTS = str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹")
# The usual names of dimensions, raised. Unicode has no raised form of some letters, and fonts lack more.
_RAISED_NAMES = {"n": "ⁿ", "m": "ᵐ", "k": "ᵏ", "d": "ᵈ"}
# Python allows these in a name, but here they are operations.
_SIGNS_IN_NAMES = frozenset(["ᵀ", "·", *_RAISED_NAMES.values()])
_MOST_ENTRIES = 400  # A proof shows constants of up to 20×20.


def _grid(rows: Iterable[Iterable[str]]) -> str:
    """Write a matrix on one line, as `[a, b; c, d]`."""
    return "[" + "; ".join(", ".join(row) for row in rows) + "]"


def _quoted_if_odd(name: str) -> str:
    """Quote a name that could pass for a formula, or that holds what a terminal would act on."""
    is_word = name.isidentifier() and _SIGNS_IN_NAMES.isdisjoint(name)
    return name if is_word or typeset.is_latex_notation(name) else repr(name)


class MathNotation(Notation):
    """Factors stand side by side, and exponents are raised. Widths count characters."""

    suffixes = MappingProxyType({nodes.Inverse: "⁻¹", nodes.PseudoInverse: "⁺", nodes.Transpose: "ᵀ"})
    bracketed_after_minus: ClassVar[tuple[str, ...]] = ("-",)
    """The negative of a formula that starts with one of these is written with brackets."""

    def _side_by_side(self, left: Piece, right: Piece) -> Piece:
        return self.join(
            Precedence.PRODUCT, self.at_least(Precedence.PRODUCT, left), " ", self.later_factor(right)
        )

    def coefficient(self, value: mpq) -> str:
        """Write a number that stands before a formula."""
        return self.number(value)

    def identity(self, size: Size) -> Piece:
        return self.atom("I")

    def exponent(self, exponent: int) -> str:
        return typeset.number(exponent, elide=False).translate(_SUPERSCRIPTS)

    def dimension_exponent(self, exponent: Dim) -> str:
        written = self.size(exponent)
        return _RAISED_NAMES.get(written, f"^({written})")

    def product(self, node: nodes.Product, left: Piece, right: Piece) -> Piece:
        return self._side_by_side(left, right)

    def scaled(self, node: nodes.Scaled, operand: Piece) -> Piece:
        is_number = node.operand == nodes.Identity(1)
        if node.factor == -1:
            negated = operand if is_number else self.later_factor(operand, self.bracketed_after_minus)
            return self.join(Precedence.PRODUCT, "-", negated)
        if is_number:
            return self.join(Precedence.PRODUCT, self.number(node.factor))
        return self._side_by_side(self.atom(self.coefficient(node.factor)), operand)

    def multiple(self, node: nodes.Multiple, scalar: Piece, operand: Piece) -> Piece:
        if shows_matrices(node.scalar):  # Without brackets, (xᵀ y) A would read as one matrix product.
            scalar = self.brackets(scalar)
        return self._side_by_side(scalar, operand)

    def block(self, rows: Sequence[Sequence[Piece]]) -> Piece:
        return self.atom(_grid((cell.source for cell in row) for row in rows))


class ProofNotation(MathNotation):
    """Leaves out nothing but large constants, and brackets or quotes whatever could be misread.

    Args:
        inputs: The names of the inputs. A dimension with such a name is written as a trace.
    """

    bracketed_after_minus = NUMBER_STARTS

    def __init__(self, inputs: Collection[str] = ()) -> None:
        super().__init__(max_width=None)
        self._inputs = inputs

    def shape(self, formula: Formula) -> str:
        """Write a formula's shape, such as `(n + 1)×m`."""
        return "×".join(map(self._size_as_factor, formula.shape))

    def _size_as_factor(self, size: Size) -> str:
        written = self.size(size)
        return f"({written})" if " " in written or not dimensions.is_linear(size) else written

    def number(self, value: mpq) -> str:
        return typeset.number(value, elide=False)

    def coefficient(self, value: mpq) -> str:
        if value.denominator == 1:
            return self.number(value)
        sign = "-" if value < 0 else ""
        return f"{sign}({self.number(abs(value))})"

    def size(self, size: Size) -> str:
        terms = []
        for names, count in dimensions.terms_of(size).items():
            product = "·".join(map(_quoted_if_odd, names))
            terms.append(product if count == 1 else f"{count}{product}")
        if dimensions.constant(size) != 0 or not terms:
            terms.append(str(dimensions.constant(size)))
        return " + ".join(terms).replace(" + -", " - ")

    def symbol(self, name: str) -> Piece:
        return self.atom(_quoted_if_odd(name))

    def constant(self, node: nodes.Constant) -> Piece:
        rows, columns = node.value.shape
        if rows * columns > _MOST_ENTRIES:
            return super().constant(node)
        return self.atom(_grid(map(self.number, row) for row in primitives.elements_of(node.value).tolist()))

    def identity(self, size: Size) -> Piece:
        return self.atom("1" if size == 1 else "I")

    def dimension(self, size: Size) -> Piece:
        if any(name in self._inputs for name in dimensions.names_of(size)):
            return self.join(Precedence.POWER, f"tr(I_{self._size_as_factor(size)})")
        written = self.size(size)
        is_one_name = written.isidentifier() and dimensions.is_linear(size)
        return self.join(Precedence.ATOM if is_one_name else Precedence.SUM, written)

    def product(self, node: nodes.Product | nodes.Multiple, left: Piece, right: Piece) -> Piece:
        """Bracket each factor that is an inner product, so that (xᵀ y) z does not read as xᵀ y z."""
        factors = []
        for factor, piece in zip(node.operands, (left, right), strict=True):
            is_inner_product = (
                isinstance(factor, nodes.Product) and factor.shape == (1, 1) != factor.left.shape
            )
            factors.append(self.brackets(piece) if is_inner_product else piece)
        return self._side_by_side(*factors)

    def multiple(self, node: nodes.Multiple, scalar: Piece, operand: Piece) -> Piece:
        return self.product(node, scalar, operand)

    def slice(self, node: nodes.Slice, operand: Piece) -> Piece:
        rows = f"{self.size(node.top)}:{self.size(node.top + node.height)}"
        columns = f"{self.size(node.left)}:{self.size(node.left + node.width)}"
        return self.postfix(operand, f"[{rows}, {columns}]")
