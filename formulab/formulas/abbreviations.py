"""Short names for parts of formulas, as in "S⁻¹ + A S⁻¹ where S = D - C A⁻¹ B".

The display of N⁻¹ and the explanation of a proof both name their long or repeated parts. Each decides
which parts deserve a name. This file finds unused names, substitutes them and records the definitions.
"""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

from formulab.formulas import analysis, nodes
from formulab.formulas.constructors import symbol
from formulab.formulas.nodes import Formula, Kind


class Definition(NamedTuple):
    """A new symbol, and the formula that it stands for."""

    name: Formula
    meaning: Formula


def names_in(formulas: Sequence[Formula]) -> set[str]:
    """Return the names of the inputs and of the dimensions."""
    inputs = {node.name for node in nodes.walk(formulas) if isinstance(node, nodes.Symbol)}
    return inputs.union(analysis.dimension_names(formulas))


class Abbreviations:
    """Formulas with some of their parts replaced by new symbols.

    Args:
        taken: Names that no new symbol may have.

    Attributes:
        short: For each part of the formulas given to `shorten`, the form in which it is shown.
        definitions: The new symbols. Each meaning uses only symbols that are defined before it.
    """

    def __init__(self, taken: Iterable[str]) -> None:
        self._taken = set(taken)
        self._next_numbers: dict[str, Iterator[int]] = defaultdict(lambda: itertools.count(1))
        self.short: dict[Formula, Formula] = {}
        self.definitions: list[Definition] = []

    def shorten(self, formulas: Iterable[Formula], choose: Callable[[Kind, Formula], Formula]) -> None:
        """Fill `short`, from the leaves up.

        Args:
            formulas: What is to be displayed.
            choose: Is given each node, and the same node with its operands shortened. It returns the
                latter to leave the node unnamed, or a symbol, usually from `define`.
        """
        for node in nodes.walk(formulas):
            operands = tuple(self.short[operand] for operand in node.operands)
            shortened = node if operands == node.operands else nodes.with_operands(node, operands)
            self.short[node] = choose(node, shortened)

    def fresh_name(self, preferred: Iterable[str], stem: str) -> str:
        """Take the first preferred name that is free, or else the stem with the next free number."""
        numbered = (f"{stem}{number}" for number in self._next_numbers[stem])
        name = next(name for name in itertools.chain(preferred, numbered) if name not in self._taken)
        self._taken.add(name)
        return name

    def define(self, meaning: Formula, preferred: Iterable[str], stem: str) -> Formula:
        """Return a new symbol for a formula, named as by `fresh_name`, and record its definition."""
        name = symbol(self.fresh_name(preferred, stem), *meaning.shape)
        self.definitions.append(Definition(name, meaning))
        return name
