"""Formulas as plain text in a mathematician's notation, with nothing left out but large constants."""

from __future__ import annotations

from collections.abc import Collection
from typing import assert_never

from formulab import typeset
from formulab.fields import primitives
from formulab.formulas import Formula, nodes
from formulab.formulas.dimensions import Size, coefficients, constant

_SUM, _SIGNED, _PRODUCT, _POWER, _ATOM = range(5)
_SUPERSCRIPTS = str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹")
_MOST_ENTRIES = 400


def name(text: str) -> str:
    """Quote a name that could pass for a formula, or that holds what a terminal would act on."""
    return text if text.isidentifier() and "ᵀ" not in text else repr(text)


def size(value: Size) -> str:
    """Write a dimension."""
    terms = [f"{count}" * (count != 1) + name(x) for x, count in coefficients(value).items()]
    return " + ".join(terms + [str(constant(value))] * (constant(value) != 0 or not terms))


def _factor(value: Size) -> str:
    return f"({size(value)})" if " " in size(value) else size(value)


def shape(formula: Formula) -> str:
    """Write a formula's shape."""
    return "×".join(map(_factor, formula.shape))


def _grid(rows: list[list[str]]) -> str:
    return "[" + "; ".join(", ".join(row) for row in rows) + "]"


class Notation:
    """A printer that remembers its work. A dimension is written as a trace if an input has its name."""

    def __init__(self, inputs: Collection[str] = ()) -> None:
        self._inputs = inputs
        self._known: dict[Formula, tuple[str, int]] = {}

    def __call__(self, formula: Formula) -> str:
        """Write a formula."""
        for node in nodes.walk([formula], self._known.__contains__):
            if node not in self._known:
                self._known[node] = self._piece(node)
        return self._known[formula][0]

    def _at(self, formula: Formula, binding: int) -> str:
        text, own = self._known[formula]
        return text if own >= binding else f"({text})"

    def _beside(self, formula: Formula, binding: int, first: bool) -> str:
        """Write a factor. An inner product and a number keep their brackets, or they would seem to go on."""
        text = self._at(formula, binding)
        closed = isinstance(formula, nodes.Product) and formula.shape == (1, 1) != formula.left.shape
        return f"({text})" if closed or (text[0].isdigit() and not first) else text

    def _piece(self, node: nodes.Kind) -> tuple[str, int]:
        match node:
            case nodes.Symbol():
                return name(node.name), _ATOM
            case nodes.Constant(value):
                if value.shape[0] * value.shape[1] > _MOST_ENTRIES:
                    return f"<{primitives.size_of(value)} constant>", _ATOM
                rows = primitives.elements_of(value).tolist()
                return _grid([[typeset.number(x, False) for x in row] for row in rows]), _ATOM
            case nodes.Identity():
                return "1" if node.size == 1 else "I", _ATOM
            case nodes.Zero():
                return "0", _ATOM
            case nodes.Ones():
                return f"ones({size(node.rows)}, {size(node.columns)})", _ATOM
            case nodes.Sum(left, right) | nodes.Difference(left, right):
                sign = "+" if isinstance(node, nodes.Sum) else "-"
                return f"{self._at(left, _SUM)} {sign} {self._at(right, _PRODUCT)}", _SUM
            case nodes.Product(left, right) | nodes.Multiple(left, right):
                binding = _SIGNED if self._known[left][1] == _SIGNED else _PRODUCT
                return f"{self._beside(left, _SIGNED, True)} {self._beside(right, _PRODUCT, False)}", binding
            case nodes.Scaled(factor, operand):
                number, rest = typeset.number(abs(factor), False), self._at(operand, _PRODUCT)
                if rest == "1":
                    text = number
                else:
                    number = "" if number == "1" else f"({number}) " if "/" in number else f"{number} "
                    text = number + (f"({rest})" if rest[0].isdigit() else rest)
                return "-" * (factor < 0) + text, _SIGNED if factor < 0 else _PRODUCT
            case nodes.Block():
                return _grid([[self._at(x, _SUM) for x in line] for line in node.cells]), _ATOM
            case nodes.Trace(nodes.Identity(whole)):
                if any(x in self._inputs for x in coefficients(whole)):
                    return f"tr(I_{_factor(whole)})", _POWER
                return size(whole), _ATOM if size(whole).isidentifier() else _SUM
            case nodes.Trace(operand) | nodes.Determinant(operand) | nodes.Diag(operand):
                word = {"Trace": "tr", "Determinant": "det", "Diag": "diag"}[type(node).__name__]
                return f"{word}({self._at(operand, _SUM)})", _ATOM
            case nodes.Slice(_, top, height, left, width):
                suffix = f"[{size(top)}:{size(top + height)}, {size(left)}:{size(left + width)}]"
            case nodes.Power(_, exponent):
                suffix = typeset.number(exponent, False).translate(_SUPERSCRIPTS)
            case nodes.Inverse():
                suffix = "⁻¹"
            case nodes.PseudoInverse():
                suffix = "⁺"
            case nodes.Transpose():
                suffix = "ᵀ"
            case _:
                assert_never(node)
        return self._at(node.operands[0], _ATOM) + suffix, _POWER
