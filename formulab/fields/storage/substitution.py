"""Forward and back substitution through a sparse elimination that may have been stopped early.

The pivots that were taken factor a square matrix as A = L diag(I, C) U, up to the order of its rows and
columns. C is the *core*, the part that was left, which has a solver of its own. A system with A is solved
through L, C and U in turn, and one with Aᵀ through Uᵀ, Cᵀ and Lᵀ.

The solver of a core over Q gives integers over a denominator, which can be very long. Dividing by it at
once would cost a long gcd in each later step, so the functions here return a multiple of the solution.
"""

from __future__ import annotations

from typing import Any, Protocol

from gmpy2 import mpq, mpz

from formulab.fields.storage.sparse_rational import SparsePivot, SparseRow


class CoreSolver(Protocol):
    """Solves with the invertible matrix in which these rows and columns of a core cross.

    Over Q it takes fractions and returns integers. Modulo a prime, both are FLINT's residues.
    """

    rows: list[int]
    columns: list[int]

    def solve(self, side: list[Any], transpose: bool) -> tuple[list[Any], int | mpz]:
        """Return s times the solution for a right side, and the scale s."""


def substitute(
    pivots: list[SparsePivot], core: CoreSolver | None, side: SparseRow
) -> tuple[SparseRow, int | mpz]:
    """Return s A⁻¹ `side` and the scale s. This changes `side`."""
    for i, _, _, _, multiples in pivots:
        if value := side.get(i):
            for k, entry in multiples.items():
                side[k] = side[k] - entry * value if k in side else -entry * value
    solution, scale = _solve_core(core, side, transpose=False)
    for i, j, pivot, rest, _ in reversed(pivots):
        total: mpq | int = side.get(i, 0)
        for k, entry in rest.items():
            if k in solution:
                total = total - entry * solution[k]
        if total:
            solution[j] = total / pivot
    return solution, scale


def substitute_transposed(
    pivots: list[SparsePivot], core: CoreSolver | None, side: SparseRow
) -> tuple[SparseRow, int | mpz]:
    """Return s A⁻ᵀ `side` and the scale s. This changes `side`."""
    for _, j, pivot, rest, _ in pivots:
        if value := side.get(j):
            value = side[j] = value / pivot
            for k, entry in rest.items():
                side[k] = side[k] - entry * value if k in side else -entry * value
    solution, scale = _solve_core(core, side, transpose=True)
    for i, j, _, _, multiples in reversed(pivots):
        total = side.get(j)
        for k, entry in multiples.items():
            if k in solution:
                total = -entry * solution[k] if total is None else total - entry * solution[k]
        if total:
            solution[i] = total
    return solution, scale


def _solve_core(core: CoreSolver | None, side: SparseRow, *, transpose: bool) -> tuple[SparseRow, int | mpz]:
    """Return the core's part of the scaled solution, and the scale. The rest of `side` is scaled to match."""
    if core is None:
        return {}, 1
    equations, unknowns = (core.columns, core.rows) if transpose else (core.rows, core.columns)
    values, scale = core.solve([side.pop(k, 0) for k in equations], transpose)
    if scale != 1:
        for k in side:
            side[k] *= scale
    return {k: value for k, value in zip(unknowns, values, strict=True) if value}, scale
