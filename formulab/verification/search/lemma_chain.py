"""A chain of lemmas for one claim, built from guesses.

A *guess* is an equation that seems to hold, usually because it does at one random point. There are many,
and most are useless, so they are proved lazily: a goal is first proved as if all guesses were true, and
then only those that this proof uses are proved in turn. If one of them fails, the goal is tried again
without it. `determinants.py`, `complements.py` and `iterations.py` make the guesses.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple, TypeAlias, assert_never

from formulab.formulas import Formula, analysis, nodes, symbol
from formulab.verification.checker.claim import Claim, Equation
from formulab.verification.checker.laws.law import Law, LawOfGivenEquation
from formulab.verification.checker.proofs import (
    DerivationProof,
    DirectProof,
    EliminationProof,
    EntriesProof,
    ExpansionProof,
    GradientProof,
    Lemma,
    LemmasProof,
    NetworksProof,
    Proof,
    SubspacesProof,
)
from formulab.verification.checker.steps import (
    Derivation,
    DerivationStep,
)
from formulab.verification.search.direct import FIRST_STEPS, DirectProver

Hints: TypeAlias = Callable[[Sequence[Equation]], Sequence[Law]]
"""Gives the laws that a derivation should start from. They may cite, by index, the equations passed in."""
_STEPS_PER_ATTEMPT = 1000  # Charged on top of an attempt's own steps, so that cheap failures end too.


class _TrimmedProof(NamedTuple):
    """A proof, with what it really needs of its claim's assumptions.

    Attributes:
        proof: The proof, in which the assumptions are numbered as in `used`.
        used: The indices of the assumptions that it uses.
        existing: Equations x = x. They keep in the claim the inverses that the proof takes to exist, and
            that only the dropped assumptions mention.
    """

    proof: DirectProof
    used: list[int]
    existing: list[Equation]


def _trimmed(claim: Claim, proof: DirectProof) -> _TrimmedProof:
    match proof:
        case DerivationProof():
            return _trimmed_derivation(claim, proof)
        case ExpansionProof() | EliminationProof():
            return _TrimmedProof(proof, [], [])
        case SubspacesProof() | EntriesProof():
            return _TrimmedProof(proof, _assumptions_on_transposes(claim), [])
        case GradientProof():  # Its bounds may rest on inverses that only the assumptions mention.
            used = range(len(claim.assume)) if proof.bounds else _assumptions_on_transposes(claim)
            return _TrimmedProof(proof, list(used), [])
        case NetworksProof(remainder):
            used = _assumptions_on_transposes(claim) if remainder is None else range(len(claim.assume))
            return _TrimmedProof(proof, list(used), [])
        case _:
            assert_never(proof)


def _assumptions_on_transposes(claim: Claim) -> list[int]:
    """List the indices of the assumptions that say what an input's transpose is."""
    without = replace(claim, assume=()).transposes()
    return [
        k for k, pair in enumerate(claim.assume) if replace(claim, assume=(pair,)).transposes() != without
    ]


def _trimmed_derivation(claim: Claim, proof: DerivationProof) -> _TrimmedProof:
    (derivation,) = proof.derivations
    laws = [step for step in derivation.steps if isinstance(step, Law)]
    used = sorted({law.equation for law in laws if isinstance(law, LawOfGivenEquation)})
    needed = dict.fromkeys(part for law in laws for part in law.parts_taken_to_exist())

    def renumbered(step: DerivationStep) -> DerivationStep:
        if isinstance(step, LawOfGivenEquation):
            return replace(step, equation=used.index(step.equation))
        return step

    kept = replace(claim, assume=tuple(claim.assume[k] for k in used))
    lost = claim.undefinable_parts() - set(nodes.walk(kept.formulas()))
    existing = [(x, x) for x in needed if x in lost]
    trimmed = Derivation(tuple(map(renumbered, derivation.steps)), derivation.conclusions)
    return _TrimmedProof(DerivationProof((trimmed,)), used, existing)


def _unused_prefix(names: Collection[str]) -> str:
    """Return a prefix for new inputs X1, X2, …, with an underscore for each input that looks like one."""
    lookalikes = [name for name in names if name.startswith("X") and name[1:].lstrip("_").isdigit()]
    return "X" + "_" * len(lookalikes)


class LemmaChain:
    """The guesses and the lemmas so far for one identity.

    Args:
        claim: The identity. The chain proves it once its equation is among the lemmas.
        modulus: The prime modulo which the proofs compute, or 0 for Q.
        sizes: Sizes at which the claim is defined.

    Attributes:
        lemmas: What has been proved, each after the lemmas that it uses.
        out_of_steps: Whether an attempt of this round stopped for lack of steps.
    """

    def __init__(self, claim: Claim, modulus: int, sizes: Mapping[str, int]) -> None:
        self.claim = claim
        self.modulus = modulus
        self.lemmas: list[Lemma] = []
        self.out_of_steps = False
        self.sizes = sizes
        self._steps_each = 0
        self._steps_left = 0
        self._known = set(claim.assume)
        self._unusable: set[Equation] = set()  # Guesses that failed in this round, or are being proved.
        self._provers: dict[Equation, Callable[[], bool]] = {}
        self._attempts: dict[tuple[Claim, tuple[Law, ...]], DirectProver | DirectProof] = {}
        self._prefix = _unused_prefix(claim.symbols())

    @property
    def goal(self) -> Equation:
        """The two sides of the claim."""
        assert isinstance(self.claim.rhs, Formula)
        return self.claim.lhs, self.claim.rhs

    def allow(self, steps: int, total: int) -> None:
        """Start a round with these steps for each derivation and for all. Failed guesses count again."""
        self._steps_each = steps
        self._steps_left = total
        self.out_of_steps = False
        self._unusable.clear()

    def for_claim(self, claim: Claim) -> LemmaChain:
        """Return a new chain for another claim, with as many steps as this one has left."""
        chain = LemmaChain(claim, self.modulus, self.sizes)
        chain.allow(self._steps_each, self._steps_left)
        return chain

    def add(self, lemma: Lemma) -> bool:
        """Add a lemma that has its proof, if the guesses that it assumes can be proved."""
        instance = lemma.instance(self.claim)
        assert isinstance(instance.rhs, Formula)
        if not all(map(self._establish, instance.assume)):
            return False
        self.lemmas.append(lemma)
        self._known.add((instance.lhs, instance.rhs))
        return True

    def guess(self, equation: Equation, prover: Callable[[], bool] | None = None) -> Equation:
        """Note a guess and how to prove it; by default, from the claim's assumptions. Return the guess."""
        self._provers.setdefault(equation, prover or (lambda: self.prove(equation, self.claim.assume)))
        return equation

    def prove(
        self,
        equation: Equation,
        given: Sequence[Equation],
        hidden: Collection[Formula] = (),
        hints: Hints | None = None,
    ) -> bool:
        """Prove an equation and the guesses that it needs, add them as lemmas, and tell whether that worked.

        Args:
            equation: What to prove.
            given: The assumptions and guesses that the proof may use.
            hidden: Parts that the proof treats as new inputs, so that it never looks inside them.
            hints: Gives more laws to start from.
        """
        while self._steps_left > 0:
            usable = tuple(x for x in dict.fromkeys(given) if x in self._known or x not in self._unusable)
            general, values = self.generalised(Claim(*equation, usable, self.claim.field), hidden)
            found = self._direct_proof(general, hints(usable) if hints else ())
            if found is None:
                return False
            proof, used, existing = _trimmed(general, found)
            if all(self._establish(usable[k]) for k in used):
                assert isinstance(general.rhs, Formula)
                sides = general.lhs, general.rhs
                assume = (*(general.assume[k] for k in used), *existing)
                self.lemmas.append(Lemma(sides, assume, proof, tuple(values.items())))
                self._known.add(equation)
                return True
        self.out_of_steps = True
        return False

    def adopt(self, claim: Claim, proof: Proof) -> bool:
        """Add a claim that has been proved elsewhere, if the guesses among its assumptions can be proved."""
        if not all(map(self._establish, claim.assume)):
            return False
        assert isinstance(claim.rhs, Formula)
        equation = claim.lhs, claim.rhs
        self.lemmas += (
            proof.lemmas if isinstance(proof, LemmasProof) else [Lemma(equation, claim.assume, proof)]
        )
        self._known.add(equation)
        return True

    def prove_by(self, claim: Claim, search: Callable[[LemmaChain], bool]) -> bool:
        """Run a search on a chain of its own for another claim, within this chain's steps, and adopt that."""
        inner = LemmaChain(claim, self.modulus, self.sizes)
        inner.allow(self._steps_each, self._steps_left)
        is_proved = search(inner)
        self._steps_left = inner._steps_left
        self.out_of_steps |= inner.out_of_steps
        return is_proved and self.adopt(claim, LemmasProof(tuple(inner.lemmas)))

    def _establish(self, equation: Equation) -> bool:
        """Prove a guess that a proof has used, unless it is known already."""
        lhs, rhs = equation
        if lhs == rhs or equation in self._known:
            return True
        if equation in self._unusable:
            return False
        self._unusable.add(equation)
        return self._provers[equation]()

    def generalised(self, claim: Claim, hidden: Collection[Formula]) -> tuple[Claim, dict[Formula, Formula]]:
        """Put new inputs in place of the hidden parts. Return that claim, and what each new input stands for.

        Inputs without promises are renamed too, all in order of first use. The steps of an iteration then
        give one and the same claim, which is proved once.
        """
        if not hidden:
            return claim, {}
        is_hidden = set(hidden).__contains__
        new_inputs: dict[Formula, Formula] = {}
        for node in nodes.walk(claim.formulas(), is_hidden):
            if is_hidden(node) or (isinstance(node, nodes.Symbol) and not node.promises):
                new_inputs[node] = symbol(f"{self._prefix}{len(new_inputs) + 1}", *node.shape)
        general = claim.changed(analysis.substitutions(claim.formulas(), new_inputs))
        return general, {new: part for part, new in new_inputs.items()}

    def _direct_proof(self, claim: Claim, hints: Sequence[Law]) -> DirectProof | None:
        """Prove a claim without further lemmas, going on from where an earlier attempt on it stopped."""
        key = claim, tuple(hints)
        attempt = self._attempts.get(key)
        if isinstance(attempt, DirectProof):
            return attempt
        spent_before = attempt.spent if attempt else 0
        proof: DirectProof | None = None
        if attempt is None:
            attempt = self._attempts[key] = DirectProver(claim, self.modulus, hints)
            first_steps = min(self._steps_each, FIRST_STEPS)
            proof = attempt.by_expansion_or_elimination(0) or attempt.by_derivation(
                first_steps, ordered=False
            )
            if proof is None and not hints:  # These methods cannot use hints.
                proof = (
                    attempt.by_networks()
                    or attempt.by_subspaces(self.sizes)
                    or attempt.by_entries(self._steps_each)
                )
        if proof is None:
            proof = attempt.by_derivation(self._steps_each, ordered=False)
        self._steps_left -= attempt.spent - spent_before + _STEPS_PER_ATTEMPT
        if proof is not None:
            self._attempts[key] = proof
        elif attempt.out_of_steps:
            self.out_of_steps = True
        return proof
