"""Finding the base and the steps of a proof by gradients. `checker/gradients` says what they are for.

The *base* and the *steps* are points, and direct sums of them reach other sizes. These steps are not those of
a budget. The *discrepancy* is the quotient of the claim's sides, or for traces their difference.

Sizes are *regular* if there is a point of those sizes at which the discrepancy has a value and none of its
factors is zero. One random point modulo a prime tells. The regular sizes of steps are closed under addition,
so they fill a cone, such as m ≤ n for det(XᵀX) with an n×m matrix X. The search starts with the shortest
vectors, and then reaches the missing directions from deep inside that cone.
"""

from __future__ import annotations

import itertools
import random
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import TypeAlias

from formulab.errors import FieldError, NotExecutableError
from formulab.fields import GF, Matrix
from formulab.fields.structured import dense
from formulab.formulas import Formula, nodes
from formulab.formulas.binding import Binding, Sizes
from formulab.formulas.evaluation import values_of
from formulab.verification.checker.gradients import reach, samples
from formulab.verification.checker.gradients.discrepancy import Discrepancy
from formulab.verification.checker.ledger import Invalid, Ledger
from formulab.verification.checker.proofs import ExactPoint

Dimensions: TypeAlias = dict[str, int]
_Entries: TypeAlias = list[list[int]]

_PRIME = 2**31 - 1
_MAX_ENTRIES = 100_000  # Of one input. A proof lists them all, so the search gives up beyond that.
_MAX_SHORT_VECTORS = 120
_LONGEST_SHORT_VECTOR = 6  # The sum of its dimensions.
_DEPTHS = (1, 2, 4, 8, 16, 32)  # How often the known steps are taken, to get deep inside their cone.
# The range of the entries in each try at an exact point. The first are the easiest to check by hand.
_ENTRY_RANGES = [(0, 1)] * 8 + [(-1, 2)] * 4 + [(-9, 9)] * 4 + [(-999, 999)] * 4


def combination(*terms: tuple[int, Mapping[str, int]]) -> Dimensions:
    """Add up multiples of some sizes."""
    _, first = terms[0]
    return {name: sum(times * sizes[name] for times, sizes in terms) for name in first}


class SampleFinder:
    """The search for the points of one proof. It has a fixed seed, so a claim always gets the same."""

    def __init__(self, discrepancy: Discrepancy) -> None:
        self._discrepancy = discrepancy
        self._names = sorted(discrepancy.dimensions())
        self._source = random.Random(0)

    def step_sizes(self, known: Mapping[str, int]) -> list[Dimensions]:
        """Return regular sizes of steps that generate all that were found, given the witness's sizes."""
        found: list[Dimensions] = []
        for sizes in self._step_candidates(known, found):
            if self.generate_everything(found):
                break
            if self._pivots([*found, sizes]) != self._pivots(found) and self._is_regular(sizes, is_step=True):
                found.append(sizes)
        return found

    def generate_everything(self, steps: Sequence[Dimensions]) -> bool:
        """Tell whether every integer vector is a sum and difference of these."""
        return all(pivot == 1 for pivot in self._pivots(steps))

    def base_sizes(self, known: Mapping[str, int], steps: Sequence[Dimensions]) -> Dimensions | None:
        """Return small regular sizes for the base, if any are found."""
        ones = dict.fromkeys(self._names, 1)
        inside = self._total(steps)
        witness = {name: known[name] for name in self._names}
        candidates = [ones, *(combination((1, ones), (1, step)) for step in steps), witness]
        candidates += [combination((1, start), (k, inside)) for k in _DEPTHS for start in (ones, witness)]
        return next((sizes for sizes in candidates if self._is_regular(sizes, is_step=False)), None)

    def fails_at(self, sizes: Dimensions) -> bool:
        """Tell whether the discrepancy is seen not to be 1, or 0 for traces, at a point of these sizes."""
        value = self._random_value(sizes, is_step=False)
        wanted = 0 if self._discrepancy.of_traces else 1
        return value is not None and value != GF(_PRIME).matrix([[wanted]])

    def exact_point(self, sizes: Dimensions, *, is_step: bool) -> ExactPoint:
        """Return a regular point of these sizes with small integer entries, or raise `Invalid`."""
        identities = self._entries(sizes, lambda i, j: int(i == j), is_step=is_step)
        for entries in itertools.chain([identities], self._small_entries(sizes, is_step=is_step)):
            if self._value(sizes, entries, is_step=is_step) is not None:
                flat = {x: tuple(itertools.chain(*rows)) for x, rows in entries.items()}
                return ExactPoint(sizes, flat)
        raise Invalid

    def _small_entries(self, sizes: Dimensions, *, is_step: bool) -> Iterator[dict[Formula, _Entries]]:
        for low, high in _ENTRY_RANGES:
            yield self._random_entries(sizes, low, high, is_step=is_step)

    def _step_candidates(self, known: Mapping[str, int], found: list[Dimensions]) -> Iterator[Dimensions]:
        """Yield sizes to try. The later ones build on `found`, which the caller extends meanwhile."""
        yield from itertools.islice(self._short_vectors(), _MAX_SHORT_VECTORS)
        yield {name: known[name] for name in self._names}
        for depth in _DEPTHS:
            for _ in self._names:  # A direction that has been reached may open the way to another.
                for name in self._names:
                    yield combination((depth, self._total(found)), (1, self._counted([name])))
                    if max(self._total(found).values()) > _DEPTHS[-1]:
                        return

    def _short_vectors(self) -> Iterator[Dimensions]:
        for length in range(1, _LONGEST_SHORT_VECTOR + 1):
            yield from map(self._counted, itertools.combinations_with_replacement(self._names, length))

    def _counted(self, names: Sequence[str]) -> Dimensions:
        """Return the sizes at which each dimension is the number of times that it is listed."""
        return {name: names.count(name) for name in self._names}

    def _total(self, steps: Sequence[Dimensions]) -> Dimensions:
        return {name: sum(step[name] for step in steps) for name in self._names}

    def _pivots(self, steps: Sequence[Dimensions]) -> list[int]:
        vectors = [[step[name] for name in self._names] for step in steps]
        return reach.pivots(vectors, len(self._names), Ledger(modulus=0))

    def _is_regular(self, sizes: Dimensions, *, is_step: bool) -> bool:
        return self._random_value(sizes, is_step=is_step) is not None

    def _random_value(self, sizes: Dimensions, *, is_step: bool) -> Matrix | None:
        return self._value(
            sizes, self._random_entries(sizes, 0, _PRIME - 1, is_step=is_step), is_step=is_step
        )

    def _random_entries(
        self, sizes: Dimensions, low: int, high: int, *, is_step: bool
    ) -> dict[Formula, _Entries]:
        return self._entries(sizes, lambda i, j: self._source.randint(low, high), is_step=is_step)

    def _entries(
        self, sizes: Dimensions, entry: Callable[[int, int], int], *, is_step: bool
    ) -> dict[Formula, _Entries]:
        """Fill each variable from a function of row and column, as far as its promises allow."""
        found: dict[Formula, _Entries] = {}
        for variable in self._discrepancy.variables():
            rows, columns = samples.shape_at(variable, sizes, is_step=is_step)
            if rows * columns > _MAX_ENTRIES:
                raise Invalid
            lines = [[entry(i, j) for j in range(columns)] for i in range(rows)]
            if variable in self._discrepancy.symmetric:
                for i, j in itertools.combinations(range(rows), 2):
                    if variable.diagonal:
                        lines[i][j] = 0
                    lines[j][i] = lines[i][j]
            found[variable] = lines
        return found

    def _value(
        self, sizes: Dimensions, entries: Mapping[Formula, _Entries], *, is_step: bool
    ) -> Matrix | None:
        """Return the discrepancy modulo the prime with random 1×1 inputs, or `None` at an irregular point."""
        field = GF(_PRIME)
        values = {}
        for variable, lines in entries.items():
            shape = samples.shape_at(variable, sizes, is_step=is_step)
            values[variable] = field.zeros(*shape) if 0 in shape else field.matrix(lines)
        formula = samples.value_formula(self._discrepancy, sizes, values, is_step=is_step)
        scalars = {
            name: field.matrix([[self._source.randrange(_PRIME)]]) for name in nodes.symbols_of([formula])
        }
        try:
            (value,) = values_of([formula], Binding(field, scalars, Sizes({})))
        except (NotExecutableError, FieldError):
            return None
        return dense(value)
