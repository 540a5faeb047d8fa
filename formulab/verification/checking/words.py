"""Formulas multiplied out: sums of "number × scalars × word", in a normal form.

A *word* is a product of letters. A letter is any node that is not multiplied out, such as an input or
an inverse, or the columns of an identity that place a block; any of them transposed. A *scalar* is a
word from the dimension 1 back to it, the trace of a word, or a dimension. Scalars commute with
everything, so they are taken out of the words, and each equals its transpose and its rotations.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, TypeAlias

from gmpy2 import mpq

from formulab.formulas import Formula, analysis, desugar, dims, eye, nodes, ones
from formulab.formulas.building import injection
from formulab.formulas.dimensions import Size, coefficients, constant
from formulab.verification.checking.claim import has_true_shape
from formulab.verification.checking.ledger import Ledger, require
from formulab.verification.checking.meter import STEPS_TO_BUILD, STEPS_TO_PLACE

Word: TypeAlias = tuple[int, ...]
Monomial: TypeAlias = tuple[tuple[int, ...], Word]
"""The numbers of its scalars, in order, and those of its letters."""
Polynomial: TypeAlias = dict[Monomial, Any]

LETTERS = nodes.Inverse | nodes.PseudoInverse | nodes.Determinant | nodes.Diag
"""The kinds whose operands are not multiplied out."""
ONE: Polynomial = {((), ()): mpq(1)}


class Words:
    """The letters and scalars met so far, and arithmetic on polynomials in them."""

    def __init__(self, ledger: Ledger) -> None:
        self.ledger = ledger
        self.letters: list[Formula] = []
        self.scalars: list[Formula] = []
        self._numbers: dict[Any, int] = {}  # Of letters by node, and of scalars by word or name.
        self._twins: list[int] = []
        self._expanded: dict[Formula, Polynomial] = {}
        self._sound: set[Formula] = set()

    def _letter(self, node: Formula) -> Polynomial:
        if isinstance(node, nodes.Identity) or node == ones(1, 1):
            return ONE
        if node not in self._numbers:
            pair = [node] if analysis.is_own_transpose(node) else [node, node.T]
            self._twins += reversed(range(len(self.letters), len(self.letters) + len(pair)))
            self._numbers |= {x: len(self.letters) + k for k, x in enumerate(pair)}
            self.letters += pair
        return {self._monomial((), (self._numbers[node],)): mpq(1)}

    def _flipped(self, word: Word) -> Word:
        return tuple(self._twins[x] for x in reversed(word))

    def _scalar(self, spellings: Iterable[Any], meaning: Formula) -> int:
        self._numbers |= dict.fromkeys(spellings, len(self.scalars))
        self.scalars.append(meaning)
        return len(self.scalars) - 1

    def _trace_of(self, word: Word) -> int:
        """Number the trace of a word that does not pass through the dimension 1 on the way."""
        if word in self._numbers:
            return self._numbers[word]
        self.ledger.check_size(len(word) ** 2)
        self.ledger.spend(len(word) ** 2 // 2 + len(word) * STEPS_TO_BUILD // 2)
        product = desugar.product((self.letters[x] for x in word), 1)
        if product.shape == (1, 1):
            return self._scalar([word, self._flipped(word)], product)
        turns = (w[k:] + w[:k] for w in (word, self._flipped(word)) for k in range(len(word)))
        return self._scalar(turns, product.trace())

    def _monomial(self, scalars: Iterable[int], word: Word) -> Monomial:
        """Take every 1×1 stretch out of a word."""
        found, rest, start = list(scalars), list[int](), None
        self.ledger.check_size(50 * (len(found) + len(word)))
        self.ledger.spend(1 + (len(found) + len(word)) // 4)
        if len(found) + len(word) > 32:
            self.ledger.expect_long_terms((len(found) + len(word)) // 32)
        for x in word:
            rows, columns = self.letters[x].shape
            start = len(rest) if rows == 1 else start
            rest.append(x)
            if columns == 1 and start is not None:
                found.append(self._trace_of(tuple(rest[start:])))
                del rest[start:]
                start = None
        return tuple(sorted(found)), tuple(rest)

    def total(self, parts: Iterable[tuple[Any, Polynomial]]) -> Polynomial:
        """Return a sum of multiples."""
        return self.ledger.collect((m, k * c) for k, part in parts for m, c in part.items())

    def product(self, *factors: Polynomial) -> Polynomial:
        """Return a product."""
        result = factors[0]
        for factor in factors[1:]:
            self.ledger.check_size(len(result) * len(factor))
            self.ledger.spend(2 + len(result) // 8)
            pairs = ((a, b) for a in result.items() for b in factor.items())
            result = self.ledger.collect(
                (self._monomial(s + t, u + v), c * d) for ((s, u), c), ((t, v), d) in pairs
            )
        return result

    def transpose(self, polynomial: Polynomial) -> Polynomial:
        """Return the transpose."""
        self.ledger.spend(sum(1 + (len(scalars) + len(word)) // 4 for scalars, word in polynomial))
        return {(scalars, self._flipped(word)): c for (scalars, word), c in polynomial.items()}

    def trace(self, polynomial: Polynomial, size: Size) -> Polynomial:
        """Return the trace of a polynomial of this size."""
        self.ledger.spend_on_terms(2 * len(polynomial))
        terms = []
        for (scalars, word), c in polynomial.items():
            turn = next((k for k, x in enumerate(word) if self.letters[x].shape[0] == 1), None)
            if turn is not None:
                terms.append((self._monomial(scalars, word[turn:] + word[:turn]), c))
            elif word:
                terms.append((self._monomial((*scalars, self._trace_of(word)), ()), c))
            else:
                terms.append(((scalars, ()), c * constant(size)))
                for name, count in coefficients(size).items():
                    self.ledger.spend(self.ledger.weight(c))
                    number = self._numbers.get(name)
                    number = self._scalar([name], eye(dims(name)).trace()) if number is None else number
                    terms.append((self._monomial((*scalars, number), ()), c * count))
        return self.ledger.collect(terms)

    def _spend_on_placing(self, whole: Formula) -> None:
        """Pay for the two block columns that put a part of a matrix in its place."""
        self.ledger.spend(STEPS_TO_PLACE)
        self.ledger.spend_on_sizes(whole.shape * 4)

    def _expand_node(self, node: nodes.Kind, below: list[Polynomial]) -> Polynomial:
        match node:
            case nodes.Zero():
                return {}
            case nodes.Ones(rows, columns):
                return self.product(
                    self._letter(ones(rows, 1)), self.transpose(self._letter(ones(columns, 1)))
                )
            case nodes.Sum() | nodes.Difference():
                return self.total(zip((1, 1 if isinstance(node, nodes.Sum) else -1), below, strict=True))
            case nodes.Scaled(factor):
                return self.total([(self.ledger.number(factor), below[0])])
            case nodes.Transpose():
                return self.transpose(below[0])
            case nodes.Product() | nodes.Multiple():
                return self.product(*below)
            case nodes.Trace(operand):
                return self.trace(below[0], operand.shape[0])
            case nodes.Power(_, exponent):
                power = ONE
                for bit in bin(exponent)[2:]:
                    power = self.product(power, power, below[0] if bit == "1" else ONE)
                return power
            case nodes.Slice(operand, top, height, left, width):
                self._spend_on_placing(node.operand)
                into, out_of = (
                    self._letter(x) for x in map(injection, operand.shape, (top, left), (height, width))
                )
                return self.product(self.transpose(into), below[0], out_of)
            case nodes.Block():
                parts = []
                for top, left, cell in node.placed():
                    self._spend_on_placing(node)
                    into, out_of = (
                        self._letter(x) for x in map(injection, node.shape, (top, left), cell.shape)
                    )
                    parts.append((1, self.product(into, self._expanded[cell], self.transpose(out_of))))
                return self.total(parts)
        return self._letter(node)

    def expand(self, formula: Formula) -> Polynomial:
        """Multiply a formula out. Every shape in it is derived again, never trusted."""
        for node in nodes.walk([formula], self._sound.__contains__):
            if node not in self._sound:
                self.ledger.spend(STEPS_TO_BUILD // 2)
                self.ledger.spend_on_shape(node)
                require(has_true_shape(node))
                self._sound.add(node)
        for node in nodes.walk([formula], lambda x: x in self._expanded or isinstance(x, LETTERS)):
            if node not in self._expanded:
                below = [] if isinstance(node, LETTERS) else [self._expanded[x] for x in node.operands]
                self._expanded[node] = {} if 0 in node.shape else self._expand_node(node, below)
                self.ledger.keep(len(self._expanded[node]))
        return self._expanded[formula]
