"""The fields in which a proof holds, in words."""

from __future__ import annotations

import gmpy2

from formulab import typeset
from formulab.verification.checking.evidence import Evidence


def characteristics(evidence: Evidence) -> str:
    """Say where a proof holds."""
    if evidence.ordered:
        return "over Q and other ordered fields only"
    if evidence.modulus or evidence.claim.has_constants():
        return f"in characteristic {typeset.number(evidence.claim.field.characteristic)}"
    rest, primes = gmpy2.mpz(evidence.divisors), []
    for p in range(2, 1000):
        if rest % p == 0:
            primes.append(str(p))
            rest = gmpy2.remove(rest, p)[0]
    if rest > 1:
        primes.append(
            ("" if rest < 10**40 and gmpy2.is_prime(rest) else "the factors of ") + typeset.number(rest)
        )
    return "in every characteristic" + f" except {', '.join(primes)}" * bool(primes)
