"""Claims, witnesses and each method's proof in a certificate's file.

docs/certificate-files.md says what each word and each argument means.
"""

from __future__ import annotations

import dataclasses
from typing import Any

from formulab.constructions import BlockSystem
from formulab.formulas import Formula
from formulab.formulas.binding import Point
from formulab.verification.checking.lemmas import Lemma
from formulab.verification.storing.codecs import (
    FLAG,
    INDEX,
    NAME,
    NUMBER,
    Codec,
    FileContext,
    converted,
    expect,
    expect_keys,
    keyed,
    many,
    named,
    optional,
    read_at,
    record,
    row,
    tagged,
)
from formulab.verification.storing.formula_table import FORMULA
from formulab.verification.storing.values import FIELD, MATRIX, SIZE


def _read_evaluated(value: Any, context: FileContext) -> Formula:
    """Read a formula that the checker will evaluate, and note it for the bound on work."""
    context.evaluated.append(FORMULA.read(value, context))
    return context.evaluated[-1]


_EQUATION, _SPAN = row(FORMULA, FORMULA), row(SIZE, SIZE)
_TERMS = many(row(NUMBER, many(FORMULA), INDEX, many(FORMULA)))
STEPS: dict[str, tuple[Codec, ...]] = {
    "given": (INDEX,),
    "inverse": (FORMULA, FLAG),
    "penrose": (FORMULA, INDEX),
    "orthogonal input": (FORMULA, FLAG),
    "symmetric": (FORMULA,),
    "commute": (FORMULA, FORMULA),
    "diagonal": (FORMULA,),
    "count": (SIZE,),
    "ones": (SIZE, SIZE, SIZE),
    "partition": (SIZE, SIZE, many(SIZE)),
    "orthogonal": (SIZE, _SPAN, _SPAN),
    "constant": (Codec(FORMULA.write, _read_evaluated),),
    "det equal": (INDEX,),
    "det product": (FORMULA,),
    "det transpose": (FORMULA,),
    "det identity": (SIZE,),
    "det scalar": (FORMULA, INDEX),
    "det sylvester": (FORMULA, FORMULA, FORMULA),
    "det block": (FORMULA, INDEX),
    "sum": (_TERMS,),
    "trace": (_TERMS,),
    "transpose": (INDEX,),
    "swap": (INDEX, FORMULA, FORMULA, NUMBER),
    "squares": (INDEX, many(FORMULA)),
}
"""The steps of a derivation, with their arguments."""

_BASIS = many(keyed(INDEX, NUMBER))
_PAIR = record(mirrored=FLAG, first=_BASIS, second=_BASIS)
_CUTS = tagged({"bound": (FORMULA, FLAG, _PAIR), "cut": (FORMULA, FLAG, _PAIR, INDEX, many(INDEX))})
_LAYOUTS = converted(keyed(SIZE, many(SIZE)), dict, lambda found: tuple(found.items()))
_DIRECT = {
    "expansion": record(),
    "entries": record(),
    "elimination": record(order=many(INDEX), signs=many(NUMBER)),
    "derivation": many(record(steps=many(tagged(STEPS)), conclusions=many(_TERMS))),
    "subspaces": record(layouts=optional(_LAYOUTS), steps=many(_CUTS), embedding=optional(_PAIR)),
}


def proof_of(method: Any, methods: dict[str, Codec]) -> Codec:
    """Return the codec for a method's proof."""
    expect(isinstance(method, str) and method in methods, f"a method among: {', '.join(methods)}")
    return methods[method]


def _lemma(proof: Codec) -> Codec:
    return record(
        equation=_EQUATION, assume=many(_EQUATION), method=NAME, proof=proof, values=many(_EQUATION)
    )


def _read_lemma(value: Any, context: FileContext) -> Lemma:
    expect_keys(value, *Lemma._fields)
    return Lemma(*_lemma(proof_of(value["method"], _DIRECT)).read(value, context))


METHODS = _DIRECT | {
    "lemmas": many(Codec(lambda x, context: _lemma(proof_of(x[2], _DIRECT)).write(x, context), _read_lemma))
}

_SYSTEM = converted(
    record(
        heights=many(SIZE),
        widths=many(SIZE),
        blocks=keyed(row(INDEX, INDEX), FORMULA),
        row=INDEX,
        column=INDEX,
    ),
    lambda system: (system.heights, system.widths, system.entries, system.row, system.column),
    lambda found: BlockSystem(*found),
)
_RIGHT = Codec(
    lambda value, context: (FORMULA if isinstance(value, Formula) else _SYSTEM).write(value, context),
    lambda value, context: (_SYSTEM if isinstance(value, dict) else FORMULA).read(value, context),
)
CLAIM = record(lhs=FORMULA, rhs=_RIGHT, assume=many(_EQUATION))

_POINT = record(field=FIELD, sizes=named(INDEX), inputs=named(MATRIX))


def _read_witness(value: Any, context: FileContext) -> Point:
    """Read a witness, whose matrices lie in a field of its own."""
    expect_keys(value, "field", "sizes", "inputs")
    inside = dataclasses.replace(context, field=read_at(FIELD, value, "field", context))
    field, sizes, inputs = _POINT.read(value, inside)
    return Point(inputs, field, sizes)


WITNESS = Codec(lambda x, context: _POINT.write((x.field, x.sizes, x), FileContext(x.field)), _read_witness)
