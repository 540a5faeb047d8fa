"""A bound on the evaluations that checking a file asks for. A few bytes can name a huge matrix of ones."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from formulab import capacity
from formulab.formulas import Formula, analysis, nodes
from formulab.formulas.dimensions import Size, coefficients, constant
from formulab.verification.checking.evidence import Evidence

_KEEPS_DIAGONAL = (
    nodes.Sum | nodes.Difference | nodes.Product | nodes.Scaled | nodes.Inverse | nodes.Transpose
)
# Multiplications that count as one entry; that a node, and an entry of one, count as; and that an
# entry which the file spells out pays for.
_PER_ENTRY, _NODE, _STORED, _PAID = 10, 5000, 50, 2000


def _multiplications(formulas: Sequence[Formula], sizes: Mapping[str, int]) -> int:
    def number(size: Size) -> int:
        return constant(size) + sum(count * sizes.get(x, 1) for x, count in coefficients(size).items())

    total, diagonal = 0, set[Formula]()
    for node in nodes.walk(formulas):
        rows, columns = map(number, node.shape)
        below = node.operands[1:] if isinstance(node, nodes.Multiple) else node.operands
        inherits = isinstance(node, _KEEPS_DIAGONAL | nodes.Multiple) and diagonal.issuperset(below)
        if inherits or isinstance(node, nodes.Identity | nodes.Diag) or analysis.is_diagonal_input(node):
            diagonal.add(node)
            total += _NODE + _STORED * rows
            continue
        height, width = map(number, (node.operands[0] if node.operands else node).shape)
        total += _NODE + _STORED * max(rows * columns, rows, columns)
        if isinstance(node, nodes.Product) and diagonal.isdisjoint(below):
            total += rows * width * columns
        elif isinstance(node, nodes.Power):
            total += (rows**3 + _NODE) * node.exponent.bit_length()
        elif isinstance(node, nodes.Inverse | nodes.PseudoInverse | nodes.Determinant):
            total += height * width * (min(height, width) + _STORED) * 4
        elif isinstance(node, nodes.Slice):
            total += _STORED * height * width
    return total


def check_work(evidence: Evidence, constants: Sequence[Formula]) -> None:
    """Refuse evidence whose witness and `constant` steps ask for far more than the matrices that it holds."""
    claim, witness = evidence.claim, evidence.witness
    held = [
        *witness.values(),
        *(x.value for x in nodes.walk(claim.formulas()) if isinstance(x, nodes.Constant)),
    ]
    room = _PER_ENTRY * capacity.current.entries + _PAID * sum(x.shape[0] * x.shape[1] for x in held)
    # An element of a large field takes many words, and a product of two the square of that.
    words = witness.field.degree * (1 + witness.field.characteristic.bit_length() // 64)
    for formulas in [claim.formulas(), *claim.assume, *([x] for x in constants)]:
        room -= _multiplications(formulas, witness.sizes) * (1 + words**2 // 256)
        if room < 0:
            raise capacity.exceeded("evaluating this certificate, at 10 multiplications an entry,", "entries")
