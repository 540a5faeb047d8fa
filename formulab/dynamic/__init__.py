"""`maintain`: the value of a formula, kept exact while its inputs change (Theorem 4.1).

| File or folder | Holds |
| --- | --- |
| `maintained.py` | `maintain`, and the object that it returns |
| `formula_session.py`, `appended_rows.py` | The inputs behind that object, and what changes their sizes |
| `plan.py`, `plan_choice.py`, `prices.py` | The choice of a *plan*: one of three ways to keep the value |
| `formula_state.py` | What all plans offer, and the plan that evaluates anew |
| `construction/`, `propagation/` | The other two plans |
| `determinant_and_rank/` | `det()` and `rank()` |
| `replay_check.py`, `random_updates.py`, `structures/` | Checks against recomputation, for users to run |

A *price* is an estimated time in nanoseconds. The price of a *step* is that of one update and one
query. A *hidden input* is a mutable input that a plan adds for itself, and that the user never sees.
"""

from formulab.dynamic.maintained import Maintained, maintain
from formulab.dynamic.replay_check import Replay, replay
from formulab.dynamic.structures.contract import check_structure
from formulab.dynamic.structures.meter import meter_structure
from formulab.engines.structure import InverseStructure

__all__ = [
    "InverseStructure",
    "Maintained",
    "Replay",
    "check_structure",
    "maintain",
    "meter_structure",
    "replay",
]
