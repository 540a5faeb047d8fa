"""Whether the steps of a proof link its base to all the sizes at which the claim is defined.

If the difference of two sizes is a sum and difference of steps, then some steps from the one and some from
the other lead to the same sizes. Usually the steps generate every integer vector. Where inverses *tie*
dimensions together, as (XᵀX)⁻¹ and (X Xᵀ)⁻¹ force n = m, they need to generate only those that keep the ties.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from formulab.formulas import nodes
from formulab.formulas.dimensions import Size, coefficients, names_of, never_negative, number_at
from formulab.verification.checker import subspaces
from formulab.verification.checker.claim import Claim
from formulab.verification.checker.gradients.direct_sums import growth
from formulab.verification.checker.ledger import Ledger, require
from formulab.verification.checker.meter import STEPS_TO_PLACE
from formulab.verification.checker.pencils import Pencils
from formulab.verification.checker.proofs import BoundStep, GradientProof


def ties(claim: Claim, bounds: Sequence[BoundStep], ledger: Ledger) -> list[Size]:
    """Return the excesses of some pairs, after checking that each is 0 wherever the claim is defined.

    None is negative there (see `subspaces`), so it is enough that their sum is never positive.
    """
    if not bounds:
        return []
    defined = set(nodes.walk(claim.formulas()))
    ledger.spend(STEPS_TO_PLACE * len(claim.symbols()))  # Looking for what their transposes equal.
    pencils = Pencils(claim.transposes(), None, ledger)
    excesses = []
    for bound in bounds:
        require(bound.part in defined)
        excesses.append(subspaces.excess(pencils.of(bound.part, bound.transposed), bound.pair, ledger))
    ledger.spend_on_sizes(excesses)
    require(never_negative(-sum(excesses)))
    return excesses


def pivots(vectors: Iterable[Sequence[int]], length: int, ledger: Ledger) -> list[int]:
    """Return the diagonal of a triangular basis of the lattice that some vectors generate, with 0 for a gap.

    They generate all integer vectors exactly if every number of the result is 1.
    """
    rows = [list(vector) for vector in vectors]
    diagonal = []
    for column in range(length):
        ledger.spend(len(rows) + length // 8)
        # Euclid's algorithm on pairs of rows leaves the column's greatest common divisor in one of them.
        pivot_row = [0] * length
        for place, row in enumerate(rows):
            rest = row
            while rest[column] != 0:
                quotient = pivot_row[column] // rest[column]
                ledger.spend(sum(map(ledger.weight, (quotient, *rest))))
                pivot_row, rest = rest, [a - quotient * b for a, b in zip(pivot_row, rest, strict=True)]
            rows[place] = rest
        diagonal.append(abs(pivot_row[column]))
    return diagonal


def check(dimensions: set[str], tied: Sequence[Size], proof: GradientProof, ledger: Ledger) -> None:
    """Check that the base keeps the ties, and that the steps generate exactly the vectors that keep them."""
    names = sorted(dimensions.union(*map(names_of, tied)))
    for point in (proof.base, *proof.steps):
        ledger.spend(1 + len(names) * (1 + len(tied)))
        require(sorted(point.sizes) == names)
        require(all(type(size) is int and size >= 0 for size in point.sizes.values()))
    require(0 not in proof.base.sizes.values())  # The gradients are proved for dimensions of at least 1.
    for tie in tied:
        require(number_at(tie, proof.base.sizes) == 0)
        require(all(growth(tie, step.sizes) == 0 for step in proof.steps))

    # The steps can give any values to the dimensions with a pivot of 1. The ties must determine the others.
    diagonal = pivots([[step.sizes[name] for name in names] for step in proof.steps], len(names), ledger)
    require(all(pivot <= 1 for pivot in diagonal))
    others = [name for name, pivot in zip(names, diagonal, strict=True) if pivot == 0]
    equations = [[counts.get(name, 0) for name in others] for counts in map(coefficients, tied)]
    require(0 not in pivots(equations, len(others), ledger))
