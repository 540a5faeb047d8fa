"""`verify`: run the strategies on a claim, and turn what they find into a verdict."""

from __future__ import annotations

import math
import sys
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

from formulab.arguments import at_least, integer
from formulab.constructions import BlockSystem
from formulab.errors import KindError, LimitError
from formulab.fields import Field
from formulab.fields.foreign import Scalar
from formulab.formulas import Formula
from formulab.formulas.binding import Inputs, Point
from formulab.formulas.sympy_bridge import FormulaLike
from formulab.verification import wording
from formulab.verification.certificate import Certificate
from formulab.verification.checker.claim import Claim
from formulab.verification.checker.evidence import Evidence
from formulab.verification.claims import Assumptions, equation, make_claim
from formulab.verification.findings import Findings
from formulab.verification.forced_zeros import forced_zeros
from formulab.verification.sampling import small_counterexamples
from formulab.verification.sampling.trials import sides
from formulab.verification.search.prover import Prover
from formulab.verification.strategies import STRATEGIES, Problem, Strategy, run_in_order
from formulab.verification.text_claims import WhereClauses, has_text, read_text, shown_as_read
from formulab.verification.verdict import Verdict, with_remark

BUDGET = 1_000_000
"""The default for `budget`: about a second for each search."""


def _proved(claim: Claim, evidence: Evidence) -> Verdict:
    certificate = Certificate(**vars(evidence))
    return Verdict("proved", wording.proved(certificate), claim, certificate, certificate.witness)


def _refuted(problem: Problem, point: Point, *, shrink: bool) -> Verdict:
    claim = problem.claim
    trials = problem.trials("smaller counterexample")
    if shrink:
        point = small_counterexamples.shrink(trials, point)
    singular = isinstance(claim.rhs, BlockSystem) and sides(claim, trials.bound(point)).right is None
    return Verdict("refuted", wording.refuted(claim, point, singular), claim, counterexample=point)


def _rounded_up(chance: Fraction) -> float:
    """Return a float that is still an upper bound on a chance, and is never 0."""
    return min(1.0, max(math.nextafter(float(chance), 1), sys.float_info.min))


def _probable(problem: Problem, findings: Findings) -> Verdict:
    claim, witness = problem.claim, findings.witness
    assert witness is not None
    sizes = tuple(dict(each) for each in findings.passed) or (witness.sizes,)
    # Random points say nothing about the rare inputs at which a reduction's N might be singular.
    never_singular = isinstance(claim.rhs, Formula) or Prover(claim, witness, problem.budget).is_invertible()
    bound = _rounded_up(max(findings.passed.values())) if never_singular and findings.passed else 1.0
    message = wording.probable(sizes, bound, never_singular=never_singular)
    message += wording.end_of_search(
        problem.budget, out_of_steps=findings.out_of_steps, out_of_memory=findings.out_of_memory
    )
    return Verdict("probable", message, claim, witness=witness, error_bound=bound, sizes=sizes)


def _undefined(claim: Claim, findings: Findings) -> Verdict:
    commonest, _ = findings.obstacles.most_common(1)[0]
    obstacle = claim.assume[commonest] if isinstance(commonest, int) else commonest
    message = wording.undefined(obstacle, findings.tried)
    return Verdict("undefined", message, claim, sizes=tuple(findings.tried), obstacle=obstacle)


def verdict_from(problem: Problem, findings: Findings) -> Verdict:
    """Return the verdict that the findings of all strategies support.

    Raises:
        LimitError: If the claim was too large for any of them to find anything.
    """
    if findings.evidence is not None:
        return _proved(problem.claim, findings.evidence)
    if findings.counterexample is not None:
        return _refuted(problem, findings.counterexample, shrink=True)
    if findings.witness is not None and (findings.passed or findings.held_at_witness):
        return _probable(problem, findings)
    if findings.witness is None and findings.tried and findings.obstacles:
        return _undefined(problem.claim, findings)
    raise LimitError(
        f"this claim is too large to test within a budget of {problem.budget:,} and the current limits; "
        "raise budget or formulab.limits"
    )


def decide(
    claim: Claim,
    budget: int,
    seed: int,
    witness: Inputs | None = None,
    strategies: Sequence[Strategy] = STRATEGIES,
) -> Verdict:
    """Give a claim its verdict. `budget`, `seed` and `witness` are as for `verify`."""
    problem = Problem(claim, at_least(0, budget, "budget"), integer(seed, "seed"))
    total = Findings()
    if witness is not None:
        trials = problem.trials("the user's witness")
        trials.offer(witness)
        if trials.counterexample is not None:
            return _refuted(problem, trials.counterexample, shrink=False)  # The user's point stays as it is.
        problem = replace(problem, witness=trials.witness)
        total.add(trials.findings)
    for _, findings in run_in_order(problem, strategies):
        total.add(findings)
    return verdict_from(problem, total)


def with_forced_zeros(verdict: Verdict, claim: Claim, seed: int) -> Verdict:
    """Add a warning to a favourable verdict if the assumptions force an input to zero."""
    if verdict.witness is None:
        return verdict
    inputs = forced_zeros(claim, verdict.witness, seed)
    return with_remark(verdict, wording.forced_to_zero(inputs, claim.field)) if inputs else verdict


def verify(
    lhs: FormulaLike | Scalar | str,
    rhs: FormulaLike | Scalar | str | None = None,
    assume: Assumptions = (),
    field: Field | None = None,
    *,
    where: WhereClauses = None,
    budget: int = BUDGET,
    seed: int = 0,
    witness: Inputs | None = None,
) -> Verdict:
    """Decide whether two formulas are equal at every size, wherever both are defined.

    Args:
        lhs: A formula, a SymPy matrix expression, or text as for `parse`. Text may be the whole equation.
        rhs: Likewise. The number 0 is a zero matrix, and any other number k is k·I.
        assume: Pairs of formulas that are taken to be equal.
        field: By default the field of the constants, or else `QQ`. A claim about a finite field is
            a claim about its extensions too.
        where: For text, the shapes, properties, definitions and equations of its letters, such as
            `"A: n×n; P symmetric; S := A P A^T; A B = B A"`.
        budget: The steps that each search for a proof may take. A million is about a second. The
            decision procedure for claims without assumptions needs none.
        seed: Decides the random points. The same call always gives the same verdict.
        witness: Inputs that meet the assumptions and give both sides a value, if none are found.

    Examples:
        >>> n, k = fl.dims("n k")
        >>> U, V = fl.symbol("U", n, k), fl.symbol("V", k, n)
        >>> fl.verify((fl.eye(n) + U @ V).inv() @ U, U @ (fl.eye(k) + V @ U).inv()).status
        'proved'
        >>> fl.verify("(AB)^2 = A^2 B^2", where="A B = B A").status
        'proved'
    """
    reading = None
    if has_text([lhs, rhs], where):
        reading, assume = read_text([lhs, rhs], where, assume, field)
        lhs, rhs = reading.formulas
    elif isinstance(lhs, bool):
        raise KindError("write verify(lhs, rhs): lhs == rhs only compares how two formulas are written")
    elif rhs is None:
        raise KindError("verify takes two sides, as in verify(lhs, rhs), or one string with an equals sign")
    claim = make_claim(*equation(lhs, rhs, field, "the claim"), assume, field)
    verdict = with_forced_zeros(decide(claim, budget, seed, witness), claim, seed)
    return shown_as_read(verdict, reading) if reading else verdict
