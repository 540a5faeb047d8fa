"""A matrix is the pseudo-inverse if it meets Penrose's equations, which are easier to derive than that."""

from __future__ import annotations

import functools
from collections.abc import Iterator

from formulab.formulas import Formula, nodes
from formulab.verification.checking.claim import Claim
from formulab.verification.checking.laws import penrose
from formulab.verification.search.chains import LemmaChain


def _inverted(claim: Claim, x: Formula) -> Iterator[Formula]:
    """Yield what x is the pseudo-inverse of: by its kind, or by the assumptions."""
    if isinstance(x, nodes.PseudoInverse):
        yield x.operand
    assumed = {frozenset(equation) for equation in claim.assume}
    for a in dict.fromkeys(side for equation in claim.assume for side in equation):
        if a.shape == x.shape[::-1] and all(frozenset(pair) in assumed for pair in penrose(a, x)):
            yield a


def prove(chain: LemmaChain) -> bool:
    """Prove a claim of which one side is a pseudo-inverse."""
    claim = chain.claim
    assert isinstance(claim.rhs, Formula)
    for x, other in ((claim.lhs, claim.rhs), (claim.rhs, claim.lhs)):
        for a in _inverted(claim, x):
            about = [pair for pair in claim.assume if x in nodes.walk(pair)]
            rest = [pair for pair in claim.assume if pair not in about]
            guesses = [
                chain.guess(pair, functools.partial(chain.prove, pair, rest)) for pair in penrose(a, other)
            ]
            if chain.prove((claim.lhs, claim.rhs), about + guesses, [a, other]):
                return True
    return False
