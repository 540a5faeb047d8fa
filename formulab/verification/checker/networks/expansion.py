"""From a formula to its sum of networks.

Each operation only says where the entries of its operands go, and which positions must be equal. A part
that has no such rule, as an inverse has none, is an unknown matrix and gets a letter.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable, Collection, Hashable, Iterator
from typing import TypeAlias

from formulab.formulas import Formula, nodes
from formulab.formulas.dimensions import Size
from formulab.formulas.nodes import Shape
from formulab.verification.checker.ledger import Coefficient, Ledger
from formulab.verification.checker.networks.network import Network, NetworkEntry, equality
from formulab.verification.checker.networks.positions import Position, SummedIndex
from formulab.verification.checker.networks.sums import NetworkAlgebra, NetworkSum

_FUNCTIONS = nodes.Inverse | nodes.PseudoInverse | nodes.Adjugate | nodes.Determinant
"""Functions f with f(Xᵀ) = f(X)ᵀ, whose value at a square diagonal matrix is diagonal."""
_ZERO = Position()

_Pairing: TypeAlias = Callable[[Network, Network, Network], Network]
"""Gives a term of a product, from the network with the entries of both factors and from each factor."""


def _matrix_of_ones(shape: Shape, first_number: int = 0) -> Network:
    """Return Σ E[i, j], with its indices numbered from `first_number`."""
    row, column = (Position.of(SummedIndex(first_number + k, size)) for k, size in enumerate(shape))
    return Network((*row.indices(), *column.indices()), (), row, column)


def _identity(size: Size) -> Network:
    column = _matrix_of_ones((size, 1))
    return column.placed(column.row, column.row)


def _transposed(network: Network) -> Network:
    return network.placed(network.column, network.row)


def _on_the_diagonal(network: Network) -> Network:
    return network.placed(network.row, network.row, equality(network.row, network.column))


def _matrix_product(both: Network, left: Network, right: Network) -> Network:
    return both.placed(left.row, right.column, equality(left.column, right.row))


def _scalar_multiple(both: Network, scalar: Network, matrix: Network) -> Network:
    return both.placed(matrix.row, matrix.column)


def _entrywise_product(both: Network, left: Network, right: Network) -> Network:
    return both.placed(
        left.row, left.column, equality(left.row, right.row), equality(left.column, right.column)
    )


def _kronecker_product(right_shape: Shape) -> _Pairing:
    rows, columns = right_shape
    return lambda both, left, right: both.placed(
        left.row.followed_by(right.row, rows), left.column.followed_by(right.column, columns)
    )


def _slicing(node: nodes.Slice) -> _Pairing:
    """Pair each place of the slice with the entry of the operand that lies there."""

    def pairing(both: Network, place: Network, whole: Network) -> Network:
        same_row = equality(place.row.plus(node.top), whole.row)
        same_column = equality(place.column.plus(node.left), whole.column)
        return both.placed(place.row, place.column, same_row, same_column)

    return pairing


def _reshaping(node: nodes.Reshape) -> _Pairing:
    """Pair each place of the result with the entry that comes at the same turn, column by column."""

    def pairing(both: Network, place: Network, old: Network) -> Network:
        new_turn = place.column.followed_by(place.row, node.rows)
        old_turn = old.column.followed_by(old.row, node.operand.shape[0])
        return both.placed(place.row, place.column, equality(new_turn, old_turn))

    return pairing


class NetworkExpander:
    """Writes formulas, whose shapes have been checked, as sums of networks in one set of letters.

    Args:
        ledger: The arithmetic of coefficients, and the meter.
        symmetric: The inputs that are known to be symmetric.
    """

    def __init__(self, ledger: Ledger, symmetric: Collection[Formula]) -> None:
        self.algebra = NetworkAlgebra(ledger)
        self._ledger = ledger
        self._symmetric = symmetric
        self._expanded: dict[Formula, NetworkSum] = {}
        self._function_values: dict[Hashable, Network] = {}

    def expand(self, formula: Formula) -> NetworkSum:
        """Return a formula's sum of networks, in normal form."""
        expanded = self._expanded
        for node in nodes.walk([formula], expanded.__contains__):
            if node not in expanded:
                for size in node.shape:
                    self.algebra.expect_size(size)
                expanded[node] = {} if 0 in node.shape else self._expand_node(node)
                self._ledger.keep(sum(len(network.positions()) for network in expanded[node]))
        return expanded[formula]

    def _expand_node(self, node: nodes.Kind) -> NetworkSum:
        """Expand a node whose operands have been."""
        expanded = self._expanded
        match node:
            case nodes.Zero():
                return {}
            case nodes.Identity(size):
                return self._single(_identity(size))
            case nodes.Ones():
                return self._single(_matrix_of_ones(node.shape))
            case nodes.Sum(left, right):
                return self._combination((1, left), (1, right))
            case nodes.Difference(left, right):
                return self._combination((1, left), (-1, right))
            case nodes.Scaled(factor, operand):
                return self._combination((self._ledger.number(factor), operand))
            case nodes.Transpose(operand):
                return self._each(operand, _transposed)
            case nodes.Trace(operand):
                return self._each(operand, lambda term: _on_the_diagonal(term).placed(_ZERO, _ZERO))
            case nodes.Diag(operand) if operand.shape[1] == 1:
                return self._each(operand, lambda term: term.placed(term.row, term.row))
            case nodes.Diag(operand):
                return self._each(operand, _on_the_diagonal)
            case nodes.Product(left, right):
                return self._product(expanded[left], expanded[right], _matrix_product)
            case nodes.Multiple(scalar, operand):
                return self._product(expanded[scalar], expanded[operand], _scalar_multiple)
            case nodes.Hadamard(left, right):
                return self._product(expanded[left], expanded[right], _entrywise_product)
            case nodes.Kronecker(left, right):
                return self._product(expanded[left], expanded[right], _kronecker_product(right.shape))
            case nodes.Slice(operand):
                places = self._single(_matrix_of_ones(node.shape))
                return self._product(places, expanded[operand], _slicing(node))
            case nodes.Reshape(operand):
                self.algebra.expect_size(node.rows * node.columns)
                places = self._single(_matrix_of_ones(node.shape))
                return self._product(places, expanded[operand], _reshaping(node))
            case nodes.Block():
                return self.algebra.normal_form(self._blocks_in_place(node))
            case nodes.Power(base, exponent):
                return self._power(base, exponent)
            case nodes.Symbol():
                is_symmetric = node in self._symmetric
                return self._single(self._unknown(node, is_symmetric=is_symmetric, is_diagonal=node.diagonal))
        return self._single(self._function(node) if isinstance(node, _FUNCTIONS) else self._unknown(node))

    def _single(self, network: Network) -> NetworkSum:
        return self.algebra.normal_form([(network, 1)])

    def _combination(self, *parts: tuple[Coefficient, Formula]) -> NetworkSum:
        terms = [(network, k * c) for k, part in parts for network, c in self._expanded[part].items()]
        self._ledger.spend(sum(2 * len(network.positions()) for network, _ in terms))
        return self._ledger.collect(terms)

    def _each(self, operand: Formula, change: Callable[[Network], Network]) -> NetworkSum:
        return self.algebra.normal_form((change(term), c) for term, c in self._expanded[operand].items())

    def _product(self, left: NetworkSum, right: NetworkSum, pairing: _Pairing) -> NetworkSum:
        """Pair each term with each, after giving those on the right indices of their own."""
        self._ledger.check_size(len(left) * len(right))
        self._ledger.spend(sum(len(network.positions()) for network in (*left, *right)))
        shift = max(map(Network.unused_number, left), default=0)
        apart = {y.renumbered({k: k + shift for k, _ in y.indices}): c for y, c in right.items()}

        def terms() -> Iterator[tuple[Network, Coefficient]]:
            for (x, a), (y, b) in itertools.product(left.items(), apart.items()):
                both = Network(x.indices + y.indices, x.entries + y.entries, _ZERO, _ZERO)
                yield pairing(both, x, y), a * b

        return self.algebra.normal_form(terms())

    def _power(self, base: Formula, exponent: int) -> NetworkSum:
        power = self._single(_identity(base.shape[0]))
        for bit in f"{exponent:b}":
            self._ledger.spend(1)
            power = self._product(power, power, _matrix_product)
            if bit == "1":
                power = self._product(power, self._expanded[base], _matrix_product)
        return power

    def _blocks_in_place(self, grid: nodes.Block) -> Iterator[tuple[Network, Coefficient]]:
        for top, left, cell in grid.placed():
            for term, coefficient in self._expanded[cell].items():
                yield term.placed(term.row.plus(top), term.column.plus(left)), coefficient

    def _unknown(self, node: Formula, *, is_symmetric: bool = False, is_diagonal: bool = False) -> Network:
        """Return Σ X[i, j] E[i, j] for a new letter X, or Σ X[i] E[i, i] if that is diagonal."""
        letter = self.algebra.new_letter(node, is_symmetric=is_symmetric)
        places = _identity(node.shape[0]) if is_diagonal else _matrix_of_ones(node.shape)
        positions = (places.row,) if is_diagonal else (places.row, places.column)
        return places.placed(places.row, places.column, NetworkEntry(letter, positions))

    def _function(self, node: nodes.Node) -> Network:
        """Return one letter for all values of a function at the same sum of networks, or its transpose."""
        (operand,) = node.operands
        rows, columns = operand.shape
        terms = self._expanded[operand]
        key = node.word, rows, columns, frozenset(terms.items())
        transposed_key = node.word, columns, rows, frozenset(self._each(operand, _transposed).items())
        if key not in self._function_values:
            is_diagonal = rows == columns and all(term.row == term.column for term in terms)
            value = self._unknown(node, is_symmetric=key == transposed_key, is_diagonal=is_diagonal)
            self._function_values[transposed_key] = _transposed(value)
            self._function_values[key] = value
        return self._function_values[key]
