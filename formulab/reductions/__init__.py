"""`reduce` and `Reduction`: a construction's block matrix, as users see and verify it.

| File | Holds |
| --- | --- |
| `reduction.py` | `Reduction` and `reduce` |
| `minimal.py` | The reduction with the fewest blocks |
| `display.py`, `picture.py` | N as text and LaTeX, and as a picture when it is large |
| `inversion.py` | The blocks of N⁻¹ as formulas |
| `inverse_display.py`, `repeated_parts.py` | N⁻¹ as text and LaTeX, with its repeated parts named |
"""

from formulab.reductions.reduction import Reduction, reduce

__all__ = ["Reduction", "reduce"]
