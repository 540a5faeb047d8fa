"""One attempt on a claim: rewrite it into atoms, and derive what it has become.

The derivation is given the assumptions, the inverses that density has added, and the relations between the
atoms. Only once it succeeds are the rules and relations that it rests on proved.
"""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from typing import cast

from formulab.formulas import Formula, nodes, zeros
from formulab.verification.checker.claim import Equation
from formulab.verification.checker.laws.determinants import NilpotentLaw
from formulab.verification.checker.proofs import Lemma, SubstitutionProof
from formulab.verification.search.density import atom_relations
from formulab.verification.search.density.block_rules import BlockRules
from formulab.verification.search.density.rewriter import AtomRewriter, rewritable_parts
from formulab.verification.search.density.rule_book import RuleBook, proof_by_laws
from formulab.verification.search.density.submatrices import are_separate
from formulab.verification.search.lemma_chain import LemmaChain

_NILPOTENT_EXPONENT = 6  # Enough for Aᵏ = 0 up to this k. A higher power of a sum has too many terms.


def prove(book: RuleBook, blocks: BlockRules, value_of: atom_relations.Evaluation) -> bool:
    """Rewrite the claim, derive what it becomes, and then prove the rules that were used."""
    chain = book.chain
    rewriter = AtomRewriter(book, blocks)
    goal, used = rewriter.rewritten(chain.goal)
    related = [rewriter.value_of(part) for part in _parts_left_as_written(goal, chain.claim.assume)]
    related += atom_relations.relations(book, blocks, rewriter, value_of)
    related = [(lhs, rhs) for lhs, rhs in related if lhs != rhs]
    given = [*book.inverter.claim.assume, *related]
    if goal[0] != goal[1] and not _derive(chain, goal, given, rewriter.atoms):
        return False
    if not used and goal[0] != goal[1]:
        return True
    return chain.add(Lemma(chain.goal, (*used, goal), SubstitutionProof()))


def _derive(chain: LemmaChain, goal: Equation, given: Sequence[Equation], atoms: Sequence[Formula]) -> bool:
    """Derive the rewritten claim. Assumptions can make a matrix singular, and then two more ways may help."""
    if chain.prove(goal, given, hidden=_free_slices([goal, *given])):
        return True
    if not chain.claim.assume or chain.out_of_steps:
        return False
    # A u = 0 gives det(A) u = adj(A) A u = 0. The equation x = x brings in the laws of x.
    adjugates = [(atom.adjugate(), atom.adjugate()) for atom in atoms if isinstance(atom, nodes.Symbol)]
    if adjugates and chain.prove(goal, [*given, *adjugates]):
        return True
    # A A = 0 gives only (det A)² = 0.
    lhs, rhs = goal
    if lhs.shape != (1, 1):
        return False
    power = (lhs - rhs) ** _NILPOTENT_EXPONENT, zeros(1, 1)
    return chain.prove(power, given) and chain.add(Lemma(goal, (power,), proof_by_laws(NilpotentLaw(0))))


def _parts_left_as_written(goal: Equation, assume: Sequence[Equation]) -> list[Formula]:
    """List the determinants and adjugates that are not rewritten: in assumptions and under inverses."""
    found: list[Formula] = []
    roots = [side for equation in assume for side in equation]
    for node in nodes.walk([*goal, *roots]):
        if node.can_be_undefined:
            roots += node.operands
        elif isinstance(node, nodes.Adjugate):  # The law of an adjugate mentions this determinant.
            found.append(node.operand.det())
    found += rewritable_parts(roots)
    return list(dict.fromkeys(found))


def _free_slices(equations: Sequence[Equation]) -> list[Formula]:
    """List the slices of inputs that occur only in separate pieces. Those can count as inputs."""

    def is_piece(node: Formula) -> bool:
        return isinstance(node, nodes.Slice) and isinstance(node.operand, nodes.Symbol)

    parts = nodes.walk([side for equation in equations for side in equation], is_piece)
    pieces = [part for part in parts if isinstance(part, nodes.Slice) and is_piece(part)]
    entangled: set[Formula] = {part for part in parts if isinstance(part, nodes.Symbol)}
    for a, b in itertools.combinations(pieces, 2):
        if a.operand == b.operand and not are_separate(a, b):
            entangled.add(a.operand)
    return [
        piece
        for piece in pieces
        if piece.operand not in entangled and not cast("nodes.Symbol", piece.operand).promises
    ]
