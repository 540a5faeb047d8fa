"""The inner loops for GF(p) with an odd p < 2⁶⁴, for `float_prime` and then for `word_prime`.

Both kinds are here because they share helpers, and a loop may use nothing from another file (see the
package's docstring). They mostly index entry by entry: Numba takes seconds to compile array expressions.

A *word* is a uint64. `elimination` defines the words *exchange* and *window*.
"""

from __future__ import annotations

from typing import Any, TypeAlias

import numba
import numpy as np
from llvmlite import ir
from numba.extending import intrinsic

from formulab.fields.storage.base import Array
from formulab.fields.storage.compiled.registry import LoopRegistry

loops = LoopRegistry(nogil=True, error_model="numpy")

Word: TypeAlias = np.uint64
"""Constants beside a word are written `np.uint64(1)`, since Numba makes a float of uint64 + int64."""


@loops.helper
def _reciprocal(x: Word, p: Word) -> Word:
    """Invert a non-zero x modulo p by Euclid's algorithm.

    Its cofactors alternate in sign and stay within p, so unsigned words hold their magnitudes.
    """
    previous, remainder = p, x
    previous_cofactor, cofactor = np.uint64(0), np.uint64(1)
    negative = False
    while remainder > np.uint64(1):
        quotient = previous // remainder
        previous, remainder = remainder, previous - quotient * remainder
        previous_cofactor, cofactor = cofactor, previous_cofactor + quotient * cofactor
        negative = not negative
    return p - cofactor if negative else cofactor


@loops.helper
def _claim_pivot_column(row: Array, used: Array) -> int:
    """Return the first unused column in which `row` is not zero, and mark it used. Return -1 if none is."""
    for j in range(len(row)):
        if row[j] and not used[j]:
            used[j] = True
            return j
    return -1


# Residues as floats, for p < 2³².


@loops.helper
def _residue(x: float, p: float) -> float:
    """Return x mod p. This is exact for an integer with |x| + p ≤ 2⁵³, as `float_prime` shows."""
    return x - np.floor(x / p) * p


@loops.entry_point("(f8[::1], f8)")
def reduce_floats(out: Array, p: float) -> None:
    """Reduce a flat array modulo p in place."""
    for i in range(out.size):
        out[i] = _residue(out[i], p)


@loops.entry_point("(f8[::1], f8, f8[::1], f8)")
def combine_floats(out: Array, weight: float, other: Array, p: float) -> None:
    """Set out = (weight * out + other) mod p on flat arrays. The caller keeps the sum within the bound."""
    for i in range(out.size):
        out[i] = _residue(weight * out[i] + other[i], p)


@loops.entry_point("(f8[::1], f8[:], f4[:, ::1], i8, f8)", "(f8[::1], f8[:], f8[:, ::1], i8, f8)")
def subtract_terms(out: Array, weights: Array, terms: Array, start: int, p: float) -> None:
    """Subtract weights @ terms[:, start:] from the flat array `out`, modulo p.

    There must be at most `float_prime.max_terms` weights. Either factor may be float32, but each product
    is taken in float64. Four terms go in each pass over `out`, to save memory traffic.
    """
    stop = start + out.size
    in_fours = weights.size - weights.size % 4
    for t in range(0, in_fours, 4):
        w0, w1 = np.float64(weights[t]), np.float64(weights[t + 1])
        w2, w3 = np.float64(weights[t + 2]), np.float64(weights[t + 3])
        x0, x1 = terms[t, start:stop], terms[t + 1, start:stop]
        x2, x3 = terms[t + 2, start:stop], terms[t + 3, start:stop]
        for j in range(out.size):
            out[j] -= (w0 * x0[j] + w1 * x1[j]) + (w2 * x2[j] + w3 * x3[j])
    for t in range(in_fours, weights.size):
        w0 = np.float64(weights[t])
        x0 = terms[t, start:stop]
        for j in range(out.size):
            out[j] -= w0 * x0[j]
    reduce_floats(out, p)


@loops.entry_point("(f8[:, ::1], f4[:, ::1], f4[:, ::1], i8, i8, i8, f8, f8[::1], f8[::1], f8)")
def entry_step(
    c: Array,
    a: Array,
    b: Array,
    height: int,
    i: int,
    j: int,
    weight: float,
    column: Array,
    row: Array,
    p: float,
) -> bool:
    """Compute the two new rows of `Storage.entry_step` for W = c - aᵀ b. Return `False` if the divisor is 0.

    `a` and `b` are float32 buffers with `height` rows in use. Their new rows are written after those, and
    as float64 to `column` and `row`.
    """
    # column = w W[:, i]
    for k in range(len(column)):
        column[k] = c[k, i]
    subtract_terms(column, b[:height, i], a, 0, p)
    for k in range(len(column)):
        a[height, k] = column[k] = _residue(weight * column[k], p)
    divisor = _residue(1 + column[j], p)
    if divisor == 0:
        return False
    # row = W[j, :] / divisor
    scale = np.float64(_reciprocal(np.uint64(divisor), np.uint64(p)))
    for k in range(len(row)):
        row[k] = c[j, k]
    subtract_terms(row, a[:height, j], b, 0, p)
    for k in range(len(row)):
        b[height, k] = row[k] = _residue(scale * row[k], p)
    return True


# The next two loops serve every p < 2³² by cutting one factor into halves of 16 bits:
#
#     w x ≡ high · (2¹⁶ x mod p) + low · x,  where w = 2¹⁶ high + low.
#
# The right side is below 2⁴⁹, so 15 such terms can be added to a residue, and the sum is still within the
# bound of `_residue`.
_HALF = 65536.0
_TERMS_BEFORE_REDUCING = 15


@loops.helper
def _halves(weight: float) -> tuple[float, float]:
    high = np.floor(weight / _HALF)
    return high, weight - high * _HALF


@loops.helper
def _must_reduce(term: int, count: int) -> bool:
    """Tell whether a sum of `count` terms is to be reduced after the one with this index."""
    return (term + 1) % _TERMS_BEFORE_REDUCING == 0 or term + 1 == count


@loops.entry_point("(f8[:, ::1], f8[:, ::1], f8)")
def small_float_product(a: Array, b: Array, p: float) -> Array:
    """Return a @ b modulo p without BLAS."""
    inner, width = b.shape
    out = np.empty((len(a), width))
    shifted = np.empty(width)  # 2¹⁶ b[k, :] mod p
    for k in range(inner):
        for j in range(width):
            shifted[j] = _residue(_HALF * b[k, j], p)
        reduce_now = _must_reduce(k, inner)
        for i in range(len(a)):
            high, low = _halves(a[i, k])
            for j in range(width):
                earlier_terms = out[i, j] if k > 0 else 0.0
                total = earlier_terms + high * shifted[j] + low * b[k, j]
                out[i, j] = _residue(total, p) if reduce_now else total
    return out


@loops.entry_point("(f8[:, ::1], f8)")
def exchange_floats(window: Array, p: float) -> tuple[Array, np.int64]:
    """Exchange each row in turn on its first free non-zero entry, in place, as `elimination` defines it.

    Return each row's pivot column, or -1 if it has none, and the product of the pivots.
    """
    height, width = window.shape
    columns = np.empty(height, np.int64)
    product = np.uint64(1)
    row = np.empty(width)
    shifted = np.empty(width)  # 2¹⁶ row mod p
    used = np.empty(width, np.bool_)
    for j in range(width):
        used[j] = False
    for i in range(height):
        for j in range(width):
            row[j] = _residue(window[i, j], p)
        column = columns[i] = _claim_pivot_column(row, used)
        if column >= 0:
            pivot = np.uint64(row[column])
            product = product * pivot % np.uint64(p)
            # Multiply the row by -1 / pivot. With -1 in the pivot's place, that leaves 1 / pivot there.
            high, low = _halves(p - np.float64(_reciprocal(pivot, np.uint64(p))))
            row[column] = p - 1
            for j in range(width):
                row[j] = _residue(high * _residue(_HALF * row[j], p) + low * row[j], p)
                shifted[j] = _residue(_HALF * row[j], p)
            # Add a multiple of it to each row, whose own entry in the pivot column counts as zero.
            for k in range(height):
                high, low = _halves(_residue(window[k, column], p))
                for j in range(width):
                    window[k, j] += high * shifted[j] + low * row[j]
                window[k, column] = high * shifted[column] + low * row[column]
            for j in range(width):
                window[i, j] = row[j]
        if _must_reduce(i, height):
            for k in range(height):
                for j in range(width):
                    window[k, j] = _residue(window[k, j], p)
    return columns, np.int64(product)


# Residues as words, for p < 2⁶⁴. Montgomery's method reduces a number of two words with no division, but
# also divides it by R = 2⁶⁴. It needs `p_inverse` = 1 / p mod R. A further product with `r_squared` =
# R² mod p multiplies by R again.


def _high_word(typing_context: Any, a: Any, b: Any) -> Any:
    """Give Numba the machine instruction for the upper 64 bits of the product of two words."""

    def generate(context: Any, builder: Any, signature: Any, words: Any) -> Any:
        wide = ir.IntType(128)
        product = builder.mul(builder.zext(words[0], wide), builder.zext(words[1], wide))
        return builder.trunc(builder.lshr(product, wide(64)), ir.IntType(64))

    return numba.uint64(numba.uint64, numba.uint64), generate


high_word: Any = intrinsic(_high_word)


@loops.helper
def _difference(x: Word, y: Word, p: Word) -> Word:
    """Return x - y mod p, for x < p and y ≤ p."""
    return x - y + (p if x < y else np.uint64(0))


@loops.helper
def _montgomery(high: Word, low: Word, p: Word, p_inverse: Word) -> Word:
    """Return (high R + low) / R mod p, for high < p, by subtracting the multiple of p that ends in `low`."""
    return _difference(high, high_word(low * p_inverse, p), p)


@loops.helper
def _times(x: Word, y: Word, p: Word, p_inverse: Word) -> Word:
    """Return x y / R mod p."""
    return _montgomery(high_word(x, y), x * y, p, p_inverse)


@loops.entry_point("(u8[:, ::1], u8, u8, u8)")
def exchange_words(window: Array, p: Word, p_inverse: Word, r_squared: Word) -> tuple[Array, Word]:
    """Do what `exchange_floats` does, on words."""
    height, width = window.shape
    columns = np.empty(height, np.int64)
    product = np.uint64(1)
    row = np.empty(width, np.uint64)  # The new pivot row times -R, so that `_times` needs no correction.
    used = np.empty(width, np.bool_)
    for j in range(width):
        used[j] = False
    for i in range(height):
        column = columns[i] = _claim_pivot_column(window[i], used)
        if column < 0:
            continue
        pivot = window[i, column]
        product = _times(_times(product, pivot, p, p_inverse), r_squared, p, p_inverse)
        r_over_pivot = _times(_reciprocal(pivot, p), r_squared, p, p_inverse)
        r_squared_over_pivot = _times(r_over_pivot, r_squared, p, p_inverse)
        window[i, column] = p - np.uint64(1)
        for j in range(width):
            row[j] = _times(window[i, j], r_squared_over_pivot, p, p_inverse)
            window[i, j] = 0
        window[i, column] = 1  # So that the loop below makes the pivot row as it makes the others.
        for k in range(height):
            weight = window[k, column]
            window[k, column] = 0
            for j in range(width):
                term = _times(weight, row[j], p, p_inverse)
                window[k, j] = _difference(window[k, j], term, p)
    return columns, product


@loops.entry_point("(u8[::1], u8[::1], u8, u8, u8)")
def multiply_words(a: Array, b: Array, p: Word, p_inverse: Word, r_squared: Word) -> Array:
    """Multiply flat arrays entry by entry modulo p."""
    out = np.empty_like(a)
    for i in range(a.size):
        out[i] = _times(_times(a[i], b[i], p, p_inverse), r_squared, p, p_inverse)
    return out


@loops.entry_point("(u8[:, ::1], f8[:, :, :, ::1], u8[::1], u8, u8)")
def join_limbs(out: Array, products: Array, weights: Array, p: Word, p_inverse: Word) -> None:
    """Add to out[i, j] the sum of products[s, i, t, j] * weights[s + t] / R over s, t < 3, modulo p.

    The nine products are at most 2⁵³ and the weights are below p, so the sum is below R p.
    """
    for i in range(out.shape[0]):
        x = products[:, i]
        for j in range(out.shape[1]):
            sums_by_weight = (
                np.int64(x[0, 0, j]),
                np.int64(x[0, 1, j]) + np.int64(x[1, 0, j]),
                np.int64(x[0, 2, j]) + np.int64(x[1, 1, j]) + np.int64(x[2, 0, j]),
                np.int64(x[1, 2, j]) + np.int64(x[2, 1, j]),
                np.int64(x[2, 2, j]),
            )
            high = low = np.uint64(0)
            for k in range(len(sums_by_weight)):
                factor = np.uint64(sums_by_weight[k])
                term = factor * weights[k]
                low += term
                carry = np.uint64(low < term)
                high += high_word(factor, weights[k]) + carry
            # Subtract the negative, since a sum of two residues might not fit a word.
            out[i, j] = _difference(out[i, j], p - _montgomery(high, low, p, p_inverse), p)


@loops.entry_point("(u8[:, ::1], u8[:, ::1], u8, u8, u8)")
def thin_word_product(a: Array, b: Array, p: Word, p_inverse: Word, r_squared: Word) -> Array:
    """Return a @ b modulo p without BLAS. Each sum takes two words, of which the upper is kept below p."""
    inner, width = b.shape
    out = np.empty((len(a), width), np.uint64)
    high = np.empty(width, np.uint64)
    low = np.empty(width, np.uint64)
    for i in range(len(a)):
        high[:] = 0
        low[:] = 0
        for k in range(inner):
            x = a[i, k]
            for j in range(width):
                term = x * b[k, j]
                low[j] += term
                carry = np.uint64(low[j] < term)
                # This is `_difference` written out: with the call, the loop takes half as long again.
                gap = p - high_word(x, b[k, j]) - carry
                high[j] = high[j] - gap + (p if high[j] < gap else np.uint64(0))
        for j in range(width):
            out[i, j] = _times(_montgomery(high[j], low[j], p, p_inverse), r_squared, p, p_inverse)
    return out
