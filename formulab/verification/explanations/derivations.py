"""From a checked derivation to chains of equations that rewrite one side into the other.

A derivation is a list of *facts*, polynomials that are zero. Each is a law, or comes from earlier facts,
most often as a sum of *terms* "number × left × fact × right". Each goal is such a sum too.

The checker's sum says nothing of order. Taking its terms from one side of the goal, one after another,
leaves a row of equal expressions that ends at the other side. This file chooses that order so that the
expressions stay short, and words the reason for each step.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple, assert_never

from gmpy2 import mpq

from formulab.formulas import Formula, desugar, nodes
from formulab.formulas.nodes import Shape
from formulab.verification.checker.claim import Claim, Statement
from formulab.verification.checker.derivation import DerivationChecker
from formulab.verification.checker.laws.definitions import (
    GivenLaw,
    InverseLaw,
)
from formulab.verification.checker.laws.determinants import (
    DetEqualLaw,
)
from formulab.verification.checker.laws.law import Law
from formulab.verification.checker.ledger import Coefficient, Ledger, require
from formulab.verification.checker.steps import (
    Derivation,
    FactTerm,
    RuleOfOneFact,
    SquaresRule,
    SumRule,
    SwapRule,
    TraceRule,
    TransposeRule,
)
from formulab.verification.checker.words import ONE, Monomial, Polynomial
from formulab.verification.explanations.argument import (
    EquationChain,
    Item,
    Phrase,
    WrittenSum,
    as_written,
    comma_list,
    equation,
    multiplied_by,
    product_of,
    pruned,
    reading_effort,
)
from formulab.verification.explanations.cancellation import CancellingWords

# Up to this many terms of a sum are put in the best order. A longer sum gets a line for each fact it uses.
_MAX_ORDERED_TERMS = 40
_MAX_TERMS_PER_LINE = 2  # So many uses of one fact, in different places, may share a line.
_EFFORT_OF_GROWING = 8  # Added for a chain that starts at the shorter side: simplifying is easier to follow.
_IDENTITY: Monomial = (), ()


class DerivationArgument(NamedTuple):
    """A derivation in words: all its equations, and those of them that are its goals."""

    items: list[Item]
    goals: list[EquationChain]


def _length(polynomial: Polynomial) -> int:
    """Estimate the room that a polynomial takes on the page: its factors, and two for each sign."""
    return sum(2 + len(scalars) + len(word) for scalars, word in polynomial)


def _multiplier(factors: Sequence[Formula]) -> Formula | None:
    """Return the product of some factors, or `None` if it is an identity and needs no mention."""
    kept = [factor for factor in factors if not isinstance(factor, nodes.Identity)]
    return product_of(kept, (1, 1)) if kept else None


def _are_scalars(factors: Sequence[Formula]) -> bool:
    return all(factor.shape == (1, 1) for factor in factors)


class DerivationExplainer:
    """One derivation, replayed by the checker and written out.

    Args:
        claim: The claim, whose inverses exist.
        statement: What is derived.
        proof: The steps and the conclusions.
        modulus: The prime modulo which the proof computes, or 0.
        given: The chain to cite for each given equation, or `None` for one that reads x = x.
        cancel: Whether letters cancel against their inverses without mention. The replay raises `Invalid`
            if that changes something that a step needs as it was.
    """

    def __init__(
        self,
        claim: Claim,
        statement: Statement,
        proof: Derivation,
        modulus: int,
        given: Sequence[EquationChain | None],
        *,
        cancel: bool,
    ) -> None:
        self._statement = statement
        self._given = given
        self._steps = proof.steps
        self._conclusions = proof.conclusions
        ledger = Ledger(modulus)
        self._words = CancellingWords(ledger, nodes.walk(claim.formulas()) if cancel else ())
        self._checker = DerivationChecker(claim, statement, ledger)
        self._checker.words = self._words
        for step in self._steps:
            self._checker.facts.append(self._checker.step(step))
        self._chains: dict[int, EquationChain] = {}  # The chain that states each fact.

    def best_argument(self) -> DerivationArgument:
        """Return the argument with or without intermediate equations, whichever is easier to read."""
        arguments = [self._argument(inline_shared=True), self._argument(inline_shared=False)]
        return min(arguments, key=lambda argument: reading_effort(argument.items))

    def _argument(self, *, inline_shared: bool) -> DerivationArgument:
        """Write the derivation out.

        A fact that is a short sum is *inlined*: its users cite that sum's own facts, and it gets no line.
        Unless `inline_shared`, that is done only if it is used once.
        """
        use_counts = self._use_counts()
        inlined: dict[int, list[FactTerm]] = {}
        items: list[Item] = []
        for index, step in enumerate(self._steps):
            match step:
                case GivenLaw(which) if given := self._given[which]:
                    self._chains[index] = given
                    continue
                case SumRule(terms):
                    uses = self._flattened(terms, inlined)
                    only_restates = len(uses) == 1 and not uses[0].left and not uses[0].right
                    is_short = len(uses) <= _MAX_ORDERED_TERMS
                    if only_restates or (is_short and (inline_shared or use_counts[index] == 1)):
                        inlined[index] = uses
                    chain = self._chain_for_sum(index, uses)
                case TraceRule(terms):
                    chain = self._chain_for_trace(index, self._flattened(terms, inlined))
                case _:
                    chain = self._chain_for_step(index, step)
            self._chains[index] = chain
            items.append(chain)
        goals = [
            self._chain_for_goal(lhs, rhs, self._flattened(terms, inlined))
            for (lhs, rhs), terms in zip(self._statement.goals, self._conclusions, strict=True)
        ]
        return DerivationArgument(pruned([*items, *goals], goals), goals)

    # Inlining.

    def _use_counts(self) -> Counter[int]:
        """Count the terms in which each fact occurs."""
        sums = list(self._conclusions)
        sums += [step.terms for step in self._steps if isinstance(step, SumRule | TraceRule)]
        return Counter(term.fact for terms in sums for term in terms)

    def _flattened(self, terms: Sequence[FactTerm], inlined: Mapping[int, list[FactTerm]]) -> list[FactTerm]:
        """Put the inlined facts' own sums in their place, add like terms, and drop those that cancel."""
        numbers: dict[tuple[tuple[Formula, ...], int, tuple[Formula, ...]], mpq] = {}
        for term in terms:
            inner_uses = inlined.get(term.fact)
            if inner_uses is None or not self._can_inline(term.fact, inner_uses, (*term.left, *term.right)):
                inner_uses = [FactTerm(mpq(1), (), term.fact, ())]
            for inner in inner_uses:
                key = (
                    self._cancelled((*term.left, *inner.left)),
                    inner.fact,
                    self._cancelled((*inner.right, *term.right)),
                )
                numbers[key] = self._words.ledger.reduced(numbers.get(key, 0) + term.number * inner.number)
        uses = [FactTerm(number, *key) for key, number in numbers.items() if number]
        return [use for use in uses if self._value(use)]

    def _can_inline(self, fact: int, inner_uses: Sequence[FactTerm], around: Sequence[Formula]) -> bool:
        """Tell whether a fact's own sum can take its place among these factors.

        A 1×1 fact may stand between any two factors, but the matrices in its own sum may not.
        """
        if not self._is_scalar(fact) or _are_scalars(around):
            return True
        return all(
            self._is_scalar(use.fact) and _are_scalars(use.left) and not use.right for use in inner_uses
        )

    def _is_scalar(self, fact: int) -> bool:
        return self._checker.facts[fact].shape == (1, 1)

    def _cancelled(self, factors: Sequence[Formula]) -> tuple[Formula, ...]:
        """Drop neighbouring factors that cancel."""
        words = self._words
        kept: list[Formula] = []
        for factor in factors:
            may_cancel = kept and kept[-1].shape == factor.shape
            if may_cancel and words.product(words.expand(kept[-1]), words.expand(factor)) == ONE:
                kept.pop()
            else:
                kept.append(factor)
        return tuple(kept)

    def _value(self, *uses: FactTerm) -> Polynomial:
        """Return the sum of some terms, multiplied out."""
        return self._checker.combination(uses).terms

    def _minus(self, a: Polynomial, b: Polynomial) -> Polynomial:
        return self._words.total([(1, a), (-1, b)])

    # The chain that states a fact.

    def _sides(self, index: int) -> tuple[Polynomial, Polynomial]:
        """Write a fact as an equation. Its multiple of I goes to the right, or else its negative terms do."""
        terms = self._checker.facts[index].terms
        if _IDENTITY in terms and len(terms) > 1:
            moved = {_IDENTITY: terms[_IDENTITY]}
        else:
            moved = {monomial: c for monomial, c in terms.items() if self._words.signed(c) < 0}
        if len(moved) == len(terms):
            return terms, {}
        return {monomial: c for monomial, c in terms.items() if monomial not in moved}, self._minus({}, moved)

    def _multiplied_out(self, index: int, reason: Phrase) -> EquationChain:
        """State a fact in one line, with both sides multiplied out."""
        shape = self._checker.facts[index].shape
        return EquationChain([self._words.written(side, shape) for side in self._sides(index)], [reason])

    def _citation(self, use: FactTerm) -> Phrase:
        return self._chains[use.fact], *multiplied_by(_multiplier(use.left), _multiplier(use.right))

    def _chain_for_sum(self, index: int, uses: Sequence[FactTerm]) -> EquationChain:
        if len(uses) > 1:
            left, right = self._sides(index)
            return self._rewriting(left, right, self._checker.facts[index].shape, uses)
        return self._multiplied_out(index, self._citation(uses[0]) if uses else ("cancel",))

    def _chain_for_trace(self, index: int, uses: Sequence[FactTerm]) -> EquationChain:
        reason: Phrase
        if len(uses) > 1:
            reason = "traces of multiples of ", *comma_list(self._chains[use.fact] for use in uses)
        elif uses:
            reason = "trace of ", *self._citation(uses[0])
        else:
            reason = ("cancel",)
        return self._multiplied_out(index, reason)

    def _reason_for_step(self, step: Law | RuleOfOneFact) -> Phrase:
        match step:
            case TransposeRule():
                return "transpose ", self._chains[step.fact]
            case SwapRule():
                return self._chains[step.fact], ", turned round: ", step.p, " is square"
            case SquaresRule():
                return self._chains[step.fact], " is a sum of squares"
            case InverseLaw():
                return "definition of ", step.inverse
            case DetEqualLaw():
                given = self._given[step.equation]
                return ("det of ", given) if given else ("the same matrix",)
            case Law():
                return (step.reason,)
            case _:
                assert_never(step)

    def _chain_for_step(self, index: int, step: Law | RuleOfOneFact) -> EquationChain:
        """State a law, or a fact that follows from one other."""
        reason = self._reason_for_step(step)
        # A law reads best as it is stated, but one about a sum has to show the terms that it rewrites.
        inverse_stays = isinstance(step, InverseLaw) and bool(self._checker.facts[index].terms)
        if isinstance(step, Law) and not step.shows_terms and not inverse_stays:
            law = self._checker.premises.apply(step)
            if isinstance(law, nodes.Difference):
                return equation(law.left, law.right, *reason)
        return self._multiplied_out(index, reason)

    # Rewriting one side into the other.

    def _rewriting(
        self, start: Polynomial, end: Polynomial, shape: Shape, uses: Sequence[FactTerm]
    ) -> EquationChain:
        """Go from one polynomial to another, where the terms add up to their difference."""
        chain = EquationChain([self._words.written(start, shape)], [])
        current = start
        for line in self._lines(start, uses):
            current = self._minus(current, self._value(*line))
            chain.sides.append(self._words.written(current, shape))
            chain.reasons.append(self._reason_for_line(line))
        require(current == end)
        return chain

    def _lines(self, start: Polynomial, uses: Sequence[FactTerm]) -> list[list[FactTerm]]:
        """Divide the terms of a sum into those of each line."""
        if len(uses) > _MAX_ORDERED_TERMS:
            facts = dict.fromkeys(use.fact for use in uses)
            if len(facts) > _MAX_ORDERED_TERMS:
                return [list(uses)]
            return [[use for use in uses if use.fact == fact] for fact in facts]
        lines: list[list[FactTerm]] = []
        for use in self._in_best_order(start, uses):
            if lines and self._can_share_line(use, lines[-1]):
                lines[-1].append(use)
            else:
                lines.append([use])
        return lines

    def _in_best_order(self, start: Polynomial, uses: Sequence[FactTerm]) -> list[FactTerm]:
        """Order the terms greedily, each time taking the one that leaves the shortest expression.

        Terms that meet nothing in the expression come last, since they would appear out of thin air.
        """
        ordered = []
        current = start
        waiting = {use: self._value(use) for use in uses}
        while waiting:
            after = {use: self._minus(current, value) for use, value in waiting.items()}
            best = min(after, key=lambda use: (current.keys().isdisjoint(waiting[use]), _length(after[use])))
            ordered.append(best)
            current = after[best]
            del waiting[best]
        return ordered

    def _can_share_line(self, use: FactTerm, line: Sequence[FactTerm]) -> bool:
        """Tell whether a term may join a line: it must use the same fact, on other monomials."""
        if use.fact != line[0].fact or len(line) >= _MAX_TERMS_PER_LINE:
            return False
        return all(self._value(use).keys().isdisjoint(self._value(other)) for other in line)

    def _place(self, use: FactTerm) -> Phrase:
        """Say where in a word a fact is used. A scalar has no place."""
        if self._is_scalar(use.fact):
            return ()
        before = _multiplier([factor for factor in use.left if factor.shape != (1, 1)])
        after = _multiplier([factor for factor in use.right if factor.shape != (1, 1)])
        if before is not None and after is not None:
            return " between ", before, " and ", after
        if before is not None:
            return " after ", before
        if after is not None:
            return " before ", after
        return ()

    def _reason_for_line(self, line: Sequence[FactTerm]) -> Phrase:
        cited = "by ", *comma_list(self._chains[use.fact] for use in line)
        places = [self._place(use) for use in line]
        match places:
            case [place]:
                return *cited, *place
            case [first, second] if first or second:
                return *cited, *(first or (" alone",)), ", and", *(second or (" alone",))
        return *cited, f", in {len(line)} places"

    def _chain_for_goal(self, lhs: Formula, rhs: Formula, uses: Sequence[FactTerm]) -> EquationChain:
        """Go from one side to the other: from the longer one, unless the other way is much easier."""
        shrinking = self._chain_between(lhs, rhs, uses)
        growing = self._chain_between(rhs, lhs, [replace(use, number=-use.number) for use in uses])
        if _length(self._words.expand(lhs)) < _length(self._words.expand(rhs)):
            shrinking, growing = growing, shrinking
        chain = shrinking
        if reading_effort([growing]) + _EFFORT_OF_GROWING < reading_effort([shrinking]):
            chain = growing
        if len(uses) == 1:  # A goal that only repeats a derived fact takes that fact's place.
            cited = self._chains[uses[0].fact]
            if cited.sides == chain.sides and cited not in self._given:
                chain.reasons = list(cited.reasons)
        return chain

    def _chain_between(self, first: Formula, last: Formula, uses: Sequence[FactTerm]) -> EquationChain:
        """Rewrite one formula into another, with a line to multiply out each that needs it."""
        chain = self._rewriting(self._words.expand(first), self._words.expand(last), first.shape, uses)
        starts_as_written = _is_written_as(first, chain.sides[0])
        ends_as_written = _is_written_as(last, chain.sides[-1])
        if not uses and starts_as_written:
            return equation(last, first, "multiply out")
        if not uses and ends_as_written:
            return equation(first, last, "multiply out")
        if not starts_as_written:
            chain.sides.insert(0, as_written(first))
            chain.reasons.insert(0, ("multiply out",))
        if not ends_as_written:
            chain.sides.append(as_written(last))
            chain.reasons.append(("multiply this side out",))
        return chain


def _is_written_as(formula: Formula, side: WrittenSum) -> bool:
    """Tell whether a formula is this sum already, but for the order of its terms and brackets."""
    found: Counter[tuple[Coefficient, tuple[Formula, ...]]] = Counter()
    waiting: list[tuple[Coefficient, Formula]] = [(1, formula)]
    while waiting:
        if len(found) + len(waiting) > len(side.terms) + 1:  # Too many terms, even if one of them is 0.
            return False
        number, part = waiting.pop()
        match part:
            case nodes.Sum(left, right):
                waiting += [(number, left), (number, right)]
            case nodes.Difference(left, right):
                waiting += [(number, left), (-number, right)]
            case nodes.Scaled(factor, operand):
                waiting.append((number * factor, operand))
            case nodes.Zero():
                pass
            case _:
                found[number, _unbracketed([part])] += 1
    return found == Counter((number, _unbracketed(factors)) for number, factors in side.terms)


def _unbracketed(products: Sequence[Formula]) -> tuple[Formula, ...]:
    """List the factors of some products, without identities."""
    factors = [factor for product in products for factor in desugar.factors(product)]
    return tuple(factor for factor in factors if not isinstance(factor, nodes.Identity))
