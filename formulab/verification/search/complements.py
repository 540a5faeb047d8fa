"""Lemmas about square matrices that a claim has only in blocks.

If P₁Q₁ = I, P₂Q₂ = I and P₁Q₂ = 0, then [Q₁ Q₂] has a left inverse. If it is square, that is a right
inverse too, which no rewriting of the blocks alone could show. For example, Q₁Q₁ᵀ + Q₂Q₂ᵀ = I follows in
this way for the two parts of an orthonormal basis.

So this file looks for wide matrices P with P Q = I, stacks two or three of them into a square matrix, and
offers the block equation as a guess. The derivation then swaps its two factors.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from formulab.formulas import Formula, block, desugar, eye, nodes
from formulab.formulas.value_cache import ValueCache
from formulab.verification.checker.claim import Claim, Equation
from formulab.verification.search.lemma_chain import LemmaChain
from formulab.verification.search.terms import factorisations, summands

_MAX_PRODUCTS = 3  # In an assumption P₁Q₁ + P₂Q₂ + … = I that is read as one product of block matrices.
# All ordered pairs and triples of one-sided inverses are tried, so their number is limited.
_MAX_FOR_PAIRS = 60
_MAX_FOR_TRIPLES = 12
_MAX_GUESSES = 2  # Each costs a whole derivation of the claim.


class _OneSidedInverse(NamedTuple):
    """Matrices that may have p q = I."""

    p: Formula
    q: Formula


def _candidates(claim: Claim) -> Iterator[_OneSidedInverse]:
    """Yield the one-sided inverses that the claim's inverses and assumptions suggest."""
    for node in nodes.walk(claim.formulas()):
        if isinstance(node, nodes.Inverse):
            for left, right in factorisations(node.operand):
                yield _OneSidedInverse(node @ left, right)
    for lhs, rhs in claim.assume:
        yield from _candidates_from_assumption(lhs - rhs)


def _candidates_from_assumption(zero: Formula) -> Iterator[_OneSidedInverse]:
    """Read P₁Q₁ + P₂Q₂ = I as [P₁ P₂] [Q₁; Q₂] = I, for each way to split each product in two."""
    terms = summands(zero)
    identities = [term for term in terms if isinstance(term.formula, nodes.Identity)]
    products = [term for term in terms if not isinstance(term.formula, nodes.Identity | nodes.Zero)]
    if len(identities) != 1 or not 0 < len(products) <= _MAX_PRODUCTS:
        return
    weights = [-term.number / identities[0].number for term in products]
    for splits in itertools.product(*(factorisations(term.formula) for term in products)):
        ps = [p for p, _ in splits]
        qs = [weight * q for weight, (_, q) in zip(weights, splits, strict=True)]
        if len(splits) == 1:
            yield _OneSidedInverse(ps[0], qs[0])
            continue
        yield _OneSidedInverse(block([ps]), block([[q] for q in qs]))
        if len(splits) == 2:  # The other row and column of [[a, ∓b], [b, a]], the matrix of a + b√∓1.
            for sign in (-1, 1):
                yield _OneSidedInverse(block([[sign * ps[1], ps[0]]]), block([[sign * qs[1]], [qs[0]]]))


def _one_sided_inverses(claim: Claim, values: ValueCache) -> Iterator[_OneSidedInverse]:
    """Yield the candidates that are not square, and have p q = I at the point."""
    for p, q in dict.fromkeys(_candidates(claim)):
        rows, columns = p.shape
        if rows != columns:
            product = values[p @ q]
            if product == product.field.identity(product.shape[0]):
                yield _OneSidedInverse(p, q)


def _fill_a_square(group: Sequence[_OneSidedInverse], values: ValueCache) -> bool:
    """Tell whether the p stack into a square matrix, and each p times each later q is zero at the point."""
    size = sum(p.shape[0] for p, _ in group)
    if any(p.shape[1] != size for p, _ in group):
        return False
    return all(
        (values[first.p] @ values[later.q]).is_zero() for first, later in itertools.combinations(group, 2)
    )


def _block_equation(group: Sequence[_OneSidedInverse], values: ValueCache) -> Equation:
    """Return [R₁; R₂; …] [Q₁ Q₂ …] = I, where Rₖ = Pₖ (I - Σ Qⱼ Rⱼ) is Pₖ made to vanish on earlier Qⱼ."""
    size = group[0].p.shape[1]
    rows: list[Formula] = []
    for p, _ in group:
        projections = [
            earlier.q @ row
            for earlier, row in zip(group, rows, strict=False)
            if not values[p @ earlier.q].is_zero()
        ]
        if projections:
            p = desugar.product([p, eye(size) - sum(projections[1:], projections[0])], size)
        rows.append(p)
    return block([[row] for row in rows]) @ block([[q for _, q in group]]), eye(size)


def prove(chain: LemmaChain, values: ValueCache) -> bool:
    """Prove the chain's claim with the help of a square matrix put together from its parts."""
    inverses = list(itertools.islice(_one_sided_inverses(chain.claim, values), _MAX_FOR_PAIRS))
    pairs = itertools.permutations(inverses, 2)
    triples = itertools.permutations(inverses[:_MAX_FOR_TRIPLES], 3)
    squares = (group for group in itertools.chain(pairs, triples) if _fill_a_square(group, values))
    for group in itertools.islice(squares, _MAX_GUESSES):
        guess = chain.guess(_block_equation(group, values))
        if chain.prove(chain.goal, [*chain.claim.assume, guess]):
            return True
    return False
