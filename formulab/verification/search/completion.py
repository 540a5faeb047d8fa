"""Noncommutative Buchberger completion that records how it got each polynomial."""

from __future__ import annotations

import heapq
import itertools
from typing import Any, TypeAlias

from gmpy2 import mpq

from formulab.verification.search.algebra import Algebra, Polynomial

Term: TypeAlias = tuple[Any, str, int, str]
"""A number times a word, times the fact at an index, times a word."""


_DERIVED = ("sum", "transpose", "rotate", "swap")  # The rules that start from earlier facts.


class Completion:
    """Facts (polynomials known to be zero), the rewriting rules among them, and work to do."""

    def __init__(self, algebra: Algebra) -> None:
        self.algebra = algebra
        self.facts: list[Polynomial] = []
        self.steps: list[tuple[Any, ...]] = []
        self._rules: dict[str, int] = {}  # Monic facts by their leading word.
        self._lengths: list[int] = []
        self._queue: list[tuple[int, int, list[Term]]] = []
        self._arrival = itertools.count()

    def _record(self, step: tuple[Any, ...], polynomial: Polynomial) -> int:
        self.steps.append(step)
        self.facts.append(polynomial)
        return len(self.facts) - 1

    def _push(self, length: int, terms: list[Term]) -> None:
        heapq.heappush(self._queue, (length, next(self._arrival), terms))

    def assume(self, step: tuple[Any, ...], polynomial: Polynomial) -> int:
        """Add a fact that a rule of the checker gives, and return its index."""
        index = self._record(step, polynomial)
        self._push(0, [(mpq(1), "", index, "")])
        return index

    def _divisor(self, word: str) -> tuple[str, int, str] | None:
        self.algebra.budget.spend(1 + len(word) * len(self._lengths) // 8)
        for length in self._lengths:
            for start in range(len(word) - length + 1):
                if (index := self._rules.get(word[start : start + length])) is not None:
                    return word[:start], index, word[start + length :]
        return None

    def reduce(self, polynomial: Polynomial) -> tuple[Polynomial, list[Term]]:
        """Return the remainder, and terms that add up to `polynomial` minus the remainder."""
        algebra, work = self.algebra, dict(polynomial)
        heap = sorted((-len(word), word) for word in work)
        remainder: Polynomial = {}
        used: list[Term] = []
        while heap:
            word = heapq.heappop(heap)[1]
            if not (number := algebra.number(work.pop(word))):
                continue
            if (found := self._divisor(word)) is None:
                remainder[word] = number
                continue
            left, index, right = found
            used.append((number, left, index, right))
            algebra.budget.spend(len(self.facts[index]) * (1 + algebra.length(number)))
            for middle, c in itertools.islice(self.facts[index].items(), 1, None):
                if (new := left + middle + right) not in work:
                    heapq.heappush(heap, (-len(new), new))
                work[new] = work.get(new, 0) - number * c
        return remainder, used

    def advance(self) -> bool:
        """Work until there is one more rule. Return `False` if the rules are complete."""
        algebra = self.algebra
        while self._queue:
            terms = heapq.heappop(self._queue)[2]
            products = ((u + w + v, k * c) for k, u, i, v in terms for w, c in self.facts[i].items())
            remainder, used = self.reduce(algebra.total(products))
            # A remainder c·I says only that one dimension is 0, which no rule can express.
            if lead := next(iter(remainder), ""):
                scale = algebra.number(1 / remainder[lead])
                terms = [*terms, *((-k, *rest) for k, *rest in used)]
                step = "sum", [(algebra.number(scale * k), u, i, v) for k, u, i, v in terms]
                monic = {word: algebra.number(scale * c) for word, c in remainder.items()}
                self._adopt(lead, self._record(step, monic))
                return True
        return False

    def _adopt(self, lead: str, index: int) -> None:
        self.algebra.budget.spend(len(self._rules) * (1 + len(lead) // 2))
        for word in [word for word in self._rules if lead in word]:
            self._push(0, [(mpq(1), "", self._rules.pop(word), "")])
        self._rules[lead] = index
        self._lengths = sorted({len(word) for word in self._rules})
        for word, other in self._rules.items():
            self._overlap(lead, index, word, other)
            if other != index:
                self._overlap(word, other, lead, index)
        self._rotate(index)

    def _overlap(self, first: str, i: int, second: str, j: int) -> None:
        for k in range(1, min(len(first), len(second))):
            if first.endswith(second[:k]):
                terms = [(mpq(1), "", i, second[k:]), (mpq(-1), first[:-k], j, "")]
                self._push(len(first) + len(second) - k, terms)

    def _rotate(self, index: int) -> None:
        """A one-sided inverse of a square matrix is two-sided."""
        fact = self.facts[index]
        if "" not in fact:
            return
        for cut in (1, -1):
            ends = {word[0] if cut == 1 else word[-1] for word in fact if word}
            rows, columns = self.algebra.atoms[next(iter(ends))].shape
            if len(ends) == 1 and rows == columns:
                self.assume(("rotate", index, cut), {w[cut:] + w[:cut]: c for w, c in fact.items()})

    def proof(self, conclusions: list[list[Term]]) -> tuple[Any, ...]:
        """Write out the steps that the conclusions rest on, as the checker reads them."""
        needed = {index for terms in conclusions for _, _, index, _ in terms}
        for index in reversed(range(len(self.steps))):
            rule, first = self.steps[index][:2]
            if index in needed and rule in _DERIVED:
                needed.update([term[2] for term in first] if rule == "sum" else [first])
        number = {index: new for new, index in enumerate(sorted(needed))}
        spell = self.algebra.spelled

        def written(terms: list[Term]) -> tuple[Any, ...]:
            return tuple((k, spell(u), number[i], spell(v)) for k, u, i, v in terms)

        steps = []
        for rule, first, *rest in (self.steps[index] for index in number):
            if rule in _DERIVED:
                first = written(first) if rule == "sum" else number[first]
            steps.append((rule, first, *rest))
        return tuple(steps), tuple(map(written, conclusions))
