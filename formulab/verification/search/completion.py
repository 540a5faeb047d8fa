"""Buchberger's completion for words with commuting scalars, which records how it got each polynomial.

Monomials are ordered, longer words first. A fact "leading monomial + smaller terms = 0" is then a *rule*
that rewrites its leading monomial into the smaller terms. Where the leading monomials of two rules
overlap, one word can be rewritten in two ways, and the difference of the results is a new fact. If the
rules do not reduce it to zero, it becomes a rule too. This need not end, so the caller asks for one rule
at a time, and tries after each whether its goal reduces to zero.

("Rule" here always means such a rewriting rule, except in the names of the checker's steps.)

Three things are special to matrices. Rules also rewrite inside 1×1 words and traces, which are scalars;
the trace of a fact is a fact; and a one-sided inverse of a square matrix is two-sided.
"""

from __future__ import annotations

import heapq
import itertools
import math
from collections.abc import Sequence
from typing import TypeAlias

from formulab.formulas.nodes import Shape
from formulab.verification.checker.steps import (
    SwapRule,
)
from formulab.verification.search.algebra import (
    UNIT,
    Monomial,
    Polynomial,
    WordAlgebra,
    extra_steps,
    scalar_product,
)
from formulab.verification.search.facts import (
    ONE,
    DerivedFact,
    FactMultiple,
    SearchStep,
    SumOfFacts,
    fact_alone,
    scaled,
)

URGENT = 0
"""The priority of facts that wait to become rules. Overlaps come later, by the length of their monomial."""
_LOOKUPS_PER_STEP = 8  # Looking a subword up among the rules is this much cheaper than a step of the budget.

_Match: TypeAlias = tuple[str, str, int, str]
"""(scalars, left, index, right): scalars × left × the rule with that index × right has a given lead."""


def _quotient(scalars: str, divisor: str) -> str | None:
    """Divide one product of scalars by another, or return `None` if it is not a multiple of that."""
    for scalar in divisor:
        if scalar not in scalars:
            return None
        scalars = scalars.replace(scalar, "", 1)
    return scalars


def _cofactor(scalars: str, other: str) -> str:
    """Return what a product of scalars must be multiplied by to become a multiple of another."""
    for scalar in scalars:
        other = other.replace(scalar, "", 1)
    return other


class Completion:
    """The facts derived so far, the rules among them, and a queue of sums that may give new rules.

    Attributes:
        facts: Every fact, rule or not. Others refer to a fact by its index here.
        uses_transposes: Whether the transposes of facts can be of use for the claim.
        uses_traces: Whether their traces can be.
    """

    def __init__(self, algebra: WordAlgebra, *, uses_transposes: bool, uses_traces: bool) -> None:
        self.algebra = algebra
        self.uses_transposes = uses_transposes
        self.uses_traces = uses_traces
        self.facts: list[DerivedFact] = []
        self._rules: dict[str, dict[str, int]] = {}  # Indices of monic facts, by leading word and scalars.
        self._rule_lengths: list[int] = []  # The lengths of the leading words, ascending.
        self._traced_words: list[str] = []  # The words whose traces are scalars.
        self._queue: list[tuple[int, int, Sequence[FactMultiple]]] = []
        self._arrivals = itertools.count()  # Breaks ties in the queue: first come, first served.

    def record(self, step: SearchStep | None, polynomial: Polynomial, shape: Shape) -> int:
        """Note a fact without rewriting by it, and return its index."""
        terms = len(polynomial)
        if isinstance(step, SumOfFacts) and not step.traced:
            terms += len(step.multiples)
        self.algebra.budget.keep(terms)
        self.facts.append(DerivedFact(polynomial, shape, step))
        return len(self.facts) - 1

    def enqueue_fact(self, index: int, priority: int = URGENT) -> None:
        """Queue a recorded fact to become a rule."""
        self._enqueue([fact_alone(index)], priority)

    def _enqueue(self, multiples: Sequence[FactMultiple], priority: int) -> None:
        self.algebra.budget.keep(len(multiples))
        heapq.heappush(self._queue, (priority, next(self._arrivals), multiples))

    def _sort_key(self, monomial: Monomial) -> tuple[int, str, int, str]:
        """Return a key by which the leading monomial comes first. It holds the word and the scalars."""
        scalars, word = monomial
        return -len(word), word, -sum(map(self.algebra.scalar_lengths.__getitem__, scalars)), scalars

    def _matching_rule(self, scalars: str, word: str) -> _Match | None:
        """Find a rule whose leading monomial divides this one: a shortest, as far left as it occurs."""
        budget = self.algebra.budget
        budget.spend(1 + len(word) * len(self._rule_lengths) // _LOOKUPS_PER_STEP)
        for length in self._rule_lengths:
            last_start = len(word) - length if length else 0
            for start in range(last_start + 1):
                rules = self._rules.get(word[start : start + length])
                if not rules:
                    continue
                budget.spend(len(rules) // _LOOKUPS_PER_STEP)
                for divisor, index in rules.items():
                    quotient = _quotient(scalars, divisor)
                    if quotient is not None:
                        return quotient, word[:start], index, word[start + length :]
        return None

    def reduce(self, polynomial: Polynomial) -> tuple[Polynomial, list[FactMultiple]]:
        """Rewrite a polynomial by the rules until none applies.

        Returns:
            The remainder, leading term first, and multiples of rules that add up to what was taken away.
        """
        algebra = self.algebra
        pending = dict(polynomial)
        heap = sorted(map(self._sort_key, pending))
        remainder: Polynomial = {}
        used: list[FactMultiple] = []
        while heap:
            _, word, _, scalars = heapq.heappop(heap)
            number = algebra.reduced(pending.pop((scalars, word)))
            if not number:
                continue
            if found := self._matching_rule(scalars, word):
                quotient, left, index, right = found
                used.append(FactMultiple(number, quotient, left, index, right))
                rule = self.facts[index].terms
                algebra.budget.spend(len(rule) * (1 + extra_steps(number)))
                algebra.budget.hold(len(pending) + len(used))
                replacement = [
                    ((scalar_product(quotient, rule_scalars), left + rule_word + right), -number * c)
                    for (rule_scalars, rule_word), c in itertools.islice(rule.items(), 1, None)
                ]
            else:  # Rewriting may have left a 1×1 subword, which is to become a scalar.
                normal = algebra.monomial(scalars, word)
                if normal == (scalars, word):
                    remainder[normal] = number
                    continue
                replacement = [(normal, number)]
            for monomial, c in replacement:
                if monomial not in pending:
                    heapq.heappush(heap, self._sort_key(monomial))
                pending[monomial] = pending.get(monomial, 0) + c
        return remainder, used

    def _total(self, multiples: Sequence[FactMultiple]) -> Polynomial:
        """Add up multiples of facts."""
        return self.algebra.total(
            ((scalar_product(scalars, fact_scalars), left + fact_word + right), number * c)
            for number, scalars, left, index, right in multiples
            for (fact_scalars, fact_word), c in self.facts[index].terms.items()
        )

    def _shape(self, multiple: FactMultiple) -> Shape:
        """Return the shape of a multiple of a fact, as a matrix."""
        left, right = multiple.left, multiple.right
        rows, columns = self.facts[multiple.fact].shape
        if (rows, columns) == (1, 1):  # A scalar takes no room in the word.
            left = right = left + right
        if left:
            rows = self.algebra.atoms[left[0]].shape[0]
        if right:
            columns = self.algebra.atoms[right[-1]].shape[1]
        return rows, columns

    def next_rule(self, up_to_priority: float = math.inf) -> int | None:
        """Work through the queue until there is one more rule, and return its index.

        Returns `None` once nothing of this priority or a more urgent one is left.
        """
        while True:
            self._define_new_scalars()
            if not self._queue:
                return None
            priority, _, multiples = self._queue[0]
            if priority > up_to_priority:
                return None
            heapq.heappop(self._queue)
            self.algebra.budget.keep(-len(multiples))
            index = self._rule_from(multiples)
            if index is not None:
                return index

    def _rule_from(self, multiples: Sequence[FactMultiple]) -> int | None:
        """Reduce a sum of facts, and make a rule of what remains. Return its index, if there is one."""
        algebra = self.algebra
        remainder, used = self.reduce(self._total(multiples))
        shape = self._shape(multiples[0])
        lead = next(iter(remainder), UNIT)
        lead_scalars, lead_word = lead
        # An empty remainder says nothing.
        # A remainder s·I says only that s or the dimension is 0, which no rule can express.
        if not lead_word and not (lead_scalars and shape == (1, 1)):
            return None
        scale = algebra.reduced(1 / remainder[lead])
        monic = {monomial: algebra.reduced(scale * c) for monomial, c in remainder.items()}
        index = self.record(SumOfFacts(scaled(scale, multiples) + scaled(-scale, used), shape), monic, shape)
        self._add_rule(lead, index)
        self._swap_one_sided_inverse(index)
        if self.uses_traces and lead_word and shape[0] == shape[1]:
            self._enqueue_trace(fact_alone(index), len(lead_word))
        return index

    def _add_rule(self, lead: Monomial, index: int) -> None:
        """Start to rewrite by a monic fact, and queue its overlaps with the rules and the traced words."""
        scalars, word = lead
        older = [
            ((other_scalars, other_word), other)
            for other_word, rules in self._rules.items()
            for other_scalars, other in rules.items()
        ]
        self.algebra.budget.spend(len(older) * (1 + len(word) // 2))
        self._rules.setdefault(word, {})[scalars] = index
        for other_lead, other in older:
            other_scalars, other_word = other_lead
            if word in other_word and _quotient(other_scalars, scalars) is not None:
                # The new rule rewrites the older one, which goes back into the queue to be reduced.
                del self._rules[other_word][other_scalars]
                self.enqueue_fact(other)
            else:
                self._enqueue_overlaps(lead, index, other_lead, other)
                self._enqueue_overlaps(other_lead, other, lead, index)
        self._enqueue_overlaps(lead, index, lead, index)
        self._rules = {lead_word: rules for lead_word, rules in self._rules.items() if rules}
        self._rule_lengths = sorted(set(map(len, self._rules)))
        for traced in self._traced_words:
            self._rewrite_in_trace(traced, word, index)

    def _enqueue_overlaps(self, first_lead: Monomial, first: int, second_lead: Monomial, second: int) -> None:
        """Queue the difference of two rules on each monomial in which the second starts inside the first."""
        first_scalars, first_word = first_lead
        second_scalars, second_word = second_lead
        if second_word:
            starts = len(first_word)
        elif set(first_scalars).isdisjoint(second_scalars):
            return  # Coprime leading monomials give nothing new (Buchberger's criterion).
        elif not first_word and first >= second:
            return  # Two rules on scalars alone overlap in one way, not one for each order.
        else:
            starts = 1
        for start in range(starts):
            lies_inside = first != second and first_word.startswith(second_word, start)
            sticks_out = (
                start > 0
                and start + len(second_word) > len(first_word)
                and second_word.startswith(first_word[start:])
            )
            if not lies_inside and not sticks_out:
                continue
            after_first = second_word[len(first_word) - start :]
            after_second = first_word[start + len(second_word) :]
            first_cofactor = _cofactor(first_scalars, second_scalars)
            second_cofactor = _cofactor(second_scalars, first_scalars)
            difference = [
                FactMultiple(ONE, first_cofactor, "", first, after_first),
                FactMultiple(-ONE, second_cofactor, first_word[:start], second, after_second),
            ]
            length = len(first_word) + len(after_first) + len(first_scalars) + len(first_cofactor)
            self._enqueue(difference, length)

    def _define_new_scalars(self) -> None:
        """Tie each new scalar to its word, so that what rewrites the word rewrites the scalar."""
        algebra = self.algebra
        while algebra.new_scalars:
            scalar, word = algebra.new_scalars.pop()
            if word and algebra.atoms[word[0]].shape[0] != 1:
                self._define_trace(word)
            elif len(word) > 1:
                self._define_inner_product(scalar, word)

    def _define_trace(self, word: str) -> None:
        """Apply the rules inside the trace of a word, now and whenever a rule is added."""
        spellings = [word]
        if self.uses_transposes:
            spellings.append(self.algebra.transposed_word(word))
        for traced in dict.fromkeys(spellings):
            self._traced_words.append(traced)
            for lead_word, rules in self._rules.items():
                for index in rules.values():
                    self._rewrite_in_trace(traced, lead_word, index)

    def _define_inner_product(self, scalar: str, word: str) -> None:
        """Add the rules that rewrite a 1×1 word, and its transpose, into their scalar."""
        for spelling in dict.fromkeys([word, self.algebra.transposed_word(word)]):
            index = self.record(None, {("", spelling): ONE, (scalar, ""): -ONE}, (1, 1))
            if self._matching_rule("", spelling):
                self.enqueue_fact(index)
            else:
                self._add_rule(("", spelling), index)

    def _rewrite_in_trace(self, traced: str, lead_word: str, index: int) -> None:
        """If a rotation of a traced word starts with a rule's word, queue tr(rule × the rest of it)."""
        if not 0 < len(lead_word) <= len(traced):
            return
        rotations = traced + traced
        start = rotations.find(lead_word)
        if start >= 0:
            rest = rotations[start + len(lead_word) : start + len(traced)]
            self._enqueue_trace(FactMultiple(ONE, "", "", index, rest), URGENT)

    def _enqueue_trace(self, multiple: FactMultiple, priority: int) -> None:
        shape = self._shape(multiple)
        trace = self.algebra.trace(self._total([multiple]), shape[0])
        self.enqueue_fact(self.record(SumOfFacts([multiple], shape, traced=True), trace, (1, 1)), priority)

    def _swap_one_sided_inverse(self, index: int) -> None:
        """If a fact says P Q = c I, where P or Q is a single square letter, queue Q P = c I."""
        algebra = self.algebra
        terms, shape, _ = self.facts[index]
        product = {monomial: c for monomial, c in terms.items() if monomial != UNIT}
        if UNIT not in terms or not all(word for _, word in product):
            return
        number = algebra.reduced(-terms[UNIT])

        def is_one_square_letter(letters: list[str]) -> bool:
            return len(set(letters)) == 1 and algebra.atoms[letters[0]].shape == shape

        first_letters = [word[0] for _, word in product]
        if is_one_square_letter(first_letters):
            p = algebra.atoms[first_letters[0]]
            q = algebra.formula({(scalars, word[1:]): c for (scalars, word), c in product.items()}, shape)
            swapped = {(scalars, word[1:] + word[:1]): c for (scalars, word), c in terms.items()}
            self.enqueue_fact(self.record(SwapRule(index, p, q, number), swapped, shape))
        last_letters = [word[-1] for _, word in product]
        if is_one_square_letter(last_letters):
            p = algebra.formula({(scalars, word[:-1]): c for (scalars, word), c in product.items()}, shape)
            q = algebra.atoms[last_letters[0]]
            swapped = {(scalars, word[-1:] + word[:-1]): c for (scalars, word), c in terms.items()}
            self.enqueue_fact(self.record(SwapRule(index, p, q, number), swapped, shape))
