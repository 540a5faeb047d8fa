"""The data of the normal form that `algebra.py` computes: a sum of "number × scalars × word".

An *atom* is a formula that is not taken apart: an input or its transpose, an inverse, a sum in brackets,
or any node for which there is no rule. A *word* is a product of atoms, which do not commute. The
*scalars* are 1×1 atoms, which do. So 3 tr(A)² B (A + B)⁻¹ has the number 3, the scalar tr(A) to the
power 2, and a word of two atoms.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterable
from typing import NamedTuple, TypeAlias

from gmpy2 import mpq

from formulab.formulas import Formula

Word: TypeAlias = tuple[Formula, ...]
ScalarPower: TypeAlias = tuple[Formula, int]
"""A 1×1 atom and its exponent, which may be negative."""


class Monomial(NamedTuple):
    """Powers of 1×1 atoms, times a word. The empty word is the identity."""

    scalars: tuple[ScalarPower, ...]
    word: Word


Terms: TypeAlias = dict[Monomial, mpq]
"""A sum, as the number that multiplies each monomial. No number is zero, so the zero matrix is `{}`."""

IDENTITY = Monomial((), ())


def combined(parts: Iterable[tuple[mpq | int, Terms]]) -> Terms:
    """Add up multiples of sums."""
    total: Terms = {}
    for factor, terms in parts:
        for monomial, number in terms.items():
            total[monomial] = total.get(monomial, 0) + factor * number
    return {monomial: number for monomial, number in total.items() if number}


def scaled(factor: mpq | int, terms: Terms) -> Terms:
    """Multiply a sum by a number."""
    return combined([(factor, terms)])


def common_magnitude(terms: Terms) -> mpq:
    """Return the absolute value that all the numbers of a sum share, or 1 if they differ."""
    magnitudes = {abs(number) for number in terms.values()}
    return magnitudes.pop() if len(magnitudes) == 1 else mpq(1)


def square_factors(word: Word) -> list[Word]:
    """Cut a square word into the shortest square parts. It is invertible exactly where all of them are."""
    ends = [k + 1 for k, atom in enumerate(word) if atom.shape[1] == word[0].shape[0]]
    return [word[start:end] for start, end in itertools.pairwise([0, *ends])]
