"""Deciding a claim with tensor products by its networks, with no budget but within the checker's limit.

Networks that are left after refinement are linearly independent in characteristic 0, once each index has as
many values as a network has indices. So if they hold only general inputs and no equality, the claim is false
at such sizes.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

from formulab.errors import LimitError
from formulab.formulas import Formula, analysis, nodes
from formulab.verification.checker.claim import Claim
from formulab.verification.checker.ledger import Ledger
from formulab.verification.checker.networks import comparison

TENSOR_KINDS = nodes.Kronecker | nodes.Hadamard | nodes.Reshape | nodes.Diag
"""The kinds that networks take apart, and that the other methods treat as unknown matrices."""


def has_tensors(formulas: Iterable[Formula]) -> bool:
    """Tell whether some formulas have a node of one of those kinds."""
    return analysis.has(TENSOR_KINDS, formulas)


class NetworkDecision(NamedTuple):
    """Whether all networks cancel. If not, and the claim is then likely to be false, a size that shows it."""

    holds: bool
    false_by_size: int | None = None


def decide_by_networks(claim: Claim, modulus: int) -> NetworkDecision:
    """Compare the networks of the two sides. Assumptions other than symmetry are dropped."""
    if not isinstance(claim.rhs, Formula) or not has_tensors([claim.lhs, claim.rhs]):
        return NetworkDecision(False)
    expander = comparison.expander_for(claim, Ledger(modulus, metered=True))
    try:
        rest = comparison.uncancelled(claim.lhs - claim.rhs, expander)
    except LimitError:
        return NetworkDecision(False)
    if not rest:
        return NetworkDecision(True)
    letters = expander.algebra.letters
    for network in rest:
        if network.has_equalities():
            return NetworkDecision(False)
        if not all(_is_general(letters[entry.letter]) for entry in network.entries):
            return NetworkDecision(False)
    if any(not _says_symmetric(*equation) for equation in claim.assume):
        return NetworkDecision(False)
    # A coefficient is a polynomial in the dimensions, and each of its factors may vanish at one more size.
    return NetworkDecision(False, max(len(network.indices) + len(network.entries) for network in rest))


def _is_general(meaning: Formula) -> bool:
    """Tell whether a letter is a dimension, or an input whose entries are free."""
    return isinstance(meaning, nodes.Trace) or (isinstance(meaning, nodes.Symbol) and not meaning.orthogonal)


def _says_symmetric(lhs: Formula, rhs: Formula) -> bool:
    return lhs == rhs.T and (isinstance(lhs, nodes.Symbol) or isinstance(rhs, nodes.Symbol))
