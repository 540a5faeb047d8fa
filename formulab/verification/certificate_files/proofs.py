"""Claims, witnesses and each method's proof in a certificate's file.

docs/certificate-files.md says what each word and each argument means.
"""

from __future__ import annotations

import dataclasses
from typing import Any, get_args

from formulab.constructions import BlockSystem
from formulab.formulas import Formula
from formulab.formulas.binding import Point
from formulab.verification.certificate_files.codecs import (
    INDEX,
    NAME,
    Codec,
    FileContext,
    Json,
    converted,
    expect,
    expect_keys,
    keyed,
    many,
    named,
    read_at,
    record,
    row,
    versioned,
)
from formulab.verification.certificate_files.formula_table import FORMULA
from formulab.verification.certificate_files.records import codec_for, kinds_by_word
from formulab.verification.certificate_files.values import FIELD, MATRIX, SIZE
from formulab.verification.checker.proofs import (
    DerivationProof,
    DirectProof,
    Lemma,
    LemmasProof,
)
from formulab.verification.checker.steps import (
    Derivation,
)

_EQUATION = row(FORMULA, FORMULA)
_LEMMA_KEYS = ("equation", "assume", "method", "proof", "values")
_DIRECT = {word: codec_for(kind) for word, kind in kinds_by_word(get_args(DirectProof)).items()}
# A proof by derivation is written as the bare list of its derivations.
_DIRECT[DerivationProof.word] = converted(
    many(codec_for(Derivation)), lambda proof: proof.derivations, DerivationProof
)


def proof_of(method: Any, methods: dict[str, Codec]) -> Codec:
    """Return the codec for a method's proof."""
    expect(isinstance(method, str) and method in methods, f"a method among: {', '.join(methods)}")
    return versioned(methods[method], lambda proof, _: proof.version, f"the method {method!r}")


def _lemma(proof: Codec) -> Codec:
    return record(
        equation=_EQUATION, assume=many(_EQUATION), method=NAME, proof=proof, values=many(_EQUATION)
    )


def _write_lemma(lemma: Lemma, context: FileContext) -> Json:
    method = lemma.proof.word
    fields = lemma.equation, lemma.assume, method, lemma.proof, lemma.values
    return _lemma(proof_of(method, _DIRECT)).write(fields, context)


def _read_lemma(value: Json, context: FileContext) -> Lemma:
    expect_keys(value, *_LEMMA_KEYS)
    equation, assume, _, proof, values = _lemma(proof_of(value["method"], _DIRECT)).read(value, context)
    return Lemma(equation, assume, proof, values)


_LEMMAS = converted(many(Codec(_write_lemma, _read_lemma)), lambda proof: proof.lemmas, LemmasProof)
METHODS = _DIRECT | {LemmasProof.word: _LEMMAS}
"""The codec for the proof of each method."""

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


def _write_witness(witness: Point, context: FileContext) -> Json:
    inside = dataclasses.replace(context, field=witness.field)
    written = _POINT.write((witness.field, witness.sizes, witness), inside)
    context.write_in(inside.version)
    return written


WITNESS = Codec(_write_witness, _read_witness)
