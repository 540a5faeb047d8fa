"""`verify`: decide a claim by turns of proving and sampling, each dearer than the last."""

from __future__ import annotations

import itertools
import math
import sys
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace

from formulab.arguments import at_least, integer
from formulab.constructions import BlockSystem
from formulab.errors import LimitError
from formulab.fields import Field
from formulab.fields.foreign import Scalar
from formulab.formulas import Formula
from formulab.formulas.binding import Inputs
from formulab.formulas.sympy_bridge import FormulaLike
from formulab.verification import wording
from formulab.verification.budget import Budget
from formulab.verification.certificate import Certificate
from formulab.verification.checking.claim import Claim
from formulab.verification.checking.evidence import Evidence
from formulab.verification.forced_zeros import forced_zeros
from formulab.verification.sampling import bounds, shrinking, singular
from formulab.verification.sampling.trials import SAMPLING, Trials, sides
from formulab.verification.search.proving import Prover
from formulab.verification.stating import Assumptions, equation, make_claim
from formulab.verification.verdict import Verdict

BUDGET = 1_000_000
_GENERIC_SIZE = 5  # Lemmas are guessed at about this size, at which few things hold by accident.


def _refuted(trials: Trials, budget: int) -> Verdict | None:
    if trials.counterexample is None:
        return None
    trials.budget = Budget(budget)
    if budget:
        shrinking.shrink(trials, trials.counterexample)
    claim, point = trials.claim, trials.counterexample
    system = isinstance(claim.rhs, BlockSystem)
    is_singular = system and sides(claim, trials.bound(point))[1] is None
    return Verdict("refuted", wording.refuted(claim, point, is_singular), claim, counterexample=point)


def _proved(claim: Claim, evidence: Evidence | None) -> Verdict | None:
    if evidence is None:
        return None
    certificate = Certificate(**vars(evidence))
    return Verdict("proved", wording.proved(certificate), claim, certificate, certificate.witness)


def _probable(trials: Trials, prover: Prover) -> Verdict:
    claim, sizes = trials.claim, tuple(dict(each) for each in trials.passed) or (prover.witness.sizes,)
    # Random points say nothing about the rare inputs at which a reduction's N might be singular.
    regular = isinstance(claim.rhs, Formula) or prover.is_invertible()
    worst = max(trials.passed.values(), default=1) if regular else 1
    bound = min(1.0, max(math.nextafter(float(worst), 1), sys.float_info.min))
    full = any(attempt.full for attempt in prover.attempts)
    message = wording.probable(sizes, bound, regular=regular) + wording.search(
        prover.budget, short=prover.short, full=full
    )
    return Verdict("probable", message, claim, witness=trials.witness, error_bound=bound, sizes=sizes)


def _undefined(trials: Trials, budget: int) -> Verdict:
    if not trials.tried or not trials.obstacles or trials.witness is not None:
        raise LimitError(f"this claim is too large to test within a budget of {budget:,}; raise budget")
    obstacle = trials.obstacles.most_common(1)[0][0]
    obstacle = obstacle if isinstance(obstacle, Formula) else trials.claim.assume[obstacle]
    message = wording.undefined(obstacle, trials.tried)
    return Verdict("undefined", message, trials.claim, sizes=tuple(trials.tried), obstacle=obstacle)


def _attempts(trials: Trials, budget: int, sampling: int) -> Iterator[Verdict | None]:
    """Try each way to settle a claim, the cheap ones first. The last one always does."""
    claim, small, prover = trials.claim, trials.small_sizes, None

    def explored(plans: Iterable[Mapping[str, int]], thorough: bool, steps: int = sampling) -> Verdict | None:
        trials.budget = Budget(steps)
        trials.explore(plans, thorough=thorough)
        return _refuted(trials, sampling)

    yield _refuted(trials, 0)  # The user's own point stays as it is.
    for plans, thorough in [
        ([], False),
        (small[:: -1 - len(small) // 6], False),
        (small, True),
        (bounds.large_sizes(trials.formulas, trials.source, equal=True), False),
        (bounds.large_sizes(trials.formulas, trials.source, equal=False), True),
    ]:
        yield explored(plans, thorough)
        if trials.witness is None or prover is not None:
            continue
        prover = Prover(claim, trials.witness, budget)
        yield _proved(claim, prover.quickly())
        trials.budget = Budget(sampling)
        trials.refute()
        yield _refuted(trials, sampling)
        yield _proved(claim, prover.by_decision())
        if (false_at := prover.attempts[-1].false_at) and claim.is_general():
            # A pencil of k blocks that is not zero shows it at k times the sizes (Derksen and Makam).
            sizes, blocks = false_at
            scales = itertools.takewhile((2 * blocks).__ge__, (2**k for k in itertools.count()))
            yield explored(({x: k * size for x, size in sizes.items()} for k in scales), True, 100 * sampling)
        yield explored(small[:: -1 - len(small) // 3], False)
        trials.budget = Budget(sampling)
        yield _proved(claim, prover.thoroughly(trials.generic(_GENERIC_SIZE) or trials.bound(prover.witness)))
    trials.budget = Budget(sampling)
    singular.find(trials)
    yield _refuted(trials, sampling)
    trials.budget = Budget(10 * sampling)
    yield (
        _probable(trials, prover)
        if prover and (trials.passed or trials.holds(prover.witness))
        else _undefined(trials, budget)
    )


def decide(claim: Claim, budget: int, seed: int, witness: Inputs | None = None) -> Verdict:
    """Give a claim its verdict."""
    budget = at_least(0, budget, "budget")
    sampling = max(3 * budget, SAMPLING)
    trials = Trials(claim, integer(seed, "seed"), 10 * sampling)
    if witness is None:
        trials.find_witness()
    else:
        trials.offer(witness)
    return next(verdict for verdict in _attempts(trials, budget, sampling) if verdict is not None)


def with_forced_zeros(verdict: Verdict, claim: Claim, seed: int) -> Verdict:
    """Add a warning to a favourable verdict if the assumptions force an input to zero."""
    if verdict.witness is None or not (inputs := forced_zeros(claim, verdict.witness, seed)):
        return verdict
    return replace(verdict, message=f"{verdict.message} {wording.forced_to_zero(inputs, claim.field)}")


def verify(
    lhs: FormulaLike | Scalar,
    rhs: FormulaLike | Scalar,
    assume: Assumptions = (),
    field: Field | None = None,
    *,
    budget: int = BUDGET,
    seed: int = 0,
    witness: Inputs | None = None,
) -> Verdict:
    """Decide whether two formulas are equal at every size, wherever both are defined.

    Args:
        lhs: A formula, or a SymPy matrix expression.
        rhs: Likewise. The number 0 is a zero matrix, and any other number k is k·I.
        assume: Pairs of formulas that are taken to be equal.
        field: By default the field of the constants, or else `QQ`. A claim about a finite field is
            a claim about its extensions too.
        budget: The steps that the search for a proof may take. A million is about a second. The
            decision procedure for claims without assumptions needs none.
        seed: Decides the random points. The same call always gives the same verdict.
        witness: Inputs that meet the assumptions and give both sides a value, if none are found.

    Examples:
        >>> n, k = fl.dims("n k")
        >>> U, V = fl.symbol("U", n, k), fl.symbol("V", k, n)
        >>> fl.verify((fl.eye(n) + U @ V).inv() @ U, U @ (fl.eye(k) + V @ U).inv()).status
        'proved'
    """
    claim = make_claim(*equation(lhs, rhs, field, "the claim"), assume, field)
    return with_forced_zeros(decide(claim, budget, seed, witness), claim, seed)
