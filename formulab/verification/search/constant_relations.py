"""The linear relations among products of a claim's constant matrices, such as K² = K + I.

To the completion a constant is a letter like any other, so it must be told how constants multiply. Their
products are evaluated, the shortest first. One that is a linear combination of earlier products gives a
relation, and is not extended. The others join a basis, and are extended by one more letter.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator

import numpy as np

from formulab.errors import FormulabError
from formulab.fields import GF, Field, Matrix, bulk, primitives
from formulab.formulas import Formula, evaluate
from formulab.verification.checker.laws.definitions import (
    ConstantLaw,
)
from formulab.verification.checker.laws.law import Law
from formulab.verification.search.algebra import Polynomial, WordAlgebra

_STEPS_PER_RANK = 500  # The cost of even the smallest elimination, in steps of the budget.


def longest_run(algebra: WordAlgebra, polynomials: Iterable[Polynomial]) -> int:
    """Return the most letters in a row that depend on no input, in words and inside scalars."""
    constant_letters = {letter for letter, atom in algebra.atoms.items() if not atom.symbols}
    words = [word for polynomial in polynomials for _, word in polynomial]
    words += [word for _, word in algebra.new_scalars]
    longest = 0
    for word in words:
        for is_constant, run in itertools.groupby(word, constant_letters.__contains__):
            if is_constant:
                longest = max(longest, len(list(run)))
    return longest


def _coordinates(value: Matrix) -> Matrix:
    """Write a matrix as one column over the prime field, where the coefficients of a proof lie."""
    field = value.field
    entries = primitives.elements_of(value).ravel().astype(object)
    if field.degree == 1:
        return primitives.wrap(field, entries[:, None])
    p = field.characteristic
    digits = np.concatenate([entries // p**i % p for i in range(field.degree)])
    return primitives.wrap(GF(p), digits[:, None])


def _constant_letters(algebra: WordAlgebra, field: Field) -> dict[str, Matrix]:
    """Return the value of each letter that has one without inputs."""
    values = {}
    for letter, atom in algebra.atoms.items():
        try:
            values[letter] = evaluate(atom, {}, field)
        except FormulabError:  # It depends on an input or on a symbolic size.
            continue
    return values


def _relation(algebra: WordAlgebra, word: str, basis: Iterable[str], columns: Matrix, rows: int) -> Formula:
    """Return a word minus the combination of basis words that equals it.

    `columns` holds the coordinates of the basis words, and last those of the word.
    """
    independent_rows = primitives.pivots(columns[:, :-1])[0]
    weights = columns[independent_rows, :-1].solve(columns[independent_rows, -1:]).tolist()
    relation = algebra.word_formula(word)
    for other, (weight,) in zip(basis, weights, strict=True):
        relation -= weight * algebra.word_formula(other, rows)
    return relation


def laws(algebra: WordAlgebra, field: Field, max_length: int) -> Iterator[Law]:
    """Yield the relations among words of constant letters up to a length, the shortest first."""
    values = _constant_letters(algebra, field)
    bases: dict[tuple[int, int], dict[str, Matrix]] = {}  # For each shape, independent words' coordinates.
    for size in sorted({size for value in values.values() for size in value.shape if size}):
        bases[size, size] = {"": _coordinates(field.identity(size))}
    letters = {letter: value for letter, value in values.items() if 0 not in value.shape}
    candidates = letters
    basis_words = {""}
    for _ in range(max_length):
        independent = {}
        for word in sorted(candidates, reverse=True):  # Smallest first, in the order of the completion.
            value = candidates[word]
            basis = bases.setdefault(value.shape, {})
            column = _coordinates(value)
            algebra.budget.spend(_STEPS_PER_RANK + column.shape[0] * (len(basis) + 1))
            columns = bulk.hstack([*basis.values(), column])
            if columns.rank() > len(basis):
                basis[word] = column
                independent[word] = value
            else:
                yield ConstantLaw(_relation(algebra, word, basis, columns, value.shape[0]))
        basis_words |= independent.keys()
        # A longer word is new only if neither its start nor its end can be rewritten already.
        candidates = {
            word + letter: value @ factor
            for word, value in independent.items()
            for letter, factor in letters.items()
            if value.shape[1] == factor.shape[0] and word[1:] + letter in basis_words
        }
