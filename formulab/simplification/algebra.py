"""A normal form for formulas, in which like terms collect and inverses cancel.

A formula is read as a sum of "number × scalars × word"; `terms.py` defines these. A sum inside a product
stays one atom, so nothing is multiplied out, and two sums with the same terms are the same atom. Reading
a formula and writing it again is called *tidying* it: A B B⁻¹ + 2 A becomes 3 A.

Every rule here holds wherever the formula has a value, so the result needs no proof. A kind of node that
has no rule is an atom, that is, an unknown matrix.
"""

from __future__ import annotations

import itertools
from collections.abc import Generator, Iterable, Sequence
from typing import NamedTuple, TypeAlias

from gmpy2 import mpq

from formulab.formulas import Formula, analysis, eye, nodes
from formulab.formulas.desugar import product
from formulab.formulas.dimensions import Size
from formulab.formulas.nodes import Shape
from formulab.recursion import recurse
from formulab.simplification.lengths import Lengths
from formulab.simplification.term_writer import TermsKey, TermWriter, terms_key
from formulab.simplification.terms import (
    IDENTITY,
    Monomial,
    ScalarPower,
    Terms,
    Word,
    combined,
    common_magnitude,
    scaled,
    square_factors,
)
from formulab.simplification.words import WordReducer, bare

# A part that passes these limits stays one atom, since shared parts can make it exponentially long.
_MOST_TERMS = 200
_LONGEST_WORD = 64
_LONGEST_TRANSPOSED = 200  # A scalar with more symbols is not compared with its transpose.

_Request: TypeAlias = tuple[Formula, bool]
"""A formula whose terms are wanted, and whether they are wanted of its transpose."""
_ScalarFunction: TypeAlias = type[nodes.Trace] | type[nodes.Determinant] | None
"""What makes a scalar of a word. `None` is for a word that is 1×1 already."""


class InvertibleFactors(NamedTuple):
    """A square formula is invertible exactly where this number and all these words are."""

    number: mpq
    words: set[Word]


def _is_too_large(terms: Terms) -> bool:
    return len(terms) > _MOST_TERMS or any(len(monomial.word) > _LONGEST_WORD for monomial in terms)


def _shape_of(word: Word) -> Shape:
    return word[0].shape[0], word[-1].shape[1]


def _oriented(shape: Shape, transpose: bool) -> Shape:
    return (shape[1], shape[0]) if transpose else shape


class TermAlgebra:
    """Reads formulas as terms, and writes terms as formulas.

    Args:
        thorough: Also move 1×1 parts and diagonal inputs past their neighbours, take traces and
            determinants apart, and write B⁻¹A⁻¹ as (A B)⁻¹. Without it, factors stay where they stand.

    Attributes:
        length: The measure by which one *spelling*, a formula with given terms, is preferred to another.
        sums: The terms of each atom that is a sum.
    """

    def __init__(self, *, thorough: bool) -> None:
        self.thorough = thorough
        self.length = Lengths()
        self.sums: dict[Formula, Terms] = {}
        self._words = WordReducer(sort_diagonals=thorough)
        self._writer = TermWriter(self.length, self._words.inverted, compact=thorough)
        self._nodes_read = 0
        self._terms: dict[_Request, Terms] = {}
        self._sum_atoms: dict[TermsKey, Formula] = {}
        self._scalar_atoms: dict[tuple[_ScalarFunction, Word], Formula] = {}

    @property
    def work(self) -> int:
        """How many nodes and atoms have been handled. Searches stop by this count, never by the clock."""
        return self._nodes_read + self._words.work + self._writer.work

    def terms(self, formula: Formula, transpose: bool = False) -> Terms:
        """Return the terms of a formula, or of its transpose."""
        terms: Terms = recurse(self._read, (formula, transpose), self._terms)
        return terms

    def write(self, terms: Terms, shape: Shape) -> Formula:
        """Return the shortest spelling that these terms have had, or else write them one after another."""
        written = self._writer.term_by_term(terms, shape)
        self._terms.setdefault((written, False), terms)
        known = self._writer.add_spelling(written, terms)
        # In a tie, a sum keeps the order in which it was first seen, and a product is written afresh.
        return known if len(terms) > 1 else min(written, known, key=self.length)

    def tidy(self, formula: Formula) -> Formula:
        """Read a formula and write it again."""
        return self.write(self.terms(formula), formula.shape)

    def learn_spellings(self, formula: Formula) -> None:
        """Remember how a formula's parts are written, so that equal terms can be written the same way."""
        for node in nodes.walk([formula]):
            self._writer.add_spelling(node, self.terms(node))

    def invertible_factors(self, formula: Formula) -> InvertibleFactors:
        """Split a square formula into factors, leaving out those that are invertible anyway."""
        terms = self.terms(formula)
        if not terms:
            return InvertibleFactors(mpq(0), set())
        number, monomial = self._as_one_term(terms, formula.shape)
        words: set[Word] = {(atom,) for atom, exponent in monomial.scalars if exponent > 0}
        for factor in square_factors(monomial.word):
            if len(factor) > 1 or not self._words.known_inverse(factor[0]):
                words.add(factor)
        return InvertibleFactors(number, words)

    def multiplied_out(self, sums: Sequence[Terms], shape: Shape) -> Terms:
        """Expand a product of sums, by taking one term of each in every way."""
        parts = []
        for choice in itertools.product(*(terms.items() for terms in sums)):
            parts.append(self._product_of_terms([(number, monomial) for monomial, number in choice], shape))
        return combined(parts)

    # Reading one node.

    def _read(self, node: nodes.Kind, transpose: bool) -> Generator[_Request, Terms, Terms]:
        """Return the terms of a node or of its transpose. Each `yield` is a recursive call, for `recurse`."""
        self._nodes_read += 1
        shape = _oriented(node.shape, transpose)
        terms = yield from self._by_rule(node, transpose, shape)
        if terms is None or _is_too_large(terms):
            needs_transpose = transpose and shape != (1, 1) and not analysis.is_own_transpose(node)
            terms = self._normal_form([], [node.T if needs_transpose else node], shape)
        if self.thorough and not transpose:
            self._writer.add_spelling(node, terms)
        return terms

    def _by_rule(
        self, node: nodes.Kind, transpose: bool, shape: Shape
    ) -> Generator[_Request, Terms, Terms | None]:
        """Apply the rule for a node's kind. Return `None` if the node has to stay one atom."""
        if 0 in shape:
            return {}
        match node:
            case nodes.Zero():
                return {}
            case nodes.Identity() | nodes.Power(_, 0) | nodes.Ones(1, 1):
                return {IDENTITY: mpq(1)}
            case nodes.Ones():
                return self._normal_form([], [nodes.Ones(*shape)], shape)
            case nodes.Transpose(operand):
                return (yield operand, not transpose)
            case nodes.Sum(left, right) | nodes.Difference(left, right):
                left_terms = yield left, transpose
                right_terms = yield right, transpose
                sign = 1 if isinstance(node, nodes.Sum) else -1
                return combined([(1, left_terms), (sign, right_terms)])
            case nodes.Scaled(factor, operand):
                return scaled(factor, (yield operand, transpose))
            case nodes.Product(left, right):
                first = (yield left, transpose), _oriented(left.shape, transpose)
                second = (yield right, transpose), _oriented(right.shape, transpose)
                return self._product([second, first] if transpose else [first, second], shape)
            case nodes.Power(base, exponent) if exponent <= _LONGEST_WORD:
                base_terms = yield base, transpose
                return self._product([(base_terms, shape)] * exponent, shape)
            case nodes.Multiple(scalar, operand):
                scalar_terms = yield scalar, False
                return self._multiple(scalar_terms, (yield operand, transpose), shape)
            case nodes.Inverse(operand):
                return self._inverse((yield operand, transpose), shape)
            case nodes.PseudoInverse(operand):
                return self._pseudo_inverse((yield operand, transpose), shape)
            case nodes.Trace(operand) if self.thorough:
                inside = yield operand, False
                size = operand.shape[0]
                return combined((number, self._trace(monomial, size)) for monomial, number in inside.items())
            case nodes.Determinant(operand) if self.thorough:
                return self._determinant((yield operand, False), operand.shape[0])
        return None

    # Products.

    def _as_one_term(self, terms: Terms, shape: Shape) -> tuple[mpq, Monomial]:
        """Return a non-zero sum as number × monomial. A sum of several terms becomes one atom."""
        if len(terms) == 1:
            [(monomial, number)] = terms.items()
            return number, monomial
        number, atom = self._sum_atom(terms, shape)
        if self.thorough and shape == (1, 1):
            return number, Monomial(((atom, 1),), ())
        return number, Monomial((), (atom,))

    def _sum_atom(self, terms: Terms, shape: Shape) -> tuple[mpq, Formula]:
        """Return a sum as number × atom, so that A - B, B - A and 2A - 2B all get the same atom."""
        number = common_magnitude(terms)
        if max(terms.values()) < 0:
            number = -number
        opposite = self._sum_atoms.get(terms_key(scaled(-1 / number, terms), shape))
        if opposite is not None:
            return -number, opposite
        inside = scaled(1 / number, terms)
        key = terms_key(inside, shape)
        if key not in self._sum_atoms:
            atom = self._sum_atoms[key] = self.write(inside, shape)
            self.sums[atom] = inside
        return number, self._sum_atoms[key]

    def _product(self, factors: Sequence[tuple[Terms, Shape]], shape: Shape) -> Terms:
        """Multiply sums without multiplying them out."""
        if not all(terms for terms, _ in factors):
            return {}
        single_terms = [self._as_one_term(terms, own_shape) for terms, own_shape in factors]
        return scaled(*self._product_of_terms(single_terms, shape))

    def _product_of_terms(self, factors: Iterable[tuple[mpq, Monomial]], shape: Shape) -> tuple[mpq, Terms]:
        """Return the product of the numbers, and the normal form of the product of the monomials."""
        total = mpq(1)
        scalars: list[ScalarPower] = []
        atoms: list[Formula] = []
        for number, monomial in factors:
            total *= number
            scalars += monomial.scalars
            atoms += monomial.word
        return total, self._normal_form(scalars, atoms, shape)

    def _multiple(self, scalar: Terms, operand: Terms, shape: Shape) -> Terms:
        """Multiply by a 1×1 formula. Each 1×1 part of that formula's word becomes a scalar."""
        if not scalar or not operand:
            return {}
        scalar_number, multiplier = self._as_one_term(scalar, (1, 1))
        operand_number, matrix = self._as_one_term(operand, shape)
        powers = [*multiplier.scalars, *matrix.scalars]
        for factor in square_factors(multiplier.word):
            if len(factor) == 1 and factor[0] in self._words.inverted:
                powers.append((bare(factor[0]), -1))
            else:
                powers.append((product(factor, 1), 1))
        return scaled(scalar_number * operand_number, self._normal_form(powers, matrix.word, shape))

    def _normal_form(self, scalars: Iterable[ScalarPower], atoms: Iterable[Formula], shape: Shape) -> Terms:
        """Return the terms of scalars × atoms, after cancelling.

        That is one monomial, as a rule. If only a sum in brackets remains, it is the terms of that sum.
        """
        word = self._words.cancelled(atoms)
        powers = list(scalars)
        if self.thorough and word:
            merged = self._with_ones_merged(powers, word, shape)
            if merged is not None:
                return merged
            inner_products, word = self._split_off_inner_products(word, shape)
            powers += inner_products
        monomial = Monomial(self._collected(powers), word)
        match monomial:
            case Monomial((), (atom,)) if atom in self.sums:
                return self.sums[atom]
            case Monomial(((atom, 1),), ()) if shape == (1, 1) and atom in self.sums:
                return self.sums[atom]
        return {monomial: mpq(1)}

    def _collected(self, powers: Iterable[ScalarPower]) -> tuple[ScalarPower, ...]:
        """Add up the exponents of each scalar, and sort the scalars."""
        exponents: dict[Formula, int] = {}
        for atom, exponent in powers:
            exponents[atom] = exponents.get(atom, 0) + exponent
        in_order = sorted(exponents, key=self._words.sort_key)
        return tuple((atom, exponents[atom]) for atom in in_order if exponents[atom])

    def _with_ones_merged(self, scalars: list[ScalarPower], word: Word, shape: Shape) -> Terms | None:
        """Use ones(a, k) ones(k, b) = k ones(a, b), if two such atoms are neighbours in a word."""
        for k in reversed(range(1, len(word))):
            left, right = word[k - 1], word[k]
            if isinstance(left, nodes.Ones) and isinstance(right, nodes.Ones):
                merged = nodes.Ones(left.rows, right.columns)
                middle = () if merged.shape == (1, 1) else (merged,)
                inner_size = self._trace(IDENTITY, right.rows)
                rest = self._normal_form(scalars, word[: k - 1] + middle + word[k + 1 :], shape)
                return self.multiplied_out([inner_size, rest], shape)
        return None

    def _split_off_inner_products(self, word: Word, shape: Shape) -> tuple[list[ScalarPower], Word]:
        """Split a word into its 1×1 subproducts, as scalars, and the rest: u vᵀ A w xᵀ is (vᵀ A w) u xᵀ."""
        cuts = [k + 1 for k, atom in enumerate(word) if atom.shape[1] == 1]  # Where the dimension is 1.
        if shape[0] == 1:
            cuts.insert(0, 0)
        if not cuts:
            return [], word
        scalars = [
            (self._scalar_atom(function=None, words=[word[start:end]]), 1)
            for start, end in itertools.pairwise(cuts)
        ]
        return scalars, word[: cuts[0]] + word[cuts[-1] :]

    # Scalars.

    def _scalar_atom(self, function: _ScalarFunction, words: Sequence[Word]) -> Formula:
        """Return one atom for a trace, a determinant or a 1×1 value that is the same for all these words.

        It is the same for their transposes too. The shortest is written, so xᵀ y and yᵀ x get one atom.
        """
        if (function, words[0]) not in self._scalar_atoms:
            transposes = [self._transposed(word) for word in words]
            equivalent = [*words, *filter(None, transposes)]
            spellings = [self._writer.monomial(Monomial((), word), _shape_of(word)) for word in equivalent]
            shortest = min(spellings, key=self.length)
            atom = shortest if function is None else function(shortest)
            for word in equivalent:
                self._scalar_atoms.setdefault((function, word), atom)
        return self._scalar_atoms[function, words[0]]

    def _transposed(self, word: Word) -> Word | None:
        """Return a word's transpose as a word.

        Return `None` if the word is too long or has a 1×1 atom, or if the transpose of an atom is zero or
        brings a number or a scalar with it.
        """
        if sum(self.length(atom).symbols for atom in word) > _LONGEST_TRANSPOSED:
            return None
        atoms: list[Formula] = []
        for atom in reversed(word):
            if atom.shape == (1, 1):
                return None
            terms = self.terms(atom, transpose=True)
            if not terms:
                return None
            number, monomial = self._as_one_term(terms, _oriented(atom.shape, transpose=True))
            if number != 1 or monomial.scalars:
                return None
            atoms += monomial.word
        return tuple(atoms)

    def _trace(self, monomial: Monomial, size: Size) -> Terms:
        """Return the trace of a size × size monomial. A word has the same trace as each rotation of it."""
        word = monomial.word
        for _ in monomial.word:  # Rotate through every position, so that the two ends can cancel too.
            if word:
                size = word[0].shape[1]
                word = self._words.cancelled(word[1:] + word[:1])
        if len(word) == len(monomial.word):
            word = monomial.word
        if word:
            size = word[0].shape[0]
        rotations = [word[k:] + word[:k] for k in range(len(word))]
        for rotation in rotations:
            if rotation[0].shape[0] == 1:  # This rotation is 1×1, and so its own trace.
                return self._normal_form(monomial.scalars, rotation, (1, 1))
        trace_is_size = not word or (len(word) == 1 and isinstance(word[0], nodes.Ones))
        if trace_is_size and isinstance(size, int):
            return scaled(size, self._normal_form(monomial.scalars, (), (1, 1)))
        atom = eye(size).trace() if trace_is_size else self._scalar_atom(nodes.Trace, rotations)
        return self._normal_form([*monomial.scalars, (atom, 1)], (), (1, 1))

    def _determinant(self, terms: Terms, size: Size) -> Terms | None:
        """Use det(A B) = det A det B, det(A⁻¹) = 1 / det A and det(c A) = c^size det A.

        Return `None`, so that the determinant stays one atom, if c^size cannot be written out.
        """
        if size == 1:
            return terms
        if not terms:  # The determinant of a zero matrix is 1 at size 0, which a symbolic size may be.
            return {} if isinstance(size, int) and size > 0 else None
        number, monomial = self._as_one_term(terms, (size, size))
        powers: list[ScalarPower] = []
        if number != 1 or monomial.scalars:
            if not isinstance(size, int) or not 0 < size <= _LONGEST_WORD:
                return None
            number **= size
            powers = [(atom, exponent * size) for atom, exponent in monomial.scalars]
        for factor in square_factors(monomial.word):
            if len(factor) == 1 and factor[0] in self._words.inverted:
                powers.append((self._scalar_atom(nodes.Determinant, [self._words.inverted[factor[0]]]), -1))
            else:
                powers.append((self._scalar_atom(nodes.Determinant, [factor]), 1))
        return scaled(number, self._normal_form(powers, (), (1, 1)))

    # Inverses.

    def _inverse(self, terms: Terms, shape: Shape) -> Terms | None:
        """Return the terms of an inverse, or `None` for that of zero, which stays one atom."""
        if not terms:
            return None
        number, monomial = self._as_one_term(terms, shape)
        reciprocals = [(atom, -exponent) for atom, exponent in monomial.scalars]
        return scaled(1 / number, self._normal_form(reciprocals, self._words.inverse(monomial.word), shape))

    def _pseudo_inverse(self, terms: Terms, shape: Shape) -> Terms:
        """Use 0⁺ = 0, I⁺ = I and (A⁺)⁺ = A. No law for products holds in general."""
        if not terms or terms == {IDENTITY: 1}:
            return terms
        operand = self.write(terms, _oriented(shape, transpose=True))
        if isinstance(operand, nodes.PseudoInverse):
            return self.terms(operand.operand)
        return self._normal_form([], [operand.pinv()], shape)
