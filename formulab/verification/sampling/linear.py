"""Solving equations that are affine in some inputs, as one linear system in their entries."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence

import numpy as np

from formulab.fields import Matrix, bulk, primitives
from formulab.formulas import Formula, analysis, nodes, symbol
from formulab.formulas.binding import Binding
from formulab.verification.sampling import costs
from formulab.verification.sampling.traits import Traits

# Each unknown takes one evaluation, and the system then takes the cube of their number.
MAX_UNKNOWNS = 200


def _frozen(
    formulas: Sequence[Formula], names: Collection[str], binding: Binding, meter: costs.Meter
) -> tuple[list[Formula], dict[str, Matrix]]:
    """Evaluate the parts that do not depend on these inputs once, and put new inputs in their place."""
    every = nodes.walk(formulas)
    moving = analysis.depending_on(names, every)
    fixed = [*dict.fromkeys(x for node in every if node in moving for x in node.operands if x not in moving)]
    prefix = "x" * (1 + max(map(len, names)))
    letters = {f"{prefix}{i}": part for i, part in enumerate(fixed)}
    new = analysis.substitutions(
        formulas, {part: symbol(name, *part.shape) for name, part in letters.items()}
    )
    return [new[f] for f in formulas], dict(zip(letters, meter.values(fixed, binding), strict=True))


def solve(
    formulas: Sequence[Formula],
    guess: Mapping[str, Matrix],
    unknowns: Sequence[tuple[str, Traits, int, int]],
    binding: Binding,
    meter: costs.Meter,
) -> dict[str, Matrix]:
    """Change some entries of a guess so that the formulas vanish, the earlier entries by preference.

    Raises:
        NotExecutableError: If no change does it.
    """
    field = binding.field
    formulas, fixed = _frozen(formulas, guess, binding, meter)

    def residual(values: Mapping[str, Matrix]) -> Matrix:
        parts = meter.values(formulas, Binding(field, {**fixed, **values}, binding.size))
        return primitives.wrap(
            field, np.concatenate([primitives.elements_of(x).ravel() for x in parts])[:, None]
        )

    offset, steps, columns = residual(guess), [], []
    if offset.is_zero():
        return dict(guess)
    meter.spend(200 * len(unknowns) + 2 * costs.elimination(len(unknowns), field))
    for name, traits, i, j in unknowns:
        unit = np.zeros(guess[name].shape, np.int8)
        unit[i, j] = 1
        steps.append((name, step := traits.shaped(primitives.wrap(field, unit))))
        columns.append(residual({**guess, name: guess[name] + step}) - offset)
    amounts, solution = bulk.hstack([offset[:, :0], *columns]).solve(-offset, unique=False), dict(guess)
    for (name, step), amount in zip(steps, amounts, strict=True):
        solution[name] += primitives.times(step, amount)
    return solution
