"""Finding the neighbours of a refuted claim that are true.

A claim has hundreds of neighbours, and a proof takes milliseconds at best. So each is first evaluated at a
random point and at the counterexample, with the values of its unchanged parts cached. Hardly any false one
passes both, and whatever does is reported only with a checked proof.
"""

from __future__ import annotations

import contextlib
from collections.abc import Collection, Hashable, Iterator

from formulab import deadline
from formulab.errors import FormulabError, LimitError, NotExecutableError
from formulab.formulas import Formula, analysis, desugar, nodes
from formulab.formulas.binding import Binding, Point
from formulab.formulas.value_cache import ValueCache
from formulab.verification import claim_comparison
from formulab.verification.certificate import Certificate
from formulab.verification.checker.claim import Claim
from formulab.verification.repairs.neighbours import neighbours
from formulab.verification.repairs.repair import Neighbour, Repair
from formulab.verification.sampling.trials import sides
from formulab.verification.strategies import STRATEGIES, Problem, SamplingStrategy, run_in_order

# These bound the search on a long claim, where a neighbour is dear and a slip can be undone in many ways.
_MOST_NEIGHBOURS = 20_000
_MOST_FAILED_PROOFS = 4
_BUDGET = 300_000  # For each search for a proof of a neighbour.

_PROOF_STRATEGIES = [each for each in STRATEGIES if not isinstance(each, SamplingStrategy)]


class _TestPoint:
    """A point that meets the claim's assumptions, at which neighbours are compared."""

    def __init__(self, binding: Binding) -> None:
        self._binding = binding
        self._values = ValueCache(binding)

    def equal(self, left: Formula, right: Formula) -> bool | None:
        """Compare two formulas here, or return `None` if one has no value."""
        values = self._values.get(left), self._values.get(right)
        return None if values[0] is None or values[1] is None else values[0] == values[1]

    def holds(self, claim: Claim) -> bool | None:
        """Tell whether a claim holds here, or return `None` if it says nothing here."""
        if isinstance(claim.rhs, Formula):
            return self.equal(claim.lhs, claim.rhs)
        try:
            left, right = sides(claim, self._binding)
        except NotExecutableError:
            return None
        return left == right


def find_repairs(
    claim: Claim, counterexample: Point, computed: Collection[Formula] = frozenset()
) -> Iterator[Repair]:
    """Yield the proved neighbours of a refuted claim, the nearest first.

    Args:
        claim: The refuted claim.
        counterexample: Where it fails.
        computed: Parts of the claim that the user did not write, and that are not to be edited.
    """
    try:
        refuted = Problem(claim, _BUDGET, seed=0, witness=counterexample)
        generic = _TestPoint(refuted.generic_point)
        special = _TestPoint(refuted.trials("repairs").bound(counterexample))
    except FormulabError:  # The counterexample's numbers may have no residues, or be over a limit.
        return
    seen: set[Hashable] = set()
    failed_proofs = 0
    for neighbour in neighbours(claim, computed):
        deadline.check()
        key = claim_comparison.key(neighbour.claim)
        if key in seen:
            continue
        seen.add(key)
        if len(seen) > _MOST_NEIGHBOURS or failed_proofs > _MOST_FAILED_PROOFS:
            return
        with contextlib.suppress(LimitError):
            is_promising = _is_promising(neighbour, generic, special, computed)
            witness = _witness(neighbour) if is_promising else None
            if witness is None:
                continue
            if certificate := _proof(neighbour.claim, witness):
                yield Repair.of(neighbour, certificate)
            elif not neighbour.is_promise:  # There are few of those, and none passed the random point.
                failed_proofs += 1


def _is_promising(
    neighbour: Neighbour, generic: _TestPoint, counterexample: _TestPoint, computed: Collection[Formula]
) -> bool:
    """Tell whether a neighbour survives the two points, and says something."""
    claim = neighbour.claim
    if (
        neighbour.is_promise
    ):  # The sides are as before, so the new assumption must exclude the counterexample.
        return counterexample.equal(*claim.assume[-1]) is False
    # An edit may add an inverse that the counterexample lacks, so there no value is no objection.
    if not generic.holds(claim) or counterexample.holds(claim) is False:
        return False
    if not isinstance(claim.rhs, Formula):
        return True
    if claim.lhs in computed or claim.rhs in computed:  # A derivative is not written as its value is.
        return True
    return _without_brackets(claim.lhs) != _without_brackets(claim.rhs)


def _without_brackets(formula: Formula) -> Formula:
    """Group every product from the left, so that formulas which are written alike compare equal."""
    regrouped: dict[Formula, Formula] = {}
    for node in nodes.walk([formula]):
        operands = [regrouped[operand] for operand in node.operands]
        regrouped[node] = nodes.with_operands(node, operands) if operands else node
        if isinstance(node, nodes.Product):
            regrouped[node] = desugar.product(desugar.factors(regrouped[node]), node.shape[0])
    return regrouped[formula]


def _witness(neighbour: Neighbour) -> Point | None:
    """Return a witness of a neighbour, unless there is none or a brief search refutes it."""
    try:
        analysis.check_scalars(neighbour.claim.formulas(), neighbour.claim.field)
    except FormulabError:  # An edit wrote a fraction that the field lacks.
        return None
    trials = Problem(neighbour.claim, _BUDGET, seed=0).trials("repairs")
    trials.find_witness()
    if neighbour.is_promise and trials.witness is not None:
        trials.refute()
    return trials.witness if trials.counterexample is None else None


def _proof(claim: Claim, witness: Point) -> Certificate | None:
    for _, findings in run_in_order(Problem(claim, _BUDGET, 0, witness), _PROOF_STRATEGIES):
        if findings.evidence is not None:
            return Certificate(**vars(findings.evidence))
    return None
