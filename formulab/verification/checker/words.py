"""Formulas multiplied out: sums of "number × scalars × word", in a normal form.

Derivations compare these polynomials. Two formulas with the same normal form have the same value, since
only laws that hold for all matrices of all sizes are used to reach it.

A *letter* is a node that is not multiplied out, such as an input or an inverse, or its transpose. The block
columns J = [0; I; 0] are letters too, and turn a block matrix into Σ J X Jᵀ. A *word* is a product of
letters, which do not commute.

A *scalar* is a word whose product is 1×1, the trace of a word, or a dimension. Scalars commute
with everything, so they are taken out of the words. Each equals its transpose, and a trace its rotations.
For columns u and v, both u vᵀ u vᵀ and (uᵀv) u vᵀ thus become the scalar vᵀu times the word u vᵀ.

Each letter and each scalar gets an index when it is first met, and polynomials hold only those indices.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import TypeAlias, cast

from gmpy2 import mpq

from formulab.formulas import Formula, analysis, desugar, dims, eye, nodes, ones
from formulab.formulas.constructors import injection
from formulab.formulas.dimensions import Size, constant, terms_of
from formulab.verification.checker.claim import has_true_shape
from formulab.verification.checker.ledger import Coefficient, Ledger, require
from formulab.verification.checker.meter import ENTRIES_PER_TERM, STEPS_TO_BUILD, STEPS_TO_PLACE

Word: TypeAlias = tuple[int, ...]
"""The indices of some letters, from left to right. The empty word is an identity matrix."""
Monomial: TypeAlias = tuple[tuple[int, ...], Word]
"""The indices of its scalars, sorted, and its word."""
Polynomial: TypeAlias = dict[Monomial, Coefficient]
"""The coefficient of each monomial. No coefficient is zero."""

ONE: Polynomial = {((), ()): mpq(1)}

_MULTIPLIED_OUT = (
    nodes.Sum
    | nodes.Difference
    | nodes.Scaled
    | nodes.Transpose
    | nodes.Product
    | nodes.Multiple
    | nodes.Power
    | nodes.Trace
    | nodes.Slice
    | nodes.Block
)
_LETTERS_PER_STEP = 4  # How many a loop in Python passes in one step of the meter.
_LETTERS_PER_HASH = 32  # How many are hashed or compared in one step.


class Words:
    """The letters and scalars met so far, and arithmetic on polynomials in them.

    Attributes:
        letters: The formula that each letter stands for, by its index.
        scalars: Likewise for the scalars.
    """

    def __init__(self, ledger: Ledger) -> None:
        self.ledger = ledger
        self.letters: list[Formula] = []
        self.scalars: list[Formula] = []
        self._letter_indices: dict[Formula, int] = {}
        self._transposed_letters: list[int] = []
        # A scalar is found by any word whose trace it is, or by the name of its dimension.
        self._scalar_indices: dict[Word | str, int] = {}
        self._expanded: dict[Formula, Polynomial] = {}
        self._shape_checked: set[Formula] = set()

    def expand(self, formula: Formula) -> Polynomial:
        """Multiply a formula out. Every shape in it is derived again, never trusted."""
        self._check_shapes(formula)
        expanded = self._expanded
        for node in nodes.walk([formula], lambda x: x in expanded or not isinstance(x, _MULTIPLIED_OUT)):
            if node not in expanded:
                expanded[node] = {} if 0 in node.shape else self._expand_node(node)
                self.ledger.keep(len(expanded[node]))
        return expanded[formula]

    def total(self, parts: Iterable[tuple[Coefficient, Polynomial]]) -> Polynomial:
        """Return a sum of polynomials, each times a number."""
        return self._collected(
            (monomial, number * coefficient)
            for number, polynomial in parts
            for monomial, coefficient in polynomial.items()
        )

    def product(self, *factors: Polynomial) -> Polynomial:
        """Return a product of at least one polynomial."""
        result = factors[0]
        for factor in factors[1:]:
            self.ledger.check_size(len(result) * len(factor))
            self.ledger.spend(2 + len(result) // 8)
            result = self._collected(
                (self._monomial(left_scalars + right_scalars, left_word + right_word), left * right)
                for (left_scalars, left_word), left in result.items()
                for (right_scalars, right_word), right in factor.items()
            )
        return result

    def transpose(self, polynomial: Polynomial) -> Polynomial:
        """Return the transpose. Scalars stay as they are."""
        lengths = (len(scalars) + len(word) for scalars, word in polynomial)
        self.ledger.spend(sum(1 + length // _LETTERS_PER_STEP for length in lengths))
        return {
            (scalars, self._transposed(word)): coefficient
            for (scalars, word), coefficient in polynomial.items()
        }

    def trace(self, polynomial: Polynomial, size: Size) -> Polynomial:
        """Return the trace of a square polynomial of this size."""
        self.ledger.spend_on_terms(2 * len(polynomial))
        terms: list[tuple[Monomial, Coefficient]] = []
        for (scalars, word), coefficient in polynomial.items():
            if word:
                terms.append((self._trace_of_word(scalars, word), coefficient))
                continue
            # The trace of I is its size, such as 2n + 1, in which each name is a scalar.
            terms.append(((scalars, ()), coefficient * constant(size)))
            for names, count in terms_of(size).items():
                self.ledger.spend(self.ledger.weight(coefficient))
                monomial = self._monomial((*scalars, *map(self._dimension, names)), ())
                terms.append((monomial, coefficient * count))
        return self._collected(terms)

    def _collected(self, terms: Iterable[tuple[Monomial, Coefficient]]) -> Polynomial:
        """Return the polynomial with these terms, in which a monomial may come several times."""
        return cast("Polynomial", self.ledger.collect(terms))

    def _trace_of_word(self, scalars: tuple[int, ...], word: Word) -> Monomial:
        """Return some scalars times the trace of a word that is not empty."""
        for k, letter in enumerate(word):
            if self.letters[letter].shape[0] == 1:
                # tr(X Y) = tr(Y X), and this rotation is 1×1, so it is its own trace.
                return self._monomial(scalars, word[k:] + word[:k])
        return self._monomial((*scalars, self._trace_index(word)), ())

    def _monomial(self, scalars: Iterable[int], word: Word) -> Monomial:
        """Return the normal form of scalars times a word, in which each 1×1 subword has become a scalar."""
        found = list(scalars)
        length = len(found) + len(word)
        self.ledger.check_size(ENTRIES_PER_TERM * length)
        self.ledger.spend(1 + length // _LETTERS_PER_STEP)
        if length > _LETTERS_PER_HASH:
            self.ledger.expect_long_terms(length // _LETTERS_PER_HASH)

        rest: list[int] = []
        start = None  # Where in `rest` the last letter with one row stands.
        for letter in word:
            rows, columns = self.letters[letter].shape
            if rows == 1:
                start = len(rest)
            rest.append(letter)
            if columns == 1 and start is not None:
                found.append(self._trace_index(tuple(rest[start:])))
                del rest[start:]
                start = None
        return tuple(sorted(found)), tuple(rest)

    def _transposed(self, word: Word) -> Word:
        return tuple(self._transposed_letters[letter] for letter in reversed(word))

    def _letter(self, node: Formula) -> Polynomial:
        """Return a node as one letter. A new one gets an index, and so does its transpose."""
        if isinstance(node, nodes.Identity) or node == ones(1, 1):
            return ONE
        if node not in self._letter_indices:
            index = self._letter_indices[node] = len(self.letters)
            if analysis.is_own_transpose(node):
                self.letters.append(node)
                self._transposed_letters.append(index)
            else:
                self._letter_indices[node.T] = index + 1
                self.letters += [node, node.T]
                self._transposed_letters += [index + 1, index]
        return {self._monomial((), (self._letter_indices[node],)): mpq(1)}

    def _new_scalar(self, meaning: Formula, keys: Iterable[Word | str]) -> int:
        """Give a scalar the next index, under each of the keys that stand for it."""
        index = len(self.scalars)
        self.scalars.append(meaning)
        self._scalar_indices.update(dict.fromkeys(keys, index))
        return index

    def _dimension(self, name: str) -> int:
        """Return the index of the scalar for a named size."""
        if name in self._scalar_indices:
            return self._scalar_indices[name]
        return self._new_scalar(eye(dims(name)).trace(), [name])

    def _trace_index(self, word: Word) -> int:
        """Return the index of the scalar for the trace of a word that has no shorter 1×1 subword."""
        if word in self._scalar_indices:
            return self._scalar_indices[word]
        self.ledger.check_size(len(word) ** 2)  # All of its rotations are kept.
        self.ledger.spend(len(word) ** 2 // 2 + len(word) * STEPS_TO_BUILD // 2)
        product = desugar.product((self.letters[letter] for letter in word), 1)
        both_ways = [word, self._transposed(word)]
        if product.shape == (1, 1):
            return self._new_scalar(product, both_ways)
        rotations = (way[k:] + way[:k] for way in both_ways for k in range(len(word)))
        return self._new_scalar(product.trace(), rotations)

    def _check_shapes(self, formula: Formula) -> None:
        """Derive the shape of each node that has not been met, inside letters too."""
        for node in nodes.walk([formula], self._shape_checked.__contains__):
            if node not in self._shape_checked:
                self.ledger.spend(STEPS_TO_BUILD // 2)
                self.ledger.spend_on_shape(node)
                require(has_true_shape(node))
                self._shape_checked.add(node)

    def _expand_node(self, node: nodes.Kind) -> Polynomial:
        """Multiply one node out. If it is of a kind in `_MULTIPLIED_OUT`, its operands have been."""
        expanded = self._expanded
        match node:
            case nodes.Zero():
                return {}
            case nodes.Ones(rows, columns):
                column = self._letter(ones(rows, 1))
                return self.product(column, self.transpose(self._letter(ones(columns, 1))))
            case nodes.Sum(left, right):
                return self.total([(1, expanded[left]), (1, expanded[right])])
            case nodes.Difference(left, right):
                return self.total([(1, expanded[left]), (-1, expanded[right])])
            case nodes.Scaled(factor, operand):
                return self.total([(self.ledger.number(factor), expanded[operand])])
            case nodes.Transpose(operand):
                return self.transpose(expanded[operand])
            case nodes.Product(left, right) | nodes.Multiple(left, right):
                return self.product(expanded[left], expanded[right])
            case nodes.Trace(operand):
                return self.trace(expanded[operand], operand.shape[0])
            case nodes.Power(base, exponent):
                power = ONE
                for bit in f"{exponent:b}":
                    power = self.product(power, power, expanded[base] if bit == "1" else ONE)
                return power
            case nodes.Slice(operand, top, _, left, _):
                rows_of, columns_of = self._injections(operand, top, left, node)
                return self.product(self.transpose(rows_of), expanded[operand], columns_of)
            case nodes.Block():
                parts = []
                for top, left, cell in node.placed():
                    rows_of, columns_of = self._injections(node, top, left, cell)
                    parts.append((1, self.product(rows_of, expanded[cell], self.transpose(columns_of))))
                return self.total(parts)
        return self._letter(node)

    def _injections(
        self, whole: Formula, top: Size, left: Size, part: Formula
    ) -> tuple[Polynomial, Polynomial]:
        """Return J and K such that Jᵀ · whole · K is the part whose corner is at `top` and `left`."""
        self.ledger.spend(STEPS_TO_PLACE)
        self.ledger.spend_on_sizes(whole.shape * 4)
        rows_of = self._letter(injection(whole.shape[0], top, part.shape[0]))
        columns_of = self._letter(injection(whole.shape[1], left, part.shape[1]))
        return rows_of, columns_of
