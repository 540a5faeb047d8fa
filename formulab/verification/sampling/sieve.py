"""Trying thousands of tiny matrices of 0, 1 and -1 at once, for polynomial equations that nothing solves.

The assumptions are evaluated on a whole batch of random inputs with NumPy, as arrays of the shape
(batch, rows, columns). The arithmetic is modulo a prime and skips what it cannot compute, so the inputs that
are left only seem to be solutions. The caller checks them exactly.
"""

from __future__ import annotations

import random
from collections.abc import Collection, Mapping, Sequence

import numpy as np

from formulab.fields.modular import residue
from formulab.fields.storage.base import Array
from formulab.formulas import Formula, nodes
from formulab.formulas.binding import Sizes
from formulab.formulas.nodes import Symbol
from formulab.verification.sampling.traits import Traits

MOST_ENTRIES = 27
"""With more entries than this in all inputs together, a batch seldom holds a solution."""

_BATCH = 20_000
_LARGEST_SIZE = 8  # Larger parts of a formula are skipped, and so are higher powers.
_LARGEST_EXPONENT = 8
_MOST_EXAMINED, _MOST_KEPT = 1024, 256  # Of the solutions in a batch, before and after they are ranked.
# The shares of entries that are not zero. 2/3 makes the three values equally likely.
_DENSITIES = (0.4, 0.67, 0.67)
_ENTRIES_PER_STEP = 100
# Over Q and large fields the sieve works modulo this prime, at which no product overflows 64 bits.
_MODULUS = 1_000_003


def price(formulas: Sequence[Formula], size: Sizes) -> int:
    """Estimate the steps that `solutions` takes."""
    sides = [min(max(map(size, node.shape)), _LARGEST_SIZE) for node in nodes.walk(formulas)]
    return sum(_BATCH * side**2 // _ENTRIES_PER_STEP for side in sides)


def solutions(
    formulas: Sequence[Formula],
    inputs: Mapping[Symbol, Traits],
    inverted: Collection[Formula],
    size: Sizes,
    p: int,
    source: random.Random,
) -> list[dict[str, Array]]:
    """Return distinct values of the inputs at which the formulas seem to vanish, the most varied first.

    An input that is among the `inverted` formulas gets only invertible values. `p` is the characteristic.
    """
    generator = np.random.default_rng(source.getrandbits(32))
    modulus = p if 0 < p < _MODULUS else _MODULUS
    drawn = {x: _tiny((size(x.rows), size(x.columns)), traits, generator) for x, traits in inputs.items()}
    values = _evaluated(formulas, drawn, size, modulus)
    rejections = [values[formula].any(axis=(1, 2)) for formula in formulas if formula in values]
    if not rejections:
        return []
    # The determinants are tiny integers, so rounding gives them exactly.
    rejections += [
        np.rint(np.linalg.det(batch)) % modulus == 0 for x, batch in drawn.items() if x in inverted
    ]
    distinct: dict[bytes, dict[str, Array]] = {}
    for place in np.flatnonzero(~np.any(rejections, axis=0))[:_MOST_EXAMINED]:
        solution = {x.name: batch[place] for x, batch in drawn.items()}
        distinct[b"".join(value.tobytes() for value in solution.values())] = solution
    return sorted(distinct.values(), key=_variety, reverse=True)[:_MOST_KEPT]


def _variety(solution: Mapping[str, Array]) -> int:
    """Count the distinct non-zero inputs. Zero or equal ones solve most equations, and show little."""
    return len({value.tobytes() for value in solution.values() if value.any()})


def _tiny(shape: tuple[int, int], traits: Traits, generator: np.random.Generator) -> Array:
    """Draw a batch of matrices of 0, 1 and -1 that are diagonal, symmetric or skew as the traits say."""
    density = generator.choice(_DENSITIES, (_BATCH, 1, 1))
    signs = generator.choice((1, -1), (_BATCH, *shape))
    values = np.where(generator.random((_BATCH, *shape)) < density, signs, 0)
    if traits.diagonal:
        values *= np.eye(*shape, dtype=np.int64)
    if traits.sign:
        upper = np.triu(values, 1 if traits.sign < 0 else 0)
        values = upper + traits.sign * np.triu(values, 1).swapaxes(1, 2)
    return values


def _evaluated(
    formulas: Sequence[Formula], drawn: Mapping[Symbol, Array], size: Sizes, modulus: int
) -> dict[Formula, Array]:
    """Return the batch of values of each node that the sieve can compute."""
    values: dict[Formula, Array] = {x: batch % modulus for x, batch in drawn.items()}
    for node in nodes.walk(formulas):
        shape = size(node.shape[0]), size(node.shape[1])
        if node in values or max(shape) > _LARGEST_SIZE or not all(x in values for x in node.operands):
            continue
        value = _operation(node, [values[x] for x in node.operands], shape, modulus)
        if value is not None:
            values[node] = np.broadcast_to(value % modulus, (_BATCH, *shape))
    return values


def _operation(node: Formula, operands: list[Array], shape: tuple[int, int], modulus: int) -> Array | None:
    """Apply a node's operation to batches, or return `None` if it is not a polynomial that is known here."""
    match node:
        case nodes.Identity():
            return np.eye(*shape, dtype=np.int64)
        case nodes.Zero():
            return np.zeros(shape, dtype=np.int64)
        case nodes.Sum():
            return operands[0] + operands[1]
        case nodes.Difference():
            return operands[0] - operands[1]
        case nodes.Product():
            return operands[0] @ operands[1]
        case nodes.Multiple():
            return operands[0] * operands[1]
        case nodes.Scaled() if node.factor.denominator % modulus:
            return operands[0] * residue(node.factor, modulus)
        case nodes.Power() if 1 <= node.exponent <= _LARGEST_EXPONENT:
            power = operands[0]
            for _ in range(node.exponent - 1):
                power = power @ operands[0] % modulus
            return power
        case nodes.Transpose():
            return operands[0].swapaxes(1, 2)
        case nodes.Trace():
            return np.trace(operands[0], axis1=1, axis2=2).reshape(_BATCH, 1, 1)
        case nodes.Block():
            return np.block(node.arranged(operands))
    return None
