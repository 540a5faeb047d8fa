"""Noncommutative polynomials, in the form that Buchberger's completion (`completion.py`) works on.

A formula is multiplied out into a sum of "number × scalars × word", as in the checker's `words.py`.

- An *atom* is a matrix that is not multiplied out, such as an input or an inverse, or its transpose.
- A *letter* is the character that stands for an atom, and a *word* is a string of letters: their product.
- A *scalar* is a 1×1 word, the trace of a word, or a dimension. Scalars commute with everything. Each has
  a character too, and a product of scalars is a sorted string.

Strings are used because the completion spends its time hashing, comparing and searching words.

`expand` repeats the checker's expansion in this form. Calling the checker's and converting its result takes
twice as long, since that derives every shape again and meters its work. On the claims of
tests/verification/textbook.toml it made the searches for derivations 12% slower, for the same proofs.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import TypeAlias

from gmpy2 import mpq

from formulab.fields.modular import residue
from formulab.formulas import Formula, analysis, desugar, dims, eye, nodes, ones, zeros
from formulab.formulas.constructors import injection
from formulab.formulas.dimensions import Size, constant, terms_of
from formulab.formulas.nodes import Shape
from formulab.verification.budget import Budget

Monomial: TypeAlias = tuple[str, str]
"""A product of scalars, and a word."""
Polynomial: TypeAlias = dict[Monomial, mpq]
UNIT: Monomial = "", ""
"""The monomial of an identity matrix."""

# Characters are handed out from the last code point downwards, and of two words of one length the one
# that sorts first leads. So later letters, such as an inverse after its argument, are rewritten in terms
# of earlier ones.
_FIRST_CODE = 0x10FFFF
# An operation on a term costs one more step of the budget for so many characters, and for so many bits.
_CHARACTERS_PER_STEP = 32
_BITS_PER_STEP = 128
_TERMS_PER_SCALAR = 20  # The record of a scalar counts as so many terms of a polynomial in memory.
# The kinds whose operands are multiplied out too. Whatever else has operands is an atom.
_MULTIPLIED_OUT = (
    nodes.Sum
    | nodes.Difference
    | nodes.Scaled
    | nodes.Product
    | nodes.Multiple
    | nodes.Transpose
    | nodes.Trace
    | nodes.Power
    | nodes.Slice
    | nodes.Block
)


def scalar_product(a: str, b: str) -> str:
    """Multiply two products of scalars."""
    if a and b:
        return "".join(sorted(a + b))
    return a or b


def extra_steps(number: mpq) -> int:
    """Return the steps that arithmetic on a long coefficient takes beyond that on a short one."""
    return (number.numerator.bit_length() + number.denominator.bit_length()) // _BITS_PER_STEP


class WordAlgebra:
    """The letters and scalars met so far, and arithmetic on polynomials in them, charged to a budget.

    Attributes:
        modulus: The prime modulo which coefficients are taken, or 0 for Q.
        atoms: What each letter stands for.
        scalars: What each scalar stands for.
        scalar_lengths: The length of each scalar's word, at least 1, by which monomials are ordered.
        new_scalars: The scalars that the completion has not seen yet, each with its word.
    """

    def __init__(self, modulus: int, budget: Budget) -> None:
        self.modulus = modulus
        self.budget = budget
        self.atoms: dict[str, Formula] = {}
        self.scalars: dict[str, Formula] = {}
        self.scalar_lengths: dict[str, int] = {}
        self.new_scalars: list[tuple[str, str]] = []
        self._letter_of_atom: dict[Formula, str] = {}
        self._scalar_of_word: dict[str, str] = {}
        self._scalar_of_dimension: dict[str, str] = {}
        self._transposed_letters: dict[int, str] = {}  # A table for `str.translate`.
        self._with_one_row: set[str] = set()
        self._with_one_column: set[str] = set()
        self._expansions: dict[Formula, Polynomial] = {}

    def letter(self, atom: Formula) -> str:
        """Return the letter of an atom, or the empty word for an identity."""
        if isinstance(atom, nodes.Identity) or atom == ones(1, 1):
            return ""
        if atom not in self._letter_of_atom:
            letter = self._new_letter(atom)
            transposed = letter if analysis.is_own_transpose(atom) else self._new_letter(atom.T)
            self._transposed_letters[ord(letter)] = transposed
            self._transposed_letters[ord(transposed)] = letter
        return self._letter_of_atom[atom]

    def _new_letter(self, atom: Formula) -> str:
        letter = chr(_FIRST_CODE - len(self.atoms))
        self.atoms[letter] = atom
        self._letter_of_atom[atom] = letter
        rows, columns = atom.shape
        if rows == 1:
            self._with_one_row.add(letter)
        if columns == 1:
            self._with_one_column.add(letter)
        return letter

    def _new_scalar(self, meaning: Formula, word: str) -> str:
        scalar = chr(_FIRST_CODE - len(self.scalars))
        self.scalars[scalar] = meaning
        self.scalar_lengths[scalar] = max(len(word), 1)
        self.new_scalars.append((scalar, word))
        self.budget.keep(_TERMS_PER_SCALAR)
        return scalar

    def _trace_scalar(self, word: str) -> str:
        """Return the scalar for the trace of a word. A 1×1 word is its own trace.

        A trace is unchanged by transposing and rotating the word, so all those spellings share one scalar.
        """
        known = self._scalar_of_word
        if word not in known:
            is_one_by_one = word[0] in self._with_one_row
            spellings = [word, self.transposed_word(word)]
            if is_one_by_one:
                canonical = max(spellings)
            else:
                canonical = max(w[k:] + w[:k] for w in spellings for k in range(len(word)))
            if canonical not in known:
                product = self.word_formula(canonical)
                known[canonical] = self._new_scalar(product if is_one_by_one else product.trace(), canonical)
            known[word] = known[canonical]
        return known[word]

    def _dimension_scalar(self, name: str) -> str:
        if name not in self._scalar_of_dimension:
            self._scalar_of_dimension[name] = self._new_scalar(eye(dims(name)).trace(), "")
        return self._scalar_of_dimension[name]

    def transposed_word(self, word: str) -> str:
        """Return a word's transpose."""
        return word[::-1].translate(self._transposed_letters)

    def monomial(self, scalars: str, word: str) -> Monomial:
        """Return scalars times a word in normal form, where each subword that is 1×1 has become a scalar.

        With columns u and v, the word A u vᵀ B u vᵀ becomes the scalar vᵀ B u times the word A u vᵀ.
        """
        if self._with_one_row.isdisjoint(word):
            return scalars, word
        rest = ""
        start = None  # Where in `rest` a 1×1 subword may have begun.
        for letter in word:
            if letter in self._with_one_row:
                start = len(rest)
            rest += letter
            if start is not None and letter in self._with_one_column:
                scalars = scalar_product(scalars, self._trace_scalar(rest[start:]))
                rest = rest[:start]
                start = None
        return scalars, rest

    def word_formula(self, word: str, size: Size = 1) -> Formula:
        """Return a word as a product of atoms. The empty word is the identity of this size."""
        return desugar.product((self.atoms[letter] for letter in word), size)

    def formula(self, polynomial: Polynomial, shape: Shape) -> Formula:
        """Return a polynomial as a formula."""
        terms: list[Formula] = []
        for (scalars, word), number in polynomial.items():
            term = self.word_formula(word, shape[0])
            for scalar in scalars:
                term = self.scalars[scalar] * term
            terms.append(number * term)
        return sum(terms[1:], terms[0]) if terms else zeros(*shape)

    def reduced(self, number: mpq) -> mpq:
        """Return a coefficient modulo the prime, if there is one."""
        return mpq(residue(number, self.modulus)) if self.modulus else number

    def total(self, terms: Iterable[tuple[Monomial, mpq]]) -> Polynomial:
        """Add terms up, and drop those that cancel."""
        sums: Polynomial = {}
        for monomial, number in terms:
            scalars, word = monomial
            self.budget.spend(1 + (len(scalars) + len(word)) // _CHARACTERS_PER_STEP + extra_steps(number))
            sums[monomial] = sums.get(monomial, 0) + number
            self.budget.hold(len(sums))
        if self.modulus:
            sums = {monomial: self.reduced(number) for monomial, number in sums.items()}
        return {monomial: number for monomial, number in sums.items() if number}

    def transposed(self, polynomial: Polynomial) -> Polynomial:
        """Return the transpose."""
        return {(scalars, self.transposed_word(word)): c for (scalars, word), c in polynomial.items()}

    def product(self, left: Polynomial, right: Polynomial) -> Polynomial:
        """Return the product."""
        return self.total(
            (self.monomial(scalar_product(left_scalars, right_scalars), left_word + right_word), a * b)
            for (left_scalars, left_word), a in left.items()
            for (right_scalars, right_word), b in right.items()
        )

    def trace(self, polynomial: Polynomial, size: Size) -> Polynomial:
        """Return the trace of a square polynomial with this many rows."""
        terms = []
        for (scalars, word), number in polynomial.items():
            start = next((k for k, letter in enumerate(word) if letter in self._with_one_row), None)
            if start is not None:  # Rotated to begin at a row vector, the word is 1×1.
                terms.append((self.monomial(scalars, word[start:] + word[:start]), number))
            elif word:
                terms.append(((scalar_product(scalars, self._trace_scalar(word)), ""), number))
            else:  # The trace of an identity is its size, such as 2n + 1.
                terms.append(((scalars, ""), number * constant(size)))
                for names, count in terms_of(size).items():
                    with_dimensions = "".join(sorted([*scalars, *map(self._dimension_scalar, names)]))
                    terms.append(((with_dimensions, ""), number * count))
        return self.total(terms)

    def expand(self, formula: Formula) -> Polynomial:
        """Multiply a formula out."""
        known = self._expansions
        for node in nodes.walk([formula], lambda x: x in known or not isinstance(x, _MULTIPLIED_OUT)):
            self.budget.spend(1)
            if node not in known:
                known[node] = {} if 0 in node.shape else self._expand_node(node)
                self.budget.keep(len(known[node]))
        return known[formula]

    def _expand_node(self, node: Formula) -> Polynomial:
        """Multiply out a node whose operands have been. A kind that has no rule here is an atom."""
        known = self._expansions
        match node:
            case nodes.Zero():
                return {}
            case nodes.Ones(rows, columns):
                word = self.letter(ones(rows, 1)) + self.transposed_word(self.letter(ones(columns, 1)))
                return {("", word): mpq(1)}
            case nodes.Sum(left, right):
                return self.total([*known[left].items(), *known[right].items()])
            case nodes.Difference(left, right):
                return self.total([*known[left].items(), *((m, -c) for m, c in known[right].items())])
            case nodes.Scaled(factor, operand):
                return self.total((m, factor * c) for m, c in known[operand].items())
            case nodes.Product(left, right) | nodes.Multiple(left, right):
                return self.product(known[left], known[right])
            case nodes.Transpose(operand):
                return self.transposed(known[operand])
            case nodes.Trace(operand):
                return self.trace(known[operand], operand.shape[0])
            case nodes.Power(base, exponent):
                return self._power(known[base], exponent)
            case nodes.Slice(operand, top, height, start, width):
                down = self.letter(injection(operand.shape[0], top, height))
                across = self.letter(injection(operand.shape[1], start, width))
                return self.total(self._between(self.transposed_word(down), known[operand], across))
            case nodes.Block():
                terms = []
                for top, start, cell in node.placed():
                    down = self.letter(injection(node.shape[0], top, cell.shape[0]))
                    across = self.letter(injection(node.shape[1], start, cell.shape[1]))
                    terms += self._between(down, known[cell], self.transposed_word(across))
                return self.total(terms)
        return {self.monomial("", self.letter(node)): mpq(1)}

    def _power(self, base: Polynomial, exponent: int) -> Polynomial:
        """Raise to a power by repeated squaring."""
        result = {UNIT: mpq(1)}
        while exponent:
            if exponent % 2:
                result = self.product(result, base)
            exponent //= 2
            if exponent:
                base = self.product(base, base)
        return result

    def _between(self, left: str, middle: Polynomial, right: str) -> list[tuple[Monomial, mpq]]:
        """Return the terms of a polynomial that stands between two words."""
        return [(self.monomial(scalars, left + word + right), c) for (scalars, word), c in middle.items()]
