"""`Certificate`: a claim, a point at which it says something, and its proof."""

from __future__ import annotations

import contextlib
import math
from dataclasses import dataclass
from typing import Any

from formulab.constructions import BlockSystem
from formulab.errors import FormulabError
from formulab.fields import GF, QQ, embedding
from formulab.formulas import analysis, nodes
from formulab.formulas.binding import Point, bind, modulo
from formulab.formulas.evaluation import evaluate, values_of
from formulab.verification.checking import derivation, pivots
from formulab.verification.checking.claim import Claim
from formulab.verification.checking.derivation import Invalid, require

_PRIME = 2**31 - 1


@dataclass(frozen=True, repr=False)
class Certificate:
    """The evidence for "proved". `check` replays it with none of the code that found it.

    Attributes:
        claim: What is proved.
        witness: Inputs that meet the assumptions and at which everything is defined.
        method: `"derivation"`; `"elimination"`, for a reduction that block elimination proves; or
            `"expansion"`, for sides that are the same polynomial.
        proof: For a derivation, its steps and conclusions, once for each of the claim's statements.
            For an elimination, the order of the pivots and their leading coefficients.
        modulus: The prime modulo which the proof computes, or 0 if it computes in Q.
        divisors: A proof in Q holds in every characteristic that does not divide this number.
    """

    claim: Claim
    witness: Point
    method: str
    proof: Any
    modulus: int = 0
    divisors: int = 1

    def check(self) -> bool:
        """Tell whether the witness and every step of the proof are valid."""
        try:
            check_witness(self)
            needed = check_proof(self)
            characteristic = self.claim.field.characteristic
            require(self.modulus in (0, characteristic) and self.divisors % needed == 0)
            require(self.divisors and (not characteristic or self.divisors % characteristic))
        except (Invalid, FormulabError, ArithmeticError, LookupError, TypeError, ValueError, AttributeError):
            return False  # A malformed certificate can fail in any of these ways.
        return True

    def __repr__(self) -> str:
        if self.method == "expansion":
            return "<Certificate: both sides multiply out to the same polynomial>"
        if self.method == "elimination":
            return f"<Certificate: block elimination with {len(self.proof[0])} pivots>"
        return f"<Certificate: a derivation in {sum(len(steps) + 1 for steps, _ in self.proof)} steps>"


def check_witness(certificate: Certificate) -> None:
    """Check that the claim says something at the witness."""
    claim, witness, formulas = certificate.claim, certificate.witness, certificate.claim.formulas()
    require(embedding.extends(witness.field, claim.field))
    # Everything is defined at size 0, which would make a witness of nothing.
    require(all(witness.sizes[name] >= 1 for name in analysis.dimension_names(formulas)))
    for lhs, rhs in claim.assume:
        require(evaluate(lhs - rhs, witness, witness.field).is_zero())
    binding = bind(formulas, witness, witness.field)
    if witness.field is QQ and not analysis.has(nodes.PseudoInverse, formulas):
        # What is invertible modulo a prime is invertible, and there numbers cannot grow.
        with contextlib.suppress(FormulabError):
            values_of(formulas, modulo(formulas, witness, GF(_PRIME)))
            return
    values_of(formulas, binding)


def check_proof(certificate: Certificate) -> int:
    """Return the number that the characteristic must not divide."""
    claim, rhs = certificate.claim, certificate.claim.rhs
    scaled = (node for node in nodes.walk(claim.formulas()) if isinstance(node, nodes.Scaled))
    divisors = [int(node.factor.denominator) for node in scaled]
    require(claim.is_well_formed())
    if certificate.method == "elimination" and isinstance(rhs, BlockSystem):
        order, leading = certificate.proof
        require(pivots.eliminate(claim.lhs, rhs, order, math.inf) == list(leading))
    elif certificate.method == "expansion" and not isinstance(rhs, BlockSystem):
        pivots.compare(claim.lhs, rhs, math.inf)
    else:
        require(certificate.method == "derivation")
        for statement, proof in zip(claim.statements(), certificate.proof, strict=True):
            divisors.append(derivation.check(claim, statement, proof, certificate.modulus))
    return math.lcm(*divisors)
