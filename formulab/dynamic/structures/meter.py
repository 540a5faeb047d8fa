"""`meter_structure`: count the operations of any way to keep an inverse, on the same random work.

Counts, unlike times, do not depend on the machine. So a user can compare a structure of their own with the
built-in engines, and see how its cost grows with the size.
"""

from __future__ import annotations

import random
from collections.abc import Sequence

from formulab.arguments import at_least
from formulab.dynamic.maintained import maintain
from formulab.dynamic.plan import PLANS
from formulab.dynamic.structures.streams import random_invertible
from formulab.engines import choice
from formulab.engines.base import EngineLike, needs_schedule
from formulab.errors import NotExecutableError, UsageError
from formulab.fields import GF, Field, Matrix, Meter
from formulab.formulas import symbol
from formulab.formulas.binding import checked_field

_NUMBER_OF_POSITIONS = {"entry": 2, "row": 1, "column": 1}


def meter_structure(
    structure: EngineLike,
    size: int,
    update: str = "entry",
    query: str = "entry",
    *,
    rounds: int | None = None,
    field: Field | None = None,
    seed: int = 0,
) -> tuple[Meter, Meter]:
    """Meter your own `InverseStructure`, or a built-in engine, on the inverse of a random matrix.

    A round is one update and one query, at random positions. Set-up is not counted. A last `reset()`
    counts with the updates, so that work which was put off is paid for.

    Args:
        structure: Any `engine` that `maintain` takes.
        size: The size of the matrix.
        update: What each update sets: `"entry"`, `"row"` or `"column"`.
        query: What each query reads, likewise.
        rounds: How many rounds; by default `size`.
        field: By default GF(1048573), where a singular update is rare.
        seed: Decides the matrix and the work.

    Returns:
        A meter for all the updates, and one for all the queries.

    Examples:
        >>> updates, queries = fl.meter_structure("recompute", 20, rounds=5)
        >>> updates.operations["eliminate", (20, 20)], queries.cost()
        (5, 5.0)
    """
    if not all(isinstance(kind, str) and kind in _NUMBER_OF_POSITIONS for kind in (update, query)):
        raise UsageError(f"update and query must be entry, row or column, not {update!r} and {query!r}")
    engine = None if isinstance(structure, str) and structure in PLANS else choice.named(structure)
    size = at_least(1, size, "size")
    field = GF(1_048_573) if field is None else checked_field(field)
    source = random.Random(at_least(0, seed, "seed"))
    rounds = at_least(1, size if rounds is None else rounds, "rounds")

    # All positions are drawn first, since an engine that looks ahead must be told them.
    positions = []
    schedule = []
    for _ in range(rounds):
        updated = source.choices(range(size), k=_NUMBER_OF_POSITIONS[update])
        queried = source.choices(range(size), k=_NUMBER_OF_POSITIONS[query])
        positions.append((updated, queried))
        schedule += [(f"set_{update}", "A", *updated), (query, *queried)]
    live = maintain(
        symbol("A", size, size).inv(),
        {"A": random_invertible(field, size, source)},
        engine=structure,
        schedule=schedule if engine and needs_schedule(engine) else None,
    )

    write = getattr(live, f"set_{update}")
    read = getattr(live, query)
    update_meter, query_meter = Meter(), Meter()
    for updated, queried in positions:
        values = field.random(1 if update == "entry" else size, 1, source.getrandbits(32))
        try:
            with update_meter:
                write("A", *updated, values)
        except NotExecutableError:  # A schedule still expects this update, so write the old values.
            write("A", *updated, _part(live.input("A"), update, updated))
        with query_meter:
            read(*queried)
    with update_meter:
        live.reset()
    return update_meter, query_meter


def _part(matrix: Matrix, kind: str, position: Sequence[int]) -> Matrix:
    """Return an entry, a row or a column of a matrix."""
    if kind == "row":
        return matrix[position[0], :]
    if kind == "column":
        return matrix[:, position[0]]
    return matrix[[position[0]], [position[1]]]
