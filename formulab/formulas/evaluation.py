"""The value of a formula."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import assert_never

import numpy as np

from formulab.capacity import check_shape
from formulab.errors import NotExecutableError
from formulab.fields import Field, Matrix, bulk, embedding, primitives, structured
from formulab.fields.domain import check_room
from formulab.fields.floats import Floats
from formulab.fields.structured import Diagonal, Value, dense
from formulab.formulas import analysis, nodes, ordering
from formulab.formulas.binding import Binding, Inputs, bind
from formulab.formulas.dimensions import NamedSizes
from formulab.formulas.nodes import Formula, Kind
from formulab.formulas.sympy_bridge import FormulaLike, accept

# Products of fewer factors than this say little about how fast the numbers grow.
_TELLING_DEGREE = 16


def _no_value(node: Kind, field: Field, as_written: Mapping[Formula, Formula]) -> NotExecutableError:
    """Return the error for an inverse or a pseudo-inverse that does not exist."""
    argument = as_written.get(node.operands[0], node.operands[0])
    why = "is singular" if isinstance(node, nodes.Inverse) else f"has no pseudo-inverse over {field}"
    return NotExecutableError(f"{argument} {why}, so the formula has no value", argument)


def _ones(field: Field, rows: int, columns: int) -> Matrix:
    check_room(field, rows, columns)
    return primitives.wrap(field, np.ones((rows, columns), np.int8))


def node_value(node: Kind, below: Sequence[Value], binding: Binding) -> Value:
    """Return a node's value, given those of its operands."""
    field, size = binding.field, binding.size
    match node:
        case nodes.Symbol():
            return binding.values[node.name]
        case nodes.Constant():
            return embedding.moved(node.value, field)
        case nodes.Identity():
            check_shape(size(node.shape[0]), 1)
            return Diagonal.scalar(field, size(node.shape[0]))
        case nodes.Zero():
            return field.zeros(size(node.shape[0]), size(node.shape[1]))
        case nodes.Ones():
            return _ones(field, size(node.rows), size(node.columns))
        case nodes.Multiple():
            return structured.times(dense(below[0]), below[1])
        case nodes.PseudoInverse():
            return dense(below[0]).pinv()
        case nodes.Trace():
            return _ones(field, 1, below[0].shape[0]) @ structured.diagonal_of(below[0])
        case nodes.Determinant():
            return primitives.single(field, below[0].det())
        case nodes.Diag():
            column = dense(below[0]) if below[0].shape[1] == 1 else structured.diagonal_of(below[0])
            return Diagonal(column.shape[0], column)
        case nodes.Slice():
            top, left = size(node.top), size(node.left)
            rows, columns = range(top, top + size(node.height)), range(left, left + size(node.width))
            return primitives.take(dense(below[0]), rows, columns)
        case nodes.Sum():
            return below[0] + below[1]
        case nodes.Difference():
            a, b = below
            return a - b if isinstance(a, Matrix) and isinstance(b, Matrix) else a + -b
        case nodes.Product():
            return below[0] @ below[1]
        case nodes.Scaled():
            return -below[0] if node.factor == -1 else below[0] * node.factor
        case nodes.Power():
            return below[0] ** node.exponent
        case nodes.Inverse():
            return below[0].inv()
        case nodes.Transpose():
            return below[0].T
        case nodes.Block():
            return bulk.grid(node.arranged([dense(value) for value in below]))
        case _:
            assert_never(node)


def _solved(factors: Sequence[Value], side: int) -> Value:
    """Return the product of two factors, with the one on this side inverted."""
    inverted, other = factors[side], factors[1 - side]
    if isinstance(other, Diagonal):
        return other @ inverted.inv() if side else inverted.inv() @ other
    return inverted.T.solve(other.T).T if side else inverted.solve(other)


def check_growth(node: Formula, value: Value, degree: int, highest: int) -> None:
    """Refuse early if a part's numbers would pass the limit by the time the highest degree is reached."""
    if degree >= _TELLING_DEGREE and isinstance(node, nodes.Product | nodes.Power):
        primitives.check_growth(value if isinstance(value, Matrix) else value.weights, highest // degree)


def values_of(formulas: Sequence[Formula], binding: Binding) -> list[Value]:
    """Evaluate formulas together, each shared part once, holding a value only while needed."""
    formulas, as_written = ordering.ordered(formulas, binding.size)
    order = nodes.walk(formulas)
    uses = Counter(operand for node in order for operand in node.operands) + Counter(formulas)
    degree = analysis.degrees(order)
    highest = max(degree.values(), default=0)
    # An inverse that only ever multiplies one thing is a linear system, which is cheaper to solve.
    sides: dict[nodes.Node, int] = {
        node: k
        for node in order
        if isinstance(node, nodes.Product)
        for k in (1, 0)
        if isinstance(node.operands[k], nodes.Inverse) and uses[node.operands[k]] == 1
    }
    unsolved = {node.operands[k] for node, k in sides.items()}
    known: dict[Formula, Value] = {}
    for node in order:
        below, side = [known[operand] for operand in node.operands], sides.get(node)
        try:
            if node in unsolved:
                value = below[0]
            else:
                value = node_value(node, below, binding) if side is None else _solved(below, side)
        except NotExecutableError:
            culprit = node if side is None else nodes.kind(node.operands[side])
            raise _no_value(culprit, binding.field, as_written) from None
        check_growth(node, value, degree[node], highest)
        known[node] = value
        for operand in node.operands:
            uses[operand] -= 1
            if not uses[operand]:
                del known[operand]
    return [known[formula] for formula in formulas]


def evaluate(
    formula: FormulaLike,
    inputs: Inputs | None = None,
    field: Field | None = None,
    *,
    sizes: NamedSizes | None = None,
    floats: Floats = None,
) -> Matrix:
    """Compute a formula from scratch.

    Args:
        formula: A formula, or a SymPy matrix expression.
        inputs: A value for each symbol, keyed by its name or by the symbol. A value is whatever
            `Field.matrix` takes, or a flat list for a vector or a diagonal input.
        field: By default, the field that the inputs and constants carry, or else `QQ`.
        sizes: Numbers for the dimensions that no input settles, such as `{"n": 3}`.
        floats: How to read floats in the inputs and in a SymPy expression, as for `Field.matrix`.

    Raises:
        NotExecutableError: If the formula inverts a singular matrix. It names that subformula.

    Examples:
        >>> n = fl.dims("n")
        >>> M, v = fl.symbol("M", n, n), fl.symbol("v", n, 1)
        >>> fl.evaluate(M.inv() @ v, {"M": [[2, 1], [1, 3]], "v": [1, 0]})
        [ 3/5]
        [-1/5]
    """
    formula = accept(formula, field, floats)
    return dense(values_of([formula], bind([formula], inputs, field, sizes, floats))[0])
