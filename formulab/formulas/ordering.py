"""The same formula, rearranged for the least work at given sizes.

Three things are done:

- A *chain*, which is a product of several factors, is bracketed by the usual dynamic programme.
- A *block*, which here is a factor with few columns or rows, *goes through* a sum or a power: it is
  multiplied by each term or factor, and the sum or power is never formed. (A + B C) v is A v + B (C v).
- A scalar moves to where it has the fewest entries to multiply, and a trace is rotated to be smallest.

No inverse is dropped or added, so the result has a value at exactly the same inputs.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Generator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, NamedTuple, TypeAlias

from gmpy2 import mpq

from formulab.formulas import nodes
from formulab.formulas.constructors import eye, ones
from formulab.formulas.dimensions import Size
from formulab.formulas.nodes import Cost, Formula
from formulab.formulas.sizes import Sizes
from formulab.formulas.work import Work as Work
from formulab.recursion import recurse

SMALL = 24
"""Up to this size a call costs more than any product, so the order makes no difference."""
# Bracketing takes cubic time, so a longer product is cut into chains of this length.
_LONGEST_CHAIN = 24
# A block goes through at most this many nested sums, and through a power up to this exponent.
_DEEPEST_SUM = 8
_HIGHEST_POWER = 96
# What writing one entry costs, and reading one, in multiplications inside a large product.
_WRITE = 16
_READ = 4

_Rewriting: TypeAlias = Generator[tuple[Formula], Formula, Formula]
"""A step for `recurse`: it yields each part that it needs rewritten."""


class Ordered(NamedTuple):
    """Rearranged formulas.

    Attributes:
        formulas: One for each that was given.
        as_written: The user's own form of a rearranged part, for messages.
    """

    formulas: Sequence[Formula]
    as_written: Mapping[Formula, Formula]


def ordered(formulas: Sequence[Formula], size: Sizes) -> Ordered:
    """Rearrange formulas that are evaluated together."""
    order = nodes.walk(formulas)
    if not any(isinstance(node, nodes.Product) for node in order):
        return Ordered(formulas, {})
    sides = dict.fromkeys(side for node in order for side in node.shape)
    numbers = {side: size(side) for side in sides}
    if max(numbers.values()) <= SMALL:
        return Ordered(formulas, {})
    # The search can take as long as the arithmetic, so it is cached. But a cached constant would keep its
    # memory, and equal formulas can differ in their SymPy origins.
    cacheable = not any(isinstance(node, nodes.Constant) or node.origins for node in order)
    search = _cheapest_cached if cacheable else _cheapest
    return search(tuple(formulas), tuple(numbers.items()))


def _cheapest(formulas: tuple[Formula, ...], numbers: tuple[tuple[Size, int], ...]) -> Ordered:
    """Rearrange formulas in two ways, and return the cheaper. `numbers` gives the value of each size.

    In one, each shared part is computed once. In the other, it is bracketed anew with every chain it is in.
    """
    number_of = {1: 1, **dict(numbers)}
    work = Work(number_of.__getitem__, formulas)
    order = nodes.walk(formulas)
    uses = Counter(operand for node in order for operand in node.operands) + Counter(formulas)
    shared: set[Formula] = {node for node in order if uses[node] > 1 and node.operands}
    with_sharing = _Orderer(work, shared).rewrite(formulas)
    if not 0 < len(shared) <= _LONGEST_CHAIN:
        return with_sharing
    opened = _Orderer(work, set()).rewrite(formulas)
    return min(with_sharing, opened, key=lambda plan: _total_price(work, plan.formulas))


_cheapest_cached = lru_cache(16)(_cheapest)


def _total_price(work: Work, formulas: Sequence[Formula]) -> int:
    work.include(formulas)
    return sum(_price(work.cost(node)) for node in nodes.walk(formulas))


def _price(cost: Cost) -> int:
    """Price some work, in multiplications inside a large product."""
    total = _WRITE * cost.entries
    for rows, inner, columns, times in cost.products:
        total += times * _product_price(rows, inner, columns)
    for rows, columns, times in cost.eliminations:
        total += times * 2 * rows * columns * min(rows, columns)
    return total


def _product_price(rows: int, inner: int, columns: int) -> int:
    return rows * inner * columns + _READ * inner * (rows + columns)


def _bracketed(chain: Sequence[Formula], sizes: Sequence[int], diagonal: Sequence[bool]) -> Formula:
    """Multiply a chain with the cheapest brackets. Of equally cheap ones, left to right is preferred.

    Args:
        chain: The factors.
        sizes: Factor k is `sizes[k]` × `sizes[k + 1]`.
        diagonal: Which factors are diagonal.
    """
    # For chain[start:stop], the least price, and where its last product cuts it.
    least_price = {(start, start + 1): 0 for start in range(len(chain))}
    best_cut: dict[tuple[int, int], int] = {}

    def price(start: int, cut: int, stop: int) -> int:
        rows, inner, columns = sizes[start], sizes[cut], sizes[stop]
        left_is_diagonal, right_is_diagonal = all(diagonal[start:cut]), all(diagonal[cut:stop])
        if left_is_diagonal and right_is_diagonal:
            last = _WRITE * rows
        elif left_is_diagonal or right_is_diagonal:
            last = _WRITE * rows * columns
        else:
            last = _WRITE * rows * columns + _product_price(rows, inner, columns)
        return least_price[start, cut] + least_price[cut, stop] + last

    for length in range(2, len(chain) + 1):
        for start in range(len(chain) - length + 1):
            stop = start + length
            prices = {cut: price(start, cut, stop) for cut in range(stop - 1, start, -1)}
            best_cut[start, stop] = min(prices, key=prices.__getitem__)
            least_price[start, stop] = prices[best_cut[start, stop]]

    def built(start: int, stop: int) -> Formula:
        if stop == start + 1:
            return chain[start]
        cut = best_cut[start, stop]
        return built(start, cut) @ built(cut, stop)

    return built(0, len(chain))


@dataclass
class _OpenedProduct:
    """A product with its brackets opened: the matrices in order, and the scalars that were among them."""

    chain: list[Formula] = field(default_factory=list)
    scalars: list[Formula | mpq] = field(default_factory=list)


class _Orderer:
    """One rearrangement. The parts in `shared` are computed once, and never opened into a chain."""

    def __init__(self, work: Work, shared: set[Formula]) -> None:
        self.work = work
        self.shared = shared

    def rewrite(self, formulas: Sequence[Formula]) -> Ordered:
        """Rearrange some formulas."""
        memo: dict[Any, Formula] = {}
        rewritten = [recurse(self._node, (formula,), memo) for formula in formulas]
        return Ordered(rewritten, {new: old for (old,), new in memo.items()})

    def _node(self, node: nodes.Kind) -> _Rewriting:
        if isinstance(node, nodes.Trace):
            if isinstance(node.operand, nodes.Product) and node.operand not in self.shared:
                return (yield from self._trace_of_product(node.operand))
        elif isinstance(node, nodes.Product | nodes.Multiple) and node not in self.work.diagonal:
            return (yield from self._product(node))
        operands = []
        for operand in node.operands:
            operands.append((yield (operand,)))
        return node if tuple(operands) == node.operands else nodes.with_operands(node, operands)

    def _trace_of_product(self, product: Formula) -> _Rewriting:
        """Use tr(A B) = tr(B A) to start the chain at its smallest size."""
        opened = self._opened(product)
        heights = self._sizes(opened.chain)[:-1]
        start = heights.index(min(heights))
        rotated = yield from self._chain(opened.chain[start:] + opened.chain[:start], done=set(), depth=0)
        return (yield from self._times_scalars(rotated.trace(), opened.scalars))

    def _product(self, product: Formula) -> _Rewriting:
        opened = self._opened(product)
        chain, scalars = opened.chain, opened.scalars
        columns = [k for k, factor in enumerate(chain) if factor.shape[1] == 1]
        if columns:  # After a column, a scalar is a 1×1 factor, and there it costs least.
            as_factors = [x if isinstance(x, Formula) else eye(1) * x for x in scalars]
            after = columns[0] + 1
            chain, scalars = [*chain[:after], *as_factors, *chain[after:]], []
        result = yield from self._chain(chain, done=set(), depth=0)
        return (yield from self._times_scalars(result, scalars))

    def _times_scalars(self, result: Formula, scalars: Sequence[Formula | mpq]) -> _Rewriting:
        for scalar in scalars:
            if isinstance(scalar, Formula):
                scalar = yield (scalar,)
            result = scalar * result
        return result

    def _opened(self, product: Formula) -> _OpenedProduct:
        """Remove the brackets of a product. Shared, diagonal and 1×1 parts stay single factors."""
        opened = _OpenedProduct()
        waiting = [product]
        while waiting:
            node = waiting.pop()
            stays_whole = node in self.shared or node in self.work.diagonal or node.shape == (1, 1)
            is_full = len(opened.chain) + len(opened.scalars) + len(waiting) >= _LONGEST_CHAIN
            match node:
                case _ if is_full or (stays_whole and node != product):
                    opened.chain.append(node)
                case nodes.Product(left, right):
                    waiting += [right, left]
                case nodes.Transpose(nodes.Product() as inside) if inside not in self.shared:
                    waiting += [inside.left.T, inside.right.T]
                case nodes.Scaled() | nodes.Multiple():
                    opened.scalars.append(node.factor if isinstance(node, nodes.Scaled) else node.scalar)
                    waiting.append(node.operand)
                case nodes.Ones(rows, columns) if 1 not in node.shape:  # It has rank 1.
                    opened.chain += [ones(rows, 1), ones(1, columns)]
                case _:
                    opened.chain.append(node)
        return opened

    def _sizes(self, chain: Sequence[Formula]) -> list[int]:
        """List the sizes before, between and after the factors."""
        heights = [self.work.shape(factor)[0] for factor in chain]
        return [*heights, self.work.shape(chain[-1])[1]]

    def _is_diagonal(self, node: Formula) -> bool:
        untransposed = node.operand if isinstance(node, nodes.Transpose) else node
        return untransposed in self.work.diagonal

    def _chain(self, chain: list[Formula], done: set[Formula], depth: int) -> _Rewriting:
        """Multiply a chain. The factors in `done` have been rearranged already; `depth` counts nested sums.

        The factors between a sum and the narrowest size of the chain make a thin block. If that pays, the
        block goes through the sum, and the shorter chain that results is treated the same way.
        """
        sizes = self._sizes(chain)
        width = min(sizes)
        narrowest = max(k for k, size in enumerate(sizes) if size == width)
        # Factor k stands between the sizes k and k + 1.
        nearest_first = sorted(range(len(chain)), key=lambda k: abs(k + 0.5 - narrowest))
        for k in nearest_first:
            if depth >= _DEEPEST_SUM or chain[k] in done or not self._pays_to_go_through(chain[k], width):
                continue
            block_is_right = k < narrowest
            if block_is_right:
                before, between, after = chain[:k], chain[k + 1 : narrowest], chain[narrowest:]
            else:
                before, between, after = chain[:narrowest], chain[narrowest:k], chain[k + 1 :]
            block = yield from self._chain(between, done, depth + 1)
            block = yield from self._through(nodes.kind(chain[k]), block, block_is_right, done, depth + 1)
            return (yield from self._chain([*before, block, *after], done | {block}, depth))
        factors = []
        for factor in chain:
            factors.append(factor if factor in done else (yield (factor,)))
        return _bracketed(factors, sizes, [self._is_diagonal(factor) for factor in chain])

    def _pays_to_go_through(self, node: Formula, width: int) -> bool:
        """Tell whether a node is a sum or a power that a block of this width had better go through."""
        if node in self.shared or node in self.work.diagonal or 4 * width >= min(self.work.shape(node)):
            return False
        if isinstance(node, nodes.Power):
            # In units of n²: a pass for each factor, against a full product for each bit of the exponent.
            passing = node.exponent * (width + _WRITE)
            squaring = self.work.shape(node)[0] * node.exponent.bit_length()
            return passing < squaring and 0 < node.exponent <= _HIGHEST_POWER
        if isinstance(node, nodes.Sum | nodes.Difference):
            # Adding two dense inputs only writes each entry once, which beats a second product unless
            # the block is very thin.
            dense_inputs = all(
                not nodes.kind(x).operands and x not in self.work.diagonal for x in node.operands
            )
            return width <= _WRITE or not dense_inputs
        return False

    def _through(
        self, node: nodes.Kind, block: Formula, block_is_right: bool, done: set[Formula], depth: int
    ) -> _Rewriting:
        """Multiply a sum by a block term by term, or a power factor by factor."""

        def times(term: Formula, block: Formula) -> _Rewriting:
            opened = _OpenedProduct([term]) if term in self.shared else self._opened(term)
            chain = [*opened.chain, block] if block_is_right else [block, *opened.chain]
            product = yield from self._chain(chain, done | {block}, depth)
            return (yield from self._times_scalars(product, opened.scalars))

        if isinstance(node, nodes.Power):
            for _ in range(node.exponent):
                block = yield from times(node.base, block)
            return block
        terms = []
        for term in node.operands:
            terms.append((yield from times(term, block)))
        return nodes.with_operands(node, terms)
