"""Some blocks of N's inverse, by block elimination, without ever writing N out.

N is large but has few non-zero blocks, and most of its diagonal blocks are ±I. The wanted block columns of
N⁻¹ are the solution X of N X = E, where E is those block columns of the identity. Each block row of that
system is one *equation*, and each block row of X one *unknown*.

Both are numbered by their *turn*, which is their position in `BlockSystem.order`. In that order, the only
matrices inverted are those that the formula inverts, so the elimination fails exactly where the formula has
no value.
"""

from __future__ import annotations

import heapq
from collections.abc import Mapping, Sequence
from typing import TypeAlias

from formulab.constructions import BlockSystem
from formulab.fields import Field, Matrix, bulk
from formulab.fields.structured import Diagonal, Value, dense
from formulab.formulas.binding import Binding

_Equation: TypeAlias = dict[int, Value]
"""The coefficient of each unknown, and the right side under `_RIGHT_SIDE`. What is missing is zero."""
_RIGHT_SIDE = -1


def inverse_blocks(
    system: BlockSystem, binding: Binding, rows: Sequence[int], columns: Sequence[int]
) -> Matrix:
    """Return these block rows and block columns of the inverse, as one matrix.

    Raises:
        NotExecutableError: Exactly where the formula is not executable.
    """
    field = binding.field
    turn_of = {block: turn for turn, block in enumerate(system.order)}
    sizes = [binding.size(system.heights[block]) for block in system.order]
    equations: list[_Equation] = [{} for _ in sizes]
    for (i, j), value in system.values(binding).items():
        if not _is_zero(value):  # Inputs that start as zero then cost no product and no elimination.
            equations[turn_of[i]][turn_of[j]] = value

    column_turns = [turn_of[block] for block in columns]
    spans = bulk.spans([sizes[turn] for turn in column_turns])
    span_of = dict(zip(column_turns, spans, strict=True))
    width = sum(map(len, spans))

    triangular: list[_Equation] = []
    for turn, (equation, size) in enumerate(zip(equations, sizes, strict=True)):
        if turn in span_of:
            equation[_RIGHT_SIDE] = _identity_within(field, span_of[turn], width)
        _substitute_earlier_unknowns(equation, turn, triangular)
        pivot = equation.pop(turn, Diagonal.scalar(field, size, 0))
        triangular.append(_divided(equation, pivot))
        equation.clear()  # Frees its blocks.

    row_turns = [turn_of[block] for block in rows]
    unknowns = _back_substitution(triangular, row_turns)
    blocks = [dense(unknowns[t]) if t in unknowns else field.zeros(sizes[t], width) for t in row_turns]
    return bulk.vstack(blocks) if blocks else field.zeros(0, width)


def _is_zero(value: Value) -> bool:
    return (value.weights if isinstance(value, Diagonal) else value).is_zero()


def _identity_within(field: Field, columns: range, width: int) -> Value:
    """Return a matrix of this width that is the identity in these columns, and zero in the others."""
    size = len(columns)
    if size == width:
        return Diagonal.scalar(field, size)
    return bulk.assemble(field, size, width, [(range(size), columns, field.identity(size))])


def _subtract_product(equation: _Equation, key: int, left: Value, right: Value) -> None:
    """Subtract `left @ right` from one coefficient of an equation, or from its right side."""
    old = equation.get(key)
    if old is None:
        equation[key] = -left @ right
    elif isinstance(old, Matrix) and isinstance(left, Matrix) and isinstance(right, Matrix):
        equation[key] = bulk.subtract_product(old, left, right)
    else:
        equation[key] = old + -left @ right


def _substitute_earlier_unknowns(equation: _Equation, turn: int, triangular: Sequence[_Equation]) -> None:
    """Remove from an equation the unknowns before its turn. Removing one may bring in later ones."""
    earlier = sorted(key for key in equation if 0 <= key < turn)  # A sorted list is a heap.
    while earlier:
        unknown = heapq.heappop(earlier)
        coefficient = equation.pop(unknown)
        for key, value in triangular[unknown].items():
            if 0 <= key < turn and key not in equation:
                heapq.heappush(earlier, key)
            _subtract_product(equation, key, coefficient, value)


def _divided(equation: _Equation, pivot: Value) -> _Equation:
    """Multiply an equation by the inverse of its pivot, which has been taken out of it."""
    right_side = equation.get(_RIGHT_SIDE)
    if len(equation) == 1 and isinstance(pivot, Matrix) and isinstance(right_side, Matrix):
        return {_RIGHT_SIDE: pivot.solve(right_side)}
    inverse = pivot if _is_diagonal_of_signs(pivot) else pivot.inv()
    return {key: inverse @ value for key, value in equation.items()}


def _is_diagonal_of_signs(pivot: Value) -> bool:
    """Tell whether a pivot is a diagonal of ±1, as most are. It is then its own inverse."""
    if not isinstance(pivot, Diagonal):
        return False
    return _is_zero(pivot @ pivot + Diagonal.scalar(pivot.field, pivot.shape[0], -1))


def _back_substitution(triangular: Sequence[_Equation], wanted: Sequence[int]) -> Mapping[int, Value]:
    """Solve for the wanted unknowns, and those on which they depend. Any that is left out is zero."""
    needed = set(wanted)
    for turn, equation in enumerate(triangular):
        if turn in needed:
            needed.update(equation)
    needed.discard(_RIGHT_SIDE)

    solved: dict[int, Value] = {}
    for turn in sorted(needed, reverse=True):
        equation = triangular[turn]
        for unknown in [key for key in equation if key != _RIGHT_SIDE]:
            coefficient = equation.pop(unknown)
            if unknown in solved:
                _subtract_product(equation, _RIGHT_SIDE, coefficient, solved[unknown])
        if _RIGHT_SIDE in equation:
            solved[turn] = equation[_RIGHT_SIDE]
    return solved
