"""The compact construction: N as the linear system that applies the formula to a vector e.

Solving N x = e computes f e, one block of unknowns at a time. So N is built by applying f to a vector
symbolically, from the right, and writing down an equation wherever a new block of unknowns is needed.

A *form* is a linear expression in the unknowns: a sum of terms "number × leaf × block of unknowns", with
leaves as `lowering` defines them.

- Applying a sum, a product or a multiple to a form needs no new unknowns.
- A leaf can only multiply a single block. Any other argument gets a new block b and the equation
  `form - b = 0`, which is its *definition*.
- Applying g⁻¹ to x takes a new block y and the equation `g y - x = 0`.

The same node applied to the same form gives the same result, so nothing is built twice.

It is never larger than the paper's: a leaf costs at most its columns, an inverse its size and the
answer its rows, while the paper pays rows and columns for each leaf and as much for an inverse.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Generator, Iterable
from typing import NamedTuple, TypeAlias

from gmpy2 import mpq

from formulab import capacity
from formulab.constructions.lowering import lower
from formulab.constructions.system import BlockSystem
from formulab.errors import LimitError
from formulab.formulas import eye, nodes
from formulab.formulas.dimensions import Size
from formulab.formulas.nodes import Formula
from formulab.recursion import recurse


class _Term(NamedTuple):
    """A leaf times a block of unknowns. The leaf `None` is the identity."""

    leaf: Formula | None
    block: int


Coefficient: TypeAlias = int | mpq
_SOURCE = 0
"""The *source*: the block of unknowns z through which e enters the system. Its equation is `-z = e`."""
# Applying nodes can take long without adding a block. So this many applications count as one block
# against `formulab.limits`.
_STEPS_PER_BLOCK = 4


class _Form(dict[_Term, Coefficient]):
    """Coefficients by term, in the order written. It is not changed once it is used as a key."""

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(frozenset(self.items()))

    def plus(self, factor: Coefficient, other: _Form) -> _Form:
        """Return this form plus a multiple of another."""
        total = _Form(self)
        for term, number in other.items():
            total[term] = total.get(term, 0) + factor * number
            if not total[term]:
                del total[term]
        return total


def _alone(block: int, number: Coefficient = 1) -> _Form:
    """Return the form that is a multiple of one block."""
    return _Form({_Term(None, block): number})


class _Builder:
    """The equations so far. Each block of unknowns has one.

    Attributes:
        sizes: The size of each block.
        definitions: The form that each defined block equals.
        inverses: For each block y that applies an inverse, the form `g y - x`. Inner ones come first.
        inverted: For the same blocks, the node g⁻¹.
    """

    def __init__(self, columns: Size, most_blocks: float) -> None:
        self.sizes = [columns]
        self.definitions: dict[int, _Form] = {}
        self.inverses: dict[int, _Form] = {}
        self.inverted: dict[int, Formula] = {}
        self._most_blocks = most_blocks
        self._defined: dict[_Form, int] = {}
        self._steps = 0

    def _new_block(self, size: Size) -> int:
        self.sizes.append(size)
        return len(self.sizes) - 1

    def define(self, form: _Form, size: Size) -> int:
        """Return a block that equals the form."""
        if form not in self._defined:
            self._defined[form] = self._new_block(size)
            self.definitions[self._defined[form]] = form
        return self._defined[form]

    def _apply_leaf(self, leaf: Formula, x: _Form) -> _Form:
        if not x or isinstance(leaf, nodes.Zero):
            return _Form()
        first, number = next(iter(x.items()))
        if len(x) == 1 and first.leaf is None:
            return _Form({_Term(leaf, first.block): number})
        # Defining the form with a positive first term lets x and -x share one block.
        sign = -1 if number < 0 else 1
        block = self.define(_Form().plus(sign, x), leaf.shape[1])
        return _Form({_Term(leaf, block): sign})

    def apply(self, node: Formula, x: _Form) -> Generator[tuple[Formula, _Form], _Form, _Form]:
        """Return the form of `node` times `x`. This is a step for `recurse`."""
        self._steps += 1
        capacity.check_blocks(max(len(self.sizes), self._steps // _STEPS_PER_BLOCK), "the reduction")
        if len(self.sizes) > self._most_blocks:
            raise LimitError("the compact reduction has more blocks than are wanted")
        match node:
            case nodes.Identity():
                return x
            case nodes.Sum(left, right) | nodes.Difference(left, right):
                sign = 1 if isinstance(node, nodes.Sum) else -1
                return (yield left, x).plus(sign, (yield right, x))
            case nodes.Scaled(factor, operand):
                return _Form().plus(factor, (yield operand, x))
            case nodes.Product(left, right):
                return (yield left, (yield right, x))
            case nodes.Inverse(operand):
                y = self._new_block(node.shape[0])
                equation = (yield operand, _alone(y)).plus(-1, x)
                self.inverses[y], self.inverted[y] = equation, node
                return _alone(y)
        return self._apply_leaf(node, x)


def _uses(forms: Iterable[_Form], answer: int) -> Counter[int]:
    """Count the terms in which each block occurs.

    The block that holds the answer gets two more, so that it never passes for one with a single use.
    """
    return Counter([answer, answer, *(term.block for form in forms for term in form)])


def _factor_out(definitions: dict[int, _Form], inverses: dict[int, _Form], answer: int) -> None:
    """Turn `L a + k L b` into `L a` with a := a + k b, wherever nothing else uses a.

    This leaves one occurrence of L fewer to update, and b goes too if nothing else uses it.
    """
    uses = _uses([*definitions.values(), *inverses.values()], answer)

    def replace(owner: int, form: _Form) -> None:
        table = inverses if owner in inverses else definitions
        uses.subtract(term.block for term in table[owner])
        uses.update(term.block for term in form)
        table[owner] = form

    def is_free_to_change(block: int) -> bool:
        return block in definitions and uses[block] == 1

    waiting = [*definitions, *inverses]
    while waiting:
        owner = waiting.pop()
        form = inverses.get(owner) or definitions.get(owner) or _Form()
        # `owner` is the block whose equation this is. For each leaf L in it, find a block a to merge into.
        hosts = {leaf: a for leaf, a in form if leaf is not None and is_free_to_change(a)}
        for (leaf, b), number in form.items():
            if leaf not in hosts or hosts[leaf] == b:
                continue
            a = hosts[leaf]
            k = mpq(number, form[_Term(leaf, a)])
            if k.denominator != 1:  # A fraction might not exist in the field.
                continue
            added = _alone(b)
            if is_free_to_change(b):
                added = definitions[b]
                replace(b, _Form())
                del definitions[b]
            replace(a, definitions[a].plus(k, added))
            replace(owner, form.plus(-number, _Form({_Term(leaf, b): 1})))
            waiting += [owner, a]
            break


def entry(terms: list[tuple[Formula | None, Coefficient]], size: Size) -> Formula:
    """Add up multiples of leaves, where `None` is the identity of this size."""
    total = None
    for leaf, number in terms:
        matrix = eye(size) if leaf is None else leaf
        if total is None:
            total = number * matrix
        elif number > 0:
            total += number * matrix
        else:
            total -= -number * matrix
    assert total is not None
    return total


def _absorb_source(equations: dict[int, _Form], answer: int) -> int:
    """Save the block z by putting e in its place, if just one equation has ±z.

    This changes `equations`. Return the block whose equation then has e as its right side.
    """
    source = _Term(None, _SOURCE)
    users = [owner for owner, form in equations.items() if source in form]
    # One use is in z's own equation, which comes first.
    if _uses(equations.values(), answer)[_SOURCE] != 2 or len(users) != 2:
        return _SOURCE
    owner = users[1]
    sign = equations[owner][source]
    if abs(sign) != 1:
        return _SOURCE
    equations[owner] = _Form().plus(sign, equations[owner]).plus(-1, _alone(_SOURCE))
    del equations[_SOURCE]
    return owner


def build(formula: Formula, most: float = math.inf) -> BlockSystem:
    """Reduce a formula, with inverses at the top left of N and the source at the bottom right.

    Raises:
        LimitError: If that takes more than `most` blocks along the way.
    """
    builder = _Builder(formula.shape[1], most)
    result: _Form = recurse(builder.apply, (lower(formula), _alone(_SOURCE, -1)))
    blocks = [term.block for term in result]
    if len(blocks) == 1 and result == _alone(blocks[0]):
        answer = blocks[0]
    else:
        answer = builder.define(result, formula.shape[0])
    _factor_out(builder.definitions, builder.inverses, answer)

    equations = {_SOURCE: _alone(_SOURCE, -1)}
    equations |= {b: form.plus(-1, _alone(b)) for b, form in builder.definitions.items()}
    equations |= builder.inverses
    source = _absorb_source(equations, answer)

    place = {block: i for i, block in enumerate(reversed(equations))}
    sizes = tuple(builder.sizes[block] for block in place)
    cells: dict[tuple[int, int], list[tuple[Formula | None, Coefficient]]] = {}
    for owner, form in equations.items():
        for (leaf, block), number in form.items():
            cells.setdefault((place[owner], place[block]), []).append((leaf, number))
    entries = {(i, j): entry(terms, sizes[i]) for (i, j), terms in cells.items()}
    inverses = {place[block]: node for block, node in builder.inverted.items()}
    return BlockSystem(sizes, sizes, entries, place[answer], place[source], backwards=True, inverses=inverses)
