"""The neighbours of a claim: the claims that one edit or one more assumption makes of it, nearest first."""

from __future__ import annotations

import itertools
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

from formulab.constructions import BlockSystem
from formulab.formulas import Formula, analysis, eye, nodes, zeros
from formulab.formulas.dimensions import Dim
from formulab.formulas.size_counter import SizeCounter
from formulab.verification.checker.claim import Claim, Equation
from formulab.verification.repairs import edits
from formulab.verification.repairs.edits import EditSort, Vocabulary
from formulab.verification.repairs.places import Occurrence, places_in
from formulab.verification.repairs.repair import Neighbour, Phrase

# Written out, a formula with shared parts can be exponentially long. Only its first places are edited singly.
_MOST_PLACES = 400
_MOST_PARTS = 40  # That may be put in elsewhere.
_MOST_BLOCKS = 1600  # Of a reduction's N, zero blocks included.


def neighbours(claim: Claim, computed: Collection[Formula]) -> Iterator[Neighbour]:
    """Yield the neighbours. The `computed` parts were not written by the user, and are not edited.

    The right side is usually the derived one, and so likelier to have the slip. A forgotten assumption is
    about as likely as a slip on the left.
    """
    editor = _ClaimEditor(claim, _vocabulary(claim), computed)
    if isinstance(claim.rhs, BlockSystem):
        yield from editor.in_blocks(claim.rhs, edits.SMALLEST_EDITS)
        yield from editor.in_blocks(claim.rhs, [edits.other_blocks])
    else:
        yield from editor.on_the_right(claim.rhs, edits.SMALLEST_EDITS)
    yield from _with_a_promise(claim)
    yield from editor.on_the_left(edits.SMALLEST_EDITS)
    if isinstance(claim.rhs, Formula):
        yield from editor.throughout(claim.rhs)
        for neighbour in itertools.chain(
            editor.on_the_right(claim.rhs, [edits.insertions]), editor.on_the_left([edits.insertions])
        ):
            yield replace(neighbour, is_insertion=True)


def _vocabulary(claim: Claim) -> Vocabulary:
    dimensions = [Dim({name: 1}) for name in analysis.dimension_names(claim.formulas())]
    parts = sorted((x for x in nodes.walk(claim.formulas()) if x.operands), key=SizeCounter())
    return Vocabulary(list(claim.symbols().values()), dimensions, parts[:_MOST_PARTS])


class _ClaimEditor:
    """Makes edits of given sorts in each part of one claim."""

    def __init__(self, claim: Claim, vocabulary: Vocabulary, computed: Collection[Formula]) -> None:
        self._claim = claim
        self._vocabulary = vocabulary
        self._computed = computed

    def _places(self, formula: Formula) -> list[Occurrence]:
        return list(itertools.islice(places_in(formula, self._computed), _MOST_PLACES))

    def _edited(self, formula: Formula, sorts: Sequence[EditSort]) -> Iterator[tuple[Formula, Phrase]]:
        """Yield a formula with each edit made at each single place."""
        places = self._places(formula)
        for sort, place in itertools.product(sorts, places):
            for edit in sort(place, self._vocabulary):
                yield place.whole_with(edit.new), edit.words

    def on_the_right(self, rhs: Formula, sorts: Sequence[EditSort]) -> Iterator[Neighbour]:
        """Edit the right side of an identity."""
        for new, words in self._edited(rhs, sorts):
            yield Neighbour(replace(self._claim, rhs=new), (*words, " on the right"))

    def on_the_left(self, sorts: Sequence[EditSort]) -> Iterator[Neighbour]:
        """Edit the left side of an identity, or the formula of a reduction."""
        where = " on the left" if isinstance(self._claim.rhs, Formula) else " in the formula"
        for new, words in self._edited(self._claim.lhs, sorts):
            yield Neighbour(replace(self._claim, lhs=new), (*words, where))

    def in_blocks(self, system: BlockSystem, sorts: Sequence[EditSort]) -> Iterator[Neighbour]:
        """Edit one block of a reduction's N. Its zero blocks come last."""
        every = itertools.product(range(len(system.heights)), range(len(system.widths)))
        empty = (position for position in every if position not in system.entries)
        for i, j in itertools.islice(itertools.chain(system.entries, empty), _MOST_BLOCKS):
            old = system.entries.get((i, j), zeros(system.heights[i], system.widths[j]))
            for new, _ in self._edited(old, sorts):
                entries = {**system.entries, (i, j): new}
                if isinstance(new, nodes.Zero):
                    del entries[i, j]
                edited = BlockSystem(
                    system.heights, system.widths, entries, system.row, system.column, eliminable=False
                )
                words = ("with ", new, " in place of ", old, f" in block ({i}, {j}) of N")
                yield Neighbour(replace(self._claim, rhs=edited), words)

    def throughout(self, rhs: Formula) -> Iterator[Neighbour]:
        """Edit every occurrence of a repeated part at once, as a slip in its definition calls for."""
        sides = [self._claim.lhs, rhs]
        order = nodes.walk(sides, self._computed.__contains__)
        # Parents come before their operands in this order, so each count is complete when it is passed on.
        occurrences: Counter[Formula] = Counter(sides)
        for node in reversed(order):
            for operand in node.operands:
                occurrences[operand] += occurrences[node]
        # Each edit is made inside a repeated part, so that an input is not changed wherever it occurs.
        repeated = [x for x in order if occurrences[x] > 1 and x.operands and x not in self._computed]
        for part in repeated[:_MOST_PLACES]:
            top = Occurrence(part)
            places = [top, *(Occurrence(nodes.kind(x), top, k) for k, x in enumerate(part.operands))]
            for sort, place in itertools.product(edits.SMALLEST_EDITS, places):
                for edit in sort(place, self._vocabulary):
                    new = analysis.substitutions(sides, {part: place.whole_with(edit.new)})
                    edited = replace(self._claim, lhs=new[self._claim.lhs], rhs=new[rhs])
                    yield Neighbour(edited, (*edit.words, " in every ", part))


def _with_a_promise(claim: Claim) -> Iterator[Neighbour]:
    """Assume that an input is symmetric, that two commute, or that one is orthogonal."""
    squares = [x for x in claim.symbols().values() if x.rows == x.columns != 1]
    promises: list[tuple[Equation, Phrase]] = []
    for x in squares:
        promises.append(((x.T, x), ("if ", x, " is symmetric")))
    for x, y in itertools.combinations(squares, 2):
        if x.shape == y.shape:
            promises.append(((x @ y, y @ x), ("if ", x, " and ", y, " commute")))
    for x in squares:
        promises.append(((x.T @ x, eye(x.rows)), ("if ", x, " is orthogonal")))
    for equation, words in promises:
        yield Neighbour(replace(claim, assume=(*claim.assume, equation)), words, is_promise=True)
