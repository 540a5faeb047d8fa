"""Choosing the argument for an identity.

The proof in a certificate is the first that was found, which is seldom the one that reads best. So a brief
search looks for derivations of the claim and of easier goals from which it follows (`goals.py`). Each that
the checker accepts is put into words, as is the certificate's own proof, and the easiest to read wins.
"""

from __future__ import annotations

import itertools
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple, assert_never, cast

from formulab.errors import FormulabError, LimitError
from formulab.formulas import Formula, desugar, nodes
from formulab.formulas.value_cache import ValueCache
from formulab.verification.budget import Budget, Exhausted
from formulab.verification.checker import derivation, lemmas
from formulab.verification.checker.claim import Claim, Statement
from formulab.verification.checker.evidence import Evidence
from formulab.verification.checker.ledger import Invalid, Ledger
from formulab.verification.checker.proofs import (
    CertificateProof,
    DensityProof,
    DerivationProof,
    EliminationProof,
    EntriesProof,
    ExpansionProof,
    GradientProof,
    Lemma,
    LemmaProof,
    LemmasProof,
    MatrixProof,
    NetworksProof,
    RewritingProof,
    SubspacesProof,
    SubstitutionProof,
)
from formulab.verification.checker.steps import (
    Derivation,
    SumRule,
)
from formulab.verification.explanations import computations, density, goals, gradients, index_notation
from formulab.verification.explanations.argument import (
    EquationChain,
    Item,
    Note,
    comma_list,
    equation,
    multiplied_by,
    pruned,
    reading_effort,
    substitute,
)
from formulab.verification.explanations.derivations import DerivationArgument, DerivationExplainer
from formulab.verification.sampling.trials import SAMPLING, Trials
from formulab.verification.search import determinants, iterations
from formulab.verification.search.derivation_search import DerivationSearch, SearchStyle, styles
from formulab.verification.search.lemma_chain import LemmaChain
from formulab.verification.search.prover import Tactic

# The steps of one search, and of all that one explanation makes. A million is about a second.
_STEPS_PER_SEARCH = 20_000
_STEPS_PER_GRADIENT = 40_000
_TOTAL_STEPS = 500_000
_MAX_NODES = 400  # A larger claim has no derivation that anyone would read, so none is looked for.
_MAX_GOALS = 24
# Wording a derivation costs more than finding it. The shortest are worded, up to this many terms in all.
_MAX_TERMS_WORDED = 300
_GENERIC_SIZE = 5  # Lemmas are guessed at about this size, at which few things hold by accident.
# The reading effort of one screen, and that beyond which an outline says more than a derivation.
_EFFORT_OF_A_SCREEN = 400
_UNREADABLE_EFFORT = 2500
_EFFORT_OF_A_GRADIENT = 150  # A longer argument for one of them would bury the main one.


class _GoalDerivation(NamedTuple):
    """A checked derivation of a goal from which the claim follows: of the whole goal, or of its blocks."""

    goal: goals.ClearedGoal
    blockwise: bool
    statement: Statement
    proof: Derivation

    def term_count(self) -> int:
        """Measure the derivation: the terms of its sums, and one for each other step."""
        in_steps = sum(len(step.terms) if isinstance(step, SumRule) else 1 for step in self.proof.steps)
        return in_steps + sum(map(len, self.proof.conclusions))


def _is_readable(argument: list[Item]) -> bool:
    return reading_effort(argument) < _UNREADABLE_EFFORT


def _is_small(claim: Claim) -> bool:
    return len(nodes.walk(claim.formulas())) <= _MAX_NODES


class ProofExplainer:
    """Finds and words the arguments for one certificate. Each holds wherever the certificate's proof does.

    Several methods take `given`: the chain to cite for each assumption, or `None` for one that reads x = x.

    Attributes:
        evidence: The certificate.
        preferred_names: Names for parts that the arguments introduce, such as a12 for an entry of A.
    """

    def __init__(self, evidence: Evidence) -> None:
        self.evidence = evidence
        self.preferred_names: dict[Formula, str] = {}
        self._steps_left = _TOTAL_STEPS

    def identity_argument(self, given: Sequence[EquationChain]) -> list[Item]:
        """Return the argument for the certificate's identity."""
        evidence = self.evidence
        if isinstance(evidence.proof, GradientProof) and (by_laws := self._argument_by_laws(given)):
            return by_laws
        argument = self._argument(evidence.claim, evidence.proof, given)
        is_outline = any(isinstance(item, Note) for item in argument)
        is_hard = is_outline or reading_effort(argument) > _EFFORT_OF_A_SCREEN
        if not is_hard or isinstance(evidence.proof, LemmasProof | GradientProof | NetworksProof):
            return argument
        iteration = self._guessed_lemmas(iterations.prove)
        if not iteration:
            return argument
        self._steps_left = _TOTAL_STEPS
        stepwise = self._argument_from_lemmas(evidence.claim, iteration, given)
        return stepwise if is_outline else min(argument, stepwise, key=reading_effort)

    def rewriting_argument(self, proof: RewritingProof, given: Sequence[EquationChain]) -> list[Item]:
        """Return the argument that a reduction's formula equals another, whose inverses all exist."""
        claim = self.evidence.claim
        new_inverses = replace(claim, lhs=proof.formula).undefinable_parts() - claim.undefinable_parts()
        return self._argument_from_lemmas(
            replace(claim, rhs=proof.formula), proof.lemmas, given, new_inverses
        )

    def short_derivations(self, claim: Claim, statement: Statement) -> Iterator[Derivation]:
        """Yield the derivations that a brief search in each style finds, and that the checker accepts."""
        if not _is_small(claim):
            return
        for style in styles(claim):
            if self._steps_left <= 0 or (style.ordered and not self.evidence.ordered):
                continue
            if proof := self._checked_derivation(claim, statement, style):
                yield proof

    def derivation_argument(
        self,
        claim: Claim,
        statement: Statement,
        proof: Derivation,
        given: Sequence[EquationChain | None],
    ) -> DerivationArgument:
        """Return the best wording of a checked derivation."""
        modulus = self.evidence.modulus
        try:
            return DerivationExplainer(claim, statement, proof, modulus, given, cancel=True).best_argument()
        except Invalid:  # Cancelling has changed a scalar that a step needs as it was.
            return DerivationExplainer(claim, statement, proof, modulus, given, cancel=False).best_argument()

    def _checked_derivation(
        self, claim: Claim, statement: Statement, style: SearchStyle
    ) -> Derivation | None:
        budget = Budget(_STEPS_PER_SEARCH)
        ledger = Ledger(self.evidence.modulus)
        try:
            proof = DerivationSearch(claim, statement, self.evidence.modulus, style, budget).run()
            if proof is not None:
                derivation.check(claim, statement, proof, ledger)
        except (Exhausted, Invalid, LimitError):
            return None
        finally:
            self._steps_left -= _STEPS_PER_SEARCH - budget.left
        return proof if self._holds_as_widely(ledger) else None

    def _holds_as_widely(self, ledger: Ledger) -> bool:
        """Tell whether a checked proof divides only by numbers that the certificate's divides by too."""
        return self.evidence.modulus != 0 or self.evidence.divisors % ledger.divisors == 0

    def _argument(
        self, claim: Claim, proof: CertificateProof | LemmaProof, given: Sequence[EquationChain | None]
    ) -> list[Item]:
        """Return the easiest argument for a proved identity or lemma. Its last item is the claim."""
        rhs = cast("Formula", claim.rhs)
        modulus = self.evidence.modulus
        if claim.lhs == rhs:
            return [equation(rhs, rhs, "the sides are the same")]
        if isinstance(proof, SubstitutionProof):
            return density.by_substitution(claim, given)
        if isinstance(proof, DensityProof):
            items, restricted = density.of_inversions(claim, proof.inversions, given, self._argument)
            unnumbered = [None] * len(proof.inversions)
            return items + self._argument_from_lemmas(restricted, proof.lemmas, [*given, *unnumbered])
        candidates = [] if isinstance(proof, NetworksProof) else self._arguments_from_search(claim, given)
        match proof:
            case DerivationProof(derivations):
                (statement,) = claim.statements()
                candidates.append(self.derivation_argument(claim, statement, derivations[0], given).items)
            case LemmasProof():
                candidates.append(self._argument_from_lemmas(claim, proof.lemmas, given))
            case EntriesProof():
                candidates.append(computations.by_entries(claim, modulus, self.preferred_names))
            case SubspacesProof():
                if not any(map(_is_readable, candidates)):
                    return computations.by_subspaces(claim, proof, modulus)
            case ExpansionProof():
                if not any(map(_is_readable, candidates)):
                    return [equation(claim.lhs, rhs, "both sides multiply out to the same terms")]
            case GradientProof():
                if not any(map(_is_readable, candidates)):
                    return gradients.by_gradients(claim, proof, modulus, self._gradient_argument)
            case NetworksProof(remainder):
                if remainder is None and proof is self.evidence.proof:
                    return index_notation.by_networks(claim, modulus)
                return index_notation.as_lemma(claim, remainder, given)
            case EliminationProof() | RewritingProof():
                raise Invalid  # These prove only reductions, so the checker has not accepted this.
            case _:
                assert_never(proof)
        return min(candidates, key=reading_effort)

    def _gradient_argument(self, claim: Claim, proof: MatrixProof) -> list[Item] | None:
        """Return the argument that one gradient is zero, unless it is long or only an outline."""
        # The gradient is needed over Q only. Every number divides 0, so its proof may divide by any.
        explainer = ProofExplainer(replace(self.evidence, claim=claim, modulus=0, divisors=0))
        steps = min(self._steps_left, _STEPS_PER_GRADIENT)
        explainer._steps_left = steps
        explainer.preferred_names = self.preferred_names
        symmetries = [equation(lhs, rhs, "assumed") for lhs, rhs in claim.assume]
        argument = explainer._argument(claim, proof, symmetries)
        self._steps_left -= steps - explainer._steps_left
        if (
            any(isinstance(item, Note) for item in argument)
            or reading_effort(argument) > _EFFORT_OF_A_GRADIENT
        ):
            return None
        return pruned([*symmetries, *argument], argument[-1:])

    def _arguments_from_search(self, claim: Claim, given: Sequence[EquationChain | None]) -> list[list[Item]]:
        """Word the shortest of the derivations that the search finds."""
        arguments: list[list[Item]] = []
        terms = 0
        for found in sorted(self._goal_derivations(claim), key=_GoalDerivation.term_count):
            terms += found.term_count()
            if arguments and terms > _MAX_TERMS_WORDED:
                break
            arguments.append(self._argument_through_goal(claim, found, given))
        return arguments

    def _goal_derivations(self, claim: Claim) -> Iterator[_GoalDerivation]:
        """Yield derivations of the claim, and of it with inverses cleared; whole, and block by block."""
        if not _is_small(claim):
            return
        for goal in itertools.islice(goals.cleared_goals(claim.lhs, cast("Formula", claim.rhs)), _MAX_GOALS):
            statement = Statement(claim.assume, ((goal.lhs, goal.rhs),))
            for proof in self.short_derivations(claim, statement):
                yield _GoalDerivation(goal, False, statement, proof)
            blocks = goals.block_equations(goal.lhs, goal.rhs)
            if not blocks:
                continue
            differing = tuple(dict.fromkeys((lhs, rhs) for lhs, rhs in blocks if lhs != rhs))
            statement = Statement(claim.assume, differing)
            if not differing:
                yield _GoalDerivation(goal, True, statement, Derivation((), ()))
                continue
            for proof in self.short_derivations(claim, statement):
                yield _GoalDerivation(goal, True, statement, proof)

    def _argument_through_goal(
        self, claim: Claim, found: _GoalDerivation, given: Sequence[EquationChain | None]
    ) -> list[Item]:
        """Word a derivation, then put the blocks of its goal together and multiply the inverses back in."""
        goal = found.goal
        items, derived = self.derivation_argument(claim, found.statement, found.proof, given)
        if found.blockwise:
            reason = ("its blocks are ", *comma_list(derived)) if derived else ("block by block",)
            goal_chain = equation(goal.lhs, goal.rhs, *reason)
            items.append(goal_chain)
        else:
            (goal_chain,) = derived
        if goal.left or goal.right:
            left = desugar.product(goal.left, 1) if goal.left else None
            right = desugar.product(goal.right, 1) if goal.right else None
            rhs = cast("Formula", claim.rhs)
            items.append(equation(claim.lhs, rhs, goal_chain, *multiplied_by(left, right)))
        return items

    def _argument_by_laws(self, given: Sequence[EquationChain]) -> list[Item]:
        """Return an argument from the laws of determinants that fits a screen, if the search finds one."""
        claim = self.evidence.claim
        found = self._guessed_lemmas(determinants.prove) if _is_small(claim) else []
        argument = self._argument_from_lemmas(claim, found, given) if found else []
        self._steps_left = _TOTAL_STEPS
        return argument if reading_effort(argument) <= _EFFORT_OF_A_SCREEN else []

    def _guessed_lemmas(self, tactic: Tactic) -> list[Lemma]:
        """Return checked lemmas that prove the claim, if a brief search by this tactic finds any."""
        evidence = self.evidence
        trials = Trials(evidence.claim, 0, SAMPLING)
        chain = LemmaChain(evidence.claim, evidence.modulus, evidence.witness.sizes)
        chain.allow(_STEPS_PER_SEARCH, _TOTAL_STEPS // 2)
        ledger = Ledger(evidence.modulus)
        try:
            trials.offer(evidence.witness)
            point = trials.generic(_GENERIC_SIZE)
            if not point or not tactic(chain, ValueCache(point)):
                return []
            lemmas.check(evidence.claim, chain.lemmas, ledger)
        except (Exhausted, Invalid, FormulabError):
            return []
        return chain.lemmas if self._holds_as_widely(ledger) else []

    def _argument_from_lemmas(
        self,
        claim: Claim,
        proof: Sequence[Lemma],
        given: Sequence[EquationChain | None],
        new_inverses: Collection[Formula] = (),
    ) -> list[Item]:
        """Prove each lemma for the formulas that it is used for, or point to where the same was done.

        A note follows the lemma that shows one of `new_inverses` to exist.
        """
        chain_of = {frozenset(pair): chain for pair, chain in zip(claim.assume, given, strict=True)}
        items: list[Item] = []
        told: list[tuple[Lemma, EquationChain]] = []  # Each general lemma, and its first use.
        rewrites_determinants = any(isinstance(lemma.proof, SubstitutionProof) for lemma in proof)
        for lemma in proof:
            instance = lemma.instance(claim)
            sides = instance.lhs, cast("Formula", instance.rhs)
            if frozenset(sides) in chain_of:
                continue
            cited = [None if a == b else chain_of.get(frozenset((a, b))) for a, b in instance.assume]
            general = replace(lemma, values=())
            model = next((chain for other, chain in told if other == general), None)
            if model is None:
                argument = None
                if rewrites_determinants:
                    argument = density.in_one_line(lemma.general(claim), lemma.proof, cited)
                argument = argument or self._argument(lemma.general(claim), lemma.proof, cited)
                substitute(argument, dict(lemma.values))
                if isinstance(lemma.proof, DensityProof):
                    items += density.generalisation(lemma.values)
                items += argument
                told.append((general, cast("EquationChain", argument[-1])))
            elif sources := comma_list(chain for chain in cited if chain is not None):
                items.append(equation(*sides, "as for ", model, ", from ", *sources))
            else:
                items.append(equation(*sides, "as for ", model))
            proved = chain_of[frozenset(sides)] = cast("EquationChain", items[-1])
            inverse = lemmas.inverse_shown_by(sides)
            if inverse is not None and inverse in new_inverses:
                items.append(
                    Note(("By ", proved, ", the square matrix ", inverse.operand, " is invertible."))
                )
        conclusion = chain_of[frozenset((claim.lhs, cast("Formula", claim.rhs)))]
        assert conclusion is not None
        if conclusion not in items:  # The claim is one of its assumptions.
            return [
                *pruned(items if new_inverses else [], []),
                EquationChain(conclusion.sides, [("by ", conclusion)]),
            ]
        return pruned(items, [conclusion])
