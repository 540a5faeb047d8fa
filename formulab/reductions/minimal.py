"""The reduction with the fewest blocks, for `reduce(f, method="minimal")`.

The decision procedure of `verify` writes a formula as c N⁻¹ b with the smallest possible N, its *pencil*.
A reduction needs more: the formula must be a single block of N⁻¹, so b and c must each be one identity
among zeros. Row operations on N achieve that for b, and column operations for c. The rows are then
reordered so that the diagonal blocks are square.
"""

from __future__ import annotations

from collections import Counter

from gmpy2 import mpq

from formulab import constructions
from formulab.constructions import BlockSystem
from formulab.constructions.compact import build as compact_construction
from formulab.constructions.compact import entry
from formulab.errors import LimitError
from formulab.fields import QQ, Field
from formulab.formulas import Formula, zeros
from formulab.formulas.binding import common_field
from formulab.simplification.sample import trials_with_witness
from formulab.verification.checker.claim import Claim
from formulab.verification.checker.ledger import Ledger
from formulab.verification.checker.pencils import Pencil
from formulab.verification.search import decision_procedure

# Shared parts can make the compact reduction exponentially large. Its construction is given up once it
# has this multiple of the minimal reduction's blocks, plus this margin: by then it will not be the smaller.
_COMPACT_MULTIPLE = 16
_COMPACT_MARGIN = 1000


def _with_unit_source(pencil: Pencil, ledger: Ledger) -> tuple[Pencil, int]:
    """Apply to N the row operations that turn b, the *source*, into one identity among zeros.

    Return the new pencil, and the block row of that identity. The pencil's own b is not updated, since it
    is not used again.
    """
    source = {i: number for (i, _), number in pencil.source.items()}
    pivot_row = min(source, key=lambda i: (abs(source[i]) != 1, -i))  # A ±1 brings in no fractions.
    scale = ledger.number(1 / source.pop(pivot_row))
    terms = []
    for (letter, i, j), number in pencil.terms.items():
        if i != pivot_row:
            terms.append(((letter, i, j), number))
            continue
        terms.append(((letter, i, j), number * scale))
        for other_row, weight in source.items():
            terms.append(((letter, other_row, j), -weight * number * scale))
    return pencil._replace(terms=ledger.collect(terms)), pivot_row


def _row_positions(pencil: Pencil) -> dict[int, int]:
    """Give each block row a new position, at which its diagonal block is square.

    Each block column takes a row of its own size: if possible one with an identity in that column, or
    else with any term there.
    """
    count = len(pencil.heights)
    with_identity = {(i, j) for letter, i, j in pencil.terms if letter is None}
    with_term = {(i, j) for _, i, j in pencil.terms}
    positions: dict[int, int] = {}
    for preferred in (with_identity, with_term, None):
        for j in sorted(set(range(count)) - set(positions.values())):
            for i in range(count):
                fits = i not in positions and pencil.heights[i] == pencil.widths[j]
                if fits and (preferred is None or (i, j) in preferred):
                    positions[i] = j
                    break
    return positions


def _as_system(pencil: Pencil, modulus: int) -> BlockSystem:
    """Turn a pencil into a reduction. Its numbers are rational, or residues if `modulus` is not 0."""
    ledger = Ledger(modulus)  # It does the arithmetic of either.
    pencil, marked_column = _with_unit_source(pencil, ledger)
    mirrored, marked_row = _with_unit_source(pencil.mirrored(), ledger)  # Mirroring swaps b and c.
    pencil = mirrored.mirrored()
    positions = _row_positions(pencil)
    terms: dict[tuple[int, int], list[tuple[Formula | None, mpq | int]]] = {}
    for (letter, i, j), number in pencil.terms.items():
        smallest_residue = number - modulus if 2 * number > modulus else number
        terms.setdefault((positions[i], j), []).append((letter, smallest_residue))
    entries = {(i, j): entry(terms[i, j], pencil.widths[j]) for i, j in sorted(terms)}
    sizes = pencil.widths
    return BlockSystem(sizes, sizes, entries, marked_row, positions[marked_column], eliminable=False)


def _smallest(formula: Formula, field: Field) -> BlockSystem | None:
    """Return the reduction from the smallest pencil.

    Return `None` if the formula is empty or no point is found at which it has a value, if no pencil is
    found, or if its rows cannot be ordered so that the diagonal blocks are square.
    """
    is_zero = Claim(formula, zeros(*formula.shape), (), field)
    witness = trials_with_witness(is_zero).witness
    if witness is None or 0 in formula.shape:
        return None
    pencil = decision_procedure.decide(is_zero, witness.sizes, field.characteristic, smallest=True).pencil
    if pencil is None or Counter(pencil.heights) != Counter(pencil.widths):
        return None
    if not pencil.source or not pencil.target:  # With b = 0 or c = 0, the formula is zero.
        return constructions.build(zeros(*formula.shape), "compact")
    return _as_system(pencil, field.characteristic)


def build(formula: Formula, field: Field | None) -> BlockSystem:
    """Return the smallest reduction over a field. It is the compact one unless that has more blocks."""
    smallest = _smallest(formula, common_field([formula], field, {}) or QQ)
    if smallest is None:
        return constructions.build(formula, "compact")
    try:
        compact = compact_construction(formula, _COMPACT_MULTIPLE * len(smallest.heights) + _COMPACT_MARGIN)
    except LimitError:
        return smallest
    return smallest if len(smallest.heights) < len(compact.heights) else compact
