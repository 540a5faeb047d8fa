"""Trying thousands of tiny matrices of 0, 1 and -1 at once, for polynomial equations that nothing solves."""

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

MAX_ENTRIES = 27
_BATCH, _LARGEST, _KEPT = 20_000, 8, 256
# Over Q and large fields the sieve works modulo this prime, at which no product overflows 64 bits.
_MODULUS = 1_000_003


def price(formulas: Sequence[Formula], size: Sizes) -> int:
    """Estimate the steps that sieving takes."""
    return sum(
        _BATCH * min(max(map(size, node.shape)), _LARGEST) ** 2 // 100 for node in nodes.walk(formulas)
    )


def _value(node: Formula, below: list[Array], shape: tuple[int, int], modulus: int) -> Array | None:
    match node:
        case nodes.Identity() | nodes.Zero():
            return np.eye(*shape, dtype=np.int64) * isinstance(node, nodes.Identity)
        case nodes.Sum():
            return below[0] + below[1]
        case nodes.Difference():
            return below[0] - below[1]
        case nodes.Product():
            return below[0] @ below[1]
        case nodes.Multiple():
            return below[0] * below[1]
        case nodes.Scaled() if node.factor.denominator % modulus:
            return below[0] * residue(node.factor, modulus)
        case nodes.Power() if 1 <= node.exponent <= _LARGEST:
            power = below[0]
            for _ in range(node.exponent - 1):
                power = power @ below[0] % modulus
            return power
        case nodes.Transpose():
            return below[0].swapaxes(1, 2)
        case nodes.Trace():
            return np.trace(below[0], axis1=1, axis2=2)[:, None, None]
        case nodes.Block():
            return np.block(node.arranged(below))
    return None


def _tiny(shape: tuple[int, int], traits: Traits, generator: np.random.Generator) -> Array:
    density = generator.choice((0.4, 0.67, 0.67), (_BATCH, 1, 1))
    values = generator.choice((1, -1), (_BATCH, *shape)) * (generator.random((_BATCH, *shape)) < density)
    if traits.diagonal:
        values *= np.eye(*shape, dtype=np.int64)
    if traits.sign:
        values = np.triu(values, int(traits.sign < 0)) + traits.sign * np.triu(values, 1).swapaxes(1, 2)
    return values


def sieve(
    formulas: Sequence[Formula],
    inputs: Mapping[Symbol, Traits],
    inverted: Collection[Formula],
    size: Sizes,
    p: int,
    source: random.Random,
) -> list[dict[str, Array]]:
    """Return distinct values of the inputs at which the polynomials among the formulas seem to vanish."""
    generator, modulus = np.random.default_rng(source.getrandbits(32)), p if 0 < p < _MODULUS else _MODULUS
    drawn = {x: _tiny((size(x.rows), size(x.columns)), traits, generator) for x, traits in inputs.items()}
    known: dict[Formula, Array] = {x: value % modulus for x, value in drawn.items()}
    for node in nodes.walk(formulas):
        shape = size(node.shape[0]), size(node.shape[1])
        if node in known or max(shape) > _LARGEST or not all(x in known for x in node.operands):
            continue
        if (value := _value(node, [known[x] for x in node.operands], shape, modulus)) is not None:
            known[node] = np.broadcast_to(value % modulus, (_BATCH, *shape))
    if not (rests := [known[formula].any(axis=(1, 2)) for formula in formulas if formula in known]):
        return []
    # The determinants are tiny integers, so rounding gives them exactly.
    rests += [np.rint(np.linalg.det(value)) % modulus == 0 for x, value in drawn.items() if x in inverted]
    hits = (
        {x.name: value[i] for x, value in drawn.items()}
        for i in np.flatnonzero(~np.any(rests, axis=0))[: 4 * _KEPT]
    )
    distinct = {b"".join(value.tobytes() for value in hit.values()): hit for hit in hits}
    # A zero input or two equal ones solve most equations, and show little.
    return sorted(distinct.values(), key=lambda hit: -len({v.tobytes() for v in hit.values() if v.any()}))[
        :_KEPT
    ]
