"""What a rewriting of a formula may rely on, and the proofs that it needs.

A result has to hold only where the original formula has a value. So if the formula contains (A B)⁻¹ or
C / 6, a result may invert A or divide by 3. Anything more needs a proof, which `verify`'s machinery finds.

Unless the user names a field, a result must hold in all of them. A proof that divides by 10, or that uses
the order of Q, is then refused.
"""

from __future__ import annotations

import contextlib
import math
from dataclasses import replace

from formulab.constructions import BlockSystem
from formulab.errors import LimitError
from formulab.fields import QQ
from formulab.formulas import Formula, analysis, eye, nodes, zeros
from formulab.formulas.dimensions import never_negative
from formulab.simplification.algebra import TermAlgebra
from formulab.simplification.terms import Word
from formulab.verification.certificate import Certificate
from formulab.verification.checker import derivation
from formulab.verification.checker.claim import Claim
from formulab.verification.checker.ledger import Invalid, Ledger
from formulab.verification.identity import decide
from formulab.verification.search.direct import DirectProver

_PROOF_STEPS = 100_000  # For the proof about one part: a tenth of `verify`'s default budget.
_MOST_FAILURES = 4  # A proof that fails uses its whole budget, so after this many no more are tried.
# The decision procedure has no budget, and takes minutes where both sides have a higher degree than this.
_HIGHEST_DEGREE = 200


def _square_kronecker_factors(invertible: set[Word]) -> list[Formula]:
    """List A and B for each invertible A ⊗ B. They are invertible too, unless the product can be empty."""
    factors: list[Formula] = []
    for word in invertible:
        match word:
            case (nodes.Kronecker() as product,) if never_negative(product.shape[0] - 1):
                factors += [factor for factor in product.operands if factor.shape[0] == factor.shape[1]]
    return factors


class ClaimContext:
    """What is known at the points where a claim's formulas have a value and its assumptions hold.

    Args:
        claim: Its formulas, assumptions and field.
        algebra: Tells when two things that are inverted are the same.
        every_field: Allow only what holds in every field in which the formulas can have a value.
            Otherwise, and if the claim has constants, only the claim's own field is meant.

    Attributes:
        withheld: Whether something was refused that would have been allowed over Q alone. The methods
            `can_divide` and `can_assume_order` set this when they refuse.
    """

    def __init__(self, claim: Claim, algebra: TermAlgebra, *, every_field: bool) -> None:
        self.claim = claim
        self.algebra = algebra
        self.withheld = False
        self._every_field = every_field and not claim.has_constants()
        self._invertible_words: set[Word] = set()
        self._invertible_integer = 1  # The least common multiple of all that the formulas divide by.
        self._proofs: dict[tuple[Formula, Formula], Certificate | None] = {}
        self._failures = 0
        for node in nodes.walk(claim.formulas()):
            self.record_defined(node)

    def record_defined(self, node: Formula) -> None:
        """Record what must be invertible, given that a node has a value."""
        if isinstance(node, nodes.Scaled):
            self._invertible_integer = math.lcm(self._invertible_integer, int(node.factor.denominator))
        if isinstance(node, nodes.Inverse):
            for invertible in (node.operand, node.operand.T, node.operand.det()):
                number, words = self.algebra.invertible_factors(invertible)
                if number != 0:
                    self._invertible_integer = math.lcm(self._invertible_integer, int(number.numerator))
                self._invertible_words |= words
                for factor in _square_kronecker_factors(words):
                    self.record_defined(factor.inv())

    def can_divide(self, number: int) -> bool:
        """Tell whether an integer is invertible in every field that is meant."""
        if number == 0:
            return False
        if not self._every_field:
            characteristic = self.claim.field.characteristic
            return characteristic == 0 or number % characteristic != 0
        # Each prime of the number must divide `_invertible_integer`. Just then the number divides this power.
        invertible = pow(self._invertible_integer, number.bit_length(), abs(number)) == 0
        if not invertible:
            self.withheld = True
        return invertible

    def can_assume_order(self) -> bool:
        """Tell whether Q alone is meant. Q is ordered, so every matrix has a pseudo-inverse there."""
        if self._every_field:
            self.withheld = True
            return False
        return self.claim.field is QQ

    def accepts(self, proof: Certificate) -> bool:
        """Tell whether a proof holds in every field that is meant."""
        if not self._every_field:
            return True
        if proof.ordered:
            return self.can_assume_order()
        return self.can_divide(int(proof.divisors))

    def is_known_invertible(self, formula: Formula) -> bool:
        """Tell whether a formula or its determinant is a number times factors that are inverted already."""
        for equivalent in (formula, formula.det()):
            number, words = self.algebra.invertible_factors(equivalent)
            if number != 0 and words <= self._invertible_words:
                return True
        return False

    def proves(self, left: Formula, right: Formula) -> bool:
        """Tell whether a short search proves two formulas equal. After a few failures none is started."""
        if (left, right) not in self._proofs and self._failures < _MOST_FAILURES:
            self.find_proof(left, right, _PROOF_STEPS)  # It records its result in `_proofs`.
        return self._proofs.get((left, right)) is not None

    def find_proof(self, left: Formula, right: Formula, budget: int) -> Certificate | None:
        """Search for a proof that two formulas are equal in every field that is meant.

        Return `None` if none is found within the budget and the limits, or only one for fewer fields.
        """
        claim = replace(self.claim, lhs=left, rhs=right)
        degree = analysis.degrees(nodes.walk([left, right]))
        proof = None
        with contextlib.suppress(LimitError):
            is_small = min(degree[left], degree[right]) <= _HIGHEST_DEGREE
            if is_small or DirectProver(claim, modulus=0).by_expansion_or_elimination(_PROOF_STEPS):
                proof = decide(claim, budget, seed=0).certificate
        if proof is None or not self.accepts(proof):
            proof = None
            self._failures += 1
        self._proofs[left, right] = proof
        return proof

    def proves_invertible(self, matrix: Formula, defined: Formula) -> bool:
        """Tell whether a square matrix is proved to have no kernel wherever `defined` has a value.

        The proof of a reduction starts by showing that its N has no kernel. So this states a reduction
        with the matrix as N, and proves only that first half.
        """
        size = matrix.shape[0]
        # The reduction's formula is I + 0 · defined · 0. It serves to bring the inverses in `defined` along.
        formula = zeros(size, defined.shape[0]) @ defined @ zeros(defined.shape[1], size) + eye(size)
        system = BlockSystem((size,), (size,), {(0, 0): matrix}, row=0, column=0)
        claim = replace(self.claim, lhs=formula, rhs=system)
        no_kernel = claim.statements()[0]
        modulus = claim.field.characteristic
        proof = DirectProver(claim, modulus).by_derivation(
            _PROOF_STEPS // 2, ordered=False, statements=[no_kernel]
        )
        if proof is None:
            return False
        ledger = Ledger(modulus)  # Checking the proof collects the numbers that it divides by.
        try:
            is_valid = derivation.check(claim, no_kernel, proof.derivations[0], ledger)
        except Invalid:
            return False
        return bool(is_valid) and self.can_divide(int(ledger.divisors))
