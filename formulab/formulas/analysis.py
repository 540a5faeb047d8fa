"""Questions about formulas that need no values. Most are answered node by node, from the leaves upward."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping
from types import UnionType

from formulab.fields import Field, primitives
from formulab.formulas import nodes
from formulab.formulas.dimensions import Dim, names_of
from formulab.formulas.nodes import Formula, Kind, Linearity


def is_own_transpose(formula: Formula) -> bool:
    """Tell whether a formula is plainly symmetric, as a trace or a symmetric input is."""
    return nodes.kind(formula).transposed() == formula


def is_opaque(formula: Formula) -> bool:
    """Tell whether a node has operands but is no `Operation`, so that reductions leave it whole."""
    return bool(nodes.kind(formula).operands) and not isinstance(formula, nodes.Operation)


def is_diagonal_input(formula: Formula) -> bool:
    """Tell whether a formula is an input that is declared diagonal."""
    return isinstance(formula, nodes.Symbol) and formula.diagonal


def has(kinds: type | UnionType, roots: Iterable[Formula]) -> bool:
    """Tell whether a node of some kind occurs."""
    return any(isinstance(node, kinds) for node in nodes.walk(roots))


def substitutions(roots: Iterable[Formula], new: Mapping[Formula, Formula]) -> dict[Formula, Formula]:
    """Return what each node becomes when some are replaced. Nothing inside a replaced node is looked at."""
    result: dict[Formula, Formula] = {}
    for node in nodes.walk(roots, closed=new.__contains__):
        if node in new:
            result[node] = new[node]
        else:
            operands = tuple(result[operand] for operand in node.operands)
            result[node] = node if operands == node.operands else nodes.with_operands(node, operands)
    return result


def diagonal_nodes(order: Iterable[Kind]) -> set[Formula]:
    """Return those of some nodes, given in `walk` order, whose values are stored as diagonals."""
    found: set[Formula] = set()
    for node in order:
        if node.keeps_diagonal([operand in found for operand in node.operands]):
            found.add(node)
    return found


def depending_on(names: Collection[str], order: Iterable[Kind]) -> set[Formula]:
    """Return those of some nodes, given in `walk` order, that have one of these inputs under them."""
    found: set[Formula] = set()
    for node in order:
        is_named_input = isinstance(node, nodes.Symbol) and node.name in names
        if is_named_input or not found.isdisjoint(node.operands):
            found.add(node)
    return found


def degrees(order: Iterable[Kind]) -> dict[Formula, int]:
    """Count the factors of the longest product under each of some nodes, given in `walk` order."""
    degree: dict[Formula, int] = {}
    for node in order:
        degree[node] = node.degree([degree[operand] for operand in node.operands])
    return degree


def is_affine(formula: Formula, names: Collection[str]) -> bool:
    """Tell whether a formula is, as it is written, affine in these inputs together."""
    order = nodes.walk([formula])
    varying = depending_on(names, order)
    for node in order:
        varying_operands = sum(operand in varying for operand in node.operands)
        if node.linearity is Linearity.NONLINEAR and varying_operands > 0:
            return False
        if node.linearity is Linearity.MULTILINEAR and varying_operands > 1:
            return False
    return True


def computed_from_inputs(roots: Iterable[Formula]) -> set[Formula]:
    """Return the nodes whose value takes more than moving, scaling and adding entries of the inputs.

    In any other node, such as 2 Aᵀ + t I or X ⊗ I, each entry of an input has fixed places.
    """
    roots = list(roots)
    order = nodes.walk(roots)
    variable = depending_on(nodes.symbols_of(roots), order)
    computed: set[Formula] = set()
    for node in order:
        if node in variable and (computed.intersection(node.operands) or not _moves_entries(node, variable)):
            computed.add(node)
    return computed


def _moves_entries(node: nodes.Node, variable: set[Formula]) -> bool:
    """Tell whether a node only moves, scales and adds the entries of its variable operands."""
    if isinstance(node, nodes.Multiple):
        return node.scalar not in variable or isinstance(node.operand, nodes.Identity)
    if isinstance(node, nodes.Kronecker | nodes.Hadamard):
        return not variable.issuperset(node.operands)
    return node.linearity in (Linearity.LEAF, Linearity.LINEAR) and not isinstance(node, nodes.Trace)


def is_power_by_dimension(formula: Formula) -> bool:
    """Tell whether a formula is sⁿ for a dimension n, which is stored as det(s I)."""
    match formula:
        case nodes.Determinant(nodes.Multiple(_, nodes.Identity(Dim()))):
            return True
    return False


def dimension_names(roots: Iterable[Formula]) -> list[str]:
    """List the symbolic dimensions."""
    sizes = {size for node in nodes.walk(roots) for size in node.shape}
    return sorted({name for size in sizes for name in names_of(size)})


def check_scalars(roots: Iterable[Formula], field: Field) -> None:
    """Refuse a fraction that the field lacks, even where a reduction would cancel it."""
    for node in nodes.walk(roots):
        if isinstance(node, nodes.Scaled):
            primitives.from_rational(field, node.factor)
