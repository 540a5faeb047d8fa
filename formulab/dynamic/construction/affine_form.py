"""A formula, rewritten so that every block of its N is a sum of inputs and constants.

An engine can follow an update only if the change of N can be read off the change of an input. That fails
for a block such as s·I or diag(A v). So each such block that can change is replaced by a *computed
input*: a hidden input, which is evaluated anew whenever one of the user's inputs under it is updated.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable
from dataclasses import replace

from formulab.constructions import BlockSystem
from formulab.formulas import analysis, desugar, nodes, symbol
from formulab.formulas.nodes import Formula

# The kinds of node through which `layout.py` can find where an input sits in a block.
_PLACEABLE = nodes.Sum | nodes.Difference | nodes.Scaled | nodes.Transpose | nodes.Block


class AffineForm:
    """A formula in the paper's operations, over the user's inputs and the computed ones.

    Attributes:
        formula: The rewritten formula.
        system: The user's own reduction, rewritten likewise, if there is one.
        computed: By name, the formula that each computed input equals.
        divisions: The inverses of scalars, as in A / s. N has them as (s·I)⁻¹, which exists even at s = 0
            if A is empty. So they are checked apart.
        fixed_blocks: The fixed blocks that may have no value, such as a pseudo-inverse. N leaves one out
            if it is multiplied by 0, so these are checked apart too.
        as_written: For each node of `formula` that has been rewritten, what the user wrote. For messages.
    """

    def __init__(self, formula: Formula, mutable: Collection[str], own_system: BlockSystem | None) -> None:
        own_blocks = list(own_system.entries.values()) if own_system else []
        longest_name = max(map(len, nodes.symbols_of([formula, *own_blocks])), default=0)
        self._prefix = "#" * (longest_name + 1)  # Longer than any name of the user's, so none clashes.
        self._mutable = mutable
        self.computed: dict[str, Formula] = {}

        desugared = desugar.desugared_nodes([formula])
        root = desugared[formula]
        opaque = filter(analysis.is_opaque, nodes.walk([root], analysis.is_opaque))
        rewritten = self._with_computed_inputs([root], opaque)
        self.formula = rewritten[root]
        self.as_written = {
            rewritten[node]: written
            for written, node in desugared.items()
            if node in rewritten and rewritten[node] != written
        }
        self.divisions = _divisions(desugared)
        self.fixed_blocks = _blocks_that_may_fail(self.formula)
        self.system = self._rewritten_system(own_system) if own_system else None

    def _rewritten_system(self, system: BlockSystem) -> BlockSystem:
        """Rewrite a user's own N, whose blocks may hold products and inverses too."""

        def is_unplaceable(node: nodes.Kind) -> bool:
            return bool(node.operands) and not isinstance(node, _PLACEABLE)

        blocks = list(system.entries.values())
        unplaceable = filter(is_unplaceable, nodes.walk(blocks, is_unplaceable))
        rewritten = self._with_computed_inputs(blocks, unplaceable)
        entries = {place: rewritten[block] for place, block in system.entries.items()}
        return replace(system, entries=entries, eliminable=False)

    def _with_computed_inputs(
        self, roots: list[Formula], candidates: Iterable[Formula]
    ) -> dict[Formula, Formula]:
        """Replace each candidate that can change by a new input, and return what each node becomes."""
        order = nodes.walk(roots)
        varying = analysis.depending_on(self._mutable, order)
        diagonal = analysis.diagonal_nodes(order)
        replacements = {}
        for node in candidates:
            if node in varying:
                name = f"{self._prefix}{len(self.computed)}"
                self.computed[name] = node
                replacements[node] = symbol(name, *node.shape, diagonal=node in diagonal)
        return analysis.substitutions(roots, replacements)


def _divisions(written: Iterable[Formula]) -> list[Formula]:
    """List the inverses inside those scalar factors that desugaring spreads over identity matrices."""
    scalars = [node.scalar for node in written if isinstance(node, nodes.Multiple)]
    spread = [scalar for scalar in scalars if desugar.is_arithmetic(scalar)]
    return [node for node in nodes.walk(spread) if isinstance(node, nodes.Inverse)]


def _blocks_that_may_fail(formula: Formula) -> list[Formula]:
    """List the opaque nodes, which a reduction leaves whole, in which something can be undefined."""
    whole = filter(analysis.is_opaque, nodes.walk([formula], analysis.is_opaque))
    return [block for block in whole if any(node.can_be_undefined for node in nodes.walk([block]))]
