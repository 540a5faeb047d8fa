"""Edits, which record writes to an input, and their translation into changes of low rank.

An edit says which cells get which elements, and what they held, so that it can be undone. An engine needs
the same thing as a change `left @ right.T`, and pays for its rank. So the single entries that a batch
sets are merged: twenty entries of one row are a change of rank one, not twenty.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from formulab.engines.core import low_rank
from formulab.engines.core.cells import CellIndex
from formulab.engines.core.factors import Change, Factor
from formulab.fields import Entry, Field, primitives


class Edit(NamedTuple):
    """One write to an input's cells.

    Attributes:
        name: The input's name.
        cells: Where to write. A diagonal input is stored as a column, so its entry (i, i) is cell (i, 0).
        old: What the cells held: an element, or a NumPy array of them.
        new: What they will hold, likewise.
        change: The difference. It is `None` for a single entry, which may yet be merged with others.
    """

    name: str
    cells: CellIndex
    old: Any
    new: Any
    change: Change | None = None


class _Overwrite(NamedTuple):
    """What one entry held before a run of edits, and holds after it."""

    old: Entry
    new: Entry


def changes_of(edits: Sequence[Edit], field: Field, diagonal: bool) -> list[Change]:
    """Return changes that add up to some edits of one input.

    A *run*, which is some consecutive edits of single entries, is merged into one change.
    """
    if len(edits) == 1:  # The commonest case by far, and the one that has to be quick.
        edit = edits[0]
        if edit.change is not None:
            return [edit.change]
        if edit.old == edit.new:
            return []
        i, j = edit.cells
        return [_entry_change(field, i, i if diagonal else j, edit.old, edit.new)]

    changes: list[Change] = []
    run: dict[tuple[int, int], _Overwrite] = {}
    for edit in edits:
        if edit.change is None:
            i, j = edit.cells
            entry = (i, i) if diagonal else (i, j)
            original = run[entry].old if entry in run else edit.old
            run[entry] = _Overwrite(original, edit.new)
        else:  # This edit may overwrite entries of the run, so the run ends here.
            changes += _merged(field, run)
            changes.append(edit.change)
            run = {}
    return changes + _merged(field, run)


def _entry_change(field: Field, i: int, j: int, old: Entry, new: Entry) -> Change:
    """Return the change (new - old) eᵢ eⱼᵀ, as two selections of which the left has the amount as weight."""
    amount = primitives.difference(field, new, old)
    return Change(Factor(range(i, i + 1), None, amount), Factor(range(j, j + 1)))


def _merged(field: Field, entries: dict[tuple[int, int], _Overwrite]) -> list[Change]:
    """Return at most one change, with the entries grouped by column or by row, whichever are fewer."""
    entries = {entry: values for entry, values in entries.items() if values.old != values.new}
    if len(entries) <= 1:
        return [_entry_change(field, i, j, old, new) for (i, j), (old, new) in entries.items()]

    entry_rows, entry_columns = np.array(list(entries), np.intp).T
    olds = np.array([[values.old] for values in entries.values()], object)
    news = np.array([[values.new] for values in entries.values()], object)
    amounts = primitives.wrap(field, news) - primitives.wrap(field, olds)
    rows, row_of_entry = np.unique(entry_rows, return_inverse=True)
    columns, column_of_entry = np.unique(entry_columns, return_inverse=True)
    if len(rows) == len(columns) == len(entries):  # No two share a line, so two selections will do.
        return [Change(Factor(entry_rows, weights=amounts), Factor(entry_columns))]

    elements = primitives.elements_of(amounts)
    block = np.zeros((len(rows), len(columns)), elements.dtype)
    block[row_of_entry, column_of_entry] = elements[:, 0]
    return [low_rank.of_block(rows, columns, primitives.wrap(field, block))]
