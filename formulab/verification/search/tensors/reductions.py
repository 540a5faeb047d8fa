"""The proof of a reduction whose tensor products `reduce` has taken apart.

`reduce` builds N from a rewritten formula g (`constructions/tensors.py`). This search repeats that rewriting,
and proves that g reduces to N and that g is the claim's formula f. Each inverse Y⁻¹ that is new in g comes
from an earlier inverse G⁻¹, with Y = I ⊗ G ⊗ I or the same with Gᵀ. From the inside out, the lemmas say:

1. Y = I ⊗ G ⊗ I, in index notation.
2. Y H = I for H = I ⊗ G⁻¹ ⊗ I. So Y⁻¹ exists.
3. Y⁻¹ = H.

Once those equations are substituted, f and g have the same inverses, and are equal in index notation.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

from formulab.constructions.lowering import lower
from formulab.constructions.tensors import (
    LinearTensorForm,
    PaddedFormula,
    RebuiltInverse,
    by_entries,
    padded_block,
)
from formulab.formulas import Formula, eye, nodes
from formulab.formulas.dimensions import Size
from formulab.verification.checker import methods
from formulab.verification.checker.claim import Claim, Equation
from formulab.verification.checker.ledger import Invalid, Ledger, require
from formulab.verification.checker.proofs import NetworksProof, RewritingProof
from formulab.verification.search.direct import FIRST_STEPS, DirectProver
from formulab.verification.search.lemma_chain import LemmaChain
from formulab.verification.search.tensors.rewriting import Rewritten, remainder_sum, replaced_by, substituted


class _InverseOrigin(NamedTuple):
    """An inverse that is known to exist, and how a new one is made of it: transposed or not, then padded."""

    inverse: nodes.Inverse
    transposed: bool = False
    before: Size = 1
    after: Size = 1

    def applied_to(self, matrix: Formula) -> Formula:
        """Transpose and pad any matrix in the same way."""
        turned = matrix.T if self.transposed else matrix
        return turned if self.before == self.after == 1 else padded_block(turned, self.before, self.after)


def _origins(padding: PaddedFormula) -> Iterator[tuple[nodes.Inverse, _InverseOrigin]]:
    """Trace each inverse that a padding has made back to one in the formula before it was lowered."""
    before, after = padding.before, padding.after
    sizes = dict.fromkeys(inverse.shape[0] for inverse in padding.inverses)
    by_lowered: dict[Formula, _InverseOrigin] = {}
    for node in nodes.walk([padding.formula]):
        if not isinstance(node, nodes.Inverse):
            continue
        by_lowered.setdefault(lower(node), _InverseOrigin(node, False, before, after))
        by_lowered.setdefault(lower(node.T), _InverseOrigin(node, True, before, after))
        if node.shape == (1, 1):  # Lowering may write s⁻¹ X as (s I)⁻¹ X, and s I is s ⊗ I.
            for size in sizes:
                origin = _InverseOrigin(node, False, before, size * after)
                by_lowered.setdefault(lower(node * eye(size)), origin)
    for lowered, new in padding.inverses.items():
        require(lowered in by_lowered)
        yield new, by_lowered[lowered]


class RewritingSearch:
    """The search for one reduction. Its private methods raise `Invalid` when a lemma is not proved.

    Args:
        claim: The reduction.
        modulus: The prime modulo which the proof computes, or 0 for Q.
        sizes: Sizes at which the claim is defined.
        steps: The budget.
    """

    def __init__(self, claim: Claim, modulus: int, sizes: Mapping[str, int], steps: int) -> None:
        self._claim = claim
        self._modulus = modulus
        self._steps = steps
        self._chain = LemmaChain(claim, modulus, sizes)
        self._chain.allow(FIRST_STEPS, steps)
        self._replacements: dict[Formula, Formula] = {}  # Each is proved equal to its key.
        self._proved: set[Equation] = set()

    def run(self) -> RewritingProof | None:
        """Return a proof, or `None` if there is nothing to rewrite or a part of the proof is not found."""
        form = LinearTensorForm(self._claim.lhs)
        if form.result == self._claim.lhs:
            return None
        direct = DirectProver(replace(self._claim, lhs=form.result), self._modulus)
        reduction = (
            direct.by_expansion_or_elimination(self._steps)
            or direct.by_subspaces(self._chain.sizes)
            or direct.by_derivation(min(self._steps, FIRST_STEPS), ordered=False)
        )
        if reduction is None:
            return None
        try:
            for step in form.steps:
                self._follow(step)
            self._prove_equal(self._claim.lhs, form.result)
        except Invalid:
            return None
        return RewritingProof(form.result, tuple(self._chain.lemmas), reduction)

    def _follow(self, step: RebuiltInverse | PaddedFormula) -> None:
        """Prove what the new inverses of one step are.

        Replacements lead from an inverse of f to its rebuilt form, and from a padded inverse to the one that
        was padded. So all that stand for one matrix end at the same.
        """
        if isinstance(step, RebuiltInverse):
            self._prove_inverse(step.new, _InverseOrigin(step.old))
            self._replacements.setdefault(step.old, step.new)
            return
        for new, origin in _origins(step):
            if new not in self._replacements:
                self._replacements[new] = self._prove_inverse(new, origin)

    def _prove_inverse(self, new: nodes.Inverse, origin: _InverseOrigin) -> Formula:
        """Prove that a new inverse exists and has the value that its origin gives. Return that value."""
        old = origin.inverse
        matrix, value = origin.applied_to(old.operand), origin.applied_to(old)
        # The transpose of G⁻¹ G = I has Gᵀ on the left.
        factors = (old, old.operand) if origin.transposed else (old.operand, old)
        definition = nodes.Product(*factors), eye(old.shape[0])
        self._derive(definition, [], [old.operand])
        remainder = origin.applied_to(nodes.Difference(*definition))
        if new.operand != matrix:
            self._prove_equal(new.operand, matrix)
            remainder += nodes.Difference(new.operand, matrix) @ value
        exists = nodes.Product(new.operand, value), eye(new.shape[0])
        self._by_networks(exists, remainder)
        equation = (old, new) if value == old else (new, value)
        self._derive(equation, [exists], [new.operand, value])
        return value

    def _derive(self, equation: Equation, given: list[Equation], hidden: list[Formula]) -> None:
        """Prove an equation that holds whatever the hidden parts are."""
        if equation not in self._proved:
            require(self._chain.prove(equation, given, hidden))
            self._proved.add(equation)

    def _replacement(self, node: Formula) -> Rewritten | None:
        """Return what a node is proved to equal, if it is one that index notation does not look into."""
        if isinstance(node, nodes.Adjugate) and by_entries(node) != node:
            value = by_entries(node)
            self._derive((node, value), [], [node.operand])
        elif isinstance(node, nodes.Determinant) and node.operand.shape == (1, 1):
            value = node.operand
            self._derive((node, value), [], [node.operand])
        elif node in self._replacements:
            value = self._replacements[node]
        else:
            return None
        return replaced_by(node, value)

    def _prove_equal(self, lhs: Formula, rhs: Formula) -> None:
        """Prove that two formulas have the same networks once the replacements are made."""
        remainders = []
        difference, remainder = substituted(nodes.Difference(lhs, rhs), self._replacement)
        while remainder is not None:  # What has been put in may have parts to replace too.
            remainders.append(remainder)
            difference, remainder = substituted(difference, self._replacement)
        self._by_networks((lhs, rhs), remainder_sum(remainders))

    def _by_networks(self, equation: Equation, remainder: Formula | None) -> None:
        """Prove that the sides differ by a remainder, which the equations so far make zero."""
        if equation in self._proved:
            return
        parts = [] if remainder is None else nodes.walk([remainder])
        differences = [(x.left, x.right) for x in parts if isinstance(x, nodes.Difference)]
        cited = tuple(pair for pair in differences if pair in self._proved)
        # An equation x = x keeps an inverse in the lemma's claim, where only the remainder has it.
        stated = Claim(*equation, cited, self._claim.field).undefinable_parts()
        missing = [(x, x) for x in parts if x.can_be_undefined and x not in stated]
        claim = Claim(*equation, (*cited, *missing), self._claim.field)
        proof = NetworksProof(remainder)
        methods.check(claim, proof, Ledger(self._modulus, metered=True))
        require(self._chain.adopt(claim, proof))
        self._proved.add(equation)
