"""Short formulas: `simplify`, and the algebra and elimination that a reduction's inverse shares with it."""

from formulab.simplification.simplifying import simplify

__all__ = ["simplify"]
