"""Building a chain of lemmas from guesses, of which only those that get used are proved."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from formulab.formulas import Formula, analysis, nodes, symbol
from formulab.verification.checking.claim import Claim, Equation
from formulab.verification.checking.lemmas import Lemma
from formulab.verification.search.direct import FIRST_STEPS, Direct, Proof


def _trimmed(claim: Claim, proof: Proof) -> tuple[list[int], list[Equation], Any]:
    """Return the assumptions that a proof uses, equations x = x for what it takes to exist, and the proof."""
    if proof.method != "derivation":
        alone = (Claim(claim.lhs, claim.rhs, (pair,), claim.field) for pair in claim.assume)
        bare = Claim(claim.lhs, claim.rhs, (), claim.field).transposes()
        used = [
            k for k, each in enumerate(alone) if proof.method != "expansion" and each.transposes() != bare
        ]
        return used, [], proof.data
    ((steps, conclusions),) = proof.data
    used = sorted({step[1] for step in steps if step[0] in ("given", "det equal")})
    steps = tuple(
        (rule, used.index(rest[0])) if rule in ("given", "det equal") else (rule, *rest)
        for rule, *rest in steps
    )
    kept = Claim(claim.lhs, claim.rhs, tuple(claim.assume[k] for k in used), claim.field)
    lost = claim.partial() - set(nodes.walk(kept.formulas()))
    wanted = [step[1] for step in steps if step[0] in ("inverse", "penrose")]
    wanted += [step[1].cells[step[2]][step[2]].inv() for step in steps if step[0] == "det block"]
    return used, [(x, x) for x in dict.fromkeys(wanted) if x in lost], ((steps, conclusions),)


class Chain:
    """The lemmas proved so far for one claim.

    Attributes:
        steps: What each derivation may take. All together take a few times that.
        short: Whether one of them stopped for lack of steps.
    """

    def __init__(self, claim: Claim, modulus: int, sizes: Mapping[str, int]) -> None:
        self.claim, self.modulus, self.sizes = claim, modulus, sizes
        self.lemmas: list[Lemma] = []
        self.steps, self.left, self.short = 0, 0, False
        self._known, self._failed = set(claim.assume), set[Equation]()
        self._reasons: dict[Equation, Callable[[], bool]] = {}
        self._attempts: dict[Any, Direct | Proof] = {}
        self._prefix = "X" + "_" * sum(
            name.startswith("X") and name[1:].lstrip("_").isdigit() for name in claim.symbols()
        )

    def allow(self, steps: int, total: int) -> None:
        """Start another round, in which what has failed may be tried with more steps."""
        self.steps, self.left, self.short = steps, total, False
        self._failed.clear()

    def guess(self, equation: Equation, reason: Callable[[], bool] | None = None) -> Equation:
        """Note an equation that seems to hold, and how to prove it; by default, from the assumptions."""
        self._reasons.setdefault(equation, reason or (lambda: self.prove(equation, self.claim.assume)))
        return equation

    def _establish(self, equation: Equation) -> bool:
        if equation[0] == equation[1] or equation in self._known:
            return True
        self._failed.add(equation)  # Also keeps its own proof from using it.
        return self._reasons[equation]()

    def _directly(self, claim: Claim, hints: Sequence[tuple[Any, ...]]) -> Proof | None:
        key = claim, tuple(hints)
        if isinstance(direct := self._attempts.get(key), Proof):
            return direct
        found = None
        if direct is None:
            direct = self._attempts[key] = Direct(claim, self.modulus, hints)
            found = direct.at_sight(0) or direct.by_derivation(min(self.steps, FIRST_STEPS), ordered=False)
            found = found or (
                None if hints else direct.by_subspaces(self.sizes) or direct.by_entries(self.steps)
            )
        found = found or direct.by_derivation(self.steps, ordered=False)
        self.left, direct.spent = self.left - direct.spent - 1000, 0
        self.short |= direct.short and not found
        self._attempts[key] = found or direct
        return found

    def _generalised(self, claim: Claim, letters: Iterable[Formula]) -> tuple[Claim, dict[Formula, Formula]]:
        """Put new inputs in place of some parts, named by first use so that equal steps look the same."""
        if not (hidden := set(letters)):
            return claim, {}
        order = nodes.walk(claim.formulas(), hidden.__contains__)
        parts = [x for x in order if x in hidden or (isinstance(x, nodes.Symbol) and not x.promises)]
        new: dict[Formula, Formula] = {
            x: symbol(f"{self._prefix}{k}", *x.shape) for k, x in enumerate(parts, 1)
        }
        return claim.changed(analysis.substitutions(claim.formulas(), new)), {b: a for a, b in new.items()}

    def prove(
        self,
        equation: Equation,
        given: Sequence[Equation],
        letters: Sequence[Formula] = (),
        hints: Callable[[Sequence[Equation]], Sequence[tuple[Any, ...]]] = lambda given: (),
    ) -> bool:
        """Prove an equation from assumptions and guesses, with some of its parts taken for inputs.

        `hints` gives laws to start from, for the equations that are still usable.
        """
        while self.left > 0:
            usable = tuple(x for x in dict.fromkeys(given) if x in self._known or x not in self._failed)
            general, values = self._generalised(Claim(*equation, usable, self.claim.field), letters)
            if (proof := self._directly(general, hints(usable))) is None:
                return False
            used, existing, data = _trimmed(general, proof)
            if all(self._establish(usable[k]) for k in used):
                assume = (*(general.assume[k] for k in used), *existing)
                assert isinstance(general.rhs, Formula)
                self.lemmas.append(
                    Lemma((general.lhs, general.rhs), assume, proof.method, data, tuple(values.items()))
                )
                self._known.add(equation)
                return True
        self.short = True
        return False
