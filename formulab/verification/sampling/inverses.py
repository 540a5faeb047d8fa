"""Generalised inverses: recognising their equations, and drawing a random one."""

from __future__ import annotations

import functools
import operator
from collections.abc import Collection, Mapping
from enum import Enum, auto
from typing import NamedTuple, TypeAlias

from formulab.fields import Matrix, primitives
from formulab.formulas import Formula, nodes
from formulab.formulas.nodes import Symbol
from formulab.verification.checking.claim import Equation
from formulab.verification.sampling.families import Families

_Word: TypeAlias = tuple[Formula, ...]
_LONGEST = 64


class Law(Enum):
    """An equation between a matrix A and its generalised inverse X. The first four are Penrose's."""

    INNER = auto()  # A X A = A
    OUTER = auto()  # X A X = X
    LEAST_SQUARES = auto()  # A X is symmetric.
    LEAST_NORM = auto()  # X A is symmetric.
    COMMUTING = auto()  # A X = X A


PENROSE = frozenset(Law) - {Law.COMMUTING}


class Pattern(NamedTuple):
    """The matrix of which an input is a generalised inverse, and the law that each assumption is."""

    subject: Formula
    laws: Mapping[int, Law]

    def is_unique(self) -> bool:
        """Tell whether the laws leave one choice at most."""
        laws = set(self.laws.values())
        return laws >= PENROSE or laws >= {Law.INNER, Law.OUTER, Law.COMMUTING}


def _word(formula: Formula) -> _Word:
    """List the factors of a product, however it is bracketed and transposed."""
    factors: list[Formula] = []
    stack = [(formula, False)]
    while stack:
        node, flipped = stack.pop()
        if len(factors) + len(stack) > _LONGEST:
            return (formula,)
        if isinstance(node, nodes.Transpose):
            stack.append((node.operand, not flipped))
        elif isinstance(node, nodes.Product):
            stack += [(factor, flipped) for factor in node.operands[:: 1 if flipped else -1]]
        elif isinstance(node, nodes.Power) and 0 < node.exponent <= _LONGEST:
            stack += [(node.base, flipped)] * node.exponent
        else:
            factors.append(node.T if flipped else node)
    return tuple(factors)


def _subject(x: Symbol, short: _Word, long: _Word) -> Formula | None:
    if long == (*short, x, *short):
        factors = short
    elif short == (x,) == long[:1] == long[-1:] and len(long) > 2:
        factors = long[1:-1]
    else:
        return None
    subject = functools.reduce(operator.matmul, factors)
    return None if x.name in subject.symbols else subject


def recognise(x: Symbol, equations: Mapping[int, Equation]) -> Pattern | None:
    """Return the matrix of which most of the equations make x an inner or an outer inverse."""
    words = {index: sorted(map(_word, sides), key=len) for index, sides in equations.items()}
    patterns = []
    for a in dict.fromkeys(_subject(x, *pair) for pair in words.values()):
        if a is None:
            continue
        written = {
            Law.INNER: (a @ x @ a, a),
            Law.OUTER: (x @ a @ x, x),
            Law.LEAST_SQUARES: ((a @ x).T, a @ x),
            Law.LEAST_NORM: ((x @ a).T, x @ a),
            Law.COMMUTING: (a @ x, x @ a),
        }
        known = {frozenset(map(_word, sides)): law for law, sides in written.items()}
        laws = {index: known[frozenset(pair)] for index, pair in words.items() if frozenset(pair) in known}
        patterns.append(Pattern(a, laws))
    return max(patterns, key=lambda pattern: len(pattern.laws), default=None)


def inner_inverse(a: Matrix) -> Matrix:
    """Return some X with A X A = A, over any field: a largest invertible submatrix, inverted."""
    rows, columns = primitives.pivots(a)
    if not rows:
        return a.T
    down, across = (a.field.identity(n) for n in a.shape)
    return across[:, columns] @ a[rows, columns].inv() @ down[rows, :]


def draw(a: Matrix, laws: Collection[Law], families: Families, *, guess: bool) -> Matrix:
    """Return a random X that obeys the laws, unless the draw is unlucky or there is none.

    Every outer inverse is U (V A U)⁻ V, and it is an inner one too if it has the rank of A. The other
    laws only fix its range U and its row space V: those of Aᵀ for Penrose's, and those of a high
    power of A for the group and Drazin inverses. With `guess`, spaces that no law fixes are also
    chosen among these, which gives the core inverse and its relatives.
    """
    if set(laws) >= PENROSE:
        return a.pinv()
    source, (rows, columns) = families.source, a.shape

    def space(symmetric: Law) -> Matrix | None:
        if symmetric in laws:
            return a.T
        if Law.COMMUTING in laws or (guess and rows == columns and source.random() < 0.5):
            return a**rows
        return a.T if guess and source.random() < 0.5 else None

    left, right = space(Law.LEAST_NORM), space(Law.LEAST_SQUARES)
    rank = a.rank()
    if Law.INNER not in laws and not guess and (left is None or right is None):
        rank = source.randint(min(rank, 1), rank)
    u = families.entries(columns, rank) if left is None else left
    v = families.entries(rank, rows) if right is None else right
    if left is None and Law.LEAST_SQUARES in laws:
        v = (a @ u).T
    elif right is None and Law.LEAST_NORM in laws:
        u = (v @ a).T
    x = u @ inner_inverse(v @ a @ u) @ v
    if Law.OUTER in laws or (guess and source.random() < 0.5):
        return x
    kernel, cokernel = a.nullspace(), a.T.nullspace().T
    return x + kernel @ families.entries(kernel.shape[1], cokernel.shape[0]) @ cokernel
