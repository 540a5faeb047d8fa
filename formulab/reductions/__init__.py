"""`reduce` and `Reduction`: a construction's block matrix, as users see and verify it."""

from formulab.reductions.reduction import Reduction, reduce

__all__ = ["Reduction", "reduce"]
