"""Formulas as the Python source that builds them, such as `(A.T @ A).inv() / n`. This is their `repr`."""

# ruff: noqa: D102 - the rules are described in `Notation`.

from __future__ import annotations

from collections.abc import Sequence
from types import MappingProxyType

from formulab import typeset
from formulab.formulas import nodes
from formulab.formulas.dimensions import Dim, Size
from formulab.formulas.printing.notation import Notation, Piece, Precedence, is_scalar_product

_METHODS = {"tr": ".trace()", "det": ".det()", "adj": ".adjugate()"}
"""The functions that are methods of `Formula`."""


class PythonNotation(Notation):
    """Python's operators and precedence. Widths count characters."""

    suffixes = MappingProxyType(
        {nodes.Inverse: ".inv()", nodes.PseudoInverse: ".pinv()", nodes.Transpose: ".T"}
    )

    def _infix(self, left: Piece, operator: str, right: Piece) -> Piece:
        """Write `*`, `/` or `@`. These group from the left, so a product on the right needs brackets."""
        left = self.at_least(Precedence.PRODUCT, left)
        right = self.at_least(Precedence.POWER, right)
        return self.join(Precedence.PRODUCT, left, f" {operator} ", right)

    def identity(self, size: Size) -> Piece:
        return self.atom(f"eye({size})")

    def zero(self, node: nodes.Zero) -> Piece:
        return self.atom(f"zeros({node.rows}, {node.columns})")

    def exponent(self, exponent: int) -> str:
        return f" ** {typeset.number(exponent)}"

    def dimension_exponent(self, exponent: Dim) -> str:
        return f" ** {self.dimension(exponent).source}"

    def tensor_product(self, node: nodes.Kronecker | nodes.Hadamard, left: Piece, right: Piece) -> Piece:
        return self.function(node.word, [left, right])

    def subscripted(self, piece: Piece, sizes: Sequence[Size]) -> Piece:
        return piece  # `eye` and `zeros` show their sizes anyway.

    def postfix(self, operand: Piece, suffix: str) -> Piece:
        piece = super().postfix(operand, suffix)
        is_attribute = suffix.startswith(".")  # These chain without brackets, as in A.T.inv().
        return piece._replace(precedence=Precedence.ATOM) if is_attribute else piece

    def function(self, name: str, operands: Sequence[Piece]) -> Piece:
        if name in _METHODS:
            return self.postfix(operands[0], _METHODS[name])
        return super().function(name, operands)

    def product(self, node: nodes.Product, left: Piece, right: Piece) -> Piece:
        if not is_scalar_product(node):
            return self._infix(left, "@", right)
        if right.divisor:
            return self._infix(left, "/", right.divisor)
        return self._infix(left, "*", right)

    def scaled(self, node: nodes.Scaled, operand: Piece) -> Piece:
        number = self.join(Precedence.PRODUCT, self.number(node.factor))
        if operand.divisor:
            return self._infix(number, "/", operand.divisor)
        if node.factor == -1:
            return self.join(Precedence.PRODUCT, "-", self.at_least(Precedence.POWER, operand))
        return self._infix(number, "*", operand)

    def multiple(self, node: nodes.Multiple, scalar: Piece, operand: Piece) -> Piece:
        if scalar.divisor:
            return self._infix(operand, "/", scalar.divisor)
        return self._infix(scalar, "*", operand)

    def block(self, rows: Sequence[Sequence[Piece]]) -> Piece:
        lists = ["[" + ", ".join(cell.source for cell in row) + "]" for row in rows]
        return self.atom(f"block([{', '.join(lists)}])")
