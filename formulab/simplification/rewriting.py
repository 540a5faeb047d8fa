"""Other ways to write a sum: multiplied out, factored, and over a common denominator."""

from __future__ import annotations

import math
from collections.abc import Iterator

from gmpy2 import mpq

from formulab.formulas import Formula, nodes
from formulab.formulas.nodes import Shape
from formulab.simplification.algebra import Algebra, Monomial, Terms, combined

_MOST_TERMS, _DEEPEST, _DENOMINATORS, _WORK = 32, 6, 4, 4000


class Rewriter:
    """Finds equal formulas that have a value wherever the first one has."""

    def __init__(self, algebra: Algebra) -> None:
        self.algebra = algebra
        self._limit = 0
        self._shortest: dict[Formula, Formula] = {}
        self._factored_forms: dict[tuple[Formula, int], Formula] = {}

    def shortest(self, formula: Formula) -> Formula:
        """Return the shortest form that is found. Tidying alone wins a tie."""
        tidy = self.algebra.tidy(formula)
        if tidy not in self._shortest:
            forms, self._limit = [tidy], self.algebra.work + _WORK
            for form in self._forms(tidy):
                forms.append(form)
                if self.algebra.work > self._limit:
                    break
            self._shortest[tidy] = min(forms, key=self.algebra.length)
        return self._shortest[tidy]

    def _forms(self, formula: Formula) -> Iterator[Formula]:
        algebra, shape = self.algebra, formula.shape
        terms = algebra.terms(formula)
        if len(terms) > _MOST_TERMS:
            return
        for each in self._expansions(terms, shape):
            for side in (0, -1) if len(each) > 1 else (0,):
                yield self._factored(algebra.write(each, shape), side)
        ends = [(x.word[side], side) for x in terms if x.word and len(terms) > 1 for side in (0, -1)]
        inverses = [(atom, side) for atom, side in dict.fromkeys(ends) if isinstance(atom, nodes.Inverse)]
        for atom, side in inverses[:_DENOMINATORS]:  # I - A (A + B)⁻¹ is ((A + B) - A) (A + B)⁻¹.
            parts = [algebra.write({x: number}, shape) for x, number in terms.items()]
            cleared = combined(
                (1, algebra.terms(x @ atom.operand if side else atom.operand @ x)) for x in parts
            )
            for each in self._expansions(cleared, shape):
                top = self._factored(algebra.write(each, shape), side)
                yield algebra.tidy(top @ atom if side else atom @ top)

    def _expansions(self, terms: Terms, shape: Shape) -> Iterator[Terms]:
        """Yield the terms, and then with one more level of brackets multiplied out each time."""
        for _ in range(_DEEPEST):
            yield terms
            parts = [(number, self._expanded(monomial, shape)) for monomial, number in terms.items()]
            if (wider := combined(parts)) == terms or len(wider) > _MOST_TERMS:
                return
            terms = wider

    def _expanded(self, monomial: Monomial, shape: Shape) -> Terms:
        sums, one = self.algebra.sums, mpq(1)
        parts: list[Terms] = []
        for atom, power in monomial.scalars:
            plain = self.algebra.thorough and atom in sums and 0 < power <= _DEEPEST
            parts += [sums[atom]] * power if plain else [{Monomial(((atom, power),), ()): one}]
        parts += [sums.get(atom) or {Monomial((), (atom,)): one} for atom in monomial.word]
        if not 1 < math.prod(map(len, parts)) <= _MOST_TERMS:
            return {monomial: one}
        return self.algebra.times(parts, shape)

    def _factored(self, formula: Formula, side: int) -> Formula:
        """Take out the factor that saves most, again and again. In a tie it is taken from this side."""
        if (formula, side) not in self._factored_forms:
            self._factored_forms[formula, side] = formula
            if self.algebra.work <= self._limit and (step := self._factored_once(formula, side)) is not None:
                shorter = self._factored(step, side)
                self._factored_forms[formula, side] = min(formula, shorter, key=self.algebra.length)
        return self._factored_forms[formula, side]

    def _factored_once(self, formula: Formula, side: int) -> Formula | None:
        algebra, (rows, columns) = self.algebra, formula.shape
        terms = algebra.terms(formula)
        groups: dict[tuple[Formula, int | None], dict[Monomial, Monomial]] = {}  # Each with what is left.
        for monomial in terms:
            scalars, word = monomial
            for end in (side, -1 - side) if word else ():
                groups.setdefault((word[end], end), {})[monomial] = Monomial(
                    scalars, word[:-1] if end else word[1:]
                )
            for atom, power in scalars:
                sign = 1 if power > 0 else -1
                rest = tuple((x, k - sign * (x == atom)) for x, k in scalars if (x, k) != (atom, sign))
                groups.setdefault((atom**sign, None), {})[monomial] = Monomial(rest, word)
        shared = [key for key, group in groups.items() if len(group) > 1]
        if not shared:
            return self._like_terms(formula)
        factor, place = max(shared, key=lambda x: (len(groups[x]) - 1) * (algebra.length(x[0]).symbols + 1))
        shape = {None: (rows, columns), 0: (factor.shape[1], columns), -1: (rows, factor.shape[0])}[place]
        group = groups[factor, place]
        inside = combined((terms[x], algebra.times([{left: 1}], shape)) for x, left in group.items())
        inner = self._factored(algebra.write(inside, shape), side)
        taken = factor * inner if place is None else inner @ factor if place else factor @ inner
        others = {x: number for x, number in terms.items() if x not in group}
        return algebra.tidy(taken + algebra.write(others, formula.shape))

    def _like_terms(self, formula: Formula) -> Formula | None:
        """Write s X + t X as (s + t) X where X is the identity, and tr A + tr B as tr(A + B)."""
        algebra, shape = self.algebra, formula.shape
        terms = algebra.terms(formula)
        if shape != (1, 1):
            group = {x: number for x, number in terms.items() if not x.word}
            if len(group) < 2:
                return None
            joined = algebra.write(group, (1, 1)) * nodes.Identity(shape[0])
        else:
            traced = {
                x: atom.operand
                for x in terms
                for atom, power in x.scalars
                if isinstance(atom, nodes.Trace) and (len(x.scalars), power, x.word) == (1, 1, ())
            }
            alike = [x for x in traced if traced[x].shape == next(iter(traced.values())).shape]
            if len(alike) < 2:
                return None
            group, parts = {x: terms[x] for x in alike}, [terms[x] * traced[x] for x in alike]
            joined = self._factored(algebra.tidy(sum(parts[1:], parts[0])), 0).trace()
        others = {x: number for x, number in terms.items() if x not in group}
        return algebra.write(others, shape) + joined if others else joined
