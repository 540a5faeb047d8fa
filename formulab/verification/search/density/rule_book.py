"""Recording a *rule*, an equation det M = … that takes one determinant apart, together with its proof.

The checker's laws apply only to matrices that are written in a certain form. So most rules have two steps:
M equals a matrix in that form, and a law gives the determinant of that. Each rule is a guess of the lemma
chain, so the first step is proved only once the rule is known to be of use.
"""

from __future__ import annotations

from dataclasses import dataclass, field

from formulab.formulas import Formula, analysis, nodes
from formulab.formulas.dimensions import never_negative
from formulab.verification.checker.claim import Claim, Equation
from formulab.verification.checker.laws.determinants import (
    DetEqualLaw,
    DetProductLaw,
    DetSingularLaw,
)
from formulab.verification.checker.laws.law import Law, Premises
from formulab.verification.checker.proofs import DerivationProof, Lemma
from formulab.verification.checker.steps import Derivation, FactTerm
from formulab.verification.search.density.inversions import Inverter
from formulab.verification.search.direct import DirectProver
from formulab.verification.search.lemma_chain import LemmaChain


def proof_by_laws(*laws: Law) -> DerivationProof:
    """Return the proof of a = z by laws that state a = b, b = c and so on."""
    terms = tuple(FactTerm(1, (), index, ()) for index in range(len(laws)))
    return DerivationProof((Derivation(laws, (terms,)),))


@dataclass
class RuleBook:
    """Takes the rules for one claim. Each method that is given a matrix returns its determinant's new form.

    Attributes:
        chain: Keeps the rules as guesses.
        inverter: Says which inverses they may use.
        equal_matrices: Equations such as X⁻¹X = I, whose determinants relate some that no rule takes apart.
    """

    chain: LemmaChain
    inverter: Inverter
    equal_matrices: list[Equation] = field(default_factory=list)

    def guess(self, lemma: Lemma) -> Equation:
        """Note a lemma that has its proof, but may assume other guesses. Return its equation."""
        instance = lemma.instance(self.chain.claim)
        assert isinstance(instance.rhs, Formula)
        return self.chain.guess((instance.lhs, instance.rhs), lambda: self.chain.add(lemma))

    def guess_equal(self, lhs: Formula, rhs: Formula) -> Equation:
        """Guess an equation between matrices. Most need no assumption, and are quicker to prove without."""
        chain = self.chain

        def prove() -> bool:
            if analysis.has(nodes.Slice, [lhs, rhs]) and self._prove_by_subspaces(lhs, rhs):
                return True
            assumed = chain.claim.assume
            return chain.prove((lhs, rhs), ()) or (bool(assumed) and chain.prove((lhs, rhs), assumed))

        return chain.guess((lhs, rhs), prove)

    def _prove_by_subspaces(self, lhs: Formula, rhs: Formula) -> bool:
        """Regroup slices by the decision procedure. A derivation would waste steps on selection matrices."""
        claim = Claim(lhs, rhs, (), self.chain.claim.field)
        proof = DirectProver(claim, self.chain.modulus).by_subspaces(self.chain.sizes)
        return proof is not None and self.chain.adopt(claim, proof)

    def by_law(self, matrix: Formula, written: Formula, law: Law | None) -> Formula:
        """Write a matrix in another form, and apply a law about that form, if one is given."""
        laws: list[Law] = []
        assume: tuple[Equation, ...] = ()
        value = written.det()
        if written != matrix:
            laws.append(DetEqualLaw(0))
            assume = (self.guess_equal(matrix, written),)
        if law is not None:
            laws.append(law)
            difference = Premises(self.inverter.claim, (), self.chain.modulus).apply(law)
            assert isinstance(difference, nodes.Difference)
            value = difference.right
        self.guess(Lemma((matrix.det(), value), assume, proof_by_laws(*laws)))
        return value

    def as_product(self, matrix: Formula, left: Formula, right: Formula) -> Formula:
        """Write a matrix as the product of two square ones."""
        product = nodes.Product(left, right)
        return self.by_law(matrix, product, DetProductLaw(product))

    def as_singular(self, matrix: Formula, left: Formula, right: Formula) -> Formula | None:
        """Write a matrix as a product through a smaller size, if it is smaller at every size."""
        rows, inner = left.shape
        if not never_negative(rows - inner - 1):
            return None
        product = nodes.Product(left, right)
        return self.by_law(matrix, product, DetSingularLaw(product))
