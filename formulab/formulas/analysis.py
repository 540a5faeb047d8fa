"""Facts about formulas that need no values."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping
from types import UnionType

from formulab.fields import Field, primitives
from formulab.formulas import nodes
from formulab.formulas.dimensions import coefficients
from formulab.formulas.nodes import Formula, Kind


def is_own_transpose(formula: Formula) -> bool:
    """Tell whether a formula equals its transpose by declaration, or by being plainly diagonal."""
    if isinstance(formula, nodes.Symbol):
        return bool(formula.promises & ~nodes.Promises.ORTHOGONAL)
    multiple = isinstance(formula, nodes.Multiple) and isinstance(formula.operand, nodes.Identity)
    return multiple or isinstance(formula, nodes.Diag | nodes.Trace | nodes.Determinant)


def is_opaque(formula: Formula) -> bool:
    """Tell whether reductions leave a node whole."""
    return isinstance(formula, nodes.Opaque)


def has(kinds: type | UnionType, roots: Iterable[Formula]) -> bool:
    """Tell whether a node of some kind occurs."""
    return any(isinstance(node, kinds) for node in nodes.walk(roots))


def substitutions(roots: Iterable[Formula], new: Mapping[Formula, Formula]) -> dict[Formula, Formula]:
    """Return what each node becomes when some are replaced, the outermost of them first."""
    done: dict[Formula, Formula] = {}
    for node in nodes.walk(roots, new.__contains__):
        if node in new:
            done[node] = new[node]
        else:
            below = tuple(done[x] for x in node.operands)
            done[node] = node if below == node.operands else nodes.with_operands(node, below)
    return done


def is_diagonal_input(formula: Formula) -> bool:
    """Tell whether a formula is an input that is declared diagonal."""
    return isinstance(formula, nodes.Symbol) and formula.diagonal


def diagonal_nodes(order: Iterable[Kind]) -> set[Formula]:
    """Return those of some nodes, given in `walk` order, whose values are kept as diagonals."""
    keeping = (
        nodes.Sum
        | nodes.Difference
        | nodes.Product
        | nodes.Scaled
        | nodes.Power
        | nodes.Inverse
        | nodes.Transpose
    )
    found: set[Formula] = set()
    for node in order:
        if (
            is_diagonal_input(node)
            or isinstance(node, nodes.Identity | nodes.Diag)
            or (isinstance(node, nodes.Multiple) and node.operand in found)
            or (isinstance(node, keeping) and found.issuperset(node.operands))
        ):
            found.add(node)
    return found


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
            primitives.from_rational(field, node.factor)


def degrees(order: Iterable[Kind]) -> dict[Formula, int]:
    """Count the most factors in one product under each node, given in `walk` order."""
    degree: dict[Formula, int] = {}
    for node in order:
        below = [degree[operand] for operand in node.operands]
        if isinstance(node, nodes.Product | nodes.Multiple):
            degree[node] = sum(below)
        elif isinstance(node, nodes.Power):
            degree[node] = below[0] * max(node.exponent, 1)
        else:
            degree[node] = max(below, default=int(isinstance(node, nodes.Symbol | nodes.Constant)))
    return degree
