"""The sentences of verdicts: one function for each status, and one for each remark that may follow."""

from __future__ import annotations

import textwrap
from collections.abc import Mapping, Sequence

from formulab.constructions import BlockSystem
from formulab.fields import Field
from formulab.formulas import Formula, nodes, printing
from formulab.formulas.binding import Point
from formulab.formulas.dimensions import show_sizes
from formulab.verification.certificate import Certificate
from formulab.verification.checker.claim import Claim, Equation
from formulab.verification.scope import characteristics

_LONGEST_BLOCK = 80  # Characters of a block that are shown.
_LISTED_BLOCKS = 5


def proved(certificate: Certificate) -> str:
    """Say what is proved, and where."""
    claim = certificate.claim
    given = " and the assumptions hold" if claim.assume else ""
    if isinstance(claim.rhs, Formula):
        what = f"the sides are equal wherever both are defined{given}"
    else:
        if any(node.can_be_undefined for node in nodes.walk(claim.rhs.entries.values())):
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
    if point:  # A claim such as I = 2I has no inputs.
        what += " at the counterexample"
    if point.sizes:
        what += f" with {show_sizes(point.sizes)}"
    text = f"Refuted: {what}."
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


def _range(all_sizes: Sequence[Mapping[str, int]]) -> str:
    """Sum up some choices of sizes by their number, and the span of each dimension."""
    names = all_sizes[0]
    if not names:
        return "at the given sizes"
    spans = []
    for name in names:
        values = [sizes[name] for sizes in all_sizes]
        spans.append(f"{name} from {min(values)} to {max(values)}")
    count = "1 size" if len(all_sizes) == 1 else f"{len(all_sizes)} sizes"
    return f"at {count} ({', '.join(spans)})"


def probable(sizes: Sequence[Mapping[str, int]], bound: float, *, never_singular: bool) -> str:
    """Say what the evidence is worth, which without a bound is nothing."""
    if bound < 1:
        return (
            f"Probable, not proved: the claim held at random points {_range(sizes)}. "
            f"A claim false at one of those sizes would pass with probability at most {bound:.1e}."
        )
    text = f"Not decided: neither a proof nor a counterexample was found {_range(sizes)}. "
    reason = "The points tried are special ones" if never_singular else "N may be singular at special inputs"
    return f"{text}{reason}, so the claim may well be false."


def end_of_search(budget: int, *, out_of_steps: bool, out_of_memory: bool) -> str:
    """Say why the search for a proof ended."""
    if out_of_steps:
        return f" The budget of {budget:,} ran out; a larger budget may help."
    if out_of_memory:
        return " The search for a proof reached its limit on memory."
    return " The search for a proof has tried all that it knows."


def undefined(obstacle: Formula | Equation, sizes: Sequence[Mapping[str, int]]) -> str:
    """Name what kept the claim from having a value: a singular matrix, or an assumption."""
    text = f"Undefined: the claim had no value at any point. Tried {_range(sizes)}"
    if isinstance(obstacle, Formula):
        return f"{text}, {obstacle} was singular."
    lhs, rhs = obstacle
    advice = "If you know such a point, pass it as witness=."
    return f"{text}, the assumption {lhs} == {rhs} could not be met. {advice}"
