"""Solving equations that are affine in some inputs, as one linear system in their entries.

The system is never written out symbolically. Since the equations are affine, adding 1 to one entry of a
starting guess changes their values by that entry's column of the system, so each column is one evaluation.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from formulab.fields import Matrix, bulk, primitives
from formulab.formulas import Formula, analysis, nodes, symbol
from formulab.formulas.binding import Binding
from formulab.verification.sampling import costs
from formulab.verification.sampling.traits import Traits

MOST_UNKNOWNS = 200
"""Each unknown takes one evaluation, and the system then takes the cube of their number."""

_STEPS_PER_UNKNOWN = 200


class UnknownEntry(NamedTuple):
    """One entry of the input with this name. In a symmetric or skew input, its mirror image moves with it."""

    name: str
    traits: Traits
    row: int
    column: int


def solve(
    formulas: Sequence[Formula],
    guess: Mapping[str, Matrix],
    unknowns: Sequence[UnknownEntry],
    binding: Binding,
    meter: costs.StepMeter,
) -> dict[str, Matrix]:
    """Change some entries of a guess so that the formulas vanish, the earlier entries by preference.

    `binding` has the values of the other inputs.

    Raises:
        NotExecutableError: If no change does it.
    """
    field = binding.field
    formulas, fixed = _with_fixed_parts_evaluated(formulas, guess, binding, meter)

    def residual(values: Mapping[str, Matrix]) -> Matrix:
        """Return the entries of all formulas as one column."""
        parts = meter.values(formulas, Binding(field, {**fixed, **values}, binding.size))
        entries = np.concatenate([primitives.elements_of(part).ravel() for part in parts])
        return primitives.wrap(field, entries.reshape(-1, 1))

    at_guess = residual(guess)
    if at_guess.is_zero():
        return dict(guess)
    meter.spend(_STEPS_PER_UNKNOWN * len(unknowns) + 2 * costs.elimination(len(unknowns), field))
    directions = [_direction(unknown, guess[unknown.name]) for unknown in unknowns]
    columns = [field.zeros(at_guess.shape[0], 0)]  # Gives the system its height if there are no unknowns.
    for unknown, direction in zip(unknowns, directions, strict=True):
        columns.append(residual({**guess, unknown.name: guess[unknown.name] + direction}) - at_guess)
    amounts = bulk.hstack(columns).solve(-at_guess, unique=False)
    solution = dict(guess)
    for unknown, direction, amount in zip(unknowns, directions, amounts, strict=True):
        solution[unknown.name] += primitives.times(direction, amount)
    return solution


def _direction(unknown: UnknownEntry, value: Matrix) -> Matrix:
    """Return the change to an input that adds 1 to this entry and keeps the input's traits."""
    unit = np.zeros(value.shape, np.int8)
    unit[unknown.row, unknown.column] = 1
    return unknown.traits.shaped(primitives.wrap(value.field, unit))


def _with_fixed_parts_evaluated(
    formulas: Sequence[Formula], names: Collection[str], binding: Binding, meter: costs.StepMeter
) -> tuple[list[Formula], dict[str, Matrix]]:
    """Evaluate once the parts that do not depend on the named inputs, and put new inputs in their place.

    Return the new formulas, and the values of the new inputs.
    """
    all_nodes = nodes.walk(formulas)
    varying = analysis.depending_on(names, all_nodes)
    operands = dict.fromkeys(x for node in all_nodes if node in varying for x in node.operands)
    fixed = [x for x in operands if x not in varying]
    unused_prefix = "x" * (1 + max(map(len, names)))  # Longer than any name that stays.
    new_names = [f"{unused_prefix}{i}" for i in range(len(fixed))]
    new_inputs = {part: symbol(name, *part.shape) for name, part in zip(new_names, fixed, strict=True)}
    rewritten = analysis.substitutions(formulas, new_inputs)
    values = dict(zip(new_names, meter.values(fixed, binding), strict=True))
    return [rewritten[formula] for formula in formulas], values
