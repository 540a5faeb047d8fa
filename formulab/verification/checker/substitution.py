"""The method `"substitution"`: equals may be put in place of equals.

A proof about determinants finds one equation for each, such as det(A B) = det A det B. This method puts
them all into the claim, which leaves an equation without those determinants.
"""

from __future__ import annotations

from collections.abc import Sequence

from formulab.formulas import Formula, nodes
from formulab.verification.checker import methods
from formulab.verification.checker.claim import Claim, Equation
from formulab.verification.checker.ledger import Invalid, Ledger, require
from formulab.verification.checker.meter import STEPS_TO_BUILD, STEPS_TO_VISIT, WorkMeter


def is_closed(node: Formula) -> bool:
    """Tell whether a node's operand is left as it is, so that other equations can still cite the node."""
    return isinstance(node, nodes.Inverse | nodes.PseudoInverse | nodes.Determinant | nodes.Adjugate)


def substituted(formula: Formula, equations: Sequence[Equation], meter: WorkMeter | None = None) -> Formula:
    """Put the right side of each equation in place of its left side, one equation after another."""
    meter = meter or WorkMeter("substituting", metered=False)
    for old, new in equations:
        result: dict[Formula, Formula] = {}
        for node in nodes.walk([formula], is_closed):
            meter.spend(STEPS_TO_VISIT + len(node.operands))
            if node == old:
                result[node] = new
            elif is_closed(node) or all(result[operand] == operand for operand in node.operands):
                result[node] = node
            else:
                meter.spend(STEPS_TO_BUILD)
                meter.spend_on_shape(node)
                result[node] = nodes.with_operands(node, [result[operand] for operand in node.operands])
        formula = result[formula]
    return formula


def check(claim: Claim, ledger: Ledger) -> None:
    """Check that the assumptions but the last turn the claim into the last, or the last into the claim."""
    methods.check_claim(claim, ledger)
    if not isinstance(claim.rhs, Formula) or not claim.assume:
        raise Invalid
    *equations, last = claim.assume
    goal = claim.lhs, claim.rhs

    def rewritten(equation: Equation) -> tuple[Formula, ...]:
        return tuple(substituted(side, equations, ledger) for side in equation)

    require(rewritten(goal) == last or rewritten(last) == goal)
