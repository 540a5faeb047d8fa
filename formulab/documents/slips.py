"""Tell a mistyped identity from an equation that was never meant to hold for all matrices.

Both are false as written, and both can be one edit from a true claim: Qᵀ Q = I becomes one with Q⁻¹ for Qᵀ.
A false alarm costs more trust than a missed slip, so each rule here errs towards "not a slip". These rules
look at the equation alone, and `prose.py` at the words around it.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

from formulab.formulas import Formula, nodes
from formulab.text import Interpretation
from formulab.verification import verify
from formulab.verification.repairs import Repair

_SHORT_EQUATION = 4
"""An equation with at most this many letters, counting repeats, says too little to show what was meant."""
_LONG_EQUATION = 8
"""Up to this many letters, some added factor or term makes many an equation true by chance."""


def _letter_count(*formulas: Formula) -> int:
    """Count the letters of some formulas, with repeats."""
    counts: Counter[Formula] = Counter()
    for node in nodes.walk(formulas):
        counts[node] = 1 if isinstance(node, nodes.Symbol) else sum(counts[x] for x in node.operands)
    return sum(counts[formula] for formula in formulas)


def _letters(*formulas: Formula) -> set[str]:
    return set(nodes.symbols_of(formulas))


def has_form_of_condition(reading: Interpretation) -> bool:
    """Tell whether an equation sets something to a constant, as Aᵀ P + P A = 0 and Qᵀ Q = I do.

    Multiplying out a claimed inverse has that form too. But it is longer, and has an inverse in it.
    """
    if _letters(reading.lhs) and _letters(reading.rhs):
        return False
    has_inverse = any(node.can_be_undefined for node in nodes.walk(reading.formulas))
    return not has_inverse or _letter_count(*reading.formulas) <= _SHORT_EQUATION


def is_in_other_layout(reading: Interpretation) -> bool:
    """Tell whether an equation is true with its derivative transposed. Authors differ on that convention."""
    if not reading.derivatives or reading.lhs.shape != reading.rhs.T.shape:
        return False
    is_whole_side = any(side in reading.derivatives for side in reading.formulas)
    return is_whole_side and bool(verify(reading.lhs, reading.rhs.T, reading.assume))


def telling_edits(reading: Interpretation, repairs: Sequence[Repair]) -> list[Repair]:
    """Return those of a claim's repairs, nearest first, that are likely to give what the author meant."""
    is_short = _letter_count(*reading.formulas) <= _SHORT_EQUATION and not reading.derivatives
    if is_short and repairs and repairs[0].is_promise:  # Aᵀ = A⁻¹ just states that promise.
        return []
    edits = [
        repair for repair in repairs if not repair.is_promise and not _adds_pseudo_inverse(reading, repair)
    ]
    if is_short:
        edits = [edit for edit in edits if not _removes_the_condition(reading, edit)]
    return [edit for edit in edits if not edit.is_insertion or _is_small_insertion(reading, edit)]


def _adds_pseudo_inverse(reading: Interpretation, edit: Repair) -> bool:
    """Tell whether an edit brings the first pseudo-inverse into an equation, as X X⁺ X for X Xᵀ X."""

    def has_one(*formulas: Formula) -> bool:
        return any(isinstance(node, nodes.PseudoInverse) for node in nodes.walk(formulas))

    return has_one(edit.lhs, edit.rhs) and not has_one(*reading.formulas)


def _removes_the_condition(reading: Interpretation, edit: Repair) -> bool:
    """Tell whether an edit takes away what a short equation is about.

    In tr(A B) = tr(B C), that is the letter C, and in (I − P)² = I − P any one P. And Aᵀ B = Bᵀ A says that
    a side equals its transpose.
    """
    loses_a_letter = _letters(edit.lhs, edit.rhs) < _letters(*reading.formulas)
    transposes_a_side = edit.lhs == reading.lhs.T or edit.rhs == reading.rhs.T
    return loses_a_letter or transposes_a_side or not keeps_every_factor(reading, edit)


def keeps_every_factor(reading: Interpretation, edit: Repair) -> bool:
    """Tell whether an edit neither drops nor adds a letter."""
    return _letter_count(edit.lhs, edit.rhs) == _letter_count(*reading.formulas)


def _is_small_insertion(reading: Interpretation, edit: Repair) -> bool:
    """Tell whether an edit adds one letter to a long equation. Larger additions can mend almost anything."""
    letters_before = _letter_count(*reading.formulas)
    return letters_before > _LONG_EQUATION and _letter_count(edit.lhs, edit.rhs) <= letters_before + 1
