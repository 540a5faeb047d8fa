"""Which block of a wrong reduction's inverse might hold the formula after all.

The commonest slips in a reduction are a wrong position and a wrong sign. Comparing every block of the right
shape at some random points finds both. The caller then verifies the blocks that are left.
"""

from __future__ import annotations

import contextlib
import itertools
from typing import NamedTuple

from formulab.constructions import BlockSystem
from formulab.errors import FieldError, LimitError, NotExecutableError
from formulab.fields import primitives
from formulab.fields.structured import dense
from formulab.formulas.evaluation import values_of
from formulab.verification.budget import Exhausted
from formulab.verification.checker.claim import Claim
from formulab.verification.sampling.trials import SAMPLING, Trials

_POINTS = 24  # How many points are drawn, at most.
_SPREAD = 9  # Their free entries are integers up to this.


class SignedBlock(NamedTuple):
    """A block of N⁻¹, which holds the formula times the sign."""

    row: int
    column: int
    sign: int


def matching_blocks(claim: Claim, seed: int) -> list[SignedBlock]:
    """Return the blocks, other than the claimed one, that match the formula at some random points."""
    system = claim.rhs
    assert isinstance(system, BlockSystem)
    rows = [i for i, width in enumerate(system.widths) if width == claim.lhs.shape[0]]
    columns = [j for j, height in enumerate(system.heights) if height == claim.lhs.shape[1]]
    matching = [SignedBlock(i, j, sign) for sign, i, j in itertools.product((1, -1), rows, columns)]
    matching.remove(SignedBlock(system.row, system.column, 1))
    trials = Trials(claim, seed, SAMPLING, stream="answer block")
    largest_first = itertools.cycle(reversed(trials.small_sizes))
    for sizes in itertools.islice(largest_first, _POINTS):
        if not matching:
            break
        with contextlib.suppress(NotExecutableError, FieldError, LimitError, Exhausted):
            point = trials.draw(sizes, claim.field, _SPREAD)
            if point is None:
                continue
            binding = trials.bound(point)
            inverse = system.instantiate(binding).inv()
            heights, widths = system.spans(binding)
            value = dense(values_of([claim.lhs], binding)[0])
            matching = [
                block
                for block in matching
                if primitives.take(inverse, widths[block.row], heights[block.column]) == block.sign * value
            ]
    return matching
