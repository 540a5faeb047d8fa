"""The reduction with the fewest blocks: the formula's smallest pencil, with b and c made unit vectors."""

from __future__ import annotations

from typing import Any

from formulab import constructions
from formulab.constructions import BlockSystem
from formulab.constructions.compact import build as compact_construction
from formulab.constructions.compact import entry
from formulab.errors import LimitError
from formulab.fields import QQ, Field
from formulab.formulas import Formula, zeros
from formulab.formulas.binding import common_field
from formulab.verification.checking.claim import Claim
from formulab.verification.checking.ledger import Ledger
from formulab.verification.checking.pencils import Pencil
from formulab.verification.sampling.trials import SAMPLING, Trials
from formulab.verification.search import deciding


def _with_unit_source(pencil: Pencil, ledger: Ledger) -> tuple[Pencil, int]:
    """Combine equations until only one has the right side. Return its index too."""
    source = {i: c for (i, _), c in pencil.source.items()}
    kept = min(source, key=lambda i: (abs(source[i]) != 1, -i))
    scale = ledger.number(1 / source.pop(kept))
    terms = []
    for (letter, i, j), c in pencil.terms.items():
        terms.append(((letter, i, j), c * scale if i == kept else c))
        terms += [((letter, other, j), -weight * c * scale) for other, weight in source.items() if i == kept]
    return pencil._replace(terms=ledger.collect(terms)), kept


def _system(pencil: Pencil, ledger: Ledger) -> BlockSystem:
    pencil, column = _with_unit_source(pencil, ledger)
    pencil, row = _with_unit_source(pencil.mirrored(), ledger)
    pencil = pencil.mirrored()
    # Each unknown takes an equation of its size for the diagonal: one with an identity there, if it can.
    place, free = dict[int, int](), list(range(len(pencil.heights)))
    for wanted in (
        {(i, j) for x, i, j in pencil.terms if x is None},
        {(i, j) for _, i, j in pencil.terms},
        None,
    ):
        for j in sorted(set(range(len(pencil.widths))) - set(place.values())):
            fitting = (
                i
                for i in free
                if pencil.heights[i] == pencil.widths[j] and (wanted is None or (i, j) in wanted)
            )
            if (i := next(fitting, None)) is not None:
                place[i] = j
                free.remove(i)
    cells: dict[tuple[int, int], list[tuple[Formula | None, Any]]] = {}
    for (letter, i, j), number in pencil.terms.items():
        number -= ledger.modulus * (2 * number > ledger.modulus)
        cells.setdefault((place[i], j), []).append((letter, number))
    entries = {(i, j): entry(terms, pencil.widths[j]) for (i, j), terms in sorted(cells.items())}
    return BlockSystem(pencil.widths, pencil.widths, entries, row, place[column], eliminable=False)


def _smallest(formula: Formula, field: Field) -> BlockSystem | None:
    claim = Claim(formula, zeros(*formula.shape), (), field)
    trials = Trials(claim, 0, 10 * SAMPLING)
    trials.find_witness()
    if trials.witness is None or 0 in formula.shape:
        return None
    pencil = deciding.decide(claim, trials.witness.sizes, field.characteristic, smallest=True).pencil
    if pencil is None or sorted(map(str, pencil.heights)) != sorted(map(str, pencil.widths)):
        return None
    if not pencil.source or not pencil.target:
        return constructions.build(zeros(*formula.shape), "compact")
    return _system(pencil, Ledger(field.characteristic))


def build(formula: Formula, field: Field | None) -> BlockSystem:
    """Return the smallest reduction over a field. It is the compact one unless that has more blocks."""
    smallest = _smallest(formula, common_field([formula], field, {}) or QQ)
    if smallest is None:
        return constructions.build(formula, "compact")
    try:  # Shared parts can make the compact one exponentially large, so it stops well past this one.
        compact = compact_construction(formula, 16 * len(smallest.heights) + 1000)
    except LimitError:
        return smallest
    return smallest if len(smallest.heights) < len(compact.heights) else compact
