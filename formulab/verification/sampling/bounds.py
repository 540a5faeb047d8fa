"""How likely one random trial is to miss a false claim, and which sizes to try.

At fixed sizes, each node of a formula is P/q for a matrix P and a scalar q of integer polynomials in
the inputs' entries. `Growth` bounds their degree and the bits in the sum of their coefficients. If a
claim is false, then one entry of the difference's numerator, times the numerator of each inverted
determinant, is a non-zero polynomial, and any point where that is not 0 is a counterexample. A uniform
point of a field with q elements is a root with probability at most degree/q (Schwartz–Zippel). Over Q
the trial runs modulo a random prime, which may also divide every coefficient.
"""

from __future__ import annotations

import itertools
import random
from collections.abc import Iterator, Sequence
from fractions import Fraction

from formulab.constructions import BlockSystem
from formulab.formulas import Formula, analysis, nodes
from formulab.formulas.binding import Sizes
from formulab.formulas.dimensions import coefficients, constant
from formulab.formulas.nodes import Growth
from formulab.formulas.size_counter import SizeCounter
from formulab.verification.checking.claim import Claim

_LARGEST_RESIDUE = 128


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


def small_sizes(names: Sequence[str], source: random.Random) -> list[dict[str, int]]:
    """Return sizes from 1 to 3, the smallest first: every combination, or a sample of them."""
    if len(names) <= 3:
        combinations = list(itertools.product((1, 2, 3), repeat=len(names)))
    else:
        combinations = [(size,) * len(names) for size in (1, 2, 3)]
        combinations += [tuple(source.choices((1, 2, 3), k=len(names))) for _ in range(24)]
    return [
        dict(zip(names, sizes, strict=True)) for sizes in sorted(set(combinations), key=lambda s: (sum(s), s))
    ]


def fitting_sizes(formulas: Sequence[Formula]) -> list[dict[str, int]]:
    """Return sizes that match the fixed dimensions, where a claim may first have a value."""
    names = analysis.dimension_names(formulas)
    fixed = sorted({constant(size) for node in nodes.walk(formulas) for size in node.shape} - {0, 1, 2, 3})
    return [dict.fromkeys(names, size) for size in fixed] if names else []


def residue_sizes(formulas: Sequence[Formula], p: int) -> list[dict[str, int]]:
    """Return sizes in the other classes modulo a small p, since the trace of I only sees that class."""
    names = analysis.dimension_names(formulas)
    if not 0 < p <= _LARGEST_RESIDUE or not analysis.has(
        nodes.Trace | nodes.Ones | nodes.Determinant, formulas
    ):
        return []
    sizes = dict.fromkeys([p, p + 1, p - 1, *range(4, min(p, 13))])
    alone = [{other: size if other == name else 2 for other in names} for size in sizes for name in names]
    return [dict.fromkeys(names, size) for size in sizes] + alone * (len(names) > 1)


def large_sizes(
    formulas: Sequence[Formula], source: random.Random, *, equal: bool
) -> Iterator[dict[str, int]]:
    """Yield growing sizes, all `equal` or in many proportions.

    A non-zero expression in square matrices is non-zero at some size that is linear in its length
    (Amitsur–Levitzki for polynomials, Derksen–Makam with inverses). So sizes climb to twice the
    number of leaves, and past every fixed dimension, for as long as the caller's budget lasts.
    """
    every = nodes.walk(formulas)
    leaves = SizeCounter(expand_powers=True)
    names = analysis.dimension_names(formulas)
    fixed = max(constant(size) for node in every for size in node.shape)
    multiple = max((sum(coefficients(size).values()) for node in every for size in node.shape), default=1)
    top, size = max(2 * sum(leaves(f) for f in formulas), 2 * fixed + 2, 3 * multiple), 4
    while names:
        plans = [dict.fromkeys(names, size)]
        for name in source.sample(names, min(len(names), 4)):
            plans.append({other: size if other == name else max(1, size // 4) for other in names})
            plans.append({other: size // 2 if other == name else size for other in names})
        plans.append({name: source.randint(1, size) for name in names})
        yield from plans[: 1 if equal or len(names) == 1 else None]
        if size >= top:
            return
        size = min(top, size + 1 if size < 6 else size * 3 // 2)
