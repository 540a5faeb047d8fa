"""Lemmas for an iteration: parts that are equal, inverse or symmetric, proved from the inside out.

Two ways to compute k steps of an iteration usually agree after each step. The values at one random point
show which parts agree. Each such equation is proved with the parts of the earlier ones *hidden*, that is
replaced by new inputs, so every step costs what the first does. The idea comes from checking circuits for
equivalence, where it is called sweeping.
"""

from __future__ import annotations

import functools
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

from formulab.errors import NotExecutableError
from formulab.fields import Matrix
from formulab.formulas import Formula, eye, nodes, zeros
from formulab.formulas.size_counter import SizeCounter
from formulab.formulas.value_cache import ValueCache
from formulab.verification.checker.claim import Equation
from formulab.verification.search.lemma_chain import LemmaChain

_MIN_LEAVES = 6  # Smaller parts are multiplied out more cheaply than a lemma about them is proved.
_MAX_GUESSES = 150
_MAX_HIDINGS = 4  # The sets of hidden parts with which one equation is tried.


class _SweepGuess(NamedTuple):
    """An equation that holds at the point, and the one or two parts of the claim that it is about."""

    equation: Equation
    parts: set[Formula]

    def outermost_parts(self) -> set[Formula]:
        """Return the parts that do not lie inside the other one."""
        operands = [operand for part in self.parts for operand in nodes.kind(part).operands]
        return self.parts - set(nodes.walk(operands))


def _equal_by_operands(a: Formula, b: Formula, values: ValueCache) -> bool:
    """Tell whether two nodes are of one kind with equal operands, so that a lemma would add nothing."""
    if type(a) is not type(b):
        return False
    return [values[x] for x in nodes.kind(a).operands] == [values[x] for x in nodes.kind(b).operands]


def _inverse_or_none(value: Matrix) -> Matrix | None:
    try:
        return value.inv()
    except NotExecutableError:
        return None


def _guesses(parts: Sequence[Formula], leaves: SizeCounter, values: ValueCache) -> Iterator[_SweepGuess]:
    """Yield that a part is zero, equal or inverse to a smaller one, or symmetric; small parts first."""
    uses = Counter(operand for part in parts for operand in nodes.kind(part).operands)
    smallest_with: dict[tuple[Matrix | None, nodes.Shape], Formula] = {}  # By value and symbolic shape.
    for part in sorted(parts, key=leaves):
        value = values[part]
        equal = smallest_with.setdefault((value, part.shape), part)
        if leaves(part) < _MIN_LEAVES or isinstance(part, nodes.Transpose):
            continue
        if value.is_zero():
            yield _SweepGuess((part, zeros(*part.shape)), {part})
            continue
        rows, columns = part.shape
        is_square_matrix = rows == columns and rows != 1
        relation = None
        if equal != part:
            if not _equal_by_operands(part, equal, values):
                relation = _SweepGuess((part, equal), {part, equal})
        elif is_square_matrix and not isinstance(part, nodes.Inverse):
            inverse = smallest_with.get((_inverse_or_none(value), part.shape))
            if inverse is not None and inverse != part and not isinstance(inverse, nodes.Inverse):
                relation = _SweepGuess((inverse @ part, eye(rows)), {part, inverse})
        if relation is not None:
            yield relation
        # Symmetry is worth a lemma only for a part that is shared, or that the guess above may hide.
        if is_square_matrix and (uses[part] > 1 or relation is not None) and value == value.T:
            yield _SweepGuess((part.T, part), {part})


class _Sweep:
    """The guesses about the parts of one claim, and how each is proved from those before it."""

    def __init__(self, chain: LemmaChain, values: ValueCache) -> None:
        self._chain = chain
        parts = nodes.walk(chain.goal)
        self._leaves = SizeCounter()
        guesses = _guesses(parts, self._leaves, values)
        self._guesses = [guess for guess in guesses if set(guess.equation) != set(chain.goal)][:_MAX_GUESSES]

    def prove_goal(self) -> bool:
        """Prove the claim, and on the way the guesses that it needs."""
        for position, guess in enumerate(self._guesses):
            prover = functools.partial(self._prove, guess.equation, position, guess.outermost_parts())
            self._chain.guess(guess.equation, prover)
        return bool(self._guesses) and self._prove(self._chain.goal, len(self._guesses), set())

    def _prove(self, equation: Equation, position: int, own_parts: set[Formula]) -> bool:
        """Prove an equation from the guesses before a position, and never hide its own parts.

        At first the parts of all those guesses are hidden. That may hide something that the proof needs,
        so the latest guesses are then dropped one by one.
        """
        inside = set(nodes.walk(equation)) - own_parts
        earlier = [guess for guess in self._guesses[:position] if guess.parts <= inside]
        is_goal = position == len(self._guesses)
        tried: list[list[Formula]] = []
        for count in reversed(range(len(earlier) + 1)):
            usable = earlier[:count]
            hidden = {part for guess in usable for part in guess.parts if self._leaves(part) >= _MIN_LEAVES}
            visible = nodes.walk(equation, hidden.__contains__)
            new_inputs: list[Formula] = [part for part in visible if part in hidden]
            if new_inputs in tried:
                continue
            tried.append(new_inputs)
            given = self._assumptions_about(visible) if new_inputs else list(self._chain.claim.assume)
            given += [guess.equation for guess in usable if guess.parts & hidden <= set(new_inputs)]
            # The goal with nothing hidden is the claim itself, which the caller tries without lemmas.
            if (new_inputs or not is_goal) and self._chain.prove(equation, given, new_inputs):
                return True
            if len(tried) == _MAX_HIDINGS:
                break
        return False

    def _assumptions_about(self, visible: Collection[Formula]) -> list[Equation]:
        """Return the claim's assumptions that mention no input but those among the visible nodes."""
        inputs = {node for node in visible if isinstance(node, nodes.Symbol)}
        return [pair for pair in self._chain.claim.assume if inputs >= set(nodes.symbols_of(pair).values())]


def prove(chain: LemmaChain, values: ValueCache) -> bool:
    """Prove the chain's claim through the lemmas that its values suggest."""
    return _Sweep(chain, values).prove_goal()
