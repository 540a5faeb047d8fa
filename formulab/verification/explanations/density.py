"""Wording a proof that rewrites determinants: its rules, their substitution, and its use of density.

Such a proof has many small lemmas. As derivations they would take several lines each, where a reader wants
one: the determinant, its new form, and the name of the law. A *rule* here is such an equation det M = …, and
an *inversion* is the reason why a matrix may be taken to be invertible (`checker/density.py`).
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TypeAlias

from formulab.formulas import Formula, analysis, nodes
from formulab.verification.checker import density
from formulab.verification.checker.claim import Claim
from formulab.verification.checker.laws.determinants import DetEqualLaw, DetScalarLaw, NilpotentLaw
from formulab.verification.checker.laws.law import Law
from formulab.verification.checker.ledger import Ledger
from formulab.verification.checker.proofs import (
    DenseInversion,
    DerivationProof,
    DirectProof,
    EntriesProof,
    ExpansionProof,
    LemmaProof,
)
from formulab.verification.checker.substitution import substituted
from formulab.verification.explanations.argument import (
    EquationChain,
    Item,
    Note,
    Phrase,
    as_written,
    comma_list,
    equation,
)
from formulab.verification.search.density.block_rules import SMALL, leibniz_sum
from formulab.verification.search.density.rule_book import proof_by_laws

Citations: TypeAlias = Sequence[EquationChain | None]
"""The chain to cite for each assumption, or `None` for one that reads x = x."""
Explainer: TypeAlias = Callable[[Claim, DirectProof, Citations], list[Item]]

_DENSITY_ARGUMENT = (
    "By density, some matrices may be taken to be invertible. Each is invertible at the end of a line from "
    "the given inputs, and so at all but finitely many of its points. Along the line the sides are rational "
    "functions. If they agree at those points, over an infinite extension of the field, they agree at "
    "its start."
)


def in_one_line(claim: Claim, proof: LemmaProof, given: Citations) -> list[Item] | None:
    """Return the one chain for a rule, or for a lemma that only regroups blocks. Other lemmas get `None`."""
    assert isinstance(claim.rhs, Formula)
    if isinstance(proof, DerivationProof):
        steps = proof.derivations[0].steps
        laws = [step for step in steps if isinstance(step, Law)]
        if proof == proof_by_laws(NilpotentLaw(0)) and given[0] is not None:
            return [equation(claim.lhs, claim.rhs, "by ", given[0], f", as {NilpotentLaw.reason}")]
        if isinstance(claim.lhs, nodes.Determinant) and laws and proof == proof_by_laws(*laws):
            return _by_laws(claim, laws, given)
    if isinstance(proof, EntriesProof) and _is_leibniz(claim):
        return [equation(claim.lhs, claim.rhs, "Leibniz's formula")]
    if _inverts_a_corner(claim):
        return [equation(claim.lhs, claim.rhs, "a Schur complement inverts a corner of the inverse")]
    if _only_regroups_blocks(claim):
        return [equation(claim.lhs, claim.rhs, "block by block")]
    return None


def _by_laws(claim: Claim, laws: Sequence[Law], given: Citations) -> list[Item] | None:
    """Write det M = det M′ by an equation M = M′, and then det M′ = … by a law. Either may be missing."""
    assert isinstance(claim.rhs, Formula)
    chain = EquationChain([as_written(claim.lhs)], [])
    if laws[0] == DetEqualLaw(0) and given[0] is not None:
        chain.sides.append(as_written(claim.assume[0][1].det()))
        chain.reasons.append(("by ", given[0]))
        laws = laws[1:]
    if len(laws) == 1:
        is_single_entry = isinstance(laws[0], DetScalarLaw) and laws[0].size == 1
        chain.sides.append(as_written(claim.rhs))
        chain.reasons.append(("it is 1×1" if is_single_entry else laws[0].reason,))
    return [chain] if chain.sides[-1] == as_written(claim.rhs) else None


def _is_leibniz(claim: Claim) -> bool:
    match claim.lhs:
        case nodes.Determinant(nodes.Block(cells) as matrix) if len(cells) <= SMALL:
            return all(cell.shape == (1, 1) for cell in matrix.operands) and claim.rhs == leibniz_sum(cells)
    return False


def _inverts_a_corner(claim: Claim) -> bool:
    """Tell whether a lemma has the form S W = I, where W consists of slices of an inverse."""
    match claim.lhs, claim.rhs:
        case nodes.Product(_, nodes.Block() as corner), nodes.Identity() if not claim.assume:
            return all(
                isinstance(cell, nodes.Slice) and isinstance(cell.operand, nodes.Inverse)
                for cell in corner.operands
            )
    return False


def _only_regroups_blocks(claim: Claim) -> bool:
    """Tell whether a lemma equates two matrices with blocks, and can use no assumption and no inverse."""
    has_blocks = analysis.has(nodes.Block | nodes.Slice, claim.formulas())
    is_plain = not claim.assume and not analysis.has(nodes.Determinant | nodes.Adjugate, claim.formulas())
    inverses = [{x for x in nodes.walk([side]) if x.can_be_undefined} for side in claim.formulas()]
    return has_blocks and is_plain and inverses[0] == inverses[1]


def generalisation(values: Sequence[tuple[Formula, Formula]]) -> list[Item]:
    """Say which parts a lemma by density treats as inputs, since only inputs can be moved."""
    parts = [part for _, part in values if not isinstance(part, nodes.Symbol)]
    if not parts:
        return []
    return [Note(("We prove more: the claim with any matrix in place of ", *comma_list(parts), "."))]


def by_substitution(claim: Claim, given: Citations) -> list[Item]:
    """Return the chain that puts equations into a claim, or into the last assumption to get the claim."""
    assert isinstance(claim.rhs, Formula)
    *equations, last = claim.assume
    *sources, last_source = given

    def reason(side: Formula) -> Phrase:
        """Cite the equations that change a side."""
        used = []
        for each, source in zip(equations, sources, strict=True):
            before, side = side, substituted(side, [each])
            if side != before and source is not None:
                used.append(source)
        return "by ", *comma_list(used)

    goal = claim.lhs, claim.rhs
    is_forward = tuple(substituted(side, equations) for side in goal) == last
    lhs, rhs = goal if is_forward else last
    links = [(last[0], reason(lhs)), (last[1], ("by ", last_source or "")), (claim.rhs, reason(rhs))]
    chain = EquationChain([as_written(claim.lhs)], [])
    for side, why in links:
        if as_written(side) != chain.sides[-1]:
            chain.sides.append(as_written(side))
            chain.reasons.append(why)
    return [chain]


def of_inversions(
    claim: Claim, inversions: Sequence[DenseInversion], given: Citations, explain: Explainer
) -> tuple[list[Item], Claim]:
    """Say why some matrices may be inverted. Return also the claim that has their inverses."""
    items: list[Item] = []
    if any(inversion.targets for inversion in inversions):
        items.append(Note((_DENSITY_ARGUMENT,)))
    for inversion in inversions:
        obligations = density.obligations(claim, inversion, Ledger(modulus=0))
        first_at_end = len(obligations) - len(inversion.inverses)
        on_the_line: list[EquationChain] = []
        at_the_end: list[EquationChain] = []
        for index, (obligation, proof) in enumerate(zip(obligations, inversion.proofs, strict=True)):
            if index >= first_at_end and isinstance(proof, ExpansionProof):
                continue  # It says no more than I I = I.
            unnumbered = [None] * (len(obligation.assume) - len(given))
            argument = explain(obligation, proof, [*given, *unnumbered])
            assert isinstance(argument[-1], EquationChain)
            (on_the_line if index < first_at_end else at_the_end).append(argument[-1])
            items += argument
        items.append(_note(inversion, on_the_line, at_the_end))
        claim = density.with_inverse(claim, inversion.matrix)
    return items, claim


def _note(
    inversion: DenseInversion, on_the_line: Sequence[EquationChain], at_the_end: Sequence[EquationChain]
) -> Note:
    """Name the line of one inversion, and cite what was proved along it and at its end."""
    because: Phrase = (", by ", *comma_list(at_the_end)) if at_the_end else ()
    if not inversion.targets:
        return Note(("So ", inversion.matrix, " is invertible", *because, "."))
    moves: Phrase = ()
    for variable, target in inversion.targets:
        moves += (", " if moves else "", variable, " to ", target)
    words: Phrase = ("Take ", inversion.matrix, " to be invertible. It is so on moving ", *moves, *because)
    if on_the_line:
        words += (". The conditions hold on the way, by ", *comma_list(on_the_line))
    return Note((*words, "."))
