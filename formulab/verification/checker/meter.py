"""The count of the work that reading or checking a certificate does.

A few bytes can ask for any amount of work, such as a power with an exponent of a thousand digits. So each
part of the checker announces its work here before doing it, and gets `LimitError` once the total is too
large. Work is counted and not timed, so a certificate passes or fails in the same way on every machine.

The unit is a *step*: about one operation on a term of a polynomial with short numbers, or a microsecond.
The small numbers in calls of `spend` are rough prices: `len(items) // 4` says that four items take a step.
The meter can only refuse. No mistake in a count can make a false proof pass.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Collection, Sequence
from typing import Any

from gmpy2 import mpq

from formulab import capacity, deadline
from formulab.formulas import nodes
from formulab.formulas.dimensions import NameProduct, Size, terms_of

ENTRIES_PER_STEP = 20
"""What a step counts as against the limit on entries. The default limit then allows some seconds."""
ENTRIES_PER_TERM = 50
"""What a term in memory counts as. It takes about 400 bytes, where an entry of a matrix takes 8."""

STEPS_TO_VISIT = 2
"""The steps of passing one node on a walk through a formula."""
STEPS_TO_BUILD = 20
"""The steps of making one new node."""
STEPS_TO_PLACE = 5 * STEPS_TO_BUILD
"""The steps of making a block column [0; I; 0], which puts one block in its place."""

_SHORT_BITS = 256  # Arithmetic on a number below this length takes one step.
_BITS_PER_PASS = 8192  # The bits that one step reads or copies, with no multiplication.


def weight_of_bits(bits: int) -> int:
    """Return the steps of one operation on a number of this length, or refuse one that is too long."""
    if bits < _SHORT_BITS:
        return 1
    capacity.check_bits(bits, "a number in this proof")
    # Products and greatest common divisors take more than linear time. The power 3/2 bounds both.
    length = bits // _SHORT_BITS
    return 1 + length + length * math.isqrt(length) // 4


def bit_length(number: mpq | int) -> int:
    """Return the length of a numerator and its denominator together."""
    return number.numerator.bit_length() + number.denominator.bit_length()


def _steps_for_sign(names: NameProduct) -> int:
    """Return what a product of dimensions adds to the test that a size is never negative.

    That test writes each name as 1 + x and multiplies out, so k different names give 2ᵏ terms.
    """
    if len(names) == 1:
        return 0
    return STEPS_TO_VISIT * len(names) * math.prod(power + 1 for power in Counter(names).values())


def steps_for_size(size: Size) -> int:
    """Return the steps of one addition or comparison on a size."""
    terms = terms_of(size)
    return 1 + len(terms) // 2 + sum(map(_steps_for_sign, terms)) // 16


class WorkMeter:
    """The steps and the memory that one task has used.

    Args:
        task: What is being done, as the subject of the error's sentence.
        metered: Whether to enforce the limit. The search, which has a budget of its own, does not.
        credit: Steps that are allowed beyond the limit.
        scale: How many times the limit is allowed.
    """

    def __init__(self, task: str, *, metered: bool = True, credit: int = 0, scale: float = 1) -> None:
        self.metered = metered
        self._task = task
        self._scale = scale
        self._steps = -credit
        self._terms = 0
        self._steps_per_term = 1

    def spend(self, steps: int) -> None:
        """Count work that is about to be done."""
        deadline.check()
        self._steps += steps
        if self.metered and ENTRIES_PER_STEP * self._steps > self._scale * capacity.current.entries:
            raise capacity.exceeded(f"{self._task}, at {ENTRIES_PER_STEP} entries a step,", "entries")

    def keep(self, terms: int) -> None:
        """Count terms that stay in memory."""
        self._terms += terms
        if self.metered and ENTRIES_PER_TERM * self._terms > self._scale * capacity.current.entries:
            raise capacity.exceeded(
                f"what this proof holds, at {ENTRIES_PER_TERM} entries a term,", "entries"
            )

    def expect_long_terms(self, steps: int) -> None:
        """Let every later operation on a term count as at least this many steps.

        Long numbers can cancel, so a short result does not show that it was cheap. And a long term,
        once made, can be used again any number of times.
        """
        self._steps_per_term = max(self._steps_per_term, steps)

    def spend_on_terms(self, count: int) -> None:
        """Count one operation on each of some terms."""
        self.spend(count * self._steps_per_term)

    def weight(self, number: mpq | int) -> int:
        """Return the steps of one operation on a term with this number.

        A long number also raises the price of all later terms, through `expect_long_terms`.
        """
        bits = bit_length(number)
        if bits < _SHORT_BITS:
            return self._steps_per_term
        self.expect_long_terms(bits // _BITS_PER_PASS)
        return max(self._steps_per_term, weight_of_bits(bits))

    def spend_on_sizes(self, sizes: Collection[Size]) -> None:
        """Count the work of adding sizes up. Each partial sum can have all the names that occur in them."""
        if not self.metered:
            return
        self.spend(len(sizes) // 4)
        names: set[NameProduct] = set()
        for size in set(sizes):
            terms = terms_of(size)
            self.spend(len(terms) // 4 + sum(map(_steps_for_sign, terms)))
            names.update(terms)
        if names:
            self.spend(len(sizes) * (2 + len(names) // 2))

    def spend_on_product(self, left: Size, right: Size) -> None:
        """Count the work of multiplying two sizes."""
        left_length, right_length = (1 + sum(map(len, terms_of(size))) for size in (left, right))
        self.spend(STEPS_TO_VISIT * left_length * right_length)

    def spend_on_products_of_sizes(self, kind: type[nodes.Node], fields: Sequence[Any]) -> None:
        """Count what products of dimensions add to building a node from these fields."""
        if kind is nodes.Kronecker:
            left, right = fields
            self.spend_on_product(left.shape[0], right.shape[0])
            self.spend_on_product(left.shape[1], right.shape[1])
        elif kind is nodes.Reshape:
            operand, rows, columns = fields
            self.spend_on_product(*operand.shape)
            self.spend_on_product(rows, columns)
            self.spend_on_sizes([rows, columns])
        elif kind is nodes.Slice:
            operand, *sizes = fields
            for size in (*operand.shape, *sizes):
                self.spend(sum(map(_steps_for_sign, terms_of(size))))

    def spend_on_shape(self, node: nodes.Node) -> None:
        """Count the work of deriving a node's shape from those of its operands."""
        if not self.metered:
            return
        terms = [*terms_of(node.shape[0]), *terms_of(node.shape[1])]
        self.spend(3 + len(node.operands) + len(terms) * (1 + len(node.operands)) // 8)
        self.spend(sum(map(_steps_for_sign, terms)))
        self.spend_on_products_of_sizes(type(node), node.fields())
        if isinstance(node, nodes.Block):
            self.spend(STEPS_TO_VISIT * len(node.operands))
            self.spend_on_sizes(node.heights)
            self.spend_on_sizes(node.widths)
        elif isinstance(node, nodes.Slice):
            self.spend_on_sizes([*node.operand.shape, node.top, node.left, *node.shape])
