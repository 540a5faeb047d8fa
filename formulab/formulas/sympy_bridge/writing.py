"""Formulas as SymPy's matrix expressions, unevaluated so that no inverse cancels."""

from __future__ import annotations

from typing import Any

import sympy
from sympy.matrices import expressions as kinds

from formulab.errors import FieldError
from formulab.formulas import nodes
from formulab.formulas.nodes import Formula


def _flat(kind: Any, parts: list[Any]) -> Any:
    return kind(*(arg for part in parts for arg in (part.args if type(part) is kind else [part])))


def _convert(node: Formula, below: list[Any]) -> Any:
    shape = [sympy.sympify(size) for size in node.shape]
    match node:
        case nodes.Symbol():
            plain = kinds.MatrixSymbol(sympy.Symbol(node.name), *shape)
            return kinds.DiagonalMatrix(plain) if node.diagonal else plain
        case nodes.Constant():
            if node._label.field.characteristic:
                raise FieldError(f"a SymPy expression cannot hold a constant over {node._label.field}")
            return sympy.ImmutableMatrix(node._label.to_sympy())
        case nodes.Identity():
            return kinds.Identity(shape[0])
        case nodes.Zero():
            return kinds.ZeroMatrix(*shape)
        case nodes.Sum():
            return _flat(kinds.MatAdd, below)
        case nodes.Difference():
            return _flat(kinds.MatAdd, [below[0], _flat(kinds.MatMul, [sympy.S(-1), below[1]])])
        case nodes.Product():
            return _flat(kinds.MatMul, below)
        case nodes.Scaled():
            factor = sympy.Rational(int(node._label.numerator), int(node._label.denominator))
            return _flat(kinds.MatMul, [factor, below[0]])
        case nodes.Power():
            return kinds.MatPow(below[0], node._label)
        case nodes.Inverse():
            return kinds.Inverse(below[0])
        case nodes.Transpose():
            return kinds.Transpose(below[0])
    width = len(node._label[1])
    return kinds.BlockMatrix([below[i : i + width] for i in range(0, len(below), width)])


def to_sympy(formula: Formula) -> Any:
    """Convert a formula."""
    converted: dict[Formula, Any] = {}
    for node in nodes.walk([formula]):
        converted[node] = _convert(node, [converted[operand] for operand in node._operands])
    return converted[formula]
