"""The facts that a search derives, and how they are written out as a derivation for the checker.

A *fact* is a polynomial that is known to be zero. The search keeps all that it derives in one list, each
with the step that shows it. Most turn out useless, so the proof holds only those that the goals rest on.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeAlias

from gmpy2 import mpq

from formulab.formulas import eye
from formulab.formulas.nodes import Shape
from formulab.verification.checker.laws.law import Law
from formulab.verification.checker.steps import (
    Derivation,
    DerivationStep,
    FactTerm,
    RuleOfOneFact,
    SumRule,
    TraceRule,
)
from formulab.verification.search.algebra import Polynomial, WordAlgebra

ONE = mpq(1)


class FactMultiple(NamedTuple):
    """number × scalars × left × fact × right, where `left` and `right` are words and `fact` is an index."""

    number: mpq
    scalars: str
    left: str
    fact: int
    right: str


@dataclass(frozen=True)
class SumOfFacts:
    """A `SumRule`, or if `traced` a `TraceRule`, in the search's own letters. `shape` is the sum's."""

    multiples: Sequence[FactMultiple]
    shape: Shape
    traced: bool = False


SearchStep: TypeAlias = Law | RuleOfOneFact | SumOfFacts
"""A step as the search keeps it. It cites facts by their index among all that were derived."""


class DerivedFact(NamedTuple):
    """A polynomial that is zero.

    Attributes:
        terms: The polynomial. In a fact that the completion rewrites by, the leading term comes first.
        shape: Its shape as a matrix.
        step: What shows it. It is `None` for "this 1×1 word equals its scalar", which is
            0 = 0 to the checker.
    """

    terms: Polynomial
    shape: Shape
    step: SearchStep | None


def fact_alone(index: int) -> FactMultiple:
    """Return the fact with this index as a multiple of itself, with the factor 1."""
    return FactMultiple(ONE, "", "", index, "")


def scaled(factor: mpq, multiples: Iterable[FactMultiple]) -> list[FactMultiple]:
    """Multiply a sum of facts by a number."""
    return [
        FactMultiple(factor * number, scalars, left, fact, right)
        for number, scalars, left, fact, right in multiples
    ]


def _needed_facts(facts: Sequence[DerivedFact], wanted: Iterable[int]) -> list[int]:
    """List the wanted facts and all that they rest on, in the order in which they were derived."""
    needed = set(wanted)
    for index in reversed(range(len(facts))):
        if index not in needed:
            continue
        step = facts[index].step
        if isinstance(step, SumOfFacts):
            needed.update(multiple.fact for multiple in step.multiples)
        elif isinstance(step, RuleOfOneFact):
            needed.add(step.fact)
    return sorted(needed)


def write_derivation(
    algebra: WordAlgebra,
    facts: Sequence[DerivedFact],
    conclusions: Sequence[tuple[Sequence[FactMultiple], Shape]],
) -> Derivation:
    """Write out the steps that the conclusions rest on, with formulas for letters and facts renumbered.

    A fact that is 0 = 0 to the checker is left out, and so is whatever follows from such facts alone.
    """
    steps: list[DerivationStep] = []
    position: dict[int, int] = {}  # In `steps`, of each fact that has been written.

    def checker_terms(multiples: Sequence[FactMultiple], shape: Shape) -> tuple[FactTerm, ...]:
        terms = []
        for multiple in multiples:
            if multiple.fact not in position:
                continue
            left = [algebra.scalars[scalar] for scalar in multiple.scalars]
            left += [algebra.atoms[letter] for letter in multiple.left]
            right = [algebra.atoms[letter] for letter in multiple.right]
            if not multiple.left and not multiple.right and facts[multiple.fact].shape != shape:
                left.append(eye(shape[0]))  # A 1×1 fact, used as a multiple of the identity.
            number = algebra.reduced(multiple.number)
            terms.append(FactTerm(number, tuple(left), position[multiple.fact], tuple(right)))
        return tuple(terms)

    def checker_step(step: SearchStep | None) -> DerivationStep | None:
        if isinstance(step, SumOfFacts):
            terms = checker_terms(step.multiples, step.shape)
            if not terms:
                return None
            return TraceRule(terms) if step.traced else SumRule(terms)
        if isinstance(step, RuleOfOneFact):
            return replace(step, fact=position[step.fact]) if step.fact in position else None
        return step

    wanted = (multiple.fact for multiples, _ in conclusions for multiple in multiples)
    for index in _needed_facts(facts, wanted):
        if step := checker_step(facts[index].step):
            position[index] = len(steps)
            steps.append(step)
    sums = tuple(checker_terms(multiples, shape) for multiples, shape in conclusions)
    return Derivation(tuple(steps), sums)
