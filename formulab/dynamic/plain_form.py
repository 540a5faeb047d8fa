"""A formula as the engines see it, in which every block of N is a sum of inputs and constants."""

from __future__ import annotations

from collections.abc import Collection
from typing import NamedTuple

from formulab.formulas import analysis, nodes, spelling, symbol
from formulab.formulas.nodes import Formula


class PlainForm(NamedTuple):
    """A spelled-out formula, with a new diagonal input for each block such as s·I that can change.

    Attributes:
        formula: The formula on those inputs and the user's.
        computed: What each new input equals. Changing it has the rank of its size.
        divisions: Inverses of scalars, which N misses if they multiply an empty matrix.
        as_written: Each part of `formula` as the user wrote it, for messages.
    """

    formula: Formula
    computed: dict[str, Formula]
    divisions: list[Formula]
    as_written: dict[Formula, Formula]

    @staticmethod
    def of(formula: Formula, mutable: Collection[str]) -> PlainForm:
        """Rewrite a formula in which these inputs can change."""
        spelled = spelling.spellings([formula])
        moving = analysis.depending_on(mutable, nodes.walk([spelled[formula]]))
        blocks = [x for x in nodes.walk([spelled[formula]], analysis.is_opaque) if analysis.is_opaque(x)]
        prefix = "#" * (1 + max(map(len, formula.symbols), default=0))
        computed: dict[str, Formula] = {f"{prefix}{k}": x for k, x in enumerate(blocks) if x in moving}
        inputs = {x: symbol(name, *x.shape, diagonal=True) for name, x in computed.items()}
        plain = analysis.substitutions([spelled[formula]], inputs)
        scalars = [
            x.scalar for x in spelled if isinstance(x, nodes.Multiple) and spelling.is_arithmetic(x.scalar)
        ]
        divisions: list[Formula] = [x for x in nodes.walk(scalars) if isinstance(x, nodes.Inverse)]
        as_written = {plain[new]: old for old, new in spelled.items() if plain.get(new, old) != old}
        return PlainForm(plain[spelled[formula]], computed, divisions, as_written)
