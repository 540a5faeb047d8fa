"""Small products modulo p < 2⁶³ in a few NumPy calls: 64 low bits from integers, the rest from floats.

If q is near x / p, then x - q p fits an int64, so it comes out right although both terms wrap around.

The bound. A float64 sum of k non-negative products, with its conversions and the division by p, has a
relative error below (k + 6) / 2⁵³. With factors below f and p, the quotient is below k f, so its
rounding q is off by less than 1/2 + k (k + 6) f / 2⁵³, and that times p must not pass 2⁶³. For f = p,
k (k + 6) p² ≤ 2¹¹⁴ is enough. Otherwise one factor is cut in halves, f = 2³², and k ≤ `MAX_INNER` + 1 is.
"""

from __future__ import annotations

import numpy as np

from formulab.fields.storage.base import Array

LIMIT = 2**63
MAX_INNER = 1000


def _remainder(wrapped: Array, estimate: Array, p: int) -> Array:
    wrapped -= np.rint(estimate / p).astype(np.int64) * p
    return wrapped % p


def matmul(a: Array, b: Array, p: int) -> Array:
    """Return a @ b modulo p, for int64 residues."""
    inner, right = len(b), b.astype(float)
    if inner * (inner + 6) * p * p <= 2**114:
        return _remainder(a.dot(b), a.astype(float).dot(right), p)
    high, low = a >> 32, a & (2**32 - 1)
    upper = _remainder(high.dot(b), high.astype(float).dot(right), p)
    return _remainder((upper << 32) + low.dot(b), upper * 2.0**32 + low.astype(float).dot(right), p)
