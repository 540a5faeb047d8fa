"""The algorithms of the paper's Section 4, each a short loop over a maintained formula.

Each algorithm states its formula as `FORMULA`, in which a step changes only a few entries of the inputs.
`maintain` then does the work that a hand-made data structure would. The maintained formula is called `live`.
"""

from formulab.applications.gram_schmidt import QR, qr
from formulab.applications.interior_point import Projection
from formulab.applications.online_system import OnlineSystem
from formulab.applications.pivoting.basic_solutions import Vertex, basic_solution
from formulab.applications.pivoting.simplex_method import Pivot, simplex
from formulab.programs import Basis, Result

__all__ = [
    "QR",
    "Basis",
    "OnlineSystem",
    "Pivot",
    "Projection",
    "Result",
    "Vertex",
    "basic_solution",
    "qr",
    "simplex",
]
