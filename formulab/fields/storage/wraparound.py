"""Small products modulo p < 2⁶³ in a few NumPy calls, for use until a compiled loop has loaded.

An entry x of a product is too long for an int64 or a float64, but each gives a part of it. The int64
product wraps around and has the low 64 bits of x exactly. The float product has the leading bits, and so a
q near x / p. Then x - q p is small enough to fit an int64, so it comes out right although both terms wrap.

The bound. A float64 sum of k non-negative products, with its conversions and the division by p, has a
relative error below (k + 6) / 2⁵³. With factors below f and p, the quotient is below k f, so its
rounding q is off by less than 1/2 + k (k + 6) f / 2⁵³, and that times p must not pass 2⁶³. For f = p,
k (k + 6) p² ≤ 2¹¹⁴ is enough. Otherwise the entries of one factor are cut into halves of 32 bits. Then
f = 2³², and k ≤ `MAX_INNER` + 1 is enough.
"""

from __future__ import annotations

import numpy as np

from formulab.fields.storage.base import Array

LIMIT = 2**63
"""The primes must be below this."""
MAX_INNER = 1000
"""The longest inner dimension that the bound covers for every such prime."""


def _remainder(wrapped: Array, estimate: Array, p: int) -> Array:
    """Return x mod p, given x mod 2⁶⁴ in an array that is overwritten, and x as a float."""
    quotient = np.rint(estimate / p).astype(np.int64)
    wrapped -= quotient * p
    return wrapped % p


def matmul(a: Array, b: Array, p: int) -> Array:
    """Return a @ b modulo p, for int64 residues."""
    inner = len(b)
    b_floats = b.astype(float)
    if inner * (inner + 6) * p * p <= 2**114:
        return _remainder(a.dot(b), a.astype(float).dot(b_floats), p)
    # a = 2³² high + low, so a b ≡ 2³² (high b mod p) + low b, which is a sum of `inner` + 1 products.
    high = a >> 32
    low = a & (2**32 - 1)
    high_product = _remainder(high.dot(b), high.astype(float).dot(b_floats), p)
    wrapped = (high_product << 32) + low.dot(b)
    estimate = high_product * 2.0**32 + low.astype(float).dot(b_floats)
    return _remainder(wrapped, estimate, p)
