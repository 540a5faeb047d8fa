"""Solving an equation for inputs that occur once in it, by undoing one operation after another."""

from __future__ import annotations

from collections.abc import Callable, Collection

from formulab.fields import Matrix, bulk, primitives
from formulab.formulas import Formula, analysis, nodes
from formulab.formulas.binding import Sizes
from formulab.verification.sampling.families import Families
from formulab.verification.sampling.inverses import inner_inverse

_UNDONE = (
    nodes.Symbol
    | nodes.Sum
    | nodes.Difference
    | nodes.Product
    | nodes.Scaled
    | nodes.Multiple
    | nodes.Inverse
    | nodes.PseudoInverse
    | nodes.Transpose
    | nodes.Block
)


def path(formula: Formula, names: Collection[str]) -> set[Formula] | None:
    """Return the nodes above these inputs, if each can be undone. Only a block may lead to several."""
    moving = analysis.depending_on(names, nodes.walk([formula]))
    below: list[Formula] = []
    for node in map(nodes.kind, moving):
        operands = [operand for operand in node.operands if operand in moving]
        if not isinstance(node, _UNDONE) or (len(operands) > 1 and not isinstance(node, nodes.Block)):
            return None
        if isinstance(node, nodes.Multiple) and node.scalar in moving:
            return None
        below += operands
    return moving if len(below) == len(set(below)) else None


def solve(
    formula: Formula,
    moving: set[Formula],
    value: Callable[[Formula], Matrix],
    size: Sizes,
    families: Families,
) -> dict[str, Matrix]:
    """Return random values for the inputs at the ends of a `path` that make a formula zero, if any do."""
    field, found = families.field, {}
    stack = [(formula, field.zeros(*map(size, formula.shape)))]
    while stack:
        part, target = stack.pop()
        match node := nodes.kind(part):
            case nodes.Symbol():
                found[node.name] = target
            case nodes.Sum():
                unknown, other = node.operands[:: 1 if node.left in moving else -1]
                stack.append((unknown, target - value(other)))
            case nodes.Difference():
                if node.left in moving:
                    stack.append((node.left, target + value(node.right)))
                else:
                    stack.append((node.right, value(node.left) - target))
            case nodes.Scaled():
                stack.append((node.operand, target / node.factor))
            case nodes.Multiple():
                stack.append((node.operand, target / value(node.scalar)))
            case nodes.Inverse():
                stack.append((node.operand, target.inv()))
            case nodes.PseudoInverse():
                stack.append((node.operand, target.pinv()))
            case nodes.Transpose():
                stack.append((node.operand, target.T))
            case nodes.Block():
                rows, columns = (bulk.spans([*map(size, sizes)]) for sizes in (node.heights, node.widths))
                for i, line in zip(rows, node.cells, strict=True):
                    cells = zip(columns, line, strict=True)
                    stack += [(cell, primitives.take(target, i, j)) for j, cell in cells if cell in moving]
            case _:
                left, right = map(field.identity, target.shape)
                middle = part
                while isinstance(middle, nodes.Product):
                    first, second = middle.operands
                    if first in moving:
                        middle, right = first, value(second) @ right
                    else:
                        middle, left = second, left @ value(first)
                # If L Y R = C has solutions, they are Z + L⁻ (C − L Z R) R⁻ for all Z.
                guess = families.entries(left.shape[1], right.shape[0])
                correction = inner_inverse(left) @ (target - left @ guess @ right) @ inner_inverse(right)
                stack.append((middle, guess + correction))
    return found
