"""Candidates by value: short formulas that agree with a part at a generic point."""

from __future__ import annotations

import contextlib
import itertools
from collections.abc import Iterator

from formulab.errors import NotExecutableError
from formulab.fields import Matrix
from formulab.formulas import Formula, analysis, eye, nodes, zeros
from formulab.formulas.desugar import factors, product
from formulab.formulas.nodes import Shape
from formulab.simplification.context import Context, Sample

_LETTERS, _WORDS, _LONGEST_WORD, _PARTNERS, _SUMMANDS, _LONGEST_PRODUCT = 16, 400, 5, 40, 12, 16


class Table:
    """The shortest formula that is known for each value.

    It starts with the short products of the inputs, their transposes and the formula's own inverses,
    and with the formula's parts. So every entry has a value wherever the formula has.
    """

    def __init__(self, context: Context, sample: Sample) -> None:
        self._sample, self._length = sample, context.algebra.length
        self._known: dict[Shape, dict[Matrix, Formula]] = {}
        order = nodes.walk(context.claim.formulas())
        for rows, columns in dict.fromkeys(node.shape for node in order):
            for simple in (zeros(rows, columns), eye(rows), eye(columns)):
                self.add(simple)
        inputs = [x for x in order if isinstance(x, nodes.Symbol | nodes.Ones)]
        partial = [x for x in order if isinstance(x, nodes.Inverse | nodes.PseudoInverse)]
        letters: list[Formula] = [*inputs, *partial]
        if analysis.has(nodes.PseudoInverse, order) and context.can_assume_order():
            letters += [x.pinv() for x in inputs]
        if analysis.has(nodes.Transpose, order) or any(
            x.orthogonal for x in context.claim.symbols().values()
        ):
            letters += [x.T for x in letters]
        letters = [x for x in sorted(letters, key=self._length)[: 4 * _LETTERS] if self.add(x)][:_LETTERS]
        words, newest = list(letters), letters
        for _ in range(_LONGEST_WORD - 1):
            longer = [a @ b for a in newest for b in letters if a.shape[1] == b.shape[0]]
            newest = [
                x for x in sorted(longer, key=self._length)[: (_WORDS - len(words)) // 2] if self.add(x)
            ]
            words += newest
        for node in order:
            self.add(node)
        for kind in (nodes.Trace, nodes.Determinant):
            if analysis.has(kind, order):
                self._add_scalars(kind, words)

    def _add_scalars(self, kind: type[nodes.Trace | nodes.Determinant], words: list[Formula]) -> None:
        squares = sorted((x for x in words if x.shape[0] == x.shape[1] != 1), key=self._length)[:_PARTNERS]
        units = [eye(size) for size in dict.fromkeys(x.shape[0] for x in squares)]
        pairs = itertools.combinations(units + squares[:_SUMMANDS], 2) if kind is nodes.Determinant else ()
        for square in squares + [x for a, b in pairs if a.shape == b.shape for x in (a + b, a - b)]:
            self.add(kind(square))

    def add(self, formula: Formula) -> bool:
        """Enter a formula. Tell whether its value is new."""
        if (value := self._sample.get(formula)) is None:
            return False
        known = self._known.setdefault(formula.shape, {})
        old = known.get(value)
        if old is None or self._length(formula) < self._length(old):
            known[value] = formula
        return old is None

    def _equal(self, value: Matrix | None, shape: Shape) -> Iterator[Formula]:
        known = self._known.get(shape, {})
        if value is not None:
            yield from [known[value]] if value in known else []
            yield from [-known[-value]] if -value in known else []

    def equal(self, formula: Formula) -> Iterator[Formula]:
        """Yield an entry, or the negative of one, that has a formula's value."""
        return self._equal(self._sample.get(formula), formula.shape)

    def _near(self, value: Matrix, shape: Shape) -> Iterator[Formula]:
        """Yield entries with this value, and sums and differences of two."""
        known = self._known.get(shape, {})
        yield from self._equal(value, shape)
        for part, formula in sorted(known.items(), key=lambda item: self._length(item[1]))[1:_PARTNERS]:
            if (rest := value - part) in known:
                yield formula + known[rest]
            if -rest in known:
                yield formula - known[-rest]
            if (rest := value + part) in known:
                yield known[rest] - formula

    def inverses_of_blocks(self, whole: nodes.Block) -> Iterator[Formula]:
        """Yield the inverse of a block matrix, if each block of this one's inverse has a short formula."""
        if whole.shape[0] != whole.shape[1] or self._sample.get(inverse := whole.inv()) is None:
            return
        cells = []
        for top, bottom in itertools.pairwise(itertools.accumulate(whole.widths, initial=0)):
            for left, right in itertools.pairwise(itertools.accumulate(whole.heights, initial=0)):
                part = inverse[top:bottom, left:right]
                value = self._sample.get(part)
                if value is None or not (found := list(self._near(value, part.shape))):
                    return
                cells.append(min(found, key=self._length))
        count = len(whole.heights)
        yield nodes.Block(tuple(tuple(cells[k : k + count]) for k in range(0, len(cells), count))).inv()

    def candidates(self, formula: Formula) -> Iterator[Formula]:
        """Yield formulas with the same value at the point."""
        if (value := self._sample.get(formula)) is None:
            return
        shape = formula.shape
        yield from self._near(value, shape)
        yield from (x.T for x in self._equal(value.T, shape[::-1]))
        if shape[0] == shape[1]:
            with contextlib.suppress(NotExecutableError):
                yield from [x.inv() for x in self._near(value.inv(), shape)]
        chain = factors(formula)
        for start, end in itertools.combinations(
            range(len(chain) + 1) if len(chain) <= _LONGEST_PRODUCT else (), 2
        ):
            if 1 < end - start < len(chain):
                run = product(chain[start:end], chain[start].shape[0])
                for other in self.equal(run):
                    yield product([*chain[:start], other, *chain[end:]], shape[0])
