"""Large products over GF(2^k), as polynomials whose coefficients are packed matrices over GF(2).

Karatsuba's method needs about k^1.58 products of such *planes*: 27 for k = 8, and 81 for k = 16.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from formulab.fields.storage import bits
from formulab.fields.storage.base import Array


def product(a: Sequence[Array], b: Sequence[Array], modulus: Sequence[int]) -> Array:
    """Return the k planes of a @ b. Planes and the modulus's coefficients come lowest power first."""
    planes, degree = _karatsuba(np.stack(a), np.stack(b)), len(a)
    for power in reversed(range(degree, len(planes))):
        for lower in np.flatnonzero(modulus[:degree]):
            planes[power - degree + lower] ^= planes[power]
    return planes[:degree]


def _karatsuba(a: Array, b: Array) -> Array:
    """Return the 2k - 1 planes of a product of polynomials."""
    if len(a) == 1:
        return bits.product(a[0], b[0])[None]
    half = -(-len(a) // 2)
    low, high = _karatsuba(a[:half], b[:half]), _karatsuba(a[half:], b[half:])
    middle = _karatsuba(_sum_of_halves(a, half), _sum_of_halves(b, half))
    middle ^= low
    middle[: len(high)] ^= high
    planes = np.concatenate([low, np.zeros_like(low[:1]), high])
    planes[half : half + len(middle)] ^= middle
    return planes


def _sum_of_halves(planes: Array, half: int) -> Array:
    total = planes[:half].copy()
    total[: len(planes) - half] ^= planes[half:]
    return total
