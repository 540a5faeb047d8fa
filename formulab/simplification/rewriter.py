"""Other ways to write a sum: multiplied out, factored, and over a common denominator.

Tidying (see `algebra.py`) never opens a bracket or makes one. This file does both, and keeps the shortest
result. A (B + C) - A B has to be multiplied out to become A C, and A B + A C has to be factored. Each form
follows by the rules of algebra and inverts nothing new, so it needs no proof.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Container, Iterator
from enum import Enum, auto
from typing import NamedTuple

from gmpy2 import mpq

from formulab.formulas import Formula, nodes
from formulab.formulas.nodes import Shape
from formulab.simplification.algebra import TermAlgebra
from formulab.simplification.terms import Monomial, Terms, Word, combined

_MOST_TERMS = 32  # No sum is multiplied out to more terms.
_MOST_LEVELS = 6  # The levels of brackets that are opened, and the highest power of a scalar sum that is.
_MOST_DENOMINATORS = 4  # The inverses that are tried as a common denominator.
_WORK_PER_FORMULA = 4000  # In the units of `TermAlgebra.work`.


class _WordEnd(Enum):
    """The left or the right end of a product."""

    LEFT = auto()
    RIGHT = auto()

    def opposite(self) -> _WordEnd:
        return _WordEnd.RIGHT if self is _WordEnd.LEFT else _WordEnd.LEFT

    def split(self, word: Word) -> tuple[Formula, Word]:
        """Return the atom at this end of a word, and the rest."""
        return (word[0], word[1:]) if self is _WordEnd.LEFT else (word[-1], word[:-1])

    def attach(self, factor: Formula, rest: Formula) -> Formula:
        """Multiply by a factor at this end."""
        return factor @ rest if self is _WordEnd.LEFT else rest @ factor


class _CommonFactor(NamedTuple):
    """A factor that may be taken out of a sum at one end. For a scalar, `end` is `None`."""

    formula: Formula
    end: _WordEnd | None

    def shape_of_rest(self, shape: Shape) -> Shape:
        """Return the shape that is left of a term of this shape without the factor."""
        if self.end is _WordEnd.LEFT:
            return self.formula.shape[1], shape[1]
        if self.end is _WordEnd.RIGHT:
            return shape[0], self.formula.shape[0]
        return shape

    def times(self, rest: Formula) -> Formula:
        return self.formula * rest if self.end is None else self.end.attach(self.formula, rest)


def _factorisations(monomial: Monomial, first_end: _WordEnd) -> Iterator[tuple[_CommonFactor, Monomial]]:
    """Yield each factor that can be taken out of a monomial, with what is then left."""
    if monomial.word:
        for end in (first_end, first_end.opposite()):
            atom, rest = end.split(monomial.word)
            yield _CommonFactor(atom, end), Monomial(monomial.scalars, rest)
    for atom, exponent in monomial.scalars:
        taken = 1 if exponent > 0 else -1
        exponents = dict(monomial.scalars)
        exponents[atom] -= taken
        if exponents[atom] == 0:
            del exponents[atom]
        yield _CommonFactor(atom**taken, None), Monomial(tuple(exponents.items()), monomial.word)


def _without(terms: Terms, dropped: Container[Monomial]) -> Terms:
    return {monomial: number for monomial, number in terms.items() if monomial not in dropped}


def _outer_inverses(terms: Terms) -> list[tuple[nodes.Inverse, _WordEnd]]:
    """List the different inverses with which the terms start or end."""
    found: dict[tuple[nodes.Inverse, _WordEnd], None] = {}
    for monomial in terms:
        if not monomial.word:
            continue
        for end in _WordEnd:
            atom, _ = end.split(monomial.word)
            if isinstance(atom, nodes.Inverse):
                found[atom, end] = None
    return list(found)


class Rewriter:
    """Finds equal formulas that have a value wherever the first one has."""

    def __init__(self, algebra: TermAlgebra) -> None:
        self._algebra = algebra
        self._work_limit = 0
        self._shortest: dict[Formula, Formula] = {}
        self._factored_forms: dict[tuple[Formula, _WordEnd], Formula] = {}

    def shortest(self, formula: Formula) -> Formula:
        """Return the shortest form that is found. Tidying alone wins a tie."""
        tidy = self._algebra.tidy(formula)
        if tidy not in self._shortest:
            self._work_limit = self._algebra.work + _WORK_PER_FORMULA
            forms = [tidy]
            for form in self._forms(tidy):
                forms.append(form)
                if self._is_out_of_work():
                    break
            self._shortest[tidy] = min(forms, key=self._algebra.length)
        return self._shortest[tidy]

    def _is_out_of_work(self) -> bool:
        return self._algebra.work > self._work_limit

    def _forms(self, formula: Formula) -> Iterator[Formula]:
        """Yield the formula multiplied out to each depth and factored again, and then as fractions."""
        shape = formula.shape
        terms = self._algebra.terms(formula)
        if len(terms) > _MOST_TERMS:
            return
        for expansion in self._expansions(terms, shape):
            yield self._factored(self._algebra.write(expansion, shape), _WordEnd.LEFT)
            if len(expansion) > 1:
                yield self._factored(self._algebra.write(expansion, shape), _WordEnd.RIGHT)
        if len(terms) > 1:
            for inverse, end in _outer_inverses(terms)[:_MOST_DENOMINATORS]:
                yield from self._over_denominator(terms, shape, inverse, end)

    def _over_denominator(
        self, terms: Terms, shape: Shape, inverse: nodes.Inverse, end: _WordEnd
    ) -> Iterator[Formula]:
        """Take an inverse out of all terms: I - A (A + B)⁻¹ is ((A + B) - A) (A + B)⁻¹, or B (A + B)⁻¹."""
        algebra = self._algebra
        summands = [algebra.write({monomial: number}, shape) for monomial, number in terms.items()]
        numerator = combined((1, algebra.terms(end.attach(inverse.operand, summand))) for summand in summands)
        for expansion in self._expansions(numerator, shape):
            factored = self._factored(algebra.write(expansion, shape), end)
            yield algebra.tidy(end.attach(inverse, factored))

    # Multiplying out.

    def _expansions(self, terms: Terms, shape: Shape) -> Iterator[Terms]:
        """Yield the terms, and then with one more level of brackets multiplied out each time."""
        for _ in range(_MOST_LEVELS):
            yield terms
            expanded = combined(
                (number, self._expanded(monomial, shape)) for monomial, number in terms.items()
            )
            if expanded == terms or len(expanded) > _MOST_TERMS:
                return
            terms = expanded

    def _expanded(self, monomial: Monomial, shape: Shape) -> Terms:
        """Multiply out the atoms of a monomial that are sums, unless that gives too many terms."""
        sums = self._algebra.sums
        factors: list[Terms] = []
        for atom, exponent in monomial.scalars:
            if self._algebra.thorough and atom in sums and 0 < exponent <= _MOST_LEVELS:
                factors += [sums[atom]] * exponent
            else:
                factors.append({Monomial(((atom, exponent),), ()): mpq(1)})
        for atom in monomial.word:
            factors.append(sums.get(atom) or {Monomial((), (atom,)): mpq(1)})
        if not 1 < math.prod(map(len, factors)) <= _MOST_TERMS:
            return {monomial: mpq(1)}
        return self._algebra.multiplied_out(factors, shape)

    # Factoring.

    def _factored(self, formula: Formula, first_end: _WordEnd) -> Formula:
        """Take out the factor that saves most, again and again. In a tie it is taken from `first_end`."""
        key = (formula, first_end)
        if key not in self._factored_forms:
            self._factored_forms[key] = formula  # This ends the recursion if a step leads back here.
            once = None if self._is_out_of_work() else self._factored_once(formula, first_end)
            if once is not None:
                fully = self._factored(once, first_end)
                self._factored_forms[key] = min(formula, fully, key=self._algebra.length)
        return self._factored_forms[key]

    def _factored_once(self, formula: Formula, first_end: _WordEnd) -> Formula | None:
        """Take out the shared factor that saves most, or else join traces or multiples of I, if any."""
        algebra, shape = self._algebra, formula.shape
        terms = algebra.terms(formula)
        # For each factor, the monomials that have it, and what is left of each without it.
        cofactors: dict[_CommonFactor, dict[Monomial, Monomial]] = defaultdict(dict)
        for monomial in terms:
            for factor, rest in _factorisations(monomial, first_end):
                cofactors[factor][monomial] = rest
        shared = [factor for factor, group in cofactors.items() if len(group) > 1]
        if not shared:
            return self._traces_joined(terms) if shape == (1, 1) else self._identities_joined(terms, shape)

        def symbols_saved(factor: _CommonFactor) -> int:
            """Each copy of the factor but one goes, with its multiplication sign."""
            return (len(cofactors[factor]) - 1) * (algebra.length(factor.formula).symbols + 1)

        best = max(shared, key=symbols_saved)
        inner_shape = best.shape_of_rest(shape)
        inner_terms = combined(
            (terms[monomial], algebra.multiplied_out([{rest: mpq(1)}], inner_shape))
            for monomial, rest in cofactors[best].items()
        )
        bracket = self._factored(algebra.write(inner_terms, inner_shape), first_end)
        return algebra.tidy(best.times(bracket) + algebra.write(_without(terms, cofactors[best]), shape))

    def _identities_joined(self, terms: Terms, shape: Shape) -> Formula | None:
        """Write s I + t I as (s + t) I, or return `None` if there are no two such terms."""
        multiples = {monomial: number for monomial, number in terms.items() if not monomial.word}
        if len(multiples) < 2:
            return None
        joined = self._algebra.write(multiples, (1, 1)) * nodes.Identity(shape[0])
        return self._plus(_without(terms, multiples), joined)

    def _traces_joined(self, terms: Terms) -> Formula | None:
        """Write tr A + tr B as tr(A + B), for all the matrices that have the shape of the first."""
        summands: dict[Monomial, Formula] = {}
        first_shape = None
        for monomial, number in terms.items():
            match monomial:
                case Monomial(((nodes.Trace(matrix), 1),), ()) if first_shape in (None, matrix.shape):
                    first_shape = matrix.shape
                    summands[monomial] = matrix * number
        if len(summands) < 2:
            return None
        first, *others = summands.values()
        inside = self._factored(self._algebra.tidy(sum(others, first)), _WordEnd.LEFT)
        return self._plus(_without(terms, summands), inside.trace())

    def _plus(self, terms: Terms, formula: Formula) -> Formula:
        """Add a formula to terms without tidying it, which would take it apart again."""
        return self._algebra.write(terms, formula.shape) + formula if terms else formula
