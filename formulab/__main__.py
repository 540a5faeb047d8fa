"""`python -m formulab check FILE`: print a certificate's claim, and whether its proof holds.

This lets someone check a proof that they were sent without writing any Python. The claim is printed from
the file itself, since a valid proof of another claim would show nothing.
"""

from __future__ import annotations

import argparse
import io
import sys
from collections.abc import Sequence

from formulab import capacity
from formulab.errors import FormulabError
from formulab.verification import explanations, read_certificate
from formulab.verification.certificate_files import work
from formulab.verification.checker.evidence import mistake

_PROVED, _NOT_ACCEPTED, _CANNOT_CHECK = 0, 1, 2  # The exit statuses.


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="python -m formulab", description="Exact matrix formulas.")
    commands = parser.add_subparsers(dest="command", required=True)
    check = commands.add_parser(
        "check",
        help="check a saved certificate",
        description="Print a certificate's claim and check its proof. The exit status is 0 if the proof "
        "holds, 1 if it is not accepted, and 2 if the file cannot be read or asks for more work "
        "than the limits allow.",
    )
    check.add_argument("file", help="what Certificate.save wrote")
    check.add_argument("--explain", action="store_true", help="print the proof too, if it holds")
    check.add_argument("--entries", type=int, metavar="N", help="change this limit, as formulab.limits does")
    return parser


def _check(file: str, explain: bool) -> int:
    """Print a file's claim and the verdict on it, and return the exit status."""
    certificate = read_certificate(file)
    work.check_printing(certificate)
    if not explain:  # The claim comes first, since checking may take a while. An explanation includes it.
        print(explanations.statement(certificate), flush=True)
    reason = mistake(certificate)
    if reason is not None:
        if explain:
            print(explanations.statement(certificate))
        print(f"NOT ACCEPTED: {reason}.")
        return _NOT_ACCEPTED
    if explain:
        print(explanations.explain(certificate))
    print("Proved: the certificate is valid.")
    return _PROVED


def _printable(message: str) -> str:
    """Escape control characters. A message can quote the file, which must not steer the terminal."""
    return "".join(x if x.isprintable() else x.encode("unicode_escape").decode() for x in message)


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    options = _parser().parse_args(arguments)
    if isinstance(sys.stdout, io.TextIOWrapper):  # Not every terminal has ⁻¹.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with capacity.limits(entries=options.entries):
            return _check(options.file, options.explain)
    except (FormulabError, OSError) as error:
        message = _printable(str(error))
    except MemoryError:  # The default limits fit in 2 GB, but a machine may have less.
        message = "out of memory; lower the limit with --entries"
    print(f"cannot check {options.file}: {message}", file=sys.stderr)
    return _CANNOT_CHECK


if __name__ == "__main__":
    sys.exit(main())
