"""The value of a formula."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from typing import assert_never

import numpy as np

from formulab.capacity import check_shape
from formulab.errors import NotExecutableError
from formulab.fields import Field, Matrix, bulk, embedding, inner, structured
from formulab.fields.domain import check_room
from formulab.fields.floats import Floats
from formulab.fields.structured import Diagonal, Value, dense
from formulab.formulas import analysis, nodes
from formulab.formulas.binding import Binding, Inputs, bind
from formulab.formulas.dimensions import NamedSizes
from formulab.formulas.nodes import Formula, Kind
from formulab.formulas.sympy_bridge import FormulaLike, accept

# Products of fewer factors than this say little about how fast the numbers grow.
_TELLING_DEGREE = 16


def _no_value(node: Kind, field: Field) -> NotExecutableError:
    """Return the error for an inverse or a pseudo-inverse that does not exist."""
    (argument,) = node.operands
    why = "is singular" if isinstance(node, nodes.Inverse) else f"has no pseudo-inverse over {field}"
    return NotExecutableError(f"{argument} {why}, so the formula has no value", argument)


def _ones(field: Field, rows: int, columns: int) -> Matrix:
    check_room(field, rows, columns)
    return inner.wrap(field, np.ones((rows, columns), np.int8))


def _node_value(node: Kind, below: list[Value], binding: Binding) -> Value:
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
            return inner.single(field, dense(below[0]).det())
        case nodes.Diag():
            column = dense(below[0]) if below[0].shape[1] == 1 else structured.diagonal_of(below[0])
            return Diagonal(column.shape[0], column)
        case nodes.Slice():
            top, left = size(node.top), size(node.left)
            rows, columns = range(top, top + size(node.height)), range(left, left + size(node.width))
            return inner.take(dense(below[0]), rows, columns)
        case nodes.Sum():
            return below[0] + below[1]
        case nodes.Difference():
            return below[0] + -below[1]
        case nodes.Product():
            return below[0] @ below[1]
        case nodes.Scaled():
            return -below[0] if node.factor == -1 else below[0] * node.factor
        case nodes.Power():
            return dense(below[0]) ** node.exponent
        case nodes.Inverse():
            return below[0].inv()
        case nodes.Transpose():
            return below[0].T
        case nodes.Block():
            return bulk.grid(node.arranged([dense(value) for value in below]))
        case _:
            assert_never(node)


def values_of(formulas: Sequence[Formula], binding: Binding) -> list[Value]:
    """Evaluate formulas together, each shared part once, holding a value only while needed."""
    order = nodes.walk(formulas)
    uses = Counter(operand for node in order for operand in node.operands) + Counter(formulas)
    degree = analysis.degrees(order)
    highest = max(degree.values(), default=0)
    # An inverse that only ever multiplies one thing is a linear system, which is far cheaper over Q.
    lefts = (node.left for node in order if isinstance(node, nodes.Product))
    unsolved: set[Formula] = {left for left in lefts if isinstance(left, nodes.Inverse) and uses[left] == 1}
    known: dict[Formula, Value] = {}
    for node in order:
        below = [known[operand] for operand in node.operands]
        solving = isinstance(node, nodes.Product) and node.left in unsolved
        try:
            if node in unsolved:
                value = below[0]
            elif solving:
                left, right = below
                value = left.solve(right) if isinstance(right, Matrix) else left.inv() @ right
            else:
                value = _node_value(node, below, binding)
        except NotExecutableError:
            raise _no_value(nodes.kind(node.operands[0]) if solving else node, binding.field) from None
        if degree[node] >= _TELLING_DEGREE and isinstance(node, nodes.Product | nodes.Power):
            numbers = value if isinstance(value, Matrix) else value.weights
            inner.check_growth(numbers, highest // degree[node])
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
