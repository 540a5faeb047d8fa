"""Finding sizes at which every inverse exists.

At uniform inputs, the amount by which a matrix falls short of full rank is a piecewise linear function
of the sizes. So the search takes the first singular inverse, sees which dimensions lessen its shortfall,
and raises one of them as far as that slope asks. It never lowers one.
"""

from __future__ import annotations

import contextlib
from collections.abc import Iterator, Mapping, Sequence

from formulab.errors import FieldError, NotExecutableError
from formulab.fields import Field
from formulab.formulas import Formula, analysis, nodes, symbol
from formulab.formulas.binding import Binding, Sizes
from formulab.verification.checking.claim import Claim
from formulab.verification.sampling import costs
from formulab.verification.sampling.points import Sampler

_VISITS_PER_DIMENSION = 24


def _raised(sizes: Mapping[str, int], names: Sequence[str], amount: int) -> dict[str, int]:
    return {name: size + amount * (name in names) for name, size in sizes.items()}


def _fails_with(node: nodes.Node, culprit: Formula) -> bool:
    """Tell whether a node has no value, given the formula that an evaluation blamed."""
    return node.can_be_undefined and (node == culprit or culprit in node.operands)


class Proportions:
    """The search for one claim, in a large field. Of the assumptions it only uses that I is invertible."""

    def __init__(self, claim: Claim, sampler: Sampler, field: Field) -> None:
        self._sampler, self._meter, self._field = sampler, sampler.meter, field
        pairs = (pair for sides in claim.assume for pair in (sides, sides[::-1]))
        units = [side.inv() for side, other in pairs if isinstance(other, nodes.Identity)]
        every = nodes.walk([*claim.formulas(), *units])
        self._inverses = [node for node in every if isinstance(node, nodes.Inverse)]

    def _singular(self, sizes: Mapping[str, int]) -> Formula | None:
        """Return the first matrix that has no inverse at these sizes."""
        if self._inverses:
            point = self._sampler.free(sizes, self._field)
            try:
                self._meter.values(self._inverses, Binding(self._field, point, Sizes(sizes)))
            except NotExecutableError as error:
                return error.subformula
        return None

    def _shortfall(self, matrix: Formula, sizes: Mapping[str, int]) -> int:
        """Return the nullity. An inner inverse that these sizes spoil counts as a random matrix."""
        values, size = dict(self._sampler.free(sizes, self._field)), Sizes(sizes)
        while True:
            try:
                (value,) = self._meter.values([matrix], Binding(self._field, values, size))
            except NotExecutableError as error:
                undefined = [node for node in nodes.walk([matrix]) if _fails_with(node, error.subformula)]
                if not undefined:
                    return size(matrix.shape[0])
                rows, columns = undefined[0].shape
                name = "x" * (1 + max(map(len, values), default=0))  # Longer than any name in use.
                values[name] = self._field.random(
                    size(rows), size(columns), self._sampler.source.getrandbits(32)
                )
                replaced = dict.fromkeys(
                    (node for node in undefined if node.shape == (rows, columns)), symbol(name, rows, columns)
                )
                matrix = analysis.substitutions([matrix], replaced)[matrix]
            else:
                self._meter.spend(costs.elimination(value.shape[0], self._field))
                return value.shape[0] - value.rank()

    def _moves(self, matrix: Formula, sizes: Mapping[str, int]) -> Iterator[dict[str, int]]:
        shortfall = self._shortfall(matrix, sizes)
        names = analysis.dimension_names([matrix])
        gains = {name: shortfall - self._shortfall(matrix, _raised(sizes, [name], 1)) for name in names}
        for name, gain in gains.items():
            if gain > 0:
                yield _raised(sizes, [name], -(-shortfall // gain))
                if shortfall > gain and sum(other > 0 for other in gains.values()) > 1:
                    yield _raised(sizes, [name], 1)  # The dimensions may have to share the rise.
        # Where several dimensions are equally narrow, raising one alone gains nothing.
        idle = [name for name, gain in gains.items() if gain == 0]
        if len(idle) > 1 and self._shortfall(matrix, _raised(sizes, idle, 1)) < shortfall:
            for name in list(idle):
                fewer = [other for other in idle if other != name]
                if self._shortfall(matrix, _raised(sizes, fewer, 1)) < shortfall:
                    idle = fewer
            gain = shortfall - self._shortfall(matrix, _raised(sizes, idle, 1))
            yield _raised(sizes, idle, -(-shortfall // max(gain, 1)))
        elif max(gains.values(), default=0) <= 0 and max(sizes.values(), default=0) <= 4:
            yield from (_raised(sizes, [name], 1) for name in names)  # Small matrices obey more identities.

    def above(self, start: Mapping[str, int]) -> dict[str, int] | None:
        """Return sizes, none below these, at which every inverse exists."""
        queue = [(0, tuple(start.values()))]
        seen = set(queue)
        with contextlib.suppress(FieldError):  # The prime divides a denominator.
            for visit in range(_VISITS_PER_DIMENSION * max(len(start), 1)):
                if not queue:
                    break
                # Taking the least sizes cannot run away, and taking the latest crosses wide plateaus.
                queue.remove(chosen := queue[-1] if visit % 2 else min(queue))
                sizes = dict(zip(start, chosen[1], strict=True))
                if (matrix := self._singular(sizes)) is None:
                    return sizes
                moves = [(sum(move.values()), tuple(move.values())) for move in self._moves(matrix, sizes)]
                queue += [move for move in dict.fromkeys(moves[::-1]) if move not in seen]
                seen.update(moves)
        return None

    def loosely_above(self, start: Mapping[str, int]) -> dict[str, int] | None:
        """Return such sizes with room to spare, so that no matrix is square that need not be."""
        if (sizes := self.above(start)) is None:
            return None
        raised = sorted((name for name in sizes if sizes[name] > start[name]), key=sizes.__getitem__)
        for name in raised * len(raised):
            amount = next(k for k in range(1, len(sizes) + 1) if sizes[name] + k not in sizes.values())
            if self._singular(larger := _raised(sizes, [name], amount)) is None:
                sizes = larger
        return sizes
