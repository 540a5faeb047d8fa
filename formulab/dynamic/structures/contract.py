"""`check_structure`: test a user's inverse structure against recomputation.

`maintain` relies on more than right values. It updates deep copies of the structure, so that it can roll
back; it goes on after a refused update; and it may be pickled. The structure is put through all of that,
first alone on random matrices, and then as the engine of a formula.
"""

from __future__ import annotations

import copy
import io
import pickle
import random
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from formulab.arguments import at_least
from formulab.dynamic.maintained import maintain
from formulab.dynamic.replay_check import Replay, replay
from formulab.dynamic.structures.streams import (
    BlockUpdate,
    random_invertible,
    random_positions,
    random_stream,
)
from formulab.engines import choice
from formulab.engines.structure import InverseStructure, StructureMaker
from formulab.engines.user_structure import UserStructureEngine, block_from
from formulab.errors import KindError
from formulab.fields import GF, QQ, Field, Matrix, primitives
from formulab.formulas import symbol
from formulab.formulas.binding import checked_field

# Smaller matrices come first, so that the first failure is easy to read. They get short streams.
_SMALL_SIZES = (1, 2, 4)
_SHORT_STREAM = 12
# What else is done to the structure after an update. One item of the list is picked at random.
_DISTURBANCES = ("retry on a copy", "retry on a copy", "pickle", "reset", *["none"] * 12)
# A reset is made only one time in this many, so that the structure reaches its own thresholds too.
_RESET_ONE_IN = 4


class _ContractBroken(Exception):
    """What a structure did wrong."""


class _SingularUpdateAccepted(_ContractBroken):
    """A singular update was not refused. Unlike other faults, this is not blamed on an earlier refusal."""


class _StreamStep(NamedTuple):
    """One update of a stream.

    Attributes:
        update: The update.
        inverse: The inverse after it, or `None` if it must be refused.
        seed: Decides what else is done at this step, so that it is the same in both runs of the stream.
    """

    update: BlockUpdate
    inverse: Matrix | None
    seed: int


def _check_block(
    structure: InverseStructure, inverse: Matrix, rows: list[int], columns: list[int], context: str = ""
) -> None:
    """Compare one read with the true inverse. `context` starts the message."""
    found = block_from(structure, inverse.field, rows, columns)
    expected = inverse[rows, columns]
    if found != expected:
        i, j = np.argwhere(primitives.support(found - expected))[0].tolist()
        raise _ContractBroken(
            f"{context}read({rows}, {columns}) gives entry ({rows[i]}, {columns[j]}) as {found[i, j]}, "
            f"not {expected[i, j]}"
        )


def _check_inverse(structure: InverseStructure, inverse: Matrix, context: str = "") -> None:
    """Compare every entry. A copy is read, since a read may finish deferred work and hide a fault."""
    everything = list(range(inverse.shape[0]))
    _check_block(copy.deepcopy(structure), inverse, everything, everything, context)


def _pickled_and_loaded(structure: InverseStructure) -> InverseStructure:
    """Pickle and load. Classes go by reference, so that one defined inside a function can be checked."""
    classes: list[type] = []

    class ClassNumberingPickler(pickle.Pickler):
        def persistent_id(self, value: object) -> int | None:
            if not isinstance(value, type):
                return None
            classes.append(value)
            return len(classes) - 1

    class ClassNumberingUnpickler(pickle.Unpickler):
        def persistent_load(self, number: int) -> type:
            return classes[number]

    file = io.BytesIO()
    try:
        ClassNumberingPickler(file).dump(structure)
    except (pickle.PicklingError, AttributeError, TypeError) as error:
        raise _ContractBroken(f"the structure cannot be pickled: {error}") from None
    file.seek(0)
    return ClassNumberingUnpickler(file).load()


def _try_update(structure: InverseStructure, update: BlockUpdate) -> bool:
    """Make an update, and tell whether the structure accepted it."""
    try:
        structure.update(list(update.rows), list(update.columns), update.U, update.V)
    except ZeroDivisionError:  # `NotExecutableError` is one.
        return False
    return True


def _check_reset(structure: InverseStructure, inverse: Matrix) -> None:
    """Call `reset`, if the structure has it, and see that no value changes."""
    reset = getattr(structure, "reset", None)
    if reset:
        reset()
        _check_inverse(structure, inverse, "after reset(), ")


def _check_step(structure: InverseStructure, old_inverse: Matrix, step: _StreamStep) -> InverseStructure:
    """Check one step, and return the structure to go on with, which may be a copy."""
    update, inverse, seed = step
    if inverse is None:
        if _try_update(structure, update):
            raise _SingularUpdateAccepted("the update makes the matrix singular, but was not refused")
        _check_inverse(structure, old_inverse)
        return structure

    earlier_copy = copy.deepcopy(structure)
    if not _try_update(structure, update):
        raise _ContractBroken("the update was refused, but the matrix stays invertible")
    _check_inverse(structure, inverse)
    _check_inverse(earlier_copy, old_inverse, "the update also changed an earlier copy, where ")

    source = random.Random(seed)
    disturbance = source.choice(_DISTURBANCES)
    if disturbance == "retry on a copy":  # As after a batch that is undone and tried again.
        structure = earlier_copy
        if not _try_update(structure, update):
            raise _ContractBroken("an earlier copy refused the same update")
        _check_inverse(structure, inverse, "after the same update of an earlier copy, ")
    elif disturbance == "pickle":
        structure = _pickled_and_loaded(structure)
        _check_inverse(structure, inverse, "after pickling, ")
    elif disturbance == "reset" and seed % _RESET_ONE_IN == 0:
        _check_reset(structure, inverse)

    if source.randrange(2):  # Half of the time, read the structure itself too.
        size = inverse.shape[0]
        _check_block(structure, inverse, random_positions(size, source), random_positions(size, source))
    return structure


def _run_stream(engine: UserStructureEngine, matrix: Matrix, steps: Sequence[_StreamStep]) -> Replay:
    """Start the structure on a matrix, and check it at each step and at the end."""
    where = f"on a {primitives.size_of(matrix)} matrix over {matrix.field}"
    inverse = matrix.inv()
    done = refused = 0
    update = None
    try:
        structure = engine.structure_for(matrix)
        _check_inverse(structure, inverse, "before any update, ")
        for step in steps:
            done += 1
            update = step.update
            structure = _check_step(structure, inverse, step)
            if step.inverse is None:
                refused += 1
            else:
                inverse = step.inverse
        _check_reset(structure, inverse)
        _check_inverse(_pickled_and_loaded(structure), inverse, "after pickling, ")
    except _ContractBroken as fault:
        # The same stream has passed without its singular updates, so one of those is to blame.
        had_singular_update = any(step.inverse is None for step in steps[:done])
        if had_singular_update and not isinstance(fault, _SingularUpdateAccepted):
            return Replay(done, refused, f"{where}, a refusal damaged the state: {fault}", update)
        return Replay(done, refused, f"{where}, {fault}", update)
    except Exception as error:
        when = f"at {update}" if done else "at the start"
        error.add_note(f"check_structure was {where}, {when}")
        raise
    return Replay(done, refused)


def _check_alone(engine: UserStructureEngine, matrix: Matrix, count: int, source: random.Random) -> Replay:
    """Run a stream without its singular updates, then with them, to tell if a refusal causes a fault."""
    steps = [
        _StreamStep(update, inverse, source.getrandbits(32))
        for update, inverse in random_stream(matrix, count, source)
    ]
    outcome = _run_stream(engine, matrix, [step for step in steps if step.inverse is not None])
    return _run_stream(engine, matrix, steps) if outcome else outcome


def _check_under_formula(
    engine: UserStructureEngine, field: Field, count: int, source: random.Random, seed: int
) -> Replay:
    """Replay a formula whose N is sparse, has the input A twice, and needs a guard for the inner inverse."""
    A, B = symbol("A", 3, 3), symbol("B", 3, 3)
    formula = A.T @ (A + B.inv()).inv()
    value_of_b = random_invertible(field, 3, source)
    value_of_sum = random_invertible(field, 3, source)
    live = maintain(formula, {"A": value_of_sum - value_of_b.inv(), "B": value_of_b}, engine=engine)
    outcome = replay(live, count, seed=seed)
    if outcome:
        return outcome
    return replace(outcome, difference=f"in {formula} over {field}, {outcome.difference}")


def _outcomes(
    engine: UserStructureEngine, fields: Sequence[Field], size: int, count: int, seed: int
) -> Iterator[Replay]:
    """Run the checks one by one, from small to large."""
    source = random.Random(seed)
    short_count = min(count, _SHORT_STREAM)
    for n in [*(small for small in _SMALL_SIZES if small < size), size]:
        for field in fields:
            matrix = random_invertible(field, n, source)
            yield _check_alone(engine, matrix, count if n == size else short_count, source)
    for field in fields:
        yield _check_under_formula(engine, field, short_count, source, seed)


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
    engine = choice.named(structure) if callable(structure) else None
    if not isinstance(engine, UserStructureEngine):
        raise KindError(f"check_structure takes the class of your own structure, not {structure!r}")
    fields = [QQ, GF(65521), GF(2), GF(9)] if field is None else [checked_field(field)]
    size = at_least(1, size, "size")
    updates = at_least(1, updates, "updates")
    steps = refused = 0
    for outcome in _outcomes(engine, fields, size, updates, at_least(0, seed, "seed")):
        if not outcome:
            return outcome
        steps += outcome.steps
        refused += outcome.refused
    return Replay(steps, refused)
