"""How likely one random trial is to miss a false claim.

At fixed sizes, each node of a formula is P/d, for a matrix P and a scalar d of integer polynomials in the
inputs' entries. `Growth` bounds their degree, and log₂ of the sum of their coefficients' absolute values.

Let the claim be false. Take a non-zero entry of the numerator of lhs − rhs, and multiply it by the numerator
of det X for each X⁻¹ in the claim. That is a non-zero polynomial, and wherever it is not 0 both sides exist
and differ. A uniform point of a field with q elements is a root with probability at most degree/q
(Schwartz–Zippel). Over Q the trial runs modulo a random prime, which may also divide every coefficient.
"""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction

from formulab.constructions import BlockSystem
from formulab.formulas import Formula, nodes
from formulab.formulas.binding import Sizes
from formulab.formulas.nodes import Growth
from formulab.verification.checker.claim import Claim


def growth(formulas: Sequence[Formula], size: Sizes) -> Growth:
    """Bound the product of the formulas' numerators and of the determinants that they divide by."""
    found: dict[Formula, Growth] = {}
    factors = list(formulas)
    for node in nodes.walk(formulas):
        found[node] = node.growth([found[operand] for operand in node.operands], size)
        if node.can_be_undefined:  # An inverse's bound covers its denominator, which is that determinant.
            factors.append(node)
    return Growth(
        sum(found[factor].degree for factor in factors), sum(found[factor].bits for factor in factors)
    )


def claim_growth(claim: Claim, size: Sizes) -> Growth:
    """Bound a polynomial that is not zero if the claim is false, and whose non-roots are counterexamples."""
    degree, bits = growth(claim.formulas(), size)
    if not isinstance(claim.rhs, BlockSystem):
        return Growth(degree, bits)
    # By Cramer's rule, N brings in two determinants: det N, and a minor for an entry of N⁻¹. One more factor
    # than N has rows is for comparing that entry with the formula's.
    factors = size(sum(claim.rhs.heights)) + 1  # The factors of one term of such a determinant.
    # Each factor has the bits of an entry, one for adding each block, and its share of n! ≤ nⁿ terms.
    bits_per_factor = bits + len(claim.rhs.entries) + factors.bit_length()
    return Growth(2 * factors * degree, 2 * factors * bits_per_factor)


def miss_in_field(bound: Growth, order: int) -> Fraction:
    """Bound the chance that one trial in a field of this order refutes nothing."""
    return min(Fraction(bound.degree, order), Fraction(1))


def miss_modulo_random_prime(bound: Growth, prime_bits: int) -> Fraction:
    """Bound the chance that one trial modulo a random prime with this many bits refutes nothing over Q."""
    # With b = prime_bits, over 2^(b−2)/b primes have b bits. At most bits/(b−1) of those divide a given
    # non-zero coefficient.
    dividing_primes = bound.bits // (prime_bits - 1)
    bad_prime = Fraction(dividing_primes * prime_bits, 2 ** (prime_bits - 2))
    return min(miss_in_field(bound, 2 ** (prime_bits - 1)) + bad_prime, Fraction(1))
