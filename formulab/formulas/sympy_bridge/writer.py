"""Formulas as SymPy's matrix expressions, unevaluated so that no inverse cancels."""

from __future__ import annotations

from functools import cached_property
from typing import Any, assert_never

import sympy
from sympy.matrices import expressions as kinds
from sympy.matrices.expressions.matexpr import MatrixElement

from formulab import capacity
from formulab.errors import FieldError, LimitError, UsageError
from formulab.formulas import analysis, dimensions, nodes
from formulab.formulas.dimensions import Dim
from formulab.formulas.nodes import Formula, Kind
from formulab.formulas.origins import Origins
from formulab.formulas.sympy_bridge.pseudo_inverse import PseudoInverse

_CHAINS = (nodes.Sum, nodes.Difference, nodes.Product, nodes.Scaled, nodes.Multiple)
_ARITHMETIC = (nodes.Sum, nodes.Difference, nodes.Product, nodes.Scaled, nodes.Power, nodes.Inverse)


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


def _is_scalar(part: Any) -> bool:
    return not isinstance(part, _Chain) and not part.is_Matrix


def _as_matrix(part: Any) -> Any:
    return kinds.MatMul(part, kinds.Identity(1)) if _is_scalar(part) else part


def _as_scalar(node: Formula, part: Any) -> Any:
    match node:
        case nodes.Identity():
            return sympy.S.One
        case nodes.Scaled(factor, nodes.Identity()):
            return _rational(factor)
    return part if _is_scalar(part) else MatrixElement(_built(part), 0, 0)


def _rational(number: Any) -> Any:
    return sympy.Rational(int(number.numerator), int(number.denominator))


def _arithmetic(node: Kind, below: list[Any]) -> Any:
    """Write arithmetic on scalars in SymPy's usual form, unless a division would cancel in it."""
    match node:
        case nodes.Sum() | nodes.Difference():
            kind, parts = sympy.Add, [below[0], below[1] if isinstance(node, nodes.Sum) else -below[1]]
        case nodes.Scaled(factor):
            kind, parts = sympy.Mul, [_rational(factor), *below]
        case nodes.Power() | nodes.Inverse():
            kind, parts = sympy.Pow, [*below, sympy.S(node.exponent if isinstance(node, nodes.Power) else -1)]
        case _:
            kind, parts = sympy.Mul, below

    def divisors(part: Any) -> set[Any]:
        return {x.base for x in part.atoms(sympy.Pow) if x.exp.is_negative}

    usual, written = kind(*parts), kind(*parts, evaluate=False)
    return usual if divisors(written) <= divisors(usual) else written


def _slice(node: nodes.Slice, whole: Any, known: Origins) -> Any:
    """SymPy has no empty slices, and cannot slice a slice at symbolic ends."""
    sizes = node.top, node.left, *node.shape
    top, left, height, width = (dimensions.to_sympy(size, known) for size in sizes)
    if 0 in node.shape:
        return kinds.MatMul(kinds.ZeroMatrix(height, whole.rows), whole, kinds.ZeroMatrix(whole.cols, width))
    if isinstance(whole, kinds.MatrixSlice):
        top, left, whole = top + whole.rowslice[0], left + whole.colslice[0], whole.parent
    return kinds.MatrixSlice(whole, (top, top + height, 1), (left, left + width, 1))


def _check_scalars_are_no_dimensions(formula: Formula) -> None:
    """Refuse to write a scalar input and a dimension as one symbol, unless they came as one."""
    known, names = nodes.kind(formula).origins, analysis.dimension_names([formula])
    for x in nodes.walk([formula]):
        if isinstance(x, nodes.Symbol) and nodes.Promises.SCALAR in x.promises and x.name in names:
            roles, plain = [("input", x.name), ("dimension", x.name)], sympy.Symbol(x.name)
            if len({known.get(role, plain) for role in roles}) == 1 and not known.keys() >= set(roles):
                raise UsageError(f"the scalar and the dimension {x.name} would be one in SymPy; rename one")


def _convert(node: Kind, below: list[Any], known: Origins, sized: set[str]) -> Any:
    """`sized` has the dimensions that some matrix shows. Any other would read back as an input."""
    shape = [dimensions.to_sympy(size, known) for size in node.shape]
    if (
        isinstance(node, _ARITHMETIC)
        and any(map(_is_scalar, below))
        and all(x.shape == (1, 1) for x in node.operands)
    ):
        return _arithmetic(node, list(map(_as_scalar, node.operands, below)))
    if isinstance(node, nodes.Multiple):
        return _Chain(kinds.MatMul, [_as_scalar(node.scalar, below[0]), _as_matrix(below[1])])
    below = list(map(_as_matrix, below))
    match node:
        case nodes.Symbol() if nodes.Promises.SCALAR in node.promises:
            return known.get(("input", node.name), sympy.Symbol(node.name))
        case nodes.Ones():
            return kinds.OneMatrix(*shape)
        case nodes.Trace(nodes.Identity(Dim() as size)) if sized >= dimensions.coefficients(size).keys():
            return dimensions.to_sympy(size, known)
        case nodes.Trace():
            return kinds.Trace(below[0])
        case nodes.Determinant():
            return kinds.Determinant(below[0])
        case nodes.PseudoInverse():
            return PseudoInverse(below[0])
        case nodes.Diag():
            return (kinds.DiagMatrix if node.operand.shape[1] == 1 else kinds.DiagonalMatrix)(below[0])
        case nodes.Slice():
            return _slice(node, below[0], known)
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
            return _Chain(kinds.MatMul, [_rational(node.factor), below[0]])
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
    _check_scalars_are_no_dimensions(formula)
    matrices = [x for x in nodes.walk([formula]) if isinstance(x, nodes.Symbol | nodes.Ones)]
    sized = {name for x in (formula, *matrices) for size in x.shape for name in dimensions.coefficients(size)}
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
                sized,
            )
        return _built(converted[formula])
    except RecursionError:
        raise LimitError("this formula is too deep for SymPy; raise sys.setrecursionlimit") from None


def promises(formula: Formula) -> Any:
    """Return what a formula's inputs promise, as SymPy's assumptions."""
    found = [(x, write(x)) for x in nodes.symbols_of([formula]).values()]
    symmetric = (sympy.Q.symmetric(written) for x, written in found if x.symmetric)
    return sympy.And(*symmetric, *(sympy.Q.orthogonal(written) for x, written in found if x.orthogonal))
