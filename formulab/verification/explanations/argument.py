"""What an explanation is made of, before it is laid out.

An *argument* is a list of items. Most are chains of equations a = b = c, with a reason for each equals
sign, and a reason may cite earlier chains. The others are notes in prose. Chains get their numbers, and
long parts their names, only when the finished argument is displayed. Until then arguments can be joined,
pruned, and compared by `reading_effort`.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

from formulab.formulas import Formula, analysis, desugar, eye, nodes, zeros
from formulab.formulas.nodes import Shape
from formulab.formulas.size_counter import SizeCounter, one_per_leaf
from formulab.verification.checker.ledger import Coefficient
from formulab.verification.explanations.lines import MathText

# The effort of reading each thing, where a letter counts 1. These only rank arguments against each other.
_EFFORT_OF_LINE = 6
_EFFORT_OF_CITATION = 2
_EFFORT_OF_MULTIPLIER = 4  # For each factor by which a cited equation is multiplied.
_EFFORT_OF_BLOCK_MATRIX = 4  # Selection matrices are the hardest letters to follow.
_MAX_EFFORT_OF_FACTOR = 30  # A longer one will get a name.
_TIMES = " times "


class WrittenTerm(NamedTuple):
    """A number times a product, of whose factors any may be a scalar."""

    number: Coefficient
    factors: tuple[Formula, ...]


class WrittenSum(NamedTuple):
    """One side of an equation. Short names replace only whole factors, so its terms stay apart."""

    terms: tuple[WrittenTerm, ...]
    shape: Shape

    def formula(self) -> Formula:
        """Return the sum as one formula."""
        terms = [(number, product_of(factors, self.shape)) for number, factors in self.terms]
        return sum_of(terms, self.shape)

    def with_factors(self, replacement: Callable[[Formula], Formula]) -> WrittenSum:
        """Return the sum with each factor replaced."""
        terms = [WrittenTerm(number, tuple(map(replacement, factors))) for number, factors in self.terms]
        return WrittenSum(tuple(terms), self.shape)


def as_written(formula: Formula) -> WrittenSum:
    """Return a formula as a side with a single factor."""
    return WrittenSum((WrittenTerm(1, (formula,)),), formula.shape)


def product_of(factors: Sequence[Formula], shape: Shape) -> Formula:
    """Multiply factors, with the scalars among them in front and collected into powers."""
    scalars = [x**count for x, count in Counter(factors).items() if x.shape == (1, 1) and x != eye(1)]
    product = desugar.product((x for x in factors if x.shape != (1, 1)), shape[0])
    if scalars and product == eye(1):
        product = scalars.pop()
    for scalar in reversed(scalars):
        product = scalar * product
    return product


def sum_of(terms: Iterable[tuple[Coefficient, Formula]], shape: Shape) -> Formula:
    """Add multiples of formulas up, writing a negative one as a subtraction."""
    total = None
    for number, term in terms:
        if total is None:
            total = number * term
        elif number < 0:
            total = total - (-number) * term
        else:
            total = total + number * term
    return zeros(*shape) if total is None else total


PhrasePart: TypeAlias = "str | MathText | Formula | EquationChain"
Phrase: TypeAlias = tuple[PhrasePart, ...]
"""Words, with formulas among them, and chains that are cited by number."""


@dataclass(eq=False)
class EquationChain:
    """Sides that are all equal, with a reason for each after the first."""

    sides: list[WrittenSum]
    reasons: list[Phrase]


@dataclass(eq=False)
class Note:
    """A sentence between equations."""

    words: Phrase


Item: TypeAlias = EquationChain | Note


def equation(lhs: Formula, rhs: Formula, *reason: PhrasePart) -> EquationChain:
    """Return the chain of one equation, with its sides as they are written."""
    return EquationChain([as_written(lhs), as_written(rhs)], [reason])


def comma_list(parts: Iterable[PhrasePart]) -> Phrase:
    """List things once each, with commas between them."""
    phrase: list[PhrasePart] = []
    for part in dict.fromkeys(parts):
        if phrase:
            phrase.append(", ")
        phrase.append(part)
    return tuple(phrase)


def multiplied_by(left: Formula | None, right: Formula | None) -> Phrase:
    """Say by what an equation is multiplied on each side, if by anything."""
    phrase: Phrase = ()
    if left is not None:
        phrase += (_TIMES, left, " on the left")
    if right is not None:
        phrase += (", " if phrase else _TIMES, right, " on the right")
    return phrase


def _phrase_parts(item: Item) -> Iterator[PhrasePart]:
    for phrase in _phrases(item):
        yield from phrase


def _phrases(item: Item) -> list[Phrase]:
    return [item.words] if isinstance(item, Note) else item.reasons


def formulas_in(items: Iterable[Item]) -> Iterator[Formula]:
    """Yield every factor and every formula that is mentioned, as often as it is written."""
    for item in items:
        if isinstance(item, EquationChain):
            for side in item.sides:
                for term in side.terms:
                    yield from term.factors
        yield from (part for part in _phrase_parts(item) if isinstance(part, Formula))


def substitute(items: Sequence[Item], values: dict[Formula, Formula]) -> None:
    """Put formulas in place of some inputs. The items change in place, so citations of them stay valid."""
    new = analysis.substitutions(formulas_in(items), values)

    def substituted(phrase: Phrase) -> Phrase:
        return tuple(new[part] if isinstance(part, Formula) else part for part in phrase)

    for item in items:
        if isinstance(item, Note):
            item.words = substituted(item.words)
        else:
            item.sides = [side.with_factors(new.__getitem__) for side in item.sides]
            item.reasons = list(map(substituted, item.reasons))


def pruned(items: Sequence[Item], wanted: Iterable[Item]) -> list[Item]:
    """Drop the equations on which the wanted ones and the notes do not rest."""
    needed = {*wanted, *(item for item in items if isinstance(item, Note))}
    for item in reversed(items):
        if item in needed:
            needed.update(part for part in _phrase_parts(item) if isinstance(part, EquationChain))
    return [item for item in items if item in needed]


def _effort_of_node(node: nodes.Kind) -> int:
    return _EFFORT_OF_BLOCK_MATRIX if isinstance(node, nodes.Block) else one_per_leaf(node)


def _reads_as_one_letter(node: Formula) -> bool:
    return isinstance(node, nodes.Inverse)


def reading_effort(items: Sequence[Item]) -> int:
    """Estimate the work of reading an argument, by its lines, letters, citations and multipliers."""
    effort_of_formula = SizeCounter(_effort_of_node, closed=_reads_as_one_letter, cap=_MAX_EFFORT_OF_FACTOR)
    effort = sum(map(effort_of_formula, formulas_in(items)))
    for item in items:
        for phrase in _phrases(item):
            effort += _EFFORT_OF_LINE
            for part in phrase:
                if isinstance(part, EquationChain):
                    effort += _EFFORT_OF_CITATION
                elif isinstance(part, Formula) and _TIMES in phrase:
                    effort += _EFFORT_OF_MULTIPLIER * len(desugar.factors(part))
    return effort
