"""A claim, a point at which it says something, and its proof."""

from __future__ import annotations

import contextlib
from dataclasses import dataclass
from typing import Any

from formulab.errors import FormulabError, LimitError
from formulab.fields import GF, QQ, embedding
from formulab.formulas import analysis, nodes
from formulab.formulas.binding import Point, bind, modulo
from formulab.formulas.evaluation import evaluate, values_of
from formulab.verification.checking import lemmas, methods
from formulab.verification.checking.claim import Claim
from formulab.verification.checking.ledger import Invalid, Ledger, require

_PRIME = 2**31 - 1


@dataclass(frozen=True, repr=False)
class Evidence:
    """The fields of a `Certificate`, which describes them, and their check."""

    claim: Claim
    witness: Point
    method: str
    proof: Any
    modulus: int = 0
    divisors: int = 1
    ordered: bool = False

    def check(self) -> bool:
        """Tell whether the witness and every step of the proof are valid, and within `limits`."""
        return fault(self) is None


def fault(evidence: Evidence) -> str | None:
    """Return why the evidence is not accepted, or `None` if it is."""
    reason = "the witness does not meet the claim's conditions"
    try:
        check_witness(evidence)
        reason, divisors, p = "a step does not follow", evidence.divisors, evidence.claim.field.characteristic
        require(evidence.modulus in (0, p))
        needed = check_proof(evidence)
        reason = "the proof does not hold in all the fields that it names"
        require(divisors > 0 and divisors % needed.divisors == 0 and (not p or divisors % p))
        require(needed.ordered <= evidence.ordered and not (evidence.ordered and p))
    except LimitError as error:
        return str(error)
    except (Invalid, FormulabError, ArithmeticError, LookupError, TypeError, ValueError, AttributeError):
        return reason  # Malformed evidence can fail in any of these ways.
    return None


def check_witness(evidence: Evidence) -> None:
    """Check that the claim says something at the witness."""
    claim, witness, formulas = evidence.claim, evidence.witness, evidence.claim.formulas()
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


def check_proof(evidence: Evidence) -> Ledger:
    """Check the proof, and return what it needs of the field."""
    ledger, claim = Ledger(evidence.modulus, metered=True), evidence.claim
    if evidence.method == "lemmas":
        lemmas.check(claim, evidence.proof, ledger)
    else:
        methods.check(claim, evidence.method, evidence.proof, ledger)
    return ledger
