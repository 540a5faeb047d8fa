"""What an explanation is made of: chains of equations, each link with a reason, and notes between them."""

from __future__ import annotations

import functools
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

from formulab.formulas import Formula, analysis, desugar, eye, nodes, zeros
from formulab.formulas.nodes import Shape


class Side(NamedTuple):
    """A sum of "number × factors". Only whole factors get names, so what is multiplied out stays so."""

    terms: tuple[tuple[Any, tuple[Formula, ...]], ...]
    shape: Shape

    def formula(self) -> Formula:
        """Return the sum as one formula."""
        return total([(number, product(factors, self.shape)) for number, factors in self.terms], self.shape)

    def changed(self, new: Callable[[Formula], Formula]) -> Side:
        """Return the sum with each factor replaced."""
        return Side(tuple((number, tuple(map(new, factors))) for number, factors in self.terms), self.shape)


def whole(formula: Formula) -> Side:
    """Return a formula as it is written."""
    return Side(((1, (formula,)),), formula.shape)


def product(factors: Sequence[Formula], shape: Shape) -> Formula:
    """Multiply factors, of which any may be a scalar."""
    scalars = [x**k for x, k in Counter(factors).items() if x.shape == (1, 1) and x != eye(1)]
    word = desugar.product((x for x in factors if x.shape != (1, 1)), shape[0])
    word = scalars.pop() if scalars and word == eye(1) else word
    return functools.reduce(lambda rest, scalar: scalar * rest, reversed(scalars), word)


def total(terms: Iterable[tuple[Any, Formula]], shape: Shape) -> Formula:
    """Add multiples up, subtracting the negative ones."""
    result = None
    for number, term in terms:
        if result is None:
            result = number * term
        else:
            result = result - (-number) * term if number < 0 else result + number * term
    return zeros(*shape) if result is None else result


Phrase: TypeAlias = tuple["str | Formula | Chain", ...]
"""Words, with formulas among them, and chains that are cited by number."""


@dataclass(eq=False)
class Chain:
    """Sides that are all equal, with a reason for each after the first."""

    sides: list[Side]
    reasons: list[Phrase]


@dataclass(eq=False)
class Note:
    """A sentence between equations."""

    words: Phrase


Item: TypeAlias = Chain | Note


def stated(lhs: Formula, rhs: Formula, *reason: str | Formula | Chain) -> Chain:
    """Return one equation with its reason."""
    return Chain([whole(lhs), whole(rhs)], [reason])


def listed(parts: Iterable[str | Formula | Chain]) -> Phrase:
    """Put commas between the different ones of some things."""
    return tuple(x for part in dict.fromkeys(parts) for x in (", ", part))[1:]


def between(left: Formula | None, right: Formula | None) -> Phrase:
    """Say by what an equation is multiplied."""
    ends = [(x, f" on the {end}") for x, end in ((left, "left"), (right, "right")) if x is not None]
    return tuple(x for k, end in enumerate(ends) for x in (", " if k else " times ", *end))


def _phrases(item: Item) -> list[Phrase]:
    return [item.words] if isinstance(item, Note) else item.reasons


def formulas_in(items: Iterable[Item]) -> Iterator[Formula]:
    """Yield every factor and every formula that is mentioned, as often as it is written."""
    for item in items:
        for side in item.sides if isinstance(item, Chain) else ():
            yield from (factor for _, factors in side.terms for factor in factors)
        yield from (part for phrase in _phrases(item) for part in phrase if isinstance(part, Formula))


def substitute(items: Sequence[Item], values: dict[Formula, Formula]) -> None:
    """Put formulas in place of some inputs, throughout."""
    new = analysis.substitutions(formulas_in(items), values)

    def changed(phrase: Phrase) -> Phrase:
        return tuple(new[part] if isinstance(part, Formula) else part for part in phrase)

    for item in items:
        if isinstance(item, Note):
            item.words = changed(item.words)
        else:
            item.sides = [side.changed(new.__getitem__) for side in item.sides]
            item.reasons = list(map(changed, item.reasons))


def pruned(items: Sequence[Item], wanted: Iterable[Item]) -> list[Item]:
    """Drop the equations on which the wanted ones and the notes do not rest."""
    needed = {*wanted, *(item for item in items if isinstance(item, Note))}
    for item in reversed(items):
        if item in needed:
            needed.update(part for phrase in _phrases(item) for part in phrase if isinstance(part, Chain))
    return [item for item in items if item in needed]


def effort(items: Sequence[Item]) -> int:
    """Estimate the work of reading: so much for a line, and so much for each letter, citation and factor."""
    letters: dict[Formula, int] = {}
    for node in nodes.walk(formulas_in(items), lambda x: isinstance(x, nodes.Inverse)):
        below = () if isinstance(node, nodes.Inverse) else node.operands
        letters[node] = min(sum(letters[x] for x in below), 30) or 1
        if isinstance(node, nodes.Block):  # Selections are the hardest letters to follow.
            letters[node] += 4
    phrases = [phrase for item in items for phrase in _phrases(item)]
    cited = sum(isinstance(part, Chain) for phrase in phrases for part in phrase)
    undone = sum(
        len(desugar.factors(x)) for p in phrases if " times " in p for x in p if isinstance(x, Formula)
    )
    return 6 * len(phrases) + 2 * cited + 4 * undone + sum(letters[x] for x in formulas_in(items))
