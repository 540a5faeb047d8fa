"""One attempt to derive a statement, in one of a few styles."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from formulab.formulas import Formula, analysis, eye, nodes
from formulab.formulas.nodes import Shape
from formulab.verification.budget import Budget
from formulab.verification.checking.claim import Claim, Statement
from formulab.verification.checking.laws import Laws
from formulab.verification.search import relations
from formulab.verification.search.algebra import UNIT, Algebra, Polynomial, merged
from formulab.verification.search.completion import Completion, Term, alone

# Products of constants are compared up to this length at least, so that they cancel in proofs too.
_CONSTANT_WORDS = 3
_TRANSPOSING = nodes.Transpose | nodes.PseudoInverse | nodes.Slice | nodes.Ones


class Style(NamedTuple):
    """What an attempt does besides completion.

    Attributes:
        multiplying: Multiply the goal by what its outer inverses invert, as one does by hand.
        clearing: Bring scalar fractions over one denominator, in place of rewriting with them.
        constants: Find the relations among constant matrices, which can be dear.
        ordered: Use that XᵀX = 0 gives X = 0 over Q.
    """

    multiplying: bool = False
    clearing: bool = False
    constants: bool = False
    ordered: bool = False


class _Goal:
    """A difference of sides, which equals `left · rest · right` plus the terms that are `used`."""

    def __init__(self, rest: Polynomial, shape: Shape) -> None:
        self.rest, self.shape, self.left, self.right = rest, shape, "", ""
        self.used: list[Term] = []

    def take(self, rest: Polynomial, terms: Iterable[Term]) -> None:
        self.rest = rest
        self.used += [(k, s, self.left + u, i, v + self.right) for k, s, u, i, v in terms]


class Search:
    """The facts and goals of one attempt."""

    def __init__(
        self, claim: Claim, statement: Statement, modulus: int, style: Style, budget: Budget
    ) -> None:
        self.claim, self.statement, self.style = claim, statement, style
        self.algebra, self.laws = Algebra(modulus, budget), Laws(claim, statement.given, modulus)
        self.every = nodes.walk(claim.formulas())
        promised = any(isinstance(x, nodes.Symbol) and (x.symmetric or x.orthogonal) for x in self.every)
        transposes = promised or style.ordered or any(isinstance(x, _TRANSPOSING) for x in self.every)
        traces = any(
            isinstance(x, nodes.Trace) and not isinstance(x.operand, nodes.Identity) for x in self.every
        )
        self.completion = Completion(self.algebra, transposes=transposes, traces=traces)
        self.divisions: list[tuple[str, int]] = []  # Each inverse of a scalar, and its fact.

    def _record(self, step: tuple[Any, ...]) -> int:
        self.algebra.budget.spend(20)
        formula = self.laws.zero(*step)
        return self.completion.record(step, self.algebra.expand(formula), formula.shape)

    def _use(self, index: int, *, transposed: bool) -> None:
        terms, shape, _ = self.completion.facts[index]
        self.completion.push(0, alone(index))
        if transposed and shape != (1, 1):
            self.completion.assume(("transpose", index), self.algebra.transposed(terms), shape[::-1])

    def _assume(self, steps: Iterable[tuple[Any, ...]]) -> None:
        completion = self.completion
        for step in steps:
            index = self._record(step)
            if self.style.clearing and step[0] == "inverse" and step[1].shape == (1, 1):
                self.divisions.append((next(iter(self.algebra.expand(step[1])))[0], index))
                continue
            self._use(index, transposed=completion.transposes or step[0] == "partition")
            factors = relations.factored(step, self.statement.given)
            if factors and self.algebra.number(factors[2]) and factors[0].shape != (1, 1):
                p, q, number = factors
                swapped = self.algebra.expand(q @ p - number * eye(p.shape[0]))
                self._use(
                    completion.record(("swap", index, *factors), swapped, p.shape),
                    transposed=completion.transposes,
                )
            for parts in relations.squares(step, self.statement.given) if self.style.ordered else ():
                self._use(
                    completion.record(
                        ("squares", index, parts), self.algebra.expand(parts[0]), parts[0].shape
                    ),
                    transposed=True,
                )

    def _multiply(self, goal: _Goal) -> Formula | None:
        """Turn Z G₁ + G₀ into G₁ + M G₀, if the inverse Z = M⁻¹ stands at one end only. Return Z."""
        algebra = self.algebra
        for z in reversed(self.every):
            if not isinstance(z, nodes.Inverse) or isinstance(z.operand, nodes.Symbol) or z.shape == (1, 1):
                continue
            letter = algebra.letter(z)
            words = [word for _, word in goal.rest if letter in word]
            for on_left in (True, False) if words else ():
                if any(letter in (word[1:] if on_left else word[:-1]) for word in words):
                    continue
                index, argument = self._record(("inverse", z, on_left)), algebra.expand(z.operand)
                plain = {m: c for m, c in goal.rest.items() if letter not in m[1]}
                stripped = [((s, w.replace(letter, "")), c) for (s, w), c in goal.rest.items() if letter in w]
                product = algebra.product(argument, plain) if on_left else algebra.product(plain, argument)
                used = [(-c, s, w * (not on_left), index, w * on_left) for (s, w), c in plain.items()]
                goal.take(algebra.total([*stripped, *product.items()]), used)
                goal.left, goal.right = goal.left + letter * on_left, letter * (not on_left) + goal.right
                return z
        return None

    def _reduced(self, polynomial: Polynomial) -> tuple[Polynomial, list[Term]]:
        """Reduce, and again as long as the scalars that this brings in lead to new rules."""
        rest, used = self.completion.reduce(polynomial)
        while rest and self.algebra.fresh:
            while self.completion.advance(0) is not None:
                pass
            rest, more = self.completion.reduce(rest)
            used += more
        return rest, used

    def _cleared(self, polynomial: Polynomial) -> tuple[Polynomial, list[Term]]:
        """Give all terms the same power of each r = 1/g, by multiplying them with r g = 1."""
        algebra, completion = self.algebra, self.completion
        rest, used = self._reduced(polynomial)
        for scalar, index in reversed(self.divisions):
            if not (powers := {s.count(scalar) for s, _ in rest}) or len(powers) == 1:
                continue
            fact, terms = self._reduced(completion.facts[index].terms)
            if UNIT not in fact or any(s.count(scalar) != 1 for s, _ in fact.keys() - {UNIT}):
                continue
            index = completion.record(
                ("sum", alone(index) + [(-k, *x) for k, *x in terms], (1, 1)), fact, (1, 1)
            )
            for power in range(min(powers), max(powers)):
                low = [
                    (algebra.number(c / fact[UNIT]), s, w, index, "")
                    for (s, w), c in rest.items()
                    if s.count(scalar) == power
                ]
                added = (((merged(s, t), w), -k * c) for k, s, w, _, _ in low for (t, _), c in fact.items())
                rest, used = algebra.total(itertools.chain(rest.items(), added)), used + low
            rest, more = self._reduced(rest)
            used += more
        return rest, used

    def _by_squares(self, polynomial: Polynomial, shape: Shape) -> int | None:
        """Return the index of a new fact X = 0, if XᵀX reduces to zero."""
        algebra, completion = self.algebra, self.completion
        square = algebra.product(algebra.transposed(polynomial), polynomial)
        rest, used = self._cleared(square)
        if rest or not used:
            return None
        index = completion.record(("sum", used, (shape[1], shape[1])), square, (shape[1], shape[1]))
        return completion.record(("squares", index, (algebra.formula(polynomial, shape),)), polynomial, shape)

    def _cancel(self, index: int) -> None:
        """From Xᵀ Y = 0, try for Y = 0."""
        terms, (_, columns), _ = self.completion.facts[index]
        if len(starts := {word[:1] for _, word in terms}) == 1 and all(len(word) > 1 for _, word in terms):
            shape = self.algebra.atoms[starts.pop()].shape[1], columns
            if found := self._by_squares({(s, w[1:]): c for (s, w), c in terms.items()}, shape):
                self._use(found, transposed=True)

    def _finish(self, goal: _Goal) -> None:
        """Try the dearer ways to show that what is left of a goal is zero."""
        rest, used = self._cleared(goal.rest)
        if not rest:
            goal.take(rest, used)
        elif self.style.ordered and not goal.left + goal.right:
            if found := self._by_squares(goal.rest, goal.shape):
                goal.take({}, alone(found))
            elif found := self._by_squares(self.algebra.transposed(goal.rest), goal.shape[::-1]):
                goal.take({}, alone(self.completion.record(("transpose", found), goal.rest, goal.shape)))

    def _start(self, goals: Sequence[_Goal], hints: Iterable[tuple[Any, ...]]) -> bool:
        """Gather the laws that bear on the goals. Tell whether this style has anything to work with."""
        algebra, gone = self.algebra, list[Formula]()
        while self.style.multiplying and len(gone) < 8 and (z := self._multiply(goals[0])):
            gone.append(z)
        needed = self.every
        if gone:  # The laws of an inverse that is gone would only distract.
            left = [algebra.atoms[x] for _, word in goals[0].rest for x in word]
            left += [algebra.scalars[x] for scalars, _ in goals[0].rest for x in scalars]
            kept = set(nodes.walk([*left, *itertools.chain(*self.statement.given)]))
            needed = [x for x in self.every if x in kept or x not in gone]
        self._assume(("given", i) for i in range(len(self.statement.given)))
        self._assume(hints)
        self._assume(relations.of_nodes(needed))
        self._assume(relations.blocks(self.every))
        self._assume(relations.diagonals(list(algebra.atoms.values()), self.every))
        if self.style.constants:
            polynomials = [goal.rest for goal in goals] + [fact.terms for fact in self.completion.facts]
            longest = max(relations.longest_constant_run(algebra, polynomials), _CONSTANT_WORDS)
            self._assume(relations.constants(algebra, self.claim.field, longest))
        return bool(gone) or not self.style.multiplying

    def run(self, hints: Iterable[tuple[Any, ...]] = ()) -> Any:
        """Return the proof, or `None` if the rules are complete and a goal does not follow."""
        algebra, completion = self.algebra, self.completion
        for node in self.every:  # Letters are ordered by first use.
            if not node.operands or isinstance(node, nodes.Inverse | nodes.PseudoInverse):
                algebra.expand(node)
        goals = [_Goal(algebra.expand(lhs - rhs), lhs.shape) for lhs, rhs in self.statement.goals]
        if any(goal.rest for goal in goals) and not self._start(goals, hints):
            return None
        rules, due, complete = 0, 0, False
        while waiting := [goal for goal in goals if goal.rest]:
            if complete:
                return None
            urgent = completion.advance(0)
            if urgent is None and rules >= due:  # The dear tests come ever more rarely.
                due = rules + 1 + rules // 2
            elif (index := completion.advance() if urgent is None else urgent) is not None:
                rules += 1
                if self.style.ordered:
                    self._cancel(index)
                for goal in waiting:
                    goal.take(*completion.reduce(goal.rest))
                continue
            else:
                complete = True
            for goal in waiting:
                self._finish(goal)
        return completion.proof([(goal.used, goal.shape) for goal in goals])


def styles(claim: Claim) -> list[Style]:
    """Return the styles that can differ on a claim, the one whose proofs read best first."""
    inverses = [x for x in claim.partial() if isinstance(x, nodes.Inverse)]
    fractions = any(z.shape == (1, 1) for z in inverses)
    outer = isinstance(claim.rhs, Formula) and any(
        z.shape != (1, 1) and nodes.kind(z.operand).operands for z in inverses
    )
    found = [Style(True, fractions)] * outer + [Style(clearing=True)] * fractions + [Style()]
    if claim.has_constants():
        return found + [style._replace(constants=True) for style in found]
    transposes = analysis.has(nodes.Transpose, claim.formulas()) or bool(claim.transposes())
    return found + [Style(clearing=fractions, ordered=True)] * (transposes and not claim.field.characteristic)
