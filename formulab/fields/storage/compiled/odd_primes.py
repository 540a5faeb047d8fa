"""The inner loops for GF(p) with an odd p < 2⁶⁴."""

from __future__ import annotations

from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.extending import intrinsic

from formulab.fields.storage.base import Array
from formulab.fields.storage.compiled.registry import LoopRegistry

loops = LoopRegistry(nogil=True, error_model="numpy")


@loops.entry_point("(f8[::1], f8, f8[::1], f8)")
def combine_floats(out: Array, weight: float, other: Array, p: float) -> None:
    """Set out = (weight * out + other) mod p on flat arrays; see `FloatPrime`."""
    for i in range(out.size):
        x = weight * out[i] + other[i]
        out[i] = x - np.floor(x / p) * p


@loops.entry_point("(f8[::1], f8)")
def reduce_floats(out: Array, p: float) -> None:
    """Reduce a flat array modulo p in place; see `FloatPrime`."""
    for i in range(out.size):
        out[i] -= np.floor(out[i] / p) * p


@loops.entry_point(*(f"(f8[::1], f8[:], {terms}[:, ::1], i8, f8)" for terms in ("f4", "f8")))
def subtract_terms(out: Array, weights: Array, terms: Array, start: int, p: float) -> None:
    """Subtract weights @ terms[:, start:] modulo p from one row or column; see `FloatPrime`.

    Either factor may be float32, but each product is taken in float64. Four terms go in each pass.
    """
    stop, whole, wide = start + out.size, weights.size - weights.size % 4, np.float64
    for t in range(0, whole, 4):
        w0, w1, w2, w3 = wide(weights[t]), wide(weights[t + 1]), wide(weights[t + 2]), wide(weights[t + 3])
        x0, x1 = terms[t, start:stop], terms[t + 1, start:stop]
        x2, x3 = terms[t + 2, start:stop], terms[t + 3, start:stop]
        for j in range(out.size):
            out[j] -= (w0 * x0[j] + w1 * x1[j]) + (w2 * x2[j] + w3 * x3[j])
    for t in range(whole, weights.size):
        w0, x0 = wide(weights[t]), terms[t, start:stop]
        for j in range(out.size):
            out[j] -= w0 * x0[j]
    reduce_floats(out, p)


@loops.helper
def _reciprocal(x: Any, p: Any) -> Any:
    """Invert a non-zero `uint64` modulo p. Euclid's cofactors alternate in sign and stay within p."""
    previous, cofactor, before, negative = p, np.uint64(1), np.uint64(0), False
    while x > np.uint64(1):
        quotient = previous // x
        previous, x = x, previous - quotient * x
        before, cofactor, negative = cofactor, before + quotient * cofactor, not negative
    return p - cofactor if negative else cofactor


# The float loops below serve every p < 2³² by cutting one factor: w x = high (2¹⁶ x mod p) + low x.
# That is below 2⁴⁹, so a residue may take this many such terms before it is reduced; see `FloatPrime`.
_HALF, _LAZY_TERMS = 65536.0, 15


@loops.helper
def _residue(x: float, p: float) -> float:
    return x - np.floor(x / p) * p


@loops.helper
def _halves(weight: float) -> tuple[float, float]:
    high = np.floor(weight / _HALF)
    return high, weight - high * _HALF


@loops.entry_point("(f8[:, ::1], f4[:, ::1], f4[:, ::1], i8, i8, i8, f8, f8[::1], f8[::1], f8)")
def entry_step(
    base: Array,
    lefts: Array,
    rights: Array,
    count: int,
    i: int,
    j: int,
    weight: float,
    column: Array,
    row: Array,
    p: float,
) -> bool:
    """Write the rows of `Storage.entry_step` to `column` and `row`, and after the stacks' first `count`."""
    for k in range(len(column)):
        column[k] = base[k, i]
    subtract_terms(column, rights[:count, i], lefts, 0, p)
    for k in range(len(column)):
        lefts[count, k] = column[k] = _residue(weight * column[k], p)
    divisor = _residue(1 + column[j], p)
    if divisor == 0:
        return False
    scale = np.float64(_reciprocal(np.uint64(divisor), np.uint64(p)))
    for k in range(len(row)):
        row[k] = base[j, k]
    subtract_terms(row, lefts[:count, j], rights, 0, p)
    for k in range(len(row)):
        rights[count, k] = row[k] = _residue(scale * row[k], p)
    return True


@loops.entry_point("(f8[:, ::1], f8[:, ::1], f8)")
def small_float_product(a: Array, b: Array, p: float) -> Array:
    """Return a @ b modulo p without BLAS."""
    out, shifted = np.empty((a.shape[0], b.shape[1])), np.empty(b.shape[1])
    for k in range(len(b)):
        for j in range(b.shape[1]):
            shifted[j] = _residue(_HALF * b[k, j], p)
        due = k % _LAZY_TERMS == _LAZY_TERMS - 1 or k == len(b) - 1
        for i in range(len(a)):
            high, low = _halves(a[i, k])
            for j in range(b.shape[1]):
                total = (out[i, j] if k else 0.0) + high * shifted[j] + low * b[k, j]
                out[i, j] = _residue(total, p) if due else total
    return out


@loops.entry_point("(f8[:, ::1], f8)")
def exchange_floats(window: Array, p: float) -> tuple[Array, int]:
    """Exchange each row in turn on its first free non-zero entry, in place; see `elimination`.

    Return each row's pivot column, or -1 if it has none, and the product of the pivots.
    """
    height, width = window.shape
    columns, used, product = np.empty(height, np.int64), np.empty(width, np.bool_), np.uint64(1)
    row, shifted = np.empty(width), np.empty(width)
    for j in range(width):
        used[j] = False
    for i in range(height):
        for j in range(width):
            row[j] = _residue(window[i, j], p)
        column = columns[i] = _first_free(row, used)
        if column >= 0:
            pivot = np.uint64(row[column])
            product = product * pivot % np.uint64(p)
            high, low = _halves(p - np.float64(_reciprocal(pivot, np.uint64(p))))
            row[column] = p - 1
            for j in range(width):
                row[j] = _residue(high * _residue(_HALF * row[j], p) + low * row[j], p)
                shifted[j] = _residue(_HALF * row[j], p)
            for k in range(height):
                high, low = _halves(_residue(window[k, column], p))
                for j in range(width):
                    window[k, j] += high * shifted[j] + low * row[j]
                window[k, column] = high * shifted[column] + low * row[column]
            for j in range(width):
                window[i, j] = row[j]
        if i % _LAZY_TERMS == _LAZY_TERMS - 1 or i == height - 1:
            for k in range(height):
                for j in range(width):
                    window[k, j] = _residue(window[k, j], p)
    return columns, np.int64(product)  # type: ignore[return-value]


@loops.helper
def _first_free(row: Array, used: Array) -> int:
    """Find the first non-zero entry outside the used columns and mark it, or return -1."""
    for j in range(len(row)):
        if row[j] and not used[j]:
            used[j] = True
            return j
    return -1


def _high_word(context: Any, a: Any, b: Any) -> Any:
    """The upper 64 bits of the product of two `uint64`."""

    def generate(context: Any, builder: Any, signature: Any, words: Any) -> Any:
        wide = ir.IntType(128)
        product = builder.mul(builder.zext(words[0], wide), builder.zext(words[1], wide))
        return builder.trunc(builder.lshr(product, wide(64)), ir.IntType(64))

    return numba.uint64(numba.uint64, numba.uint64), generate


high_word: Any = intrinsic(_high_word)


@loops.helper
def _montgomery(high: Any, low: Any, p: Any, p_inverse: Any) -> Any:
    """Return (high * 2⁶⁴ + low) / 2⁶⁴ mod p, for high < p and p * p_inverse = 1 mod 2⁶⁴."""
    excess = high_word(low * p_inverse, p)
    return high - excess + (p if high < excess else np.uint64(0))


@loops.helper
def _times(x: Any, y: Any, p: Any, p_inverse: Any) -> Any:
    """Return x y / 2⁶⁴ mod p."""
    return _montgomery(high_word(x, y), x * y, p, p_inverse)


@loops.entry_point("(u8[:, ::1], u8, u8, u8)")
def exchange_words(window: Array, p: Any, p_inverse: Any, r_squared: Any) -> tuple[Array, int]:
    """Do what `exchange_floats` does, given r_squared = 2¹²⁸ mod p."""
    (height, width), word = window.shape, np.uint64
    columns, used, product = np.empty(height, np.int64), np.empty(width, np.bool_), word(1)
    row = np.empty(width, np.uint64)  # The new pivot row, times -2⁶⁴.
    for j in range(width):
        used[j] = False
    for i in range(height):
        column = columns[i] = _first_free(window[i], used)
        if column < 0:
            continue
        pivot = window[i, column]
        product = _times(_times(product, pivot, p, p_inverse), r_squared, p, p_inverse)
        scale = _times(_times(_reciprocal(pivot, p), r_squared, p, p_inverse), r_squared, p, p_inverse)
        window[i, column] = p - word(1)
        for j in range(width):
            row[j], window[i, j] = _times(window[i, j], scale, p, p_inverse), 0
        window[i, column] = 1  # So that the pivot row is made as the others are.
        for k in range(height):
            weight, window[k, column] = window[k, column], 0
            for j in range(width):
                term = _times(weight, row[j], p, p_inverse)
                window[k, j] = window[k, j] - term + (p if window[k, j] < term else word(0))
    return columns, product  # type: ignore[return-value]


@loops.entry_point("(u8[::1], u8[::1], u8, u8, u8)")
def multiply_words(a: Array, b: Array, p: Any, p_inverse: Any, r_squared: Any) -> Array:
    """Multiply flat arrays entry by entry modulo p, given r_squared = 2¹²⁸ mod p."""
    out = np.empty_like(a)
    for i in range(a.size):
        out[i] = _times(_times(a[i], b[i], p, p_inverse), r_squared, p, p_inverse)
    return out


@loops.entry_point("(u8[:, ::1], f8[:, :, :, ::1], u8[::1], u8, u8)")
def join_limbs(out: Array, products: Array, weights: Array, p: Any, p_inverse: Any) -> None:
    """Add to `out` the sum of products[s, i, t, j] * weights[s + t] / 2⁶⁴, modulo p.

    The nine products are at most 2⁵³ and the weights are below p, so the sum is below 2⁶⁴ p.
    """
    word = np.uint64
    for i in range(out.shape[0]):
        x = products[:, i]
        for j in range(out.shape[1]):
            sums = (
                np.int64(x[0, 0, j]),
                np.int64(x[0, 1, j]) + np.int64(x[1, 0, j]),
                np.int64(x[0, 2, j]) + np.int64(x[1, 1, j]) + np.int64(x[2, 0, j]),
                np.int64(x[1, 2, j]) + np.int64(x[2, 1, j]),
                np.int64(x[2, 2, j]),
            )
            high = low = word(0)
            for d in range(5):
                term = word(sums[d]) * weights[d]
                low += term
                high += high_word(word(sums[d]), weights[d]) + word(low < term)
            gap = p - _montgomery(high, low, p, p_inverse)
            out[i, j] = out[i, j] - gap + (p if out[i, j] < gap else word(0))


@loops.entry_point("(u8[:, ::1], u8[:, ::1], u8, u8, u8)")
def thin_word_product(a: Array, b: Array, p: Any, p_inverse: Any, r_squared: Any) -> Array:
    """Return a @ b modulo p without BLAS, keeping each sum's upper word below p."""
    word = np.uint64
    out = np.empty((a.shape[0], b.shape[1]), np.uint64)
    high, low = np.empty(b.shape[1], np.uint64), np.empty(b.shape[1], np.uint64)
    for i in range(a.shape[0]):
        high[:] = 0
        low[:] = 0
        for k in range(a.shape[1]):
            x = a[i, k]
            for j in range(b.shape[1]):
                term = x * b[k, j]
                low[j] += term
                gap = p - high_word(x, b[k, j]) - word(low[j] < term)
                high[j] = high[j] - gap + (p if high[j] < gap else word(0))
        for j in range(b.shape[1]):
            out[i, j] = _times(_montgomery(high[j], low[j], p, p_inverse), r_squared, p, p_inverse)
    return out
