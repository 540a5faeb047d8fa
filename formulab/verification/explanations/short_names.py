"""Which parts of an explanation get short names, as in "where S = D - C A⁻¹ B".

A name makes the equations shorter, but is one more thing to remember. So a part is named only if it is
long or recurs, and sooner if it is inverted, since a proof treats an inverse as a single letter.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence

from formulab.formulas import Formula, analysis, nodes, symbol
from formulab.formulas.abbreviations import Abbreviations
from formulab.formulas.constructors import injection
from formulab.formulas.printing import ProofNotation

# Widths of a part, in characters.
_WORTH_A_NAME = 8  # From here on, a name saves room.
_LONG = 36  # From here on, any repeated part gets a name.
_UNREADABLE = 1000  # From here on, any part of another formula does.
# A sum that is not long gets a name if it is written this often, and this often inside other formulas.
_FREQUENT = 6
_FREQUENT_AS_OPERAND = 3
_MATRIX_NAMES = "STWRGHKLZ"
_SCALAR_NAMES = "stwrgh"


def _is_selection(node: Formula) -> bool:
    """Tell whether a node is some columns of an identity, as expansion uses to place a block."""
    if not isinstance(node, nodes.Block) or len(node.placed()) != 1:
        return False
    ((top, _, cell),) = node.placed()
    return node == injection(node.shape[0], top, cell.shape[0])


class _NameChooser:
    """Decides on the name of each part, from how often it is written."""

    def __init__(
        self, formulas: Sequence[Formula], preferred: Mapping[Formula, str], reserved: Iterable[str]
    ) -> None:
        self._preferred = preferred
        self._notation = ProofNotation()
        parts = nodes.walk(formulas, preferred.__contains__)
        self._as_operand = Counter(operand for part in parts for operand in part.operands)
        self._occurrences = self._as_operand + Counter(formulas)
        # The inverted matrices that are written more than once, by themselves or under their inverse.
        self._often_inverted = {
            part.operand
            for part in parts
            if isinstance(part, nodes.Inverse | nodes.PseudoInverse)
            and self._occurrences[part] + self._as_operand[part.operand] > 2
        }
        symbols = [node for node in nodes.walk(formulas) if isinstance(node, nodes.Symbol)]
        inputs = {node.name for node in symbols if node not in preferred}
        self._has_input_i = "I" in inputs
        self.names = Abbreviations(taken={"I", *reserved, *inputs, *analysis.dimension_names(formulas)})

    def shown_form(self, node: nodes.Kind, shortened: Formula) -> Formula:
        """Return a name for a node, or else `shortened`, which is the node with names for its parts."""
        if node in self._preferred:
            name = self._preferred[node]
            return symbol(self.names.fresh_name([name], name + "_"), *node.shape)
        if isinstance(node, nodes.Identity) and node.size != 1 and self._has_input_i:
            return symbol("Id", *node.shape)
        if _is_selection(node) and self._occurrences[node] > 1:
            return self.names.define(shortened, (), "J")
        if self._deserves_a_name(node, len(self._notation.text(shortened))):
            return self.names.define(shortened, _SCALAR_NAMES if node.shape == (1, 1) else _MATRIX_NAMES, "S")
        return shortened

    def _deserves_a_name(self, node: nodes.Kind, width: int) -> bool:
        as_operand = self._as_operand[node]
        is_sum = isinstance(node, nodes.Sum | nodes.Difference)
        if node in self._often_inverted and node.operands and (is_sum or width >= _WORTH_A_NAME):
            return True
        if width < _WORTH_A_NAME:
            return False
        if isinstance(node, nodes.Constant) and self._occurrences[node] > 1:
            return True
        if is_sum and self._occurrences[node] >= _FREQUENT and as_operand >= _FREQUENT_AS_OPERAND:
            return True
        return (as_operand > 1 and width >= _LONG) or (as_operand > 0 and width >= _UNREADABLE)


def short_names(
    formulas: Sequence[Formula], preferred: Mapping[Formula, str], reserved: Iterable[str]
) -> Abbreviations:
    """Name the parts of an explanation's formulas, avoiding the names of the user's inputs.

    Args:
        formulas: Every formula, as often as it is written.
        preferred: Names for parts that need no definition, such as a12 for an entry of A.
        reserved: Letters that the explanation's own words use.
    """
    chooser = _NameChooser(formulas, preferred, reserved)
    chooser.names.shorten(formulas, chooser.shown_form)
    return chooser.names
