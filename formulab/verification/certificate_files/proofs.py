"""How claims, witnesses and each method's proof are written in a certificate's file.

A *codec* is a pair of functions that write a value as JSON and read it back. `codecs.py` builds large ones
from small: `row` is a list of fixed length, `many` a list of any length, and `record` an object with fixed
keys. docs/certificate-files.md says what each key and each tag means.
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
    DenseInversion,
    DensityProof,
    DerivationProof,
    DirectProof,
    Lemma,
    LemmasProof,
    RewritingProof,
    SubstitutionProof,
)
from formulab.verification.checker.steps import (
    Derivation,
)

_EQUATION = row(FORMULA, FORMULA)
# `values` pairs inputs of a lemma with the formulas that are put in their place.
_LEMMA_KEYS = ("equation", "assume", "method", "proof", "values")
# The codec for each method but lemmas, which cannot be nested.
_DIRECT = {word: codec_for(kind) for word, kind in kinds_by_word(get_args(DirectProof)).items()}
# A proof by derivation is written as the bare list of its derivations.
_DIRECT[DerivationProof.word] = converted(
    many(codec_for(Derivation)), lambda proof: proof.derivations, DerivationProof
)


def codec_for_method(method: Any, methods: dict[str, Codec]) -> Codec:
    """Return the codec for a method's proof. It raises the file's version to the method's, or refuses it."""
    expect(isinstance(method, str) and method in methods, f"a method among: {', '.join(methods)}")
    return versioned(methods[method], lambda proof, _: proof.version, f"the method {method!r}")


def _lemma(proof: Codec) -> Codec:
    return record(
        equation=_EQUATION, assume=many(_EQUATION), method=NAME, proof=proof, values=many(_EQUATION)
    )


def _lemma_codec(methods: dict[str, Codec]) -> Codec:
    """Return the codec for a lemma that is proved by one of these methods."""

    def write(lemma: Lemma, context: FileContext) -> Json:
        method = lemma.proof.word
        fields = lemma.equation, lemma.assume, method, lemma.proof, lemma.values
        return _lemma(codec_for_method(method, methods)).write(fields, context)

    def read(value: Json, context: FileContext) -> Lemma:
        expect_keys(value, *_LEMMA_KEYS)
        equation, assume, _, proof, values = _lemma(codec_for_method(value["method"], methods)).read(
            value, context
        )
        return Lemma(equation, assume, proof, values)

    return Codec(write, read)


def _write_obligation(proof: DirectProof, context: FileContext) -> Json:
    return record(method=NAME, proof=codec_for_method(proof.word, _DIRECT)).write(
        (proof.word, proof), context
    )


def _read_obligation(value: Json, context: FileContext) -> Any:
    expect_keys(value, "method", "proof")
    _, proof = record(method=NAME, proof=codec_for_method(value["method"], _DIRECT)).read(value, context)
    return proof


_OBLIGATION = Codec(_write_obligation, _read_obligation)
_INVERSION = converted(
    record(
        matrix=FORMULA,
        targets=many(_EQUATION),
        inverses=many(FORMULA),
        proofs=many(_OBLIGATION),
    ),
    lambda inversion: (inversion.matrix, inversion.targets, inversion.inverses, inversion.proofs),
    lambda fields: DenseInversion(*fields),
)
_WITHIN_DENSITY = _DIRECT | {SubstitutionProof.word: codec_for(SubstitutionProof)}
_DENSITY = converted(
    record(inversions=many(_INVERSION), lemmas=many(_lemma_codec(_WITHIN_DENSITY))),
    lambda proof: (proof.inversions, proof.lemmas),
    lambda fields: DensityProof(*fields),
)
_LEMMA = _lemma_codec(_WITHIN_DENSITY | {DensityProof.word: _DENSITY})
_LEMMAS = converted(many(_LEMMA), lambda proof: proof.lemmas, LemmasProof)
_REWRITING = converted(
    record(formula=FORMULA, lemmas=many(_LEMMA), reduction=_OBLIGATION),
    lambda proof: (proof.formula, proof.lemmas, proof.reduction),
    lambda fields: RewritingProof(*fields),
)
METHODS = _DIRECT | {LemmasProof.word: _LEMMAS, RewritingProof.word: _REWRITING}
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
# The right side is a formula for an identity, and a block system for a reduction.
_RIGHT_SIDE = Codec(
    lambda value, context: (FORMULA if isinstance(value, Formula) else _SYSTEM).write(value, context),
    lambda value, context: (_SYSTEM if isinstance(value, dict) else FORMULA).read(value, context),
)
CLAIM = record(lhs=FORMULA, rhs=_RIGHT_SIDE, assume=many(_EQUATION))

_POINT = record(field=FIELD, sizes=named(INDEX), inputs=named(MATRIX))  # Its sizes are plain integers.


def _read_witness(value: Any, context: FileContext) -> Point:
    """Read a witness, whose matrices lie in a field of its own."""
    expect_keys(value, "field", "sizes", "inputs")
    inside = dataclasses.replace(context, field=read_at(FIELD, value, "field", context))
    field, sizes, inputs = _POINT.read(value, inside)
    return Point(inputs, field, sizes)


def _write_witness(witness: Point, context: FileContext) -> Json:
    inside = dataclasses.replace(context, field=witness.field)
    written = _POINT.write((witness.field, witness.sizes, dict(witness)), inside)
    context.write_in(inside.version)  # The file needs at least the version that the witness does.
    return written


WITNESS = Codec(_write_witness, _read_witness)
