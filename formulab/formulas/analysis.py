"""Facts about formulas that need no values."""

from __future__ import annotations

from collections.abc import Collection, Iterable

from formulab.fields import Field, inner
from formulab.formulas import nodes
from formulab.formulas.dimensions import coefficients
from formulab.formulas.nodes import Formula, Kind


def is_own_transpose(formula: Formula) -> bool:
    """Tell whether a formula is an input that is declared to equal its transpose."""
    return isinstance(formula, nodes.Symbol) and formula.diagonal


def is_diagonal_input(formula: Formula) -> bool:
    """Tell whether a formula is an input that is declared diagonal."""
    return isinstance(formula, nodes.Symbol) and formula.diagonal


def depending_on(names: Collection[str], order: Iterable[Kind]) -> set[Formula]:
    """Return those of some nodes, given in `walk` order, that have one of these inputs under them."""
    found: set[Formula] = set()
    for node in order:
        if node.name in names if isinstance(node, nodes.Symbol) else found.intersection(node.operands):
            found.add(node)
    return found


def dimension_names(roots: Iterable[Formula]) -> list[str]:
    """List the symbolic dimensions."""
    return sorted({name for node in nodes.walk(roots) for size in node.shape for name in coefficients(size)})


def check_scalars(roots: Iterable[Formula], field: Field) -> None:
    """Refuse a fraction that the field lacks, even where a reduction would cancel it."""
    for node in nodes.walk(roots):
        if isinstance(node, nodes.Scaled):
            inner.from_rational(field, node.factor)


def degrees(order: Iterable[Kind]) -> dict[Formula, int]:
    """Count the most factors in one product under each node, given in `walk` order."""
    degree: dict[Formula, int] = {}
    for node in order:
        below = [degree[operand] for operand in node.operands]
        if isinstance(node, nodes.Product):
            degree[node] = sum(below)
        elif isinstance(node, nodes.Power):
            degree[node] = below[0] * max(node.exponent, 1)
        else:
            degree[node] = max(below, default=int(isinstance(node, nodes.Symbol | nodes.Constant)))
    return degree
