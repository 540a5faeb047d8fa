"""Certificates as JSON. docs/certificate-files.md fixes the format, and every later release reads it.

Nothing here is trusted for "proved": whatever is read goes to the checker like any other evidence. But a
file may come from anyone, so reading runs nothing from it and is held to `limits`.

| File | Holds |
| --- | --- |
| `codecs.py` | *Codecs*, which each write one kind of value as JSON and read it back |
| `values.py` | Sizes, fields and matrices |
| `formula_table.py` | The table of formulas, to which the rest of a file refers |
| `records.py` | The steps and other records of a proof, from the types of their fields |
| `proofs.py` | Claims, witnesses and each method's proof |
| `file_size.py` | The size of a file as stored, with which the limits on work grow |
| `work.py` | Bounds on the work that a file asks for, once it is read |
"""

from __future__ import annotations

import json
from dataclasses import replace

from formulab import capacity
from formulab.errors import FormulabError, LimitError, ParseError, UsageError
from formulab.files.places import Source
from formulab.formulas import nodes
from formulab.verification.certificate_files import file_size, formula_table, values, work
from formulab.verification.certificate_files.codecs import (
    FLAG,
    NATURAL,
    FileContext,
    Json,
    expect,
    expect_keys,
    read_at,
    unique,
)
from formulab.verification.certificate_files.proofs import CLAIM, METHODS, WITNESS, codec_for_method
from formulab.verification.checker import methods
from formulab.verification.checker.claim import Claim
from formulab.verification.checker.evidence import Evidence
from formulab.verification.checker.meter import WorkMeter

FORMAT = "formulab certificate"
LATEST_VERSION = 2
"""A file says the least version that has all that it holds, so that the most releases can read it."""
_SCOPE = {"modulus": NATURAL, "divisors": NATURAL, "ordered": FLAG}
"""The keys that say in which fields the proof holds. Each is an attribute of `Evidence` too."""
_KEYS = ("format", "version", "field", "formulas", "claim", "witness", *_SCOPE, "method", "proof")

_WIDTH = 110  # A value that fits in this many columns stays on one line.
_DEEPEST_BREAK = 5  # So does one that is nested deeper than this.
# What the JSON counts as against the limit on entries.
_ENTRIES_PER_VALUE = 40  # A value is held twice, as parsed and as read, and reading it takes two steps.
_ENTRIES_PER_DIGIT = 10  # Python keeps one copy of each one-character string, so such a value takes less.
_KEY_SHOWN = 40  # The characters of a key that an error shows.


def written(evidence: Evidence) -> str:
    """Return the text of the file."""
    claim = evidence.claim
    context = FileContext(claim.field)
    try:
        if evidence.method != evidence.proof.word:
            raise ValueError(
                f"its method is {evidence.method!r}, but its proof is by {evidence.proof.word!r}"
            )
        parts = {
            "format": FORMAT,
            "field": values.FIELD.write(claim.field, context),
            "claim": CLAIM.write((claim.lhs, claim.rhs, claim.assume), context),
            "witness": WITNESS.write(evidence.witness, context),
            **{key: codec.write(getattr(evidence, key), context) for key, codec in _SCOPE.items()},
            "method": evidence.method,
            "proof": codec_for_method(evidence.method, METHODS).write(evidence.proof, context),
            "formulas": formula_table.write_table(context),  # Late, when all that it must hold is known.
            "version": context.version,
        }
    except UsageError:
        raise
    except (LookupError, TypeError, ValueError, AttributeError) as error:
        raise UsageError(f"this certificate is malformed, so it cannot be saved: {error}") from None
    return _laid_out({key: parts[key] for key in _KEYS}) + "\n"


def _laid_out(value: Json, depth: int = 0) -> str:
    """Write JSON that a person can read and compare: what is long gets a line for each member."""
    flat = json.dumps(value)
    if depth + len(flat) <= _WIDTH or depth > _DEEPEST_BREAK or not isinstance(value, list | dict):
        return flat
    if isinstance(value, dict):
        members = [(f"{json.dumps(key)}: ", member) for key, member in value.items()]
    else:
        members = [("", member) for member in value]
    if not any(isinstance(member, list | dict) for _, member in members):
        return flat
    indent = " " * depth
    lines = [f"{indent} {label}{_laid_out(member, depth + 1)}" for label, member in members]
    opening, closing = flat[0], flat[-1]
    return f"{opening}\n" + ",\n".join(lines) + f"\n{indent}{closing}"


def read(source: Source) -> Evidence:
    """Return the evidence in a file, well formed but not checked."""
    data, scale = file_size.load(source)
    _check_length(data, scale)
    document = _parsed(data)
    context = FileContext(meter=WorkMeter("reading this certificate", scale=scale))
    try:
        evidence = replace(_evidence(document, context), _work_scale=scale)
    except LimitError:
        raise
    except FormulabError as error:
        place = "".join(f"[{json.dumps(key)[:_KEY_SHOWN]}]" for key in context.path)
        where = f"in the certificate at {place}" if place else "in the certificate"
        raise ParseError(f"{where}: {error}") from None
    work.check_work(evidence, context.evaluated)
    return evidence


def _check_length(data: bytes | str, scale: float) -> None:
    """Refuse JSON that would fill the memory once parsed. `scale` multiplies the limit.

    The values are counted without parsing: one follows each comma or opening bracket.
    """

    def count(text: str) -> int:
        return data.count(text.encode()) if isinstance(data, bytes) else data.count(text)

    digits = sum(count(f'"{digit}",') for digit in range(10))
    others = sum(map(count, ",[{")) - digits
    if (
        _ENTRIES_PER_VALUE * others + _ENTRIES_PER_DIGIT * digits + len(data)
        > scale * capacity.current.entries
    ):
        what = f"the JSON of this certificate, at {_ENTRIES_PER_VALUE} entries a value and 1 a byte,"
        raise capacity.exceeded(what, "entries")


def _parsed(data: bytes | str) -> Json:
    """Parse JSON, after a byte order mark if there is one. A key that comes twice is refused."""
    try:
        text = data.decode() if isinstance(data, bytes) else data
        return json.loads(text.removeprefix("\ufeff"), object_pairs_hook=unique)
    except json.JSONDecodeError as error:
        raise ParseError(f"this is not JSON: {error.msg}", error.lineno) from None
    except RecursionError:
        raise ParseError("this JSON is nested too deeply for a certificate") from None
    except ValueError as error:
        raise ParseError(f"this is not the JSON of a certificate: {error}") from None


def _evidence(document: Json, context: FileContext) -> Evidence:
    """Read a document. The field comes first and then the formulas, since the rest refers to them."""
    expect(isinstance(document, dict) and document.get("format") == FORMAT, f'"format": "{FORMAT}"')
    version = document.get("version")
    is_known = type(version) is int and 1 <= version <= LATEST_VERSION
    expect(is_known, f"version 1 to {LATEST_VERSION}; a later one needs a later formulab")
    context.version = version
    expect_keys(document, *_KEYS)

    context.field = read_at(values.FIELD, document, "field", context)
    with context.inside("formulas"):
        formula_table.read_table(document["formulas"], context)
    lhs, rhs, assume = read_at(CLAIM, document, "claim", context)
    with context.inside("claim"):
        claim = Claim(lhs, rhs, assume, context.field)
        methods.spend_on_claim(claim, nodes.walk(claim.formulas()), context.meter)
        expect(claim.is_well_formed(), "shapes that fit together")
    witness = read_at(WITNESS, document, "witness", context)
    method = document["method"]
    proof = read_at(codec_for_method(method, METHODS), document, "proof", context)
    scope = {key: read_at(codec, document, key, context) for key, codec in _SCOPE.items()}
    return Evidence(claim, witness, method, proof, **scope)
