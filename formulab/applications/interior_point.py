"""The data structures of four interior-point methods (Section 4.3).

Each iteration of such a method needs P h, where the projection P depends on weights D that change a little
at a time. The paper shows that four published structures for this are all one maintained formula, and differ
only in the engine, in when they reset it, and in whether they keep a *sketch* R P h, for a random matrix R,
in place of the answer. A *reset* is what `formulab.engines.core` calls a fold. Here the engines never reset
by themselves: `Projection` counts the changed entries by each structure's own rule, and tells them when.
"""

from __future__ import annotations

import copy
import math
import sys
from collections import Counter
from collections.abc import Mapping
from typing import NamedTuple, Self

import numpy as np

from formulab.arguments import at_least, position
from formulab.dynamic import maintain
from formulab.engines import TwoLayer, Woodbury
from formulab.engines.base import EngineLike
from formulab.errors import UsageError
from formulab.fields import Entry, Field, Matrix, bulk, primitives
from formulab.fields.foreign import Values
from formulab.fields.indexing import Selection
from formulab.formulas import dims, symbol
from formulab.formulas.binding import field_for

_d, _n, _r = dims("d n r")
_A, _D = symbol("A", _d, _n), symbol("D", _n, _n, diagonal=True)
FORMULA = _D @ _A.T @ (_A @ _D @ _D @ _A.T).inv() @ _A @ _D @ symbol("h", _n, 1)
SKETCHED = symbol("R", _r, _n) @ FORMULA

_NEVER = sys.maxsize  # A threshold that no engine reaches.


class _Design(NamedTuple):
    """What sets one published structure apart.

    Attributes:
        sketched: Whether it keeps R P h in place of P h.
        two_layers: Whether it runs on `two_layer`, where an entry that is written again counts again.
            Otherwise it runs on `woodbury`, which merges the writes to one entry.
        h_counts_once: Whether all changed entries of h together count as one change, since they lie in one
            column. Otherwise each entry counts, as those of D always do.
    """

    sketched: bool
    two_layers: bool
    h_counts_once: bool


_STRUCTURES = {
    "cohen_lee_song": _Design(sketched=False, two_layers=False, h_counts_once=True),
    "lee_song_zhang": _Design(sketched=True, two_layers=False, h_counts_once=True),
    "van_den_brand": _Design(sketched=False, two_layers=False, h_counts_once=False),
    "jiang_song_weinstein_zhang": _Design(sketched=True, two_layers=True, h_counts_once=False),
}


class _CountedChange(NamedTuple):
    """One write to D or h, as a reset rule counts it. They are kept in sets, so equal ones count once.

    Attributes:
        input_name: `"D"` or `"h"`.
        position: The entry that was written, or always 0 for an h that counts once.
        iteration: The update that wrote it, or always 0 if writing an entry again does not count again.
    """

    input_name: str
    position: int
    iteration: int


def _random_sketch(field: Field, n: int, seed: int) -> Matrix:
    """Return an n×n matrix of random signs. In characteristic 2, where -1 is 1, of random elements."""
    signs = np.random.default_rng(at_least(0, seed, "seed")).choice([-1, 1], (n, n))
    return field.random(n, n, seed) if field.characteristic == 2 else field.matrix(signs)


class Projection:
    """Keep P h, or a sketch R P h, with P = D Aᵀ (A D² Aᵀ)⁻¹ A D, while D and h change.

    | `structure` | keeps | engine | resets |
    |---|---|---|---|
    | `cohen_lee_song` | P h | `woodbury` | at n^x changed columns; all of h is one |
    | `lee_song_zhang` | R P h | `woodbury` | at n^x changed columns |
    | `van_den_brand` | P h | `woodbury` | at n^x changed entries |
    | `jiang_song_weinstein_zhang` | R P h | `two_layer` | top past n^a changes, middle past n^b |

    An entry that is written again counts once on `woodbury`, and each time on `two_layer`.

    Args:
        A: The d×n constraint matrix, of full row rank.
        D: The n weights.
        h: The vector; zero by default.
        structure: One of the four above.
        field: By default the field of `A`, or else `QQ`.
        sketch: R, for the structures that have one. By default it is n×n, of random signs
            (of random elements in characteristic 2).
        seed: Decides the default sketch.
        x: The exponent of the reset threshold, by default the α with ω(1, 1, α) = 2.
        a: The exponent of the top reset. The default is the paper's.
        b: The exponent of the middle reset, likewise.
        engine: Another engine, as for `maintain`, in place of the structure's own.

    Attributes:
        sketch: R, or `None`.
        resets: How many `"top"` and `"middle"` resets there have been.

    Examples:
        >>> kept = Projection([[1, 1]], D=[1, 1], h=[2, 0])
        >>> kept.update(D={1: 2})
        >>> kept.query().T
        [2/5  4/5]
    """

    def __init__(
        self,
        A: Values,
        D: Values,
        h: Values | None = None,
        structure: str = "van_den_brand",
        *,
        field: Field | None = None,
        sketch: Values | None = None,
        seed: int = 0,
        x: float = 0.31389,
        a: float = 8 / 9,
        b: float = 6 / 9,
        engine: EngineLike | None = None,
    ) -> None:
        if not isinstance(structure, str) or structure not in _STRUCTURES:
            raise UsageError(f"structure must be one of {', '.join(_STRUCTURES)}, not {structure!r}")
        design = _STRUCTURES[structure]
        if sketch is not None and not design.sketched:
            raise UsageError(f"{structure} keeps P h itself and takes no sketch")
        if not (0 <= x <= 1 and 0 <= b <= a <= 1):
            raise UsageError(f"exponents need 0 ≤ x ≤ 1 and 0 ≤ b ≤ a ≤ 1, not x={x}, a={a}, b={b}")
        field = field_for(A, field)
        A = field.matrix(A)
        _, n = A.shape
        self.structure = structure
        self._design = design
        self._n = n
        self.sketch: Matrix | None = None
        self.resets: Counter[str] = Counter()

        inputs: dict[str, Values] = {"A": A, "D": D, "h": [0] * n if h is None else h}
        if design.sketched:
            self.sketch = _random_sketch(field, n, seed) if sketch is None else field.matrix(sketch)
            inputs["R"] = self.sketch
        if not engine and design.two_layers:
            engine = TwoLayer(top_at=_NEVER, middle_at=_NEVER)
        elif not engine:
            engine = Woodbury(max_columns=_NEVER)
        formula = SKETCHED if design.sketched else FORMULA
        self._live = maintain(formula, inputs, field, engine=engine, mutable=["D", "h"])
        self._values = {  # A copy of D and h, to tell quickly which entries an update really changes.
            "D": primitives.listed(self._live.input("D").diagonal()),
            "h": primitives.listed(self._live.input("h")),
        }

        # For each layer, the top one first, `_thresholds` has the count of changes that resets it, and
        # `_changes` the changes since its last reset. "Past n^a" is from ⌊n^a⌋ + 1 on.
        self._thresholds: dict[str, float] = {"top": n**x}
        if design.two_layers:
            self._thresholds["top"] = math.floor(n**a) + 1
            if self._live.engine == "two_layer":  # No other engine has a middle layer.
                self._thresholds["middle"] = math.floor(n**b) + 1
        self._changes: dict[str, set[_CountedChange]] = {layer: set() for layer in self._thresholds}
        self._iterations = 0
        self._sketch_queries = 0

    def _changed_entries(self, name: str, given: Values) -> dict[int, Entry]:
        """Convert a user's new D or h, and return the entries that differ from the current ones."""
        field, current = self._live.field, self._values[name]
        if not isinstance(given, Mapping):
            if name == "D":
                matrix = field.matrix(given)
                given = matrix.diagonal() if bulk.is_diagonal(matrix) else matrix
            given = dict(enumerate(primitives.listed(primitives.to_vector(field, given, self._n, name))))
        new = {position(i, self._n, "row"): primitives.element(field, value) for i, value in given.items()}
        return {i: value for i, value in new.items() if value != current[i]}

    def update(self, D: Values | None = None, h: Values | None = None) -> None:
        """Make one iteration's changes, all or none, and reset if the structure's rule says so.

        Args:
            D: New weights by index, or all n of them.
            h: New entries by index, or the whole vector.
        """
        weights = {} if D is None else self._changed_entries("D", D)
        entries = {} if h is None else self._changed_entries("h", h)
        with self._live.batch():
            for i, value in weights.items():
                self._live.set_entry("D", i, i, value)
            for i, value in entries.items():
                self._live.set_entry("h", i, 0, value)
        self._iterations += 1
        self._record("D", weights)
        self._record("h", entries)
        self._reset_if_due()

    def _record(self, name: str, entries: dict[int, Entry]) -> None:
        """Note new entries of D or h, and count them towards the reset of every layer."""
        counts_once = name == "h" and self._design.h_counts_once
        iteration = self._iterations if self._design.two_layers else 0
        for i, value in entries.items():
            self._values[name][i] = value
            change = _CountedChange(name, 0 if counts_once else i, iteration)
            for changes in self._changes.values():
                changes.add(change)

    def _reset_if_due(self) -> None:
        """Reset the highest layer that has reached its threshold. A top reset empties the middle one too."""
        for layer, threshold in self._thresholds.items():
            if len(self._changes[layer]) >= threshold:
                self._live.reset(layer)
                self.resets[layer] += 1
                emptied = list(self._changes) if layer == "top" else [layer]
                for each in emptied:
                    self._changes[each].clear()
                return

    def query(self, rows: Selection | None = None) -> Matrix:
        """Return some entries of the kept vector, as a column.

        Args:
            rows: Which ones. By default all of P h; or for a sketch, the next ⌈√n⌉ rows of R P h, so
                that each iteration sees a fresh part of R. After the last rows it starts over.
        """
        if rows is None:
            rows = slice(None) if self.sketch is None else self._take_next_rows(self.sketch)
        return self._live.submatrix(rows, 0)

    def _take_next_rows(self, sketch: Matrix) -> slice:
        """Return the next ⌈√n⌉ rows of the sketch, and move past them. After the last ones, start over."""
        length = math.isqrt(max(self._n - 1, 0)) + 1  # ⌈√n⌉, and at least 1.
        parts = max(math.ceil(sketch.shape[0] / length), 1)
        start = (self._sketch_queries % parts) * length
        self._sketch_queries += 1
        return slice(start, start + length)

    def __copy__(self) -> Self:
        """Copy deeply. A shallow copy would share the weights, and so change with the original."""
        return copy.deepcopy(self)

    def __repr__(self) -> str:
        return f"<Projection: {self.structure} on {self._live.engine}, n = {self._n}>"
