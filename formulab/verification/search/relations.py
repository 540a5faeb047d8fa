"""The relations that a derivation starts from: those of the checker's laws that bear on a claim.

The checker has a law for every inverse, partition and pair of diagonal matrices that there could be. This
file picks the instances that a claim's own nodes call for. Each is a proof step, which the checker
turns into a formula that is zero.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from gmpy2 import mpq

from formulab.formulas import Formula, analysis, desugar, nodes
from formulab.formulas.dimensions import Size
from formulab.verification.checker.claim import Equation
from formulab.verification.checker.laws.blocks import (
    CountLaw,
    IndexRange,
    OnesLaw,
    OrthogonalRangesLaw,
    PartitionLaw,
)
from formulab.verification.checker.laws.definitions import (
    GivenLaw,
    InverseLaw,
    OrthogonalInputLaw,
    PenroseLaw,
)
from formulab.verification.checker.laws.determinants import (
    AdjugateLaw,
    DetScalarLaw,
)
from formulab.verification.checker.laws.diagonals import CommuteLaw, DiagLaw, SymmetricLaw, is_diagonal
from formulab.verification.checker.laws.law import Law
from formulab.verification.search.facts import ONE
from formulab.verification.search.partitions import (
    Boundaries,
    boundaries_between,
    boundaries_of,
    common_refinement,
    divisions,
    part_sizes,
)

# Comparing two partitions may give a new one, so each is compared with only the first so many.
_MAX_COMPARED_PARTITIONS = 64
_PENROSE_EQUATIONS = 4


def node_laws(claim_nodes: Iterable[Formula]) -> Iterator[Law]:
    """Yield the laws that single nodes bring with them. A kind that has none is an unknown matrix."""
    for node in claim_nodes:
        match node:
            case nodes.Inverse():
                yield InverseLaw(node, on_left=True)
                if node.shape != (1, 1):  # Scalars commute, so one side says it all.
                    yield InverseLaw(node, on_left=False)
            case nodes.PseudoInverse():
                for which in range(_PENROSE_EQUATIONS):
                    yield PenroseLaw(node, which)
            case nodes.Symbol() if node.orthogonal:
                yield OrthogonalInputLaw(node, on_left=True)
                yield OrthogonalInputLaw(node, on_left=False)
            case nodes.Diag():
                yield DiagLaw(node)
            case nodes.Ones():
                for size in dict.fromkeys(node.shape):
                    if size != 1:
                        yield CountLaw(size)
            case nodes.Adjugate():
                yield AdjugateLaw(node, on_left=True)
                yield AdjugateLaw(node, on_left=False)
            case nodes.Determinant(operand) if operand.shape == (1, 1):
                yield DetScalarLaw(operand, 1)


def _partition_law(total: Size, boundaries: Boundaries) -> Law:
    """Return the law that the parts between these boundaries fill their range of a dimension."""
    return PartitionLaw(total, boundaries[0], part_sizes(boundaries))


def block_laws(claim_nodes: Sequence[Formula]) -> Iterator[Law]:
    """Yield that the parts of a dimension are orthogonal and fill it, and finer parts fill coarser ones."""
    partitions: list[Boundaries] = []
    for node in claim_nodes:
        for sizes in divisions(node):
            boundaries = tuple(dict.fromkeys(boundaries_of(sizes)))  # Without the empty parts.
            if len(boundaries) > 2 and boundaries not in partitions:
                partitions.append(boundaries)
    sizes_of_ones = {size for node in claim_nodes if isinstance(node, nodes.Ones) for size in node.shape}
    for position, boundaries in enumerate(partitions):  # The list grows as refinements are found.
        total = boundaries[-1]
        parts = list(map(IndexRange, boundaries, part_sizes(boundaries)))
        yield _partition_law(total, boundaries)
        for first, second in itertools.product(parts, repeat=2):
            yield OrthogonalRangesLaw(total, first, second)
        if total in sizes_of_ones:
            for start, size in parts:
                yield OnesLaw(total, start, size)
        for other in partitions[: min(position, _MAX_COMPARED_PARTITIONS)]:
            refinement = common_refinement(boundaries, other) if other[-1] == total else None
            if refinement is None:
                continue
            new = [refinement]
            for start, stop in [*itertools.pairwise(boundaries), *itertools.pairwise(other)]:
                inside = boundaries_between(refinement, start, stop)
                if len(inside) > 2:
                    yield _partition_law(total, inside)
                    new.append(tuple(boundary - start for boundary in inside))
            partitions += [each for each in dict.fromkeys(new) if each not in partitions]


def _is_diagonal_grid(node: Formula) -> bool:
    """Tell whether a node is block diagonal, with only identities and diagonal inputs for blocks."""
    if not isinstance(node, nodes.Block) or node.heights != node.widths:
        return False
    return all(
        top == left and (isinstance(cell, nodes.Identity) or analysis.is_diagonal_input(cell))
        for top, left, cell in node.placed()
    )


def diagonal_laws(atoms: Iterable[Formula], claim_nodes: Iterable[Formula]) -> Iterator[Law]:
    """Yield that diagonal atoms are symmetric, and commute with each other and with diagonal grids."""
    diagonals = []
    grids = [node for node in claim_nodes if _is_diagonal_grid(node)]
    for atom in atoms:
        if isinstance(atom, nodes.Block):  # A selection matrix J, for which J Jᵀ is diagonal.
            grids.append(atom @ atom.T)
        elif atom.shape != (1, 1) and is_diagonal(atom):
            diagonals.append(atom)
    for position, diagonal in enumerate(diagonals):
        yield SymmetricLaw(diagonal)
        for other in diagonals[:position] + grids:
            if other.shape == diagonal.shape:
                yield CommuteLaw(diagonal, other)


class InversePair(NamedTuple):
    """Square matrices with `left @ right = number · I`."""

    left: Formula
    right: Formula
    number: mpq


def inverse_pair(law: Law, given: Sequence[Equation]) -> InversePair | None:
    """Return P, Q and c if a law is written as P Q = c I with square P and Q, as (A B)⁻¹ A · B = I is."""
    match law:
        case InverseLaw(nodes.Inverse(nodes.Product(left, right)) as inverse, on_left=True):
            pair = InversePair(inverse @ left, right, ONE)
        case GivenLaw(index):
            match given[index]:
                case nodes.Product(left, right), nodes.Identity():
                    pair = InversePair(left, right, ONE)
                case nodes.Product(left, right), nodes.Scaled(number, nodes.Identity()):
                    pair = InversePair(left, right, number)
                case _:
                    return None
        case _:
            return None
    rows, columns = pair.left.shape
    return pair if rows == columns and pair.right.shape == pair.left.shape else None


def _square_root(product: Formula) -> Formula | None:
    """Return X if a product is XᵀX factor by factor, as YᵀBᵀB Y is for X = B Y."""
    factors = desugar.factors(product)
    half, odd = divmod(len(factors), 2)
    mirrored = zip(factors[:half], reversed(factors), strict=False)
    if odd or not all(a == b.T or b == a.T or (a == b and analysis.is_own_transpose(a)) for a, b in mirrored):
        return None
    return desugar.product(factors[half:], product.shape[1])


def squared_parts(law: Law, given: Sequence[Equation]) -> list[Formula]:
    """Return each X, if a law is a given equation that says a sum of XᵀX or of their traces is zero."""
    match law:
        case GivenLaw(index):
            lhs, rhs = given[index]
        case _:
            return []
    if not isinstance(rhs, nodes.Zero):
        return []
    parts = []
    waiting = [lhs]
    while waiting:
        match waiting.pop():
            case nodes.Sum(left, right):
                waiting += [left, right]
            case nodes.Trace(operand):
                waiting.append(operand)
            case nodes.Product(left, right) if left == right.T:
                parts.append(right)
            case nodes.Product() as product if root := _square_root(product):
                parts.append(root)
            case _:
                return []
    return parts
