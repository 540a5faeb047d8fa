"""Large products over GF(2ᵏ), as polynomials whose coefficients are packed matrices over GF(2).

A matrix over GF(2ᵏ) is A₀ + A₁ x + … + Aₖ₋₁ xᵏ⁻¹ with matrices Aₜ over GF(2), its *planes*. Multiplying two
such polynomials takes k² products of planes by the schoolbook method. Karatsuba's method needs about
k^1.58: 27 for k = 8, and 81 for k = 16.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from formulab.fields.storage import bits
from formulab.fields.storage.base import Array, ceil_div


def product(a: Sequence[Array], b: Sequence[Array], modulus: Sequence[int]) -> Array:
    """Return the k planes of a @ b. Planes and the modulus's coefficients come lowest power first."""
    degree = len(a)
    planes = _karatsuba(np.stack(a), np.stack(b))
    # Reduce from the top down: in the field, xᵏ equals the sum of the modulus's lower terms.
    lower_terms = np.flatnonzero(modulus[:degree])
    for power in reversed(range(degree, len(planes))):
        for lower in lower_terms:
            planes[power - degree + lower] ^= planes[power]
    return planes[:degree]


def _karatsuba(a: Array, b: Array) -> Array:
    """Return the 2k - 1 planes of a product of polynomials with k planes each.

    With y = x^half, (a₀ + a₁ y)(b₀ + b₁ y) = low + middle y + high y², where low = a₀ b₀, high = a₁ b₁
    and middle = (a₀ + a₁)(b₀ + b₁) - low - high. That takes three products and not four.
    """
    if len(a) == 1:
        return bits.product(a[0], b[0])[np.newaxis]
    half = ceil_div(len(a), 2)
    low = _karatsuba(a[:half], b[:half])
    high = _karatsuba(a[half:], b[half:])
    middle = _karatsuba(_sum_of_halves(a, half), _sum_of_halves(b, half))
    middle ^= low
    middle[: len(high)] ^= high
    gap = np.zeros_like(low[:1])  # `low` has 2 half - 1 planes, and `high` starts at plane 2 half.
    planes = np.concatenate([low, gap, high])
    planes[half : half + len(middle)] ^= middle
    return planes


def _sum_of_halves(planes: Array, half: int) -> Array:
    """Return a₀ + a₁. The upper half may be one plane shorter."""
    total = planes[:half].copy()
    total[: len(planes) - half] ^= planes[half:]
    return total
