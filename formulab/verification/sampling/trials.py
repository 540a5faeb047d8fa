"""Testing a claim at points, and keeping the witness or the counterexample that turns up.

`candidates.py` proposes the points. A rational point is tested modulo a random prime, where numbers cannot
grow: sides that are defined and differ there are defined and differ over Q.
"""

from __future__ import annotations

import contextlib
import hashlib
import random
from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

import gmpy2

from formulab.constructions import BlockSystem
from formulab.errors import FieldError, LimitError, NotExecutableError, ShapeError, UsageError
from formulab.fields import QQ, Field, Matrix, primitives
from formulab.fields.structured import dense
from formulab.formulas import Formula, analysis, nodes
from formulab.formulas.binding import Binding, Inputs, Point, Sizes, bind, modulo
from formulab.formulas.evaluation import evaluate, values_of
from formulab.verification.budget import Budget, Exhausted
from formulab.verification.checker.claim import Claim, vanishing
from formulab.verification.findings import Findings
from formulab.verification.sampling import costs, generic_point, user_witness
from formulab.verification.sampling.candidates import Candidates
from formulab.verification.sampling.large_fields import large_extension, random_prime_field
from formulab.verification.sampling.roles import Roles
from formulab.verification.sampling.sampler import Sampler
from formulab.verification.sampling.sizes import raised_for_witness, sized_formulas, small_sizes
from formulab.verification.sampling.techniques import Technique

SAMPLING = 3_000_000
"""The steps that sampling gets however small the user's budget is, or else a false claim could pass."""

# The usual sizes of the fields for trials. They are the largest with the fastest arithmetic.
PRIME_BITS = 31
EXTENSION_BITS = 16

_BRIEF_STEPS = 500_000  # About a third of a second.
_BRIEF_EVALUATIONS = 24  # A brief search on a large claim still gets to evaluate it this often.
_STEPS_TO_BIND_INPUT = 60


class Sides(NamedTuple):
    """The values of a claim's sides at a point. The right one is `None` if a reduction's N is singular."""

    left: Matrix
    right: Matrix | None


def sides(claim: Claim, binding: Binding) -> Sides:
    """Evaluate both sides. For a reduction, the right side is the marked block of N⁻¹."""
    if isinstance(claim.rhs, Formula):
        left, right = values_of([claim.lhs, claim.rhs], binding)
        return Sides(dense(left), dense(right))
    system = claim.rhs
    value = dense(values_of([claim.lhs], binding)[0])
    matrix = system.instantiate(binding)
    heights, widths = system.spans(binding)
    try:
        return Sides(value, primitives.take(matrix.inv(), widths[system.row], heights[system.column]))
    except NotExecutableError:
        return Sides(value, None)


def _random_stream(claim: Claim, seed: int, name: str) -> random.Random:
    """Seed a stream by the claim too, so that no false claim can be built on a known prime."""
    digest = hashlib.sha256(f"{seed} {name} {claim.field}".encode())
    for node in nodes.walk(claim.formulas()):
        labels = [_label(field) for field in node.fields() if not isinstance(field, Formula | tuple)]
        digest.update(f"{node.word} {node.shape} {labels!a}".encode())
    return random.Random(digest.digest())


def _label(field: object) -> object:
    """Return a node's attribute in a form that prints in full. Python refuses to print a very long `int`."""
    if isinstance(field, Matrix):
        return field.tolist()
    return gmpy2.mpz(field) if type(field) is int else field


def _may_jump(node: nodes.Node) -> bool:
    """Tell whether a node's value modulo a prime may not be the residue of its value over Q.

    A pseudo-inverse jumps where the rank drops. Of the nodes that can be undefined, only the inverse is
    known not to.
    """
    return node.can_be_undefined and not isinstance(node, nodes.Inverse)


class Trials:
    """One run of random tests on one claim, with its own budget and its own stream of random numbers.

    Args:
        claim: What is tested.
        seed: The user's seed.
        steps: The budget.
        stream: A name that tells this run's random numbers from those of others with the same seed.
        techniques: The special ways to meet assumptions that may be used.
        witness: A witness that is known already.

    Attributes:
        findings: What the points have shown.
        roles: What the claim does with each input.
        formulas: Those that must have a value at a point.
        small_sizes: The small sizes to test at, and those of the witness.
    """

    def __init__(
        self,
        claim: Claim,
        seed: int,
        steps: int,
        *,
        stream: str = "",
        techniques: Technique = Technique.ALL,
        witness: Point | None = None,
    ) -> None:
        self.claim = claim
        self.formulas = sized_formulas(claim)
        self.symbols = nodes.symbols_of(self.formulas)
        self._symbolic_sizes = claim.symbolic_sizes()
        self.findings = Findings()
        self.budget = Budget(steps)
        self.source = _random_stream(claim, seed, stream)
        self.small_sizes = small_sizes(analysis.dimension_names(self.formulas), self.source)
        self._meter = costs.StepMeter(self.budget.spend)
        self.roles = Roles(claim, techniques)
        self.sampler = Sampler(self.roles, self.source, self._meter)
        self._must_be_exact = any(map(_may_jump, nodes.walk(self.formulas)))
        self._prime_field = random_prime_field(PRIME_BITS, self.source)
        large = self._prime_field if claim.field is QQ else large_extension(claim.field, EXTENSION_BITS)
        self.candidates = Candidates(claim, self.sampler, large, self.findings.obstacles)
        if witness is not None:
            self._take_witness(witness)

    @property
    def witness(self) -> Point | None:
        """A point that meets the assumptions and at which every formula has a value, if one is known."""
        return self.findings.witness

    @property
    def counterexample(self) -> Point | None:
        """Such a point at which the claim fails, if one is known."""
        return self.findings.counterexample

    # One point.

    def draw(self, sizes: Mapping[str, int], field: Field, spread: int | None) -> Point | None:
        """Return a random point that meets the assumptions, if one is found.

        Its free entries are integers up to `spread`, or uniform if that is `None`. 0 gives identities.
        """
        return self.candidates.draw(sizes, field, spread)

    def bound(self, point: Point, prime_field: Field | None = None) -> Binding:
        """Bind a point in its own field, or a rational one modulo a prime: by default this run's own."""
        if self._must_be_exact:
            return bind(self.formulas, point, None)
        return modulo(self.formulas, point, self._field_of_test(point, prime_field))

    def price(self, point: Point, prime_field: Field | None = None) -> int:
        """Return the steps that evaluating the claim's formulas at a point takes."""
        field = self._field_of_test(point, prime_field)
        return _STEPS_TO_BIND_INPUT * len(point) + self._meter.price(self.formulas, point.sizes, field)

    def meets_assumptions(self, point: Point) -> bool:
        """Test the assumptions at a point exactly, in its own field."""
        try:
            return all(evaluate(lhs - rhs, point).is_zero() for lhs, rhs in self.claim.assume)
        except (NotExecutableError, LimitError):
            return False

    def has_value(self, point: Point) -> bool:
        """Tell whether every formula has a value at a point, without comparing the sides."""
        self.budget.spend(self.price(point))
        with self._skipping_bad_points():
            values_of(self.formulas, self.bound(point))
            return True
        return False

    def holds(self, point: Point | None, prime_field: Field | None = None) -> bool | None:
        """Compare the sides at a point. Return `None` for no point, or one where the claim has no value."""
        if point is None:
            return None
        field = self._field_of_test(point, prime_field)
        self.budget.spend(self.price(point, prime_field))
        if isinstance(self.claim.rhs, BlockSystem):
            self.budget.spend(costs.elimination(Sizes(point.sizes)(sum(self.claim.rhs.heights)), field))
        with self._skipping_bad_points():
            left, right = sides(self.claim, self.bound(point, prime_field))
            if right is None and field is not point.field:
                # N can be singular modulo the prime although it is not over Q.
                left, right = sides(self.claim, bind(self.formulas, point, None))
            return left == right
        return None

    def test(self, point: Point | None, prime_field: Field | None = None) -> bool | None:
        """Do as `holds` does, and keep the point as a witness or a counterexample."""
        holds = self.holds(point, prime_field)
        if point is None or holds is None:
            return None
        if holds:
            if self._can_witness(point):
                self.findings.add_witness(point)
            self.findings.held_at_witness |= point is self.witness
        elif self.meets_assumptions(point):  # No verdict rests on the solvers alone.
            self.findings.counterexample = point
        return holds

    def offer(self, inputs: Inputs) -> None:
        """Take a user's point as the witness, or as the counterexample if the claim fails there.

        Raises:
            UsageError: If the claim says nothing at that point.
        """
        point = user_witness.checked_point(self.claim, inputs)
        left, right = sides(self.claim, bind(self.formulas, point, point.field))
        if left == right:
            if empty := vanishing(self._symbolic_sizes, point.sizes):
                raise UsageError(
                    f"the witness has {empty[0]} = 0, and a size of 0 shows nothing; give larger sizes"
                )
            self._take_witness(point)
            self.findings.held_at_witness = True
        else:
            self.findings.counterexample = point

    # Searches through many points. Each ends quietly when its steps run out.

    def find_witness(self) -> None:
        """Look for a witness, the simplest first, unless one is known."""
        if self.witness is not None:
            return
        with contextlib.suppress(Exhausted, LimitError):
            sizes = [raised_for_witness(small, self._symbolic_sizes) for small in self.small_sizes]
            for point in self.candidates.witnesses(sizes):
                if point is not None and self._can_witness(point) and self.has_value(point):
                    self._take_witness(point)
                    return

    def refute(self) -> None:
        """Try the points at which a false claim is most likely to fail, for a fraction of a second."""
        self._test_briefly(self.candidates.suspects(self.small_sizes, self.witness))

    def guess_jointly(self) -> None:
        """Try guesses for all the inputs that no method solves for, for a fraction of a second."""
        self._test_briefly(self.candidates.joint_guesses())

    def nonzero_inputs(self, names: set[str]) -> set[str]:
        """Return those of some inputs that are seen not to be zero at a point where the claim has a value."""
        seen: set[str] = set()
        with contextlib.suppress(Exhausted, LimitError):
            for point in self.candidates.suspects(self.small_sizes, self.witness):
                if point is not None and self.has_value(point):
                    seen.update(name for name in names if not point[name].is_zero())
                if seen == names:
                    break
        return seen

    def generic(self, size: int) -> Binding | None:
        """Return a point with dimensions near `size` at which little holds that does not follow.

        It meets the assumptions, and every formula is defined there. It is a source of guesses and no
        evidence: for a claim over Q it lies in a large prime field, unless only Q gave a point.
        """
        fields = [self.candidates.large_field]
        if self.claim.field is QQ:
            fields.append(QQ)
        with self.budget.capped(self._brief(2 * _BRIEF_STEPS)), contextlib.suppress(LimitError):
            return generic_point.find(self.formulas, self.sampler, self.candidates.proportions, fields, size)
        return None

    def _test_briefly(self, points: Iterable[Point | None]) -> None:
        with self.budget.capped(self._brief(_BRIEF_STEPS)), contextlib.suppress(LimitError):
            for point in points:
                self.test(point)
                if self.counterexample is not None:
                    return

    def _brief(self, steps: int) -> int:
        """Return the steps of a brief search: these, or enough for a few evaluations of a large claim."""
        if self.witness is None:
            return steps
        return max(steps, _BRIEF_EVALUATIONS * self.price(self.witness))

    def _can_witness(self, point: Point) -> bool:
        """Tell whether a point is large enough to be a witness. A smaller one can still refute the claim."""
        return not vanishing(self._symbolic_sizes, point.sizes)

    def _take_witness(self, point: Point) -> None:
        """Keep a witness, and have later searches try its sizes, since the claim has a value there."""
        self.findings.witness = point
        if point.sizes not in self.small_sizes:
            self.small_sizes.append(dict(point.sizes))

    def _field_of_test(self, point: Point, prime_field: Field | None) -> Field:
        if point.field is not QQ or self._must_be_exact:
            return point.field
        return prime_field or self._prime_field

    @contextlib.contextmanager
    def _skipping_bad_points(self) -> Iterator[None]:
        """End a block quietly if the claim cannot be evaluated at its point, and count a singular matrix."""
        try:
            yield
        except NotExecutableError as error:
            self.findings.obstacles[error.subformula] += 1
        except (FieldError, ShapeError, LimitError):
            pass  # The prime divides a denominator, a promise is broken, or the point is too large.
