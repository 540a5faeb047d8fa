"""The union of all kinds of node, and walks through a formula."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import TypeAlias, cast

from formulab.errors import ShapeError
from formulab.formulas import origins
from formulab.formulas.dimensions import show_shape
from formulab.formulas.nodes.formula import Formula
from formulab.formulas.nodes.inverses import Adjugate, Determinant, Inverse, PseudoInverse
from formulab.formulas.nodes.leaves import Constant, Identity, Ones, Promises, Symbol, Zero
from formulab.formulas.nodes.linear import Block, Diag, Difference, Scaled, Slice, Sum, Trace, Transpose
from formulab.formulas.nodes.node import operands_first
from formulab.formulas.nodes.products import Multiple, Power, Product
from formulab.formulas.nodes.tensors import Hadamard, Kronecker, Reshape

Leaf: TypeAlias = Symbol | Constant | Identity | Zero | Ones
"""The kinds with no operands."""
Operation: TypeAlias = Sum | Difference | Product | Scaled | Power | Inverse | Transpose | Block
"""The paper's operations and shorthands for them. Reductions take these apart, and no others."""
Opaque: TypeAlias = (
    Multiple | PseudoInverse | Trace | Determinant | Diag | Slice | Adjugate | Kronecker | Hadamard | Reshape
)
"""The other kinds. A new one is listed here. To test for them, call `analysis.is_opaque`."""
Kind: TypeAlias = Leaf | Operation | Opaque
"""Every kind. A printer matches on this and ends in `assert_never`, so mypy finds a kind that it misses."""


def kind(formula: Formula) -> Kind:
    """Return a formula as it is, typed as one of the kinds."""
    return cast("Kind", formula)


def walk(roots: Iterable[Formula], closed: Callable[[Kind], bool] | None = None) -> list[Kind]:
    """List each node under the roots once, after its operands. It does not recurse, so any depth will do.

    Args:
        roots: The formulas.
        closed: A node for which this is true is listed, but its operands are not visited.
    """
    return cast("list[Kind]", operands_first(roots, closed))


def symbols_of(roots: Iterable[Formula]) -> dict[str, Symbol]:
    """Return the inputs by name, refusing two different ones with the same name."""
    roots = list(roots)
    origins.merged(kind(root).origins for root in roots)  # Refuses two SymPy objects with one name.
    found: dict[str, Symbol] = {}
    for node in walk(roots):
        if isinstance(node, Symbol):
            first = found.setdefault(node.name, node)
            if first != node:
                raise _name_clash(first, node)
    return found


def _name_clash(first: Symbol, second: Symbol) -> ShapeError:
    one, other = (f"{x.promises} {show_shape(*x.shape)}".strip() for x in (first, second))
    message = f"two inputs are named {first.name!r}: one {one}, one {other}"
    for from_sympy, ours in ((first, second), (second, first)):
        lost = ours.promises & ~from_sympy.promises & (Promises.SYMMETRIC | Promises.ORTHOGONAL)
        if from_sympy.origin and lost and first.shape == second.shape:
            message += (
                f". A SymPy symbol cannot hold the promise that it is {lost}, so to_sympy() leaves that out. "
                "To keep it, write `expression, promises = f.to_sympy(assumptions=True)`, and come back "
                "with `formulab.from_sympy(expression, assume=promises)`"
            )
    return ShapeError(message)
