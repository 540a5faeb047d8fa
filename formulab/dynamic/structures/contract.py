"""`check_structure`: hold a user's inverse structure to its contract, beside recomputation."""

from __future__ import annotations

import copy
import io
import pickle
import random
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from formulab.arguments import at_least
from formulab.dynamic.maintained import maintain
from formulab.dynamic.replay_check import Replay, replay
from formulab.dynamic.structures.streams import Update, invertible, some, stream
from formulab.engines import choice
from formulab.engines.plugged import Plugged, block_from
from formulab.engines.structure import InverseStructure, StructureMaker
from formulab.errors import KindError
from formulab.fields import GF, QQ, Field, Matrix, primitives
from formulab.formulas import symbol
from formulab.formulas.binding import checked_field


class _Breach(Exception):
    """What a structure did wrong."""


class _Missed(_Breach):
    """A singular update that was not refused."""


class _Step(NamedTuple):
    update: Update
    inverse: Matrix | None  # After the update, or `None` if it must be refused.
    seed: int  # Decides what else is done at this step, so that it is the same in both passes.


def _compare(structure: InverseStructure, inverse: Matrix, rows: list[int], columns: list[int]) -> None:
    found, expected = block_from(structure, inverse.field, rows, columns), inverse[rows, columns]
    if found != expected:
        i, j = np.argwhere(primitives.support(found - expected))[0].tolist()
        raise _Breach(
            f"read({rows}, {columns}) gives entry ({rows[i]}, {columns[j]}) as {found[i, j]}, "
            f"not {expected[i, j]}"
        )


def _compare_all(structure: InverseStructure, inverse: Matrix, context: str = "") -> None:
    """Read a copy, since a read may make the structure catch up, and so hide a fault in putting off."""
    every = list(range(inverse.shape[0]))
    try:
        _compare(copy.deepcopy(structure), inverse, every, every)
    except _Breach as breach:
        raise _Breach(f"{context}{breach}") from None


def _through_pickle(structure: InverseStructure) -> InverseStructure:
    """Pickle and load. Classes go by reference, so that one defined inside a function can be checked."""
    classes: list[type] = []

    class Writer(pickle.Pickler):
        def persistent_id(self, value: object) -> int | None:
            if not isinstance(value, type):
                return None
            classes.append(value)
            return len(classes) - 1

    class Reader(pickle.Unpickler):
        def persistent_load(self, number: int) -> type:
            return classes[number]

    try:
        Writer(file := io.BytesIO()).dump(structure)
    except (pickle.PicklingError, AttributeError, TypeError) as error:
        raise _Breach(f"the structure cannot be pickled: {error}") from None
    return Reader(io.BytesIO(file.getvalue())).load()


def _accepts(structure: InverseStructure, update: Update) -> bool:
    try:
        structure.update(list(update.rows), list(update.columns), update.U, update.V)
    except ZeroDivisionError:
        return False
    return True


def _after(structure: InverseStructure, before: Matrix, step: _Step) -> InverseStructure:
    """Check one step, and return the structure to go on with."""
    update, inverse, draw = step.update, step.inverse, random.Random(step.seed)
    if inverse is None:
        if _accepts(structure, update):
            raise _Missed("the update makes the matrix singular, but was not refused")
        _compare_all(structure, before)
        return structure
    twin = copy.deepcopy(structure)
    if not _accepts(structure, update):
        raise _Breach("the update was refused, but the matrix stays invertible")
    _compare_all(structure, inverse)
    _compare_all(twin, before, "the update also changed an earlier copy, where ")
    match draw.randrange(16):
        case 0 | 1:  # As after a batch that is undone and tried again.
            if not _accepts(structure := twin, update):
                raise _Breach("an earlier copy refused the same update")
            _compare_all(structure, inverse, "after the same update of an earlier copy, ")
        case 2:
            _compare_all(structure := _through_pickle(structure), inverse, "after pickling, ")
        case 3 if step.seed % 4 == 0 and (reset := getattr(structure, "reset", None)):
            reset()  # Seldom, so that the structure reaches its own thresholds too.
            _compare_all(structure, inverse, "after reset(), ")
    if draw.randrange(2):
        _compare(structure, inverse, some(inverse.shape[0], draw), some(inverse.shape[0], draw))
    return structure


def _run(engine: Plugged, matrix: Matrix, steps: list[_Step]) -> Replay:
    where = f"on a {primitives.size_of(matrix)} matrix over {matrix.field}"
    inverse, done, refused, update = matrix.inv(), 0, 0, None
    try:
        _compare_all(structure := engine.structure_for(matrix), inverse, "before any update, ")
        for step in steps:
            done, update = done + 1, step.update
            structure = _after(structure, inverse, step)
            inverse, refused = step.inverse or inverse, refused + (step.inverse is None)
        if reset := getattr(structure, "reset", None):
            reset()
            _compare_all(structure, inverse, "after reset(), ")
        _compare_all(_through_pickle(structure), inverse, "after pickling, ")
    except _Breach as breach:
        harmed = not isinstance(breach, _Missed) and any(step.inverse is None for step in steps[:done])
        return Replay(done, refused, f"{where}, {'a refusal damaged the state: ' * harmed}{breach}", update)
    except Exception as error:
        error.add_note(f"check_structure was {where}, " + (f"at {update}" if done else "at the start"))
        raise
    return Replay(done, refused)


def _alone(engine: Plugged, matrix: Matrix, count: int, draw: random.Random) -> Replay:
    """Run a stream without its singular updates, then with them: what fails only then is their doing."""
    steps = [_Step(*each, draw.getrandbits(32)) for each in stream(matrix, count, draw)]
    if not (outcome := _run(engine, matrix, [step for step in steps if step.inverse is not None])):
        return outcome
    return _run(engine, matrix, steps)


def _outcomes(engine: Plugged, fields: list[Field], size: int, count: int, seed: int) -> Iterator[Replay]:
    """Go from small to large, so that the first failure is easy to read."""
    draw = random.Random(seed)
    for n in sorted({min(2, size), min(4, size), 1, size}):
        for field in fields:
            yield _alone(engine, invertible(field, n, draw), count if n == size else min(count, 12), draw)
    A, B = symbol("A", 3, 3), symbol("B", 3, 3)
    formula = A.T @ (A + B.inv()).inv()  # Its N is sparse, has A twice, and needs a guard.
    for field in fields:
        first = invertible(field, 3, draw)
        inputs = {"A": invertible(field, 3, draw) - first.inv(), "B": first}
        outcome = replay(maintain(formula, inputs, engine=engine), min(count, 12), seed=seed)
        yield outcome or replace(outcome, difference=f"in {formula} over {field}, {outcome.difference}")


def check_structure(
    structure: StructureMaker, field: Field | None = None, *, size: int = 8, updates: int = 60, seed: int = 0
) -> Replay:
    """Test your own `InverseStructure` against recomputation, alone and under a formula.

    It must give the right values, refuse exactly the singular updates, be unharmed by a refusal,
    share no state with its copies, and survive pickling. Any other exception of its own passes through.

    Args:
        structure: The class, or a function that starts one from a matrix.
        field: The one field to test. By default Q, GF(65521), GF(2) and GF(9).
        size: The largest plain matrix.
        updates: How many updates of that matrix succeed. Choose enough to pass your thresholds.
        seed: Decides the matrices and updates.

    Returns:
        An outcome that is true if no fault was found, and otherwise describes the first.
    """
    if not isinstance(engine := choice.named(structure) if callable(structure) else None, Plugged):
        raise KindError(f"check_structure takes the class of your own structure, not {structure!r}")
    fields = [QQ, GF(65521), GF(2), GF(9)] if field is None else [checked_field(field)]
    size, updates = at_least(1, size, "size"), at_least(1, updates, "updates")
    steps = refused = 0
    for outcome in _outcomes(engine, fields, size, updates, at_least(0, seed, "seed")):
        if not outcome:
            return outcome
        steps, refused = steps + outcome.steps, refused + outcome.refused
    return Replay(steps, refused)
