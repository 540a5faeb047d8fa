"""The checker for a chain of lemmas, each a claim of its own that is then used for given formulas."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple, cast

from formulab.formulas import Formula, analysis, nodes
from formulab.verification.checking import methods
from formulab.verification.checking.claim import Claim, Equation
from formulab.verification.checking.ledger import Ledger, require
from formulab.verification.checking.meter import STEPS_TO_BUILD


class Lemma(NamedTuple):
    """An equation, its proof from some assumptions, and the formulas that some of its inputs stand for."""

    equation: Equation
    assume: tuple[Equation, ...]
    method: str
    proof: Any
    values: tuple[tuple[Formula, Formula], ...] = ()

    def general(self, within: Claim) -> Claim:
        """Return what the proof shows."""
        return Claim(*self.equation, self.assume, within.field)

    def instance(self, within: Claim) -> Claim:
        """Return the case of it that is used."""
        general = self.general(within)
        return general.changed(analysis.substitutions(general.formulas(), dict(self.values)))


def check(claim: Claim, lemmas: Sequence[Any], ledger: Ledger) -> None:
    """Check that each lemma holds and applies, and that the last one is the claim."""
    methods.check_claim(claim, ledger)
    known, defined, inputs = {frozenset(x) for x in claim.assume}, claim.partial(), claim.symbols()
    has_constants = claim.has_constants()
    checked: dict[tuple[Any, ...], Any] = {}
    for lemma in map(Lemma._make, lemmas):
        require(all(isinstance(side, Formula) for side in lemma.equation))
        for x, value in lemma.values:
            require(isinstance(x, nodes.Symbol) and not x.promises and x.shape == value.shape)
        if (
            lemma[:3] not in checked or checked[lemma[:3]] != lemma.proof
        ):  # The steps of an iteration share one lemma.
            methods.check(lemma.general(claim), lemma.method, lemma.proof, ledger)
            checked[lemma[:3]] = lemma.proof
        for node in nodes.walk(lemma.general(claim).formulas()):
            ledger.spend(STEPS_TO_BUILD // 2)
            ledger.spend_on_shape(node)
        methods.check_claim(instance := lemma.instance(claim), ledger)
        require(instance.partial() <= defined and instance.symbols().items() <= inputs.items())
        require(has_constants or not instance.has_constants())
        require(all(a == b or frozenset((a, b)) in known for a, b in instance.assume))
        known.add(frozenset((instance.lhs, cast("Formula", instance.rhs))))
    require(isinstance(claim.rhs, Formula) and frozenset((claim.lhs, claim.rhs)) in known)
