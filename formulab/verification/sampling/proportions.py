"""Finding sizes at which every inverse exists. (XᵀX)⁻¹, for one, needs X to be at least as tall as wide.

At uniform inputs, the nullity of a matrix is a piecewise linear function of the sizes. So the search takes
the first singular matrix, sees which dimensions lessen its nullity, and raises one of them as far as that
slope asks. It never lowers one.
"""

from __future__ import annotations

import contextlib
import math
from collections.abc import Iterator, Mapping, Sequence

from formulab.errors import FieldError, NotExecutableError
from formulab.fields import Field, Matrix
from formulab.formulas import Formula, analysis, nodes, symbol
from formulab.formulas.binding import Binding, Sizes
from formulab.verification.checker.claim import Claim
from formulab.verification.sampling import costs
from formulab.verification.sampling.sampler import Sampler

_VISITS_PER_DIMENSION = 24  # The search gives up after so many choices of sizes for each dimension.
# Up to this size a matrix may be singular only because small matrices obey more identities.
_LARGEST_ACCIDENTAL_SIZE = 4


class Proportions:
    """The search for one claim, in a large field.

    It ignores the assumptions, except that a formula which is assumed to be I must be invertible too.
    """

    def __init__(self, claim: Claim, sampler: Sampler, field: Field) -> None:
        self._sampler = sampler
        self._meter = sampler.meter
        self._field = field
        formulas = claim.formulas()
        for lhs, rhs in claim.assume:
            for side, other in ((lhs, rhs), (rhs, lhs)):
                if isinstance(other, nodes.Identity):
                    formulas.append(side.inv())
        self._inverses = [node for node in nodes.walk(formulas) if isinstance(node, nodes.Inverse)]

    def above(self, start: Mapping[str, int]) -> dict[str, int] | None:
        """Return sizes, none below these, at which every inverse exists, if a bounded search finds any."""
        queue = [dict(start)]
        seen = {tuple(start.values())}
        with contextlib.suppress(FieldError):  # The prime divides a denominator.
            for visit in range(_VISITS_PER_DIMENSION * max(len(start), 1)):
                if not queue:
                    break
                # Take in turn the least sizes, so that small answers are not passed over, and the latest,
                # so that the search gets across long ranges of sizes at which the matrix stays singular.
                sizes = queue[-1] if visit % 2 else min(queue, key=_smallest_first)
                queue.remove(sizes)
                matrix = self._first_singular(sizes)
                if matrix is None:
                    return sizes
                for larger in reversed(list(self._larger_sizes(matrix, sizes))):
                    if tuple(larger.values()) not in seen:
                        seen.add(tuple(larger.values()))
                        queue.append(larger)
        return None

    def loosely_above(self, start: Mapping[str, int]) -> dict[str, int] | None:
        """Do as `above` does, with room to spare, so that no matrix is square that need not be."""
        sizes = self.above(start)
        if sizes is None:
            return None
        raised = sorted((name for name in sizes if sizes[name] > start[name]), key=sizes.__getitem__)
        for _ in raised:  # Raising one dimension may make room to raise another, so go round again.
            for name in raised:
                unused = sizes[name] + 1
                while unused in sizes.values():
                    unused += 1
                if self._first_singular({**sizes, name: unused}) is None:
                    sizes[name] = unused
        return sizes

    def _first_singular(self, sizes: Mapping[str, int]) -> Formula | None:
        """Return the first matrix that has no inverse at these sizes."""
        if not self._inverses:
            return None
        point = self._sampler.unconstrained(sizes, self._field)
        try:
            self._meter.values(self._inverses, Binding(self._field, point, Sizes(sizes)))
        except NotExecutableError as error:
            return error.subformula
        return None

    def _larger_sizes(self, matrix: Formula, sizes: Mapping[str, int]) -> Iterator[dict[str, int]]:
        """Yield larger sizes at which a singular matrix may be invertible, the likeliest first."""
        nullity = self._nullity(matrix, sizes)

        def gain(names: Sequence[str]) -> int:
            """Return by how much the nullity falls when these dimensions rise by 1."""
            return nullity - self._nullity(matrix, _raised(sizes, names, 1))

        names = analysis.dimension_names([matrix])
        gains = {name: gain([name]) for name in names}
        helpful = [name for name in names if gains[name] > 0]
        for name in helpful:
            yield _raised(sizes, [name], math.ceil(nullity / gains[name]))
            if nullity > gains[name] and len(helpful) > 1:
                yield _raised(sizes, [name], 1)  # The dimensions may have to share the rise.
        # Where several dimensions are equally narrow, raising one alone gains nothing.
        narrow = [name for name in names if gains[name] == 0]
        if len(narrow) > 1 and gain(narrow) > 0:
            for name in list(narrow):
                fewer = [other for other in narrow if other != name]
                if gain(fewer) > 0:
                    narrow = fewer
            yield _raised(sizes, narrow, math.ceil(nullity / max(gain(narrow), 1)))
        elif not helpful and max(sizes.values(), default=0) <= _LARGEST_ACCIDENTAL_SIZE:
            yield from (_raised(sizes, [name], 1) for name in names)

    def _nullity(self, matrix: Formula, sizes: Mapping[str, int]) -> int:
        """Return the nullity at a uniform point. A part that has no value there counts as a random matrix."""
        values: dict[str, Matrix] = dict(self._sampler.unconstrained(sizes, self._field))
        size = Sizes(sizes)
        while True:
            try:
                (value,) = self._meter.values([matrix], Binding(self._field, values, size))
                break
            except NotExecutableError as error:
                undefined = _undefined_part(matrix, error.subformula)
            rows, columns = undefined.shape
            name = "x" * (1 + max(map(len, values), default=0))  # Longer than any name in use.
            values[name] = self._field.random(size(rows), size(columns), self._sampler.source.getrandbits(32))
            matrix = analysis.substitutions([matrix], {undefined: symbol(name, rows, columns)})[matrix]
        self._meter.spend(costs.elimination(value.shape[0], self._field))
        return value.shape[0] - value.rank()


def _undefined_part(matrix: Formula, culprit: Formula) -> Formula:
    """Return the part of a matrix that has no value, given the formula that its evaluation blamed."""
    partial_nodes = [node for node in nodes.walk([matrix]) if node.can_be_undefined]
    # An inverse blames its operand, and other kinds blame themselves.
    blaming = [node for node in partial_nodes if culprit in node.operands]
    blaming += [node for node in partial_nodes if node == culprit]
    return blaming[0] if blaming else matrix


def _raised(sizes: Mapping[str, int], names: Sequence[str], amount: int) -> dict[str, int]:
    return {name: size + amount if name in names else size for name, size in sizes.items()}


def _smallest_first(sizes: Mapping[str, int]) -> tuple[int, ...]:
    return sum(sizes.values()), *sizes.values()
