"""`Explanation`: a claim and its argument, ready to be displayed.

This file decides what is said and in which order: the claim, the names of its long parts, the inputs, the
assumptions, and then the proof. `text_layout.py` and `latex_layout.py` arrange those lines on the page.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

from formulab import typeset
from formulab.constructions import BlockSystem
from formulab.formulas import Formula, block, nodes, symbol, zeros
from formulab.formulas.size_counter import SizeCounter
from formulab.verification.checker.claim import Claim
from formulab.verification.explanations.argument import EquationChain, Item, Note, Phrase, formulas_in
from formulab.verification.explanations.latex_layout import as_latex
from formulab.verification.explanations.lines import (
    LATEX_WIDTH,
    TEXT_WIDTH,
    Line,
    ProofRow,
    Sentence,
    SentencePart,
    SentenceWriter,
    ShownEquation,
    ShownShape,
)
from formulab.verification.explanations.reductions import reduction_letters
from formulab.verification.explanations.short_names import short_names
from formulab.verification.explanations.text_layout import as_text

_MAX_GRID = 12  # An N with more block rows or columns is given as a list of its blocks.
_DEFINITIONS_WIDTH = LATEX_WIDTH - 8  # Of a line of definitions, which leaves room for one more "and".


def _inputs_sentence(claim: Claim) -> Sentence:
    """Say what the inputs are, as in "for A, B: n×n symmetric; t: scalar". It is empty if there are none."""
    groups: dict[tuple[nodes.Shape, nodes.Promises], list[Formula]] = {}
    for matrix in claim.symbols().values():
        groups.setdefault((matrix.shape, matrix.promises), []).append(matrix)
    sentence: list[SentencePart] = []
    for (_, promises), (first, *others) in groups.items():
        sentence += ["; " if sentence else "for ", first]
        for other in others:
            sentence += [", ", other]
        sentence.append(": ")
        if nodes.Promises.SCALAR in promises:
            sentence.append(str(promises))
        elif promises:
            sentence += [ShownShape(first), f" {promises}"]
        else:
            sentence.append(ShownShape(first))
    if claim.has_constants():
        sentence += ["; " if sentence else "for ", f"constants in {claim.field}"]
    return sentence


class Explanation(typeset.Typeset):
    """A proof for a reader. Print it, let a notebook typeset it, or pass it to `latex`."""

    def __init__(
        self,
        claim: Claim,
        scope: str,
        assumptions: Sequence[EquationChain],
        argument: Sequence[Item],
        preferred_names: Mapping[Formula, str],
    ) -> None:
        self._claim = claim
        self._scope = scope
        self._assumptions = assumptions
        self._argument = argument
        self._writer = SentenceWriter(claim.symbols())
        items = [*assumptions, *argument]
        chains = [item for item in items if isinstance(item, EquationChain)]
        self._labels = {chain: f"({number})" for number, chain in enumerate(chains, 1)}
        reserved = () if isinstance(claim.rhs, Formula) else reduction_letters(claim.symbols())
        self._names = short_names([*claim.formulas(), *formulas_in(items)], preferred_names, reserved)

    def __repr__(self) -> str:
        return as_text(self._lines(), self._writer)

    def _latex(self, elide: bool) -> str:
        return as_latex(self._lines(), self._writer, elide)

    def _lines(self) -> list[Line]:
        lines: list[Line] = []
        if isinstance(self._claim.rhs, Formula):
            lines.append(self._identity_claim(self._claim.lhs, self._claim.rhs))
        else:
            lines += self._reduction_claim(self._claim.rhs)
        lines += self._definitions()
        if inputs := _inputs_sentence(self._claim):
            lines.append(inputs)
        lines.append((self._scope,))
        lines += self._item_lines(self._assumptions)
        if self._argument:
            lines.append(("Proof.",))
            lines += self._item_lines(self._argument)
        return lines

    def _identity_claim(self, lhs: Formula, rhs: Formula) -> Sentence:
        """State an identity as the user wrote it if it fits two lines, and otherwise with the new names."""
        # Counting leaves first avoids writing out a formula whose shared parts make it huge.
        leaves = SizeCounter()
        fits = leaves(lhs) + leaves(rhs) < TEXT_WIDTH and self._writer.width(lhs, rhs) < 2 * TEXT_WIDTH
        if fits and "I" not in self._claim.symbols():  # With an input I, the identity needs another name.
            return "Claim: ", ShownEquation(lhs, rhs)
        return "Claim: ", ShownEquation(self._names.short[lhs], self._names.short[rhs])

    def _reduction_claim(self, system: BlockSystem) -> Iterator[Sentence]:
        """State a reduction, and show its N."""
        short = self._names.short
        n = reduction_letters(self._claim.symbols()).matrix
        marked = f"block ({system.row}, {system.column}) of {n}⁻¹"
        yield f"Claim: {n} is invertible, and {marked} is ", short[self._claim.lhs]
        cells = {place: short[entry] for place, entry in system.entries.items()}
        if max(len(system.heights), len(system.widths)) <= _MAX_GRID:
            rows = []
            for i, height in enumerate(system.heights):
                rows.append(
                    [cells.get((i, j), zeros(height, width)) for j, width in enumerate(system.widths)]
                )
            grid = block(rows)
            yield "with ", ShownEquation(symbol(n, *grid.shape), grid)
        else:
            sentence: list[SentencePart] = [
                f"{n} has {len(system.heights)}×{len(system.widths)} blocks, zero but for these"
            ]
            for place in sorted(cells):
                sentence += [f"; {place}: ", cells[place]]
            yield sentence

    def _definitions(self) -> list[Sentence]:
        """Define the new names, as in "where S = … and T = …", with as many in a line as fit."""
        sentences: list[list[SentencePart]] = []
        for name, meaning in self._names.definitions:
            definition = ShownEquation(name, meaning)
            if not sentences:
                sentences.append(["where ", definition])
            elif self._writer.width(*sentences[-1], definition) <= _DEFINITIONS_WIDTH:
                sentences[-1] += [" and ", definition]
            else:
                sentences.append(["and ", definition])
        return list(sentences)

    def _sentence(self, phrase: Phrase) -> Sentence:
        """Put labels in place of cited chains, and the new names into formulas."""
        sentence: list[SentencePart] = []
        for part in phrase:
            if isinstance(part, EquationChain):
                sentence.append(self._labels[part])
            elif isinstance(part, Formula):
                sentence.append(self._names.short[part])
            else:
                sentence.append(part)
        return sentence

    def _item_lines(self, items: Sequence[Item]) -> Iterator[Line]:
        for item in items:
            if isinstance(item, Note):
                yield self._sentence(item.words)
                continue
            sides = [side.with_factors(self._names.short.__getitem__).formula() for side in item.sides]
            reasons = [self._sentence(reason) for reason in item.reasons]
            yield ProofRow(self._labels[item], ShownEquation(sides[0], sides[1]), reasons[0])
            for side, reason in zip(sides[2:], reasons[1:], strict=True):
                yield ProofRow("", ShownEquation(None, side), reason)
