"""The fields in which a proof holds, in words.

A proof that is computed in Q carries over to every characteristic that divides none of the numbers by
which it divided. `Evidence.divisors` is a common multiple of those.
"""

from __future__ import annotations

import gmpy2

from formulab import typeset
from formulab.verification.checker.evidence import Evidence

_TRIAL_DIVISION_LIMIT = 1000  # Prime factors below this are named one by one.
_LARGEST_TESTED_PRIME = 10**40  # A larger rest is not tested for being a prime.


def characteristics(evidence: Evidence) -> str:
    """Say where a proof holds."""
    if evidence.ordered:
        return "over Q and other ordered fields only"
    if evidence.modulus or evidence.claim.has_constants():
        return f"in characteristic {typeset.number(evidence.claim.field.characteristic)}"
    excluded = _prime_factors(evidence.divisors)
    if not excluded:
        return "in every characteristic"
    return f"in every characteristic except {', '.join(excluded)}"


def _prime_factors(number: int) -> list[str]:
    """Name a number's small prime factors, and then what is left, which may be too large to factor."""
    rest = gmpy2.mpz(number)
    names = []
    for p in range(2, _TRIAL_DIVISION_LIMIT):
        if rest % p == 0:
            names.append(str(p))
            rest, _ = gmpy2.remove(rest, p)
    if rest > 1:
        is_prime = rest < _LARGEST_TESTED_PRIME and gmpy2.is_prime(rest)
        names.append(typeset.number(rest) if is_prime else f"the factors of {typeset.number(rest)}")
    return names
