"""Square matrices that a claim has only in blocks.

If P₁Q₁ = I, P₂Q₂ = I and P₁Q₂ = 0, then [Q₁ Q₂] has a left inverse. If it is square, that is a right
inverse too, which no rewriting of the blocks alone could show.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator

from formulab.formulas import Formula, block, desugar, eye, nodes
from formulab.verification.checking.claim import Claim, Equation
from formulab.verification.search.chains import Chain
from formulab.verification.search.determinants import splits, summands
from formulab.verification.search.values import Values

_MOST_PAIRS, _MOST_GUESSES = 60, 2


def _halves(claim: Claim) -> Iterator[Equation]:
    """Yield pairs (P, Q) whose product may be an identity."""
    for z in nodes.walk(claim.formulas()):
        if isinstance(z, nodes.Inverse):
            yield from ((z @ p, q) for p, q in splits(z.operand))
    for lhs, rhs in claim.assume:
        terms = summands(lhs - rhs)
        ones = [sign for sign, term in terms if isinstance(term, nodes.Identity)]
        products = [(sign, term) for sign, term in terms if not isinstance(term, nodes.Identity | nodes.Zero)]
        if len(ones) != 1 or not 0 < len(products) <= 3:
            continue
        for chosen in itertools.product(*(splits(term) for _, term in products)):
            left, right = (
                [p for p, _ in chosen],
                [-sign / ones[0] * q for (sign, _), (_, q) in zip(products, chosen, strict=True)],
            )
            if len(chosen) == 1:
                yield left[0], right[0]
                continue
            yield block([left]), block([[q] for q in right])
            if len(chosen) == 2:  # The other row and column of [[a, ∓b], [b, a]], as for a + b√∓1.
                for sign in (-1, 1):
                    yield block([[sign * left[1], left[0]]]), block([[sign * right[1]], [right[0]]])


def prove(chain: Chain, values: Values) -> bool:
    """Prove the chain's claim with the help of a square matrix put together from its parts."""
    claim = chain.claim
    assert isinstance(claim.rhs, Formula)
    found = ((p, q) for p, q in dict.fromkeys(_halves(claim)) if p.shape[0] != p.shape[1])
    halves = list(
        itertools.islice(((p, q) for p, q in found if values.is_identity(values[p @ q])), _MOST_PAIRS)
    )
    guesses: list[Equation] = []
    for group in itertools.chain(itertools.permutations(halves, 2), itertools.permutations(halves[:12], 3)):
        size = sum(p.shape[0] for p, _ in group)
        if len(guesses) == _MOST_GUESSES or any(p.shape[1] != size for p, _ in group):
            continue
        if not all((values[p] @ values[q]).is_zero() for (p, _), (_, q) in itertools.combinations(group, 2)):
            continue
        rows: list[Formula] = []
        for p, _ in group:  # Take out of each row what it sees of the earlier columns.
            seen = [q @ row for row, (_, q) in zip(rows, group, strict=False) if not values[p @ q].is_zero()]
            rows.append(desugar.product([p, eye(size) - sum(seen[1:], seen[0])], size) if seen else p)
        guesses.append(
            chain.guess((block([[row] for row in rows]) @ block([[q for _, q in group]]), eye(size)))
        )
        if chain.prove((claim.lhs, claim.rhs), [*claim.assume, guesses[-1]]):
            return True
    return False
