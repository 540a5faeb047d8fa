"""The codecs for the records of a proof, derived from the types with which their fields are declared.

| Declared as | Written as |
| --- | --- |
| A type in `_CODEC_FOR_TYPE`, or a kind of node | By that codec; as a formula |
| `tuple[X, ...]`, `Sequence[X]` | A list |
| `tuple[X, Y]`, a named tuple, `FactTerm` | A list with one value for each field |
| `Mapping[K, V]` | A list of [key, value] |
| `X` or `None` | X or null |
| A union of kinds of step | A list of the kind's word and its fields. `Law` stands for all laws |
| Any other dataclass | An object with a key for each field |

A *field* here is an attribute of a record, and a *word* is the name under which its kind is saved.
A new law, rule or method needs nothing here, unless one of its fields has a new type of value.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable, Mapping, Sequence
from types import NoneType, UnionType
from typing import Any, TypeAlias, get_args, get_origin, get_type_hints

from formulab.formulas import Formula
from formulab.formulas.dimensions import Size
from formulab.verification.certificate_files.codecs import (
    FLAG,
    INDEX,
    NAME,
    NUMBER,
    Codec,
    FileContext,
    Json,
    converted,
    keyed,
    many,
    optional,
    record,
    row,
    tagged,
    versioned,
)
from formulab.verification.certificate_files.formula_table import FORMULA
from formulab.verification.certificate_files.values import SIZE, version_for_sizes
from formulab.verification.checker.laws import LAWS, Law
from formulab.verification.checker.laws.law import EvaluatedFormula
from formulab.verification.checker.ledger import Coefficient
from formulab.verification.checker.meter import WorkMeter
from formulab.verification.checker.proofs import SubspaceStep
from formulab.verification.checker.steps import DerivationStep, FactTerm

Declared: TypeAlias = Any
"""A type as an annotation gives it: a class, a union, or a generic such as `tuple[int, ...]`."""


def _read_evaluated(value: Json, context: FileContext) -> Formula:
    """Read a formula that the checker will evaluate, and note it for the bound on work."""
    context.evaluated.append(FORMULA.read(value, context))
    return context.evaluated[-1]


_CODEC_FOR_TYPE: dict[Declared, Codec] = {
    bool: FLAG,
    int: INDEX,
    str: NAME,
    Size: SIZE,
    Coefficient: NUMBER,
    EvaluatedFormula: Codec(FORMULA.write, _read_evaluated),
}


def codec_for(declared: Declared) -> Codec:
    """Return the codec for values of a type."""
    if declared in _CODEC_FOR_TYPE:
        return _CODEC_FOR_TYPE[declared]
    origin: Declared = get_origin(declared)
    arguments = get_args(declared)
    if origin is Sequence or (origin is tuple and arguments[-1] is Ellipsis):
        return many(codec_for(arguments[0]))
    if origin is tuple:
        return row(*map(codec_for, arguments))
    if origin is Mapping:
        return keyed(*map(codec_for, arguments))
    if origin is UnionType and NoneType in arguments:
        (present,) = set(arguments) - {NoneType}
        return optional(codec_for(present))
    if origin is UnionType:
        return _step_codec(kinds_by_word(arguments))
    if issubclass(declared, Formula):
        return FORMULA  # If a file has another kind of node there, the checker rejects it.
    codecs = field_codecs(declared)
    is_list = declared is FactTerm or issubclass(declared, tuple)
    layout = row(*codecs.values()) if is_list else record(**codecs)
    return converted(
        layout, lambda value: [getattr(value, name) for name in codecs], lambda fields: declared(*fields)
    )


def field_codecs(kind: Declared) -> dict[str, Codec]:
    """Return the codec for each field of a dataclass or a named tuple, by name and in order."""
    types = get_type_hints(kind, include_extras=True)
    return {name: codec_for(types[name]) for name in kind.__match_args__}


def kinds_by_word(members: Iterable[Declared]) -> dict[str, Declared]:
    """Return the members of a union by their words, with every law in place of `Law`."""
    kinds = [kind for member in members for kind in (LAWS.values() if member is Law else [member])]
    by_word = {kind.word: kind for kind in kinds}
    if len(by_word) != len(kinds):
        raise TypeError(f"two of these kinds have one word: {', '.join(kind.__name__ for kind in kinds)}")
    return by_word


def _step_codec(kinds: Mapping[str, Declared]) -> Codec:
    """Return the codec for a step of one of these kinds, which is written as its word and its fields."""
    rows = tagged({word: tuple(field_codecs(kind).values()) for word, kind in kinds.items()})

    def write(step: Any, context: FileContext) -> Json:
        fields = [getattr(step, field.name) for field in dataclasses.fields(step)]
        return rows.write((step.word, *fields), context)

    def read(value: Json, context: FileContext) -> Any:
        word, *fields = rows.read(value, context)
        return kinds[word](*fields)

    return versioned(Codec(write, read), _version_of_step, "this step")


def _version_of_step(step: DerivationStep | SubspaceStep, meter: WorkMeter) -> int:
    """Return the version that a step needs, apart from what its fields need."""
    implied = step.implied_sizes(meter) if isinstance(step, Law) else []
    return max(step.version, version_for_sizes(implied))
