"""Lemmas for an iteration: parts that are equal, inverse or symmetric, proved from the inside out.

Each is proved with the parts of earlier lemmas as fresh inputs, so every step costs what the first
does. The idea comes from checking circuits for equivalence.
"""

from __future__ import annotations

import contextlib
import functools
from collections import Counter
from collections.abc import Iterator

from formulab.errors import NotExecutableError
from formulab.fields import Matrix
from formulab.formulas import Formula, eye, nodes, zeros
from formulab.verification.checking.claim import Equation
from formulab.verification.search.chains import Chain
from formulab.verification.search.values import Values

# Smaller parts are multiplied out more cheaply than a lemma about them is proved.
_FEWEST_LEAVES, _MOST_GUESSES, _CUTS = 6, 150, 4


def _guesses(
    order: list[nodes.Kind], leaves: dict[Formula, int], values: Values
) -> Iterator[tuple[Equation, set[Formula]]]:
    """Yield equations that hold at the point, smaller ones first, each with the parts that it relates."""
    uses = Counter(operand for node in order for operand in node.operands)
    first: dict[tuple[Matrix, nodes.Shape], nodes.Kind] = {}
    related = set[Formula]()
    for node in sorted(order, key=leaves.__getitem__):
        value, square = values[node], node.shape[0] == node.shape[1] != 1
        other = first.setdefault((value, node.shape), node)
        if leaves[node] < _FEWEST_LEAVES or isinstance(node, nodes.Transpose):
            continue
        if value.is_zero():
            yield (node, zeros(*node.shape)), {node}
        elif other != node:
            alike = type(node) is type(other) and [*map(values.__getitem__, node.operands)] == [
                *map(values.__getitem__, other.operands)
            ]
            if not alike:
                yield (node, other), {node, other}
                related |= {node, other}
        elif square and not isinstance(node, nodes.Inverse):
            with contextlib.suppress(NotExecutableError):
                partner = first.get((value.inv(), node.shape))
                if partner and not isinstance(partner, nodes.Inverse) and partner != node:
                    yield (partner @ node, eye(node.shape[0])), {node, partner}
                    related |= {node, partner}
        if square and (uses[node] > 1 or node in related) and value == value.T and not value.is_zero():
            yield (node.T, node), {node}


def prove(chain: Chain, values: Values) -> bool:
    """Prove the chain's claim through the lemmas that its values suggest."""
    claim = chain.claim
    assert isinstance(claim.rhs, Formula)
    order, goal = nodes.walk([claim.lhs, claim.rhs]), (claim.lhs, claim.rhs)
    leaves: dict[Formula, int] = {}
    for node in order:
        leaves[node] = sum(leaves[x] for x in node.operands) or 1
    values.learn(order)
    guesses = [guess for guess in _guesses(order, leaves, values) if set(guess[0]) != set(goal)][
        :_MOST_GUESSES
    ]

    def through_earlier(equation: Equation, count: int, own: set[Formula]) -> bool:
        """Cut at the parts of the latest guesses, and at ever earlier ones if that hides too much."""
        inside, tried = set(nodes.walk(equation)) - own, list[list[Formula]]()
        earlier = [(guess, parts) for guess, parts in guesses[:count] if parts <= inside]
        while len(tried) < _CUTS:
            hidden = {x for _, parts in earlier for x in parts if leaves[x] >= _FEWEST_LEAVES}
            shown = nodes.walk(equation, hidden.__contains__)
            if (letters := [x for x in shown if x in hidden]) not in tried:
                tried.append(list(letters))
                inputs = {x for x in shown if isinstance(x, nodes.Symbol)}
                given = [
                    pair
                    for pair in claim.assume
                    if not letters or inputs >= set(nodes.symbols_of(pair).values())
                ]
                given += [
                    guess for guess, parts in earlier if all(x in shown or x not in hidden for x in parts)
                ]
                if (letters or count < len(guesses)) and chain.prove(equation, given, letters):
                    return True
            if not earlier:
                break
            earlier.pop()
        return False

    for count, (equation, parts) in enumerate(guesses):
        largest = {x for x in parts if not any(x in nodes.walk(y.operands) for y in map(nodes.kind, parts))}
        chain.guess(equation, functools.partial(through_earlier, equation, count, largest))
    return bool(guesses) and through_earlier(goal, len(guesses), set())
