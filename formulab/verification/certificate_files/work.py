"""Bounds on the work that a file asks for, from its formulas and sizes alone.

A few bytes can name a huge matrix of ones, and these bounds refuse such a file as soon as it is read. They
know no values. The length of numbers over Q is counted later, as the checker evaluates each node.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

from formulab import capacity
from formulab.formulas import Formula, nodes
from formulab.formulas.dimensions import Size, constant, names_of, number_at, terms_of
from formulab.formulas.work import Work
from formulab.verification.checker.evidence import Evidence, work_scale
from formulab.verification.checker.meter import bit_length

# Evaluation is priced in multiplications.
_PER_ENTRY = 10  # So many are allowed for each entry of the limit on entries.
_PER_HELD_ENTRY = 2000  # And so many more for each entry of a matrix in the file.
_OPERATION = 5000  # The price of any operation on matrices, however small.
_WRITTEN_ENTRY = 50  # The price of one entry of a result.

_WRITTEN_OUT = 100  # A formula with fewer leaves than this is printed whole, with no names for its parts.
_NAMED_PART = 1000  # In any other, a part with this many characters is replaced by a name.
_PRINTED_PART = 1000  # What printing any part counts as, beside its characters.


def _multiplications(formulas: Sequence[Formula], sizes: Mapping[str, int]) -> int:
    """Price the evaluation of formulas. A size that is not given counts as 1; the checker will refuse it."""

    def number(size: Size) -> int:
        return number_at(size, {name: sizes.get(name, 1) for name in names_of(size)})

    work = Work(number, formulas)
    total = 0
    for node in nodes.walk(formulas):
        cost = work.cost(node)
        # Even a matrix with no entries takes time for its rows or columns.
        total += _OPERATION + _WRITTEN_ENTRY * max(work.entries(node), *work.shape(node))
        total += cost.entries + _WRITTEN_ENTRY * len(node.operands)
        for rows, inner, columns, times in cost.products:
            total += times * rows * inner * columns
        for rows, columns, _ in cost.eliminations:
            total += 4 * rows * columns * (min(rows, columns) + _WRITTEN_ENTRY)
    return total


def check_work(evidence: Evidence, evaluated: Sequence[Formula]) -> None:
    """Refuse evidence that asks for far more evaluation than the matrices that it holds would explain.

    Args:
        evidence: What was read.
        evaluated: The formulas of its `"constant"` steps.
    """
    claim, witness = evidence.claim, evidence.witness
    constants = [node.value for node in nodes.walk(claim.formulas()) if isinstance(node, nodes.Constant)]
    held = sum(math.prod(matrix.shape) for matrix in [*witness.values(), *constants])
    room = _PER_ENTRY * int(work_scale(evidence) * capacity.current.entries) + _PER_HELD_ENTRY * held
    # An element of a large field takes many words, and a product of two the square of that.
    words = witness.field.degree * (1 + witness.field.characteristic.bit_length() // 64)
    field_factor = 1 + words**2 // 256
    assumed = [side for equation in claim.assume for side in equation]
    for formulas in [claim.formulas(), assumed, *([formula] for formula in evaluated)]:
        room -= field_factor * _multiplications(formulas, witness.sizes)
        if room < 0:
            what = f"evaluating this certificate, at {_PER_ENTRY} multiplications an entry,"
            raise capacity.exceeded(what, "entries")


def _own_characters(node: nodes.Node) -> int:
    """Estimate the characters that a node adds to the text of its operands."""
    characters = 2 + 2 * len(node.operands)
    for field in node.fields():
        if isinstance(field, str):
            characters += len(field)
        elif isinstance(field, Size):
            characters += constant(field).bit_length() // 3  # A decimal digit is about 3 bits.
            characters += sum(len(name) + 3 for names in terms_of(field) for name in names)
    if isinstance(node, nodes.Scaled):
        characters += bit_length(node.factor) // 3
    return characters


def check_printing(evidence: Evidence) -> None:
    """Refuse a claim that is too long to print.

    The text of each part is made and kept, so a formula that is nested d deep takes d² characters.
    """
    claim = evidence.claim
    leaves: dict[Formula, int] = {}
    length: dict[Formula, int] = {}
    total = 0
    for node in nodes.walk(claim.formulas()):
        leaves[node] = min(sum(leaves[x] for x in node.operands), _WRITTEN_OUT) or 1
        parts = [length[x] for x in node.operands]
        if leaves[node] == _WRITTEN_OUT:
            parts = [min(part, _NAMED_PART) for part in parts]
        length[node] = _own_characters(node) + sum(parts)
        total += _PRINTED_PART + length[node]
    # Each assumption and each block is printed, even if the same formula was before.
    total += sum(_PRINTED_PART + length[formula] for formula in claim.formulas())
    total += 4 * len(claim.assume) ** 2  # To align them, each is compared with all the others.
    if total > work_scale(evidence) * capacity.current.entries:
        raise capacity.exceeded("printing this claim, at 1,000 entries a part and 1 a character,", "entries")
