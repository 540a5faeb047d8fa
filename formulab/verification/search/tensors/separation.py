"""Kronecker products and vec as ordinary products, so that a derivation can work with them.

A *lift* of a matrix X is I ⊗ X ⊗ I. Lifting keeps sums, products and transposes, and

    A ⊗ B = (A ⊗ I)(I ⊗ B)        vec X = (I ⊗ X) vec I

So a formula can be *separated* into a polynomial in the lifts of its inputs and inverses. A derivation treats
those as unknown matrices with three kinds of relations: each known equation holds between the lifts too,
lifts of different factors commute, and (I ⊗ X) vec I = (Xᵀ ⊗ I) vec I.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from formulab.formulas import Formula, analysis, eye, nodes, zeros
from formulab.formulas.dimensions import Size
from formulab.verification.checker.claim import Equation
from formulab.verification.checker.networks.positions import exact_quotient

_LIFTED_BY_PARTS = (
    nodes.Sum
    | nodes.Difference
    | nodes.Scaled
    | nodes.Product
    | nodes.Transpose
    | nodes.Power
    | nodes.Multiple
)
# Relations between matrices that are not square bring new lifts, so the search for more must be stopped.
_ROUNDS = 4
_MAX_LIFTS = 40


class Padding(NamedTuple):
    """The sizes of the identities on the two sides of a lift."""

    before: Size
    after: Size

    def around(self, matrix: Formula) -> Formula:
        """Return I ⊗ matrix ⊗ I, without identities of size 1."""
        if self.before != 1:
            matrix = nodes.Kronecker(eye(self.before), matrix)
        return matrix if self.after == 1 else nodes.Kronecker(matrix, eye(self.after))


class _Lift(NamedTuple):
    """A matrix that is not taken apart, or its transpose, between two identities."""

    matrix: Formula
    padding: Padding

    def transposed(self) -> _Lift:
        return _Lift(self.matrix.T, self.padding)


class LiftRelation(NamedTuple):
    """An equation between lifts. It follows by networks from `remainder`, if it has one."""

    equation: Equation
    remainder: Formula | None = None


def _vec_of_identity(size: Size) -> Formula:
    return eye(1) if size == 1 else nodes.Reshape(eye(size), size * size, 1)


class Separator:
    """Separates formulas, and keeps the lifts that this has taken."""

    def __init__(self) -> None:
        self._lifts: dict[Formula, _Lift] = {}
        self._has_vec = False

    def separated(self, formula: Formula) -> Formula:
        """Return a formula with the same networks, in which only lifts have ⊗. Inverses stay as they are."""
        found: dict[Formula, Formula] = {}
        opened = _LIFTED_BY_PARTS | nodes.Trace | nodes.Block | nodes.Kronecker | nodes.Reshape
        for node in nodes.walk([formula], lambda x: not isinstance(x, opened)):
            match node:
                case nodes.Kronecker(left, right):
                    first = self._lifted(found[left], Padding(1, right.shape[0]))
                    found[node] = first @ self._lifted(found[right], Padding(left.shape[1], 1))
                case nodes.Reshape(operand, _, 1):
                    self._has_vec = True
                    columns = operand.shape[1]
                    found[node] = self._lifted(found[operand], Padding(columns, 1)) @ _vec_of_identity(
                        columns
                    )
                case _ if isinstance(node, opened):
                    found[node] = nodes.with_operands(node, [found[operand] for operand in node.operands])
                case _:
                    found[node] = node
        return found[formula]

    def _lifted(self, formula: Formula, padding: Padding) -> Formula:
        """Return the lift of a separated formula, as a polynomial in lifts."""
        if padding == (1, 1):
            return formula
        copies = padding.before * padding.after
        found: dict[Formula, Formula] = {}

        def is_whole(node: Formula) -> bool:
            return node.shape == (1, 1) or not isinstance(node, _LIFTED_BY_PARTS)

        for node in nodes.walk([formula], is_whole):
            if isinstance(node, nodes.Multiple) and not is_whole(node):
                found[node] = node.scalar * found[node.operand]
            elif not is_whole(node):
                found[node] = nodes.with_operands(node, [found[operand] for operand in node.operands])
            elif isinstance(node, nodes.Identity):
                found[node] = eye(copies * node.size)
            elif isinstance(node, nodes.Zero):
                found[node] = zeros(copies * node.rows, copies * node.columns)
            elif node.shape == (1, 1):
                found[node] = node * eye(copies)
            else:
                matrix, (before, after) = self._lifts.get(node, _Lift(node, Padding(1, 1)))
                wider = Padding(padding.before * before, after * padding.after)
                found[node] = self._formula(_Lift(matrix, wider))
        return found[formula]

    def _formula(self, lift: _Lift) -> Formula:
        """Return a lift as a formula, and keep it."""
        if isinstance(lift.matrix, nodes.Transpose):
            return self._formula(lift.transposed()).T
        formula = lift.padding.around(lift.matrix)
        if formula != lift.matrix:
            self._lifts[formula] = lift
        return formula

    def relations(self, known: Sequence[Equation]) -> list[LiftRelation]:
        """List the relations among the lifts, given some separated equations."""
        found: dict[frozenset[Formula], LiftRelation] = {}
        for _ in range(_ROUNDS):
            count = len(self._lifts)
            for relation in itertools.chain(self._lifted_equations(known), self._laws()):
                found.setdefault(frozenset(relation.equation), relation)
                if len(self._lifts) > _MAX_LIFTS:
                    return list(found.values())
            if len(self._lifts) == count:
                break
        return list(found.values())

    def _lifted_equations(self, known: Sequence[Equation]) -> Iterator[LiftRelation]:
        """Lift each equation wherever one of its matrices has been lifted."""
        for lhs, rhs in known:
            parts = set(nodes.walk([lhs, rhs], lambda x: not isinstance(x, _LIFTED_BY_PARTS)))
            for padding in dict.fromkeys(x.padding for x in self._lifts.values() if x.matrix in parts):
                equation = self._lifted(lhs, padding), self._lifted(rhs, padding)
                yield LiftRelation(equation, padding.around(nodes.Difference(lhs, rhs)))

    def _laws(self) -> Iterator[LiftRelation]:
        """Yield the relations that hold for all matrices."""
        lifts = list(self._lifts.values())
        for lift in lifts:
            if analysis.is_own_transpose(lift.matrix):
                yield LiftRelation((self._formula(lift).T, self._formula(lift)))
        lifts += [lift.transposed() for lift in lifts if not analysis.is_own_transpose(lift.matrix)]
        for left, right in itertools.product(lifts, repeat=2):
            if left.padding == right.padding and _is_inner_product(left.matrix, right.matrix):
                scalar = self._lifted(left.matrix @ right.matrix, left.padding)
                yield LiftRelation((self._formula(left) @ self._formula(right), scalar))
            swapped = _commuted(left, right)
            if swapped is not None:
                first, second = map(self._formula, swapped)
                yield LiftRelation((self._formula(left) @ self._formula(right), first @ second))
        if self._has_vec:
            yield from self._vec_laws(lifts)

    def _vec_laws(self, lifts: Sequence[_Lift]) -> Iterator[LiftRelation]:
        for lift in lifts:
            rows, columns = lift.matrix.shape
            if lift.padding in (Padding(columns, 1), Padding(1, columns)):
                other_side = Padding(1, rows) if lift.padding.after == 1 else Padding(rows, 1)
                mirrored = self._formula(_Lift(lift.matrix.T, other_side)) @ _vec_of_identity(rows)
                yield LiftRelation((self._formula(lift) @ _vec_of_identity(columns), mirrored))


def _is_inner_product(left: Formula, right: Formula) -> bool:
    return left.shape[0] == 1 and left.shape == right.shape[::-1]


def _commuted(left: _Lift, right: _Lift) -> tuple[_Lift, _Lift] | None:
    """Return a product of two lifts in the other order, if they act on different factors."""
    x, y = left.matrix, right.matrix
    if (
        left.padding.before * x.shape[1] * left.padding.after
        != right.padding.before * y.shape[0] * right.padding.after
    ):
        return None
    between = exact_quotient(right.padding.before, left.padding.before * x.shape[1])
    if between is not None:  # The product is I ⊗ X ⊗ I ⊗ Y ⊗ I.
        outer = Padding(left.padding.before, right.padding.after)
        first = _Lift(y, Padding(outer.before * x.shape[0] * between, outer.after))
        return first, _Lift(x, Padding(outer.before, between * y.shape[1] * outer.after))
    between = exact_quotient(left.padding.before, right.padding.before * y.shape[0])
    if between is not None:  # It is I ⊗ Y ⊗ I ⊗ X ⊗ I.
        outer = Padding(right.padding.before, left.padding.after)
        first = _Lift(y, Padding(outer.before, between * x.shape[0] * outer.after))
        return first, _Lift(x, Padding(outer.before * y.shape[1] * between, outer.after))
    return None
