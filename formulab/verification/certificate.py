"""`Certificate`: evidence that can be checked, read by a person, and kept in a file."""

from __future__ import annotations

from dataclasses import dataclass

from formulab.errors import UsageError
from formulab.verification import explaining
from formulab.verification.checking.evidence import Evidence

_METHODS = {
    "expansion": "both sides multiply out to the same polynomial",
    "entries": "both sides have the same entries",
    "elimination": "block elimination",
    "subspaces": "the difference of the sides reduces to no blocks",
    "lemmas": "a chain of lemmas",
}


@dataclass(frozen=True, repr=False)
class Certificate(Evidence):
    """The evidence for "proved". `check` replays it with none of the code that found it.

    Attributes:
        claim: What is proved.
        witness: Inputs that meet the assumptions and at which everything is defined.
        method: `"derivation"`, `"subspaces"`, `"expansion"`, `"entries"`, `"elimination"`, or
            `"lemmas"` for a chain of those. The manual's page on proofs describes each.
        proof: The data that the method checks.
        modulus: The prime modulo which the proof computes, or 0 if it computes in Q.
        divisors: A proof in Q holds in every characteristic that does not divide this number.
        ordered: Whether the proof holds over Q and other ordered fields only.
    """

    def explain(self) -> explaining.Explanation:
        """Return the proof for a reader, which prints, typesets in a notebook and goes through `latex`.

        It gives the claim, its assumptions, and numbered equations with a reason for each. If a brief
        search finds a checked proof that reads better than this one, it shows that.

        Raises:
            UsageError: If the certificate does not pass `check`.
        """
        if not self.check():
            raise UsageError("this certificate does not pass check(), so there is no proof to explain")
        return explaining.explain(self)

    def __repr__(self) -> str:
        if self.method == "derivation":
            return f"<Certificate: a derivation in {sum(len(steps) + 1 for steps, _ in self.proof)} steps>"
        return f"<Certificate: {_METHODS.get(self.method, self.method)}>"
