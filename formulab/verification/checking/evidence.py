"""A claim, a point at which it says something, and its proof."""

from __future__ import annotations

import contextlib
import math
from dataclasses import dataclass
from typing import Any

from gmpy2 import mpz

from formulab.errors import FormulabError, LimitError
from formulab.fields import GF, QQ, embedding
from formulab.formulas import analysis, nodes
from formulab.formulas.binding import Point, bind, modulo
from formulab.verification.checking import evaluation, lemmas, methods
from formulab.verification.checking.claim import Claim
from formulab.verification.checking.ledger import Invalid, Ledger, require
from formulab.verification.checking.meter import WorkMeter

_PRIME = 2**31 - 1
_STEPS_PER_HELD_ENTRY = (
    2  # A witness with large matrices may ask for more work than one that only names sizes.
)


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
    """Return why the evidence is not accepted, which may be a limit, or `None` if it is."""
    try:
        return mistake(evidence)
    except LimitError as error:
        return str(error)


def mistake(evidence: Evidence) -> str | None:
    """Return what is wrong with the evidence, or `None` if it is valid.

    Raises:
        LimitError: If finding out would take more work than `limits` allows.
    """
    reason = "the witness does not meet the claim's conditions"
    try:
        check_witness(evidence, metered=True)
        reason, divisors, p = "a step does not follow", evidence.divisors, evidence.claim.field.characteristic
        require(evidence.modulus in (0, p))
        needed = check_proof(evidence)
        reason = "the proof does not hold in all the fields that it names"
        require(divisors > 0 and mpz(divisors) % needed.divisors == 0 and (not p or divisors % p))
        require(needed.ordered <= evidence.ordered and not (evidence.ordered and p))
    except LimitError:
        raise
    except (Invalid, FormulabError, ArithmeticError, LookupError, TypeError, ValueError, AttributeError):
        return reason  # Malformed evidence can fail in any of these ways.
    return None


def check_witness(evidence: Evidence, *, metered: bool = False) -> None:
    """Check that the claim says something at the witness."""
    claim, witness, formulas = evidence.claim, evidence.witness, evidence.claim.formulas()
    require(embedding.extends(witness.field, claim.field))
    # Everything is defined at size 0, which would make a witness of nothing.
    require(all(witness.sizes[name] >= 1 for name in analysis.dimension_names(formulas)))
    held = sum(math.prod(value.shape) for value in witness.values())
    meter = WorkMeter("evaluating this certificate", metered=metered, credit=_STEPS_PER_HELD_ENTRY * held)
    evaluation.spend_on_binding(claim.symbols(), witness, meter)
    if claim.has_constants():
        evaluation.spend_on_embedding(claim.field, witness.field, meter)
    binding = bind(formulas, witness, witness.field)
    differences = evaluation.values([lhs - rhs for lhs, rhs in claim.assume], binding, meter)
    require(all(map(evaluation.is_zero, differences)))
    if witness.field is QQ and not analysis.has(nodes.PseudoInverse, formulas):
        # What is invertible modulo a prime is invertible, and there numbers cannot grow.
        with contextlib.suppress(FormulabError):
            evaluation.values(formulas, modulo(formulas, witness, GF(_PRIME)), meter)
            return
    evaluation.values(formulas, binding, meter)


def check_proof(evidence: Evidence) -> Ledger:
    """Check the proof, and return what it needs of the field."""
    ledger, claim = Ledger(evidence.modulus, metered=True), evidence.claim
    if evidence.method == "lemmas":
        lemmas.check(claim, evidence.proof, ledger)
    else:
        methods.check(claim, evidence.method, evidence.proof, ledger)
    return ledger
