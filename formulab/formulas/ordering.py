"""The same formula, bracketed for the least work at given sizes.

No inverse is dropped or added, so it has a value at exactly the same inputs.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Generator, Mapping, Sequence
from functools import lru_cache
from typing import Any, TypeAlias

from formulab.formulas import analysis, nodes
from formulab.formulas.binding import Sizes
from formulab.formulas.building import eye, ones
from formulab.formulas.dimensions import Size
from formulab.formulas.nodes import Cost, Formula
from formulab.formulas.work import Work as Work
from formulab.recursion import recurse

_Steps: TypeAlias = Generator[Any, Formula, Formula]
_Ordered: TypeAlias = tuple[Sequence[Formula], Mapping[Formula, Formula]]
# Up to this size a call costs more than any product, so the order makes no difference.
SMALL = 24
_LONGEST_CHAIN, _DEEPEST = 24, 8
# What writing one entry costs, in multiplications inside a large product.
_ENTRY = 16


def _multiplications(cost: Cost) -> int:
    """Price some work in multiplications inside a large product."""
    total = _ENTRY * cost.entries
    for rows, inner, columns, times in cost.products:
        total += times * inner * (rows * columns + _ENTRY // 4 * (rows + columns))
    for rows, columns, times in cost.eliminations:
        total += times * 2 * rows * columns * min(rows, columns)
    return total


def _total(work: Work, formulas: Sequence[Formula]) -> int:
    work.include(formulas)
    return sum(_multiplications(work.cost(node)) for node in nodes.walk(formulas))


class _Orderer:
    """One rewriting. Parts in `whole` are computed once, and never opened into the chains around them."""

    def __init__(self, work: Work, whole: set[Formula]) -> None:
        self.work, self.whole = work, whole
        self.done: dict[Any, Formula] = {}

    def _factors(self, product: Formula, scalars: list[Any]) -> list[Formula]:
        """List the factors of a product, and put the numbers and scalars in it aside."""
        chain: list[Formula] = []
        waiting = [product]
        while waiting:
            node = waiting.pop()
            closed = node != product and (
                node in self.whole or node in self.work.diagonal or node.shape == (1, 1)
            )
            match node:
                case _ if closed or len(chain) + len(waiting) + len(scalars) >= _LONGEST_CHAIN:
                    chain.append(node)
                case nodes.Product(left, right):
                    waiting += [right, left]
                case nodes.Transpose(nodes.Product(left, right) as inside) if inside not in self.whole:
                    waiting += [left.T, right.T]
                case nodes.Scaled(scalar, operand) | nodes.Multiple(scalar, operand):
                    scalars.append(scalar)
                    waiting.append(operand)
                case nodes.Ones(rows, columns) if 1 not in node.shape:
                    chain += [ones(rows, 1), ones(1, columns)]
                case _:
                    chain.append(node)
        return chain

    def _is_diagonal(self, node: Formula) -> bool:
        return (node.operand if isinstance(node, nodes.Transpose) else node) in self.work.diagonal

    def _bracketed(self, chain: Sequence[Formula], diagonal: Sequence[bool]) -> Formula:
        """Find the cheapest brackets by dynamic programming. Of equal ones, the last is as written."""
        sizes = [self.work.shape(x)[0] for x in chain] + [self.work.shape(chain[-1])[1]]
        best: dict[tuple[int, int], tuple[int, int]] = {(i, i + 1): (0, 0) for i in range(len(chain))}

        def cost(i: int, cut: int, j: int) -> int:
            rows, inner, columns = sizes[i], sizes[cut], sizes[j]
            thin = all(diagonal[i:cut]), all(diagonal[cut:j])
            dense = 0 if any(thin) else inner * (rows * columns + _ENTRY // 4 * (rows + columns))
            return best[i, cut][0] + best[cut, j][0] + dense + _ENTRY * rows * (1 if all(thin) else columns)

        for length in range(2, len(chain) + 1):
            for i in range(len(chain) - length + 1):
                best[i, i + length] = min(
                    (cost(i, cut, i + length), -cut) for cut in range(i + 1, i + length)
                )

        def built(i: int, j: int) -> Formula:
            return chain[i] if j == i + 1 else built(i, -best[i, j][1]) @ built(-best[i, j][1], j)

        return built(0, len(chain))

    def _terms(self, node: Formula, width: int) -> list[Formula]:
        """Return the parts of a sum or a power, if a block this thin had better go through each."""
        if node in self.whole or node in self.work.diagonal or 4 * width >= min(self.work.shape(node)):
            return []
        if isinstance(node, nodes.Power):
            fewer = node.exponent * (width + _ENTRY) < self.work.shape(node)[0] * node.exponent.bit_length()
            return [node.base] * node.exponent if fewer and 0 < node.exponent <= 4 * _LONGEST_CHAIN else []
        if isinstance(node, nodes.Sum | nodes.Difference):
            plain = all(not nodes.kind(x).operands and x not in self.work.diagonal for x in node.operands)
            return [] if plain and width > _ENTRY else list(node.operands)
        return []

    def _chain(self, chain: list[Formula], ready: set[Formula], depth: int) -> _Steps:
        """Multiply factors, of which those that are `ready` have been rewritten already."""
        sizes = [self.work.shape(x)[0] for x in chain] + [self.work.shape(chain[-1])[1]]
        narrow = min(reversed(range(len(sizes))), key=sizes.__getitem__)
        for k in sorted(range(len(chain)), key=lambda k: abs(k + 0.5 - narrow)):
            if depth >= _DEEPEST or chain[k] in ready or not (terms := self._terms(chain[k], sizes[narrow])):
                continue
            start, stop = (k, narrow) if k < narrow else (narrow, k + 1)
            block = yield from self._chain(
                chain[k + 1 : stop] if k < narrow else chain[start:k], ready, depth + 1
            )
            applied = []
            for term in terms:
                scalars: list[Any] = []
                inner = [term] if term in self.whole else self._factors(term, scalars)
                product = yield from self._chain(
                    [*inner, block] if k < narrow else [block, *inner], ready | {block}, depth + 1
                )
                applied.append((yield from self._scaled(product, scalars)))
                block = applied[-1] if isinstance(chain[k], nodes.Power) else block
            if not isinstance(node := nodes.kind(chain[k]), nodes.Power):
                block = nodes.with_operands(node, applied)
            return (yield from self._chain([*chain[:start], block, *chain[stop:]], ready | {block}, depth))
        rewritten = []
        for x in chain:
            rewritten.append(x if x in ready else (yield (x,)))
        return self._bracketed(rewritten, [*map(self._is_diagonal, chain)])

    def _scaled(self, product: Formula, scalars: Sequence[Any]) -> _Steps:
        for scalar in scalars:
            product = ((yield (scalar,)) if isinstance(scalar, Formula) else scalar) * product
        return product

    def step(self, node: nodes.Kind) -> _Steps:
        """Rewrite one node."""
        scalars: list[Any] = []
        if (
            isinstance(node, nodes.Trace)
            and isinstance(node.operand, nodes.Product)
            and node.operand not in self.whole
        ):
            chain = self._factors(node.operand, scalars)
            turn = min(range(len(chain)), key=lambda k: self.work.shape(chain[k])[0])
            product = yield from self._chain(chain[turn:] + chain[:turn], set(), 0)
            return (yield from self._scaled(product.trace(), scalars))
        if isinstance(node, nodes.Product | nodes.Multiple) and node not in self.work.diagonal:
            chain = self._factors(node, scalars)
            if thin := [k for k, x in enumerate(chain) if x.shape[1] == 1]:  # A scalar costs least there.
                chain[thin[0] + 1 : thin[0] + 1] = [
                    x if isinstance(x, Formula) else x * eye(1) for x in scalars
                ]
                scalars = []
            return (yield from self._scaled((yield from self._chain(chain, set(), 0)), scalars))
        below = []
        for operand in node.operands:
            below.append((yield (operand,)))
        return node if tuple(below) == node.operands else nodes.with_operands(node, below)


def ordered(formulas: Sequence[Formula], size: Sizes) -> _Ordered:
    """Rewrite formulas. Return them, and how each of their parts was written, for messages."""
    order = nodes.walk(formulas)
    if not any(isinstance(node, nodes.Product) for node in order):
        return formulas, {}
    sizes = {side: size(side) for side in dict.fromkeys(side for node in order for side in node.shape)}
    if max(sizes.values()) <= SMALL:
        return formulas, {}
    # The search can take as long as the arithmetic. Remembering a constant would keep its memory, and
    # equal formulas can differ in their SymPy origins.
    remember = not any(isinstance(node, nodes.Constant) or node.origins for node in order)
    return (_remembered if remember else _cheapest)(tuple(formulas), tuple(sizes.items()))


def _cheapest(formulas: tuple[Formula, ...], sizes: tuple[tuple[Size, int], ...]) -> _Ordered:
    order, work = nodes.walk(formulas), Work(dict([(1, 1), *sizes]).__getitem__)
    work.diagonal |= analysis.diagonal_nodes(order)
    uses = Counter(operand for node in order for operand in node.operands) + Counter(formulas)
    shared: set[Formula] = {node for node in order if uses[node] > 1 and node.operands}
    plans: list[_Ordered] = []
    for whole in [shared, set()][: 1 + (0 < len(shared) <= _LONGEST_CHAIN)]:  # Opening shared parts may pay.
        orderer = _Orderer(work, whole)
        found: list[Formula] = [recurse(orderer.step, (formula,), orderer.done) for formula in formulas]
        plans.append((found, {new: old for (old,), new in orderer.done.items()}))
    return min(plans, key=lambda plan: _total(work, plan[0])) if len(plans) > 1 else plans[0]


_remembered = lru_cache(16)(_cheapest)
