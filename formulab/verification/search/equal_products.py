"""Lemmas for a claim that has products of determinants inside it, as terms or as factors of a matrix.

The decision by gradients takes one product on each side, so it does not see that det M − det X det Y is 0.
Here the claim's 1×1 parts that have the same or opposite values at a random point are guessed to be so.
Each guess is decided by its gradient, and a derivation proves the claim from those that hold.
"""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Iterator, Mapping
from functools import partial

from formulab.fields import Matrix
from formulab.formulas import Formula, nodes
from formulab.formulas.value_cache import ValueCache
from formulab.verification.checker.claim import Claim, Equation
from formulab.verification.checker.proofs import Lemma, LemmasProof
from formulab.verification.search.gradient_search import GradientSearch, symmetry_assumptions
from formulab.verification.search.lemma_chain import LemmaChain

_MAX_GUESSES = 20


def _equations_at_the_point(claim: Claim, values: ValueCache) -> Iterator[Equation]:
    """Yield equations a = ±b between 1×1 parts that are not zero, of which one has a determinant."""
    with_determinant: set[Formula] = set()
    with_value: dict[Matrix, list[Formula]] = defaultdict(list)
    for node in nodes.walk(claim.formulas()):
        if isinstance(node, nodes.Determinant) or not with_determinant.isdisjoint(node.operands):
            with_determinant.add(node)
        value = values.get(node) if node.shape == (1, 1) else None
        if value is None or value.is_zero():
            continue
        # Some values agree by chance, as (−1)ⁿ and 1 do, so each earlier part gets its own guess.
        for other in with_value[value]:
            if with_determinant & {node, other}:
                yield node, other
        for other in with_value[-value]:
            if with_determinant & {node, other} and node != -other:
                yield node, -other
        with_value[value].append(node)


def _lemma(within: Claim, equation: Equation, sizes: Mapping[str, int]) -> Lemma | None:
    """Decide a guess by its gradient."""
    lhs, rhs = equation
    claim = Claim(lhs, rhs, symmetry_assumptions(within), within.field)
    proof = GradientSearch(claim, sizes, steps=0).run()
    if isinstance(proof, LemmasProof):
        (lemma,) = proof.lemmas
        return lemma
    return None if proof is None else Lemma(equation, claim.assume, proof)


def prove(chain: LemmaChain, values: ValueCache, sizes: Mapping[str, int]) -> bool:
    """Prove the chain's claim, given sizes at which it is defined."""
    found = itertools.islice(_equations_at_the_point(chain.claim, values), _MAX_GUESSES)
    equations = [equation for equation in found if set(equation) != set(chain.goal)]
    lemmas = {equation: _lemma(chain.claim, equation, sizes) for equation in equations}
    proved = {equation: lemma for equation, lemma in lemmas.items() if lemma is not None}

    def use(lemma: Lemma) -> bool:
        chain.lemmas.append(lemma)
        return True

    guesses = [chain.guess(equation, partial(use, lemma)) for equation, lemma in proved.items()]
    return bool(guesses) and chain.prove(chain.goal, [*chain.claim.assume, *guesses])
