"""One random point at which a claim has a value, and the values of formulas there.

Two formulas that agree at the point are probably equal, and worth an attempt at a proof. A matrix that is
invertible at the point is certainly not singular everywhere, so it can serve as a pivot.
"""

from __future__ import annotations

from formulab.formulas.binding import Binding, Point
from formulab.formulas.value_cache import ValueCache
from formulab.verification.checker.claim import Claim
from formulab.verification.sampling.trials import SAMPLING, Trials

_GENERIC_SIZE = 5  # Few things hold by accident at this size.
_WITNESS_STEPS = 10 * SAMPLING  # Nothing can be done without a point, so the search for one is generous.


def trials_with_witness(claim: Claim) -> Trials:
    """Search for a point at which a claim has a value, with a fixed seed so that results repeat."""
    trials = Trials(claim, seed=0, steps=_WITNESS_STEPS)
    trials.find_witness()
    return trials


class SamplePoint(ValueCache):
    """Values at one random point that meets a claim's assumptions.

    Attributes:
        witness: Another point, of small sizes, at which the claim has a value.
    """

    def __init__(self, binding: Binding, witness: Point) -> None:
        super().__init__(binding)
        self.witness = witness

    @classmethod
    def of(cls, claim: Claim) -> SamplePoint | None:
        """Return a sample, or `None` if no point is found at which the claim has a value."""
        trials = trials_with_witness(claim)
        if trials.witness is None:
            return None
        return cls(trials.generic(_GENERIC_SIZE) or trials.bound(trials.witness), trials.witness)
