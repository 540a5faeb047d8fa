"""The measure by which `simplify` decides that one formula is shorter than another."""

from __future__ import annotations

from typing import NamedTuple

from formulab.formulas import Dim, Formula, nodes
from formulab.formulas.size_counter import SizeCounter


class Length(NamedTuple):
    """What is counted in a formula that is written out. The second count breaks ties.

    Attributes:
        symbols: Its inputs, constants, numbers and operations. `eye` and `ones` count as two,
            and `kron` as three.
        matrices: The inputs and identities among them.
    """

    symbols: int
    matrices: int


def _symbols_in(node: Formula) -> int:
    """Count the symbols with which a node is written, without those of its operands."""
    match node:
        case nodes.Scaled(_, nodes.Identity(1)):  # A number. Its one symbol is counted at the identity.
            return 0
        case nodes.Trace(nodes.Identity(size)):  # A dimension. With its identity, it is to count as one.
            return 1 - _symbols_in(nodes.Identity(size))
        case nodes.Identity(size):
            return 1 if size == 1 else 2
        case nodes.Scaled(factor):  # A minus sign, or a number and `*`.
            return 1 if factor == -1 else 2
        case nodes.Determinant(nodes.Multiple(_, nodes.Identity(Dim() as size))):  # sⁿ counts as s² does.
            return 1 - _symbols_in(nodes.Identity(size))
        case nodes.Kronecker():  # It multiplies sizes, so A C ⊗ B D is to be shorter than (A ⊗ B)(C ⊗ D).
            return 3
        case nodes.Power() | nodes.Ones():
            return 2
    return 1


def _matrices_in(node: Formula) -> int:
    is_identity_matrix = isinstance(node, nodes.Identity) and node.size != 1
    return 1 if is_identity_matrix or isinstance(node, nodes.Symbol) else 0


class Lengths:
    """Measures formulas, and caches the results."""

    def __init__(self) -> None:
        self._symbols = SizeCounter(_symbols_in)
        self._matrices = SizeCounter(_matrices_in)
        self._lengths: dict[Formula, Length] = {}

    def __call__(self, formula: Formula) -> Length:
        """Return a formula's length."""
        length = self._lengths.get(formula)
        if length is None:
            length = self._lengths[formula] = Length(self._symbols(formula), self._matrices(formula))
        return length
