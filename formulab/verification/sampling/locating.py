"""Which block of a wrong reduction's inverse might hold the formula after all."""

from __future__ import annotations

import contextlib

from formulab.constructions import BlockSystem
from formulab.errors import FieldError, LimitError, NotExecutableError
from formulab.fields import primitives
from formulab.fields.structured import dense
from formulab.formulas.evaluation import values_of
from formulab.verification.budget import Exhausted
from formulab.verification.checking.claim import Claim
from formulab.verification.sampling.trials import SAMPLING, Trials


def candidates(claim: Claim, seed: int) -> list[tuple[int, int, int]]:
    """Return each (row, column, sign) that matches the formula at a few random points."""
    assert isinstance(claim.rhs, BlockSystem)
    trials, system = Trials(claim, seed, SAMPLING), claim.rhs
    rows = [i for i, width in enumerate(system.widths) if width == claim.lhs.shape[0]]
    columns = [j for j, height in enumerate(system.heights) if height == claim.lhs.shape[1]]
    found = [(i, j, sign) for sign in (1, -1) for i in rows for j in columns]
    found.remove((system.row, system.column, 1))
    for sizes in (trials.small_sizes * 8)[::-1][:24]:
        with contextlib.suppress(NotExecutableError, FieldError, LimitError, Exhausted):
            if (point := trials.draw(sizes, claim.field, 9)) is None or not found:
                continue
            binding = trials.bound(point)
            inverse, (heights, widths) = system.instantiate(binding).inv(), system.spans(binding)
            value = dense(values_of([claim.lhs], binding)[0])
            found = [
                (i, j, s) for i, j, s in found if primitives.take(inverse, widths[i], heights[j]) == s * value
            ]
    return found
