"""`formulab verify`, `reduce` and `simplify`: each reads one text, and shows how it read it."""

from __future__ import annotations

import argparse
import re
import sys
import warnings
from collections.abc import Callable

from formulab import typeset
from formulab.command.terminal import ExitStatus, print_json
from formulab.errors import FieldError
from formulab.fields import GF, QQ, Field
from formulab.files.common.text import decode
from formulab.reductions import reduce
from formulab.simplification import simplify
from formulab.text import read_equation, read_formula
from formulab.text.refusals import LONGEST_TEXT
from formulab.verification import Verdict, verify

_ORDER = re.compile(r"(?:GF|F_?)?\(?(?P<base>[0-9]{1,1000})(?:(?:\^|\*\*)(?P<exponent>[0-9]{1,3}))?\)?", re.I)
_MOST_BYTES_PER_CHARACTER = 4


def _text(options: argparse.Namespace) -> str:
    if options.text != "-":
        return options.text.strip()
    # This is enough for the reader to see that a text is too long.
    return decode(sys.stdin.buffer.read(_MOST_BYTES_PER_CHARACTER * (LONGEST_TEXT + 1)), None).content


def _field(options: argparse.Namespace) -> Field | None:
    if options.field is None:
        return None
    written = options.field.replace(" ", "")
    if written.upper() in ("Q", "QQ", "0"):
        return QQ
    order = _ORDER.fullmatch(written)
    if order is None:
        raise FieldError(f"--field takes Q or a field's order, such as 7 or 2^8, not {written!r}")
    return GF(int(order["base"]) ** int(order["exponent"] or 1))


def _counterexample(verdict: Verdict) -> dict[str, list[list[str]]] | None:
    """Return each input as rows of exact numbers, written as text."""
    if verdict.counterexample is None:
        return None
    inputs = verdict.counterexample.items()
    return {name: [list(map(str, row)) for row in value.tolist()] for name, value in inputs}


def _verify(options: argparse.Namespace) -> ExitStatus:
    text = _text(options)
    verdict = verify(
        text, where=options.where, field=_field(options), budget=options.budget, seed=options.seed
    )
    if options.save and verdict.certificate is not None:
        verdict.certificate.save(options.save)
    explanation = None
    if options.explain and verdict.status in ("proved", "refuted"):
        explanation = str(verdict.explain())
    if options.json:
        reading = read_equation(text, where=options.where)
        print_json(
            {
                "status": verdict.status,
                "message": verdict.message,
                "claim": reading.claim_text(),
                "reading": reading.lines(with_assumptions=True),
                "counterexample": _counterexample(verdict),
                "error_bound": verdict.error_bound,
                "repairs": [str(repair) for repair in verdict.repairs()],
                "explanation": explanation,
            }
        )
    else:
        print(verdict)
        if explanation:
            print(f"\n{explanation}")
    return ExitStatus.SUCCESS if verdict else ExitStatus.NOT_PROVED


def _reduce(options: argparse.Namespace) -> ExitStatus:
    reading = read_formula(_text(options), where=options.where)
    reduction = reduce(reading.lhs, method=options.method)
    if options.json:
        print_json(
            {
                "formula": reading.claim_text(),
                "reading": reading.lines(),
                "blocks": [list(map(reading.describe, row)) for row in reduction.blocks],
                "row": reduction.row,
                "column": reduction.column,
                "size": str(reduction.size),
                "latex": typeset.latex(reduction),
            }
        )
    else:
        _print_result(typeset.latex(reduction) if options.latex else str(reduction), reading.lines(), options)
    return ExitStatus.SUCCESS


def _simplify(options: argparse.Namespace) -> ExitStatus:
    reading = read_formula(_text(options), where=options.where)
    with warnings.catch_warnings(record=True) as caught:  # A warning says that Q has a shorter form.
        warnings.simplefilter("always", UserWarning)
        result = simplify(reading.lhs, assume=reading.assume, field=_field(options))
    notes = [str(warning.message) for warning in caught if warning.category is UserWarning]
    lines = reading.lines(with_assumptions=True)
    latex = typeset.latex(reading.folded(result))
    if options.json:
        formula = reading.claim_text()
        print_json(
            {
                "formula": formula,
                "reading": lines,
                "result": reading.describe(result),
                "latex": latex,
                "notes": notes,
            }
        )
    else:
        lines += [f"# {note}" for note in notes]
        _print_result(latex if options.latex else reading.describe(result), lines, options)
    return ExitStatus.SUCCESS


def _print_result(result: str, reading: list[str], options: argparse.Namespace) -> None:
    """Print a result, and how the text was read. Beside LaTeX that is a comment, so all can be pasted."""
    print(result)
    for line in reading:
        print(f"% {line}" if options.latex else line)


BY_NAME: dict[str, Callable[[argparse.Namespace], ExitStatus]] = {
    "verify": _verify,
    "reduce": _reduce,
    "simplify": _simplify,
}
