"""Buchberger's completion for words with commuting scalars, which records how it got each polynomial."""

from __future__ import annotations

import heapq
import itertools
from collections.abc import Sequence
from typing import Any, NamedTuple, TypeAlias

from gmpy2 import mpq

from formulab.formulas import eye
from formulab.formulas.nodes import Shape
from formulab.verification.checking.derivation import RULES
from formulab.verification.search.algebra import UNIT, Algebra, Monomial, Polynomial, merged

Term: TypeAlias = tuple[Any, str, str, int, str]
"""A number, times scalars, times a word, times the fact at an index, times a word."""
_ONE = mpq(1)


class Fact(NamedTuple):
    """A polynomial that is zero, with the step that shows it. The checker needs none for `None`."""

    terms: Polynomial
    shape: Shape
    step: tuple[Any, ...] | None


def _quotient(scalars: str, divisor: str) -> str | None:
    for scalar in divisor:
        if scalar not in scalars:
            return None
        scalars = scalars.replace(scalar, "", 1)
    return scalars


def _missing(scalars: str, other: str) -> str:
    """Return what the first product of scalars lacks of the second."""
    for scalar in scalars:
        other = other.replace(scalar, "", 1)
    return other


def alone(index: int) -> list[Term]:
    """Return the terms of one fact by itself."""
    return [(_ONE, "", "", index, "")]


class Completion:
    """Facts, the rewriting rules among them, and work to do.

    Attributes:
        transposes: Whether transposed facts can be of use.
        traces: Whether the traces of facts can be.
    """

    def __init__(self, algebra: Algebra, *, transposes: bool, traces: bool) -> None:
        self.algebra, self.transposes, self.traces = algebra, transposes, traces
        self.facts: list[Fact] = []
        self._rules: dict[str, dict[str, int]] = {}  # Monic facts by their leading word and scalars.
        self._lengths: list[int] = []
        self._cycles: list[str] = []  # The words whose traces are scalars.
        self._queue: list[tuple[int, int, Sequence[Term]]] = []
        self._arrival = itertools.count()

    def record(self, step: tuple[Any, ...] | None, polynomial: Polynomial, shape: Shape) -> int:
        """Note a fact without rewriting by it, and return its index."""
        self.algebra.budget.keep(len(polynomial) + (len(step[1]) if step and step[0] == "sum" else 0))
        self.facts.append(Fact(polynomial, shape, step))
        return len(self.facts) - 1

    def push(self, length: int, terms: Sequence[Term]) -> None:
        """Put a sum of facts in the queue, the shortest first."""
        self.algebra.budget.keep(len(terms))
        heapq.heappush(self._queue, (length, next(self._arrival), terms))

    def assume(self, step: tuple[Any, ...] | None, polynomial: Polynomial, shape: Shape) -> int:
        """Add a fact to rewrite by, and return its index."""
        self.push(0, alone(index := self.record(step, polynomial, shape)))
        return index

    def _order(self, monomial: Monomial) -> tuple[int, str, int, str]:
        scalars, word = monomial
        return -len(word), word, -sum(map(self.algebra.weights.__getitem__, scalars)), scalars

    def _divisor(self, scalars: str, word: str) -> tuple[str, str, int, str] | None:
        self.algebra.budget.spend(1 + len(word) * len(self._lengths) // 8)
        for length in self._lengths:
            for start in range(len(word) - length + 1 if length else 1):
                if rules := self._rules.get(word[start : start + length]):
                    self.algebra.budget.spend(len(rules) // 8)
                    for divisor, index in rules.items():
                        if (rest := _quotient(scalars, divisor)) is not None:
                            return rest, word[:start], index, word[start + length :]
        return None

    def reduce(self, polynomial: Polynomial) -> tuple[Polynomial, list[Term]]:
        """Return the remainder, and terms that add up to `polynomial` minus the remainder."""
        algebra, work = self.algebra, dict(polynomial)
        heap = sorted(map(self._order, work))
        remainder: Polynomial = {}
        used: list[Term] = []
        while heap:
            _, word, _, scalars = heapq.heappop(heap)
            if not (number := algebra.number(work.pop((scalars, word)))):
                continue
            if found := self._divisor(scalars, word):
                rest, left, index, right = found
                used.append((number, rest, left, index, right))
                tail = itertools.islice(self.facts[index].terms.items(), 1, None)
                algebra.budget.spend(len(self.facts[index].terms) * (1 + algebra.length(number)))
                algebra.budget.hold(len(work) + len(used))
                smaller = [((merged(rest, s), left + w + right), -number * c) for (s, w), c in tail]
            elif (closed := algebra.closed(scalars, word))[1] != word:
                smaller = [(closed, number)]
            else:
                remainder[scalars, word] = number
                continue
            for monomial, c in smaller:
                if monomial not in work:
                    heapq.heappush(heap, self._order(monomial))
                work[monomial] = work.get(monomial, 0) + c
        return remainder, used

    def combination(self, terms: Sequence[Term]) -> Polynomial:
        """Add up a sum of facts."""
        return self.algebra.total(
            ((merged(rest, s), u + w + v), k * c)
            for k, rest, u, i, v in terms
            for (s, w), c in self.facts[i].terms.items()
        )

    def _shape(self, term: Term) -> Shape:
        _, _, left, index, right = term
        atoms, (rows, columns) = self.algebra.atoms, self.facts[index].shape
        if (rows, columns) == (1, 1) and left + right:  # A scalar takes no room in the word.
            left = right = left + right
        return atoms[left[0]].shape[0] if left else rows, atoms[right[-1]].shape[1] if right else columns

    def _define_scalars(self) -> None:
        """Tie each new scalar to its word, so that what rewrites the word rewrites the scalar."""
        algebra = self.algebra
        while algebra.fresh:
            scalar, word = algebra.fresh.pop()
            if word and algebra.atoms[word[0]].shape[0] != 1:
                for cycle in dict.fromkeys([word, algebra.flipped(word)][: 1 + self.transposes]):
                    self._cycles.append(cycle)
                    for lead, rules in self._rules.items():
                        for index in rules.values():
                            self._rewrite_cycle(cycle, lead, index)
            elif len(word) > 1:
                for each in dict.fromkeys([word, algebra.flipped(word)]):
                    index = self.record(None, {("", each): _ONE, (scalar, ""): -_ONE}, (1, 1))
                    if self._divisor("", each):
                        self.push(0, alone(index))
                    else:
                        self._adopt(("", each), index)

    def _assume_trace(self, term: Term, length: int) -> None:
        trace = self.algebra.trace(self.combination([term]), self._shape(term)[0])
        self.push(length, alone(self.record(("trace", [term], self._shape(term)), trace, (1, 1))))

    def _rewrite_cycle(self, cycle: str, lead: str, index: int) -> None:
        if 0 < len(lead) <= len(cycle) and (start := (cycle + cycle).find(lead)) >= 0:
            self._assume_trace(
                (_ONE, "", "", index, (cycle + cycle)[start + len(lead) : start + len(cycle)]), 0
            )

    def advance(self, longest: float = float("inf")) -> int | None:
        """Work until there is one more rule, and return its index; or `None` if no work is short enough."""
        algebra = self.algebra
        while True:
            self._define_scalars()
            if not self._queue or self._queue[0][0] > longest:
                return None
            terms = heapq.heappop(self._queue)[2]
            algebra.budget.keep(-len(terms))
            remainder, used = self.reduce(self.combination(terms))
            shape, lead = self._shape(terms[0]), next(iter(remainder), UNIT)
            # A remainder s·I says only that s or the dimension is 0, which no rule can express.
            if lead[1] or (lead[0] and shape == (1, 1)):
                scale = algebra.number(1 / remainder[lead])
                parts = [(scale * k, *rest) for k, *rest in terms] + [
                    (-scale * k, *rest) for k, *rest in used
                ]
                monic = {monomial: algebra.number(scale * c) for monomial, c in remainder.items()}
                self._adopt(lead, index := self.record(("sum", parts, shape), monic, shape))
                self._rotate(index)
                if self.traces and lead[1] and shape[0] == shape[1]:
                    self._assume_trace(alone(index)[0], len(lead[1]))
                return index

    def _adopt(self, lead: Monomial, index: int) -> None:
        scalars, word = lead
        others = [(s, w, i) for w, rules in self._rules.items() for s, i in rules.items()]
        self.algebra.budget.spend(len(others) * (1 + len(word) // 2))
        self._rules.setdefault(word, {})[scalars] = index
        for s, w, i in others:
            if word in w and _quotient(s, scalars) is not None:
                del self._rules[w][s]
                self.push(0, alone(i))
            else:
                self._overlap(lead, index, (s, w), i)
                self._overlap((s, w), i, lead, index)
        self._overlap(lead, index, lead, index)
        self._rules = {w: rules for w, rules in self._rules.items() if rules}
        self._lengths = sorted({len(w) for w in self._rules})
        for cycle in self._cycles:
            self._rewrite_cycle(cycle, word, index)

    def _overlap(self, a: Monomial, i: int, b: Monomial, j: int) -> None:
        """Queue the two rewritings of each monomial in which b starts inside a."""
        (s, first), (t, second) = a, b
        if not second and (set(s).isdisjoint(t) or (not first and i >= j)):
            return
        for start in range(len(first) if second else 1):
            inside = first.startswith(second, start) and (i != j)
            if inside or (start and second.startswith(first[start:]) and start + len(second) > len(first)):
                longer, shorter = second[len(first) - start :], first[start + len(second) :]
                terms = [
                    (_ONE, _missing(s, t), "", i, longer),
                    (-_ONE, _missing(t, s), first[:start], j, shorter),
                ]
                self.push(len(first) + len(longer) + len(s) + len(terms[0][1]), terms)

    def _rotate(self, index: int) -> None:
        """A one-sided inverse of a square matrix is two-sided."""
        algebra, (terms, shape, _) = self.algebra, self.facts[index]
        rest = {monomial: c for monomial, c in terms.items() if monomial != UNIT}
        if UNIT not in terms or not all(word for _, word in rest):
            return
        for cut in (1, -1):
            ends = {word[:1] if cut == 1 else word[-1:] for _, word in rest}
            if len(ends) == 1 and (end := algebra.atoms[ends.pop()]).shape == shape:
                other = algebra.formula(
                    {(s, w[1:] if cut == 1 else w[:-1]): c for (s, w), c in rest.items()}, shape
                )
                step = (
                    "swap",
                    index,
                    *((end, other) if cut == 1 else (other, end)),
                    algebra.number(-terms[UNIT]),
                )
                self.assume(step, {(s, w[cut:] + w[:cut]): c for (s, w), c in terms.items()}, shape)

    def proof(self, conclusions: Sequence[tuple[Sequence[Term], Shape]]) -> tuple[Any, ...]:
        """Write out the steps that the conclusions rest on, as the checker reads them."""
        algebra, needed = self.algebra, {term[3] for terms, _ in conclusions for term in terms}
        for index in reversed(range(len(self.facts))):
            if index in needed and (step := self.facts[index].step) and step[0] in RULES:
                needed.update([term[3] for term in step[1]] if step[0] in ("sum", "trace") else [step[1]])
        number: dict[int, int] = {}

        def written(terms: Sequence[Term], shape: Shape) -> tuple[Any, ...]:
            found = []
            for k, scalars, u, i, v in (term for term in terms if term[3] in number):
                left = [*map(algebra.scalars.get, scalars), *map(algebra.atoms.get, u)]
                left += [eye(shape[0])] * (not u + v and self.facts[i].shape != shape)
                found.append((algebra.number(k), tuple(left), number[i], tuple(map(algebra.atoms.get, v))))
            return tuple(found)

        steps: list[tuple[Any, ...]] = []
        for index in sorted(needed):
            step = self.facts[index].step or ("",)
            rule, rest = step[0], list[Any](step[1:])
            if rule in ("sum", "trace"):
                rest = [written(*rest)]
            elif rule in RULES:
                rest[0] = number.get(rest[0])
            if rule and (rule not in RULES or rest[0] not in ((), None)):  # Others are 0 = 0 to the checker.
                number[index] = len(steps)
                steps.append((rule, *rest))
        return tuple(steps), tuple(written(*conclusion) for conclusion in conclusions)
