"""Proving a claim that adds determinants, has adjugates, or has determinants under assumptions.

The determinants and adjugates are rewritten into *atoms*, the determinants that no rule takes apart
(`rewriter.py`). That may use inverses which the claim does not have: an identity that holds on the dense set
where a matrix is invertible holds everywhere (`inversions.py`). A derivation then proves the rewritten claim,
from the assumptions and from relations between the atoms (`atom_relations.py`).

A matrix such as XᵀX may be singular at all inputs of some size, so that density cannot invert it. If the
proof needs that, the matrix is replaced by a new input, and the claim follows from the more general one.

| File | Holds |
| --- | --- |
| `rewritten_claim.py` | One attempt, from the rewriting to the last derivation |
| `rewriter.py` | The rewriting of a formula, by one rule for each determinant and adjugate |
| `factor_rules.py`, `block_rules.py` | The rules for determinants |
| `rule_book.py` | The lemma that proves a rule |
| `submatrices.py` | Where a matrix is cut, and its blocks |
| `inversions.py` | The search for the reason why a matrix may be inverted |
| `atom_relations.py` | Relations between the determinants that are left |
"""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from formulab.fields import Matrix
from formulab.formulas import Formula, analysis, nodes
from formulab.formulas.value_cache import ValueCache
from formulab.verification.checker.claim import Claim, Equation
from formulab.verification.checker.proofs import DensityProof, Lemma, LemmasProof, SubstitutionProof
from formulab.verification.checker.substitution import substituted
from formulab.verification.search.density import atom_relations, rewritten_claim
from formulab.verification.search.density.block_rules import BlockRules
from formulab.verification.search.density.inversions import Inverter
from formulab.verification.search.density.rewriter import rewritable_parts
from formulab.verification.search.density.rule_book import RuleBook
from formulab.verification.search.lemma_chain import LemmaChain

_MAX_NODES = 400  # A larger claim would outgrow the derivation.


@dataclass
class _Outcome:
    """What the attempts on one claim have found.

    Attributes:
        proof: Its proof, if any.
        refused: The matrices that could not be inverted.
        stuck: The matrices that have one of those for a block, each with its form in blocks.
    """

    proof: DensityProof | None = None
    refused: list[Formula] = field(default_factory=list)
    stuck: dict[Formula, Formula] = field(default_factory=dict)


def prove(chain: LemmaChain, values: ValueCache) -> bool:
    """Prove the chain's claim, if it has determinants or adjugates."""
    claim = chain.claim
    parts = nodes.walk(claim.formulas())
    if len(parts) > _MAX_NODES or not any(isinstance(x, nodes.Determinant | nodes.Adjugate) for x in parts):
        return False
    outcome = _search(chain, claim, values.get)
    if outcome.proof is None:
        return _prove_more_generally(chain, outcome, values)
    if not outcome.proof.inversions:
        return chain.adopt(claim, LemmasProof(outcome.proof.lemmas))
    return chain.add(Lemma(chain.goal, claim.assume, outcome.proof))


def _prove_more_generally(chain: LemmaChain, failure: _Outcome, values: ValueCache) -> bool:
    """Put new inputs in place of the matrices that could not be inverted, and try again."""
    claim = chain.claim
    book = RuleBook(chain, Inverter(claim, chain.modulus, chain.sizes))
    in_goal = rewritable_parts(chain.goal)
    regrouped = [
        (matrix.det(), book.by_law(matrix, grid, law=None))
        for matrix, grid in failure.stuck.items()
        if matrix != grid and matrix.det() in in_goal
    ]
    lhs, rhs = (substituted(side, regrouped) for side in chain.goal)
    parts = set(nodes.walk([lhs, rhs]))
    hidden = [x for x in dict.fromkeys(failure.refused) if x in parts and not isinstance(x, nodes.Symbol)]
    if not hidden:
        return False
    guesses = [chain.guess(equation) for equation in _equal_or_transposed(hidden, values)]
    general, meanings = chain.generalised(Claim(lhs, rhs, (*claim.assume, *guesses), claim.field), hidden)
    assert isinstance(general.rhs, Formula)
    proof = _search(chain, general, _values_through(meanings, values)).proof
    if proof is None:
        return False
    if not chain.add(Lemma((general.lhs, general.rhs), general.assume, proof, tuple(meanings.items()))):
        return False
    return not regrouped or chain.add(Lemma(chain.goal, (*regrouped, (lhs, rhs)), SubstitutionProof()))


def _equal_or_transposed(matrices: Sequence[Formula], values: ValueCache) -> Iterator[Equation]:
    """Yield the equations X = Y and Xᵀ = Y that hold at the point. New inputs would lose them."""
    for x, y in itertools.combinations_with_replacement(matrices, 2):
        if x.shape != y.shape or values.get(x) is None:
            continue
        if x != y and values.get(x) == values.get(y):
            yield x, y
        elif values.get(x.T) == values.get(y):
            yield x.T, y


def _values_through(
    meanings: Mapping[Formula, Formula], values: ValueCache
) -> Callable[[Formula], Matrix | None]:
    """Return the evaluation of formulas in new inputs, each of which has the value of its meaning."""
    return lambda formula: values.get(analysis.substitutions([formula], meanings)[formula])


def _search(outer: LemmaChain, claim: Claim, value_of: atom_relations.Evaluation) -> _Outcome:
    """Try to prove a claim with block matrices eliminated from the first block, and then from the last."""
    failure = _Outcome()
    for last_pivot_first in (False, True):
        chain = outer.for_claim(claim)
        inverter = Inverter(claim, chain.modulus, chain.sizes)
        book = RuleBook(chain, inverter)
        blocks = BlockRules(book, last_pivot_first=last_pivot_first)
        if rewritten_claim.prove(book, blocks, value_of):
            return _Outcome(DensityProof(tuple(inverter.inversions), tuple(chain.lemmas)))
        outer.out_of_steps |= chain.out_of_steps
        failure.refused += inverter.refused
        failure.stuck |= blocks.stuck
        if not blocks.had_choice_of_pivot:
            break
    return failure
