"""What is known around a formula: values at a generic point, which inverses exist, and what is proved."""

from __future__ import annotations

import contextlib
import math
from dataclasses import replace

from formulab.constructions import BlockSystem
from formulab.errors import LimitError
from formulab.fields import QQ
from formulab.formulas import Formula, analysis, eye, nodes, zeros
from formulab.formulas.binding import Binding, Point
from formulab.formulas.value_cache import ValueCache
from formulab.simplification.algebra import Algebra, Word
from formulab.verification.certificate import Certificate
from formulab.verification.checking import derivation
from formulab.verification.checking.claim import Claim
from formulab.verification.checking.ledger import Invalid, Ledger
from formulab.verification.identity import decide
from formulab.verification.sampling.trials import SAMPLING, Trials
from formulab.verification.search.direct import Direct

_SIZE = 5  # Few things hold by accident at this size.
_STEPS, _FAILURES, _DEGREE = 100_000, 4, 200


class Sample(ValueCache):
    """Values at one generic point of a claim. They suggest what to prove, and show what is invertible.

    Attributes:
        witness: A small point at which the claim has a value.
    """

    def __init__(self, binding: Binding, witness: Point) -> None:
        super().__init__(binding)
        self.witness = witness

    @classmethod
    def of(cls, claim: Claim) -> Sample | None:
        """Return a sample, or `None` if no point is found at which the claim has a value."""
        trials = Trials(claim, 0, 10 * SAMPLING)
        trials.find_witness()
        if trials.witness is None:
            return None
        return cls(trials.generic(_SIZE) or trials.bound(trials.witness), trials.witness)


class Context:
    """The points at which a claim's formulas have a value and its assumptions hold.

    Args:
        claim: Its formulas, assumptions and field.
        algebra: Tells when two things that are inverted are the same.
        anywhere: Take only proofs that hold in every field in which the formulas can have a value.

    Attributes:
        withheld: Whether something was refused that would have been allowed over Q alone.
    """

    def __init__(self, claim: Claim, algebra: Algebra, *, anywhere: bool) -> None:
        self.claim, self.algebra = claim, algebra
        self.anywhere = anywhere and not claim.has_constants()
        self.withheld = False
        self._units: set[Word] = set()
        self._numbers = 1
        self._proofs: dict[tuple[Formula, Formula], Certificate | None] = {}
        self._failures = 0
        for node in nodes.walk(claim.formulas()):
            self.admit(node)

    def admit(self, node: Formula) -> None:
        """Take note that a node has a value, and of what must be invertible for that."""
        if isinstance(node, nodes.Scaled):
            self._numbers = math.lcm(self._numbers, int(node.factor.denominator))
        if isinstance(node, nodes.Inverse):
            for same in (node.operand, node.operand.T, node.operand.det()):
                number, words = self.algebra.units(same)
                self._numbers = math.lcm(self._numbers, int(number.numerator) or 1)
                self._units |= words

    def can_divide(self, number: int) -> bool:
        """Tell whether an integer is invertible in every field that is meant."""
        if not self.anywhere:
            return number != 0 and math.gcd(number, self.claim.field.characteristic or 1) == 1
        if number == 0:
            return False
        invertible = pow(self._numbers, number.bit_length(), abs(number)) == 0
        self.withheld |= not invertible
        return invertible

    def is_unit(self, formula: Formula) -> bool:
        """Tell whether a formula is, up to a number, a product of things that are inverted already."""
        return any(
            number != 0 and words <= self._units
            for number, words in map(self.algebra.units, (formula, formula.det()))
        )

    def can_assume_order(self) -> bool:
        """Tell whether Q alone is meant. Q is ordered, so every matrix has a pseudo-inverse there."""
        self.withheld |= self.anywhere
        return not self.anywhere and self.claim.field is QQ

    def accepts(self, proof: Certificate) -> bool:
        """Tell whether a proof holds in every field that is meant."""
        if not self.anywhere:
            return True
        if proof.ordered:
            return self.can_assume_order()
        return self.can_divide(int(proof.divisors))

    @property
    def is_tired(self) -> bool:
        """Whether so many proofs have failed, each after a long search, that no more are tried."""
        return self._failures >= _FAILURES

    def proves(self, left: Formula, right: Formula) -> bool:
        """Tell whether `verify` proves two formulas equal."""
        return self.proof(left, right) is not None

    def proof(self, left: Formula, right: Formula, budget: int | None = None) -> Certificate | None:
        """Return a proof that two formulas are equal. With a budget it is tried in any case."""
        if budget is None and ((left, right) in self._proofs or self.is_tired):
            return self._proofs.get((left, right))
        claim, proof = replace(self.claim, lhs=left, rhs=right), None
        degree = analysis.degrees(nodes.walk([left, right]))
        with contextlib.suppress(LimitError):
            # The decision procedure has no budget, and takes minutes where both sides have a high degree.
            if min(degree[left], degree[right]) <= _DEGREE or Direct(claim, 0).at_sight(_STEPS):
                proof = decide(claim, budget or _STEPS, 0).certificate
        if proof is None or not self.accepts(proof):
            proof = None
            self._failures += 1
        self._proofs[left, right] = proof
        return proof

    def proves_invertible(self, formula: Formula, whole: Formula) -> bool:
        """Tell whether a square formula is proved to have no kernel wherever `whole` has a value."""
        size = formula.shape[0]
        # This is the first half of a reduction's proof. The left side only brings its inverses along.
        carrier = zeros(size, whole.shape[0]) @ whole @ zeros(whole.shape[1], size) + eye(size)
        system = BlockSystem((size,), (size,), {(0, 0): formula}, 0, 0)
        claim, modulus = replace(self.claim, lhs=carrier, rhs=system), self.claim.field.characteristic
        kernel, ledger = claim.statements()[0], Ledger(modulus)
        proof = Direct(claim, modulus).by_derivation(_STEPS // 2, ordered=False, statements=[kernel])
        with contextlib.suppress(Invalid):
            if proof is not None and derivation.check(claim, kernel, proof.data[0], ledger):
                return self.can_divide(int(ledger.divisors))
        return False
