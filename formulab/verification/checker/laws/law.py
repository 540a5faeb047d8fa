"""`Law`, the base of every kind of law, and `Premises`, which is all that a law may rely on.

To add a law, write a subclass marked `@law_kind` in the file of its subject. It is then checked, saved, read
and explained with no other change. Its row in docs/certificate-files.md is its word and then its fields.

The fields of a law come from a certificate, so `zero` must test all that it needs of them, even the kind of
a node. Shapes that do not fit need no test: building the result raises `ShapeError`, which rejects it too.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Annotated, ClassVar, TypeAlias, TypeVar, dataclass_transform

from formulab.formulas import Formula
from formulab.formulas.dimensions import Size
from formulab.verification.checker.claim import Claim, Equation
from formulab.verification.checker.ledger import require
from formulab.verification.checker.meter import STEPS_TO_BUILD, WorkMeter

EvaluatedFormula: TypeAlias = Annotated[Formula, "evaluated"]
"""The type of a field that its law evaluates. The reader of a file bounds that work in advance."""


@dataclass(frozen=True)
class Law(ABC):
    """A step of a derivation that needs no earlier fact."""

    word: ClassVar[str]
    """The name of the kind in saved certificates."""
    version: ClassVar[int]
    """The first version of that format to have it. For a new law it is one that no release has yet."""
    reason: ClassVar[str]
    """What an explanation prints beside the law."""
    shows_terms: ClassVar[bool] = False
    """Whether an explanation prints it multiplied out, and not as it is stated."""

    @abstractmethod
    def zero(self, premises: Premises) -> Formula:
        """Return the formula that the law says is zero, or raise `Invalid` if the law does not apply."""

    def pay(self, meter: WorkMeter) -> None:  # noqa: B027 - Most laws have nothing to add.
        """Pay for the work of `zero` beyond building a few nodes, if the fields can make that large."""

    def implied_sizes(self, meter: WorkMeter) -> list[Size]:
        """List the sizes that are no fields, but on whose sign `zero` depends.

        If one is like n − 1, the law needs version 2 of the format, although no field shows that.
        """
        return []

    def parts_taken_to_exist(self) -> list[Formula]:
        """List the parts that `zero` looks for in `Premises.defined`. A lemma keeps these in its claim."""
        return []


@dataclass(frozen=True)
class LawOfGivenEquation(Law):
    """A law that cites a given equation by its index. A lemma keeps the equations that are so cited."""

    equation: int

    def sides(self, premises: Premises) -> Equation:
        """Return the equation that is cited."""
        require(isinstance(self.equation, int) and self.equation >= 0)
        return premises.given[self.equation]


LAWS: dict[str, type[Law]] = {}
"""Every kind of law, by its word."""

_STATED_BY_EACH_KIND = ("word", "version", "reason", "zero")
_Kind = TypeVar("_Kind", bound=Law)


@dataclass_transform(frozen_default=True)
def law_kind(cls: type[_Kind]) -> type[_Kind]:
    """Make a subclass of `Law` a frozen dataclass, and one of the axioms that the checker accepts."""
    if missing := [name for name in _STATED_BY_EACH_KIND if name not in vars(cls)]:
        raise TypeError(f"the law {cls.__name__} must state: {', '.join(missing)}")
    if cls.word in LAWS:
        raise TypeError(f"the laws {cls.__name__} and {LAWS[cls.word].__name__} have one word, {cls.word!r}")
    LAWS[cls.word] = dataclass(frozen=True)(cls)
    return cls


class Premises:
    """What the laws may rely on in one statement of a claim.

    Attributes:
        given: The equations that the statement takes as true.
        modulus: The prime modulo which the proof computes, or 0.
        defined: The inverses and pseudo-inverses in the claim. No others are known to exist.
    """

    def __init__(
        self, claim: Claim, given: tuple[Equation, ...], modulus: int, meter: WorkMeter | None = None
    ) -> None:
        self.claim = claim
        self.given = given
        self.modulus = modulus
        self.defined = claim.undefinable_parts()
        self.meter = meter or WorkMeter("applying a law", metered=False)
        self.has_constants = claim.has_constants()

    def apply(self, law: Law) -> Formula:
        """Return the formula that a law says is zero, or raise `Invalid` if the law does not apply."""
        require(type(law) in LAWS.values())  # Any other class could return whatever it likes.
        if self.meter.metered:
            self.meter.spend(2 * STEPS_TO_BUILD)
            law.pay(self.meter)
        return law.zero(self)
