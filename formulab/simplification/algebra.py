"""Formulas as sums of "number × scalars × word", in which like terms collect and inverses cancel.

A word is a product of atoms. A sum inside a product is one atom, so nothing is multiplied out, and
two sums with the same terms are the same atom. Every step holds wherever the formula has a value.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Generator, Iterable, Sequence
from typing import Any, NamedTuple, TypeAlias

from gmpy2 import mpq

from formulab.formulas import Formula, analysis, eye, nodes, zeros
from formulab.formulas.desugar import product
from formulab.formulas.dimensions import Size
from formulab.formulas.nodes import Shape
from formulab.recursion import recurse
from formulab.simplification.lengths import Lengths

Word: TypeAlias = tuple[Formula, ...]


class Monomial(NamedTuple):
    """Powers of 1×1 atoms, times a word. The empty word is the identity."""

    scalars: tuple[tuple[Formula, int], ...]
    word: Word


Terms: TypeAlias = dict[Monomial, Any]
"""The number that multiplies each monomial. None is zero."""

ONE = Monomial((), ())
# Larger parts stay as they are written, since shared parts can make them exponentially long.
_MOST_TERMS, _LONGEST_WORD, _LONGEST_SCALAR = 200, 64, 200


def combined(parts: Iterable[tuple[Any, Terms]]) -> Terms:
    """Add up multiples of sums."""
    total: Terms = {}
    for factor, terms in parts:
        for monomial, number in terms.items():
            total[monomial] = total.get(monomial, 0) + factor * number
    return {monomial: number for monomial, number in total.items() if number}


def _square_runs(word: Word) -> list[Word]:
    """Cut a square word into square parts. It is invertible exactly where all of them are."""
    ends = [k + 1 for k, atom in enumerate(word) if atom.shape[1] == word[0].shape[0]]
    return [word[start:end] for start, end in itertools.pairwise([0, *ends])]


def _bare(atom: Formula) -> Formula:
    return atom.operand if isinstance(atom, nodes.Inverse | nodes.Transpose) else atom


def _is_orthogonal(atom: Formula) -> bool:
    return isinstance(symbol := _bare(atom), nodes.Symbol) and symbol.orthogonal


class Algebra:
    """Reads formulas as terms, and writes terms as formulas.

    Args:
        thorough: Also move 1×1 parts and diagonal inputs past their neighbours, take traces and
            determinants apart, and write B⁻¹A⁻¹ as (A B)⁻¹. Without it, factors stay where they stand.

    Attributes:
        length: The measure by which spellings are chosen.
        sums: The terms of each atom that is a sum.
        work: How many nodes and atoms have been handled. Searches stop by this count, and never by the clock.
    """

    def __init__(self, *, thorough: bool) -> None:
        self.thorough, self.length = thorough, Lengths()
        self.sums: dict[Formula, Terms] = {}
        self.work = 0
        self._read: dict[Any, Terms] = {}
        self._spellings: dict[Any, Formula] = {}
        self._atoms: dict[Any, Formula] = {}
        self._inverted: dict[Formula, Word] = {}
        self._ranks: dict[Formula, int] = {}

    def terms(self, formula: Formula, flip: bool = False) -> Terms:
        """Return the terms of a formula, or of its transpose."""
        terms: Terms = recurse(self._step, (formula, flip), self._read)
        return terms

    def tidy(self, formula: Formula) -> Formula:
        """Read a formula and write it again."""
        return self.write(self.terms(formula), formula.shape)

    def units(self, formula: Formula) -> tuple[Any, set[Word]]:
        """Return a number and some words, which are all invertible exactly where a square formula is."""
        if not (terms := self.terms(formula)):
            return mpq(0), set()
        number, (scalars, word) = self._single(terms, formula.shape)
        runs = {run for run in _square_runs(word) if len(run) > 1 or not self._is_unit(run[0])}
        return number, runs | {(atom,) for atom, power in scalars if power > 0}

    def times(self, sums: Sequence[Terms], shape: Shape) -> Terms:
        """Multiply sums out."""
        parts = []
        for choice in itertools.product(*(terms.items() for terms in sums)):
            scalars = [power for monomial, _ in choice for power in monomial.scalars]
            word = [atom for monomial, _ in choice for atom in monomial.word]
            parts.append((math.prod(number for _, number in choice), self._monomial(scalars, word, shape)))
        return combined(parts)

    def write(self, terms: Terms, shape: Shape) -> Formula:
        """Return the shortest spelling that these terms have had, or else write them one after another."""
        first = next((monomial for monomial, number in terms.items() if number > 0), None)
        items = sorted(terms.items(), key=lambda item: item[0] != first)
        common = abs(items[0][1]) if len(items) > 1 and len({abs(c) for _, c in items}) == 1 else 1
        total = None
        for monomial, number in items:
            self.work += 1 + len(monomial.word)
            written = self._written(monomial, shape)
            if total is None:
                total = written * (number / common)
            else:
                written *= abs(number) / common
                total = total + written if number > 0 else total - written
        total = zeros(*shape) if total is None else total * common
        self._read.setdefault((total, False), terms)
        known = self._note(total, terms)
        return known if len(terms) > 1 else min(total, known, key=self.length)

    def adopt(self, formula: Formula) -> None:
        """Offer the way in which a formula's parts are written for whatever has the same terms."""
        for node in nodes.walk([formula]):
            self._note(node, self.terms(node))

    def _note(self, formula: Formula, terms: Terms) -> Formula:
        key = formula.shape, frozenset(terms.items())
        known = self._spellings.setdefault(key, formula)
        if self.length(formula) < self.length(known):
            known = self._spellings[key] = formula
        return known

    def _written(self, monomial: Monomial, shape: Shape) -> Formula:
        def power(base: Formula, exponent: int) -> list[Formula]:
            spelled = exponent == 1 or (exponent == 2 and not self.thorough)
            return [base] * exponent if spelled else [base**exponent]

        factors: list[Formula] = []
        for inverses, run in itertools.groupby(monomial.word, self._inverted.__contains__):
            powers = [(atom, len(list(copies))) for atom, copies in itertools.groupby(run)]
            if inverses and self.thorough and len(powers) > 1:
                inside = [x for atom, count in powers[::-1] for x in power(_bare(atom), count)]
                factors.append(product(inside, 1).inv())
            else:
                factors += [x for atom, count in powers for x in power(atom, count)]
        above = [atom**k for atom, k in monomial.scalars if k > 0]
        below = [atom**-k for atom, k in monomial.scalars if k < 0]
        if shape == (1, 1):
            written = product([*above, *factors, *([product(below, 1).inv()] if below else [])], 1)
        else:
            written = product(above, 1) * product(factors, shape[0]) if above else product(factors, shape[0])
            written = written / product(below, 1) if below else written
        known = self._spellings.get((shape, frozenset([(monomial, 1)])), written)
        return min(written, known, key=self.length)

    def _step(self, node: nodes.Kind, flip: bool) -> Generator[Any, Terms, Terms]:
        shape = node.shape[::-1] if flip else node.shape
        found: Terms | None = None
        self.work += 1
        match node:
            case _ if 0 in shape or isinstance(node, nodes.Zero):
                found = {}
            case nodes.Identity() | nodes.Power(_, 0):
                found = {ONE: mpq(1)}
            case nodes.Transpose(operand):
                found = yield operand, not flip
            case nodes.Sum(left, right) | nodes.Difference(left, right):
                sign = 1 if isinstance(node, nodes.Sum) else -1
                found = combined([(1, (yield left, flip)), (sign, (yield right, flip))])
            case nodes.Scaled(factor, operand):
                found = combined([(factor, (yield operand, flip))])
            case nodes.Product(left, right):
                parts = [((yield left, flip), left.shape), ((yield right, flip), right.shape)]
                found = self._product([(x, s[::-1]) for x, s in parts[::-1]] if flip else parts, shape)
            case nodes.Power(base, exponent) if exponent <= _LONGEST_WORD:
                found = self._product([((yield base, flip), shape)] * exponent, shape)
            case nodes.Multiple(scalar, operand):
                found = self._multiple((yield scalar, False), (yield operand, flip), shape)
            case nodes.Inverse(operand):
                found = self._inverse((yield operand, flip), shape)
            case nodes.PseudoInverse(operand):
                found = self._pseudo_inverse((yield operand, flip), shape)
            case nodes.Trace(operand) if self.thorough:
                each = (yield operand, False).items()
                found = combined((c, self._trace(monomial, operand.shape[0])) for monomial, c in each)
            case nodes.Determinant(operand) if self.thorough:
                found = self._determinant((yield operand, False), operand.shape)
            case nodes.Ones():
                found = {ONE: mpq(1)} if shape == (1, 1) else self._monomial([], (nodes.Ones(*shape),), shape)
        if found is None or len(found) > _MOST_TERMS or any(len(x.word) > _LONGEST_WORD for x in found):
            turned = flip and shape != (1, 1) and not analysis.is_own_transpose(node)
            found = self._monomial([], (node.T if turned else node,), shape)
        if self.thorough and not flip:
            self._note(node, found)
        return found

    def _rank(self, atom: Formula) -> int:
        return self._ranks.setdefault(atom, len(self._ranks))

    def _single(self, terms: Terms, shape: Shape) -> tuple[Any, Monomial]:
        """Return terms that are not zero as one term. A sum becomes an atom, with a sign or a factor."""
        if len(terms) == 1:
            ((monomial, number),) = terms.items()
            return number, monomial
        sizes = {abs(number) for number in terms.values()}
        common = (sizes.pop() if len(sizes) == 1 else mpq(1)) * (-1 if max(terms.values()) < 0 else 1)
        for factor in (-common, common):
            part = combined([(1 / factor, terms)])
            if (key := (shape, frozenset(part.items()))) in self._atoms:
                break
        else:
            self._atoms[key] = self.write(part, shape)
            self.sums[self._atoms[key]] = part
        atom = self._atoms[key]
        scalar = self.thorough and shape == (1, 1)
        return factor, Monomial(((atom, 1),), ()) if scalar else Monomial((), (atom,))

    def _product(self, parts: Sequence[tuple[Terms, Shape]], shape: Shape) -> Terms:
        if not all(terms for terms, _ in parts):
            return {}
        number, scalars, word = mpq(1), list[tuple[Formula, int]](), list[Formula]()
        for part in parts:
            factor, monomial = self._single(*part)
            number *= factor
            scalars += monomial.scalars
            word += monomial.word
        return combined([(number, self._monomial(scalars, word, shape))])

    def _multiple(self, scalar: Terms, operand: Terms, shape: Shape) -> Terms:
        if not scalar or not operand:
            return {}
        (c, (scalars, word)), (d, other) = self._single(scalar, (1, 1)), self._single(operand, shape)
        powers = [*scalars, *other.scalars]
        for run in _square_runs(word):
            inverse = run[0] in self._inverted and len(run) == 1
            powers.append((_bare(run[0]), -1) if inverse else (product(run, 1), 1))
        return combined([(c * d, self._monomial(powers, other.word, shape))])

    def _is_unit(self, atom: Formula) -> bool:
        return atom in self._inverted or _is_orthogonal(atom)

    def _undone(self, atom: Formula) -> Word:
        """Return the word that is the inverse of an inverse, or of an orthogonal input."""
        return self._inverted.get(atom) or (atom if analysis.is_own_transpose(atom) else atom.T,)

    def _place(self, kept: Sequence[Formula], atom: Formula) -> int:
        """Return where an atom goes at the end of a word. Diagonal inputs commute, so they are sorted."""
        place = len(kept)
        if self.thorough and analysis.is_diagonal_input(_bare(atom)):
            rank = self._rank(_bare(atom))
            while place and analysis.is_diagonal_input(x := _bare(kept[place - 1])) and self._rank(x) > rank:
                place -= 1
        return place

    def _cancelled(self, word: Iterable[Formula]) -> Word:
        kept: list[Formula] = []
        partners: list[Word] = []  # What each atom cancels against, if anything.
        for atom in word:
            self.work += 1
            place = self._place(kept, atom)
            kept.insert(place, atom)
            partners.insert(place, self._undone(atom) if self._is_unit(atom) else ())
            end, start = place + 1, place - len(partners[place])
            if not (0 <= start < place and tuple(kept[start:place]) == partners[place]):
                fitting = (k for k in range(place) if len(partners[k]) == place - k)
                start = next((k for k in fitting if tuple(kept[k + 1 : end]) == partners[k]), end)
            del kept[start:end], partners[start:end]
        return tuple(kept)

    def _monomial(
        self, scalars: Iterable[tuple[Formula, int]], atoms: Iterable[Formula], shape: Shape
    ) -> Terms:
        """Return a product in normal form. If only a sum is left of it, that is the sum's terms."""
        word, listed = self._cancelled(atoms), list(scalars)
        for k in range(len(word) - 1, 0, -1) if self.thorough else ():
            if isinstance(word[k - 1], nodes.Ones) and isinstance(word[k], nodes.Ones):
                inner, joined = word[k].shape[0], nodes.Ones(word[k - 1].shape[0], word[k].shape[1])
                word = (*word[: k - 1], *[joined] * (joined.shape != (1, 1)), *word[k + 1 :])
                return self.times([self._trace(ONE, inner), self._monomial(listed, word, shape)], shape)
        if self.thorough and word:
            narrow = [0] * (shape[0] == 1) + [k + 1 for k, atom in enumerate(word) if atom.shape[1] == 1]
            listed += [(self._scalar([word[a:b]], False), 1) for a, b in itertools.pairwise(narrow)]
            word = word[: narrow[0]] + word[narrow[-1] :] if narrow else word
        powers: dict[Formula, int] = {}
        for atom, power in listed:
            powers[atom] = powers.get(atom, 0) + power
        left = tuple((atom, powers[atom]) for atom in sorted(powers, key=self._rank) if powers[atom])
        if not left and len(word) == 1 and word[0] in self.sums:
            return self.sums[word[0]]
        if shape == (1, 1) and not word and len(left) == 1 and left[0][1] == 1 and left[0][0] in self.sums:
            return self.sums[left[0][0]]
        return {Monomial(left, word): mpq(1)}

    def _transposed(self, word: Word) -> Word | None:
        if sum(self.length(atom).symbols for atom in word) > _LONGEST_SCALAR:
            return None
        turned: list[Formula] = []
        for atom in word[::-1]:
            if atom.shape == (1, 1) or not (terms := self.terms(atom, True)):
                return None
            number, monomial = self._single(terms, atom.shape[::-1])
            if number != 1 or monomial.scalars:
                return None
            turned += monomial.word
        return tuple(turned)

    def _scalar(self, words: Sequence[Word], kind: Any) -> Formula:
        """Return the one product, trace or determinant that stands for these words and their transposes."""
        if (kind, words[0]) not in self._atoms:
            same = [*words, *filter(None, map(self._transposed, words))]
            written = (self._written(Monomial((), x), (x[0].shape[0], x[-1].shape[1])) for x in same)
            inside = min(written, key=self.length)
            atom = kind(inside) if kind else inside
            for word in same:
                self._atoms.setdefault((kind, word), atom)
        return self._atoms[kind, words[0]]

    def _inverse(self, terms: Terms, shape: Shape) -> Terms | None:
        if not terms:
            return None
        number, (scalars, word) = self._single(terms, shape)
        atoms: list[Formula] = []
        for run in _square_runs(word)[::-1]:
            if len(run) == 1 and self._is_unit(run[0]):
                atoms += self._undone(run[0])
            else:
                atoms.append(product(run, shape[0]).inv())
                self._inverted[atoms[-1]] = run
        return combined([(1 / number, self._monomial([(x, -k) for x, k in scalars], atoms, shape))])

    def _pseudo_inverse(self, terms: Terms, shape: Shape) -> Terms:
        if not terms or terms == {ONE: 1}:
            return terms
        operand = self.write(terms, shape[::-1])
        if isinstance(operand, nodes.PseudoInverse):
            return self.terms(operand.operand)
        return self._monomial([], [operand.pinv()], shape)

    def _trace(self, monomial: Monomial, size: Size) -> Terms:
        scalars, word = monomial
        for _ in monomial.word:  # Around a trace, the ends of a word are neighbours too.
            size = word[0].shape[1] if word else size
            word = self._cancelled(word[1:] + word[:1])
        word = monomial.word if len(word) == len(monomial.word) else word
        size = word[0].shape[0] if word else size
        turns = [word[k:] + word[:k] for k in range(len(word))]
        if narrow := next((turn for turn in turns if turn[0].shape[0] == 1), None):
            return self._monomial(scalars, narrow, (1, 1))
        if len(word) == 1 and isinstance(word[0], nodes.Ones):
            word = ()
        if not word and isinstance(size, int):
            return combined([(size, self._monomial(scalars, (), (1, 1)))])
        atom = self._scalar(turns, nodes.Trace) if word else eye(size).trace()
        return self._monomial([*scalars, (atom, 1)], (), (1, 1))

    def _determinant(self, terms: Terms, shape: Shape) -> Terms | None:
        if shape == (1, 1) or not terms:
            return terms if isinstance(shape[0], int) and shape[0] else None
        number, (scalars, word) = self._single(terms, shape)
        size = shape[0] if isinstance(shape[0], int) and shape[0] <= _LONGEST_WORD else 0
        if not size and (scalars or number != 1):
            return None
        powers = [(atom, power * size) for atom, power in scalars]
        for run in _square_runs(word):
            inverted = self._inverted.get(run[0]) if len(run) == 1 else None
            powers.append((self._scalar([inverted or run], nodes.Determinant), -1 if inverted else 1))
        return combined([(number**size, self._monomial(powers, (), (1, 1)))])
