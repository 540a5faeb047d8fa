"""A formula as the engines see it, in which every block of N is a sum of inputs and constants."""

from __future__ import annotations

from collections.abc import Collection, Iterable
from dataclasses import replace

from formulab.constructions import BlockSystem
from formulab.formulas import analysis, desugar, nodes, symbol
from formulab.formulas.nodes import Formula

_AFFINE = nodes.Sum | nodes.Difference | nodes.Scaled | nodes.Transpose | nodes.Block


class PlainForm:
    """A spelled-out formula, with a new input for each other block that can change, such as s·I.

    Attributes:
        formula: The formula on those inputs and the user's.
        system: The user's own reduction on them, if there is one.
        computed: What each new input equals.
        divisions: Inverses of scalars, which N misses if they multiply an empty matrix.
        as_written: Each part of `formula` as the user wrote it, for messages.
    """

    def __init__(self, formula: Formula, mutable: Collection[str], own: BlockSystem | None) -> None:
        spelled, entries = desugar.desugared_nodes([formula]), list(own.entries.values()) if own else []
        self._prefix = "#" * (1 + max(map(len, nodes.symbols_of([formula, *entries])), default=0))
        self._mutable = mutable
        self.computed: dict[str, Formula] = {}
        plain = self._with_inputs(
            [spelled[formula]],
            (x for x in nodes.walk([spelled[formula]], analysis.is_opaque) if analysis.is_opaque(x)),
        )
        self.formula = plain[spelled[formula]]
        self.as_written = {plain[new]: old for old, new in spelled.items() if plain.get(new, old) != old}
        scalars = [
            x.scalar for x in spelled if isinstance(x, nodes.Multiple) and desugar.is_arithmetic(x.scalar)
        ]
        self.divisions: list[Formula] = [x for x in nodes.walk(scalars) if isinstance(x, nodes.Inverse)]
        self.system = own
        if own:
            leaves = nodes.walk(entries, lambda x: not isinstance(x, _AFFINE))
            affine = self._with_inputs(
                entries, (x for x in leaves if x.operands and not isinstance(x, _AFFINE))
            )
            self.system = replace(
                own, entries={place: affine[x] for place, x in own.entries.items()}, eliminable=False
            )

    def _with_inputs(self, roots: list[Formula], blocks: Iterable[Formula]) -> dict[Formula, Formula]:
        order = nodes.walk(roots)
        moving, diagonal = analysis.depending_on(self._mutable, order), analysis.diagonal_nodes(order)
        inputs = {}
        for block in (x for x in blocks if x in moving):
            self.computed[name := f"{self._prefix}{len(self.computed)}"] = block
            inputs[block] = symbol(name, *block.shape, diagonal=block in diagonal)
        return analysis.substitutions(roots, inputs)
