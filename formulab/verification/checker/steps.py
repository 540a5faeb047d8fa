"""The records that make up a derivation. `derivation.py` checks them.

Each step shows a *fact*, a polynomial that is zero. It is a law (`laws/`), or one of the *rules* here, which
start from earlier facts. A fact is cited by the index of its step. A step is saved as its `word` and then its
fields, so their order is part of the format. Its `version` is the first of the format that has it.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar, TypeAlias

from formulab.formulas import Formula
from formulab.verification.checker.laws import Law
from formulab.verification.checker.ledger import Coefficient


@dataclass(frozen=True)
class FactTerm:
    """number × left × fact × right, where `left` and `right` are factors. Scalars may stand anywhere."""

    number: Coefficient
    left: tuple[Formula, ...]
    fact: int
    right: tuple[Formula, ...]


@dataclass(frozen=True)
class SumRule:
    """A sum of multiples of facts is zero."""

    terms: tuple[FactTerm, ...]

    word: ClassVar[str] = "sum"
    version: ClassVar[int] = 1


@dataclass(frozen=True)
class TraceRule:
    """The trace of a sum of multiples of facts is zero."""

    terms: tuple[FactTerm, ...]

    word: ClassVar[str] = "trace"
    version: ClassVar[int] = 1


@dataclass(frozen=True)
class TransposeRule:
    """The transpose of a fact is zero."""

    fact: int

    word: ClassVar[str] = "transpose"
    version: ClassVar[int] = 1


@dataclass(frozen=True)
class SwapRule:
    """The fact P Q = c I, with square P and Q, gives Q P = c I."""

    fact: int
    p: Formula
    q: Formula
    number: Coefficient

    word: ClassVar[str] = "swap"
    version: ClassVar[int] = 1


@dataclass(frozen=True)
class SquaresRule:
    """In an ordered field, the fact Σ XᵀX = 0 over these parts X gives X = 0 for the first."""

    fact: int
    parts: tuple[Formula, ...]

    word: ClassVar[str] = "squares"
    version: ClassVar[int] = 1


RuleOfOneFact: TypeAlias = TransposeRule | SwapRule | SquaresRule
DerivationRule: TypeAlias = SumRule | TraceRule | RuleOfOneFact
DerivationStep: TypeAlias = Law | DerivationRule


@dataclass(frozen=True)
class Derivation:
    """The proof of one statement: its steps, and for each goal the sum of facts that equals it."""

    steps: tuple[DerivationStep, ...]
    conclusions: tuple[tuple[FactTerm, ...], ...]
