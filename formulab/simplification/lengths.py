"""How long a formula is."""

from __future__ import annotations

from typing import NamedTuple

from formulab.formulas import Formula, nodes


class Length(NamedTuple):
    """What is counted in a formula that is written out. The second count breaks ties.

    Attributes:
        symbols: Its inputs, constants, numbers and operations. `eye` and `ones` count as two.
        matrices: The inputs and identities among them.
    """

    symbols: int
    matrices: int


def _own_symbols(node: Formula) -> int:
    match node:
        case nodes.Scaled(_, nodes.Identity(1)):  # A number.
            return 0
        case nodes.Trace(nodes.Identity(size)):  # A dimension, which is one symbol in all.
            return 0 if size == 1 else -1
        case nodes.Identity(size):
            return 1 if size == 1 else 2
        case nodes.Scaled(factor):
            return 1 if factor == -1 else 2
        case nodes.Power() | nodes.Ones():
            return 2
    return 1


def _is_matrix(node: Formula) -> bool:
    return isinstance(node, nodes.Symbol) or (isinstance(node, nodes.Identity) and node.size != 1)


class Lengths:
    """The length of each formula, counted once however often its parts are shared."""

    def __init__(self) -> None:
        self._known: dict[Formula, Length] = {}

    def __call__(self, formula: Formula) -> Length:
        """Return a formula's length."""
        known = self._known
        if formula not in known:
            for node in nodes.walk([formula], known.__contains__):
                if node not in known:
                    known[node] = Length(
                        _own_symbols(node) + sum(known[x].symbols for x in node.operands),
                        _is_matrix(node) + sum(known[x].matrices for x in node.operands),
                    )
        return known[formula]
