"""Proving one claim directly, without lemmas, by each method in turn."""

from __future__ import annotations

import contextlib
import itertools
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from formulab.errors import LimitError
from formulab.formulas import Formula, nodes
from formulab.verification.budget import Budget, Exhausted, Full
from formulab.verification.checking import methods, pivots
from formulab.verification.checking.claim import Claim, Statement
from formulab.verification.checking.ledger import Invalid, Ledger
from formulab.verification.search import deciding, deriving

FIRST_STEPS = 20_000
"""Most true claims are derived within this."""


class Proof(NamedTuple):
    """A method, and the data that it checks."""

    method: str
    data: Any


class Direct:
    """The attempts on one claim, in Q or modulo a prime. What has been tried in vain is not tried again.

    Attributes:
        false_at: Proportions at whose multiples the sides differ, if dimensions and inputs are general.
        short: Whether the last derivations stopped for lack of steps.
        full: Whether one stopped for lack of memory.
    """

    def __init__(self, claim: Claim, modulus: int, hints: Sequence[tuple[Any, ...]] = ()) -> None:
        self.claim, self.modulus, self.hints = claim, modulus, hints
        self.false_at: tuple[Mapping[str, int], int] | None = None
        self.short = self.full = False
        self.spent = 0
        self._styles = dict.fromkeys(deriving.styles(claim), -1)  # The steps that each has had.

    def _checked(self, method: str, data: Any, allowance: int | None = None) -> Proof | None:
        """Return a proof if it holds in the claim's field."""
        ledger, p = Ledger(self.modulus, allowance), self.claim.field.characteristic
        with contextlib.suppress(Invalid, LimitError):
            methods.check(self.claim, method, data, ledger)
            return Proof(method, data) if not p or ledger.divisors % p else None
        return None

    def at_sight(self, steps: int) -> Proof | None:
        """Try the proofs that multiply nothing out. Their allowance grows with the claim."""
        claim = self.claim
        allowance = steps // 10 + (20 if isinstance(claim.rhs, Formula) else 100) * len(
            nodes.walk(claim.formulas())
        )
        if isinstance(claim.rhs, Formula):
            return self._checked("expansion", (), allowance)
        for order in (
            (claim.rhs.order, claim.rhs.order[::-1]) if claim.rhs.eliminable or steps > FIRST_STEPS else ()
        ):
            with contextlib.suppress(Invalid):
                signs, _ = pivots.eliminate(
                    claim.lhs, claim.rhs, order, allowance + 100 * len(claim.rhs.entries)
                )
                return Proof("elimination", (tuple(order), tuple(signs)))
        return None

    def by_subspaces(self, sizes: Mapping[str, int]) -> Proof | None:
        """Run the decision procedure, which needs no budget."""
        found = deciding.decide(self.claim, sizes, self.modulus)
        if found.proof is None and found.pencil and found.sizes is not None:
            self.false_at = found.sizes, len(found.pencil.heights)
        if found.proof is None:
            return None
        sure = isinstance(self.claim.rhs, Formula) and self.modulus == self.claim.field.characteristic
        return Proof("subspaces", found.proof) if sure else self._checked("subspaces", found.proof)

    def by_entries(self, steps: int) -> Proof | None:
        """Multiply a claim of fixed sizes out."""
        return self._checked("entries", (), min(steps, Ledger(0).allowance))

    def by_derivation(
        self, steps: int, *, ordered: bool, statements: Sequence[Statement] = ()
    ) -> Proof | None:
        """Search in each style that has not had this many steps, and has not come to its end."""
        wanted = statements or self.claim.statements()
        for style, had in list(self._styles.items()):
            # A proof that needs Q's order says less, so it waits until the others are given up.
            if had >= steps or (style.ordered and not ordered and len(self._styles) > 1):
                continue
            self._styles[style], budget = steps, Budget(steps)
            try:
                searches = (
                    deriving.Search(self.claim, x, self.modulus, style, budget).run(self.hints)
                    for x in wanted
                )
                if len(parts := tuple(itertools.takewhile(bool, searches))) == len(wanted):
                    sure = statements or self.modulus == self.claim.field.characteristic
                    if found := Proof("derivation", parts) if sure else self._checked("derivation", parts):
                        return found
                del self._styles[style]
            except Full:
                del self._styles[style]
                self.full = True
            except Exhausted:
                pass
            finally:
                self.spent += steps - budget.left
        self.short = bool(self._styles)
        return None
