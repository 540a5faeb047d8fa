"""Formulas as SymPy's matrix expressions, unevaluated so that no inverse cancels.

SymPy tells scalars from 1×1 matrices, and formulab does not. So a converted part is a SymPy scalar where
that reads naturally, as for a trace, and `_as_matrix` and `_as_scalar` change it where the other is needed.
"""

from __future__ import annotations

from functools import cached_property
from typing import Any, TypeAlias

import sympy
from gmpy2 import mpq
from sympy.matrices import expressions as kinds
from sympy.matrices.expressions.matexpr import MatrixElement

from formulab import capacity
from formulab.errors import FieldError, LimitError, UsageError
from formulab.formulas import analysis, dimensions, nodes
from formulab.formulas.dimensions import Dim
from formulab.formulas.nodes import Formula, Kind
from formulab.formulas.origins import Origins
from formulab.formulas.sympy_bridge.missing_operations import ClassicalAdjoint, MoorePenrose, Reshaped

# The kinds that take an `_Unbuilt` operand as it is. For any other, it is built first.
_EXTENDS_UNBUILT = (nodes.Sum, nodes.Difference, nodes.Product, nodes.Scaled, nodes.Multiple)
_Arithmetic: TypeAlias = (
    nodes.Sum | nodes.Difference | nodes.Product | nodes.Scaled | nodes.Power | nodes.Inverse
)


class _Unbuilt:
    """A sum or product that may still get more terms.

    SymPy checks all terms each time that it builds one, so building at every node would take quadratic time.
    """

    def __init__(self, kind: Any, parts: list[Any]) -> None:
        self.kind = kind
        self.terms: list[Any] = []
        for part in parts:
            if isinstance(part, _Unbuilt) and part.kind is kind:
                self.terms += part.terms
            else:
                self.terms.append(_built(part))

    @cached_property
    def expression(self) -> Any:
        return self.kind(*self.terms)


def _built(part: Any) -> Any:
    return part.expression if isinstance(part, _Unbuilt) else part


def _is_scalar(part: Any) -> bool:
    return not isinstance(part, _Unbuilt) and not part.is_Matrix


def _as_matrix(part: Any) -> Any:
    return kinds.MatMul(part, kinds.Identity(1)) if _is_scalar(part) else part


def _as_scalar(node: Formula, part: Any) -> Any:
    match node:
        case nodes.Identity():
            return sympy.S.One
        case nodes.Scaled(factor, nodes.Identity()):
            return _rational(factor)
    return part if _is_scalar(part) else MatrixElement(_built(part), 0, 0)


def _rational(number: mpq) -> Any:
    return sympy.Rational(int(number.numerator), int(number.denominator))


def _arithmetic(node: _Arithmetic, operands: list[Any]) -> Any:
    """Write arithmetic on scalars in SymPy's usual form, unless a division would cancel in it."""
    match node:
        case nodes.Sum():
            kind, parts = sympy.Add, operands
        case nodes.Difference():
            kind, parts = sympy.Add, [operands[0], -operands[1]]
        case nodes.Scaled(factor):
            kind, parts = sympy.Mul, [_rational(factor), operands[0]]
        case nodes.Product():
            kind, parts = sympy.Mul, operands
        case nodes.Power(_, exponent):
            kind, parts = sympy.Pow, [operands[0], sympy.S(exponent)]
        case nodes.Inverse():
            kind, parts = sympy.Pow, [operands[0], sympy.S(-1)]

    def divisors(part: Any) -> set[Any]:
        return {x.base for x in part.atoms(sympy.Pow) if x.exp.is_negative}

    usual, written = kind(*parts), kind(*parts, evaluate=False)
    return usual if divisors(written) <= divisors(usual) else written


def _slice(node: nodes.Slice, whole: Any, known: Origins) -> Any:
    """Write a slice. SymPy has no empty slices, and cannot slice a slice at symbolic ends."""
    sizes = node.top, node.left, *node.shape
    top, left, height, width = (dimensions.to_sympy(size, known) for size in sizes)
    if 0 in node.shape:
        return kinds.MatMul(kinds.ZeroMatrix(height, whole.rows), whole, kinds.ZeroMatrix(whole.cols, width))
    if isinstance(whole, kinds.MatrixSlice):
        top, left, whole = top + whole.rowslice[0], left + whole.colslice[0], whole.parent
    return kinds.MatrixSlice(whole, (top, top + height, 1), (left, left + width, 1))


def _with_expanded_shape(cell: Any) -> Any:
    """Multiply a block by identities if its sizes have brackets, as a Kronecker product's may.

    SymPy lines blocks up by how their sizes are written, so m·(n + 1) would not fit beside m·n + m.
    """
    rows, columns = map(sympy.expand, cell.shape)
    if cell.shape == (rows, columns):
        return cell
    return kinds.MatMul(kinds.Identity(rows), cell, kinds.Identity(columns))


def _check_scalars_are_no_dimensions(formula: Formula) -> None:
    """Refuse to write a scalar input and a dimension as one symbol, unless they came as one."""
    known = nodes.kind(formula).origins
    dimension_names = analysis.dimension_names([formula])
    for name, symbol in nodes.symbols_of([formula]).items():
        if nodes.Promises.SCALAR not in symbol.promises or name not in dimension_names:
            continue
        as_input, as_dimension = known.get(("input", name)), known.get(("dimension", name))
        if as_input is not None and as_dimension is not None:
            continue
        written = {sympy.Symbol(name) if origin is None else origin for origin in (as_input, as_dimension)}
        if len(written) == 1:
            raise UsageError(f"the scalar and the dimension {name} would be one in SymPy; rename one")


def _convert(node: Kind, operands: list[Any], known: Origins, shape_dimensions: set[str]) -> Any:
    """Convert one node.

    Args:
        node: The node.
        operands: Its converted operands.
        known: The SymPy objects that inputs and dimensions came from.
        shape_dimensions: The dimensions in the shape of the formula or of one of its matrices. Any other,
            written as a bare symbol, would be read back as a scalar input.
    """
    shape = [dimensions.to_sympy(size, known) for size in node.shape]
    if (
        isinstance(node, _Arithmetic)
        and any(map(_is_scalar, operands))
        and all(x.shape == (1, 1) for x in node.operands)
    ):
        return _arithmetic(node, list(map(_as_scalar, node.operands, operands)))
    if isinstance(node, nodes.Multiple):
        return _Unbuilt(kinds.MatMul, [_as_scalar(node.scalar, operands[0]), _as_matrix(operands[1])])
    operands = list(map(_as_matrix, operands))
    match node:
        case nodes.Symbol() if nodes.Promises.SCALAR in node.promises:
            return known.get(("input", node.name), sympy.Symbol(node.name))
        case nodes.Ones():
            return kinds.OneMatrix(*shape)
        case nodes.Trace(nodes.Identity(Dim() as size)) if shape_dimensions >= dimensions.names_of(size):
            return dimensions.to_sympy(size, known)
        case nodes.Trace():
            return kinds.Trace(operands[0])
        case nodes.Determinant():
            return kinds.Determinant(operands[0])
        case nodes.PseudoInverse():
            return MoorePenrose(operands[0])
        case nodes.Adjugate():
            return ClassicalAdjoint(operands[0])
        case nodes.Kronecker():
            return kinds.KroneckerProduct(*operands)
        case nodes.Hadamard():
            return kinds.HadamardProduct(*operands)
        case nodes.Reshape():
            return Reshaped(operands[0], *shape)
        case nodes.Diag():
            return (kinds.DiagMatrix if node.operand.shape[1] == 1 else kinds.DiagonalMatrix)(operands[0])
        case nodes.Slice():
            return _slice(node, operands[0], known)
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
            return _Unbuilt(kinds.MatAdd, operands)
        case nodes.Difference():
            return _Unbuilt(kinds.MatAdd, [operands[0], _Unbuilt(kinds.MatMul, [sympy.S(-1), operands[1]])])
        case nodes.Product():
            return _Unbuilt(kinds.MatMul, operands)
        case nodes.Scaled():
            return _Unbuilt(kinds.MatMul, [_rational(node.factor), operands[0]])
        case nodes.Power():
            return kinds.MatPow(operands[0], node.exponent)
        case nodes.Inverse():
            return kinds.Inverse(operands[0])
        case nodes.Transpose():
            return kinds.Transpose(operands[0])
        case nodes.Block():
            return kinds.BlockMatrix(node.arranged([_with_expanded_shape(cell) for cell in operands]))
    raise UsageError(f"SymPy has no counterpart of the operation {node.word!r} in {node}")


def write(formula: Formula) -> Any:
    """Convert a formula. SymPy recurses and shares nothing, which limits depth and length."""
    _check_scalars_are_no_dimensions(formula)
    matrices = [x for x in nodes.walk([formula]) if isinstance(x, nodes.Symbol | nodes.Ones)]
    sizes = [size for matrix in (formula, *matrices) for size in matrix.shape]
    shape_dimensions = {name for size in sizes for name in dimensions.names_of(size)}
    known = nodes.kind(formula).origins
    converted: dict[Formula, Any] = {}
    leaves: dict[Formula, int] = {}
    try:
        for node in nodes.walk([formula]):
            leaves[node] = sum(leaves[operand] for operand in node.operands) or 1
            capacity.check_blocks(leaves[node], "the formula")
            match node:
                case nodes.Determinant(nodes.Multiple(scalar, nodes.Identity(Dim() as size))):  # This is sⁿ.
                    base = _as_scalar(scalar, converted[scalar])
                    converted[node] = sympy.Pow(base, dimensions.to_sympy(size, known), evaluate=False)
                    continue
            operands = [converted[operand] for operand in node.operands]
            if not isinstance(node, _EXTENDS_UNBUILT):
                operands = [_built(part) for part in operands]
            converted[node] = _convert(node, operands, known, shape_dimensions)
        return _built(converted[formula])
    except RecursionError:
        raise LimitError("this formula is too deep for SymPy; raise sys.setrecursionlimit") from None


def promises(formula: Formula) -> Any:
    """Return what a formula's inputs promise, as SymPy's assumptions."""
    stated = []
    for symbol in nodes.symbols_of([formula]).values():
        if symbol.symmetric:
            stated.append(sympy.Q.symmetric(write(symbol)))
        if symbol.orthogonal:
            stated.append(sympy.Q.orthogonal(write(symbol)))
    return sympy.And(*stated)
