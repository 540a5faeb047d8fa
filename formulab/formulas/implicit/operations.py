"""What each kind of node does when an operand is a `LinearMap`. A kind with no rule here forms it."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from typing import TypeAlias

from formulab.fields import Field, Matrix, primitives, tensors
from formulab.fields.structured import Diagonal, Value, dense
from formulab.formulas import nodes
from formulab.formulas.implicit.kronecker import KroneckerMap
from formulab.formulas.implicit.maps import (
    BlockMap,
    LinearMap,
    OuterProductMap,
    StoredMap,
    SumMap,
    product_of,
)
from formulab.formulas.nodes import Environment, Kind
from formulab.formulas.nodes.leaves import matrix_of_ones

Operand: TypeAlias = "Value | LinearMap"

FEW_ENTRIES = 256
"""A product with at most this many entries is formed, since that takes fewer calls."""
# U Vᵀ is kept as its factors if they are this many times as tall as they are wide.
_THINNESS = 16
# Shared parts can double `LinearMap.passes` at every node, as in a high power of a sum. So a map is formed
# once it has more passes than this, or than it has rows and columns together.
_MOST_PASSES = 4096
# The methods of a map recurse through its parts, and must stay well within Python's stack.
_DEEPEST = 64


def any_map(operands: Sequence[Operand]) -> bool:
    """Tell whether some operand is not formed."""
    return any(isinstance(operand, LinearMap) for operand in operands)


def formed(operand: Operand) -> Value:
    """Return an operand with its entries written out."""
    return operand.formed if isinstance(operand, LinearMap) else operand


def _as_map(operand: Operand) -> LinearMap:
    return operand if isinstance(operand, LinearMap) else StoredMap(operand)


def _formed_if_unwieldy(operand: Operand) -> Operand:
    """Keep a map only while that saves work."""
    if not isinstance(operand, LinearMap):
        return operand
    has_many_passes = operand.passes > min(_MOST_PASSES, sum(operand.shape))
    if isinstance(operand, StoredMap) or has_many_passes or operand.depth > _DEEPEST:
        return operand.formed
    return operand


def evaluated(node: Kind, operands: Sequence[Operand], environment: Environment) -> Operand:
    """Return a node's value, as a map if it need not be formed."""
    result: Operand | None = _new_map(node, operands, environment)
    if result is None and any_map(operands):
        result = _without_forming(node, operands, environment)
    if result is None:
        return node.evaluated([formed(operand) for operand in operands], environment)
    return _formed_if_unwieldy(result)


def _new_map(node: Kind, operands: Sequence[Operand], environment: Environment) -> LinearMap | None:
    """Return the map for a large Kronecker product or outer product U Vᵀ, and `None` for any other node."""
    if not isinstance(node, nodes.Kronecker | nodes.Product | nodes.Ones):
        return None
    field = environment.field
    rows, columns = map(environment.size, node.shape)
    if rows * columns <= FEW_ENTRIES:
        return None
    if isinstance(node, nodes.Kronecker):
        return KroneckerMap(field, [_as_map(operand) for operand in operands])
    if isinstance(node, nodes.Ones):
        operands = [matrix_of_ones(field, rows, 1), matrix_of_ones(field, 1, columns)]
    left, right = operands
    if not 0 < left.shape[1] * _THINNESS <= min(rows, columns):
        return None
    if isinstance(left, Matrix) and isinstance(right, Matrix):
        return OuterProductMap(left, right.T)
    return None


def _without_forming(node: Kind, operands: Sequence[Operand], environment: Environment) -> Operand | None:
    """Apply the rule for a node with a map among its operands. Return `None` if there is none."""
    one = environment.field.identity(1)
    maps = [_as_map(operand) for operand in operands]
    first = maps[0]
    match node:
        case nodes.Sum():
            return SumMap([*first.terms(), *maps[1].terms()])
        case nodes.Difference():
            return SumMap([*first.terms(), *maps[1].scaled(-one).terms()])
        case nodes.Scaled(factor):
            return first.scaled(one * factor)
        case nodes.Multiple():
            return maps[1].scaled(dense(first.formed))
        case nodes.Product():
            return _product(*operands)
        case nodes.Power(_, exponent):
            return first.power(exponent) or _power_by_squaring(first, exponent)
        case nodes.Transpose():
            return first.transposed()
        case nodes.Inverse():
            return first.inverse()
        case nodes.PseudoInverse():
            return first.pseudo_inverse()
        case nodes.Determinant():
            return first.determinant()
        case nodes.Adjugate():
            determinant = first.determinant()
            return None if determinant.is_zero() else first.inverse().scaled(determinant)
        case nodes.Trace():
            return first.trace()
        case nodes.Diag() if first.is_square:
            return Diagonal(first.shape[0], first.diagonal())
        case nodes.Hadamard():
            return _hadamard(*operands)
        case nodes.Block():
            return BlockMap(node.arranged(maps))
        case nodes.Slice():
            return _thin_slice(node, first, environment)
    return None


def _product(left: Operand, right: Operand) -> Operand:
    """Multiply two operands. If one is a dense matrix, so is the result."""
    if isinstance(right, Matrix):
        return _as_map(left).times(right)
    if isinstance(left, Matrix):
        return _as_map(right).transposed().times(left.T).T
    for factor, other in ((left, right), (right, left)):
        if isinstance(factor, Diagonal) and factor.weights.shape == (1, 1):  # It is a multiple of I.
            return _as_map(other).scaled(factor.weights)
    return product_of(_as_map(left), _as_map(right))


def _hadamard(left: Operand, right: Operand) -> Operand | None:
    """Multiply entry by entry, and a sum term by term. Return `None` if some two terms have no rule."""
    if isinstance(left, Diagonal) or isinstance(right, Diagonal):
        column = tensors.hadamard(_as_map(left).diagonal(), _as_map(right).diagonal())
        return Diagonal(column.shape[0], column)
    left_terms, right_terms = _as_map(left).terms(), _as_map(right).terms()
    if len(left_terms) * len(right_terms) > _MOST_PASSES:
        return None
    products = []
    for one, other in itertools.product(left_terms, right_terms):
        product = one.hadamard(other) or other.hadamard(one)
        if product is None:
            return None
        products.append(product)
    return products[0] if len(products) == 1 else SumMap(products)


def _power_by_squaring(base: LinearMap, exponent: int) -> Operand | None:
    """Write a power as products. Return `None` for the power 0, or if that would take too many passes."""
    if not 0 < exponent * base.passes <= _MOST_PASSES:
        return None
    result = base
    for bit in f"{exponent:b}"[1:]:
        result = product_of(result, result)
        if bit == "1":
            result = product_of(result, base)
    return result


def _thin_slice(node: nodes.Slice, whole: LinearMap, environment: Environment) -> Matrix | None:
    """Read some rows or columns by multiplying with unit vectors. Return `None` if that saves nothing."""
    top, left, height, width = map(environment.size, (node.top, node.left, node.height, node.width))
    rows = range(top, top + height)
    columns = range(left, left + width)
    exists = rows.stop <= whole.shape[0] and columns.stop <= whole.shape[1]  # If not, the node says why.
    if not exists or min(height, width) * whole.passes >= min(whole.shape):
        return None
    if height < width:
        return _submatrix(environment.field, whole.transposed(), columns, rows).T
    return _submatrix(environment.field, whole, rows, columns)


def _submatrix(field: Field, whole: LinearMap, rows: range, columns: range) -> Matrix:
    ones = {(column, k): primitives.element(field, 1) for k, column in enumerate(columns)}
    unit_vectors = primitives.from_entries(field, (whole.shape[1], len(columns)), ones)
    return primitives.take(whole.times(unit_vectors), rows, range(len(columns)))


def solved(left: Operand, right: Operand, invert_left: bool) -> Operand:
    """Return left⁻¹ right, or else left right⁻¹, where at least one of them is a map."""
    if invert_left and isinstance(right, Matrix):
        return _as_map(left).solve(right)
    if not invert_left and isinstance(left, Matrix):
        return _as_map(right).transposed().solve(left.T).T
    if invert_left:
        left = _formed_if_unwieldy(_as_map(left).inverse())
    else:
        right = _formed_if_unwieldy(_as_map(right).inverse())
    return _formed_if_unwieldy(_product(left, right))
