"""Repairs: the true claims that are nearest to a refuted one.

Most false claims are true ones with one slip in them. A *neighbour* of a claim differs from it by one small
edit, or by one more assumption. `edits.py` lists the edits of one part of a formula, and `neighbours.py`
makes them in each place of a claim. `finder.py` keeps the few neighbours that hold at two points, and proves
them. `repair.py` is what the user gets.
"""

from formulab.verification.repairs.finder import find_repairs
from formulab.verification.repairs.repair import Repair

__all__ = ["Repair", "find_repairs"]
