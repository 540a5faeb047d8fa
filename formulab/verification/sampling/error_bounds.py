"""How likely one random trial is to miss a false claim.

At fixed sizes, each node of a formula is P/q for a matrix P and a scalar q of integer polynomials in
the inputs' entries. `Growth` bounds their degree and the bits in the sum of their coefficients. If a
claim is false, then one entry of the difference's numerator, times the numerator of each inverted
determinant, is a non-zero polynomial, and any point where that is not 0 is a counterexample. A uniform
point of a field with q elements is a root with probability at most degree/q (Schwartz–Zippel). Over Q
the trial runs modulo a random prime, which may also divide every coefficient.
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
    """Bound the product of the formulas' numerators and of all their inverted determinants."""
    found: dict[Formula, Growth] = {}
    factors = list(formulas)
    for node in nodes.walk(formulas):
        found[node] = node.growth([found[operand] for operand in node.operands], size)
        if node.can_be_undefined:
            factors.append(node)
    return Growth(
        sum(found[factor].degree for factor in factors), sum(found[factor].bits for factor in factors)
    )


def claim_growth(claim: Claim, size: Sizes) -> Growth:
    """Bound a polynomial that is not zero if the claim is false, and whose non-roots are counterexamples."""
    degree, bits = growth(claim.formulas(), size)
    if not isinstance(claim.rhs, BlockSystem):
        return Growth(degree, bits)
    # By Cramer's rule, N brings in two determinants of at most this size: an entry of N⁻¹, and det N itself.
    n = size(sum(claim.rhs.heights)) + 1
    return Growth(2 * n * degree, 2 * n * (bits + len(claim.rhs.entries) + n.bit_length()))


def miss_in_field(growth: Growth, order: int) -> Fraction:
    """Bound the chance that one trial in a field of this order refutes nothing."""
    return min(Fraction(growth.degree, order), Fraction(1))


def miss_modulo_random_prime(growth: Growth, prime_bits: int) -> Fraction:
    """Bound the chance that one trial modulo a random prime with this many bits refutes nothing over Q."""
    # At most bits/(b-1) primes of b bits divide a coefficient, and there are over 2^(b-2)/b of them.
    dividing_primes = growth.bits // (prime_bits - 1)
    bad_prime = Fraction(dividing_primes * prime_bits, 2 ** (prime_bits - 2))
    return min(miss_in_field(growth, 2 ** (prime_bits - 1)) + bad_prime, Fraction(1))
