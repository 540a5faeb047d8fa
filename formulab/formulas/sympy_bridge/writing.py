"""Formulas as SymPy's matrix expressions, unevaluated so that no inverse cancels."""

from __future__ import annotations

from functools import cached_property
from typing import Any, assert_never

import sympy
from sympy.matrices import expressions as kinds

from formulab import capacity
from formulab.errors import FieldError, LimitError
from formulab.formulas import dimensions, nodes
from formulab.formulas.nodes import Formula, Kind
from formulab.formulas.origins import Origins

_CHAINS = (nodes.Sum, nodes.Difference, nodes.Product, nodes.Scaled)


class _Chain:
    """A sum or product that is still growing. SymPy checks all terms each time that one is built."""

    def __init__(self, kind: Any, parts: list[Any]) -> None:
        self.kind = kind
        self.terms: list[Any] = []
        for part in parts:
            self.terms += part.terms if isinstance(part, _Chain) and part.kind is kind else [_built(part)]

    @cached_property
    def expression(self) -> Any:
        return self.kind(*self.terms)


def _built(part: Any) -> Any:
    return part.expression if isinstance(part, _Chain) else part


def _convert(node: Kind, below: list[Any], known: Origins) -> Any:
    shape = [dimensions.to_sympy(size, known) for size in node.shape]
    match node:
        case nodes.Symbol():
            plain = known.get(("input", node.name), kinds.MatrixSymbol(node.name, *shape))
            return kinds.DiagonalMatrix(plain) if node.diagonal else plain
        case nodes.Constant():
            if node.value.field.characteristic:
                raise FieldError(f"a SymPy expression cannot hold a constant over {node.value.field}")
            return sympy.ImmutableMatrix(node.value.to_sympy())
        case nodes.Identity():
            return kinds.Identity(shape[0])
        case nodes.Zero():
            return kinds.ZeroMatrix(*shape)
        case nodes.Sum():
            return _Chain(kinds.MatAdd, below)
        case nodes.Difference():
            return _Chain(kinds.MatAdd, [below[0], _Chain(kinds.MatMul, [sympy.S(-1), below[1]])])
        case nodes.Product():
            return _Chain(kinds.MatMul, below)
        case nodes.Scaled():
            factor = sympy.Rational(int(node.factor.numerator), int(node.factor.denominator))
            return _Chain(kinds.MatMul, [factor, below[0]])
        case nodes.Power():
            return kinds.MatPow(below[0], node.exponent)
        case nodes.Inverse():
            return kinds.Inverse(below[0])
        case nodes.Transpose():
            return kinds.Transpose(below[0])
        case nodes.Block():
            return kinds.BlockMatrix(node.arranged(below))
        case _:
            assert_never(node)


def write(formula: Formula) -> Any:
    """Convert a formula. SymPy recurses and shares nothing, which limits depth and length."""
    converted: dict[Formula, Any] = {}
    leaves: dict[Formula, int] = {}
    try:
        for node in nodes.walk([formula]):
            leaves[node] = sum(leaves[operand] for operand in node.operands) or 1
            capacity.check_blocks(leaves[node], "the formula")
            below = [converted[operand] for operand in node.operands]
            converted[node] = _convert(
                node,
                below if isinstance(node, _CHAINS) else [*map(_built, below)],
                nodes.kind(formula).origins,
            )
        return _built(converted[formula])
    except RecursionError:
        raise LimitError("this formula is too deep for SymPy; raise sys.setrecursionlimit") from None
