"""`formulas.desugar`, with each node paid for before it is rewritten.

Moving a scalar into a formula copies that formula, so a few nested multiples can double it again and again.
"""

from __future__ import annotations

from formulab.formulas import Formula, desugar, nodes
from formulab.verification.checker.meter import STEPS_TO_BUILD, STEPS_TO_PLACE, STEPS_TO_VISIT, WorkMeter


class Desugarer:
    """Rewrites formulas in the paper's operations. A part that several of them share is rewritten once."""

    def __init__(self, meter: WorkMeter) -> None:
        self.meter = meter
        self._rewritten: dict[Formula, Formula] = {}

    def desugared(self, formula: Formula) -> Formula:
        """Return what `desugar.desugared` does."""
        rewritten = self._rewritten
        for node in nodes.walk([formula], rewritten.__contains__):
            if node not in rewritten:
                operands = [rewritten[operand] for operand in node.operands]
                if self.meter.metered:
                    self._pay(node, operands)
                rewritten[node] = self.rewritten_node(node, operands)
        return rewritten[formula]

    def rewritten_node(self, node: nodes.Kind, operands: list[Formula]) -> Formula:
        """Rewrite one node, given its rewritten operands."""
        return desugar.desugared_node(node, operands)

    def _pay(self, node: nodes.Node, operands: list[Formula]) -> None:
        """Pay for the most nodes that rewriting this one can build."""
        meter = self.meter
        meter.spend(STEPS_TO_VISIT if tuple(operands) == node.operands else STEPS_TO_BUILD)
        if isinstance(node, nodes.Multiple):
            # The operand is copied down to its parts with one row or column, or else the scalar is copied.
            copied = nodes.walk([operands[1]], lambda part: 1 in part.shape) + nodes.walk([node.scalar])
            for part in copied:
                meter.spend(STEPS_TO_BUILD // 2)
                meter.spend_on_shape(part)
        elif isinstance(node, nodes.Slice):
            meter.spend(2 * STEPS_TO_PLACE)
            meter.spend_on_shape(node)
        elif isinstance(node, nodes.Trace):
            # A product is rotated, or a short diagonal is sliced out entry by entry.
            meter.spend(STEPS_TO_BUILD * len(desugar.factors(operands[0])))
            size = node.operand.shape[0]
            if isinstance(size, int):
                meter.spend(2 * STEPS_TO_PLACE * min(size, desugar.LONGEST_DIAGONAL))
