"""Short names for the long parts of an argument, none of them a name of the user's."""

from __future__ import annotations

import itertools
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence

from formulab.formulas import Formula, analysis, nodes, symbol
from formulab.formulas.building import injection
from formulab.verification.explaining.notation import Notation

# What is inverted gets a name from this width on, any repeated part from the next, and anything at the last.
_INVERTED, _REPEATED, _ALONE = 8, 36, 1000


def _is_selection(node: Formula) -> bool:
    if not isinstance(node, nodes.Block) or len(placed := node.placed()) != 1:
        return False
    return node == injection(node.shape[0], placed[0][0], placed[0][2].shape[0])


class Names:
    """The formulas of an argument with their long parts named.

    Attributes:
        short: Each formula as it is shown.
        definitions: Each new name with what it stands for, in terms of earlier ones.
    """

    def __init__(
        self, formulas: Sequence[Formula], wished: Mapping[Formula, str], reserved: Iterable[str]
    ) -> None:
        order = nodes.walk(formulas, wished.__contains__)
        inputs = {x.name for x in nodes.walk(formulas) if isinstance(x, nodes.Symbol) and x not in wished}
        self._taken = {"I", *reserved, *inputs, *analysis.dimension_names(formulas)}
        self._counts = defaultdict[str, Iterator[int]](lambda: itertools.count(1))
        self.short: dict[Formula, Formula] = {}
        self.definitions: list[tuple[Formula, Formula]] = []
        inside, written, text = (
            Counter(x for node in order for x in node.operands),
            Counter(formulas),
            Notation(),
        )
        inverses = [x for x in order if isinstance(x, nodes.Inverse | nodes.PseudoInverse)]
        inverted = {x.operand for x in inverses if inside[x] + written[x] + inside[x.operand] > 2}
        for node in order:
            if node in wished:
                self.short[node] = symbol(self._fresh([wished[node]], wished[node] + "_"), *node.shape)
                continue
            below = tuple(self.short[x] for x in node.operands)
            short = node if below == node.operands else nodes.with_operands(node, below)
            width, is_sum = len(text(short)), isinstance(node, nodes.Sum | nodes.Difference)
            if isinstance(node, nodes.Identity) and node.size != 1 and "I" in inputs:
                short = symbol("Id", *node.shape)
            elif _is_selection(node) and inside[node] + written[node] > 1:
                short = self._defined(short, "", "J")
            elif (
                (node in inverted and (is_sum or width >= _INVERTED) and bool(below))
                or (
                    isinstance(node, nodes.Constant)
                    and inside[node] + written[node] > 1
                    and width >= _INVERTED
                )
                or (inside[node] > 1 and width >= _REPEATED)
                or (inside[node] + written[node] > 5 and inside[node] > 2 and is_sum and width >= _INVERTED)
                or (inside[node] and width >= _ALONE)
            ):
                short = self._defined(short, "stwrgh" if node.shape == (1, 1) else "STWRGHKLZ", "S")
            self.short[node] = short

    def _fresh(self, choices: Iterable[str], stem: str) -> str:
        numbered = (f"{stem}{k}" for k in self._counts[stem])
        self._taken.add(name := next(x for x in itertools.chain(choices, numbered) if x not in self._taken))
        return name

    def _defined(self, meaning: Formula, choices: str, stem: str) -> Formula:
        self.definitions.append((symbol(self._fresh(choices, stem), *meaning.shape), meaning))
        return self.definitions[-1][0]
