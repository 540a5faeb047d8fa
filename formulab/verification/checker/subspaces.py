"""The checker for a proof by subspaces.

`pencils` writes a formula as c N⁻¹ b. Let U be a subspace of the pencil's unknowns and V one of its
equations, with every letter's numbers mapping U into V. An invertible N then maps U into V one to one, so V
is at least as large. If it is no larger and holds b, then N⁻¹b lies in U, and the pencil can be *cut* down to
U and V: the smaller N is invertible wherever the larger one is, and gives the same value. If b or c ends up
zero, so is the formula. An identity is proved by showing that for the difference of its sides.

The subspaces are spanned by combinations of whole blocks, so their dimensions are sums of sizes. The
*excess* is V's dimension minus U's. It is never negative where the formula is defined, and so a pair that
cuts nothing can still give a *bound* on the sizes, such as n − d ≥ 0, that a later cut needs.
"""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from typing import TypeVar

from gmpy2 import mpq

from formulab.constructions import BlockSystem
from formulab.formulas import Formula, nodes, zeros
from formulab.formulas.dimensions import Size, has_no_negative_term, never_negative
from formulab.verification.checker import pivots
from formulab.verification.checker.claim import Claim
from formulab.verification.checker.desugaring import Desugarer
from formulab.verification.checker.ledger import Invalid, Ledger, reject, require
from formulab.verification.checker.meter import STEPS_TO_PLACE, WorkMeter
from formulab.verification.checker.pencils import Pencil, Pencils, side_by_side
from formulab.verification.checker.proofs import (
    BoundStep,
    CutStep,
    NonemptyCutStep,
    Pair,
    SubspacesProof,
    SubspaceStep,
    Vector,
)
from formulab.verification.checker.trie import OverAllowance

_Label = TypeVar("_Label", bound=Hashable)


class _EchelonBasis:
    """A basis from a certificate, checked to be in reduced echelon form.

    Each vector's first block, its *pivot*, has the number 1 and occurs in no other vector. So the vectors
    are independent in every field, and coordinates can be read off at the pivots.

    Attributes:
        vectors: The vectors, in the ledger's arithmetic.
        sizes: For each vector, the one size that all of its blocks have.
    """

    def __init__(self, vectors: Sequence[Vector], block_sizes: Sequence[Size], ledger: Ledger) -> None:
        self._ledger = ledger
        self.vectors = [_admitted(vector, ledger) for vector in vectors]
        # An entry that is listed but zero would pass for a pivot in `_check_embedding`.
        require(all(len(kept) == len(given) for kept, given in zip(self.vectors, vectors, strict=True)))
        self._by_pivot = {min(vector): place for place, vector in enumerate(self.vectors)}
        require(len(self._by_pivot) == len(vectors) and min(self._by_pivot, default=0) >= 0)
        self.sizes = tuple(block_sizes[pivot] for pivot in self._by_pivot)
        for pivot, vector in zip(self._by_pivot, self.vectors, strict=True):
            require(vector[pivot] == 1)
            require(all(block_sizes[block] == block_sizes[pivot] for block in vector))
            require(not any(block in self._by_pivot for block in vector if block != pivot))

    def coordinates(self, vectors: Mapping[tuple[_Label, int], mpq]) -> dict[tuple[_Label, int], mpq]:
        """Write vectors in this basis, and reject any that is not in its span.

        Several vectors come at once, as numbers by (label of the vector, block). The result is keyed by
        (label of the vector, place in the basis).
        """
        found = {
            (label, self._by_pivot[block]): number
            for (label, block), number in vectors.items()
            if block in self._by_pivot
        }
        rebuilt = (
            ((label, block), coordinate * number)
            for (label, place), coordinate in found.items()
            for block, number in self.vectors[place].items()
        )
        require(self._ledger.collect(rebuilt) == vectors)
        return found


def _admitted(vector: Vector, ledger: Ledger) -> dict[int, mpq]:
    """Take a vector from the certificate into the ledger's arithmetic."""
    return ledger.collect((block, ledger.number(number)) for block, number in vector.items())


def restricted(pencil: Pencil, pair: Pair, ledger: Ledger) -> Pencil:
    """Return the pencil on U and V, which need not be square. N must map U into V, and b lie in V."""
    if pair.mirrored:
        ledger.spend(pencil.length() // 4)
        return restricted(pencil.mirrored(), replace(pair, mirrored=False), ledger).mirrored()
    u = _EchelonBasis(pair.first, pencil.widths, ledger)
    v = _EchelonBasis(pair.second, pencil.heights, ledger)
    ledger.spend(STEPS_TO_PLACE + pencil.length() // 2 + len(pencil.widths))
    ledger.spend_on_sizes(u.sizes + v.sizes)

    # For each unknown j, the vectors of U in which it occurs, each with its number there.
    occurrences: list[list[tuple[int, mpq]]] = [[] for _ in pencil.widths]
    for in_u, vector in enumerate(u.vectors):
        for j, weight in vector.items():
            occurrences[j].append((in_u, weight))

    # The image of each vector of U under each letter's numbers.
    images = ledger.collect(
        (((letter, in_u), i), number * weight)
        for (letter, i, j), number in pencil.terms.items()
        for in_u, weight in occurrences[j]
    )
    terms = {(letter, in_v, in_u): x for ((letter, in_u), in_v), x in v.coordinates(images).items()}

    columns_of_b = ledger.collect(((column, i), number) for (i, column), number in pencil.source.items())
    source = {(in_v, column): number for (column, in_v), number in v.coordinates(columns_of_b).items()}

    target = ledger.collect(
        ((in_u, row), number * weight)
        for (j, row), number in pencil.target.items()
        for in_u, weight in occurrences[j]
    )
    return Pencil(v.sizes, u.sizes, terms, source, target)


def _excess_of(part: Pencil, pair: Pair) -> Size:
    """Return the excess of a pair, given the pencil that is restricted to it."""
    equations, unknowns = sum(part.heights), sum(part.widths)
    return unknowns - equations if pair.mirrored else equations - unknowns


def excess(pencil: Pencil, pair: Pair, ledger: Ledger) -> Size:
    """Return by how much V is larger than U, which is not negative wherever the formula is defined."""
    without_b_and_c = pencil._replace(source={}, target={})
    return _excess_of(restricted(without_b_and_c, pair, ledger), pair)


def cut(
    pencil: Pencil, pair: Pair, ledger: Ledger, times: int = 1, spare: Size = 0, *, nonempty: bool = True
) -> Pencil:
    """Cut a pencil down to a pair, after checking that V is no larger than U.

    `spare` is a sum of bounds, so it is at least 0. If `times` × excess + `spare` is at most 0 whatever the
    sizes are, then so is the excess. A named dimension counts as at least 1 only if `nonempty`.
    """
    part = restricted(pencil, pair, ledger)
    slack = -times * _excess_of(part, pair) - spare
    require(times > 0 and (never_negative(slack) if nonempty else has_no_negative_term(slack)))
    return part


def of_system(system: BlockSystem, ledger: Ledger) -> Pencil:
    """Read a reduction as a pencil. Its blocks are taken apart into sums; anything else is a letter."""
    one = ledger.number(1)
    terms: list[tuple[tuple[Formula | None, int, int], mpq]] = []
    for (i, j), block in system.entries.items():
        waiting = [(one, block)]
        while waiting:
            ledger.check_size(len(waiting) + len(terms))
            number, node = waiting.pop()
            ledger.spend(2 + ledger.weight(number))
            match node:
                case nodes.Sum(left, right):
                    waiting += [(number, left), (number, right)]
                case nodes.Difference(left, right):
                    waiting += [(number, left), (-number, right)]
                case nodes.Scaled(factor, operand):
                    waiting.append((number * ledger.number(factor), operand))
                case nodes.Identity():
                    terms.append(((None, i, j), number))
                case _:
                    terms.append(((node, i, j), number))
    source = {(system.column, 0): one}
    target = {(system.row, 0): one}
    return Pencil(system.heights, system.widths, ledger.collect(terms), source, target)


def _are_independent(vectors: list[dict[int, mpq]], ledger: Ledger) -> bool:
    """Tell by Gaussian elimination whether vectors are independent. This uses the list up."""
    while vectors:
        last = vectors.pop()
        if not last:
            return False
        ledger.spend(len(vectors) // 8)
        # Dividing by ±1 excludes no characteristic, so such a pivot is preferred.
        pivot = next((block for block, number in last.items() if abs(number) == 1), next(iter(last)))
        reciprocal = ledger.number(1 / last[pivot])
        for place, vector in enumerate(vectors):
            if pivot in vector:
                factor = -vector[pivot] * reciprocal
                multiple = [(block, factor * number) for block, number in last.items()]
                vectors[place] = ledger.collect([*vector.items(), *multiple])
    return True


def _check_embedding(system: Pencil, formula: Pencil, pair: Pair, ledger: Ledger) -> None:
    """Check a reduction N against the formula's own pencil R, by a pair for the two side by side.

    U and V must be the graphs of maps T and S from N's blocks to R's, so that R T = S N, and T must be one
    to one. Then a kernel of N would give one of R, so N is invertible where R is. The cut then shows that
    the difference of their values is zero.
    """
    unknowns = len(system.widths)
    require(not pair.mirrored)
    require([min(vector) for vector in pair.first] == list(range(unknowns)))
    require(all(min(vector) < len(system.heights) for vector in pair.second))
    images_under_t = [
        _admitted({block: number for block, number in vector.items() if block >= unknowns}, ledger)
        for vector in pair.first
    ]
    require(_are_independent(images_under_t, ledger))
    difference = side_by_side([(1, system, 0, 0), (-1, formula, 0, 0)])
    require(not cut(difference, pair, ledger).target)


def _check_zero(system: BlockSystem, zero: Formula, ledger: Ledger) -> None:
    """Check by elimination, in one direction or the other, that the marked block of N⁻¹ is zero."""
    try:
        pivots.eliminate(zero, system, system.order, ledger.allowance, ledger)
    except Invalid as forwards:
        try:
            pivots.eliminate(zero, system, system.order[::-1], ledger.allowance, ledger)
        except Invalid as backwards:
            # If either direction was cut short, the proof may still be valid.
            raise (forwards if isinstance(forwards, OverAllowance) else backwards) from None


def subject(claim: Claim, meter: WorkMeter | None = None) -> Formula:
    """Return the formula whose pencil a proof works on: the sides' difference, or a reduction's formula."""
    desugarer = Desugarer(meter or WorkMeter("desugaring", metered=False))
    return desugarer.desugared(claim.lhs - claim.rhs if isinstance(claim.rhs, Formula) else claim.lhs)


def _replay(steps: Sequence[SubspaceStep], root: Formula, pencils: Pencils) -> list[tuple[int, int]]:
    """Check the bounds and make the cuts. Return the numbers of blocks before and after each cut."""
    ledger = pencils.ledger
    parts = set(nodes.walk([root]))
    bounds: list[Size] = []
    cuts = []
    for step in steps:
        # Only a part of the subject is known to be defined, and so to have an invertible N.
        require(step.part in parts)
        match step:
            case BoundStep():
                bounds.append(excess(pencils.of(step.part, step.transposed), step.pair, ledger))
            case CutStep():
                require(isinstance(step.times, int))
                used = [bounds[place] for place in step.bounds]
                ledger.spend_on_sizes(used)
                before = pencils.of(step.part, step.transposed)
                after = cut(
                    before,
                    step.pair,
                    ledger,
                    step.times,
                    sum(used),
                    nonempty=isinstance(step, NonemptyCutStep),
                )
                ledger.keep(after.length())
                pencils.known[step.part, step.transposed] = after
                cuts.append((len(before.widths), len(after.widths)))
            case _:
                reject(step)
    return cuts


def check(claim: Claim, proof: SubspacesProof, ledger: Ledger) -> list[tuple[int, int]]:
    """Check the layouts, steps and embedding. Return the numbers of blocks before and after each cut."""
    layouts, embedding = proof.layouts, proof.embedding
    root = subject(claim, ledger)
    ledger.spend(STEPS_TO_PLACE * len(claim.symbols()))  # Looking for what their transposes equal.
    pencils = Pencils(claim.transposes(), None if layouts is None else dict(layouts), ledger)
    cuts = _replay(proof.steps, root, pencils)
    pencil = pencils.of(root, flip=False)
    if isinstance(claim.rhs, BlockSystem) and embedding is not None:
        require(layouts is None)  # The blocks of the reduction are not cut either.
        _check_embedding(of_system(claim.rhs, ledger), pencil, embedding, ledger)
        return cuts
    require(not ledger.collect(pencil.target.items()) or not pencil.source)  # So the subject is zero.
    if isinstance(claim.rhs, BlockSystem):
        _check_zero(claim.rhs, zeros(*root.shape), ledger)
    return cuts
