"""The sentences of verdicts."""

from __future__ import annotations

import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

from formulab.constructions import BlockSystem
from formulab.fields import Field
from formulab.formulas import Formula, nodes, printing
from formulab.formulas.binding import Point
from formulab.formulas.dimensions import show_sizes
from formulab.verification.certificate import Certificate
from formulab.verification.checking.claim import Claim
from formulab.verification.scope import characteristics

_LONGEST_BLOCK = 80  # Characters of a block that are shown.
_LISTED_BLOCKS = 5


def proved(certificate: Certificate) -> str:
    """Say what is proved, and where."""
    claim = certificate.claim
    given = " and the assumptions hold" * bool(claim.assume)
    if isinstance(claim.rhs, Formula):
        what = f"the sides are equal wherever both are defined{given}"
    else:
        if any(isinstance(node, nodes.Inverse) for node in nodes.walk(claim.rhs.entries.values())):
            given = f" and N's blocks are defined{given}"
        block = f"block ({claim.rhs.row}, {claim.rhs.column})"
        what = f"wherever the formula is executable{given}, N is invertible and {block} of N⁻¹ is the formula"
    return f"Proved, at every size and {characteristics(certificate)}: {what}."


def refuted(claim: Claim, point: Point, singular: bool) -> str:
    """Say what goes wrong at a counterexample."""
    if isinstance(claim.rhs, Formula):
        what = "the sides differ"
    elif singular:
        what = "N is singular although the formula is executable"
    else:
        what = f"block ({claim.rhs.row}, {claim.rhs.column}) of N's inverse differs from the formula"
    where = f" with {show_sizes(point.sizes)}" * bool(point.sizes)
    text = f"Refuted: {what}{' at the counterexample' * bool(point)}{where}."
    if point.field is not claim.field:
        text += f" It lies in the extension {point.field}; none was found in {claim.field} itself."
    return text


def found(row: int, column: int, sign: int, *, proved: bool) -> str:
    """Point to the block that does hold the formula."""
    what = "the formula" if sign == 1 else "the negative of the formula"
    return f"Block ({row}, {column}) of the inverse {'holds' if proved else 'probably holds'} {what}."


def forced_to_zero(inputs: Sequence[Formula], field: Field) -> str:
    """Warn that the assumptions leave some inputs no value but zero."""
    equations = " and ".join(f"{x} = 0" for x in inputs)
    where = "Q" if field.order is None else field
    return f"Over {where} the assumptions force {equations}, so the claim says nothing about other values."


def theorem_does_not_apply(system: BlockSystem, places: Sequence[tuple[int, int]]) -> str:
    """Name the blocks of a reduction that are computed from the inputs, and show the first."""
    first, *others = places
    shown = textwrap.shorten(printing.math_text(system.entries[first]), _LONGEST_BLOCK, placeholder=" …")
    text = f"Theorem 4.1 does not apply: block {first} of N, {shown}, is not an input or a constant"
    if others:
        more = " and others" if len(others) > _LISTED_BLOCKS else ""
        text += f" (likewise {', '.join(map(str, others[:_LISTED_BLOCKS]))}{more})"
    return f"{text}, so an update to an input is not an update to a few entries of N."


def _range(sizes: Sequence[Mapping[str, int]]) -> str:
    if not sizes[0]:
        return "at the given sizes"
    spans = [
        f"{name} from {min(s[name] for s in sizes)} to {max(s[name] for s in sizes)}" for name in sizes[0]
    ]
    return f"at {len(sizes)} size{'s' * (len(sizes) > 1)} ({', '.join(spans)})"


def probable(sizes: Sequence[Mapping[str, int]], bound: float, *, regular: bool) -> str:
    """Say what the evidence is worth, which without a bound is nothing."""
    if bound < 1:
        return (
            f"Probable, not proved: the claim held at random points {_range(sizes)}. "
            f"A claim false at one of those sizes would pass with probability at most {bound:.1e}."
        )
    text = f"Not decided: neither a proof nor a counterexample was found {_range(sizes)}. "
    reason = "The points tried are special ones" if regular else "N may be singular at special inputs"
    return f"{text}{reason}, so the claim may well be false."


def search(budget: int, *, short: bool, full: bool) -> str:
    """Say why the search for a proof ended."""
    if short:
        return f" The budget of {budget:,} ran out; a larger budget may help."
    if full:
        return " The search for a proof reached its limit on memory."
    return " The search for a proof has tried all that it knows."


def undefined(obstacle: Any, sizes: Sequence[Mapping[str, int]]) -> str:
    """Name what kept the claim from having a value."""
    if isinstance(obstacle, Formula):
        reason = f"{obstacle} was singular"
    else:
        reason = f"the assumption {obstacle[0]} == {obstacle[1]} could not be met"
    advice = " If you know such a point, pass it as witness=." * (not isinstance(obstacle, Formula))
    return f"Undefined: the claim had no value at any point. Tried {_range(sizes)}, {reason}.{advice}"
