"""Generalised inverses: recognising their equations among the assumptions, and drawing a random one.

X is an *inner* inverse of A if A X A = A, and an *outer* one if X A X = X. The second equation is not linear
in X, and chance never meets it, so such an X has to be constructed.

In this file, a *law* is one of the equations of `PenroseEquation`, and the *subject* is the matrix A.
"""

from __future__ import annotations

import functools
import operator
from collections.abc import Collection, Mapping, Sequence
from enum import Enum, auto
from typing import NamedTuple, TypeAlias

from formulab.fields import Matrix, primitives
from formulab.formulas import Formula, nodes
from formulab.formulas.nodes import Symbol
from formulab.verification.checker.claim import Equation
from formulab.verification.sampling.families import Families

_Factors: TypeAlias = tuple[Formula, ...]
"""The factors of a product, in order."""
_LONGEST = 64  # A product of more factors than this is left as one factor.


class PenroseEquation(Enum):
    """An equation between a matrix A and its generalised inverse X. The first four are Penrose's."""

    INNER = auto()  # A X A = A
    OUTER = auto()  # X A X = X
    LEAST_SQUARES = auto()  # A X is symmetric.
    LEAST_NORM = auto()  # X A is symmetric.
    COMMUTING = auto()  # A X = X A


PENROSE = frozenset(PenroseEquation) - {PenroseEquation.COMMUTING}


class InversePattern(NamedTuple):
    """How some assumptions make an input a generalised inverse.

    Attributes:
        subject: The matrix that it inverts.
        laws: The law that each of those assumptions states, by the assumption's index.
    """

    subject: Formula
    laws: Mapping[int, PenroseEquation]

    def is_unique(self) -> bool:
        """Tell whether the laws leave one choice at most."""
        laws = set(self.laws.values())
        return laws >= PENROSE or laws >= {
            PenroseEquation.INNER,
            PenroseEquation.OUTER,
            PenroseEquation.COMMUTING,
        }


def _factors(formula: Formula) -> _Factors:
    """List the factors of a product, however it is bracketed and transposed."""
    factors: list[Formula] = []
    stack = [(formula, False)]
    while stack:
        node, transposed = stack.pop()
        if len(factors) + len(stack) > _LONGEST:
            return (formula,)
        if isinstance(node, nodes.Transpose):
            stack.append((node.operand, not transposed))
        elif isinstance(node, nodes.Product):
            in_order = [node.right, node.left] if transposed else [node.left, node.right]
            stack += [(factor, transposed) for factor in reversed(in_order)]
        elif isinstance(node, nodes.Power) and 0 < node.exponent <= _LONGEST:
            stack += [(node.base, transposed)] * node.exponent
        else:
            factors.append(node.T if transposed else node)
    return tuple(factors)


def _subject(x: Symbol, short: _Factors, long: _Factors) -> Formula | None:
    """Return A if the two sides of an equation read A and A X A, or X and X A X."""
    if long == (*short, x, *short):
        factors = short
    elif short == (x,) and len(long) > 2 and long[0] == x and long[-1] == x:
        factors = long[1:-1]
    else:
        return None
    subject = functools.reduce(operator.matmul, factors)
    return None if x.name in subject.symbols else subject


def _laws(x: Symbol, a: Formula, equations: Mapping[int, Sequence[_Factors]]) -> dict[int, PenroseEquation]:
    """Return the law between A and X that each equation states, for those that state one."""
    written = {
        PenroseEquation.INNER: (a @ x @ a, a),
        PenroseEquation.OUTER: (x @ a @ x, x),
        PenroseEquation.LEAST_SQUARES: ((a @ x).T, a @ x),
        PenroseEquation.LEAST_NORM: ((x @ a).T, x @ a),
        PenroseEquation.COMMUTING: (a @ x, x @ a),
    }
    law_of = {frozenset(map(_factors, sides)): law for law, sides in written.items()}
    return {
        index: law_of[frozenset(sides)] for index, sides in equations.items() if frozenset(sides) in law_of
    }


def recognise(x: Symbol, equations: Mapping[int, Equation]) -> InversePattern | None:
    """Find the matrix of which x is an inner or an outer inverse. Of several, take the one with most laws."""
    factored = {index: sorted(map(_factors, sides), key=len) for index, sides in equations.items()}
    subjects = dict.fromkeys(_subject(x, short, long) for short, long in factored.values())
    patterns = [InversePattern(a, _laws(x, a, factored)) for a in subjects if a is not None]
    return max(patterns, key=lambda pattern: len(pattern.laws), default=None)


def draw(a: Matrix, laws: Collection[PenroseEquation], families: Families, *, guess: bool) -> Matrix:
    """Return a random X that obeys the laws, unless the draw is unlucky or there is none.

    With `guess`, X has to meet other assumptions too, which are not understood. It is then often given
    more structure than the laws ask for, which yields the core inverse and its relatives.
    """
    if set(laws) >= PENROSE:
        return a.pinv()
    x = _outer_inverse(a, laws, families, guess)
    if PenroseEquation.OUTER in laws or (guess and _coin(families)):
        return x
    # An inner inverse may map the cokernel of A into its kernel in any way.
    kernel = a.nullspace()
    cokernel = a.T.nullspace().T
    return x + kernel @ families.entries(kernel.shape[1], cokernel.shape[0]) @ cokernel


def _outer_inverse(a: Matrix, laws: Collection[PenroseEquation], families: Families, guess: bool) -> Matrix:
    """Return U (V A U)⁻ V, where ⁻ is any inner inverse.

    Every outer inverse has this form, and is an inner one too if it has A's rank. The other laws only fix
    its range U and its row space V: those of Aᵀ for Penrose's, and those of a high power of A for the
    group and Drazin inverses.
    """
    rows, columns = a.shape

    def fixed_space(symmetry: PenroseEquation) -> Matrix | None:
        """Return the U or V that the laws, or a guess, call for. `None` leaves it to be drawn."""
        if symmetry in laws:
            return a.T
        if PenroseEquation.COMMUTING in laws or (guess and rows == columns and _coin(families)):
            return a**rows
        return a.T if guess and _coin(families) else None

    fixed_u = fixed_space(PenroseEquation.LEAST_NORM)
    fixed_v = fixed_space(PenroseEquation.LEAST_SQUARES)
    rank = a.rank()
    if PenroseEquation.INNER not in laws and not guess and (fixed_u is None or fixed_v is None):
        rank = families.source.randint(min(rank, 1), rank)
    u = families.entries(columns, rank) if fixed_u is None else fixed_u
    v = families.entries(rank, rows) if fixed_v is None else fixed_v
    # A symmetry law ties the one space to the other, which may have a lower rank than A.
    if fixed_u is None and PenroseEquation.LEAST_SQUARES in laws:
        v = (a @ u).T
    elif fixed_v is None and PenroseEquation.LEAST_NORM in laws:
        u = (v @ a).T
    return u @ _inner_inverse(v @ a @ u) @ v


def _inner_inverse(a: Matrix) -> Matrix:
    """Return some X with A X A = A, over any field: a largest invertible submatrix, inverted."""
    rows, columns = primitives.pivots(a)
    if not rows:
        return a.T
    select_rows = a.field.identity(a.shape[0])[rows, :]
    select_columns = a.field.identity(a.shape[1])[:, columns]
    return select_columns @ a[rows, columns].inv() @ select_rows


def _coin(families: Families) -> bool:
    return families.source.random() < 0.5
