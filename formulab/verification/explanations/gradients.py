"""The argument for a proof by gradients, in the order in which a mathematician would give it.

First the claim is brought to one equation between determinants or traces. Then the gradient by each input
is shown to vanish, by the usual arguments for identities. Last, a few small points fix the constant.
`checker/gradients` has the reasons in full, and defines the *base* and *step* points. The *discrepancy* is
the quotient of the sides, or for traces their difference.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import TypeAlias, cast

from gmpy2 import mpq

from formulab.formulas import Formula, desugar, nodes
from formulab.formulas.dimensions import Dim, Size, positive_part, show_sizes
from formulab.verification.checker.claim import Claim, Equation
from formulab.verification.checker.gradients import reach, samples
from formulab.verification.checker.gradients.derivatives import gradient_claims
from formulab.verification.checker.gradients.discrepancy import Discrepancy, discrepancy_of
from formulab.verification.checker.ledger import Ledger
from formulab.verification.checker.proofs import ExactPoint, GradientProof, MatrixProof
from formulab.verification.explanations.argument import (
    EquationChain,
    Item,
    Note,
    Phrase,
    comma_list,
    equation,
    sum_of,
)

GradientExplainer: TypeAlias = Callable[[Claim, MatrixProof], list[Item] | None]
"""Gives the argument for one gradient over Q, which ends in its equation, or `None` if none is readable."""

_MAX_NODES_SHOWN = 120  # A larger gradient is only mentioned.
_MAX_ENTRIES_SHOWN = 24  # Of one point.


def _split(exponent: Size) -> tuple[Size, Size]:
    """Return a and b with no minus signs for an exponent a − b, such as n and m + 1 for n − m − 1."""
    added = positive_part(exponent) if isinstance(exponent, Dim) else max(exponent, 0)
    return added, added - exponent


def _balanced(discrepancy: Discrepancy) -> Equation:
    """Return the equation that is left after cancelling, with no negative exponent or coefficient."""
    left: list[tuple[mpq, Formula]] = []
    right: list[tuple[mpq, Formula]] = []
    for matrix, weight in discrepancy.weights.items():
        scalar = matrix
        if matrix.shape != (1, 1):
            scalar = matrix.trace() if discrepancy.of_traces else matrix.det()
        (left if weight > 0 else right).append((abs(weight), scalar))
    if discrepancy.of_traces:
        return sum_of(left, (1, 1)), sum_of(right, (1, 1))

    def product(terms: Sequence[tuple[mpq, Formula]], exponents: Mapping[Formula, Size]) -> Formula:
        powers = [scalar**exponent for scalar, exponent in exponents.items() if exponent != 0]
        return desugar.product([*powers, *(number ** int(weight) for weight, number in terms)], 1)

    halves = {scalar: _split(exponent) for scalar, exponent in discrepancy.powers.items()}
    added = {scalar: exponent for scalar, (exponent, _) in halves.items()}
    subtracted = {scalar: exponent for scalar, (_, exponent) in halves.items()}
    return product(left, added), product(right, subtracted)


def _point(discrepancy: Discrepancy, point: ExactPoint, *, is_step: bool) -> Phrase:
    """Describe a point, as in "n = 1, A = 1, B = 0". Matrices without entries are left out."""
    phrase: Phrase = (show_sizes(point.sizes),) if point.sizes else ()
    if sum(map(len, point.entries.values())) > _MAX_ENTRIES_SHOWN:
        return (*phrase, " with " if phrase else "", "the certificate's matrices")
    for variable in discrepancy.variables():
        numbers = point.entries[variable]
        if not numbers:
            continue
        _, columns = samples.shape_at(variable, point.sizes, is_step=is_step)
        rows = [", ".join(map(str, numbers[i : i + columns])) for i in range(0, len(numbers), columns)]
        value = rows[0] if len(numbers) == 1 else f"[{'; '.join(rows)}]"
        phrase += (", " if phrase else "", variable, f" = {value}")
    return phrase


def _opening(claim: Claim, discrepancy: Discrepancy) -> list[Item]:
    """Say what has to be shown, unless that is the claim as it stands."""
    lhs, rhs = _balanced(discrepancy)
    if {lhs, rhs} == {claim.lhs, claim.rhs}:
        return []
    law = "the linearity of the trace" if discrepancy.of_traces else "the product rule for determinants"
    words: Phrase = (f"By {law} it is enough to show ", lhs, " = ", rhs)
    if columns := [column for column in discrepancy.ones.values() if column in discrepancy.variables()]:
        words += (", with any ", *comma_list(columns), " in place of the ones")
    return [Note((*words, "."))]


def _gradients(discrepancy: Discrepancy, proof: GradientProof, explain: GradientExplainer) -> list[Item]:
    """Show that the sides have the same gradient by each input."""
    items: list[Item] = []
    shown: dict[Equation, EquationChain] = {}
    findings: list[Phrase] = []
    too_long = []
    for variable, claim in gradient_claims(discrepancy, Ledger(modulus=0)).items():
        sides = claim.lhs, cast("Formula", claim.rhs)
        if len(nodes.walk(sides)) > _MAX_NODES_SHOWN:
            too_long.append(variable)
            continue
        if sides not in shown:
            items += explain(claim, proof.gradients[variable]) or [equation(*sides, "checked by machine")]
            shown[sides] = cast("EquationChain", items[-1])
        kind = "the symmetric " if variable in discrepancy.symmetric else ""
        findings.append((f"by {kind}", variable, " is ", shown[sides]))
    if findings:
        words: Phrase = ("That the gradients agree ", *findings[0])
        for finding in findings[1:]:
            words += (", ", *finding)
        items.append(Note((*words, ".")))
    if too_long:
        words = ("The gradients by ", *comma_list(too_long))
        items.append(Note((*words, " are too long to show. The machine has checked that they agree.")))
    return items


def _differentiation(
    discrepancy: Discrepancy, proof: GradientProof, explain: GradientExplainer
) -> list[Item]:
    """Show that the sides agree up to a constant."""
    if not discrepancy.variables():
        return []
    if discrepancy.of_traces:
        plan = "Work over Q, and differentiate both sides by each matrix."
        conclusion: Phrase = ("So the difference of the sides depends only on the sizes",)
    else:
        plan = (
            "Work over Q where no determinant is zero, and differentiate the logarithms of both sides by "
            "each matrix, using d log det(Z) = tr(Z⁻¹ dZ)."
        )
        conclusion = ("So the quotient of the sides depends only on the sizes",)
    inputs = nodes.symbols_of([*discrepancy.weights, *discrepancy.powers]).values()
    if scalars := [x for x in inputs if x.shape == (1, 1)]:
        conclusion += (" and on ", *comma_list(scalars))
    return [Note((plan,)), *_gradients(discrepancy, proof, explain), Note((*conclusion, "."))]


def _comparison_at_points(discrepancy: Discrepancy, proof: GradientProof, tied: Sequence[Size]) -> list[Item]:
    """Compare the sides at the points, and pass to all sizes."""
    agree = "the sides are equal" if discrepancy.of_traces else "the sides are equal and not zero"
    base = _point(discrepancy, proof.base, is_step=False)
    at_base = Note(("At ", *base, f" {agree}.") if base else (f"Multiplied out, {agree}.",))
    if not proof.steps:
        return [at_base]
    words: Phrase = ("Enlarge any point by a direct sum with ",)
    for place, step in enumerate(proof.steps):
        words += (", or with (" if place else "(", *_point(discrepancy, step, is_step=True), ")")
    if discrepancy.of_traces:
        words += (". That adds the same number to both sides",)
    else:
        words += (". That multiplies both sides by the same non-zero factor",)
    words += (", so they are equal at all sizes that can be reached in this way. ",)
    ties: list[Size] = []
    for tie in tied:
        if tie not in ties and -tie not in ties:
            ties.append(tie)
    if ties:
        words += ("The inverses exist only if ", *comma_list(f"{tie} = 0" for tie in ties), ". ")
    words += ("Every point can be enlarged to such sizes, so the sides are equal at every point.",)
    return [at_base, Note(words)]


def by_gradients(claim: Claim, proof: GradientProof, modulus: int, explain: GradientExplainer) -> list[Item]:
    """Return the argument for a checked proof by gradients. Its last item is the claim."""
    rhs = cast("Formula", claim.rhs)
    discrepancy = discrepancy_of(claim, Ledger(modulus=0), of_traces=proof.traces)
    if not discrepancy.weights and not discrepancy.powers:
        law = "the trace is linear" if proof.traces else "the product rule for determinants"
        return [equation(claim.lhs, rhs, law)]
    items = _opening(claim, discrepancy)
    items += _differentiation(discrepancy, proof, explain)
    items += _comparison_at_points(discrepancy, proof, reach.ties(claim, proof.bounds, Ledger(modulus)))
    items.append(equation(claim.lhs, rhs, "an identity over Q passes to other fields"))
    return items
