"""Certificates as JSON. docs/certificate-files.md fixes the format, and every later release reads it."""

from __future__ import annotations

import json
from typing import Any

from formulab import capacity
from formulab.errors import FormulabError, LimitError, ParseError, UsageError
from formulab.formulas import nodes
from formulab.verification.checking import methods
from formulab.verification.checking.claim import Claim
from formulab.verification.checking.evidence import Evidence
from formulab.verification.storing import values, work
from formulab.verification.storing.codecs import FLAG, NATURAL, Context, expect, expect_keys, read_at, unique
from formulab.verification.storing.proofs import CLAIM, METHODS, WITNESS, proof_of

FORMAT, VERSION = "formulab certificate", 1
_SCOPE = {"modulus": NATURAL, "divisors": NATURAL, "ordered": FLAG}
_KEYS = ("format", "version", "field", "formulas", "claim", "witness", *_SCOPE, "method", "proof")
_WIDTH = 110
_ENTRIES_PER_VALUE = 40  # A value is held twice, as parsed and as read, and reading it takes two steps.


def _laid_out(value: Any, indent: str = "") -> str:
    """Write JSON that a person can read and compare: what is long gets a line for each part."""
    flat = json.dumps(value)
    parts = list(value.values()) if isinstance(value, dict) else value if isinstance(value, list) else []
    if len(indent + flat) <= _WIDTH or len(indent) > 5 or not any(isinstance(x, list | dict) for x in parts):
        return flat
    keys = [f"{json.dumps(key)}: " for key in value] if isinstance(value, dict) else [""] * len(parts)
    lines = (f"{indent} {key}{_laid_out(x, indent + ' ')}" for key, x in zip(keys, parts, strict=True))
    return f"{flat[0]}\n" + ",\n".join(lines) + f"\n{indent}{flat[-1]}"


def written(evidence: Evidence) -> str:
    """Return the text of the file."""
    claim, context = evidence.claim, Context(evidence.claim.field)
    try:
        parts = {
            "format": FORMAT,
            "version": VERSION,
            "field": values.FIELD.write(claim.field, context),
            "claim": CLAIM.write((claim.lhs, claim.rhs, claim.assume), context),
            "witness": WITNESS.write(evidence.witness, context),
            **{key: codec.write(getattr(evidence, key), context) for key, codec in _SCOPE.items()},
            "method": evidence.method,
            "proof": proof_of(evidence.method, METHODS).write(evidence.proof, context),
            "formulas": values.write_table(context),
        }
    except (LookupError, TypeError, ValueError, AttributeError) as error:
        raise UsageError(f"this certificate is malformed, so it cannot be saved: {error}") from None
    return _laid_out({key: parts[key] for key in _KEYS}) + "\n"


def _check_length(data: bytes | str) -> None:
    """Refuse JSON that would fill the memory once parsed. A value follows each comma or opening bracket."""
    if isinstance(data, bytes):
        count = sum(map(data.count, (b",", b"[", b"{")))
    else:
        count = sum(map(data.count, ",[{"))
    if _ENTRIES_PER_VALUE * count + len(data) > capacity.current.entries:
        what = f"the JSON of this certificate, at {_ENTRIES_PER_VALUE} entries a value and 1 a byte,"
        raise capacity.exceeded(what, "entries")


def _parsed(data: bytes | str) -> Any:
    _check_length(data)
    try:
        text = data.decode() if isinstance(data, bytes) else data
        return json.loads(text.removeprefix("\ufeff"), object_pairs_hook=unique)
    except json.JSONDecodeError as error:
        raise ParseError(f"this is not JSON: {error.msg}", error.lineno) from None
    except RecursionError:
        raise ParseError("this JSON is nested too deeply for a certificate") from None
    except ValueError as error:
        raise ParseError(f"this is not the JSON of a certificate: {error}") from None


def _evidence(document: Any, context: Context) -> Evidence:
    expect(isinstance(document, dict) and document.get("format") == FORMAT, f'"format": "{FORMAT}"')
    version = document.get("version")
    expect(
        type(version) is int and version == VERSION, f"version {VERSION}; a later one needs a later formulab"
    )
    expect_keys(document, *_KEYS)
    context.field = read_at(values.FIELD, document, "field", context)
    with context.inside("formulas"):
        values.read_table(document["formulas"], context)
    lhs, rhs, assume = read_at(CLAIM, document, "claim", context)
    with context.inside("claim"):
        claim = Claim(lhs, rhs, assume, context.field)
        methods.spend_on_claim(claim, nodes.walk(claim.formulas()), context.meter)
        expect(claim.is_well_formed(), "shapes that fit together")
    return Evidence(
        claim,
        read_at(WITNESS, document, "witness", context),
        document["method"],
        read_at(proof_of(document["method"], METHODS), document, "proof", context),
        **{key: read_at(codec, document, key, context) for key, codec in _SCOPE.items()},
    )


def read(data: bytes | str) -> Evidence:
    """Return the evidence in a file, well formed but not checked."""
    document, context = _parsed(data), Context()
    try:
        evidence = _evidence(document, context)
    except LimitError:
        raise
    except FormulabError as error:
        place = "".join(f"[{json.dumps(key)[:40]}]" for key in context.path)
        raise ParseError(f"in the certificate{' at ' * bool(place)}{place}: {error}") from None
    work.check_work(evidence, context.evaluated)
    return evidence
