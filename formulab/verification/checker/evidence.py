"""`Evidence`, the content of a certificate, and its check from beginning to end.

A claim speaks only of inputs at which it is defined and its assumptions hold. If there are none it is
true but empty, and anything could be proved from it. So evidence has a *witness*, one point at which the
claim says something, beside the proof and the fields in which that holds. All three are checked.
"""

from __future__ import annotations

import contextlib
import math
from collections.abc import Sequence
from dataclasses import dataclass, field

from gmpy2 import mpz

from formulab import capacity
from formulab.errors import FormulabError, LimitError
from formulab.fields import GF, QQ, embedding
from formulab.formulas import Formula, nodes
from formulab.formulas.binding import Point, bind, modulo
from formulab.verification.checker import evaluation, lemmas, methods
from formulab.verification.checker.claim import Claim, vanishing
from formulab.verification.checker.ledger import Invalid, Ledger, require
from formulab.verification.checker.meter import WorkMeter
from formulab.verification.checker.proofs import (
    CertificateProof,
    LemmasProof,
    RewritingProof,
)

_PRIME = 2**31 - 1  # Any prime is sound. A large one seldom divides a determinant by chance.
_STEPS_PER_HELD_ENTRY = 2  # A witness with large matrices may ask for more work than a small file.
_LIMIT_PER_HELD_ENTRY = 50  # Only so many entries earn that, since millions of zeros compress to nothing.
_REJECTIONS = (Invalid, FormulabError, ArithmeticError, LookupError, TypeError, ValueError, AttributeError)
"""Evidence that was put together by hand can be malformed, and then fail in any of these ways."""


@dataclass(frozen=True, repr=False)
class Evidence:
    """The fields of a `Certificate`, which describes them, and their check."""

    claim: Claim
    witness: Point
    method: str
    proof: CertificateProof
    modulus: int = 0
    divisors: int = 1
    ordered: bool = False
    _work_scale: float = field(default=1, compare=False, kw_only=True)

    def check(self) -> bool:
        """Tell whether the witness and every step of the proof are valid, and within `limits`."""
        return fault(self) is None


def work_scale(evidence: Evidence) -> float:
    """Return how many times the limit on work applies: more than once if it was read from a large file."""
    return evidence._work_scale  # noqa: SLF001 - `Certificate` is public, and this is no part of it.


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
    try:
        reason = "the witness does not meet the claim's conditions"
        check_witness(evidence, metered=True)
        reason = "a step does not follow"
        require(evidence.modulus in (0, evidence.claim.field.characteristic))
        needed = check_proof(evidence)
        reason = "the proof does not hold in all the fields that it names"
        _check_fields(evidence, needed)
    except LimitError:
        raise
    except _REJECTIONS:
        return reason
    return None


def _check_fields(evidence: Evidence, needed: Ledger) -> None:
    """Check that the evidence admits all that its proof needs, and that the claim's own field has that."""
    divisors = mpz(evidence.divisors)  # Python's own division is quadratic in the length.
    require(divisors == evidence.divisors and divisors > 0 and divisors % needed.divisors == 0)
    require(evidence.ordered or not needed.ordered)
    if characteristic := evidence.claim.field.characteristic:
        require(divisors % characteristic != 0 and not evidence.ordered)


def check_witness(evidence: Evidence, *, metered: bool = False) -> None:
    """Check that the promises and assumptions hold at the witness, and that everything is defined there."""
    claim, witness = evidence.claim, evidence.witness
    formulas = claim.formulas()
    require(embedding.extends(witness.field, claim.field))
    require(not vanishing(claim.symbolic_sizes(), witness.sizes))

    held = sum(math.prod(value.shape) for value in witness.values())
    held = min(held, int(work_scale(evidence) * capacity.current.entries) // _LIMIT_PER_HELD_ENTRY)
    meter = WorkMeter(
        "evaluating this certificate",
        metered=metered,
        credit=_STEPS_PER_HELD_ENTRY * held,
        scale=work_scale(evidence),
    )
    evaluation.spend_on_binding(claim.symbols(), witness, meter)
    if claim.has_constants():
        evaluation.spend_on_embedding(claim.field, witness.field, meter)

    binding = bind(formulas, witness, witness.field)  # This checks the shapes and the promises.
    differences = evaluation.values([lhs - rhs for lhs, rhs in claim.assume], binding, meter)
    require(all(map(evaluation.is_zero, differences)))
    if witness.field is QQ and _commute_with_residues(formulas):
        # What is invertible modulo a prime is invertible, and there numbers cannot grow. A failure may be
        # the prime's fault, and is settled exactly below.
        with contextlib.suppress(FormulabError):
            evaluation.values(formulas, modulo(formulas, witness, GF(_PRIME)), meter)
            return
    evaluation.values(formulas, binding, meter)


def _commute_with_residues(formulas: Sequence[Formula]) -> bool:
    """Tell whether the formulas' values modulo a prime, if they have any, are the residues of those in Q.

    That holds for polynomials and inverses. It fails for a pseudo-inverse, since the rank can drop.
    """
    return all(
        node.linearity is not nodes.Linearity.NONLINEAR
        or isinstance(node, nodes.Power | nodes.Determinant | nodes.Inverse)
        for node in nodes.walk(formulas)
    )


def check_proof(evidence: Evidence) -> Ledger:
    """Check the proof, and return the ledger that says what it needs of the field."""
    ledger = Ledger(evidence.modulus, metered=True, scale=work_scale(evidence))
    require(evidence.method == evidence.proof.word)
    if isinstance(evidence.proof, LemmasProof):
        lemmas.check(evidence.claim, evidence.proof.lemmas, ledger)
    elif isinstance(evidence.proof, RewritingProof):
        lemmas.check_rewriting(evidence.claim, evidence.proof, ledger)
    else:
        methods.check(evidence.claim, evidence.proof, ledger)
    return ledger
