"""`Certificate`: evidence that can be checked, read by a person, and kept in a file.

The trusted checker knows only the plain record `Evidence`. This public subclass adds what users do with
one, which takes code that need not be trusted: explaining it, saving it and reading it back.
"""

from __future__ import annotations

from dataclasses import dataclass

from formulab.errors import UsageError
from formulab.fields import Field
from formulab.fields.foreign import Scalar
from formulab.files import places
from formulab.files.places import Source, Target
from formulab.formulas.sympy_bridge import FormulaLike
from formulab.verification import certificate_files, claim_comparison, explanations
from formulab.verification.checker.evidence import Evidence
from formulab.verification.checker.proofs import (
    DerivationProof,
)
from formulab.verification.claim_comparison import ReductionLike
from formulab.verification.claims import Assumptions

_METHOD_IN_WORDS = {
    "expansion": "both sides multiply out to the same polynomial",
    "entries": "both sides have the same entries",
    "elimination": "block elimination",
    "subspaces": "the difference of the sides reduces to no blocks",
    "gradient": "the sides have the same gradient, and agree at some points",
    "networks": "both sides are the same in index notation",
    "lemmas": "a chain of lemmas",
    "rewriting": "a reduction of an equal formula",
}


@dataclass(frozen=True, repr=False)
class Certificate(Evidence):
    """The evidence for "proved". `check` replays it, and trusts nothing that the search did.

    Attributes:
        claim: What is proved.
        witness: Inputs that meet the assumptions and at which everything is defined.
        method: `"derivation"`, `"subspaces"`, `"expansion"`, `"entries"`, `"elimination"`,
            `"gradient"`, `"networks"`, `"lemmas"` for a chain of those, or `"rewriting"` for a reduction
            through an equal formula. The manual's page on proofs describes each.
        proof: The data that the method checks.
        modulus: The prime modulo which the proof computes, or 0 if it computes in Q.
        divisors: A proof in Q holds in every characteristic that does not divide this number.
        ordered: Whether the proof holds over Q and other ordered fields only.
    """

    def explain(self) -> explanations.Explanation:
        """Return the proof for a reader, which prints, typesets in a notebook and goes through `latex`.

        It gives the claim, its assumptions, and numbered equations with a reason for each. If a brief
        search finds a checked proof that reads better than this one, it shows that.

        Raises:
            UsageError: If the certificate does not pass `check`.
        """
        if not self.check():
            raise UsageError("this certificate does not pass check(), so there is no proof to explain")
        return explanations.explain(self)

    def proves(
        self,
        lhs: FormulaLike | Scalar | ReductionLike,
        rhs: FormulaLike | Scalar | ReductionLike | None = None,
        assume: Assumptions = (),
        field: Field | None = None,
    ) -> bool:
        """Tell whether the certificate passes `check`, and is about this very claim.

        The arguments are those of `verify`, or a `Reduction` in place of the two sides. Formulas must be
        written the same, over inputs with the same names, shapes and promises, and the field and the
        assumptions must be the same. Only the order of sides and of assumptions is free.
        """
        asked = claim_comparison.stated(lhs, rhs, assume, field)
        return claim_comparison.key(asked) == claim_comparison.key(self.claim) and self.check()

    def save(self, target: Target) -> None:
        """Write the certificate as JSON, which `read_certificate` of this and every later release reads.

        Args:
            target: A path or an open file. A name that ends in `.gz`, `.bz2` or `.xz` is compressed.

        Raises:
            UsageError: If it has a kind of formula that the format lacks.
        """
        places.save(target, certificate_files.written(self))

    def __repr__(self) -> str:
        if isinstance(self.proof, DerivationProof):
            # Each statement ends in a conclusion.
            count = sum(len(derivation.steps) + 1 for derivation in self.proof.derivations)
            return f"<Certificate: a derivation in {count} steps>"
        return f"<Certificate: {_METHOD_IN_WORDS.get(self.method, self.method)}>"


def read_certificate(source: Source) -> Certificate:
    """Read a certificate that `Certificate.save` wrote. It is not checked until you call `check` or `proves`.

    Args:
        source: A path or an open file, which may be compressed. Nothing in it is run.

    Raises:
        ParseError: If the file breaks the format. The message says where.
        LimitError: If the file, a number in it, or the work that it asks for is over `limits`.
    """
    evidence = certificate_files.read(source)
    return Certificate(**vars(evidence))
