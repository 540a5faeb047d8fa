"""Testing a claim at one size after another, with a bound on the chance of missing an error.

A claim is *uniform* if points that meet its assumptions can be drawn uniformly from a large field. Then
`error_bounds.py` bounds the chance that a false claim passes one trial, and trials are repeated until that is
tiny. Other claims are tested at special points, which may refute them but give no bound.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from fractions import Fraction

from formulab.constructions import BlockSystem
from formulab.fields import QQ, Field, primitives
from formulab.formulas import analysis
from formulab.formulas.binding import Point, Sizes
from formulab.formulas.nodes import Growth
from formulab.verification.sampling import error_bounds
from formulab.verification.sampling.large_fields import large_extension, random_prime_field
from formulab.verification.sampling.sizes import growing_sizes
from formulab.verification.sampling.trials import EXTENSION_BITS, PRIME_BITS, Trials

_TARGET = Fraction(1, 2**40)  # Trials at one size stop once the chance of a miss is below this.
_MOST_TRIALS = 8
# A field has this many more bits than the degree, up to a cap, so that a few trials reach the target.
_SPARE_PRIME_BITS, _MOST_PRIME_BITS = 10, 256
_SPARE_EXTENSION_BITS, _MOST_EXTENSION_BITS = 6, 64
# The largest entries of the special points at one size. `None` asks for the widest range.
_SPREADS = (1, 2, 1, 3, 1, None)


def small_sizes(trials: Trials) -> None:
    """Test at the sizes from 1 to 3."""
    _sweep(trials, trials.small_sizes)


def large_sizes(trials: Trials) -> None:
    """Test at growing sizes, with the dimensions in many proportions."""
    _sweep(trials, growing_sizes(trials.formulas, trials.source))


def multiples(trials: Trials, proportions: Mapping[str, int], blocks: int) -> None:
    """Test at 1, 2, 4, … times some sizes, up to twice the number of blocks.

    A linear pencil of k blocks that is not zero shows it at k times the sizes (Derksen and Makam).
    """
    scales = [2**k for k in range((2 * blocks).bit_length())]
    scaled = ({name: scale * size for name, size in proportions.items()} for scale in scales)
    _sweep(trials, scaled)


def up_to(trials: Trials, largest: int) -> None:
    """Test at sizes from 2 up to `largest`: first with all dimensions equal, and then with unequal ones."""
    names = analysis.dimension_names(trials.formulas)
    if not names:
        return

    def sizes() -> Iterator[dict[str, int]]:
        for size in range(2, largest + 1):
            yield dict.fromkeys(names, size)
            yield {name: size + trials.source.randint(0, len(names)) for name in names}

    _sweep(trials, sizes())


def _sweep(trials: Trials, all_sizes: Iterable[Mapping[str, int]]) -> None:
    """Test at each of these sizes until a counterexample turns up."""
    # Uniform points almost never make a reduction's N singular, and make an unreadable witness.
    is_reduction = isinstance(trials.claim.rhs, BlockSystem)
    needs_special_points = not trials.roles.uniform or is_reduction or trials.witness is None
    for sizes in all_sizes:
        if trials.counterexample is not None:
            return
        if trials.roles.uniform:
            _uniform_trials(trials, sizes)
        if needs_special_points:
            _special_trials(trials, sizes)
        if sizes not in trials.findings.tried:
            trials.findings.tried.append(sizes)


def _special_trials(trials: Trials, sizes: Mapping[str, int]) -> None:
    for spread in _SPREADS:
        point = trials.candidates.in_own_field(sizes, spread)
        if point is None and trials.witness is None:
            return  # The assumptions seem out of reach at this size.
        if trials.test(point):
            trials.findings.add_pass(sizes, Fraction(1))  # A special point does not bound the chance.


def _uniform_trials(trials: Trials, sizes: Mapping[str, int]) -> None:
    """Run trials until the chance that all of them miss an error is small."""
    growth = error_bounds.claim_growth(trials.claim, Sizes(sizes))
    chance = Fraction(1)
    has_held = False
    for _ in range(_MOST_TRIALS):
        field, miss = _field_for_trial(trials, growth)
        holds = _uniform_trial(trials, sizes, field)
        if holds is False:
            return
        # The bound covers the points at which an inverse fails to exist, so those trials count too.
        chance *= miss
        has_held = has_held or holds is True
        if chance <= _TARGET:
            break
    if has_held:
        trials.findings.add_pass(sizes, chance)


def _field_for_trial(trials: Trials, growth: Growth) -> tuple[Field, Fraction]:
    """Choose a field, and return it with the chance that one trial in it misses an error."""
    base = trials.claim.field
    if base.order is None:
        wanted = min(max(growth.degree, growth.bits).bit_length() + _SPARE_PRIME_BITS, _MOST_PRIME_BITS)
        bits = max(wanted, PRIME_BITS)
        return random_prime_field(bits, trials.source), error_bounds.miss_modulo_random_prime(growth, bits)
    wanted = min(growth.degree.bit_length() + _SPARE_EXTENSION_BITS, _MOST_EXTENSION_BITS)
    field = large_extension(base, max(wanted, EXTENSION_BITS))
    assert field.order is not None
    return field, error_bounds.miss_in_field(growth, field.order)


def _uniform_trial(trials: Trials, sizes: Mapping[str, int], field: Field) -> bool | None:
    """Tell whether the claim holds at one uniform point. `None` means no point, or no value there."""
    point = trials.draw(sizes, field, spread=None)
    if point is None or trials.claim.field.order is not None:
        return trials.test(point)
    # The claim is about Q, so a point modulo the prime must be lifted before it can be kept.
    holds = trials.holds(point)
    is_worth_keeping = holds is False or (holds is True and trials.witness is None)
    return trials.test(_lifted(point), field) if is_worth_keeping else holds


def _lifted(point: Point) -> Point:
    """Return the integer point nearest to 0 with these residues, which keeps any symmetry."""
    p = point.field.characteristic
    values = {}
    for name, matrix in point.items():
        residues = primitives.elements_of(matrix).astype(object)
        values[name] = primitives.wrap(QQ, (residues + p // 2) % p - p // 2)
    return Point(values, QQ, point.sizes)
