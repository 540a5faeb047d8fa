"""The small edits that can undo a slip at one place of a formula.

Each function yields the edits of one sort. None changes the shape of the part that it replaces.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple, TypeAlias

from gmpy2 import mpq

from formulab.formulas import Dim, Formula, desugar, eye, nodes, zeros
from formulab.formulas.nodes import Linearity
from formulab.verification.repairs.places import Occurrence, is_number
from formulab.verification.repairs.repair import Phrase

_USUAL_NUMBERS = [*map(mpq, range(1, 13)), *(mpq(1, k) for k in range(2, 7))]
_MOST_CELLS = 16  # Of a block matrix in which two cells may have changed places.
_SUPERSCRIPTS = nodes.Transpose | nodes.Inverse | nodes.PseudoInverse


class Correction(NamedTuple):
    """What is to stand at a place, and the words for that change."""

    new: Formula
    words: Phrase


class Vocabulary(NamedTuple):
    """What an edit may write: the claim's inputs, its dimensions, and its shorter compound parts."""

    letters: Sequence[Formula]
    dimensions: Sequence[Dim]
    parts: Sequence[Formula]


EditSort: TypeAlias = Callable[[Occurrence, Vocabulary], Iterator[Correction]]


def _instead(old: Formula, new: Formula) -> Phrase:
    return "with ", new, " in place of ", old


def _replacement(place: Occurrence, new: Formula) -> Correction:
    """Describe a replacement with the superscripts on it, as in "C⁻¹ in place of B⁻¹"."""
    shown = new
    while place.parent is not None and isinstance(place.above, _SUPERSCRIPTS):
        shown = place.parent_with(shown)
        place = place.parent
    return Correction(new, _instead(place.node, shown))


def _is_square_matrix(formula: Formula) -> bool:
    return formula.shape[0] == formula.shape[1] != 1


def _is_term(place: Occurrence) -> bool:
    """Tell whether a sign or a number would be written at this place, and not further out."""
    above = place.above
    if above is None or isinstance(above, nodes.Determinant):
        return True
    is_factor = above.linearity is Linearity.MULTILINEAR
    return not is_factor and not isinstance(above, _SUPERSCRIPTS | nodes.Scaled | nodes.Trace)


def negated(formula: Formula) -> Formula:
    """Return the negative, without writing two minus signs."""
    if isinstance(formula, nodes.Scaled):
        return formula.operand * -formula.factor
    return -formula


def _factors(place: Occurrence) -> list[Formula]:
    """List the factors of a whole product. A product that is part of a longer one has none of its own."""
    if isinstance(place.node, nodes.Product) and not isinstance(place.above, nodes.Product):
        return desugar.factors(place.node)
    return []


def _product(factors: Sequence[Formula], like: Formula) -> Formula | None:
    """Multiply factors, if they fit together and give this formula's shape."""
    fits = all(a.shape[1] == b.shape[0] for a, b in itertools.pairwise(factors))
    if not fits or (factors[0].shape[0], factors[-1].shape[1]) != like.shape:
        return None
    return desugar.product(factors, like.shape[0])


def signs(place: Occurrence, vocabulary: Vocabulary) -> Iterator[Correction]:
    """Change the sign of a term."""
    node = place.node
    if isinstance(node, nodes.Sum):
        yield Correction(node.left - node.right, ("with - in place of + before ", node.right))
    elif isinstance(node, nodes.Difference):
        yield Correction(node.left + node.right, ("with + in place of - before ", node.right))
    has_own_sign = isinstance(place.above, nodes.Sum | nodes.Difference) and place.position == 1
    is_signed = isinstance(node, nodes.Scaled) and node.factor < 0
    if is_signed or (_is_term(place) and not has_own_sign and not isinstance(node, nodes.Zero)):
        yield _replacement(place, negated(node))


def superscripts(place: Occurrence, vocabulary: Vocabulary) -> Iterator[Correction]:
    """Add or remove a transpose or an inverse, or exchange one for another."""
    node = place.node
    options: list[Formula] = []
    if isinstance(node, _SUPERSCRIPTS):
        base = node.operand
        options += [base, base.T, base.pinv()] if isinstance(node, nodes.Transpose) else [base, base.T]
        if base.shape[0] == base.shape[1]:
            options.append(base.inv())
    if node.shape[0] == node.shape[1] and not isinstance(node, nodes.Identity | nodes.Zero):
        # Adding a second transpose or inverse is removing the first, which is done at that one's place.
        beside = (node, place.above)
        is_symmetric = node.shape == (1, 1) or node.transposed() == node
        if not is_symmetric and not any(isinstance(x, nodes.Transpose) for x in beside):
            options.append(node.T)
        if not is_number(node) and not any(isinstance(x, nodes.Inverse) for x in beside):
            options.append(node.inv())
    for new in options:
        if new.shape == node.shape and new != node:
            yield _replacement(place, new)


def letters(place: Occurrence, vocabulary: Vocabulary) -> Iterator[Correction]:
    """Write another input, or the identity, for an input, an identity or a zero."""
    node = place.node
    if not isinstance(node, nodes.Symbol | nodes.Identity | nodes.Zero):
        return
    options = [letter for letter in vocabulary.letters if letter.shape == node.shape]
    # An input in a product that becomes I has been dropped, which is an edit of its own. Nobody writes I⁻¹.
    if node.shape[0] == node.shape[1] and not isinstance(place.above, nodes.Product | _SUPERSCRIPTS):
        options.append(eye(node.shape[0]))
    if isinstance(place.above, nodes.Block):
        options.append(zeros(*node.shape))
    for new in options:
        if new != node:
            yield _replacement(place, new)


def numbers(place: Occurrence, vocabulary: Vocabulary) -> Iterator[Correction]:
    """Change a coefficient, an exponent, or a dimension that is used as a number."""
    node = place.node
    options: list[Formula] = []
    match node:
        case nodes.Scaled(factor, operand):
            sign = -1 if factor < 0 else 1
            nearby = [factor + 1, factor - 1, 2 * factor, factor / 2]
            factors = [*(sign * number for number in _USUAL_NUMBERS), *nearby]
            options = [operand * number for number in factors if number != 0]
        case nodes.Power(base, exponent):
            options = [base**k for k in (exponent - 1, exponent + 1, 1, 2, 3) if k > 0]
        case nodes.Trace(nodes.Identity(Dim() as size)):
            options = [eye(other).trace() for other in (*vocabulary.dimensions, size + 1, size * size)]
        case nodes.Determinant(nodes.Multiple(base, nodes.Identity())):  # This is base ** size.
            options = [base**size for size in vocabulary.dimensions]
        case _ if _is_term(place) and not isinstance(node, nodes.Zero):
            options = [node * number for number in (2, mpq(1, 2), 3)]
    if isinstance(node, nodes.Symbol) and node.shape == (1, 1):
        options += [node**2, *(node**size for size in vocabulary.dimensions)]
    for new in options:
        if new != node:
            yield _replacement(place, new)


def swaps(place: Occurrence, vocabulary: Vocabulary) -> Iterator[Correction]:
    """Exchange two factors of a product, or two cells of a block matrix."""
    node = place.node
    factors = _factors(place)
    for i, j in itertools.combinations(range(len(factors)), 2):
        swapped = list(factors)
        swapped[i], swapped[j] = factors[j], factors[i]
        if swapped != factors and (new := _product(swapped, node)):
            yield Correction(new, ("with ", factors[i], " and ", factors[j], " exchanged"))
    is_grid = isinstance(node, nodes.Block) and len(node.operands) <= _MOST_CELLS
    if is_grid or isinstance(node, nodes.Kronecker):
        for i, j in itertools.combinations(range(len(node.operands)), 2):
            swapped = list(node.operands)
            a, b = swapped[i], swapped[j]
            if a != b and (a.shape == b.shape or not is_grid):
                swapped[i], swapped[j] = b, a
                yield Correction(nodes.with_operands(node, swapped), ("with ", a, " and ", b, " exchanged"))


def removals(place: Occurrence, vocabulary: Vocabulary) -> Iterator[Correction]:
    """Drop a factor or a term."""
    node = place.node
    factors = _factors(place)
    for k, factor in enumerate(factors):
        if new := _product(factors[:k] + factors[k + 1 :], node):
            yield Correction(new, ("without the factor ", factor))
    if isinstance(node, nodes.Multiple):
        yield Correction(node.operand, ("without the factor ", node.scalar))
    if isinstance(node, nodes.Sum | nodes.Difference):
        yield Correction(node.left, ("without the term ", node.right))
        if not isinstance(node.left, nodes.Sum | nodes.Difference):  # That would be several terms.
            rest = node.right if isinstance(node, nodes.Sum) else negated(node.right)
            yield Correction(rest, ("without the term ", node.left))


def _short_formulas(vocabulary: Vocabulary) -> list[Formula]:
    """List the inputs, and their transposes and inverses."""
    found = list(vocabulary.letters)
    found += [letter.T for letter in vocabulary.letters if nodes.kind(letter).transposed() != letter]
    found += [letter.inv() for letter in vocabulary.letters if letter.shape[0] == letter.shape[1]]
    return found


def insertions(place: Occurrence, vocabulary: Vocabulary) -> Iterator[Correction]:
    """Put in a factor or a term that was left out, if it is A, Aᵀ or A⁻¹ or occurs elsewhere in the claim."""
    node = place.node
    if isinstance(node, nodes.Zero):
        return
    short = [*_short_formulas(vocabulary), *vocabulary.parts]
    is_first_factor = not (isinstance(place.above, nodes.Product) and place.position == 1)
    if not isinstance(node, nodes.Product):  # A product gets its new factor beside one of its own.
        for extra in short:
            if _is_square_matrix(extra) and extra.shape[0] == node.shape[1]:
                yield Correction(node @ extra, _instead(node, node @ extra))
            if _is_square_matrix(extra) and extra.shape[1] == node.shape[0] and is_first_factor:
                yield Correction(extra @ node, _instead(node, extra @ node))
    if _is_term(place):
        for extra in short:
            if extra.shape == (1, 1):
                yield Correction(extra * node, _instead(node, extra * node))
    is_whole_sum = not isinstance(place.above, nodes.Sum | nodes.Difference)
    if is_whole_sum and not isinstance(node, nodes.Identity):
        for extra in [*short, eye(node.shape[0])]:
            if extra.shape == node.shape:
                yield Correction(node + extra, _instead(node, node + extra))
                yield Correction(node - extra, _instead(node, node - extra))


def other_blocks(place: Occurrence, vocabulary: Vocabulary) -> Iterator[Correction]:
    """Write any block that a reduction usually has, in place of one of its blocks."""
    node = place.node
    if place.parent is None:
        inputs = [x for x in _short_formulas(vocabulary) if not isinstance(x, nodes.Inverse)]
        options = [*inputs, eye(node.shape[0])]
        for new in [zeros(*node.shape), *options, *map(negated, options)]:
            if new.shape == node.shape and new != node:
                yield Correction(new, _instead(node, new))


SMALLEST_EDITS: Sequence[EditSort] = (signs, superscripts, letters, numbers, swaps, removals)
"""The edits of one symbol or two, the commonest slips first."""
