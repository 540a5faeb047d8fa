"""`evaluate`: the value of a formula, computed from scratch.

The formula is first bracketed for the least work (`ordering.py`). Its nodes are then computed from the leaves
up. A product with an inverse is solved as a linear system, and a large Kronecker product stays as its factors
(`implicit/`).
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

from formulab.errors import NotExecutableError
from formulab.fields import Field, Matrix, primitives
from formulab.fields.floats import Floats
from formulab.fields.structured import Diagonal, Value, dense
from formulab.formulas import analysis, implicit, nodes, ordering
from formulab.formulas.binding import Binding, Inputs, bind
from formulab.formulas.dimensions import NamedSizes
from formulab.formulas.nodes import Formula, Kind
from formulab.formulas.sympy_bridge import FormulaLike, accept

# Products of fewer factors than this say little about how fast the numbers grow.
_TELLING_DEGREE = 16


def node_value(node: Kind, below: Sequence[Value], binding: Binding) -> Value:
    """Return a node's value, given those of its operands."""
    return node.evaluated(below, binding)


def check_growth(node: Formula, value: Value, degree: int, highest: int) -> None:
    """Raise early if the numbers of the whole formula look set to pass the limit on their length.

    Over Q the length of a product's numbers grows with its `degree`, the number of its factors. So a part
    predicts the formula's longest product, whose degree is `highest`.
    """
    if degree >= _TELLING_DEGREE and isinstance(node, nodes.Product | nodes.Power):
        primitives.check_growth(value if isinstance(value, Matrix) else value.weights, highest // degree)


def _no_value(node: Kind, field: Field, as_written: Mapping[Formula, Formula]) -> NotExecutableError:
    """Return the error for a node that has no value although its operands have."""
    if isinstance(node, nodes.Inverse):
        culprit, why = node.operand, "is singular"
    elif isinstance(node, nodes.PseudoInverse):
        culprit, why = node.operand, f"has no pseudo-inverse over {field}"
    else:
        culprit, why = node, "is undefined"
    culprit = as_written.get(culprit, culprit)
    return NotExecutableError(f"{culprit} {why}, so the formula has no value", culprit)


def _linear_systems(order: Sequence[Kind], uses: Mapping[Formula, int]) -> dict[Formula, nodes.Inverse]:
    """Find the products A⁻¹ B and B A⁻¹ whose inverse nothing else uses, each with that inverse.

    Solving a linear system is cheaper than inverting and multiplying.
    """
    systems: dict[Formula, nodes.Inverse] = {}
    for node in order:
        if isinstance(node, nodes.Product):
            for factor in node.operands:
                if isinstance(factor, nodes.Inverse) and uses[factor] == 1:
                    systems.setdefault(node, factor)
    return systems


def _solved(left: Value, right: Value, invert_left: bool) -> Value:
    """Return left⁻¹ right, or else left right⁻¹."""
    if invert_left:
        return left.inv() @ right if isinstance(right, Diagonal) else left.solve(right)
    return left @ right.inv() if isinstance(left, Diagonal) else right.T.solve(left.T).T


def values_of(formulas: Sequence[Formula], binding: Binding) -> list[Value]:
    """Evaluate formulas together, each shared part once, holding a value only while it is needed."""
    formulas, as_written = ordering.ordered(formulas, binding.size)
    order = nodes.walk(formulas)
    uses = Counter(operand for node in order for operand in node.operands) + Counter(formulas)
    degree = analysis.degrees(order)
    highest = max(degree.values(), default=0)
    systems = _linear_systems(order, uses)
    never_inverted = set(systems.values())
    has_kronecker = any(isinstance(node, nodes.Kronecker) for node in order)
    known: dict[Formula, Any] = {}  # A `Value`, or with Kronecker products an `implicit.LinearMap` too.
    for node in order:
        operands = [known[operand] for operand in node.operands]
        inverse = systems.get(node)
        try:
            if node in never_inverted:
                value = operands[0]  # The product above it solves with this matrix.
            elif inverse is not None:
                solve = implicit.solved if has_kronecker and implicit.any_map(operands) else _solved
                value = solve(operands[0], operands[1], invert_left=node.operands[0] == inverse)
            elif has_kronecker:
                value = implicit.evaluated(node, operands, binding)
            else:
                value = node.evaluated(operands, binding)
        except NotExecutableError:
            raise _no_value(inverse or node, binding.field, as_written) from None
        if not isinstance(value, implicit.LinearMap):
            check_growth(node, value, degree[node], highest)
        known[node] = value
        for operand in node.operands:
            uses[operand] -= 1
            if not uses[operand]:
                del known[operand]
    if has_kronecker:
        return _formed(formulas, known, analysis.diagonal_nodes(order))
    return [known[formula] for formula in formulas]


def _formed(formulas: Sequence[Formula], known: Mapping[Formula, Any], diagonal: set[Formula]) -> list[Value]:
    """Write out the values of some formulas, each as a `Diagonal` only if its node says that it is one."""
    values = [implicit.formed(known[formula]) for formula in formulas]
    return [value if x in diagonal else dense(value) for x, value in zip(formulas, values, strict=True)]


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
