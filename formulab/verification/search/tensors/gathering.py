"""Reading networks back as formulas in which tensor products stand as far outside as they can.

A network is a graph: its indices are vertices, and its entries are edges. A path is a matrix product, a cycle
is a trace, and parallel edges are a Hadamard product. Contracting those *gathers* a formula:

    (A ⊗ B)(C ⊗ D) → A C ⊗ B D        (A ⊗ B) vec X → vec(B X Aᵀ)        (vec X)ᵀ vec Y → tr XᵀY

That brings factors such as A and A⁻¹ side by side, and often leaves no tensor product at all.
"""

from __future__ import annotations

import functools
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from gmpy2 import mpq

from formulab.formulas import Formula, analysis, desugar, eye, nodes, ones, zeros
from formulab.formulas.dimensions import Size
from formulab.formulas.nodes import Shape
from formulab.verification.checker.laws.tensors import kronecker_sum
from formulab.verification.checker.networks.expansion import NetworkExpander
from formulab.verification.checker.networks.network import Network
from formulab.verification.checker.networks.positions import Position, SummedIndex, exact_quotient
from formulab.verification.search.tensors.decision import has_tensors

_MAX_TERMS = 64  # A formula that multiplies out to more is of no use to a derivation.


class _UnreadableError(Exception):
    """A network has no formula of the kind that is wanted, as when it cuts an input into blocks."""


class _Edge(NamedTuple):
    """A matrix whose rows and columns are two different indices."""

    start: SummedIndex
    end: SummedIndex
    matrix: Formula

    def seen_from(self, index: SummedIndex) -> _Edge:
        """Return the edge with this index as its start."""
        return self if index == self.start else _Edge(self.end, self.start, _transposed(self.matrix))


class _KroneckerTerm(NamedTuple):
    """A number, times some scalars, times the Kronecker product of some factors."""

    number: mpq
    scalars: tuple[Formula, ...]
    factors: tuple[Formula, ...]

    def times(self, matrix: Formula) -> Formula:
        """Multiply a matrix by the number and the scalars."""
        for scalar in self.scalars:
            matrix = scalar if matrix == eye(1) else scalar * matrix
        return matrix if self.number == 1 else self.number * matrix


def _whole_index(position: Position, size: Size) -> SummedIndex | None:
    """Return the index that runs through a whole axis of this size, or `None` for the size 1."""
    if size == 1:
        return None
    if len(position.digits) != 1 or position.indices()[0].size != size:
        raise _UnreadableError
    return position.indices()[0]


def _digits_of(position: Position, size: Size) -> list[SummedIndex]:
    """Return indices that together run through a whole axis of this size."""
    whole = Position()
    total: Size = 1
    for index in position.indices():
        whole = whole.followed_by(Position.of(index), index.size)
        total *= index.size
    if whole != position or total != size:
        raise _UnreadableError
    return position.indices()


class _Contraction:
    """One network, while its inner indices are summed away.

    Besides edges, an index can carry columns and diagonal matrices, which all multiply entry by entry.
    """

    def __init__(self, network: Network, letters: dict[int, Formula], shape: Shape) -> None:
        if network.has_equalities():
            raise _UnreadableError
        self._rows = _digits_of(network.row, shape[0])
        self._columns = _digits_of(network.column, shape[1])
        self._inner = [index for index in network.indices if index not in self._rows + self._columns]
        self._edges: list[_Edge] = []
        self._vectors: dict[SummedIndex, list[Formula]] = defaultdict(list)
        self._diagonals: dict[SummedIndex, list[Formula]] = defaultdict(list)
        self._loops: dict[SummedIndex, list[Formula]] = defaultdict(list)
        self._scalars: list[Formula] = []
        for letter, positions in network.entries:
            matrix = letters[letter]
            indices = list(map(_whole_index, positions, matrix.shape))
            match indices:
                case [SummedIndex() as index]:
                    self._diagonals[index].append(matrix)
                case [SummedIndex() as start, SummedIndex() as end]:
                    self._add_edge(_Edge(start, end, matrix))
                case [SummedIndex() as index, None]:
                    self._vectors[index].append(matrix)
                case [None, SummedIndex() as index]:
                    self._vectors[index].append(matrix.T)
                case _:
                    self._scalars.append(matrix)

    def term(self, number: mpq) -> _KroneckerTerm:
        """Return the network, times a number, as a Kronecker product."""
        while self._inner:
            if all(len(self._edges_at(index)) > 2 for index in self._inner):
                self._join_parallel_edges()  # Only now, since products bring more together.
            index = min(self._inner, key=lambda index: len(self._edges_at(index)))
            self._inner.remove(index)
            self._sum_over(index)
        self._join_parallel_edges()
        factors: list[Formula] = []
        while self._rows or self._columns:
            factor = self._next_factor()
            if factors and factors[-1].shape[1] == 1 and factor.shape[0] == 1:
                factor = factors.pop() @ factor  # u ⊗ vᵀ is u vᵀ.
            factors.append(factor)
        return _KroneckerTerm(number, tuple(self._scalars), tuple(factors) or (eye(1),))

    def _edges_at(self, index: SummedIndex) -> list[_Edge]:
        return [edge.seen_from(index) for edge in self._edges if index in (edge.start, edge.end)]

    def _take_edges(self, index: SummedIndex) -> list[_Edge]:
        taken = self._edges_at(index)
        self._edges = [edge for edge in self._edges if index not in (edge.start, edge.end)]
        return taken

    def _add_edge(self, edge: _Edge) -> None:
        if edge.start == edge.end:
            self._loops[edge.start].append(edge.matrix)
        else:
            self._edges.append(edge)

    def _join_parallel_edges(self) -> None:
        """Make the edges between each two indices one Hadamard product."""
        joined: dict[frozenset[SummedIndex], _Edge] = {}
        for edge in self._edges:
            ends = frozenset((edge.start, edge.end))
            if ends in joined:
                start, end, matrix = joined[ends]
                joined[ends] = _Edge(start, end, nodes.Hadamard(matrix, edge.seen_from(start).matrix))
            else:
                joined[ends] = edge
        self._edges = list(joined.values())

    def _take_diagonal(self, index: SummedIndex) -> list[Formula]:
        """Return all that an index carries, as diagonal factors."""
        others = self._loops.pop(index, []) + self._vectors.pop(index, [])
        return self._diagonals.pop(index, []) + [nodes.Diag(x) for x in others]

    def _take_column(self, index: SummedIndex) -> Formula:
        """Return all that an index carries, as one column."""
        vectors = self._vectors[index]
        last = vectors.pop() if vectors else ones(index.size, 1)
        return desugar.product([*self._take_diagonal(index), last], index.size)

    def _sum_over(self, index: SummedIndex) -> None:
        """Sum an inner index away, if it has at most two edges."""
        match self._take_edges(index):
            case [first, second]:
                factors = [_transposed(first.matrix), *self._take_diagonal(index), second.matrix]
                self._add_edge(_Edge(first.end, second.end, _product(factors)))
            case [edge]:
                self._vectors[edge.end].append(_product([_transposed(edge.matrix), self._take_column(index)]))
            case [] if self._vectors[index]:
                row = self._vectors[index].pop().T
                self._scalars.append(_product([row, self._take_column(index)]))
            case []:
                loops = self._loops[index]
                last = [loops.pop()] if loops else []
                self._scalars.append(_product([*self._take_diagonal(index), *last]).trace())
            case _:
                raise _UnreadableError

    def _take_matrix(self, start: SummedIndex, end: SummedIndex) -> Formula:
        """Return the only edge at two outer indices, with what they carry."""
        (edge,) = self._take_edges(start)
        if self._edges_at(end) or start in self._rows + self._columns or end in self._rows + self._columns:
            raise _UnreadableError
        return _product([*self._take_diagonal(start), edge.matrix, *self._take_diagonal(end)])

    def _neighbours(self, index: SummedIndex) -> list[SummedIndex]:
        return [edge.end for edge in self._edges_at(index)]

    def _next_factor(self) -> Formula:
        """Take the first factor of the Kronecker product off the outer indices."""
        rows, columns = self._rows, self._columns
        if rows and columns and rows[0] == columns[0] and not self._neighbours(rows[0]):
            index = rows.pop(0)
            columns.pop(0)
            return desugar.product(self._take_diagonal(index), index.size)
        if rows and columns and self._neighbours(rows[0]) == columns[:1]:
            return self._take_matrix(rows.pop(0), columns.pop(0))
        column = self._next_column(rows)
        if column is not None:
            return column
        column = self._next_column(columns)
        if column is not None:
            return column.T
        raise _UnreadableError

    def _next_column(self, axis: list[SummedIndex]) -> Formula | None:
        """Take a factor that has indices on one axis only: a plain column, or vec of a matrix."""
        if not axis:
            return None
        neighbours = self._neighbours(axis[0])
        uses = (self._rows + self._columns).count(axis[0])
        if not neighbours and uses == 1:
            return self._take_column(axis.pop(0))
        if not neighbours and uses == 2 and axis[1:2] == axis[:1]:
            index = axis.pop(0)
            axis.pop(0)
            return _vec(desugar.product(self._take_diagonal(index), index.size))
        if neighbours and neighbours == axis[1:2]:
            column_index = axis.pop(0)
            return _vec(self._take_matrix(axis.pop(0), column_index))
        return None


def _product(matrices: Iterable[Formula]) -> Formula:
    """Multiply at least one matrix, grouping all factors from the left."""
    return functools.reduce(nodes.Product, [factor for x in matrices for factor in desugar.factors(x)])


def _transposed(product: Formula) -> Formula:
    """Transpose a product factor by factor."""
    return _product(x if analysis.is_own_transpose(x) else x.T for x in reversed(desugar.factors(product)))


def _vec(matrix: Formula) -> Formula:
    return nodes.Reshape(matrix, matrix.shape[0] * matrix.shape[1], 1)


def _kronecker(factors: Sequence[Formula]) -> Formula:
    return functools.reduce(lambda right, left: nodes.Kronecker(left, right), reversed(factors))


def _sum(terms: Sequence[Formula]) -> Formula:
    return sum(terms[1:], terms[0])


def _as_pairs(terms: Sequence[_KroneckerTerm]) -> list[tuple[Formula, Formula]] | None:
    """Write each term as X ⊗ Y with one shape for all X, if that can be done."""
    shapes = {term.factors[0].shape for term in terms if len(term.factors) > 1}
    if len(shapes) != 1:
        return None
    ((rows, columns),) = shapes
    pairs = []
    for term in terms:
        first, *others = term.factors
        if not others:
            rest = exact_quotient(first.shape[0], rows)
            if not isinstance(first, nodes.Identity) or rows != columns or rest is None:
                return None
            first, others = eye(rows), [eye(rest)]
        pairs.append((term.times(first), _kronecker(others)))
    return pairs


def _with_common_factors(pairs: Iterable[tuple[Formula, Formula]]) -> list[tuple[Formula, Formula]]:
    """Add up the pairs that share their second factor, and then those that share their first."""
    for _ in range(2):
        partners: dict[Formula, list[Formula]] = defaultdict(list)
        for first, second in pairs:
            partners[second].append(first)
        pairs = [(second, _sum(firsts)) for second, firsts in partners.items()]  # Twice swapped in the end.
    return list(pairs)


def _formula(terms: Sequence[_KroneckerTerm]) -> Formula:
    """Add terms up: under one vec, or as few Kronecker products, where their forms allow it."""
    if pairs := _as_pairs(terms):
        return kronecker_sum(_with_common_factors(pairs))
    matrices = [_kronecker(term.factors) for term in terms]
    stacked = [x.operand for x in matrices if isinstance(x, nodes.Reshape)]
    if len(stacked) == len(terms) and len({x.shape for x in stacked}) == 1:
        return _vec(_sum([term.times(x) for term, x in zip(terms, stacked, strict=True)]))
    return _sum([term.times(x) for term, x in zip(terms, matrices, strict=True)])


def gathered(formula: Formula, expander: NetworkExpander) -> Formula:
    """Return a formula with the same networks. Where the whole cannot be gathered, its parts are."""
    found: dict[Formula, Formula] = {}

    def is_settled(node: Formula) -> bool:
        whole = _gathered_whole(node, expander)
        if whole is not None:
            found[node] = whole
        return whole is not None

    for node in nodes.walk([formula], is_settled):
        if node not in found:
            found[node] = nodes.with_operands(node, [found[operand] for operand in node.operands])
    return found[formula]


def _gathered_whole(node: Formula, expander: NetworkExpander) -> Formula | None:
    """Gather a node in one piece, or return `None` if its networks are too many or have no such formula."""
    is_nonlinear = nodes.kind(node).linearity is nodes.Linearity.NONLINEAR
    is_function = is_nonlinear and not isinstance(node, nodes.Power)
    if is_function or not has_tensors([node]):
        return node
    networks = expander.expand(node)
    if not networks:
        return zeros(*node.shape)
    if len(networks) > _MAX_TERMS:
        return None
    letters = expander.algebra.letters
    try:
        return _formula([_Contraction(x, letters, node.shape).term(c) for x, c in networks.items()])
    except _UnreadableError:
        return None
