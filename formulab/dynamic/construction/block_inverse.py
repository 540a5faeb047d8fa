"""Blocks of N's inverse by block elimination, without ever writing N out.

Pivots follow `BlockSystem.order`, so the only matrices inverted are those that the formula inverts.
"""

from __future__ import annotations

import heapq
from collections.abc import Sequence
from typing import TypeAlias

from formulab.constructions import BlockSystem
from formulab.fields import Matrix, bulk
from formulab.fields.structured import Diagonal, Value, dense
from formulab.formulas.binding import Binding

_Row: TypeAlias = dict[int, Value]
"""An equation: blocks by their turn in the elimination, and the right side under `_SIDE`."""
_SIDE = -1


def _subtract(row: _Row, key: int, left: Value, right: Value) -> None:
    if isinstance(left, Matrix) and isinstance(right, Matrix) and isinstance(old := row.get(key), Matrix):
        row[key] = bulk.subtract_product(old, left, right)
    else:
        row[key] = row[key] + -left @ right if key in row else -left @ right


def _is_zero(value: Value) -> bool:
    return (value.weights if isinstance(value, Diagonal) else value).is_zero()


def _inverted(pivot: Value) -> Value:
    """Invert a pivot. Most are diagonals of ±1, which are their own inverses."""
    if isinstance(pivot, Diagonal) and _is_zero(
        pivot @ pivot + Diagonal.scalar(pivot.field, pivot.shape[0], -1)
    ):
        return pivot
    return pivot.inv()


def _normalised(row: _Row, turn: int, solved: list[_Row], pivot_if_missing: Value) -> _Row:
    """Substitute the earlier unknowns into an equation, and divide it by its pivot."""
    earlier = sorted(key for key in row if _SIDE < key < turn)
    while earlier:
        factor = row.pop(known := heapq.heappop(earlier))
        for key, value in solved[known].items():
            if _SIDE < key < turn and key not in row:
                heapq.heappush(earlier, key)
            _subtract(row, key, factor, value)
    pivot = row.pop(turn, pivot_if_missing)
    if list(row) == [_SIDE] and isinstance(pivot, Matrix) and isinstance(side := row[_SIDE], Matrix):
        return {_SIDE: pivot.solve(side)}
    inverse = _inverted(pivot)
    return {key: inverse @ value for key, value in row.items()}


def inverse_blocks(
    system: BlockSystem, binding: Binding, rows: Sequence[int], columns: Sequence[int]
) -> Matrix:
    """Return these block rows and block columns of the inverse, as one matrix.

    Raises:
        NotExecutableError: Exactly where the formula is not executable.
    """
    field, turn = binding.field, {block: t for t, block in enumerate(system.order)}
    sizes = [binding.size(system.heights[block]) for block in turn]
    equations: list[_Row] = [{} for _ in turn]
    for (i, j), value in system.values(binding).items():
        if not _is_zero(value):  # Inputs that start as zero then cost no product and no elimination.
            equations[turn[i]][turn[j]] = value
    spans = dict(zip((turn[i] for i in columns), bulk.spans([sizes[turn[i]] for i in columns]), strict=True))
    width = sum(map(len, spans.values()))

    solved: list[_Row] = []
    for t, (row, size) in enumerate(zip(equations, sizes, strict=True)):
        if t in spans and size == width:
            row[_SIDE] = Diagonal.scalar(field, size)
        elif t in spans:
            row[_SIDE] = bulk.assemble(field, size, width, [(range(size), spans[t], field.identity(size))])
        solved.append(_normalised(row, t, solved, Diagonal.scalar(field, size, 0)))
        row.clear()

    needed = {turn[block] for block in rows}
    for t, row in enumerate(solved):
        if t in needed:
            needed.update(row)
    for t in sorted(needed - {_SIDE}, reverse=True):
        row = solved[t]
        for key in [key for key in row if key != _SIDE]:
            factor = row.pop(key)
            if _SIDE in solved[key]:
                _subtract(row, _SIDE, factor, solved[key][_SIDE])
    found = [solved[turn[b]].get(_SIDE) or field.zeros(sizes[turn[b]], width) for b in rows]
    return bulk.vstack([dense(value) for value in found]) if found else field.zeros(0, width)
