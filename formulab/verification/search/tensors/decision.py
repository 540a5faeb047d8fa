"""Deciding a claim with tensor products by its networks, with no budget but within the checker's limit.

Networks that are left after refinement are linearly independent in characteristic 0, once each index has as
many values as a network has indices. So if they hold only general inputs, and no axis is divided in two ways,
the claim is false at such sizes.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterable
from typing import NamedTuple

from formulab.errors import LimitError
from formulab.formulas import Formula, analysis, nodes
from formulab.verification.checker.claim import Claim
from formulab.verification.checker.ledger import Ledger
from formulab.verification.checker.networks import comparison
from formulab.verification.checker.networks.positions import Overlap, overlap
from formulab.verification.checker.networks.sums import NetworkAlgebra, NetworkSum

TENSOR_KINDS = nodes.Kronecker | nodes.Hadamard | nodes.Reshape | nodes.Diag
"""The kinds that networks take apart, and that the other methods treat as unknown matrices."""
BRIEF_TERMS = 500
"""The most networks of an attempt that may well fail, since the claim has inverses or assumptions."""


def has_tensors(formulas: Iterable[Formula]) -> bool:
    """Tell whether some formulas have a node of one of those kinds."""
    return analysis.has(TENSOR_KINDS, formulas)


class NetworkDecision(NamedTuple):
    """Whether all networks cancel. If not, and the claim is then known to be false, a size that shows it."""

    holds: bool
    false_by_size: int | None = None


def decide_by_networks(claim: Claim, modulus: int) -> NetworkDecision:
    """Compare the networks of the two sides. Assumptions other than symmetry are dropped."""
    if not isinstance(claim.rhs, Formula) or not has_tensors([claim.lhs, claim.rhs]):
        return NetworkDecision(False)
    is_free = not claim.undefinable_parts() and all(_says_symmetric(*pair) for pair in claim.assume)
    ledger = Ledger(modulus, None if is_free else BRIEF_TERMS, metered=True)
    expander = comparison.expander_for(claim, ledger)
    try:
        rest = comparison.uncancelled(claim.lhs - claim.rhs, expander)
        if not rest:
            return NetworkDecision(True)
        if not is_free or claim.field.characteristic != 0 or not _are_independent(rest, expander.algebra):
            return NetworkDecision(False)
    except LimitError:
        return NetworkDecision(False)
    # A coefficient is a polynomial in the dimensions, and each of its factors may vanish at one more size.
    return NetworkDecision(False, 1 + max(len(network.indices) + len(network.entries) for network in rest))


def _are_independent(total: NetworkSum, algebra: NetworkAlgebra) -> bool:
    """Tell whether refined networks have only free entries, and no two ways to divide one axis."""
    for network in total:
        if network.has_equalities():
            return False
        if not all(_is_general(algebra.letters[entry.letter]) for entry in network.entries):
            return False
    for patterns in algebra.patterns(total).values():
        for first, second in itertools.combinations(patterns, 2):
            if overlap(first, second) is not Overlap.NEVER:
                return False
    return True


def _is_general(meaning: Formula) -> bool:
    """Tell whether a letter is a dimension, or an input whose entries are free."""
    return isinstance(meaning, nodes.Trace) or (isinstance(meaning, nodes.Symbol) and not meaning.orthogonal)


def _says_symmetric(lhs: Formula, rhs: Formula) -> bool:
    return lhs == rhs.T and (isinstance(lhs, nodes.Symbol) or isinstance(rhs, nodes.Symbol))
