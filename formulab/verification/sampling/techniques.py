"""The special ways to meet assumptions, which a sampler uses only if its strategy asks for them."""

from __future__ import annotations

from enum import Flag, auto


class Technique(Flag):
    """A set of techniques. Every sampler also has definitions, linear systems and roots of polynomials."""

    NONE = 0
    INVERSES = auto()
    """Recognise the equations of a generalised inverse, and construct one: `generalised_inverses.py`."""
    COMMUTING = auto()
    """Guess several inputs at once, so that they commute or anticommute: `commuting_guesses.py`."""
    SIEVE = auto()
    """Guess several inputs at once, by trying thousands of tiny matrices: `sieve.py`."""
    JOINT = COMMUTING | SIEVE
    ALL = INVERSES | COMMUTING | SIEVE
