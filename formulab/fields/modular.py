"""A fraction modulo a prime, for all code that takes a rational number to GF(p) without a `Field`."""

from fractions import Fraction

from gmpy2 import mpq, mpz


def residue(number: int | mpz | mpq | Fraction, prime: int) -> int:
    """Return the integer in [0, prime) that gives the numerator when multiplied by the denominator.

    Raises:
        ValueError: If the prime divides the denominator.
    """
    return int(number.numerator * pow(number.denominator, -1, prime) % prime)
