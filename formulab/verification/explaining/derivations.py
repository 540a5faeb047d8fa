"""From a derivation to chains of rewritings.

The checker's sum "goal = Σ number × left × fact × right" says nothing of order. Taking its terms from one
side of the goal, one after another, leaves a row of equal expressions that ends at the other side.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from typing import Any, cast

from formulab.formulas import Formula, desugar, nodes
from formulab.formulas.nodes import Shape
from formulab.verification.checking.claim import Claim, Statement
from formulab.verification.checking.derivation import RULES, Checker, Term
from formulab.verification.checking.ledger import Ledger, require
from formulab.verification.checking.words import Polynomial
from formulab.verification.explaining.argument import (
    Chain,
    Item,
    Phrase,
    Side,
    between,
    effort,
    listed,
    product,
    pruned,
    stated,
    whole,
)
from formulab.verification.explaining.cancelling import Cancelling

# Up to this many terms are put in the best order and get a line each, or a line for two alike.
_MOST_TERMS, _ALIKE = 40, 2
_UPHILL = 8  # The added effort of a chain that grows.
_LAWS = {
    "penrose": "Penrose's equations",
    "orthogonal input": "it is orthogonal",
    "symmetric": "it is diagonal",
    "commute": "diagonal matrices commute",
    "diagonal": "definition of diag",
    "count": "a sum of ones",
    "ones": "a part of a column of ones",
    "partition": "multiply the blocks",
    "orthogonal": "multiply the blocks",
    "constant": "compute",
    "det product": "det of a product",
    "det transpose": "det of a transpose",
    "det identity": "det of the identity",
    "det scalar": "det of a scalar matrix",
    "det sylvester": "Sylvester's identity",
    "det block": "Schur's formula",
}


def _weight(polynomial: Polynomial) -> int:
    return sum(2 + len(scalars) + len(word) for scalars, word in polynomial)


def _factor(factors: Sequence[Formula]) -> Formula | None:
    kept = [x for x in factors if not isinstance(x, nodes.Identity)]
    return product(kept, (1, 1)) if kept else None


class Retelling:
    """One derivation, replayed by the checker with cancelling, and written out.

    Args:
        claim: The claim, whose inverses exist.
        statement: What is derived.
        proof: The steps and the conclusions.
        ledger: The arithmetic.
        given: The numbered equation for each that the statement takes as given.
        cancel: Whether letters cancel against their inverses without mention.
    """

    def __init__(
        self,
        claim: Claim,
        statement: Statement,
        proof: Any,
        ledger: Ledger,
        given: Sequence[Chain | None],
        cancel: bool,
    ) -> None:
        self.statement, self.given, (self.steps, self.conclusions) = statement, given, proof
        self.checker = Checker(claim, statement, ledger)
        self.words = self.checker.words = Cancelling(ledger, nodes.walk(claim.formulas()) if cancel else ())
        for step in self.steps:
            self.checker.facts.append(self.checker.step(*step))
        self.chains: dict[int, Chain] = {}

    def told(self, flat: bool) -> tuple[list[Item], list[Chain]]:
        """Return the equations, and of those the goals. If `flat`, sums are merged into their users."""
        sums = [step[1] for step in self.steps if step[0] in ("sum", "trace")] + list(self.conclusions)
        uses = Counter(term[2] for terms in sums for term in terms)
        merged: dict[int, list[Term]] = {}
        items: list[Item] = []
        for index, (rule, *arguments) in enumerate(self.steps):
            if rule == "given" and (given := self.given[arguments[0]]):
                self.chains[index] = given
                continue
            if rule in ("sum", "trace"):
                arguments = [terms := self._merged(arguments[0], merged)]
                alias = len(terms) == 1 and not terms[0][1] and not terms[0][3]
                if rule == "sum" and (alias or (len(terms) <= _MOST_TERMS and (flat or uses[index] == 1))):
                    merged[index] = terms
            self.chains[index] = self._fact(index, rule, *arguments)
            items.append(self.chains[index])
        goals = [
            self._goal(*goal, self._merged(terms, merged))
            for goal, terms in zip(self.statement.goals, self.conclusions, strict=True)
        ]
        return pruned([*items, *goals], goals), goals

    def _merged(self, terms: Sequence[Term], merged: dict[int, list[Term]]) -> list[Term]:
        """Put some facts' own sums in their place, add like terms, and drop those that only cancel."""
        found: dict[Any, Term] = {}
        for number, left, index, right in terms:
            inner = merged.get(index)
            if inner is not None and self.checker.facts[index].shape == (1, 1):
                # A scalar may stand between any two factors, but the matrices in its own sum may not.
                outside = all(x.shape == (1, 1) for x in (*left, *right))
                inside = all(self.checker.facts[i].shape == (1, 1) and not v for _, _, i, v in inner)
                inside = inside and all(x.shape == (1, 1) for term in inner for x in term[1])
                inner = inner if outside or inside else None
            for k, u, i, v in [(1, (), index, ())] if inner is None else inner:
                ends = self._cancelled((*left, *u)), self._cancelled((*v, *right))
                before = found.get((ends, i), (0,))[0]
                found[ends, i] = (self.words.ledger.reduced(before + number * k), ends[0], i, ends[1])
        return [term for term in found.values() if term[0] and self._value(term)]

    def _cancelled(self, factors: Sequence[Formula]) -> tuple[Formula, ...]:
        kept: list[Formula] = []
        for x in factors:
            pair = (kept[-1], x) if kept and kept[-1].shape == x.shape else ()
            if pair and list(self.words.product(*map(self.words.expand, pair)).items()) == [(((), ()), 1)]:
                kept.pop()
            else:
                kept.append(x)
        return tuple(kept)

    def _value(self, term: Term) -> Polynomial:
        return self.checker.combination([term]).terms

    def _halves(self, index: int) -> tuple[Polynomial, Polynomial]:
        """Write a fact as an equation: against its multiple of I, or else with no minus signs."""
        terms, shape = self.checker.facts[index]
        negative = {m for m, c in terms.items() if self.words.side({m: c}, shape).terms[0][0] < 0}
        right = {((), ())} if ((), ()) in terms and len(terms) > 1 else negative
        right = right if len(right) < len(terms) else set()
        return (
            {m: c for m, c in terms.items() if m not in right},
            self.words.total([(-1, {m: c for m, c in terms.items() if m in right})]),
        )

    def _fact(self, index: int, rule: str, *arguments: Any) -> Chain:
        shape, (left, right) = self.checker.facts[index].shape, self._halves(index)
        reason: Phrase
        match rule, arguments:
            case "sum", (terms,) if len(terms) > 1:
                return self._rewritten(left, right, shape, terms)
            case (("sum" | "trace"), ([(_, u, i, v)],)):
                reason = ("trace of " * (rule == "trace"), self.chains[i], *between(_factor(u), _factor(v)))
            case (("sum" | "trace"), (terms,)):
                cited = listed(self.chains[term[2]] for term in terms)
                reason = ("traces of multiples of ", *cited) if terms else ("cancel",)
            case "transpose", (i,):
                reason = ("transpose ", self.chains[i])
            case "swap", (i, p, _, _):
                reason = (self.chains[i], ", turned round: ", p, " is square")
            case "squares", (i, _):
                reason = (self.chains[i], " is a sum of squares")
            case "inverse", (z, _):
                reason = ("definition of ", z)
            case "given", _:
                reason = ("multiply out",)
            case "det equal", (i,):
                reason = ("det of ", given) if (given := self.given[i]) else ("the same matrix",)
            case _:
                reason = (_LAWS[rule],)
        # A law reads best as it is stated, but one about a sum has to show the terms that it rewrites.
        expanded = rule in (*RULES, "partition", "constant") or (rule == "inverse" and left)
        if not expanded and isinstance(law := self.checker.laws.zero(rule, *arguments), nodes.Difference):
            return stated(law.left, law.right, *reason)
        return Chain([self.words.side(left, shape), self.words.side(right, shape)], [reason])

    def _groups(self, start: Polynomial, terms: Sequence[Term]) -> list[list[Term]]:
        """Order the terms so that the expressions on the way stay short."""
        groups: list[list[Term]] = []
        if len(terms) > _MOST_TERMS:
            facts = dict.fromkeys(term[2] for term in terms)
            if len(facts) > _MOST_TERMS:
                return [list(terms)]
            return [[term for term in terms if term[2] == index] for index in facts]
        waiting = {k: self._value(term) for k, term in enumerate(terms)}
        while waiting:
            after = {k: self.words.total([(1, start), (-1, value)]) for k, value in waiting.items()}
            # A term that meets nothing in the expression would come out of thin air.
            best = min(after, key=lambda k: (start.keys().isdisjoint(waiting[k]), _weight(after[k])))
            start, term = after[best], terms[best]
            del waiting[best]
            last = groups[-1] if groups else []
            apart = all(self._value(term).keys().isdisjoint(self._value(other)) for other in last)
            if last and last[0][2] == term[2] and len(last) < _ALIKE and apart:
                last.append(term)
            else:
                groups.append([term])
        return groups

    def _place(self, term: Term) -> Phrase:
        """Say where in a word a fact is used."""
        _, left, index, right = term
        u, v = (_factor([x for x in end if x.shape != (1, 1)]) for end in (left, right))
        if self.checker.facts[index].shape == (1, 1) or (u is None and v is None):
            return ()
        if u is not None and v is not None:
            return " between ", u, " and ", v
        return (" after ", u) if u is not None else (" before ", cast("Formula", v))

    def _reason(self, group: Sequence[Term]) -> Phrase:
        cited, places = listed(self.chains[term[2]] for term in group), list(map(self._place, group))
        if len(group) == 1:
            return "by ", *cited, *places[0]
        if len(group) > _ALIKE or not any(places):
            return "by ", *cited, f", in {len(group)} places"
        return "by ", *cited, *(places[0] or (" alone",)), ", and", *(places[1] or (" alone",))

    def _rewritten(self, start: Polynomial, end: Polynomial, shape: Shape, terms: Sequence[Term]) -> Chain:
        """Go from one polynomial to another, where the terms add up to their difference."""
        chain = Chain([self.words.side(start, shape)], [])
        for group in self._groups(start, terms):
            start = self.words.total([(1, start), (-1, self.checker.combination(group).terms)])
            chain.sides.append(self.words.side(start, shape))
            chain.reasons.append(self._reason(group))
        require(start == end)
        return chain

    def _goal(self, lhs: Formula, rhs: Formula, terms: Sequence[Term]) -> Chain:
        """Go from one side to the other: from the longer one, unless the other way is much shorter."""
        backwards = [(-number, left, index, right) for number, left, index, right in terms]
        ways = [self._led(lhs, rhs, terms), self._led(rhs, lhs, backwards)]
        if _weight(self.words.expand(lhs)) < _weight(self.words.expand(rhs)):
            ways.reverse()
        chain = ways[effort(ways[1:]) + _UPHILL < effort(ways[:1])]
        if len(terms) == 1 and (cited := self.chains[terms[0][2]]).sides == chain.sides:
            chain.reasons = chain.reasons if cited in self.given else list(cited.reasons)
        return chain

    def _led(self, first: Formula, last: Formula, terms: Sequence[Term]) -> Chain:
        chain = self._rewritten(self.words.expand(first), self.words.expand(last), first.shape, terms)
        if not terms and (_is_written(first, chain.sides[0]) or _is_written(last, chain.sides[0])):
            ends = (last, first) if _is_written(first, chain.sides[0]) else (first, last)
            return stated(*ends, "multiply out")
        if not _is_written(first, chain.sides[0]):
            chain.sides.insert(0, whole(first))
            chain.reasons.insert(0, ("multiply out",))
        if not _is_written(last, chain.sides[-1]):
            chain.sides.append(whole(last))
            chain.reasons.append(("multiply this side out",))
        return chain


def _is_written(formula: Formula, side: Side) -> bool:
    """Tell whether a formula is this sum already, but for the order of its terms and brackets."""
    found, waiting = Counter[Any](), [(1, formula)]
    while waiting and len(found) + len(waiting) <= len(side.terms) + 1:
        match waiting.pop():
            case number, nodes.Sum(a, b) | nodes.Difference(a, b) as node:
                waiting += [(number, a), (number if isinstance(node, nodes.Sum) else -number, b)]
            case number, nodes.Scaled(factor, operand):
                waiting.append((number * factor, operand))
            case number, term if not isinstance(term, nodes.Zero):
                found[number, _letters([term])] += 1
    return not waiting and found == Counter((number, _letters(factors)) for number, factors in side.terms)


def _letters(factors: Sequence[Formula]) -> tuple[Formula, ...]:
    return tuple(x for f in factors for x in desugar.factors(f) if not isinstance(x, nodes.Identity))
