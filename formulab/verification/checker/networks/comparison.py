"""The check of a proof by networks: the difference of the sides cancels, but for a known zero.

The known zero is the proof's *remainder*, through which it uses assumptions. From A B = I it follows that
(A ⊗ C)(B ⊗ D) = I ⊗ C D, since the sides differ by the remainder (A B − I) ⊗ C D.
"""

from __future__ import annotations

from collections.abc import Sequence

from formulab.formulas import Formula, nodes
from formulab.verification.checker.claim import Claim, Equation
from formulab.verification.checker.ledger import Invalid, Ledger, require
from formulab.verification.checker.networks.expansion import NetworkExpander
from formulab.verification.checker.networks.sums import NetworkSum


def expander_for(claim: Claim, ledger: Ledger) -> NetworkExpander:
    """Return an expander that knows which inputs a claim promises or assumes to be symmetric."""
    return NetworkExpander(ledger, {x for x, transpose in claim.transposes().items() if transpose == x})


def uncancelled(difference: Formula, expander: NetworkExpander) -> NetworkSum:
    """Return the networks of a formula that do not cancel.

    Indices of fixed size are written out only if some are left, since that can multiply the terms.
    """
    algebra = expander.algebra
    rest = algebra.refined(expander.expand(difference))
    return algebra.normal_form(algebra.refined(algebra.unrolled(rest)).items())


def is_plainly_zero(formula: Formula, assumed: Sequence[Equation]) -> bool:
    """Tell whether a formula is zero because it is linear in differences of assumed equal sides."""
    equations = set(assumed)
    zeros: set[Formula] = set()
    for node in nodes.walk([formula]):
        is_zero = [operand in zeros for operand in node.operands]
        if (
            isinstance(node, nodes.Zero)
            or (isinstance(node, nodes.Difference) and (node.left, node.right) in equations)
            or (node.linearity is nodes.Linearity.LINEAR and all(is_zero))
            or (node.linearity is nodes.Linearity.MULTILINEAR and any(is_zero))
        ):
            zeros.add(node)
    return formula in zeros


def check(claim: Claim, remainder: Formula | None, ledger: Ledger) -> None:
    """Check that lhs − rhs is the remainder, and that this is zero. All shapes have been checked."""
    if not isinstance(claim.rhs, Formula):
        raise Invalid
    difference = claim.lhs - claim.rhs
    if remainder is not None:
        own = Claim(remainder, remainder, (), claim.field)
        require(own.undefinable_parts() <= claim.undefinable_parts())
        require(claim.has_constants() or not own.has_constants())
        require(remainder.shape == difference.shape and is_plainly_zero(remainder, claim.assume))
        difference -= remainder
    require(not uncancelled(difference, expander_for(claim, ledger)))
