"""`meter_structure`: the same random work for any way to keep an inverse, on the meter."""

from __future__ import annotations

import random

from formulab.arguments import at_least
from formulab.dynamic.maintained import maintain
from formulab.dynamic.plan_choice import PLANS
from formulab.dynamic.structures.streams import invertible
from formulab.engines import choice
from formulab.engines.base import EngineLike, needs_schedule
from formulab.errors import NotExecutableError, UsageError
from formulab.fields import GF, Field, Meter
from formulab.formulas import symbol
from formulab.formulas.binding import checked_field

_KINDS = {"entry": 2, "row": 1, "column": 1}  # The positions that each takes.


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
    if not all(isinstance(kind, str) and kind in _KINDS for kind in (update, query)):
        raise UsageError(f"update and query must be entry, row or column, not {update!r} and {query!r}")
    engine = None if isinstance(structure, str) and structure in PLANS else choice.named(structure)
    size = at_least(1, size, "size")
    field = GF(1_048_573) if field is None else checked_field(field)
    draw = random.Random(at_least(0, seed, "seed"))
    places = [
        [draw.choices(range(size), k=_KINDS[kind]) for kind in (update, query)]
        for _ in range(at_least(1, size if rounds is None else rounds, "rounds"))
    ]
    steps = [step for at, asked in places for step in ((f"set_{update}", "A", *at), (query, *asked))]
    schedule = steps if engine and needs_schedule(engine) else None
    inputs = {"A": invertible(field, size, draw)}
    live = maintain(symbol("A", size, size).inv(), inputs, engine=structure, schedule=schedule)
    updates, queries, write = Meter(), Meter(), getattr(live, f"set_{update}")
    for at, asked in places:
        values = field.random(1 if update == "entry" else size, 1, draw.getrandbits(32))
        try:
            with updates:
                write("A", *at, values)
        except NotExecutableError:  # A schedule passes over a step by writing what is already there.
            old = live.input("A")
            write("A", *at, old[at[0], at[1]] if at[1:] else (old if update == "row" else old.T)[at[0], :])
        with queries:
            getattr(live, query)(*asked)
    with updates:
        live.reset()
    return updates, queries
