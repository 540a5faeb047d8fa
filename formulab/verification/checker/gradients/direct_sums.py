"""Whether a discrepancy respects direct sums of points, and up to which sign.

In the direct sum p ⊕ z, each input holds its values at p and at z, and zeros between them. Blocks and slices
decide how the rows are interleaved. If X has n + m rows and X[:n, :] occurs, X must have p's n rows, then
z's n, then p's m, then z's m. We record the *places* at which z's rows are put in, counted in p's rows: here
(n, n + m). The rows that z adds at a place are those by which it has grown since the place before.

If the places agree in every sum and product, each node's value at p ⊕ z is the direct sum of its values,
interleaved in that way. Then traces add up, provided that rows and columns have the same places. Determinants
multiply, up to the signs of the two permutations that move p's rows and columns in front of z's.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from itertools import accumulate
from typing import NamedTuple, TypeAlias

from formulab.formulas import Formula, nodes
from formulab.formulas.dimensions import Size, constant, is_linear, never_negative, number_at
from formulab.verification.checker.gradients.discrepancy import MINUS_ONE, Discrepancy
from formulab.verification.checker.ledger import Invalid, Ledger, require
from formulab.verification.checker.proofs import MatrixLayout

_Places: TypeAlias = tuple[Size, ...]


class _Interleaving(NamedTuple):
    """The places of z's rows and of z's columns in one matrix."""

    rows: _Places
    columns: _Places


def growth(size: Size, step: Mapping[str, int]) -> int:
    """Return by how much a linear size grows when the dimensions grow by a step."""
    return number_at(size, step) - constant(size)


def grown(sizes: Mapping[str, int], step: Mapping[str, int]) -> dict[str, int]:
    """Return the dimensions after a step."""
    return {name: size + step[name] for name, size in sizes.items()}


def _ends(parts: Sequence[Size], total: Size) -> _Places:
    """Return the places of a size that is cut into parts: the end of each part that is not fixed."""
    require(sum(parts) == total and all(is_linear(part) and never_negative(part) for part in parts))
    return tuple(end for part, end in zip(parts, accumulate(parts), strict=True) if not isinstance(part, int))


def _places_before(places: _Places, cut: Size) -> int:
    """Count the places before a cut. It must fall among p's rows, a fixed number of them after a place."""
    for count, place in enumerate((0, *places)):
        distance = cut - place
        if isinstance(distance, int):
            require(distance >= 0 and (count == len(places) or never_negative(places[count] - cut)))
            return count
    raise Invalid


def _sliced(places: _Places, start: Size, length: Size) -> _Places:
    first, last = _places_before(places, start), _places_before(places, start + length)
    return tuple(place - start for place in places[first:last])


def _stacked(blocks: Iterable[_Places], sizes: Sequence[Size]) -> _Places:
    starts = accumulate(sizes, initial=0)
    return tuple(start + place for places, start in zip(blocks, starts, strict=False) for place in places)


def _common(alternatives: Sequence[_Places]) -> _Places:
    require(all(places == alternatives[0] for places in alternatives))
    return alternatives[0]


class DirectSums:
    """The interleaving of each node of a discrepancy. Building this checks that they agree.

    Args:
        discrepancy: The sum of traces or product of determinants.
        layouts: The parts into which the rows and columns of inputs, of zeros and of blocks that are
            multiples of I are cut. z's rows come at the end of each part. By default there is one part.
        ledger: Counts the work.
    """

    def __init__(
        self, discrepancy: Discrepancy, layouts: Mapping[Formula, MatrixLayout], ledger: Ledger
    ) -> None:
        self._discrepancy = discrepancy
        self._layouts = layouts
        self._ledger = ledger
        # `None` stands for a multiple of I, which is the same matrix in every interleaving.
        self._found: dict[Formula, _Interleaving | None] = {}
        for node in nodes.walk(discrepancy.weights):
            ledger.spend_on_shape(node)
            for operand in node.operands:
                self._spend_on_places(operand)
            self._found[node] = self._interleaving(node)
        if discrepancy.of_traces:
            for matrix in discrepancy.weights:
                _common(self._settled(matrix))

    def sign_changes(self, sizes: Mapping[str, int], step: Mapping[str, int]) -> int:
        """Count the factors −1 that a product of determinants gains at p ⊕ z, given the sizes of p and z.

        They come from the power of −1, and from each pair of a row of z and a later row of p, and likewise
        for columns. The count is affine in the sizes of p.
        """
        exponent = self._discrepancy.powers.get(MINUS_ONE, 0)
        self._ledger.spend_on_sizes([exponent, exponent])
        count = number_at(exponent, grown(sizes, step)) - number_at(exponent, sizes)
        for matrix, weight in self._discrepancy.weights.items():
            self._spend_on_places(matrix)
            for places in self._found[matrix] or ():
                for previous, place in zip((0, *places), places, strict=False):
                    later_rows_of_p = number_at(matrix.shape[0] - place, sizes)
                    count += int(weight) * growth(place - previous, step) * later_rows_of_p
        return count

    def _spend_on_places(self, node: Formula) -> None:
        for places in self._found[node] or ():
            self._ledger.spend_on_sizes(4 * places)  # Each takes part in a few subtractions.

    def _chosen(self, node: Formula) -> _Interleaving:
        """Return the interleaving that the proof chooses for a node."""
        height, width = node.shape
        layout = self._layouts.get(node, MatrixLayout((height,), (width,)))
        self._ledger.spend_on_sizes(4 * (*layout.rows, *layout.columns))
        return _Interleaving(_ends(layout.rows, height), _ends(layout.columns, width))

    def _settled(self, node: Formula) -> _Interleaving:
        """Return a node's interleaving. For a multiple of I, any with equal rows and columns will do."""
        found = self._found[node]
        if found is None:
            found = self._chosen(node)
            require(found.rows == found.columns)
        return found

    def _interleaving(self, node: nodes.Kind) -> _Interleaving | None:
        """Work a node's interleaving out from those of its operands."""
        match node:
            case nodes.Symbol() | nodes.Zero():
                # A symmetric or diagonal input stays so only if its rows and columns are treated alike.
                chosen = self._chosen(node)
                require(node not in self._discrepancy.symmetric or chosen.rows == chosen.columns)
                return chosen
            case nodes.Identity():
                return None
            case nodes.Power() if node.shape == (1, 1):  # Other powers have become products.
                return None
            case nodes.Scaled(_, operand) | nodes.Multiple(_, operand):
                return self._found[operand]
            case nodes.Transpose(operand) | nodes.Inverse(operand):
                inner = self._found[operand]
                return None if inner is None else _Interleaving(inner.columns, inner.rows)
            case nodes.Sum(left, right) | nodes.Difference(left, right):
                return _of_sum(self._found[left], self._found[right])
            case nodes.Product(left, right):
                return _of_product(self._found[left], self._found[right])
            case nodes.Slice(operand, top, height, left, width):
                whole = self._settled(operand)
                return _Interleaving(_sliced(whole.rows, top, height), _sliced(whole.columns, left, width))
            case nodes.Block():
                grid = node.arranged([self._settled(cell) for cell in node.operands])
                rows = [_common([cell.rows for cell in line]) for line in grid]
                columns = [_common([cell.columns for cell in line]) for line in zip(*grid, strict=True)]
                return _Interleaving(_stacked(rows, node.heights), _stacked(columns, node.widths))
        raise Invalid


def _of_sum(left: _Interleaving | None, right: _Interleaving | None) -> _Interleaving | None:
    if left is not None and right is not None:
        require(left == right)
        return left
    other = left or right  # The term that is added to a multiple of I.
    require(other is None or other.rows == other.columns)
    return other


def _of_product(left: _Interleaving | None, right: _Interleaving | None) -> _Interleaving | None:
    if left is None or right is None:
        return left or right
    require(left.columns == right.rows)
    return _Interleaving(left.rows, right.columns)
