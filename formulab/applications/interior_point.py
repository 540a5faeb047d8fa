"""The data structures of four interior-point methods (Section 4.3)."""

from __future__ import annotations

import copy
import math
import sys
from collections import Counter
from collections.abc import Mapping
from typing import Any, Self

import numpy as np

from formulab.arguments import at_least, position
from formulab.dynamic import maintain
from formulab.engines import TwoLayer, Woodbury
from formulab.engines.base import EngineLike
from formulab.errors import UsageError
from formulab.fields import Field, Matrix, bulk, primitives
from formulab.fields.foreign import Values
from formulab.fields.indexing import Selection
from formulab.formulas import dims, symbol
from formulab.formulas.binding import field_for

_d, _n, _r = dims("d n r")
_A, _D = symbol("A", _d, _n), symbol("D", _n, _n, diagonal=True)
FORMULA = _D @ _A.T @ (_A @ _D @ _D @ _A.T).inv() @ _A @ _D @ symbol("h", _n, 1)
SKETCHED = symbol("R", _r, _n) @ FORMULA

_STRUCTURES = ("cohen_lee_song", "lee_song_zhang", "van_den_brand", "jiang_song_weinstein_zhang")
_NEVER = sys.maxsize  # The engines leave every reset to the rules here.


def _random_sketch(field: Field, n: int, seed: int) -> Matrix:
    """Return random signs, or random elements in a field where -1 is 1."""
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
        a: The exponent of the top reset.
        b: The exponent of the middle reset.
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
        if structure not in _STRUCTURES:
            raise UsageError(f"structure must be one of {', '.join(_STRUCTURES)}, not {structure!r}")
        if sketch is not None and not structure.endswith("zhang"):
            raise UsageError(f"{structure} keeps P h itself and takes no sketch")
        if not (0 <= x <= 1 and 0 <= b <= a <= 1):
            raise UsageError(f"exponents need 0 ≤ x ≤ 1 and 0 ≤ b ≤ a ≤ 1, not x={x}, a={a}, b={b}")
        field = field_for(A, field)
        A = field.matrix(A)
        self.structure, self._n = structure, A.shape[1]
        self.sketch: Matrix | None = None
        if structure.endswith("zhang"):
            self.sketch = _random_sketch(field, self._n, seed) if sketch is None else field.matrix(sketch)
        layered = structure == "jiang_song_weinstein_zhang"
        own = TwoLayer(top_at=_NEVER, middle_at=_NEVER) if layered else Woodbury(max_columns=_NEVER)
        inputs: dict[str, Any] = {"A": A, "D": D, "h": [0] * self._n if h is None else h, "R": self.sketch}
        formula = FORMULA if self.sketch is None else SKETCHED
        self._live = maintain(formula, inputs, field, engine=engine or own, mutable=["D", "h"])
        vectors = {"D": (self._live.input("D")).diagonal(), "h": self._live.input("h")}
        self._values = {name: [value for (value,) in v.tolist()] for name, v in vectors.items()}
        self._limits = {"top": math.floor(self._n**a) + 1 if layered else self._n**x}
        if layered and self._live.engine == "two_layer":
            self._limits["middle"] = math.floor(self._n**b) + 1
        self._changed: dict[str, set[Any]] = {layer: set() for layer in self._limits}
        self._queries = self._updates = 0
        self.resets: Counter[str] = Counter()

    def _entries(self, name: str, given: Any) -> dict[int, Any]:
        """Return the entries that really change."""
        field, current = self._live.field, self._values[name]
        if not isinstance(given, Mapping):
            if name == "D" and bulk.is_diagonal(given := field.matrix(given)):
                given = (given).diagonal()
            given = dict(enumerate(primitives.to_vector(field, given, self._n, name)))
        new = {position(i, self._n, "row"): primitives.element(field, value) for i, value in given.items()}
        return {i: value for i, value in new.items() if value != current[i]}

    def update(self, D: Values | None = None, h: Values | None = None) -> None:
        """Make one iteration's changes, all or none, and reset if the structure's rule says so.

        Args:
            D: New weights by index, or all n of them.
            h: New entries by index, or the whole vector.
        """
        changes = {name: self._entries(name, new) for name, new in (("D", D), ("h", h)) if new is not None}
        cells = [(name, i, i if name == "D" else 0) for name in changes for i in changes[name]]
        with self._live.batch():
            for name, i, j in cells:
                self._live.set_entry(name, i, j, changes[name][i])
        for name, i, _ in cells:
            self._values[name][i] = changes[name][i]
        by_column = self.structure in ("cohen_lee_song", "lee_song_zhang")
        # `woodbury` merges the writes to one entry. For two layers each is one more pending change.
        self._updates += self.structure == "jiang_song_weinstein_zhang"
        for changed in self._changed.values():
            changed.update((name, j if by_column else i, self._updates) for name, i, j in cells)
        for layer, limit in self._limits.items():
            if len(self._changed[layer]) >= limit:
                self._live.reset(layer)
                self.resets[layer] += 1
                self._changed.update({k: set() for k in self._changed if layer in ("top", k)})
                break

    def query(self, rows: Selection | None = None) -> Matrix:
        """Return some entries of the kept vector, as a column.

        Args:
            rows: Which ones. By default all of P h; or for a sketch, the next ⌈√n⌉ rows of R P h, so
                that each iteration sees a fresh part of R. After the last rows it starts over.
        """
        if rows is None and self.sketch is not None:
            step = math.isqrt(max(self._n - 1, 0)) + 1
            start = self._queries % max(-(-self.sketch.shape[0] // step), 1) * step
            rows, self._queries = slice(start, start + step), self._queries + 1
        return self._live.submatrix(slice(None) if rows is None else rows, 0)

    def __copy__(self) -> Self:
        return copy.deepcopy(self)

    def __repr__(self) -> str:
        return f"<Projection: {self.structure} on {self._live.engine}, n = {self._n}>"
