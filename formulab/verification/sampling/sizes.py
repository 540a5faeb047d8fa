"""The sizes at which a claim is tested.

A claim speaks of all sizes, and may be false only at large ones or in certain proportions. Each function here
lists the sizes that catch one kind of error. A choice of sizes is a dict from dimension to number.
"""

from __future__ import annotations

import itertools
import random
from collections.abc import Iterator, Mapping, Sequence

from formulab.constructions import BlockSystem
from formulab.formulas import Dim, Formula, analysis, nodes, zeros
from formulab.formulas.dimensions import constant, names_of, terms_of
from formulab.formulas.size_counter import SizeCounter
from formulab.verification.checker.claim import Claim, vanishing

_SMALL = (1, 2, 3)
_MOST_NAMES_IN_FULL = 3  # With more dimensions, only a sample of the small combinations is tried.
_SAMPLED_COMBINATIONS = 24
_LARGEST_CHARACTERISTIC = 128  # Beyond this, sizes near the characteristic are too dear to test.
_LARGEST_OTHER_RESIDUE = 12  # Besides p − 1, p and p + 1, the sizes up to this one are tried.
_VARIED_NAMES = 4  # At each large size, so many dimensions get a turn to differ from the rest.
_FIRST_LARGE, _LAST_CONSECUTIVE = 4, 6  # From the latter on, sizes grow by half.


def sized_formulas(claim: Claim) -> list[Formula]:
    """Return a claim's formulas, and a zero matrix for each dimension that none of them mentions.

    A reduction stores only the blocks that are not zero, so a block row of zeros can have a height that
    occurs nowhere else. A point must give that dimension a size too.
    """
    formulas = claim.formulas()
    if not isinstance(claim.rhs, BlockSystem):
        return formulas
    mentioned = set(analysis.dimension_names(formulas))
    columns = [zeros(size, 1) for size in dict.fromkeys([*claim.rhs.heights, *claim.rhs.widths])]
    return formulas + [column for column in columns if set(analysis.dimension_names([column])) - mentioned]


def small_sizes(names: Sequence[str], source: random.Random) -> list[dict[str, int]]:
    """Return sizes from 1 to 3, the smallest first: every combination, or a sample of them."""
    if len(names) <= _MOST_NAMES_IN_FULL:
        combinations = set(itertools.product(_SMALL, repeat=len(names)))
    else:
        combinations = {(size,) * len(names) for size in _SMALL}
        combinations |= {tuple(source.choices(_SMALL, k=len(names))) for _ in range(_SAMPLED_COMBINATIONS)}
    ordered = sorted(combinations, key=lambda sizes: (sum(sizes), sizes))
    return [dict(zip(names, sizes, strict=True)) for sizes in ordered]


def raised_for_witness(sizes: Mapping[str, int], symbolic: Sequence[Dim]) -> dict[str, int]:
    """Raise dimensions until none of the symbolic sizes is 0, as n − 1 is at n = 1."""
    raised = dict(sizes)
    while empty := vanishing(symbolic, raised):
        for name in names_of(empty[0]):
            raised[name] += 1
    return raised


def fitting_sizes(formulas: Sequence[Formula]) -> list[dict[str, int]]:
    """Set every dimension to each fixed size above 3 in turn. A claim may have no value below those."""
    names = analysis.dimension_names(formulas)
    if not names:
        return []
    fixed = {constant(size) for node in nodes.walk(formulas) for size in node.shape}
    return [dict.fromkeys(names, size) for size in sorted(fixed) if size > max(_SMALL)]


def residue_sizes(formulas: Sequence[Formula], p: int) -> list[dict[str, int]]:
    """Return sizes in the classes modulo a small characteristic p that the small sizes miss.

    The trace of I is n modulo p, as is (vec I)ᵀ vec I. So a claim that can count a dimension may fail in
    one class only.
    """
    can_count = analysis.has(nodes.Trace | nodes.Ones | nodes.Determinant | nodes.Reshape, formulas)
    if not 0 < p <= _LARGEST_CHARACTERISTIC or not can_count:
        return []
    names = analysis.dimension_names(formulas)
    others = range(max(_SMALL) + 1, min(p, _LARGEST_OTHER_RESIDUE + 1))
    sizes = dict.fromkeys([p, p + 1, p - 1, *others])
    found = [dict.fromkeys(names, size) for size in sizes]
    if len(names) > 1:
        found += [_one_apart(names, name, size, rest=2) for size in sizes for name in names]
    return found


def growing_sizes(formulas: Sequence[Formula], source: random.Random) -> Iterator[dict[str, int]]:
    """Yield growing sizes, first all equal and then in many proportions.

    A non-zero expression in square matrices is non-zero at some size that is linear in its length
    (Amitsur–Levitzki for polynomials, Derksen–Makam with inverses). So sizes climb to twice the
    number of leaves, and past every fixed dimension, for as long as the caller's budget lasts.
    """
    names = analysis.dimension_names(formulas)
    if not names:
        return
    for size in _growing(_largest_size(formulas)):
        yield dict.fromkeys(names, size)
        if len(names) == 1:
            continue
        for name in source.sample(names, min(len(names), _VARIED_NAMES)):
            yield _one_apart(names, name, size, rest=max(1, size // 4))
            yield _one_apart(names, name, size // 2, rest=size)
        yield {name: source.randint(1, size) for name in names}


def _largest_size(formulas: Sequence[Formula]) -> int:
    """Return the size at which `growing_sizes` stops."""
    leaves = sum(map(SizeCounter(expand_powers=True), formulas))
    dimensions = {size for node in nodes.walk(formulas) for size in node.shape}
    largest_fixed = max(map(constant, dimensions))
    largest_multiple = max(sum(terms_of(size).values()) for size in dimensions)  # 3 for 2n + m.
    return max(2 * leaves, 2 * largest_fixed + 2, 3 * largest_multiple)


def _growing(top: int) -> Iterator[int]:
    size = _FIRST_LARGE
    yield size
    while size < top:
        size = min(top, size + 1 if size < _LAST_CONSECUTIVE else size * 3 // 2)
        yield size


def _one_apart(names: Sequence[str], name: str, size: int, rest: int) -> dict[str, int]:
    """Give one dimension this size, and all the others the size `rest`."""
    return {**dict.fromkeys(names, rest), name: size}
